"""One seamless repeat of a fabric: closing its edges, giving it a real weave, and repeating it."""

from collections.abc import Callable

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import blur, dilate_mask, local_range, resize, smoothstep, weighted_blur
from .log_colour import OUTSIDE_WEIGHT, from_log, squared_length, to_log

GRAIN_SIGMA = 1.5  # in units of `keep_grain`'s scale: more keeps slubs, and creases with them
GRAIN_QUANTILE, GRAIN_LIMIT = 0.5, 2.5  # no part may have more than this many times the typical variance
EDGE_ERROR = 0.1  # of the model's local range: what a slight misalignment leaves at an edge
GROUND_WINDOW = 0.08  # of a cell, to each side: wider than a thin stripe, and narrower than a fold

# A check of two colours. Its ink goes from 0 on the ground to 1 on the lines.
INK_QUANTILES = (0.1, 0.9)  # of the brightness, at which the two are read
GROUND_RAMP = (0.3, 0.5)  # the ink over which ground turns into line
HALF_TONE, MAX_HALF_TONES = 0.25, 0.02  # broad areas this near to half inked may cover this much of the cell
MAX_GROUND_CHROMA = 0.2  # in log colour: a ground that varies more has bands of its own
LINE_QUANTILE = 0.4  # of the ink along a thread: if this much is inked, all of it is

# A gingham has one pale and one dark band each way.
MIN_LINED, MIN_FUNDAMENTAL = 0.85, 0.9  # of its variance, in bands; and of theirs, at one cycle to a repeat
MIN_CROSS_POWER = 0.05  # of the weaker bands over the stronger: with less they are stripes
HALF_TONE_PRIOR = 0.6  # how far its two half-tones are drawn together, since folds blur one set of bands more
EDGE_WIDTH = 1.0  # in pixels, to each side of a band's edge

# A weak dye beside a strong one. Lengths are in log chroma, from the palest colour.
MIN_STRONG_DYE, PUREST_SHARE = 0.2, 0.04  # and the share of the photo that is least like that dye
WEAK_INK_RAMP, BLEED_RAMP = (0.05, 0.35), (0.3, 0.0)  # a weak band's darkness, and its share of the strong dye
WEAK_DYE_GAIN = 1.3  # even its purest pixels have been mixed with their neighbours

SHAPE_WEIGHT = 4  # a change of proportions counts this many times one of scale, since a designer sees it at once


def keep_grain(residual: Image, model: Image, valid: Mask, scale: float) -> Image:
    """Return the weave in a photo's difference from a model, without creases, buttons or misaligned edges.

    Args:
        residual: The photo less the model, (H, W, 3) in log colour.
        model: The model, in the same form.
        valid: bool (H, W), where the photo shows cloth.
        scale: The pixels across the finest detail that the model was fitted to.
    """
    sigma = GRAIN_SIGMA * scale
    grain = (residual - blur(residual, sigma)) * valid[..., None]
    energy = blur(squared_length(grain), sigma)
    limit = GRAIN_LIMIT * float(np.quantile(energy[valid][::3], GRAIN_QUANTILE)) + 1e-9
    doubt = energy + squared_length(EDGE_ERROR * local_range(model, max(1, scale / 2)))
    return grain * (1 / (1 + (doubt / limit) ** 2))[..., None]


def close_cell(padded: Image, margin: int, *, levelled: bool = False) -> Image:
    """Cross-fade the margins of one repeat into its opposite sides, so that it tiles.

    Args:
        padded: (H, W, C), one repeat with `margin` more pixels on every side.
        levelled: Also remove the ramp by which opposite sides differ. Use it on log colour.
    """
    share = smoothstep(np.arange(2 * margin) + 0.5, 0, 2 * margin)[:, None, None]
    cell = padded.copy()
    for _ in range(2):
        period = len(cell) - 2 * margin
        if levelled:
            step = (cell[period:] - cell[: 2 * margin]).mean((0, 1))
            cell -= np.linspace(-0.5, 0.5, len(cell), dtype=np.float32)[:, None, None] * step * (len(cell) / period)
        cell[: 2 * margin] = share * cell[: 2 * margin] + (1 - share) * cell[period:]
        cell = np.roll(cell[:period], -margin, 0).swapaxes(0, 1)
    return np.ascontiguousarray(cell)


def level_ground(cell: Image, axis: int) -> Image:
    """Give the ground between thin stripes one colour, in a seamless linear RGB cell that varies along `axis`."""
    features = to_log(cell)
    profile = features.mean(1 - axis)
    reach = max(2, round(GROUND_WINDOW * len(profile)))
    ground = np.median(profile[(np.arange(len(profile))[:, None] + np.arange(-reach, reach + 1)) % len(profile)], 1)
    return from_log(features - np.expand_dims(ground - np.median(ground, 0), 1 - axis))


def level_two_inks(cell: Image) -> Image:
    """Give the ground of a two-colour check one tone, since a fold along its lines would pass for a band.

    A seamless linear RGB cell of more colours, such as a gingham or a tartan, is returned as it is.
    """
    features, tone = to_log(cell), np.sqrt(cell.mean(2).clip(0))
    dark, light = np.quantile(tone, INK_QUANTILES)
    ink = (tone - dark) / (light - dark + 1e-9)
    ink = ink if np.median(ink) < 1 / 2 else 1 - ink
    ground = ink < GROUND_RAMP[1]
    # Half-tones are rare, and lie only along the edges of lines.
    broad = dilate_mask(np.abs(ink - 1 / 2) < HALF_TONE, -1.5)
    if broad.mean() > MAX_HALF_TONES or not ground.any() or features[ground][:, 1:].std(0).max() > MAX_GROUND_CHROMA:
        return cell
    bare = 1 - smoothstep(ink, *GROUND_RAMP)
    shading = weighted_blur(features, bare + OUTSIDE_WEIGHT, GRAIN_SIGMA / 2) - np.median(features[ground], 0)
    levelled = from_log(features - shading * bare[..., None])
    # A line runs on unbroken, though a fold may have hidden some of it.
    lines = np.maximum(*(np.quantile(ink, LINE_QUANTILE, axis, keepdims=True) for axis in (0, 1))).clip(0, 1)
    lacking = (
        (lines - ink).clip(0)
        * smoothstep(lines, *GROUND_RAMP)
        * ground.any(0, keepdims=True)
        * ground.any(1, keepdims=True)
    )
    roots = np.sqrt(levelled)
    return (
        (roots + lacking[..., None] * (roots[~ground].mean(0) - roots[ground].mean(0))).clip(0) ** 2
        if not ground.all()
        else levelled
    )


