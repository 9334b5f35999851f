"""The `lattice` tool."""

from typing import Any

import numpy as np

from ..imaging.colour import to_srgb
from ..imaging.layers import Layer
from ..lattices.geometry import Geometry
from ..lattices.lattice import Lattice
from ..lattices.overlay import draw_lattice
from ..lattices.regular import appearance_score, geometric_score, nearest_regular, texture_type
from ..lattices.straightening import Straightened
from ..progress import portion
from .garment import Garment, garment_of
from .job import Job, Result
from .patterned import geometry_of, marked_lattice, shortfall


def lattice(job: Job) -> Result:
    garment = garment_of(job)
    found = marked_lattice(job, garment, portion(job.progress, 0, 0.5))
    # A preview shows whatever there is, so that the user can add to it.
    notes = (
        {"note": shortfall(job, found)}
        if job.preview
        else _scores(garment, found, geometry_of(job, garment, job.progress))
    )
    layer = Layer("Lattice", garment.frame, draw_lattice(found, garment.coverage.shape))
    return Result(layer, {"overlay": layer} if "overlay" in job.extras else {}, found=notes,
                  lattice=found.moved(garment.frame.x, garment.frame.y))


def _scores(garment: Garment, found: Lattice, geometry: Geometry) -> dict[str, Any]:
    tiles = Straightened(garment.photo, geometry, np.zeros_like(geometry.confidence)).tiles(largest=48)
    (geometric, links), appearance = geometric_score(found), appearance_score(to_srgb(tiles))
    return {"regular": nearest_regular(found).T.round(3).tolist(), "G": round(geometric, 4), "links": links,
            "A": round(appearance, 4), "type": texture_type(geometric, links, appearance)}
