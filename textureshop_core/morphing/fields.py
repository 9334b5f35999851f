"""Warp fields between images: interpolating, inverting and sampling them (section 3.3)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import cv2
import numpy as np

from ..imaging.arrays import Array
from ..imaging.resample import pixel_grid
from .extension import MARGIN
from .mesh import sample_periodic

Edges = Literal["wrap", "open", "fixed"]
"""How borders are treated: as periodic, as a crop from a larger texture, or as a frame that stays still."""

INVERSE_STEPS = 12  # iterations that invert a warp: more is more exact, and slower
STEP_SIZES = (0.1, 3.0)  # of those iterations: a wider range inverts stronger stretches, and is less stable
FIRST_STEP_SIZE = 0.5


@dataclass(frozen=True)
class Warps:
    """Dense correspondences from the first image to each of n images.

    Attributes:
        fields: (n, h, w, 2), the offset x, y to each point's match, in shares of the frame's width and height. They
            extend `margin` past the frame.
        edges: How the borders are treated.
        extension_offsets: For "open" edges, how each image is extended. See `find_extension_offsets`.
    """

    fields: Array
    edges: Edges
    extension_offsets: Sequence[Array]

    @property
    def margin(self) -> float:
        return MARGIN if self.edges == "open" else 0.0

    def split_affine(self) -> tuple[Array, Array]:
        """Split the fields into their overall shift and scale, and the bending that remains."""
        affine = np.broadcast_to(self.fields.mean((1, 2), keepdims=True), self.fields.shape)
        if self.edges == "open":
            offsets = unit_grid(self.fields.shape[1:]) - 0.5
            affine = affine + offsets * (self.fields * offsets).mean((1, 2), keepdims=True) / offsets.var((0, 1))
        return affine, self.fields - affine

    def sources(self, weights: Array, nodes: tuple[int, int], affine_weights: Array | None = None) -> Array:
        """Interpolate and invert the warps, to find where the morph samples each image (equation 1).

        Args:
            weights: Shape weights (n,), or maps (n, *nodes) if `affine_weights` are given.
            nodes: The height and width of a grid over the morphed frame.
            affine_weights: Maps (n, *nodes) that replace `weights` for the overall shift and scale.

        Returns:
            Offsets (n, *nodes, 2) from each node, in shares of the frame.
        """
        if affine_weights is None:
            terms = [(np.float32(1), np.einsum("n,nhwk->hwk", weights.astype(np.float32), self.fields))]
        else:
            terms = [
                term
                for shares, part in zip((affine_weights, weights), self.split_affine(), strict=True)
                for term in zip(shares[1:, ..., None], part[1:], strict=True)
            ]
        origins, shifts = _invert(
            lambda positions: sum(share * self._sample(field, positions) for share, field in terms), unit_grid(nodes)
        )
        return np.array([self._sample(field, origins) - shifts for field in self.fields])

    def _sample(self, field: Array, positions: Array) -> Array:
        sides = np.array(field.shape[1::-1], np.float32)
        return sample_field(
            field, (positions + self.margin) * (sides / (1 + 2 * self.margin)) - 0.5, self.edges == "wrap"
        )


def _invert(shift_at: Callable[[Array], Any], positions: Array) -> tuple[Array, Array]:
    """Solve origin + shift(origin) = position by Barzilai-Borwein steps. Return the origins and their shifts."""
    origins, rate = positions, np.full(positions.shape[:2], FIRST_STEP_SIZE, np.float32)
    residual = shifts = shift_at(positions) + np.zeros_like(positions)
    for _ in range(INVERSE_STEPS):
        step = -rate[..., None] * residual
        origins = origins + step
        shifts = shift_at(origins)
        change = origins + shifts - positions - residual
        residual = residual + change
        along, size = (np.einsum("hwk,hwk->hw", each, change) for each in (step, change))
        rate = np.clip((along + 1e-12) / (size + 2e-12), *STEP_SIZES)
    return origins, shifts


def sample_field(field: Array, positions: Array, wrap: bool) -> Array:
    """Sample an (h, w, 2) field bilinearly at positions x, y in pixels, wrapped or clamped."""
    if not wrap:
        positions = cv2.min(cv2.max(positions, (0, 0, 0, 0)), (field.shape[1] - 1, field.shape[0] - 1, 0, 0))
    return sample_periodic(field, positions)


def unit_grid(shape: tuple[int, ...]) -> Array:
    """Return each pixel's centre in the unit square."""
    return (pixel_grid(shape) + 0.5) / np.array(shape[1::-1], np.float32)
