"""A patterned photo's lattice and fields, stage by stage, as the tools share them."""

from dataclasses import replace

from ..errors import TextureshopError
from ..imaging.arrays import Array
from ..lattices.detection import find_lattice
from ..lattices.document import Marks
from ..lattices.geometry import Geometry, find_geometry
from ..lattices.lattice import Lattice, regular_lattice
from ..lattices.lighting import Lighting, find_lighting
from ..lattices.straightening import Straightened
from ..progress import Progress, portion
from ..surface.guide import marked_region
from .garment import Garment
from .job import Job

NO_REPEAT = ("No repeating pattern was found. For plain cloth use Retexture. If there is a pattern, select only that, "
             "or give three of its points as the lattice: one, and its two nearest repeats.")
TOO_FEW = "A lattice needs three points that are not in one line: one on the pattern, and its two nearest repeats."


def marked_lattice(job: Job, garment: Garment, progress: Progress) -> Lattice:
    """Return the lattice that was given, completed, or else found. It may be too small to use."""
    marks: Marks | None = job.inputs.get("lattice")

    def made() -> Lattice:
        progress(0.0, "Finding the lattice")
        if marks is None:
            return _found(garment, None, progress) or Lattice.empty()
        lattice = marks.lattice.with_points(marks.loose)
        if len(marks.lattice.points) or len(marks.loose) != 3 or not lattice.split():
            return lattice
        return _found(garment, marks.loose, progress) or regular_lattice(marks.loose, garment.coverage > 0)

    return job.cache.get("lattice", (garment, marks), made)


def _found(garment: Garment, start: Array | None, progress: Progress) -> Lattice | None:
    lattice = find_lattice(garment.photo, garment.coverage, start, progress)
    # Rounded as a file holds it, so that the file gives the same picture.
    return lattice and replace(lattice, points=lattice.points.round(3))


def shortfall(job: Job, lattice: Lattice) -> str:
    """Say why a lattice cannot be used, if it cannot."""
    return "" if lattice.split() else TOO_FEW if "lattice" in job.inputs else NO_REPEAT


def geometry_of(job: Job, garment: Garment, progress: Progress) -> Geometry:
    lattice = marked_lattice(job, garment, portion(progress, 0, 0.5))
    if problem := job.cache.get("shortfall", (lattice,), lambda: shortfall(job, lattice)):
        raise TextureshopError(problem)
    return job.cache.get("geometry", (garment, lattice), lambda: find_geometry(
        garment.photo, garment.coverage, lattice, portion(progress, 0.5, 1)))


def lighting_of(job: Job, garment: Garment, geometry: Geometry) -> Lighting:
    painted = job.inputs.get("evenly_lit")
    return job.cache.get("lighting", (geometry, painted), lambda: find_lighting(
        geometry, None if painted is None else marked_region(painted[garment.frame.slices])))


def straightened_of(job: Job, garment: Garment, geometry: Geometry) -> Straightened:
    light = lighting_of(job, garment, geometry).light
    return job.cache.get("straightened", (light,), lambda: Straightened(garment.photo, geometry, light))
