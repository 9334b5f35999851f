"""Occlusion boundaries, where cloth lies over cloth, and how much fabric each one hides.

Such a boundary is a long, sharp step in brightness whose dark side is darkest right under the lip (the edge of the
upper layer). The edge of a cast shadow is also a step, but its dark side stays dark. This is not in Fang and Hart's
"Textureshop". The garment's size is the square root of its area.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Mask
from ..imaging.resample import blur, central_differences, dilate_mask, local_range, pixel_grid, smoothstep
from .layer_edges import dislocate_layers, measure_gathers
from .line_field import as_complex, blur_along, complex_blur, complex_gradient, half_angle, unit_length
from .swags import estimate_sag

STEP = (0.16, 0.9)  # log contrast across an edge: from the faintest lip to a full occlusion
MIN_STEP = 0.07  # the contrast down to which an edge is followed, to measure its length
LENGTH = 0.05, 0.2  # of the garment's size: from a wrinkle, which hides nothing, to a fold
FLOW_SIGMA, STREAK = 3.0, 5.0  # in pixels: over which an edge's direction is read, and its shading averaged along it
MAX_HIDDEN = 0.025  # of the garment's size: the fabric under a full occlusion. More breaks a print more visibly
GATHERED_WEIGHT = 0.1  # how firmly gathers keep their shape. They have slack, and must not stretch smooth cloth nearby
SEAM_MARGIN = 0.02  # of the garment's size: an edge this near the body's border is that seam, and breaks it already
ROLL_SIGMA = 0.8  # in pixels: the sigma over which the fabric turns under a lip. A bare jump shows the grid's stairs
BOUNDARY_WEIGHT = 0.25  # how firmly the two sides keep to that amount, beside 1 for whole cloth

# The brightness profile across a boundary. Distances are in pixels from it.
DENOISE_SIGMA = 0.7
STEP_RADIUS = 1.5  # where the step's two sides are sampled
LIT_RADIUS, DARK_RADIUS = 5, 3  # where the wider profile is sampled
MIN_SHARPNESS = 0.55  # the step's share of that wider rise. Less accepts smooth folds
RECOVERY_RADII, MIN_RECOVERY = (4, 8), 0.1  # the dark side must regain this share of the step. Less accepts shadows
LINE_RADII = 2, 3  # where the other side of a thin dark line would be
SILHOUETTE_MARGIN = 2  # the silhouette is a step too, and is left out

# Confidence that a lip rolls away, from the normals' x and y toward the dark side. Ranges run from no to yes.
BEYOND_RADIUS, EXACT_ROLL = 2.0, (0.0, 0.4)  # exact normals: the lip's lean, less that of the cloth this far beyond
RECOVERED_ROLL = -0.05, 0.25  # recovered normals: the lip's lean alone
PRIOR_CONFIDENCE, ROLL_CONFIDENCE = 0.2, 0.8  # recovered normals may be wrong, so they cannot rule a boundary out

TAPER_SIGMA, MIN_TAPER_SIGMA = 0.012, 1.5  # of the size, and in pixels: how gradually a boundary ends
TAPER_DENSITY = 0.25, 0.75  # the density of boundary pixels, times that sigma, from its tip to its full depth
BASE_DEPTH, CONTRAST_DEPTH = 0.3, 0.7  # shares of the hidden fabric: for any clear step, and growing with contrast
DIRECTION_SIGMA = 1.5  # in pixels: steadies the direction of the shift


@dataclass(frozen=True)
class OcclusionBoundaries:
    """Occlusion boundaries on the edges between pixels. Each pair is (H, W - 1) across and (H - 1, W) down.

    Attributes:
        hidden: The fabric hidden at each edge, in pixels, as complex u + iv.
        hold: Each edge's weight when the surface is flattened: 1 on continuous cloth, and less at a boundary.
    """

    hidden: tuple[Array, Array]
    hold: tuple[Array, Array]


class _Profile:
    """Denoised log shading, and samples of any field along its gradient."""

    def __init__(self, log_shading: Array) -> None:
        self.shading = _smooth_along_edges(blur(log_shading, DENOISE_SIGMA))
        self.dx, self.dy = central_differences(self.shading)
        self.steepness = np.hypot(self.dx, self.dy)
        self.toward_light = np.dstack([self.dx, self.dy]) / (self.steepness[..., None] + 1e-9)
        self._grid = pixel_grid(log_shading.shape)
        self.under, self.lip = self.sample(self.shading, -STEP_RADIUS), self.sample(self.shading, STEP_RADIUS)
        self.step = self.lip - self.under

    def sample(self, values: Array, distance: float) -> Array:
        """Sample `values` this many pixels toward the brighter side of each pixel."""
        places = self._grid + distance * self.toward_light
        return cv2.remap(values, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def find_occlusion_boundaries(
    log_shading: Array,
    inside: Mask,
    normals: Array,
    amount: float = 1.0,
    *,
    exact: bool = False,
    body: Mask | None = None,
) -> OcclusionBoundaries:
    """Find the occlusion boundaries in a garment's shading.

    Args:
        log_shading: (H, W) natural log of the shading.
        inside: (H, W) bool mask of the garment.
        normals: (H, W, 3) unit vectors.
        amount: Scales the hidden fabric; 0 hides none.
        exact: Whether the normals come from another source than this shading. They can then tell a boundary from
            a steep slope in shadow.
        body: (H, W) bool mask of the garment's body. If it is given and the normals are not exact, rows also slip
            at the edges of layers and sag in swags.

    Returns:
        The hidden fabric and the weight of each edge between pixels.
    """
    size, profile = float(inside.sum()) ** 0.5, _Profile(log_shading)
    edge, length = _detect_edges(profile, inside, size)
    confidence, step = _roll_confidence(profile, normals, exact=exact), profile.step

    # The shift fades in along the edge, since cloth cannot tear.
    reach = max(MIN_TAPER_SIGMA, TAPER_SIGMA * size)
    density = blur(edge, reach)
    taper = smoothstep(density * reach, *TAPER_DENSITY) / (density + 1e-6)
    contrast = BASE_DEPTH * (step > STEP[0]) + CONTRAST_DEPTH * smoothstep(step, *STEP)
    depth = edge * confidence * contrast * smoothstep(length, *LENGTH)
    direction = blur(profile.dx * edge, DIRECTION_SIGMA) + 1j * blur(profile.dy * edge, DIRECTION_SIGMA)
    shift = amount * size * MAX_HIDDEN * taper * blur(depth, reach) * direction / (np.abs(direction) + 1e-9)
    hidden, hold = [], []
    for (a, b), crossing in zip(GRID_EDGES, _find_crossings(profile, edge), strict=True):
        jump = crossing * (shift[a] + shift[b]) / 2
        hidden.append(complex_blur(jump, ROLL_SIGMA) if jump.size else jump.astype(np.complex64))
        is_boundary = (crossing != 0) & (confidence[a] + confidence[b] > 0.5)
        hold.append(np.where(is_boundary, np.float32(BOUNDARY_WEIGHT), np.float32(1)))
    if body is not None and not exact:
        borders = [local_range(part.astype(np.uint8), SEAM_MARGIN * size) for part in (body, inside & ~body)]
        on_seam = np.logical_and(*borders)
        gathers = measure_gathers(edge, size)
        layers = amount * dislocate_layers(edge & ~on_seam, step, as_complex(profile.toward_light), gathers, inside)
        slack = 1 - np.float32(1 - GATHERED_WEIGHT) * gathers
        for axis, (a, b) in enumerate(GRID_EDGES):
            hidden[axis] = hidden[axis] + layers[b] - layers[a]
        hold = [hold[0] * slack[:, 1:], hold[1] * np.sqrt(slack[1:])]  # rows give way sooner than their spacing
        hidden[0] -= 1j * min(amount, 1.0) * estimate_sag(log_shading, body)[:, 1:]
    return OcclusionBoundaries((hidden[0], hidden[1]), (hold[0], hold[1]))


def _detect_edges(profile: _Profile, inside: Mask, size: float) -> tuple[Mask, Array]:
    """Return a bool mask of long edges with an occlusion's profile, and each one's length over the garment's size."""
    sample, shading, steepness = profile.sample, profile.shading, profile.steepness
    under, step = profile.under, profile.step
    sudden = step > MIN_SHARPNESS * (sample(shading, LIT_RADIUS) - np.minimum(under, sample(shading, -DARK_RADIUS)))
    recovers = np.maximum(*(sample(shading, -radius) for radius in RECOVERY_RADII)) - under > MIN_RECOVERY * step
    # A thin dark line has two steps. The lip is the steeper one.
    steeper = steepness >= np.maximum(*(sample(steepness, -radius) for radius in LINE_RADII))
    edge = dilate_mask(inside, -SILHOUETTE_MARGIN) & (step > MIN_STEP) & sudden & recovers & steeper
    _, labels, stats, _ = cv2.connectedComponentsWithStats(edge.astype(np.uint8))
    length = (np.hypot(stats[:, 2], stats[:, 3]) / max(size, 1.0)).astype(np.float32)[labels]
    return edge & (length > LENGTH[0]), length


