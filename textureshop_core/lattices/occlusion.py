"""Segmenting the pattern from what hides it or lies beyond it (section 3.2).

Like Tsin et al., "Texture Replacement in Real Images", whose method the paper applies, this learns the pattern's
colours from its tiles, and takes what no change of light can explain for something else. GrabCut (Rother et al.) then
draws the outline.
"""

from typing import NamedTuple

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.colour import to_srgb
from ..imaging.components import Components
from ..imaging.resample import blur, dilate_mask, inpaint_pull_push, local_range, nearest_in_mask, resize, smoothstep
from .albedo import split_brightness
from .coverage import measure_tile_size, tile_labels
from .lattice import Lattice
from .perspective import TileSize
from .working_image import WorkingImage

WORKING_SIZE = 320  # the root of the selected area, in pixels
MIN_TILES = 8  # fewer do not show which colours are the pattern's

# The pattern's hues, in bins of chromaticity.
HUE_BINS, HUE_RANGE = 48, 0.72
HUE_TOLERANCE = 1  # in bins: shadows and gloss shift a hue this far
COMMON = 0.2  # of the tiles: a hue in this many is the pattern's own
DARK = np.log(0.012)  # in log brightness: a darker pixel has no hue to speak of
DARKER, LIGHTER = 2.0, 0.4  # in log brightness: how far shade and light may go beyond the tiles' own range
FOREIGN_SIGMA, MIN_FOREIGN_SHARE = 0.2, 0.85  # a window in tiles, and how much of it must have another hue

# A backdrop may have one of the pattern's colours, but it is blank over a whole tile.
BLANK_SIGMA = 0.35  # in tiles
MAX_BLANK_CONTRAST = 0.3  # of that in the fainter tiles
FAINT_QUANTILE = 0.1
MIN_CONTRAST_SIGMA = 2.5  # in pixels

MIN_AREA = 0.004  # of the selection: anything smaller is a label or a stain, and is covered
MIN_BLANK_AREA = 0.015
SURE_DEPTH = 0.5  # in tiles: this far inside the lattice's rim, what is not foreign is surely the pattern
CLOSING = 0.8  # in tiles: the radius of the notches in the outline that are filled
EDGE_RADIUS, EDGE_CONTRAST = 2, 0.4  # in pixels, and in log colour: what counts as an edge beside the outline
MIN_CLEAR_SHARE = 0.75  # of a part's outline that must be one, or of its area that must be foreign
CUT_ROUNDS = 2
FINE_SIZE, RIM = (
    900,
    3,
)  # the size at which a selected pattern's own colours are taken back from a rim of so many pixels
SAME_COLOUR = 0.2  # a distance between the roots of linear RGB
OUTLINE_SIGMA, OUTLINE_RAMP = 1.0, (0.35, 0.65)  # smooths the cut's stairs: in pixels, and the levels of its soft edge


def segment_pattern(photo: Image, coverage: Mask, lattice: Lattice, *, with_backdrop: bool) -> Mask | None:
    """Find which of the selected pixels show the pattern.

    Args:
        photo: Linear RGB or RGBA (H, W, 3 or 4).
        coverage: The selection (H, W), from 0 to 1.
        lattice: In the photo's pixels.
        with_backdrop: Whether what is blank, or far lighter or darker, is left out as well as what has another hue.

    Returns:
        The pattern's share of each pixel (H, W), or None if nothing hides it.
    """
    image = WorkingImage.of(photo, coverage, WORKING_SIZE)
    inside, lattice = image.inside, lattice.scaled(1 / image.zoom)
    labels = tile_labels(lattice, inside.shape) * inside
    if len(np.unique(labels)) <= MIN_TILES:
        return None
    size, tiled = measure_tile_size(lattice, inside.shape), labels > 0
    palette, observed = _Palette.of(image, labels), split_brightness(image.colours)
    foreign = palette.lacks_hue(observed)
    if with_backdrop:
        foreign |= palette.lacks_brightness(observed)
    seeds = _large_parts(inside & (size.blur(foreign, FOREIGN_SIGMA) > MIN_FOREIGN_SHARE), MIN_AREA * inside.sum())
    if with_backdrop:
        blank = inside & _is_blank(image, tiled, size) & ~tiled
        seeds |= _large_parts(blank, MIN_BLANK_AREA * inside.sum())
    near_seeds = dilate_mask(seeds, size.median)
    sure = dilate_mask(tiled, -SURE_DEPTH * size.median) & ~(foreign & near_seeds) & ~seeds
    if not seeds.any() or not sure.any():
        return None
    hidden = _cut_out(image, seeds, sure, likely=tiled & ~foreign, unlikely=foreign & ~tiled)
    # The cut takes those parts of the outermost tiles that have the backdrop's colour, and leaves the rest as teeth.
    closed = dilate_mask(dilate_mask(inside & ~hidden, CLOSING * size.median), -CLOSING * size.median)
    hidden &= foreign | seeds | ~closed
    hidden = _outlined_parts(hidden, foreign, image)
    if not hidden.any():
        return None
    hidden = hidden[nearest_in_mask(inside)]
    if not with_backdrop:
        hidden = _without_pattern_at_rim(hidden, palette, WorkingImage.of(photo, coverage, FINE_SIZE))
    return 1 - smoothstep(resize(blur(hidden, OUTLINE_SIGMA), coverage.shape), *OUTLINE_RAMP)


