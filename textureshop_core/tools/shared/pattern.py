"""The stages that find a patterned photo's lattice, and its geometric and lighting deformation fields."""

from dataclasses import replace

from ...errors import TextureshopError
from ...imaging.arrays import Array, Image
from ...lattices.detection import detect_lattice
from ...lattices.file_format import LatticeInput
from ...lattices.geometric_field import GeometricField, estimate_geometric_field
from ...lattices.lattice import Lattice, extrapolate_lattice
from ...lattices.lighting_field import LightingField, estimate_lighting_field
from ...lattices.rectification import RectifiedTexture
from ...progress import Progress, sub_progress
from ...surface.guide import find_marked_region
from ...toolkit.stages import stage
from .garment import Garment

NO_REPEAT = (
    "No repeating pattern was found. For plain cloth use Retexture. If there is a pattern, select only that, "
    "or give three of its points as the lattice: one, and its two nearest repeats."
)
TOO_FEW = "A lattice needs three points that are not in one line: one on the pattern, and its two nearest repeats."


@stage
def read_lattice(garment: Garment, marks: LatticeInput | None, *, progress: Progress) -> Lattice:
    """Return the lattice that the user's `marks` give or start, or else the one found. It may be too small to use."""
    progress(0.0, "Finding the lattice")
    if marks is None:
        return _detect(garment, None, progress) or Lattice.empty()
    lattice = marks.lattice.with_points(marks.loose)
    if len(marks.lattice.points) or len(marks.loose) != 3 or not lattice.split():
        return lattice
    return _detect(garment, marks.loose, progress) or extrapolate_lattice(marks.loose, garment.coverage > 0)


def _detect(garment: Garment, start: Array | None, progress: Progress) -> Lattice | None:
    lattice = detect_lattice(garment.photo, garment.coverage, start, progress)
    # Rounded as a file holds it, so that the file gives the same picture.
    return lattice and replace(lattice, points=lattice.points.round(3))


def lattice_problem(lattice: Lattice, marks: LatticeInput | None) -> str:
    """Say why a lattice cannot be used, if it cannot."""
    return "" if lattice.split() else NO_REPEAT if marks is None else TOO_FEW


@stage
def read_geometry(garment: Garment, marks: LatticeInput | None, *, progress: Progress) -> GeometricField:
    """Return each pixel's place on the lattice. Raise TextureshopError if there is no usable lattice."""
    lattice = read_lattice(garment, marks, progress=sub_progress(progress, 0, 0.5))
    if problem := lattice_problem(lattice, marks):
        raise TextureshopError(problem)
    return estimate_geometric_field(garment.photo, garment.coverage, lattice, sub_progress(progress, 0.5, 1))


@stage
def read_lighting(garment: Garment, geometry: GeometricField, evenly_lit: Image | None) -> LightingField:
    """Separate the light from the pattern's albedo. `evenly_lit` is a picture that marks where it is in full light."""
    return estimate_lighting_field(
        geometry, None if evenly_lit is None else find_marked_region(evenly_lit[garment.frame.slices])
    )


@stage
def rectify(garment: Garment, geometry: GeometricField, lighting: LightingField) -> RectifiedTexture:
    """Return the pattern flat and evenly lit."""
    return RectifiedTexture(garment.photo, geometry, lighting.light)
