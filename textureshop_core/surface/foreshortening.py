"""How far a step in the picture goes on the fabric (Fang and Hart, "Textureshop", section 4.1)."""

import numpy as np

from ..imaging.arrays import Array

LOWEST_NZ = 0.1  # the paper's bound on foreshortening


def fabric_steps(normals: Array) -> tuple[Array, Array]:
    """Return, as complex u + iv, the fabric covered by a pixel's step to the right and downward (equations 6, 7)."""
    nz = normals[..., 2].clip(LOWEST_NZ, 1)
    rescale = np.sqrt(1 - nz * nz) / np.maximum(np.hypot(normals[..., 0], normals[..., 1]), 1e-9)
    nx, ny, divisor = normals[..., 0] * rescale, normals[..., 1] * rescale, (1 + nz) * nz
    right, down = (1 + nz - ny * ny) + 1j * nx * ny, nx * ny + 1j * (1 + nz - nx * nx)
    return (right / divisor).astype(np.complex64), (down / divisor).astype(np.complex64)
