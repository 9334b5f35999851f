"""Taking the old garment's colour out of the light that it casts on skin, hair and backdrop.

Light adds, so a lit pixel's chromaticity lies between its own and the garment's. Its own is read farther from the
garment, and spread toward it without crossing edges, as in Levin, Lischinski and Weiss, "Colorization using
Optimization".
"""

import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Box, Image, Mask, working_box
from ..imaging.colour import luminance, to_linear
from ..imaging.poisson import PoissonSolver
from ..imaging.resample import inpaint_pull_push, resize, scaled_shape, smoothstep, weighted_resize
from .background import Background
from .enlarging import map_pixels
from .refinement import RefinedEdges
from .study import Study, dot, length

CAST_REACH = 0.11  # of the garment's size: how far its light is looked for
# The share of a pixel's light that may come off the garment. More also takes the pale sheen of skin for a cast.
CONTACT_BOUNCE = 0.6  # where they touch
CONTACT_REACH = 0.15  # in the cast's reaches: how fast that falls off
OPEN_BOUNCE = 0.07  # farther out
RESTORED = 0.5  # the power of the lost brightness that is given back; all of it would make skin glow
FAINTEST_BOUNCE = (0.004, 0.02)  # shares below these are noise, and are left alone
COLOURFUL = (0.1, 0.22)  # distance of the garment's chromaticity from grey: from no cast to one that shows
APART = (0.12, 0.3)  # its distance from a surface's own: a nearer one's shading would be taken for a cast
ASTRAY = (0.5, 1.0)  # a change of chromaticity across the cast's direction, over that along it, that is no cast
PALE = (0.1, 0.3)  # luminance: from hair and shadows, which a cast may have turned grey, to things that are grey
PAST_GREY = 0.2  # how far past grey the former may be taken, in chromaticity
EDGE_STEP = 2.5  # the colour difference between neighbours at which another surface begins
HOLD = 0.3  # how firmly a pixel at the cast's full reach keeps its own colour
LOOSE_HOLD = 2e-4  # and any pixel: a small thing beside the garment is not given its neighbour's colour
BLACK = 0.002  # linear light added to each channel, so that noise in the dark has no hue
COARSER = 0.5  # the solver's grid, against the study's


def without_spill(photo: Image, edges: RefinedEdges) -> Background:
    """Return the background of `edges`, with the garment's light taken out of it and out of the pixels around."""
    study, outline = edges.study, edges.outline
    if study is None or outline is None:
        return edges.background
    dye = chromaticity(np.median(to_linear(study.colours[outline.depth > 0][::7]), 0))
    strength = float(smoothstep(length(dye - 1 / 3), *COLOURFUL))
    if strength == 0:
        return edges.background
    distance = -outline.depth / (CAST_REACH * study.size)
    limit = (OPEN_BOUNCE + CONTACT_BOUNCE * np.exp(-distance.clip(0) / CONTACT_REACH)) * (
        1 - smoothstep(distance, 0, 1)
    )
    limit *= strength * outline.trust * _room(edges.coverage, study)
    fields = np.dstack([_own_chromaticity(study, distance, outline.depth < -1), limit])
    region = (limit > 0) & (outline.depth < 0)
    region[
        tuple(
            index * small // large
            for index, small, large in zip(edges.background.index, region.shape, photo.shape, strict=False)
        )
    ] = True

    def unlight(box: Box, at: tuple[Array, ...], values: Array) -> Background:
        mixed = edges.background.cropped(box)
        colours, is_mixed = photo[box.slices][..., :3].copy(), np.zeros((box.height, box.width), bool)
        colours[mixed.index], is_mixed[mixed.index] = mixed.colour, True
        bounce, coverage = np.zeros(is_mixed.shape, np.float32), edges.coverage[box.slices][at]
        lit = np.where(is_mixed[at], coverage < 1, coverage == 0)
        colours[at], bounce[at] = _unlit(colours[at], values[:, :3], dye, values[:, 3] * lit)
        kept = np.nonzero(is_mixed | (bounce > 0))
        return Background.at(kept, colours[kept], bounce[kept]).moved(box.x, box.y)

    return Background.joined(map_pixels(unlight, region, fields, photo))


