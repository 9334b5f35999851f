"""The order in which the pixels of one texture give way to another's, so that each shows only one of them.

Every level set of a solution of total variation denoising is a minimum cut (Chambolle, "Total Variation Minimization
and a Class of Binary MRF Models"). So one solve gives the best seams for all weights, and they are nested: regions grow
and merge from frame to frame, and nothing flickers.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, median
from ..imaging.colour import luminance
from ..imaging.compiled import kernel
from ..imaging.resample import resize, smoothstep
from .features import periodic_blur
from .transitions import Pair, interpolate, ranks

SEAM_COST = 3.5  # against the wish to show each texture's strongest shapes: more keeps larger pieces whole
PRINT_SEAM_COST = 6.0  # between two prints, whose motifs should stay whole
ITERATIONS = 100  # more makes the seams follow edges more exactly, and takes longer
FIRST_STEP, ACCELERATION = 0.5, 0.7  # of Chambolle and Pock's algorithm 2
EDGE_SIGMA = 0.7  # in pixels: finer grain hides no seam
DIFFERENCE_FLOOR, EDGE_FLOOR = 0.3, 0.5  # shares of their means: higher ones make seams shorter, and less well hidden
SHAPE_SIGMA = 0.12  # of the period: salience is pooled over this distance
SCATTER, SCATTER_SIGMA = 0.8, 0.35  # noise, and its size in periods, so that like shapes do not all change at once
PRINT_SALIENCE = 0.25  # of the wish, for two prints: more shows the motifs of both at once, which crowds the frame
EVEN_SIGMA = 2.0  # in periods: over longer distances, both textures get the same share everywhere
GROWTH = 0.04  # a piece grows from its strongest point: more makes that slower, and cuts through more shapes
SEAM_RADIUS = 1  # in pixels
AGREEMENT_SIGMA = 1.5  # in pixels of half the size
AGREEMENT = (0.72, 0.9)  # correlations between which textures go from being cut to being averaged
CHANCE_AGREEMENT = 0.45  # of the frame: textures that agree in less do so by chance
FLAT_ENERGY = 0.1  # of the mean: places with less detail in both textures agree, whatever that detail is
NOISE_CONTRAST = 0.004  # in sRGB values
CUT_WEIGHTS = (0.25, 0.75)  # between these, the pixels change. A wider range is steadier, and leaves lone scraps
PRINT_CUT_WEIGHTS = (0.15, 0.85)  # the same for two prints, in which a lone motif is no scrap
FOLD_WINDOW = (41, 3)  # in pixels, down and across: a mark that holds it is a fold, since folds mostly hang
MAX_FOLD = 0.25  # in log lightness: more takes in deeper folds, and leaves ghosts of large motifs
DARKEST = 0.1  # in sRGB values: added to a lightness that divides
NARROWING = 0.5  # of a seam as the frame grows: more shows fewer ghosts at 100%, and looks more cut out
MAX_MAGNIFICATION = 12.0  # of the working size, past which seams are narrowed no further
HEIGHT_BIAS = 0.8  # how far lightness moves such a seam


class SeamCut:
    """A transition that averages two textures where their `agreement` (h, w) is 1, and cuts them where it is 0.

    Two that agree nowhere are taken to be prints. See `find_transition` for the other arguments.
    """

    def __init__(self, top: Image, under: Image, agreement: Array, period: float, flatness: float) -> None:
        are_prints = not agreement.any()
        folds = _log_folds(top) - _log_folds(under) if are_prints else np.zeros_like(agreement)
        self._plan = np.dstack([find_transition(under, top, period, flatness), agreement, folds])
        self._cut_weights = PRINT_CUT_WEIGHTS if are_prints else CUT_WEIGHTS
        self._contrast = float(luminance(under).std() + luminance(top).std()) / 2 + NOISE_CONTRAST

    def mixed(self, pair: Pair) -> Image:
        *plan, folds = cv2.split(pair.read(self._plan, None))
        start, end, agreement = (each.clip(0, 1) for each in plan)
        start, (low, high) = np.minimum(start, 1 - 1e-3), self._cut_weights
        cut = (((pair.share - low) / (high - low) - start) / np.maximum(end - start, 1e-3)).clip(0, 1)
        share, under, top = cut + agreement * (pair.share - cut), pair.under(None), pair.top(None)
        if pair.magnification > 1:
            # Seams are narrowed along the full-size detail: the lighter image wins, as an object does over a gap.
            amount = NARROWING * (min(pair.magnification, MAX_MAGNIFICATION) - 1) * (1 - agreement)
            first, second = (
                own * (own * np.exp(HEIGHT_BIAS * np.tanh(luminance(layer - pair.mean) / self._contrast))) ** amount
                for own, layer in ((1 - share, under), (share, top))
            )
            share = second / np.maximum(first + second, 1e-12)
        # A print's folds fade all over the frame, whichever piece they cross.
        mix = interpolate(under, top, share)
        mix[..., :3] *= np.exp((pair.share - share) * folds)[..., None]
        return mix


def find_transition(first: Image, second: Image, period: float, flatness: float = 0.0) -> Array:
    """Find when each pixel is cut from one texture to the other.

    Args:
        first, second: Aligned premultiplied sRGB (h, w, 4) in one palette. They are taken to be periodic.
        period: The size of their shapes, in pixels.
        flatness: 1 if both are prints on a plain ground, and 0 if not.

    Returns:
        (h, w, 2): the second texture's share of the area when the pixel starts to change, and when it has changed.
    """
    ground = np.array([median(each) for each in cv2.split(np.vstack([first[::4, ::4], second[::4, ::4]]))], np.float32)
    soft = [periodic_blur(each, EDGE_SIGMA) for each in (first, second)]
    wish = periodic_blur(_length(soft[0] - ground) - _length(soft[1] - ground), SHAPE_SIGMA * period)
    noise = periodic_blur(np.random.default_rng(0).standard_normal(wish.shape, np.float32), SCATTER_SIGMA * period)
    wish *= (1 + flatness * (PRINT_SALIENCE - 1)) / (wish.std() + NOISE_CONTRAST)
    wish += SCATTER * noise / noise.std()
    wish -= periodic_blur(wish, EVEN_SIGMA * period)

    scale = SEAM_COST + flatness * (PRINT_SEAM_COST - SEAM_COST)
    costs = [cost * scale for cost in _seam_costs(*soft)]
    order = ranks(_denoise(wish, costs) + GROWTH * wish)
    square = np.ones((2 * SEAM_RADIUS + 1,) * 2, np.uint8)
    padded = np.pad(order, SEAM_RADIUS, "wrap")
    inner = np.s_[SEAM_RADIUS:-SEAM_RADIUS, SEAM_RADIUS:-SEAM_RADIUS]
    return periodic_blur(np.dstack([cv2.erode(padded, square)[inner], cv2.dilate(padded, square)[inner]]), EDGE_SIGMA)


def _log_folds(values: Image) -> Array:
    """Return the logarithm of the lightness of a periodic print's ground over its median, without the motifs."""
    grey = periodic_blur(luminance(values).clip(0) / np.maximum(values[..., 3], 1e-4), EDGE_SIGMA)
    operation = cv2.MORPH_CLOSE if median(grey[::4, ::4]) > grey.mean() else cv2.MORPH_OPEN
    reach = max(FOLD_WINDOW)
    ground = cv2.morphologyEx(np.pad(grey, reach, "wrap"), operation, np.ones(FOLD_WINDOW, np.uint8))
    folds = np.log(ground[reach:-reach, reach:-reach] + DARKEST)
    return periodic_blur((folds - float(median(folds[::4, ::4]))).clip(-MAX_FOLD, MAX_FOLD), EDGE_SIGMA)


