"""The dominant-texture mask: the paper's pipeline (section 5), and a refinement of it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import blur, bounded_shape, dilate_mask, inpaint_pull_push, resize, weighted_resize
from ..imaging.threads import run_in_background
from ..progress import Progress, no_progress
from ..synthesis.ground import Ground, find_ground
from ..synthesis.illumination import estimate_illumination, remove_illumination
from ..synthesis.lattice import find_swatch_lattice
from ..synthesis.matching import perceptual_colours
from ..synthesis.rectification import SwatchLattice
from .anomaly import Anomaly, extract_features, score_anomaly
from .diffusion import DOMINANT, MIN_DOMINANT_SHARE, build_diffusion_graph, classify_texels
from .distances import to_lab
from .folds import find_folds
from .hints import Hints
from .interruptions import YarnCloth, find_interruptions
from .lines import BRIDGED_GAP, find_outlier_lines
from .lookalikes import find_contact_shadows, find_lookalikes
from .motifs import drop_print, drop_scattered_motifs
from .objects import (
    CLEARANCE,
    LINE_RADIUS,
    confirm_objects,
    drop_motifs,
    find_objects,
    find_suspects,
    trim_lines,
    untrusted_area,
)
from .roughness import find_creases, find_tears
from .segmentation import upsample_mask
from .texels import Texels, estimate_patch_size, sample_texels
from .threads import complete_threads

FINE_PIXELS = 480 * 480  # the size at which lines and the outline are found
COARSE_PIXELS = 220 * 220  # and texels and objects: larger finds smaller ones, and is slower
ROUNDS = 3  # of scoring again without the objects found so far
SETTLED_SHARE = 0.05  # of their area: once a round changes them less, the search ends
STRICTNESS_OCTAVES = 1.4  # the range of the thresholds, over the range of the strictness
MATCH_SHARE = 0.45  # of the regions, in which a position needs a match
PLAID_MATCH_SHARE = 0.13  # a broad plaid's lines pass through few regions
PLAID_LENIENCY = 1.35  # and where two of them cross, there may be no match at all
TRUSTED_CEILING = 2.5  # where the yarns allow no more of an anomaly than this, matches may be sought
MAX_PATCHINESS = 2.1  # textures come to 1.2 to 1.9, and images of several things to more
MIN_PATCHY_SIDE = 100  # in pixels: in a smaller image, near windows overlap and so match too well
OBJECT_COVERAGE = 0.4  # of a fine pixel: a little under half, so that thin objects survive enlarging
MARGIN = 0.009  # of the image's side: takes an object's fringe and contact shadow with it
WELL_EXPLAINED = 0.72  # of the contrast: yarns that explain less guide a refill only roughly
FOLD_CLEARANCE = 8  # in coarse pixels: a line so near to a fold is its edge
LOOKALIKE_SIGMA, LOOKALIKE_RATIO = 12.0, 0.1  # with only a blur for the cloth, a button's twin must be very like it
GAMMA = 2.2  # from a factor on sRGB values to one on linear light
NO_TEXTURE = (
    "There is no dominant texture: nothing covers 40% of this picture. "
    "Select or crop to the part that you want, paint it green, or paint red on what must go."
)


class NoTextureError(TextureshopError):
    """No one texture covers enough of the picture."""

    def __init__(self, message: str = NO_TEXTURE) -> None:
        super().__init__(message)


class Findings(NamedTuple):
    """Bool masks (H, W) of the `outliers`, and of the `folds` and plackets, which are odd but cannot be patched."""

    outliers: Mask
    folds: Mask


@dataclass(frozen=True)
class TextureAnalysis:
    """What is known of a swatch before any option or hint applies.

    Attributes:
        lab: The swatch in evenly lit CIELAB (H, W, 3), reduced to at most FINE_PIXELS.
        inside: Its usable pixels, bool (H, W).
        features: For `score_anomaly`, on a grid of at most COARSE_PIXELS.
        texels: None if the swatch is too small to hold enough.
        repeat: The swatch's repeat in the pixels of `lab`, if it has one and no yarns.
        cloth: Its yarns, if it is of stripes or checks.
        colours: The swatch in evenly lit linear RGB, on the features' grid.
    """

    lab: Image
    inside: Mask
    features: list[Array]
    texels: Texels | None
    repeat: SwatchLattice | None
    cloth: YarnCloth | None
    colours: Image

    @cached_property
    def ground(self) -> Ground | None:
        """Its plain ground, if it is a print."""
        found = find_ground(self.colours, resize(self.inside, self.colours.shape) > 0.5)
        return found if found is not None and found.is_print else None

    @cached_property
    def types(self) -> Array:
        """Each texel's type (N,), as `classify_texels` gives it. The search on yarns does without."""
        return np.zeros(0, int) if self.texels is None else classify_texels(build_diffusion_graph(self.texels.vectors))

    @property
    def plaid(self) -> Array | None:
        """The directions of a plaid's lines, as columns, if the swatch shows only a repeat or two of it."""
        return self.repeat.basis if self.repeat is not None and self.repeat.single else None

    def estimate_light(self, swatch: Image, texture: Mask) -> Array:
        """Return the log of the uneven light (h, w, 3), at a small size, on the bool mask `texture` of the swatch."""
        return _estimate_light(swatch, texture, self.repeat, self.cloth, self.inside.shape)


