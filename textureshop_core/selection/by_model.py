"""Reading a click with SAM, and choosing the garment among its masks."""


from ..imaging.arrays import Array
from ..imaging.resample import resize
from ..models.sam2 import Encoding
from .regions import Region
from .thumbnail import Cell, Thumbnail

WHOLE, SUBPART, PART = 1, 2, 3
STABILITY_MARGIN = 1.0


class ModelSegmenter:
    def __init__(self, thumbnail: Thumbnail, encoding: Encoding) -> None:
        self._thumbnail, self._encoding = thumbnail, encoding
        self._regions: dict[tuple[Cell, Cell | None], list[Region]] = {}

    def regions_at(self, cell: Cell, avoid: Cell | None = None) -> list[Region]:
        """Return what a click may mean, the likeliest first."""
        if (cell, avoid) not in self._regions:
            rows, columns = self._thumbnail.shape
            points = [((each[1] + 0.5) / columns, (each[0] + 0.5) / rows) for each in (cell, avoid) if each]
            logits, _ = self._encoding.decode(points[:1], points[1:])
            whole, *parts = (Region(resize(each, (rows, columns)), stability(each)).tidied(cell) for each in logits[1:])
            parts.sort(key=lambda part: -part.confidence)
            self._regions[cell, avoid] = [*parts, whole] if parts[0].confidence > 0.7 else [whole, *parts]
        return self._regions[cell, avoid]


def stability(logits: Array) -> float:
    """Return how little a mask changes with its threshold, from 0 to 1 (Kirillov et al. 2023, appendix B)."""
    return int((logits > STABILITY_MARGIN).sum()) / max(1, int((logits > -STABILITY_MARGIN).sum()))