def redraw_gingham(cell: Image, period: float) -> Image | None:
    """Return a soft, seamless gingham as four flat blocks with crisp edges. Return None for any other pattern.

    Args:
        cell: One repeat in linear RGB, (side, side, 3).
        period: Its side in the pixels at which it will be drawn.
    """
    roots = np.sqrt(cell.clip(0))
    tone, side = roots.mean(2), len(cell)
    profiles = [tone.mean(axis) - tone.mean() for axis in (0, 1)]
    powers = [np.abs(np.fft.rfft(profile)) ** 2 for profile in profiles]
    lined = sum(profile.var() for profile in profiles) / (tone.var() + 1e-12)
    if lined < MIN_LINED or any(power[1] <= MIN_FUNDAMENTAL * power.sum() for power in powers):
        return None
    if min(power[1] for power in powers) < MIN_CROSS_POWER * max(power[1] for power in powers):
        return None
    shares, middles = [], []
    for profile in profiles:
        phase = np.angle(np.fft.rfft(profile)[1]) / (2 * np.pi)
        away = np.abs((np.arange(side) / side + phase + 1 / 2) % 1 - 1 / 2)  # from the pale band's middle, in periods
        half_width = (profile > (profile.max() + profile.min()) / 2).mean() / 2
        pale = smoothstep((half_width - away) * period, -EDGE_WIDTH, EDGE_WIDTH)
        shares.append(np.array([pale, 1 - pale]))
        middles.append([np.argmin(away), np.argmax(away)])
    blocks = roots[np.ix_(middles[1], middles[0])]
    halves = blocks[[0, 1], [1, 0]]
    blocks[[0, 1], [1, 0]] = halves + HALF_TONE_PRIOR * (halves.mean(0) - halves)
    return np.einsum("iy,jx,ijc->yxc", shares[1], shares[0], blocks) ** 2


def restore_chroma(cell: Image, colours: Array) -> Image:
    """Give a small repeat in linear RGB the chroma of the photo's (n, 3) colours.

    A photo holds its chroma at half size, and a median of repeats blurs that again. So the strongest dye bleeds into
    the bands of a weaker one, and turns them grey. They get the hue that the photo shows where it is purest.
    """
    features, seen = to_log(cell), to_log(colours[None])[0, :, 1:]
    tone, chroma = features[..., 0], features[..., 1:]
    chroma += np.median(seen, 0) - np.median(chroma, (0, 1))
    dark, pale = np.quantile(tone, INK_QUANTILES)
    ground = chroma[tone >= pale].mean(0)
    lengths = np.sqrt(squared_length(chroma - ground))
    strong = chroma[lengths >= np.quantile(lengths, INK_QUANTILES[1])].mean(0) - ground
    if np.hypot(*strong) > MIN_STRONG_DYE:
        along, seen_along = ((each - ground) @ strong / (strong @ strong) for each in (chroma, seen))
        weak = seen[seen_along <= np.quantile(seen_along, PUREST_SHARE)].mean(0) - ground
        inked = smoothstep((pale - tone) / (pale - dark + 1e-6), *WEAK_INK_RAMP)
        chroma += (inked * smoothstep(along, *BLEED_RAMP))[..., None] * (ground + WEAK_DYE_GAIN * weak - chroma)
    return from_log(features)


def whole_repeats(repeat: Array, size: Array) -> Array:
    """Return the counts (2,) of a repeat that fill a size, both (2,) in pixels, with the least change of shape."""
    ideal = size / repeat
    options = [np.arange(max(1, int(count) - 1), int(count) + 3) for count in ideal]
    counts = np.stack(np.meshgrid(*options), -1).reshape(-1, 2)
    stretch = np.log(counts / ideal)
    return counts[np.argmin(SHAPE_WEIGHT * np.abs(stretch[:, 0] - stretch[:, 1]) + np.abs(stretch.mean(1)))]


def repeat_cell(cell: Image, period: Array) -> Callable[[Box], Image]:
    """Return a function that draws any box of a seamless cell, repeated every `period` (2,) pixels in x and y."""
    if (period < cell.shape[1::-1]).any():
        cell = resize(cell, tuple(np.minimum(np.ceil(period[::-1]), cell.shape[:2]).astype(int)))
    extent, low, high = np.array(cell.shape[1::-1]), cell.min(), cell.max()

    def draw(box: Box) -> Image:
        x, y = (
            (((np.arange(start, start + length) + 0.5) * (side / step) - 0.5) % side).astype(np.float32)
            for start, length, side, step in zip(box[:2], box[2:], extent, period, strict=True)
        )
        if (extent == period).all():
            return cell.take(y.astype(int), 0).take(x.astype(int), 1)
        pixels = cv2.remap(cell, *np.meshgrid(x, y), cv2.INTER_CUBIC, borderMode=cv2.BORDER_WRAP)
        return np.atleast_3d(pixels).clip(low, high)

    return draw
