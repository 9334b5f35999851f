"""What colours say about a region: whether it is the same cloth as another, and whether it is a person."""

import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.resample import dilate_mask
from .thumbnail import Thumbnail

SHADE_TOLERANT = np.array([0.4, 1, 1], np.float32)  # weights of CIELAB's axes: folds change lightness most
SAMPLES = 256  # of each region's pixels, when two are compared
RAREST = 0.02  # of a region: a colour that is rarer is a stray, and not one of its own
FOREIGN_DISTANCE = 7.0  # in weighted CIELAB units: less tells dark skin from black cloth, but also shade from light
MIXED_RIM = 1.5  # in thumbnail pixels: colours this near an outline may belong to either side
SKIN_HUES = (20.0, 75.0)  # in degrees. With the chromas, wide enough for every complexion, and so for wood and sand
SKIN_CHROMAS = (6.0, 48.0)
HEAD_SHARE = 0.16  # of a figure's height, from its top
FOREIGN_HEAD = 0.15  # of a head, at least, is unlike the garment: the hair may well match it
SKIN_OF_HEAD = 0.08  # of a head, at least, is skin: a hat, hair and glasses may hide the rest
LARGEST_LIMB = 0.2  # of a figure: a larger region in the colour of its skin is a tan garment
ALL_SKIN = 0.85  # of a limb: a watch or a cuff may be the rest
OTHER_COMPLEXION = 0.5  # of a limb, at most, has colours that the head lacks: the light on the two differs


def foreign_share(thumbnail: Thumbnail, inside: Mask, known: Mask) -> float:
    """Return how much of one bool mask, from 0 to 1, has colours that the other lacks."""
    theirs, ours = (_sample(thumbnail, each) * SHADE_TOLERANT for each in (inside, known))
    if not len(theirs) or not len(ours):
        return float(len(theirs) > 0)
    squares = sum(np.square(theirs[:, axis, None] - ours[:, axis]) for axis in range(3))
    distances = np.sort(squares, 1)[:, int(RAREST * len(ours))]
    return float(np.mean(distances > FOREIGN_DISTANCE**2))


def skin_share(thumbnail: Thumbnail, inside: Mask) -> float:
    """Return how much of a bool mask, from 0 to 1, has a colour that skin can have."""
    _, a, b = _sample(thumbnail, inside).T
    hue, chroma = np.degrees(np.arctan2(b, a)), np.hypot(a, b)
    is_skin = (SKIN_HUES[0] < hue) & (hue < SKIN_HUES[1]) & (SKIN_CHROMAS[0] < chroma) & (chroma < SKIN_CHROMAS[1])
    return int(is_skin.sum()) / max(1, len(is_skin))


def head_of(figure: Mask) -> Mask:
    """Return the top of a bool mask, where its head is if it has one."""
    bounds = Box.around(figure)
    return figure & (np.arange(len(figure)) < bounds.y + HEAD_SHARE * bounds.height)[:, None]


def is_worn_by(thumbnail: Thumbnail, garment: Mask, figure: Mask) -> bool:
    """Whether `figure` is a person who wears `garment`: upright or cropped, and topped by skin. Both are bool."""
    bounds, head = Box.around(figure), head_of(figure) & ~garment
    return (
        (bounds.height > bounds.width or bool(figure[-1].any()))
        and skin_share(thumbnail, head) > SKIN_OF_HEAD
        and foreign_share(thumbnail, head, garment) > FOREIGN_HEAD
    )


def is_bare_skin(thumbnail: Thumbnail, inside: Mask, figure: Mask) -> bool:
    """Whether a bool mask is a limb of `figure`: small, all skin, and of the head's own complexion."""
    return (
        int(inside.sum()) < LARGEST_LIMB * int(figure.sum())
        and skin_share(thumbnail, inside) > ALL_SKIN
        and foreign_share(thumbnail, inside, head_of(figure) & ~inside) < OTHER_COMPLEXION
    )


def _sample(thumbnail: Thumbnail, inside: Mask) -> Array:
    """Return up to SAMPLES CIELAB colours (N, 3), spread evenly over a bool mask, from off its rim if it has more."""
    core = dilate_mask(inside, -MIXED_RIM)
    places = np.flatnonzero(core if core.any() else inside)
    chosen = np.linspace(0, len(places) - 1, min(SAMPLES, len(places))).astype(np.intp)
    return thumbnail.lab.reshape(-1, 3)[places[chosen]]
