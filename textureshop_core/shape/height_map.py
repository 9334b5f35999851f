"""A swatch's height map, for displacement mapping (Fang and Hart, "Textureshop", section 4.3).

A swatch's size is the square root of its area. Joints are its long thin lines, such as mortar or the gaps in wicker.
"""

import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.colour import luminance, to_srgb
from ..imaging.poisson import PoissonSolver, edges_within
from ..imaging.resample import (
    blur,
    bounded_shape,
    central_differences,
    inpaint_pull_push,
    resize,
    smoothstep,
    weighted_resize,
)
from .flush_materials import measure_squareness, read_flush_relief
from .linear_shading import LinearShadingModel, denoise_log_intensity
from .material_network import predict_height
from .normals import edge_differences

WORKING_PIXELS = 300 * 300  # on the working grid. More resolves finer relief, and is slower
LOW_FREQUENCY_CUTOFF = 0.047  # of the swatch's size: brightness that varies more slowly is its colour or its light
SCREENING_LENGTH = 0.11  # of its size: how far a slope raises its surroundings
INFLATION_LENGTH = 0.08  # of its size: how far from a joint a stone or a strand goes on rising
INFLATION_WEIGHT = 0.65  # of the height that comes from the joints, beside 1 from the shading
# Weights beside 1 for the network's heights, when that is sure.
SHADING_WEIGHT, LIT_WEIGHT = 0.05, 0.95  # of the heights from shading and joints: in any light, and in a plain one
MIN_AGREEMENT = 0.5  # bounds what the second gains where the network disagrees
DOME_WEIGHT, BROAD_WEIGHT = 0.8, 3.0  # of the inflated pieces, and of a tile's broad brightness, where it agrees
BROAD_SIGMA = 0.03  # of the size: above this, brightness is broad
STEP_QUANTILE, STEP_WEIGHT = 0.98, 2.0  # the brightness steps that are measured, and how much they discount that
ROUNDED = 0.25, 0.1  # the squareness of the network's forms: from bricks and slates, which are flat, to pebbles
MAX_FLUSH = 0.8  # the share of a flush material's height that is its grain; the network adds the faint joints
FLUSH_DETAIL = 0.5  # the height of its finest grain, beside 1 for that on the working grid, which overlaps it
LIGHT_JOINTS = 0.12  # how much more of the long lines must be light than dark for them to be mortar
UPSAMPLING_MARGIN = 4  # in pixels of the working grid: what enlarging a tile reads beyond its edges
DETAIL_GAIN = 0.15  # the height of detail finer than the working grid, for each unit of log brightness
RANGE_QUANTILES = 0.003, 0.997  # the quantiles that become 0 and 1
MAX_DETAIL, BLACK_OFFSET = 0.5, 0.01  # a bound on that log brightness, and what keeps it finite in black
SEAMLESS_STEP = 1.05  # edges tile if the step between them is at most this times the largest step inside
EDGE_SIGMAS = 0.7, 2.5  # in pixels: the difference of Gaussians that finds joints
EDGE_QUANTILE, MAX_EDGE = 0.9, 1.5  # edge strength is measured against this quantile, and capped
EDGE_ANCHOR = 0.3  # how firmly a joint is held at height 0. More gives deeper, narrower joints
LINE_WIDTHS = 1.0, 2.0  # in pixels: the scales at which light and dark lines are compared