def _length(colours: Image) -> Array:
    return np.sqrt(_dot(colours, colours))


def _dot(first: Image, second: Image) -> Array:
    return cv2.transform(first * second, np.ones((1, 4)))


def _seam_costs(first: Image, second: Image) -> list[Array]:
    """Return the cost of a seam below each pixel, and to its right: low where the two agree, or one has an edge.

    This is equation 5 of Kwatra et al., "Graphcut Textures".
    """
    difference, costs = _length(first - second) + NOISE_CONTRAST, []
    for axis in (0, 1):
        edge = np.maximum(*(_length(np.roll(each, -1, axis) - each) for each in (first, second))) + 1e-4
        cost = (difference + np.roll(difference, -1, axis) + DIFFERENCE_FLOOR * difference.mean()) / (
            edge + EDGE_FLOOR * edge.mean()
        )
        costs.append(cost / cost.mean())
    return costs


def _denoise(wish: Array, costs: list[Array]) -> Array:
    """Minimise the squared distance from `wish` plus the total variation weighted by `costs`, on a torus."""
    solution, ahead = wish.copy(), np.pad(wish, (0, 1), "wrap")
    flows = np.zeros((2, *ahead.shape), np.float32)
    step, dual_step = FIRST_STEP, 1 / (8 * FIRST_STEP)
    for _ in range(ITERATIONS):
        damping = (1 + ACCELERATION * step) ** -0.5
        _iterate(wish, *costs, np.array([dual_step, step / (1 + step), damping], np.float32), flows, solution, ahead)
        step, dual_step = step * damping, dual_step / damping
    return solution


