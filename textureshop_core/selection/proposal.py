"""Finding the main garment with no click."""

from .backdrop import is_background
from .regions import Region
from .segmenter import Segmenter
from .thumbnail import Thumbnail


def main_garment(thumbnail: Thumbnail, segmenter: Segmenter) -> Region | None:
    """Return the largest region down the middle of the picture."""
    rows, columns = thumbnail.shape
    regions = [segmenter.garment_at((rows * tenth // 10, columns // 2)) for tenth in (3, 5, 7)]
    return max((each for each in regions if not is_background(each.inside)), key=lambda each: each.area, default=None)