def chromaticity(colours: Array) -> Array:
    """Return linear colours (..., 3) scaled to a sum of 1."""
    lifted = colours.clip(0) + np.float32(BLACK)
    return lifted / (lifted[..., :1] + lifted[..., 1:2] + lifted[..., 2:])


def _room(coverage: Mask, study: Study) -> Mask:
    """Fall to 0 toward the sides of all that may be changed, so that a cast that goes on past them shows no step."""
    shape, bounds, frame = study.rough.shape, Box.around(coverage), working_box(coverage)
    sides = []
    for axis in (1, 0):
        place = (np.arange(shape[1 - axis]) + 0.5) * coverage.shape[1 - axis] / shape[1 - axis]
        first, last, start, end = (box[axis] + share * box[axis + 2] for box in (bounds, frame) for share in (0, 1))
        sides.append(np.interp(place, (start - 0.5, first, last, end + 0.5), (0, 1, 1, 0)))
    return np.outer(*sides).astype(np.float32)


def _own_chromaticity(study: Study, distance: Array, outside: Mask) -> Array:
    """Return (h, w, 3): each surface's chromaticity away from the garment. `distance` is in the cast's reaches."""
    shape = scaled_shape(outside.shape, COARSER)
    (features, weight), (seen, _) = (
        weighted_resize(values, outside & study.visible, shape)
        for values in (study.features, chromaticity(to_linear(study.colours)))
    )
    known, far = weight > 0.4, resize(distance, shape).clip(0, 1)
    links = [
        (known[a] & known[b]) / (1 + (length(features[a] - features[b]) / EDGE_STEP) ** 2) ** 2 for a, b in GRID_EDGES
    ]
    hold = far**6
    for side in (np.s_[0], np.s_[-1], np.s_[:, 0], np.s_[:, -1]):  # nothing farther can be seen
        hold[side] = far[side] ** 2
    solver = PoissonSolver(links[0], links[1], HOLD * hold + LOOSE_HOLD)
    red, green = (1 / 3 + solver.solve(0, 0, seen[..., k] - 1 / 3, tolerance=1e-3) for k in (0, 1))
    return resize(inpaint_pull_push(np.dstack([red, green, 1 - red - green]), known), outside.shape)


def _unlit(colours: Array, own: Array, dye: Array, limit: Array) -> tuple[Array, Array]:
    """Return linear colours (N, 3) without the light of the `dye`, and that light's share (N,)."""
    seen, toward = chromaticity(colours), dye - own
    apart = length(toward).clip(1e-3)
    share = (dot(seen - own, toward) / apart**2).clip(0, 1)
    astray = length(seen - own - share[:, None] * toward) / (share * apart + 1e-3)
    share = np.minimum(share, limit) * smoothstep(apart, *APART) * (1 - smoothstep(astray, *ASTRAY))
    # A pale thing between warm ones may be given their colour as its own, so it is taken no farther than grey.
    hue = (dye - 1 / 3) / length(dye - 1 / 3)
    tint, slack = (seen - 1 / 3) @ hue, PAST_GREY * (1 - smoothstep(luminance(colours), *PALE))
    share = np.minimum(share, (np.maximum(tint, -tint / 2) + slack) / (toward @ hue).clip(1e-3))
    share *= smoothstep(share, *FAINTEST_BOUNCE)
    gain = (seen - share[:, None] * toward).clip(1e-3) / seen
    lifted = colours.clip(0) + np.float32(BLACK)
    gain /= gain.max(1, keepdims=True, initial=1)
    gain *= (luminance(lifted) / luminance(lifted * gain))[:, None] ** RESTORED
    return colours + lifted * (gain - 1), share
