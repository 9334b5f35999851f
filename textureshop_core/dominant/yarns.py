"""The model of a yarn-dyed cloth: stripes, checks and plaids. This is not in the paper.

Each warp and weft yarn keeps its colour from edge to edge, so the cloth's colour is a function of two profiles, one
across each set of yarns. That holds however rare a band is, and needs no repeat. The yarns may be tilted and bent.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask, median
from ..imaging.resample import blur, interpolate_at, resize, scaled_shape, weighted_blur
from .bends import BendGrid
from .distances import colour_lengths

YARN_PIXELS = 256 * 256  # the size of picture that the constants suit
MIN_EXPLAINED = 0.5  # of the contrast: with less, the cloth is not yarn-dyed
MIN_SIDE = 32  # in pixels: a narrower picture shows no yarns that could be followed

# The two directions, from the power spectrum.
FREQUENCY_RANGE = (0.02, 0.2)  # in cycles per pixel: slower is light, and faster the twill
ANGLE_SIGMA = 3.0  # in degrees
MIN_CROSSING = 50  # in degrees, between warp and weft
RIGHT_ANGLE_PRIOR = 0.05  # of the first set's power, which is added to every candidate for the second
MIN_ALIGNED_POWER = 0.4  # of the spectrum, within ALIGNED_ANGLE of the two: with less, no model is fitted
ALIGNED_ANGLE = 12  # in degrees

# Following the yarns.
EDGE_SIGMA = 1.0  # in pixels: errors are judged under this blur
# For each round of matching the picture to the model: the scale of the copy that is used, and its blur in pixels.
SCHEDULE = ((0.5, 2.0), (0.5, 2.0), (0.5, 1.2), (0.5, 1.2), (1.0, 0.8), (1.0, 0.7))
RESUMED_ROUNDS = 3  # the last of those, which suffice when an earlier fit is the start
MAX_STEP = 1.5  # of a round, in its blur's sigmas

# Fitting the colours.
PROFILE_STEP = 0.5  # in pixels
MIN_SEEN, PRIOR_BINS = 2.0, 41  # a step with fewer pixels than that leans toward this many neighbours
LIGHT_DIVISOR = 12  # changes slower than a blur of side / this are light
MIN_LIGHT_WEIGHT = 1e-3
OUTLIER_FACTOR, MIN_SCATTER = 2.5, 0.01  # times the median error, in sRGB: from here on a pixel counts little
MIXING_STRIDE, MIXING_RIDGE = 13, 1e-5  # every this many pixels are used to learn how two yarns' colours mix
COLOUR_ROUNDS = 3
MIN_ERROR = 0.009  # in sRGB: explaining less contrast than this counts for little
FULL_SUPPORT = 30  # a yarn's colour is known from this many pixels of its length


@dataclass(frozen=True)
class Yarns:
    """A fitted model, on the grid (h, w) of the picture that it was fitted to.

    Attributes:
        normals: (2, 2), the unit vectors x, y across the two sets of yarns, as rows.
        uv: (h, w, 2), each pixel's position across the two sets of yarns, in about pixels and from 0.
        colours: The cloth as the model predicts it, sRGB (h, w, 3), under the picture's broad light.
        light: That light, as a factor (h, w, 3) in `colours`.
        support: (h, w), from 0 to 1: how much was seen of the two yarns that cross at each pixel.
        explained: The share of a typical pixel's contrast that the model accounts for, up to 1.
    """

    normals: Array
    uv: Array
    colours: Image
    light: Image
    support: Array
    explained: float

    def uv_at(self, places: Array) -> Array:
        """Return `uv` at (h, w, 2) positions x, y. Beyond the picture the yarns run straight on."""
        within = cv2.merge([places[..., k].clip(0, side - 1) for k, side in enumerate(self.uv.shape[1::-1])])
        return interpolate_at(self.uv, within) + cv2.transform(places - within, self.normals)


def fit_yarns(
    colours: Image, usable: Mask, start: Yarns | None = None, *, min_explained: float = MIN_EXPLAINED
) -> Yarns | None:
    """Fit the model robustly, so that buttons and labels do not show in it.

    Args:
        colours: sRGB (h, w, 3), of at most YARN_PIXELS, and smooth where it is not usable.
        usable: The bool mask (h, w) of the pixels to fit to.
        start: An earlier fit to the same picture, at about this size.
        min_explained: The least share of the contrast that the model must account for.

    Returns:
        The model, or None if the picture is not of stripes or checks.
    """
    if min(usable.shape) < MIN_SIDE or np.count_nonzero(usable) < MIN_SIDE**2:
        return None
    normals = _find_normals(colours, usable) if start is None else start.normals
    if normals is None:
        return None
    grid, weight, light = BendGrid(usable.shape, normals), usable.astype(np.float32), np.ones_like(colours)
    if start is None:
        bends = _better_bends(grid.follow_edges(colours, weight), normals, colours, weight)
    else:
        bends = grid.reduced(np.moveaxis(start.uv, 2, 0) - _straight(normals, start.uv.shape))
        bends -= bends.mean((1, 2), keepdims=True)
    for scale, sigma in SCHEDULE if start is None else SCHEDULE[-RESUMED_ROUNDS:]:
        shape = scaled_shape(usable.shape, scale)
        soft, weight, light, seen = (resize(each, shape) for each in (blur(colours, sigma), weight, light, usable))
        profiles = _Profiles(_positions(normals, bends, usable.shape, scale))
        model = profiles.fit(soft / light, weight) * light
        weight = _inlier_weight(soft - model, seen > 0) * seen
        slopes = [slope * scale for slope in profiles.slopes()]
        bends = grid.match(bends, slopes, soft - model, weight, MAX_STEP * sigma)
        light = light * _broad_ratio(soft, model, weight)
    yarns = _fit_colours(normals, _positions(normals, bends, usable.shape), colours, usable, weight, light, 1)
    return yarns if yarns.explained >= min_explained else None


def _straight(normals: Array, shape: tuple[int, ...]) -> Array:
    """Return each pixel's positions (2, h, w) across yarns that do not bend."""
    rows, columns = np.indices(shape[:2], np.float32, sparse=True)
    return np.array([x * columns + y * rows for x, y in normals.tolist()])


