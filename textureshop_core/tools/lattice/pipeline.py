"""Find Lattice: where a pattern repeats, and how regular it is (Liu, Lin and Hays, sections 3.1 and 3.4)."""

from typing import Any

import numpy as np

from ...imaging.colour import to_srgb
from ...imaging.layers import Layer
from ...lattices.geometric_field import GeometricField
from ...lattices.lattice import Lattice
from ...lattices.overlay import draw_lattice
from ...lattices.rectification import RectifiedTexture
from ...lattices.regularity import appearance_score, classify_texture, fit_regular_basis, geometric_score
from ...toolkit.job import Context, Result
from ..shared.garment import Garment, crop_garment
from ..shared.pattern import lattice_problem, read_geometry, read_lattice
from . import LatticeInputs, LatticeOptions

SCORED_TILE_SIDE = 48  # in pixels, at most: enough to compare tiles' colours


def lattice(inputs: LatticeInputs, options: LatticeOptions, context: Context) -> Result:
    garment = crop_garment(inputs.photo, inputs.mask, context)
    points = read_lattice(garment, inputs.lattice, progress=context.between(0, 0.5))
    if context.preview:  # which shows whatever there is, so that the user can add to it
        found = {"note": lattice_problem(points, inputs.lattice)}
    else:
        found = _regularity_scores(garment, points, read_geometry(garment, inputs.lattice, progress=context.progress))
    layer = Layer("Lattice", garment.frame, draw_lattice(points, garment.coverage.shape))
    return Result(
        layer,
        {"overlay": layer} if "overlay" in context.extras else {},
        found=found,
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