def recover_height_map(
    swatch: Image,
    *,
    repeat: tuple[bool, bool] = (False, False),
    bearing: Array | None = None,
    joints: str = "auto",
    ground: Mask | None = None,
    known: Mask | None = None,
) -> Array:
    """Recover a swatch's height map from its shading.

    The paper integrates normals (equation 8). This integrates slopes from a linear shading model, with a screened
    Poisson solve, and adds a second solve that inflates the regions between joints. Unless `joints` is given, most
    of the height then comes from the material network, or from the grain if the material is flush.

    Args:
        swatch: (H, W, 3) linear RGB.
        repeat: Whether the swatch tiles, down and across. The heights then tile too.
        bearing: (x, y) toward the light, of length up to 1. None estimates it.
        joints: "dark", "light" or "auto".
        ground: (H, W) bool mask of pixels whose height is 0: the paper's boundary condition (figure 4b).
        known: (H, W) bool mask of the pixels that show the material. None is all of them.

    Returns:
        (H, W) heights, from 0 to 1.
    """
    shape = bounded_shape(swatch.shape, WORKING_PIXELS)
    everywhere, size = np.ones(shape, bool), (shape[0] * shape[1]) ** 0.5
    small = resize(swatch, shape) if known is None else inpaint_pull_push(*weighted_resize(swatch, known, shape))
    log_brightness = denoise_log_intensity(small, everywhere)
    if min(shape) < 4 or np.ptp(log_brightness) < 1e-3:
        return np.full(swatch.shape[:2], 0.5, np.float32) * (1 if ground is None else ~ground)
    sign = -1 if joints == "light" or (joints == "auto" and _line_polarity(log_brightness) > LIGHT_JOINTS) else 1
    model = LinearShadingModel(sign * log_brightness, repeat)
    toward = model.estimate_bearing(everywhere) if bearing is None else sign * bearing
    slope = model.slopes(toward, LOW_FREQUENCY_CUTOFF * size)

    # The solves reach only so far, so with a wrapped margin their opposite edges agree.
    margins = [(side // 3 * wraps,) * 2 for side, wraps in zip(shape, repeat, strict=True)]
    pinned = np.zeros(shape, np.float32) if ground is None else resize(ground, shape)
    slope, colours, pinned = (_pad_wrap(part, margins) for part in (slope, to_srgb(small.clip(0, 1)), pinned))
    links = edges_within(np.ones(pinned.shape, bool))
    shaded = PoissonSolver(*links, (SCREENING_LENGTH * size) ** -2).solve(
        *edge_differences(slope), tolerance=1e-3
    )  # equation 8
    domes = _standardise(_inflate_between_joints(colours, links, size))
    height, grain_gain, flush = _standardise(shaded) + INFLATION_WEIGHT * domes, 0.0, 0.0
    if joints == "auto":  # the network cannot be told which lines are joints
        relief, learnt = read_flush_relief(_log_luminance(small), repeat), _learnt_height(small, repeat, bearing)
        lit = float(toward @ toward) ** 2
        broad = (1 - lit) * _baked_occlusion(log_brightness, learnt) if all(repeat) else 0.0
        # The network reads light from below badly, so plain shading counts for more where the two disagree.
        doubt = max(MIN_AGREEMENT, _agreement(height, _pad_wrap(learnt, margins))) ** -2
        height = (SHADING_WEIGHT + LIT_WEIGHT * doubt * lit) * _standardise(height)
        rounded = smoothstep(np.array(measure_squareness(*central_differences(learnt))), *ROUNDED)
        height += DOME_WEIGHT * rounded * _agreement(domes, _pad_wrap(learnt, margins)) * domes
        flush, grain_gain = MAX_FLUSH * relief.confidence, FLUSH_DETAIL / relief.contrast
        height = (1 - flush) * _standardise(height + _pad_wrap(learnt + broad, margins))
        height += flush * _pad_wrap(relief.height, margins)
    height -= np.quantile(height, RANGE_QUANTILES[0])
    if pinned.any():
        height += PoissonSolver(*links, pinned + (INFLATION_LENGTH * size / 3) ** -2).solve(
            0.0, 0.0, -height * (pinned > 0)
        )
    extent = max(float(np.quantile(height, RANGE_QUANTILES[1])), 1e-6)

    height = _upsample(height / extent, swatch.shape, shape, margins)
    if shape != swatch.shape[:2]:
        gain = (1 - flush) * sign * DETAIL_GAIN + flush * grain_gain / extent
        height += np.float32(gain) * _fine_detail(swatch, known, len(swatch) / shape[0])
    if ground is not None:
        height[ground] = 0
    return height.clip(0, 1, out=height)


def _learnt_height(colours: Image, repeat: tuple[bool, bool], bearing: Array | None) -> Array:
    """Return the material network's heights (h, w)."""
    # A tile is rolled to start at its brightest point, so that its heights do not depend on where it was cut.
    level, size = luminance(colours), (colours.shape[0] * colours.shape[1]) ** 0.5
    start = np.multiply(np.unravel_index(level.argmax(), level.shape), repeat)
    found = predict_height(np.roll(colours, -start, (0, 1)), size, repeat, bearing)
    return np.roll(_filter_tiled(found, repeat, level.shape), start, (0, 1))


def _baked_occlusion(log_brightness: Array, learnt: Array) -> Array:
    """Return the height that a tile's broad brightness shows. It cannot be uneven light, or the tile would not tile."""
    size = log_brightness.size**0.5
    broad, forms = (
        _filter_tiled(part, (True, True), part.shape, BROAD_SIGMA * size) for part in (log_brightness, learnt)
    )
    # Where the brightness changes in steps, it is the colour of separate bricks or planks.
    steps = np.quantile(np.hypot(*central_differences(blur(log_brightness, 1.0))), STEP_QUANTILE)
    gain = BROAD_WEIGHT * _agreement(broad, forms) ** 2 / (broad.std() + STEP_WEIGHT * steps + 1e-3)
    return np.float32(gain) * (broad - broad.mean())


def _agreement(one: Array, other: Array) -> float:
    """Return the correlation of two estimates of a height, or 0 if it is negative."""
    return max(0.0, float((_standardise(one) * _standardise(other)).mean()))


def _filter_tiled(values: Array, repeat: tuple[bool, bool], shape: tuple[int, ...], sigma: float = 0.0) -> Array:
    """Resize to `shape` and blur, wrapping round the axes that `repeat`."""
    copies = np.where(repeat, 3, 1)
    tiled = blur(resize(np.tile(values, copies), tuple(copies * shape), smooth=True), sigma)
    top, left = (copies // 2) * shape
    return tiled[top : top + shape[0], left : left + shape[1]]


def _upsample(height: Array, size: tuple[int, ...], shape: tuple[int, ...], margins: list[tuple[int, int]]) -> Array:
    """Enlarge heights from the working grid of `shape` to `size`, without their margins."""
    kept = np.minimum(np.array(margins)[:, 0], UPSAMPLING_MARGIN)
    top, left = np.array(margins)[:, 0] - kept
    height = height[top : height.shape[0] - top, left : height.shape[1] - left]
    before = np.rint(kept * np.divide(size[:2], shape)).astype(int)
    return resize(height, tuple(size[:2] + 2 * before), smooth=True)[before[0] :, before[1] :][: size[0], : size[1]]


def _fine_detail(swatch: Image, known: Mask | None, sigma: float) -> Array:
    """Return the log brightness (H, W) that is finer than `sigma` pixels."""
    fine = _log_luminance(swatch)
    if known is None:
        fine -= blur(fine, sigma)
    else:  # `weighted_blur`, in place, as a swatch may be a whole large photo
        fine *= known
        weight = blur(known, sigma)
        fine -= np.divide(blur(fine, sigma), weight.clip(1e-6, out=weight), out=weight)
    return fine.clip(-MAX_DETAIL, MAX_DETAIL, out=fine)


def _log_luminance(colours: Image) -> Array:
    return np.log(luminance(colours).clip(0) + np.float32(BLACK_OFFSET))


def find_tiling_axes(swatch: Image) -> tuple[bool, bool]:
    """Return whether a swatch tiles, down and across: its opposite edges differ no more than neighbouring rows do."""
    grey = np.sqrt(luminance(swatch).clip(0))
    down, across = (np.abs(np.roll(rows, -1, 0) - rows).mean(1) for rows in (grey, grey.T))
    return bool(down[-1] <= SEAMLESS_STEP * down[:-1].max(initial=0)), bool(
        across[-1] <= SEAMLESS_STEP * across[:-1].max(initial=0)
    )


def apply_height_curve(height: Array, curve: float) -> Array:
    """Remap heights in 0 to 1 (figure 4d). A `curve` above 0 widens the raised parts, and one below narrows them."""
    return 1 - (1 - height) ** np.float32(4**curve) if curve >= 0 else height ** np.float32(4**-curve)


def _pad_wrap(values: Array, margins: list[tuple[int, int]]) -> Array:
    return np.pad(values, [*margins, *[(0, 0)] * (values.ndim - 2)], "wrap")


def _standardise(values: Array) -> Array:
    return (values - values.mean()) / (values.std() + 1e-9)


def _inflate_between_joints(colours: Image, links: tuple[Array, Array], size: float) -> Array:
    """Inflate what lies between the swatch's lines and edges, whatever their colour."""
    edges = np.linalg.norm(blur(colours, EDGE_SIGMAS[0]) - blur(colours, EDGE_SIGMAS[1]), axis=2)
    anchor = (
        EDGE_ANCHOR * (edges / (np.quantile(edges, EDGE_QUANTILE) + 1e-6)).clip(0, MAX_EDGE) ** 4
        + (INFLATION_LENGTH * size) ** -2
    )
    return np.sqrt(PoissonSolver(*links, anchor).solve(0.0, 0.0, 1 / anchor, tolerance=1e-3).clip(0))


def _line_polarity(log_brightness: Array) -> float:
    """Return from -1, if all of the long thin lines are dark, to 1 if they are light. Specks do not count."""
    strengths = np.zeros(2)
    for width in LINE_WIDTHS:
        right, down = central_differences(blur(log_brightness, width))
        (xx, xy), (_, yy) = central_differences(right), central_differences(down)
        # Blurring the Hessian's anisotropic part keeps it along a line, and cancels it round a speck.
        laplacian, anisotropy = xx + yy, xx - yy + 2j * xy
        for k, side in enumerate((laplacian < 0, laplacian > 0)):
            along = np.hypot(blur(anisotropy.real * side, 3 * width), blur(anisotropy.imag * side, 3 * width))
            strengths[k] += float(((along * width**2) ** 3).mean())
    return float((strengths[0] - strengths[1]) / (strengths.sum() + 1e-12))