class _Palette(NamedTuple):
    """The colours that the tiles have: a bool table of `hues`, and the range of their log brightness.

    Its methods take (H, W, 3) as `split_brightness` gives them.
    """

    hues: Mask
    darkest: float
    lightest: float

    @classmethod
    def of(cls, image: WorkingImage, labels: Array) -> "_Palette":
        observed, owners = split_brightness(image.colours)[labels > 0], labels[labels > 0].astype(np.intp)
        pairs = np.unique(owners * HUE_BINS**2 + _hue_bins(observed))
        tiles_with_hue = np.bincount(pairs % HUE_BINS**2, minlength=HUE_BINS**2).reshape(HUE_BINS, HUE_BINS)
        bounds = []
        for sign in (-1, 1):
            extremes = np.full(labels.max() + 1, -np.inf)
            np.maximum.at(extremes, owners, sign * observed[:, 0])
            bounds.append(sign * np.quantile(extremes[np.isfinite(extremes)], 1 - COMMON))
        return cls(dilate_mask(tiles_with_hue >= COMMON * len(np.unique(owners)), HUE_TOLERANCE + 0.5), *bounds)

    def lacks_hue(self, observed: Image) -> Mask:
        """Return where the chromaticity is one that few tiles have."""
        return ~self.hues.ravel()[_hue_bins(observed)] & (observed[..., 0] > DARK)

    def lacks_brightness(self, observed: Image) -> Mask:
        """Return what is lighter than nearly every tile's lightest part, or far darker than its darkest."""
        return (observed[..., 0] < self.darkest - DARKER) | (observed[..., 0] > self.lightest + LIGHTER)


def _hue_bins(observed: Array) -> Array:
    cells = ((observed[..., 1:] / HUE_RANGE + 1) * (HUE_BINS / 2)).clip(0, HUE_BINS - 1).astype(np.intp)
    return cells[..., 0] * HUE_BINS + cells[..., 1]


def _without_pattern_at_rim(hidden: Mask, palette: _Palette, fine: WorkingImage) -> Mask:
    """Return a bool mask on a finer image, redrawn by colour along its rim, where a cut leaves scraps of a print."""
    core, near = (resize(dilate_mask(hidden, radius), fine.inside.shape) > 0.5 for radius in (-2 * RIM, RIM))
    observed, colours = split_brightness(fine.colours), np.sqrt(fine.colours)
    foreign = near & (palette.lacks_hue(observed) | palette.lacks_brightness(observed))
    core |= dilate_mask(foreign, -RIM)  # a dark thread takes on the hue of its neighbour
    if not core.any():
        return near & foreign
    is_alike = np.linalg.norm(colours - inpaint_pull_push(colours, core), axis=2) < SAME_COLOUR
    return core | (foreign & is_alike)


def _is_blank(image: WorkingImage, tiled: Mask, size: TileSize) -> Mask:
    """Return where there is far less contrast than in any tile."""
    tiles = max(BLANK_SIGMA, MIN_CONTRAST_SIGMA / size.median)
    detail = image.features - size.blur(image.features, tiles / 2)
    contrast = np.sqrt(size.blur((detail**2).sum(2), tiles))
    return contrast < MAX_BLANK_CONTRAST * np.quantile(contrast[tiled], FAINT_QUANTILE)


def _large_parts(region: Mask, area: float) -> Mask:
    parts = Components(region, region)
    return (parts.total(region) > area)[parts.labels]


def _outlined_parts(hidden: Mask, foreign: Mask, image: WorkingImage) -> Mask:
    """Return the parts that differ in colour or end at an edge. Any other outline is the cut's guess, and ragged."""
    parts = Components(hidden, image.inside)
    on_edge = local_range(image.features, EDGE_RADIUS).max(2) > EDGE_CONTRAST
    is_clear = np.maximum(parts.mean(parts.outline, on_edge), parts.mean(hidden, foreign)) > MIN_CLEAR_SHARE
    return hidden & is_clear[parts.labels]


def _cut_out(image: WorkingImage, seeds: Mask, sure: Mask, likely: Mask, unlikely: Mask) -> Mask:
    """Return what is joined to the `seeds`, and looks more like them than like the `sure` and `likely` pattern."""
    states = np.where(unlikely, cv2.GC_PR_BGD, cv2.GC_PR_FGD).astype(np.uint8)
    states[sure], states[seeds] = cv2.GC_FGD, cv2.GC_BGD
    picture = np.rint(255 * to_srgb(image.colours.clip(0, 1))).astype(np.uint8)
    cv2.setRNGSeed(0)  # of this thread, for GrabCut's k-means
    cv2.grabCut(picture, states, (0, 0, 0, 0), np.zeros((1, 65)), np.zeros((1, 65)), CUT_ROUNDS, cv2.GC_INIT_WITH_MASK)
    parts = Components(np.isin(states, (cv2.GC_BGD, cv2.GC_PR_BGD)) & image.inside, image.inside)
    hidden = (parts.total(seeds) > 0)[parts.labels] & parts.region
    rest = Components(image.inside & ~hidden, image.inside)
    return hidden | (rest.region & (rest.total(likely) == 0)[rest.labels])  # islands in it that have no tile
