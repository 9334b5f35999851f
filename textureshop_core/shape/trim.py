"""Finding a garment's trim: the buttons, zips, cords and jewellery that lie on its cloth and are not printed on it."""

from ..imaging.arrays import Image
from ..imaging.matte import Matte
from .shading import Shading


def find_trim(photo: Image, shading: Shading) -> Matte:
    """Cut the trim out of a linear RGBA photo, given the shading of its garment."""
    return Matte.empty()
