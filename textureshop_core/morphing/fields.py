"""Warp fields between images: interpolating, inverting and sampling them (section 3.3)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import cv2
import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.resample import blur, central_differences, pixel_grid
from .extension import MARGIN, Extension
from .features import periodic_blur
from .mesh import sample_periodic
from .traits import Traits

Edges = Literal["wrap", "open", "fixed"]
"""How borders are treated: as periodic, as a crop from a larger texture, or as a frame that stays still."""

INVERSE_STEPS = 12  # iterations that invert a warp: more is more exact, and slower
STEP_SIZES = (0.1, 3.0)  # of those iterations: a wider range inverts stronger stretches, and is less stable
FIRST_STEP_SIZE = 0.5
FLOW_SIGMA = 5.0  # in working pixels: finer bends do not curve the paths, or they might fold them


@dataclass(frozen=True)
class Warps:
    """Dense correspondences from the first image to each of n images.

    Attributes:
        fields: (n, h, w, 2), the offset x, y to each point's match, in shares of the frame's width and height. They
            extend `margin` past the frame.
        edges: How the borders are treated.
        extensions: For "open" edges, how each image is continued past the frame.
        samples: Each image as premultiplied sRGB (h, w, 4), with the same margin.
        traits: What each is like.
        curved: Whether points follow the flow of the warp, and not straight lines as in the paper.
    """

    fields: Array
    edges: Edges
    extensions: Sequence[Extension] = ()
    samples: Sequence[Image] = ()
    traits: Sequence[Traits] = ()
    curved: bool = False

    @property
    def margin(self) -> float:
        return MARGIN if self.edges == "open" else 0.0

    @property
    def border(self) -> int:
        """OpenCV's mode for reading past the margin."""
        return cv2.BORDER_WRAP if self.edges == "wrap" else cv2.BORDER_REFLECT

    def frame_of(self, values: Array) -> Array:
        """Return an (h, w, C) map without its margin."""
        top, left = (round(side * self.margin / (1 + 2 * self.margin)) for side in values.shape[:2])
        return values[top : len(values) - top, left : values.shape[1] - left]

    def sample_map(self, values: Array, positions: Array, interpolation: int = cv2.INTER_CUBIC) -> Array:
        """Sample an (h, w, C) map with a margin at positions (H, W, 2), which are x, y in shares of the frame."""
        scale = np.array(values.shape[1::-1], np.float32) / (1 + 2 * self.margin)
        return cv2.remap(
            values, rescaled(positions, scale, self.margin * scale - 0.5), None, interpolation, borderMode=self.border
        )

    @cached_property
    def slopes(self) -> Array:
        """(n, 2, 2): each field's overall change in x and y (rows) with x and y (columns), in shares of the frame."""
        if self.edges != "open":
            return np.zeros((len(self.fields), 2, 2), np.float32)
        slopes = []
        for field in map(self.frame_of, self.fields):
            for axis in (0, 1):
                means = cv2.reduce(field, axis, cv2.REDUCE_AVG).reshape(-1, 2)
                offsets = (np.arange(len(means)) + 0.5) / len(means) - 0.5
                slopes.append(np.einsum("p,pk->k", offsets / (offsets**2).sum(), means))
        return np.array(slopes, np.float32).reshape(-1, 2, 2).swapaxes(1, 2)

    def split_affine(self) -> tuple[Array, Array]:
        """Split the fields into their overall shift, turn and scale, and the bending that remains."""
        shifts = [cv2.mean(self.frame_of(field))[:2] for field in self.fields]
        affine = np.array([self._affine_field(*each) for each in zip(self.slopes, shifts, strict=True)])
        return affine, self.fields - affine

    def _affine_field(self, slope: Array, shift: Sequence[float] = (0, 0)) -> Array:
        return cv2.transform(self._offsets, np.column_stack([slope, shift]))

    @cached_property
    def _offsets(self) -> Array:
        """Each sample's x, y from the centre, in shares of the frame."""
        return (unit_grid(self.fields.shape[1:]) - 0.5) * (1 + 2 * self.margin)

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
            field = np.einsum("n,nhwk->hwk", weights.astype(np.float32), self.fields)
            terms = [(np.float32(1), field + self._curvature(weights.astype(np.float32)) if self.curved else field)]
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

    def _curvature(self, weights: Array) -> Array:
        """Return how far the flow of a steady velocity field strays from straight paths, to second order.

        On straight paths, whatever turns also shrinks on the way, since its points cut across the arcs.
        """
        bends, own = self._bends
        total = self._acceleration(np.einsum("n,nhwk->hwk", weights, bends)) - np.einsum("n,nhwk->hwk", weights, own)
        slope = np.einsum("n,nij->ij", weights, self.slopes)
        return (
            total + self._affine_field(slope @ slope - np.einsum("n,nij->ij", weights, self.slopes @ self.slopes))
        ) / 2

    @cached_property
    def _bends(self) -> tuple[Array, Array]:
        """The smoothed bending, and its acceleration. The first image has none."""
        smooth = periodic_blur if self.edges == "wrap" else blur
        bends, own = self.split_affine()[1], np.zeros_like(self.fields)
        for n in range(1, len(bends)):
            bends[n] = smooth(bends[n], FLOW_SIGMA)
            own[n] = self._acceleration(bends[n])
        return bends, own

    def _acceleration(self, field: Array) -> Array:
        """Return the change of a field (h, w, 2) along itself."""
        padded = cv2.copyMakeBorder(field, 1, 1, 1, 1, self.border)
        across, down = (each[1:-1, 1:-1] for each in central_differences(padded))
        width, height = np.array(field.shape[1::-1], np.float32) / (1 + 2 * self.margin)
        x, y = cv2.split(field)
        return across * cv2.merge([width * x] * 2) + down * cv2.merge([height * y] * 2)

    def _sample(self, field: Array, positions: Array) -> Array:
        sides = np.array(field.shape[1::-1], np.float32)
        scale = sides / (1 + 2 * self.margin)
        return sample_field(field, rescaled(positions, scale, self.margin * scale - 0.5), self.edges == "wrap")


