"""What the model and the built-in method have in common."""

from typing import Protocol

from .regions import Region
from .thumbnail import Cell


class Segmenter(Protocol):
    """Finds the regions of one photo, on its thumbnail."""

    def regions_at(self, cell: Cell, avoid: Cell | None = None) -> list[Region]:
        """Return at least one region that a click on `cell` may mean, the likeliest garment or object first.

        With `avoid`, they are meant to leave that pixel out, but may fail to.
        """