def _estimate_light(
    swatch: Image, texture: Mask, repeat: SwatchLattice | None, cloth: YarnCloth | None, fine: tuple[int, ...]
) -> Array:
    """Use the yarns or the repeat, which is in pixels of the shape `fine`, so as not to take broad checks for light."""
    if cloth is None:
        return estimate_illumination(swatch, texture, None if repeat is None else repeat.basis * len(swatch) / fine[0])
    light = cloth.yarns.light**GAMMA
    return estimate_illumination(light, resize(texture, light.shape))


def analyse_texture(swatch: Image, inside: Mask) -> TextureAnalysis:
    """Cut a swatch into texels, and extract the features that the refined mask needs.

    Section 5, steps 1 to 6, of Lu, Dorsey and Rushmeier, "Dominant Texture and Diffusion Distance Manifolds". Unlike
    the paper, it first evens out the light, and compares colours in CIELAB.

    Args:
        swatch: Linear RGB or RGBA (H, W, 3 or 4).
        inside: The bool mask (H, W) of the pixels to analyse.

    Returns:
        The analysis, from which either mask can be made.
    """
    colours, weight = weighted_resize(swatch[..., :3], inside, bounded_shape(inside.shape, FINE_PIXELS))
    inside = weight >= weight.max() / 2
    colours = inpaint_pull_push(colours, inside)
    lattice = run_in_background(find_swatch_lattice, colours, inside)
    cloth = YarnCloth.of(perceptual_colours(colours), inside)
    repeat = lattice.result() if cloth is None else None
    colours = remove_illumination(colours, _estimate_light(colours, inside, repeat, cloth, inside.shape))
    lab = to_lab(colours)
    shape = bounded_shape(inside.shape, COARSE_PIXELS)
    small = resize(lab, shape)
    texels = sample_texels(small, resize(inside, shape) > 0.5, estimate_patch_size(small[..., 0]))
    return TextureAnalysis(
        lab, inside, extract_features(lab, inside, shape), texels, repeat, cloth, resize(colours, shape)
    )


def find_outliers_by_diffusion(analysis: TextureAnalysis, shape: tuple[int, ...], hints: Hints) -> Mask:
    """Return the paper's outliers (step 7) as a bool mask of `shape`, overridden by `hints` of that size.

    Raises:
        NoTextureError: No group of texels is dominant.
    """
    if analysis.texels is None:
        return hints.enforce(np.zeros(shape[:2], bool))
    if not (analysis.types == DOMINANT).any():
        raise NoTextureError
    return hints.enforce(~analysis.texels.coverage_mask(analysis.types == DOMINANT, shape))


