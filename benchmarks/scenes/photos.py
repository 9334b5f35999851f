"""A view as a camera records it."""

import io

import numpy as np
from PIL import Image as Pillow

from textureshop_core.imaging.arrays import Array
from textureshop_core.imaging.colour import from_unit, to_srgb

from . import lighting
from .views import View


def photographed(
    view: View, random: np.random.Generator, *, soft: bool = False, paint: Array | None = None
) -> tuple[Array, Array]:
    """Return the view in a random light and colour, or in `paint`, as a noisy JPEG holds it; and its shading."""
    horizon = lighting.horizons(np.ascontiguousarray(view.depth))
    shading = lighting.shade(view.normals, horizon, lighting.random_lamps(random, soft=soft), bounce=0.25)
    paint = random.uniform(0.05, 0.8, 3) if paint is None else paint
    colours = to_srgb(np.where(view.mask[..., None], shading[..., None] * paint, 0.4))
    file = io.BytesIO()
    noisy = from_unit(colours + random.normal(0, 0.005, colours.shape), np.dtype(np.uint8))
    Pillow.fromarray(noisy).save(file, "JPEG", quality=90)
    return np.asarray(Pillow.open(file)), shading