def _positions(normals: Array, bends: Array, shape: tuple[int, ...], scale: float = 1.0) -> Array:
    """Return each pixel's positions (2, h, w) across the yarns, in a copy of the picture at this `scale`."""
    shape = scaled_shape(shape, scale)
    return _straight(normals, shape) + np.array([resize(scale * each, shape, smooth=True) for each in bends])


def _better_bends(bends: Array, normals: Array, colours: Image, weight: Array) -> Array:
    """Return the bends, or none if straight yarns fit better: the edges of a houndstooth are its twill's."""
    scale, sigma = SCHEDULE[0]
    soft, seen = (resize(each, scaled_shape(weight.shape, scale)) for each in (blur(colours, sigma), weight))

    def error(trial: Array) -> float:
        model = _Profiles(_positions(normals, trial, weight.shape, scale)).fit(soft, seen)
        return float((seen * colour_lengths(soft - model)).sum())

    return min(bends, np.zeros_like(bends), key=error)


def refit_colours(yarns: Yarns, colours: Image, usable: Mask) -> Yarns:
    """Fit the colours and the light anew, to fewer `usable` pixels. The yarns keep their course."""
    positions = np.moveaxis(yarns.uv, 2, 0)
    return _fit_colours(yarns.normals, positions, colours, usable, usable, np.ones_like(colours), COLOUR_ROUNDS)


def _fit_colours(
    normals: Array, positions: Array, colours: Image, usable: Mask, weight: Array, light: Image, rounds: int
) -> Yarns:
    """Alternate between the profiles, the pixels' weights and the light, starting from the given ones."""
    profiles = _Profiles(positions)
    for _ in range(rounds):
        model = profiles.fit(colours / light, weight) * light
        weight = _inlier_weight(blur(colours - model, EDGE_SIGMA), usable)
        ratio = _broad_ratio(colours, model, weight)
        model, light = model * ratio, light * ratio
    plain = weighted_blur(colours, weight + MIN_LIGHT_WEIGHT, usable.size**0.5 / LIGHT_DIVISOR)
    left, whole = (median(colour_lengths(blur(colours - each, EDGE_SIGMA))[usable]) for each in (model, plain))
    uv, explained = np.dstack(list(profiles.positions)), 1 - (left + MIN_ERROR) / (whole + MIN_ERROR)
    return Yarns(normals, uv, model.clip(0), light, profiles.support(usable), explained)


def _inlier_weight(error: Array, usable: Mask) -> Array:
    """Return Geman-McClure weights (h, w) for colour errors (h, w, 3)."""
    size = colour_lengths(error)
    return usable / (1 + (size / (OUTLIER_FACTOR * max(median(size[usable]), MIN_SCATTER))) ** 2) ** 2


def _broad_ratio(colours: Image, model: Image, weight: Array) -> Array:
    sigma = weight.size**0.5 / LIGHT_DIVISOR
    seen, expected = (blur(each * weight[..., None], sigma) + MIN_LIGHT_WEIGHT for each in (colours, model.clip(0)))
    return seen / expected