def find_outliers(
    analysis: TextureAnalysis,
    shape: tuple[int, ...],
    hints: Hints,
    *,
    strictness: float = 0.5,
    progress: Progress = no_progress,
) -> Findings:
    """Mark what is not the dominant texture, with outlines that follow the objects.

    This goes beyond the paper, whose texel types serve only as a first guess.

    Args:
        analysis: The swatch's analysis.
        shape: The swatch's height and width.
        hints: The user's strokes, at that size.
        strictness: From 0 to 1. Higher marks more.
        progress: Reports progress, and can cancel.

    Returns:
        Masks of `shape`.

    Raises:
        NoTextureError: No texture covers 40% of the swatch, and no stroke says what to keep.
    """
    if analysis.texels is None:  # too small to hold a texture and something else
        return Findings(hints.enforce(np.zeros(shape[:2], bool)), np.zeros(shape[:2], bool))
    fine, coarse = analysis.inside.shape, analysis.features[0].shape[:2]
    inside, lab = resize(analysis.inside, coarse) > 0, resize(analysis.lab, coarse)
    coarse_hints = hints.resized(coarse)
    cloth, plain_leniency = analysis.cloth, 2 ** (STRICTNESS_OCTAVES * (0.5 - strictness))
    leniency = plain_leniency * (1 if analysis.plaid is None else PLAID_LENIENCY)

    objects, anomaly = _ObjectSearch(analysis, lab, inside, coarse_hints, leniency).run(analysis.texels, progress)

    thick = resize(dilate_mask(dilate_mask(objects, -LINE_RADIUS), LINE_RADIUS + CLEARANCE), fine) > 0
    if cloth is None:
        lines = find_outlier_lines(analysis.lab, analysis.inside & ~thick, leniency, analysis.plaid)
    else:
        lines = find_outlier_lines(
            cloth.residual, analysis.inside & ~thick, leniency * PLAID_LENIENCY, cloth.directions
        )
    objects = trim_lines(objects, resize(lines, coarse) > 0, anomaly.scores)
    if cloth is not None:
        objects = resize(find_interruptions(cloth, objects, plain_leniency), coarse) > OBJECT_COVERAGE
    sound = inside & ~dilate_mask(objects | (resize(lines, coarse) > 0) | coarse_hints.reject, CLEARANCE)
    if cloth is None:
        objects = objects | find_tears(lab, sound, plain_leniency)
    things = drop_scattered_motifs(objects, lab, inside, regular=cloth is not None or analysis.repeat is not None)
    if cloth is None and (things.any() or lines.any()) and analysis.ground is not None:
        things = drop_print(things, lab, inside, analysis.ground)
        if (strands := resize(lines, coarse) > 0).any():
            lines &= resize(drop_print(dilate_mask(strands, 1), lab, inside, analysis.ground, lines=True), fine) > 0
    may_be_plain = cloth is None and np.array_equal(things, objects)  # a print is no plain cloth
    if cloth is None:
        score = np.max(anomaly.scores, 0).astype(np.float32) / leniency
        things = things | (inside & find_lookalikes(things, lab, blur(lab, LOOKALIKE_SIGMA), score, LOOKALIKE_RATIO))
    if may_be_plain and (creases := find_creases(lab, sound, inside, plain_leniency)).any():
        things, folds = things | creases, np.zeros_like(things)
    else:
        things, lines, folds = _split_off_folds(things, lines, lab, inside, cloth, plain_leniency)
    if cloth is not None:
        found = (resize(things, cloth.inside.shape) > OBJECT_COVERAGE) | (resize(lines, cloth.inside.shape) > 0)
        lines |= resize(complete_threads(found, cloth), fine) > OBJECT_COVERAGE
    if cloth is None or cloth.yarns.explained < WELL_EXPLAINED:  # on clear yarns, a shadow is found as a misfit
        things |= inside & find_contact_shadows(things)
    things |= coarse_hints.spread_rejections(lab, inside & ~things)

    def enlarged(mask: Mask) -> Mask:
        return upsample_mask(hints.resized(fine).spare_kept(mask), MARGIN * analysis.inside.size**0.5, shape)

    return Findings(
        hints.enforce(enlarged(lines | (resize(things, fine) > OBJECT_COVERAGE))),
        enlarged(resize(folds, fine) > OBJECT_COVERAGE) if folds.any() else np.zeros(shape[:2], bool),
    )


