"""Find Lattice: where a pattern repeats, and how regular it is (Liu, Lin and Hays, sections 3.1 and 3.4)."""

from typing import Any

import numpy as np

from ...errors import TextureshopError
from ...imaging.arrays import Box
from ...imaging.colour import to_srgb
from ...imaging.layers import Layer
from ...lattices.geometric_field import GeometricField
from ...lattices.lattice import Lattice
from ...lattices.overlay import draw_lattice, to_layer_pixels
from ...lattices.rectification import RectifiedTexture
from ...lattices.regularity import appearance_score, classify_texture, fit_regular_basis, geometric_score
from ...toolkit.job import Context, Result
from ..shared.canvas import layer_in_strips
from ..shared.garment import Garment, crop_garment
from ..shared.pattern import lattice_problem, read_doubt, read_field, read_folded, read_pattern
from . import LatticeInputs, LatticeOptions

SCORED_TILE_SIDE = 48  # in pixels, at most: enough to compare tiles' colours


def lattice(inputs: LatticeInputs, options: LatticeOptions, context: Context) -> Result:
    selected = crop_garment(inputs.photo, inputs.mask, context)
    garment, points, _ = read_pattern(inputs.photo, selected, inputs.lattice, True, context)
    problem, geometry = lattice_problem(points, inputs.lattice), None
    if context.preview:  # which shows whatever there is, so that the user can add to it
        found = {"note": problem}
    elif problem:
        raise TextureshopError(problem)
    else:
        geometry = read_field(garment, points, progress=context.between(0.35, 1))
        found = _regularity_scores(garment, points, geometry)
    doubt = None if problem else read_doubt(garment, points)
    notes = doubt.notes if doubt else ()
    folded = read_folded(garment, points) if geometry else None  # a preview shows the links that an edit changes
    curves = folded.trace_borders(garment.coverage.shape) if folded else None
    overlay = draw_lattice(points, garment.coverage.shape, geometry, doubt.region if doubt and notes else None, curves)
    layer = layer_in_strips(
        lambda strip: Layer("Lattice", strip, to_layer_pixels(overlay[strip.slices])), Box.of(overlay), context
    ).moved(garment.frame.x, garment.frame.y)
    return Result(
        layer,
        {"overlay": layer} if "overlay" in context.extras else {},
        found=found,
        notes=notes,
        lattice=points.moved(garment.frame.x, garment.frame.y),
    )


def _regularity_scores(garment: Garment, points: Lattice, geometry: GeometricField) -> dict[str, Any]:
    tiles = RectifiedTexture(garment.photo, geometry, np.zeros_like(geometry.confidence)).tiles(
        largest=SCORED_TILE_SIDE
    )
    (geometric, links), appearance = geometric_score(points), appearance_score(to_srgb(tiles))
    return {
        "regular": fit_regular_basis(points).T.round(3).tolist(),
        "G": round(geometric, 4),
        "links": links,
        "A": round(appearance, 4),
        "type": classify_texture(geometric, links, appearance),
    }