def _find_normals(colours: Image, usable: Mask) -> Array | None:
    """Return the unit normals x, y of the two sets of lines as rows, the stronger first."""
    window = np.outer(*(np.hanning(side + 2)[1:-1] for side in usable.shape)) ** 0.5 * blur(usable, 2)
    detail = (colours - colours[usable].mean(0)) * window[..., None]
    power = (np.abs(np.fft.rfft2(detail, axes=(0, 1))) ** 2).sum(2)
    fy, fx = np.meshgrid(np.fft.fftfreq(usable.shape[0]), np.fft.rfftfreq(usable.shape[1]), indexing="ij")
    frequency, degrees = np.hypot(fx, fy), np.rint(np.degrees(np.arctan2(fy, fx))).astype(int) % 180
    band = (frequency > FREQUENCY_RANGE[0]) & (frequency < FREQUENCY_RANGE[1])
    by_angle = np.bincount(degrees[band], (power * frequency * np.where(fx > 0, 2, 1))[band], 180)
    apart = np.abs((np.arange(180)[:, None] - np.arange(180) + 90) % 180 - 90)
    smooth = (np.exp(-0.5 * (apart / ANGLE_SIGMA) ** 2) * by_angle).sum(1)
    first = int(np.argmax(smooth))
    # Stripes have no second set, and then any direction would win by chance: so a right angle is preferred.
    squareness = np.sin(np.radians(apart[first])) * (apart[first] > MIN_CROSSING)
    second = int(np.argmax((smooth + RIGHT_ANGLE_PRIOR * smooth[first]) * squareness))
    if by_angle[np.minimum(apart[first], apart[second]) <= ALIGNED_ANGLE].sum() <= MIN_ALIGNED_POWER * by_angle.sum():
        return None
    angles = np.radians([first, second])
    return np.column_stack([np.cos(angles), np.sin(angles)])


class _Profiles:
    """The colour of each yarn, given every pixel's `positions` (2, h, w) across the two sets."""

    def __init__(self, positions: Array) -> None:
        self.positions = positions - positions.min((1, 2), keepdims=True)
        self._bins = np.rint(self.positions / PROFILE_STEP).astype(np.intp)
        self._profiles = [np.zeros((bins.max() + 1, 3), np.float32) for bins in self._bins]

    def fit(self, colours: Image, weight: Array) -> Image:
        """Fit the profiles by weighted backfitting, and return the colours (h, w, 3) that they predict."""
        counts = (blur(np.bincount(bins.ravel(), weight.ravel() > 0)[:, None], 1) for bins in self._bins)
        shares, weight = [np.minimum(count / MIN_SEEN, 1) for count in counts], weight + np.float32(1e-6)
        mean = np.array(cv2.sumElems(colours * weight[..., None])[:3], np.float32) / weight.sum()
        rest, parts = cv2.subtract(colours, (*mean.tolist(), 0)), [np.zeros_like(colours)] * 2
        totals = [np.bincount(bins.ravel(), weight.ravel()) for bins in self._bins]
        for k in (0, 1, 0):
            bins, planes = self._bins[k].ravel(), cv2.split(rest - parts[1 - k])
            sums = np.column_stack([*(np.bincount(bins, (each * weight).ravel()) for each in planes), totals[k]])
            sums = cv2.GaussianBlur(sums.astype(np.float32), (1, 3), 0)
            # A yarn that is hardly seen takes after its neighbours, and not after the few pixels that it has.
            broad = cv2.blur(sums, (1, PRIOR_BINS), borderType=cv2.BORDER_CONSTANT)
            own, prior = sums[:, :3] / (sums[:, 3:] + 1e-9), broad[:, :3] / (broad[:, 3:] + MIN_LIGHT_WEIGHT)
            self._profiles[k] = prior + shares[k] * (own - prior)
            parts[k] = self._profiles[k].take(self._bins[k], 0)
        return cv2.add(_mix(parts[0], parts[1], rest, weight), (*mean.tolist(), 0))

    def support(self, usable: Mask) -> Array:
        """Return `Yarns.support`."""
        lengths = [blur(np.bincount(bins.ravel(), usable.ravel())[:, None], 2)[bins, 0] for bins in self._bins]
        return np.minimum(np.minimum(*lengths) / (PROFILE_STEP * FULL_SUPPORT), 1)

    def slopes(self) -> list[Array]:
        """Return, for each set, the change of colour (h, w, 3) per pixel across it."""
        return [
            np.gradient(profile, PROFILE_STEP, axis=0).take(bins, 0)
            for profile, bins in zip(self._profiles, self._bins, strict=True)
        ]


def _mix(warp: Image, weft: Image, colours: Image, weight: Array) -> Image:
    """Add two yarns' colours, with the product term that best explains the `colours` where they cross."""
    terms = warp, weft, warp * weft
    some = np.array([term.reshape(-1, 3)[::MIXING_STRIDE] for term in terms], float)
    weighted = some * weight.reshape(-1, 1)[::MIXING_STRIDE] / weight.ravel()[::MIXING_STRIDE].sum()
    normal = np.einsum("inc,jnc->cij", weighted, some) + MIXING_RIDGE * np.eye(3)
    right = np.einsum("inc,nc->ci", weighted, (colours - warp - weft).reshape(-1, 3)[::MIXING_STRIDE])
    gains = np.linalg.solve(normal, right[..., None])[..., 0].T.astype(np.float32)
    return warp + weft + sum(cv2.transform(term, np.diag(gain)) for term, gain in zip(terms, gains, strict=True))