def _split_off_folds(
    things: Mask, lines: Mask, lab: Image, inside: Mask, cloth: YarnCloth | None, leniency: float
) -> tuple[Mask, Mask, Mask]:
    """Return the things and the lines that are no folds, and the folds. Only the lines are on the fine grid."""
    cautious = cloth is None or cloth.yarns.explained < WELL_EXPLAINED
    folds = find_folds(things, lab, inside, leniency, cautious=cautious)
    strands = inside & ~things & dilate_mask(resize(lines, things.shape) > 0, BRIDGED_GAP)
    folds |= find_folds(strands, lab, inside & ~things, leniency, cautious=False)
    return things & ~folds, lines & (resize(dilate_mask(folds, FOLD_CLEARANCE), lines.shape) == 0), folds


@dataclass(frozen=True)
class _ObjectSearch:
    """The search for outlier objects. `lab`, `inside` and `hints` are on the features' grid."""

    analysis: TextureAnalysis
    lab: Image
    inside: Mask
    hints: Hints
    leniency: float

    def run(self, texels: Texels, progress: Progress) -> tuple[Mask, Anomaly]:
        """Alternate scoring and segmenting, so that a large object cannot serve as its own match."""
        lab, inside, leniency = self.lab, self.inside, self.leniency
        allowed, is_plaid = inside & ~self.hints.reject, self.analysis.plaid is not None
        if self.analysis.cloth is not None:
            return self._run_on_yarns(resize(self.analysis.cloth.anomaly_ceiling, inside.shape), allowed)
        types = run_in_background(lambda: self.analysis.types)
        first = self._score(allowed, allowed)
        objects = find_suspects(first.scores, texels.spread(types.result(), inside.shape) != DOMINANT, inside)
        for done in range(ROUNDS):
            progress(done / ROUNDS, "Finding foreign things")
            trusted = allowed & ~untrusted_area(objects, inside)
            anomaly = self._score(trusted, trusted & ~dilate_mask(objects, CLEARANCE) if done else trusted)
            earlier, objects = objects, find_objects(anomaly.scores, lab, inside, leniency)
            if done:
                objects = confirm_objects(objects, anomaly.scores, lab, inside, leniency, plaid=is_plaid)
            if done and self.analysis.repeat is not None:
                objects = drop_motifs(objects, inside)
            if not objects.any() or (done and (objects ^ earlier).sum() < SETTLED_SHARE * objects.sum()):
                break
        patchiness = (first.patchiness + anomaly.patchiness) / 2
        is_patchy = inside.sum() > MIN_PATCHY_SIDE**2 and patchiness > MAX_PATCHINESS * leniency**0.5
        if not self.hints.keep.any() and (is_patchy or objects.sum() > (1 - MIN_DOMINANT_SHARE) * inside.sum()):
            raise NoTextureError
        return objects, anomaly

    def _run_on_yarns(self, ceiling: Array, allowed: Mask) -> tuple[Mask, Anomaly]:
        """Score once: the yarns already tell what is cloth. No score exceeds the `ceiling` (h, w) that they set."""
        trusted = allowed & (ceiling < TRUSTED_CEILING)
        anomaly = self._score(trusted, trusted)
        anomaly = replace(anomaly, scores=[np.minimum(score, ceiling) for score in anomaly.scores])
        objects = find_objects(anomaly.scores, self.lab, self.inside, self.leniency)
        return confirm_objects(objects, anomaly.scores, self.lab, self.inside, self.leniency, plaid=True), anomaly

    def _score(self, trusted: Mask, baseline: Mask) -> Anomaly:
        share = MATCH_SHARE if self.analysis.plaid is None else PLAID_MATCH_SHARE
        return score_anomaly(
            self.analysis.features, self.inside, trusted=trusted, baseline=baseline, kept=self.hints.keep, share=share
        )
