"""The dominant-texture mask (Lu, Dorsey and Rushmeier, "Dominant Texture and Diffusion Distance Manifolds")."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import bounded_shape, fill, grow, resize, weighted_resize
from ..progress import Progress, silent
from ..synthesis.light import uneven_light
from ..synthesis.repeats import Repeat, find_repeat
from .diffusion import DOMINANT, LEAST_SHARE, diffusion_graph, texel_types
from .hints import Hints
from .lines import foreign_lines
from .outline import enlarged_outline
from .recurrence import describe, strangeness
from .texels import Texels, patch_size, sample_texels
from .things import THIN, narrowed, proven, suspects, untrusted, unusual_areas, without_motifs

FINE_PIXELS, STUDY_PIXELS = 480 * 480, 220 * 220
ROUNDS = 3
SHARE, PLAID_SHARE = 0.45, 0.13  # of the regions, in which a place must have its like; a broad plaid's lines are in few
PLAID_LENIENCY = 1.35  # and where two of them cross, it may have none
PATCHY = 2.1  # textures come to 1.2 to 1.9, and pictures of several things to more
SMALLEST_JUDGED = 100  # in pixels a side: in less, places near by overlap, and so match too well
MARGIN = 0.009  # of the picture's side: takes a thing's fringe and contact shadow with it
NO_TEXTURE = ("There is no dominant texture: nothing covers 40% of this picture. "
              "Select or crop to the part that you want, paint it green, or paint red on what must go.")


class NoTextureError(TextureshopError):
    """No one texture covers enough of the picture."""

    def __init__(self, message: str = NO_TEXTURE) -> None:
        super().__init__(message)


@dataclass(frozen=True)
class Study:
    """A picture in evenly lit CIELAB at a bounded size, and the paper's verdict on its texels, if it has enough."""

    lab: Image
    inside: Mask
    features: list[Array]
    texels: Texels | None
    types: Array
    repeat: Repeat | None

    @property
    def plaid(self) -> Array | None:
        """The ways that the lines run, as columns, if the picture shows only a repeat or two of them."""
        return self.repeat.basis if self.repeat is not None and self.repeat.single else None


def study(swatch: Image, inside: Mask) -> Study:
    """Analyse the pixels of a linear picture that are `inside` a bool mask."""
    colours, weight = weighted_resize(swatch[..., :3], inside, bounded_shape(inside.shape, FINE_PIXELS))
    inside = weight >= weight.max() / 2
    colours = fill(colours, inside)
    repeat = find_repeat(colours, inside)
    colours = colours * np.exp(-uneven_light(colours, inside, None if repeat is None else repeat.basis))
    lab = cv2.cvtColor(colours.clip(0, 1), cv2.COLOR_LRGB2Lab)
    shape = bounded_shape(inside.shape, STUDY_PIXELS)
    small = resize(lab, shape)
    texels = sample_texels(small, resize(inside, shape) > 0.5, patch_size(small[..., 0]))
    types = np.zeros(0, int) if texels is None else texel_types(diffusion_graph(texels.vectors))
    return Study(lab, inside, describe(lab, inside, shape), texels, types, repeat)


def diffusion_mask(found: Study, shape: tuple[int, ...], hints: Hints) -> Mask:
    """Return the paper's own mask of what is foreign, with the hints' strokes laid over it."""
    if found.texels is None:
        return hints.obeyed(np.zeros(shape[:2], bool))
    if not (found.types == DOMINANT).any():
        raise NoTextureError
    return hints.obeyed(~found.texels.covered_by(found.types == DOMINANT, shape))


def foreign_mask(
    found: Study, shape: tuple[int, ...], hints: Hints, *, strictness: float = 0.5, progress: Progress = silent
) -> Mask:
    """Mark what is not the dominant texture, at `shape`."""
    if found.texels is None:  # too small to hold a texture and something else
        return hints.obeyed(np.zeros(shape[:2], bool))
    small = found.features[0].shape[:2]
    inside, lab, hinted = resize(found.inside, small) > 0, resize(found.lab, small), hints.at(small)
    leniency = 2 ** (1.4 * (0.5 - strictness)) * (1 if found.plaid is None else PLAID_LENIENCY)
    share, calm = SHARE if found.plaid is None else PLAID_SHARE, inside & ~hinted.reject
    first = strangeness(found.features, inside, calm, calm, hinted.keep, share)
    things = suspects(first.scores, found.texels.spread(found.types, small) != DOMINANT, inside)
    for done in range(ROUNDS):
        progress(done / ROUNDS, "Finding foreign things")
        trusted = inside & ~untrusted(things, inside) & ~hinted.reject
        calm = trusted & ~grow(things, 3) if done else trusted
        scored = strangeness(found.features, inside, trusted, calm, hinted.keep, share)
        things = unusual_areas(scored.scores, lab, inside, leniency)
        if done:
            things = proven(things, scored.scores, lab, inside, leniency, plaid=found.plaid is not None)
        if done and found.repeat is not None:
            things = without_motifs(things, inside)
        if not things.any():
            break
    patchy = inside.sum() > SMALLEST_JUDGED**2 and (first.patchiness + scored.patchiness) / 2 > PATCHY * leniency**0.5
    if not hinted.keep.any() and (patchy or things.sum() > (1 - LEAST_SHARE) * inside.sum()):
        raise NoTextureError
    fine = found.inside.shape
    bulk = resize(grow(grow(things, -THIN), THIN + 3), fine) > 0
    lines = foreign_lines(found.lab, found.inside & ~bulk, leniency, found.plaid)
    things = narrowed(things, resize(lines, small) > 0, scored.scores)
    foreign = lines | (resize(things | hinted.rejected_things(lab, inside & ~things), fine) > 0.4)
    foreign = hints.at(foreign.shape).spared(foreign)
    return hints.obeyed(enlarged_outline(foreign, MARGIN * found.inside.size**0.5, shape))
