"""The height of a swatch's own relief, by Poisson solves (Fang and Hart, "Textureshop", section 4.3)."""

import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.colour import luminance, to_srgb
from ..imaging.poisson import PoissonSolver, edges_within
from ..imaging.resample import blur, bounded_shape, central_differences, resize
from .creases import Creases, level_of
from .normals import link_steps

STUDY_PIXELS = 300 * 300
BREADTH = 0.047  # of the swatch's size: brightness that varies more slowly is its colour or its light
REACH = 0.11  # of its size: how far a slope raises its surroundings
CUSHION = 0.08  # of its size: how far from a joint a stone or a strand goes on rising
CUSHION_SHARE = 0.65  # of the height that comes from the joints, beside 1 from the shading
LIGHT_JOINTS = 0.12  # how much more of the long lines must be light than dark for them to be mortar
GRAIN = 0.25  # the height of detail finer than the study grid, for each unit of log brightness
RANGE = 0.003, 0.997  # the quantiles that become 0 and 1


def swatch_height(
    swatch: Image,
    *,
    repeat: tuple[bool, bool] = (False, False),
    lamp: Array | None = None,
    joints: str = "auto",
    ground: Mask | None = None,
) -> Array:
    """Return heights from 0 to 1 for linear RGB. They wrap along the axes (down, across) that `repeat`.

    `joints` is dark, light or auto. The bool mask `ground` has a height of 0.
    """
    shape = bounded_shape(swatch.shape, STUDY_PIXELS)
    small, everywhere, size = resize(swatch, shape), np.ones(shape, bool), (shape[0] * shape[1]) ** 0.5
    level = level_of(small, everywhere)
    if min(shape) < 4 or np.ptp(level) < 1e-3:
        return np.full(swatch.shape[:2], 0.5, np.float32) * (1 if ground is None else ~ground)
    sign = -1 if joints == "light" or (joints == "auto" and _lightness_of_lines(level) > LIGHT_JOINTS) else 1
    creases = Creases(sign * level, repeat)
    slope = creases.slopes(creases.lamp(everywhere) if lamp is None else sign * lamp, BREADTH * size)

    # The solves reach only so far, so with a wrapped margin their opposite edges agree.
    margins = [(side // 3 * wraps,) * 2 for side, wraps in zip(shape, repeat, strict=True)]
    held = np.zeros(shape, np.float32) if ground is None else resize(ground, shape)
    slope, colours, held = (_wrapped(part, margins) for part in (slope, to_srgb(small.clip(0, 1)), held))
    links = edges_within(np.ones(held.shape, bool))
    shaded = PoissonSolver(*links, (REACH * size) ** -2).solve(*link_steps(slope), tolerance=1e-3)  # equation 8
    height = _standard(shaded) + CUSHION_SHARE * _standard(_cushions(colours, links, size))
    height -= np.quantile(height, RANGE[0])
    if held.any():
        height += PoissonSolver(*links, held + (CUSHION * size / 3) ** -2).solve(0.0, 0.0, -height * (held > 0))
    height /= max(float(np.quantile(height, RANGE[1])), 1e-6)

    zoom = np.divide(swatch.shape[:2], shape)
    before = np.rint(np.array(margins)[:, 0] * zoom).astype(int)
    height = resize(height, tuple(swatch.shape[:2] + 2 * before), smooth=True)[before[0] :, before[1] :]
    height = height[: swatch.shape[0], : swatch.shape[1]]
    if shape != swatch.shape[:2]:
        fine = np.log(luminance(swatch).clip(0) + np.float32(0.01))
        height = height + np.float32(sign * GRAIN) * (fine - blur(fine, float(zoom[0]))).clip(-0.5, 0.5)
    return height.clip(0, 1) * (1 if ground is None else ~ground)


def meeting_edges(swatch: Image) -> tuple[bool, bool]:
    """Tell along which axes (down, across) the step from edge to edge is no larger than one inside the swatch."""
    grey = np.sqrt(luminance(swatch).clip(0))
    down, across = (np.abs(np.roll(rows, -1, 0) - rows).mean(1) for rows in (grey, grey.T))
    return bool(down[-1] <= 1.05 * down[:-1].max(initial=0)), bool(across[-1] <= 1.05 * across[:-1].max(initial=0))


def curved(height: Array, curve: float) -> Array:
    """Widen what stands out, for a `curve` above 0, or narrow it (figure 4)."""
    return 1 - (1 - height) ** np.float32(4**curve) if curve >= 0 else height ** np.float32(4**-curve)


def height_slopes(height: Array, repeat: tuple[bool, bool] = (False, False)) -> Array:
    """Return the change per pixel (H, W, 2), across the edges that `repeat`."""
    for axis, wraps in enumerate(repeat):
        height = np.pad(height, [(int(axis == other),) * 2 for other in range(2)], "wrap" if wraps else "edge")
    return np.dstack(central_differences(height))[1:-1, 1:-1]


def _wrapped(values: Array, margins: list[tuple[int, int]]) -> Array:
    return np.pad(values, [*margins, *[(0, 0)] * (values.ndim - 2)], "wrap")


def _standard(values: Array) -> Array:
    return (values - values.mean()) / (values.std() + 1e-9)


def _cushions(colours: Image, links: tuple[Array, Array], size: float) -> Array:
    """Inflate what lies between the swatch's lines and edges, whatever their colour."""
    edges = np.linalg.norm(blur(colours, 0.7) - blur(colours, 2.5), axis=2)
    anchor = 0.3 * (edges / (np.quantile(edges, 0.9) + 1e-6)).clip(0, 1.5) ** 4 + (CUSHION * size) ** -2
    return np.sqrt(PoissonSolver(*links, anchor).solve(0.0, 0.0, 1 / anchor, tolerance=1e-3).clip(0))


def _lightness_of_lines(level: Array) -> float:
    """Return from -1, if all of the long thin lines are dark, to 1 if they are light. Specks do not count."""
    strengths = np.zeros(2)
    for width in (1.0, 2.0):
        right, down = central_differences(blur(level, width))
        (xx, xy), (_, yy) = central_differences(right), central_differences(down)
        # Blurring the Hessian's twist keeps it along a line, and cancels it round a speck.
        bend, twist = xx + yy, xx - yy + 2j * xy
        for k, side in enumerate((bend < 0, bend > 0)):
            along = np.hypot(blur(twist.real * side, 3 * width), blur(twist.imag * side, 3 * width))
            strengths[k] += float(((along * width**2) ** 3).mean())
    return float((strengths[0] - strengths[1]) / (strengths.sum() + 1e-12))
