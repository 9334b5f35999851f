"""Lights as options have them, with y up, and as the algorithms do, with y down."""

import numpy as np

from ...imaging.arrays import Array
from ...shape.normals import flip_y, normalise
from ...toolkit.fields import Direction

RAKING = 0.5  # the sine of the slant from which a light shows low relief in full


def light_vector(light: Direction | None) -> Array | None:
    """Return an option's light as a float32 unit vector (3,)."""
    return None if light is None else normalise(flip_y(np.array(light) / np.abs(light).max())).astype(np.float32)


def light_bearing(light: Direction | None) -> Array | None:
    """Return (x, y) toward an option's light, with a length of 1 once it rakes. Low relief is read by this."""
    vector = light_vector(light)
    return None if vector is None else vector[:2] / max(RAKING, float(np.hypot(*vector[:2])))


def light_option(light: Array) -> tuple[float, ...]:
    """Return a unit vector (3,) as a light option has it."""
    return tuple(round(float(part), 3) for part in flip_y(light))
