"""A pattern's figure, such as its dots, strokes or joints, and how it shrinks when it has nothing to turn into."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.colour import luminance
from ..imaging.resample import blur, central_differences, pixel_grid, smoothstep
from .features import periodic_blur
from .mesh import sample_periodic
from .transitions import Pair, interpolate, spread

GROUND_STEPS = 8  # of the mean shift that finds the ground's colour
GROUND_WIDTH = 0.5  # of its kernel, as a share of the colours' variance
EDGE_SIGMA = 0.7  # in pixels: finer grain is no figure
FIGURE_RANGE = (0.5, 1.3)  # distances from the ground's colour, over their RMS, between which the figure begins
FLOW_SIGMAS = (0.06, 0.12, 0.24)  # in periods: the sizes of shape that shrink
SHRINKING = 1.35  # the logarithm of how many times smaller a shape's area gets: more also distorts more
FLOW_STEPS = 6  # a chain of small steps does not fold
FLATNESS_RANGE = (0.68, 0.78)  # the variance that a split into figure and ground explains; for noise it is about 0.65
MAX_SHADE_HUE = 0.5  # of its lightness: a figure that differs more from its ground in hue has a colour of its own
MIN_SHRINKING = 0.4  # of SHRINKING, for a photo of objects, which more would distort
BAND_GAIN = 2.0  # on the mean flow of a row or a column, since a check fills only half of it
HOLD = 3.5  # a figure's weight counts this many times more: higher keeps it more opaque
HOLD_ONSET = 0.45  # the weight from which it does so in full: less makes the first step the largest


class ShrinkingFigure:
    """A transition to a plain texture, in which a figure stays opaque and shrinks. Only the grounds are averaged.

    See `find_figure` for the arguments.
    """

    def __init__(self, values: Image, partner: Array, period: float, flatness: float, straight: bool) -> None:
        self._figure = find_figure(values, partner, period, flatness, straight=straight)
        # A figure that is only relief takes the colour of its changing ground.
        self._mean = np.float32(cv2.mean(values)) if _is_shading(values, self._figure[..., 2], partner) else None

    def mixed(self, pair: Pair) -> Image:
        share = pair.share
        offsets = pair.read(self._figure, None)[..., :2] * spread(1 - share, 2)
        figure = pair.read(self._figure, offsets)[..., 2].clip(0, 1)
        extra = share * HOLD * smoothstep(share, 0, HOLD_ONSET) * figure
        held = extra / (1 + extra)
        mix = interpolate(pair.under(None), pair.top(offsets), share + (1 - share) * held)
        if self._mean is not None:
            mix[..., :3] += (held * mix[..., 3])[..., None] * (pair.mean - self._mean)[..., :3]
        return mix


def find_figure(values: Image, partner: Array, period: float, flatness: float, *, straight: bool) -> Array:
    """Separate a periodic texture's figure from its ground.

    Args:
        values: Premultiplied sRGB (h, w, 4).
        partner: The colour (4,) that it turns into. Of two tones with equal areas, the nearer is the ground.
        period: The size of its shapes, in pixels.
        flatness: From `measure_flatness`.
        straight: Whether to narrow whole rows and columns, which keeps a grid straight.

    Returns:
        (h, w, 3): the offset x, y in pixels at which to sample it so that the figure is smallest; then the figure's
        coverage.
    """
    soft = periodic_blur(values, EDGE_SIGMA)
    contrast = soft - _ground_colour(soft[::3, ::3].reshape(-1, 4), partner)
    distance = np.linalg.norm(contrast, axis=2)
    figure = smoothstep(distance / (np.sqrt((distance**2).mean()) + 1e-6), *FIGURE_RANGE)
    if straight:  # a check has light and dark squares in every band, and only one kind can shrink
        lightness = luminance(contrast)
        figure *= lightness * np.sign((lightness**3).mean()) >= 0

    # The gradient of this potential has the figure's own shape as its divergence, at the sizes that shrink.
    potential = sum(periodic_blur(figure, sigma * period) * (sigma * period) ** 2 for sigma in FLOW_SIGMAS)
    padded = cv2.copyMakeBorder(np.asarray(potential), 2, 2, 2, 2, cv2.BORDER_WRAP)
    flow = -np.dstack(central_differences(padded))[2:-2, 2:-2]
    divergence = float((-cv2.Laplacian(padded, -1)[2:-2, 2:-2] * figure).sum() / (figure.sum() + 1e-6))
    flow *= SHRINKING * max(flatness, MIN_SHRINKING) / max(divergence, 0.1) / FLOW_STEPS
    if straight:
        flow = BAND_GAIN * np.dstack(np.meshgrid(flow[..., 0].mean(0), flow[..., 1].mean(1)))
    positions = grid = pixel_grid(figure.shape)
    for _ in range(FLOW_STEPS):
        positions = positions + sample_periodic(flow, positions)
    return np.dstack([positions - grid, figure])


def _is_shading(values: Image, figure: Array, partner: Array) -> bool:
    """Tell whether a figure is only light and shade, and would vanish as its ground turns to the colour `partner`."""
    own, ground = (np.average(values[::2, ::2], (0, 1), each[::2, ::2] + 1e-9) for each in (figure, 1 - figure))
    step = float(luminance(own - ground))
    return bool(np.ptp((own - ground)[:3]) < MAX_SHADE_HUE * abs(step) and luminance(partner - ground) / step > 1)


def _ground_colour(colours: Array, partner: Array) -> Array:
    """Return the commonest of (n, 4) colours, by mean shift from their mean, a little toward `partner`."""
    width = GROUND_WIDTH * colours.var(0).sum() + 1e-6
    ground = colours.mean(0)
    ground = ground + (partner - ground) * min(1, 0.5 * width**0.5 / (np.linalg.norm(partner - ground) + 1e-6))
    for _ in range(GROUND_STEPS):
        distances = ((colours - ground) ** 2).sum(1)
        ground = np.average(colours, 0, np.exp((distances.min() - distances) / width))
    return ground


def measure_flatness(values: Image) -> float:
    """Return 1 for a print with a distinct figure and ground, and 0 for a photo with every tone between them."""
    colours = blur(values, EDGE_SIGMA)[::2, ::2].reshape(-1, 4)
    distance = np.sort(np.linalg.norm(colours - _ground_colour(colours[::2], colours.mean(0)), axis=1)).astype(float)
    below = np.arange(1, len(distance)) / len(distance)
    between = (np.cumsum(distance - distance.mean())[:-1] / len(distance)) ** 2 / (below * (1 - below))  # Otsu's
    return float(smoothstep(between.max() / (distance.var() + 1e-9), *FLATNESS_RANGE))
