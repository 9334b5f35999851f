"""How far a step in the picture goes on the fabric (Fang and Hart, "Textureshop", section 4.1)."""

import numpy as np

from ..imaging.arrays import Array

MIN_NZ = 0.1  # the paper's bound on foreshortening


def fabric_steps(normals: Array) -> tuple[Array, Array]:
    """Return the fabric that one pixel's step covers (equations 6 and 7).

    Args:
        normals: (..., 3) unit vectors; x points right, y down and z toward the camera.

    Returns:
        Complex u + iv, in pixels, for a step to the right and for one downward: 1 and 1j where the surface faces us.
    """
    nz = normals[..., 2].clip(MIN_NZ, 1)
    rescale = np.sqrt((1 - nz * nz) / np.maximum(normals[..., 0] ** 2 + normals[..., 1] ** 2, 1e-18))
    nx, ny, divisor = normals[..., 0] * rescale, normals[..., 1] * rescale, (1 + nz) * nz
    right, down = np.empty((2, *nz.shape), np.complex64)
    right.real, down.imag = (1 + nz - ny * ny) / divisor, (1 + nz - nx * nx) / divisor
    right.imag = down.real = nx * ny / divisor
    return right, down