@kernel
def _iterate(
    wish: Array, below: Array, beside: Array, steps: Array, flows: Array, solution: Array, ahead: Array
) -> None:
    """Take one primal-dual step. `ahead` repeats its first row and column after the last, and `flows` the reverse."""
    height, width = wish.shape
    dual_step, step, damping = steps[0], steps[1], steps[2]
    for y in range(height):
        for x in range(width):
            down = flows[0, y + 1, x + 1] + dual_step * (ahead[y + 1, x] - ahead[y, x])
            flows[0, y + 1, x + 1] = min(max(down, -below[y, x]), below[y, x])
        for x in range(width):
            across = flows[1, y + 1, x + 1] + dual_step * (ahead[y, x + 1] - ahead[y, x])
            flows[1, y + 1, x + 1] = min(max(across, -beside[y, x]), beside[y, x])
        flows[1, y + 1, 0] = flows[1, y + 1, width]
    for x in range(width):
        flows[0, 0, x + 1] = flows[0, height, x + 1]
    for y in range(height):
        for x in range(width):
            inflow = flows[0, y + 1, x + 1] - flows[0, y, x + 1] + flows[1, y + 1, x + 1] - flows[1, y + 1, x]
            change = step * (wish[y, x] + inflow - solution[y, x])
            solution[y, x] += change
            ahead[y, x] = solution[y, x] + damping * change
        ahead[y, width] = ahead[y, 0]
    for x in range(width):
        ahead[height, x] = ahead[0, x]


def measure_agreement(first: Image, second: Image) -> Array:
    """Return 1 where two textures show the same shapes, so that their average has no ghosts, and 0 where not."""
    halves = (resize(each, (len(each) // 2, each.shape[1] // 2)) for each in (first, second))
    a, b = (each - periodic_blur(each, 2 * AGREEMENT_SIGMA) for each in halves)
    both, own, other = (periodic_blur(_dot(*pair), AGREEMENT_SIGMA) for pair in ((a, b), (a, a), (b, b)))
    floor = FLAT_ENERGY * min(own.mean(), other.mean()) + NOISE_CONTRAST**2
    agreement = smoothstep((both + floor) / np.sqrt((own + floor) * (other + floor)), *AGREEMENT)
    return cv2.resize(agreement * (agreement.mean() > CHANCE_AGREEMENT), first.shape[1::-1])
