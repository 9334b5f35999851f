"""What the model and the built-in method have in common."""

from typing import Protocol

from ..imaging.arrays import Mask
from .regions import Region
from .thumbnail import Cell


class Segmenter(Protocol):
    """Finds the regions of one photo, on its thumbnail. An answer does not depend on what was asked before."""

    def garment_at(self, cell: Cell) -> Region:
        """Return the whole garment or object that a click on `cell` means. It is empty if nothing is found."""

    def figure_at(self, cell: Cell) -> Mask:
        """Return, as a bool mask, all of the person or thing at `cell`."""

    def parts_at(self, cell: Cell, avoid: Cell | None = None) -> list[Region]:
        """Return regions of several sizes around `cell`, the likeliest first.

        With `avoid`, they are meant to leave that pixel out, but may fail to.
        """