def _roll_confidence(profile: _Profile, normals: Array, *, exact: bool) -> Array:
    """Return (H, W) from 0 to 1: whether the surface rolls away toward the dark side, as a lip does."""
    lean = np.ascontiguousarray(normals[..., :2])

    def roll_at(distance: float) -> Array:
        return -np.einsum("hwk,hwk->hw", profile.sample(lean, distance), profile.toward_light)

    if exact:
        return smoothstep(roll_at(STEP_RADIUS) - roll_at(-BEYOND_RADIUS), *EXACT_ROLL)
    return PRIOR_CONFIDENCE + ROLL_CONFIDENCE * smoothstep(roll_at(STEP_RADIUS), *RECOVERED_ROLL)


def _find_crossings(profile: _Profile, edge: Mask) -> list[Array]:
    """Return, across and down, 1 where a step between pixels climbs onto a lip, -1 where it drops off, and else 0."""
    # On each path over a boundary exactly one step changes side: the one at its inflection.
    side = (profile.lip + profile.under < 2 * profile.shading).astype(np.float32)
    crossings = []
    for a, b in GRID_EDGES:
        crossing = (side[b] - side[a]) * (edge[a] | edge[b])
        crossing *= crossing * (profile.shading[b] - profile.shading[a]) > 0
        crossings.append(crossing)
    return crossings


def _smooth_along_edges(log_shading: Array) -> Array:
    """Average log shading (H, W) along its edges, so that noise neither breaks one nor swaps its sides."""
    across = half_angle(unit_length(complex_blur(complex_gradient(log_shading) ** 2, FLOW_SIGMA)))
    return blur_along(log_shading, np.complex64(1j * STREAK) * across)