def _invert(shift_at: Callable[[Array], Any], positions: Array) -> tuple[Array, Array]:
    """Solve origin + shift(origin) = position by Barzilai-Borwein steps. Return the origins and their shifts."""
    origins, rate = positions, np.full(positions.shape[:2], FIRST_STEP_SIZE, np.float32)
    residual = shifts = shift_at(positions) + np.zeros_like(positions)
    for _ in range(INVERSE_STEPS):
        step = cv2.merge([-rate] * 2) * residual
        origins = origins + step
        shifts = shift_at(origins)
        change = origins + shifts - positions - residual
        residual = residual + change
        along, size = (np.add(*cv2.split(each * change)) for each in (step, change))
        rate = np.clip((along + 1e-12) / (size + 2e-12), *STEP_SIZES)
    return origins, shifts


def sample_field(field: Array, positions: Array, wrap: bool) -> Array:
    """Sample an (h, w, 2) field bilinearly at positions x, y in pixels, wrapped or clamped."""
    if not wrap:
        positions = cv2.min(cv2.max(positions, (0, 0, 0, 0)), (field.shape[1] - 1, field.shape[0] - 1, 0, 0))
    return sample_periodic(field, positions)


def unit_grid(shape: tuple[int, ...]) -> Array:
    """Return each pixel's centre in the unit square."""
    sides = np.array(shape[1::-1])
    return rescaled(pixel_grid(shape), 1 / sides, 0.5 / sides)


def rescaled(positions: Array, scale: Array, shift: Array | float = 0.0) -> Array:
    """Return float32 (H, W, 2) times a `scale` x, y, plus a `shift`. NumPy is slow on so short an axis."""
    return cv2.transform(
        positions.astype(np.float32, copy=False), np.column_stack([np.diag(scale), shift * np.ones(2)])
    )
