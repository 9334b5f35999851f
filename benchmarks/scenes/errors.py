"""How far a result is from a scene's truth."""

import numpy as np

from textureshop_core.imaging.arrays import Array, Mask


def normal_error(normals: Array, truth: Array, mask: Mask) -> float:
    """Return the mean angle in degrees."""
    return float(np.degrees(np.arccos((normals * truth).sum(2)[mask].clip(-1, 1))).mean())


def placement_error(uv: Array, truth: Array, mask: Mask) -> float:
    """Return the mean relative error of the fabric between pixels a twentieth of the picture apart.

    One turn and scale for the whole picture are allowed for.
    """
    gap = len(mask) // 20
    ends = ((np.s_[:, :-gap], np.s_[:, gap:]), (np.s_[:-gap], np.s_[gap:]))
    found, true = (
        np.concatenate([(field[b] - field[a])[mask[a] & mask[b]] for a, b in ends]) @ np.array([1, 1j])
        for field in (uv, truth)
    )
    fit = (found.conj() * true).sum() / (np.abs(found) ** 2).sum()
    return float(np.abs(fit * found - true).mean() / np.abs(true).mean())


def row_error(uv: Array, jacobian: Array) -> Array:
    """Return at each pixel the angle in degrees between the fabric's rows and those of a true Jacobian (H, W, 2, 2)."""
    dy, dx = np.gradient(uv[..., 1].astype(float))
    true = jacobian[..., 1, 0] + 1j * jacobian[..., 1, 1]
    return np.degrees(np.abs(np.angle(((dx + 1j * dy) * true.conj()) ** 2)) / 2)
