"""A normal map's stored values as vectors."""

from ...imaging.arrays import Array, Image, Mask
from ...imaging.resample import bounded_shape, inpaint_pull_push, weighted_resize
from ...shape.normals import flip_y, normalise

REDUCED_PIXELS = 160 * 160


def decode_normals(stored: Image) -> Array:
    """Return unit normals (H, W, 3) with y down, from stored values with y up."""
    return normalise(flip_y(2 * stored[..., :3] - 1))


def reduce_normals(stored: Image) -> tuple[Array, Mask]:
    """Return the normals on a small grid, and the bool mask of where they are known."""
    values, weight = weighted_resize(stored[..., :3], stored[..., 3], bounded_shape(stored.shape, REDUCED_PIXELS))
    return decode_normals(inpaint_pull_push(values, weight > 0)), weight > 0
