"""The stages that find a patterned photo's lattice, and its geometric and lighting deformation fields."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import TextureshopError
from ...imaging.arrays import Array, Box, Image, Mask
from ...imaging.resample import resize
from ...lattices.coverage import find_doubt
from ...lattices.detection import detect_lattice
from ...lattices.extent import find_extent
from ...lattices.file_format import LatticeInput
from ...lattices.folded_field import FoldedField, trace_folded_pattern
from ...lattices.garment_outline import outline_garment
from ...lattices.geometric_field import GeometricField, estimate_geometric_field
from ...lattices.lattice import Lattice, extrapolate_lattice
from ...lattices.lighting_field import LightingField, estimate_lighting_field
from ...lattices.occlusion import segment_pattern
from ...lattices.polygons import redraw_as_polygons
from ...lattices.rectification import RectifiedTexture
from ...matting.background import Background
from ...models.catalogue import SAM2_TINY
from ...models.store import model_state
from ...progress import Progress, no_progress, sub_progress
from ...surface.guide import find_marked_region
from ...toolkit.job import Context
from ...toolkit.stages import separately, stage
from .garment import Garment, crop_garment

NO_REPEAT = (
    "No repeating pattern was found. For plain cloth use Retexture. If there is a pattern, select only that, "
    "or give three of its points as the lattice: one, and its two nearest repeats."
)
TOO_FEW = "A lattice needs three points that are not in one line: one on the pattern, and its two nearest repeats."
WEAK = (
    "The lattice is missing or unsure on {:.0%} of the pattern, so the result is a guess there. "
    "Edit the lattice, and Find Lattice's overlay, show that part in red. Add points there."
)
NO_SOUND_TILES = (
    "Hardly a whole repeat is in view, so the result may not look like the pattern. "
    "Select a flatter part, or correct the lattice."
)
NEARLY_ALL = 0.95  # of the selection, in doubt
MAX_DOUBT = 0.3  # of the selection: a collar, cuffs and the edges of sleeves are seldom more
MOSTLY_MISSING = 0.6  # the share in doubt from which a lattice is no guide to the rest
FEW_POINTS = 80  # a lattice with more has tiles that are small beside the folds
MAX_BACKDROP = 0.15  # of the selection: with more left out, the lattice is found again, right up to the new outline
FINE_LATTICE = 250  # points: so many reach near enough to the outline already
UNHIDDEN = 0.995  # of a pattern on a blank ground: with this much in view, all that was cut out lies beyond that ground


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
    return lattice and _as_detected(lattice)


def _as_detected(lattice: Lattice) -> Lattice:
    # Rounded as a file holds it, so that the file gives the same picture.
    return replace(lattice, points=lattice.points.round(3), detected=True)


def _is_sparse(garment: Garment, lattice: Lattice) -> bool:
    """Tell whether a two-way lattice has few points, and leaves most of the selection in doubt."""
    return (
        len(lattice.points) < FEW_POINTS
        and not lattice.stripes
        and _far_from_tiles(garment, lattice).sum() > MOSTLY_MISSING * garment.inside.sum()
    )


@stage
def _far_from_tiles(garment: Garment, lattice: Lattice) -> Mask:
    return find_doubt(garment.photo, garment.coverage, lattice, garment.inside)


@stage
def _folded(garment: Garment) -> FoldedField | None:
    folded = trace_folded_pattern(garment.photo, garment.coverage)
    return folded and folded._replace(lattice=_as_detected(folded.lattice))


def read_folded(garment: Garment, lattice: Lattice) -> FoldedField | None:
    """Return the dense field from which a usable lattice was read, if folds left too few tiles to grow one."""
    folded = _folded(garment) if lattice.detected and _is_sparse(garment, lattice) else None
    return folded if folded and folded.has_points_of(lattice) else None


class Pattern(NamedTuple):
    """The part of a selection that shows a pattern, the lattice in that part's frame, and the share `left_out`."""

    garment: Garment
    lattice: Lattice
    left_out: float = 0.0


def read_pattern(
    photo: Image, selected: Garment, marks: LatticeInput | None, segment: bool, context: Context
) -> Pattern:
    """Find the lattice. With `segment`, leave out what hides the pattern, and a backdrop if nothing is selected."""
    lattice = read_lattice(selected, marks, progress=context.between(0, 0.25))
    if marks is None and (not lattice.split() or _is_sparse(selected, lattice)) and (folded := _folded(selected)):
        return Pattern(selected, folded.lattice)
    if not segment or not lattice.detected or not lattice.split() or read_folded(selected, lattice):
        return Pattern(selected, lattice)
    with separately("segmented"):
        if selected.is_rectangle:
            mask, has_edge = _segmented(photo.shape, selected, lattice, model_state(SAM2_TINY))
            garment = selected
            if mask is not None:
                garment = crop_garment(photo, mask, context, refine_edges=has_edge, with_model=False)
        else:
            garment, has_edge = _unhidden(selected, lattice), False
        if garment is selected:
            return Pattern(selected, lattice)
        left_out = 1 - (garment.size / selected.size) ** 2
        found = _moved(lattice, selected.frame.x - garment.frame.x, selected.frame.y - garment.frame.y)
        if read_doubt(garment, found).share > MOSTLY_MISSING:  # too few tiles to know the pattern's colours
            return Pattern(selected, lattice)
        if has_edge and marks is None and left_out > MAX_BACKDROP and len(lattice.points) < FINE_LATTICE:
            again = read_lattice(garment, None, progress=context.between(0.25, 0.35))
            found = again if again.split() else found
        return Pattern(garment, found, left_out)


_moved = stage(Lattice.moved)


@stage
def _unhidden(selected: Garment, lattice: Lattice) -> Garment:
    """Return an outlined selection without what hides its pattern. The rest of the outline stays as it is."""
    shown = segment_pattern(selected.photo, selected.coverage, lattice, with_backdrop=False)
    if shown is None or not (coverage := selected.coverage * shown).any():
        return selected
    behind = selected.background
    kept = shown[behind.index] > 0.5
    return replace(
        selected,
        bounds=Box.around(coverage),
        coverage=coverage,
        inside=resize(coverage > 0, selected.inside.shape) > 0,
        size=selected.size * float(coverage.sum(dtype=float) / selected.coverage.sum(dtype=float)) ** 0.5,
        background=Background(behind.xy[kept], behind.colour[kept], behind.bounce[kept]),
    )


@stage
def _segmented(shape: tuple[int, ...], selected: Garment, lattice: Lattice, model: str) -> tuple[Mask | None, bool]:
    """Return the pattern's part of a box on the whole photo, or None for all; and whether to matte its edge.

    `model` is the state of SAM's file, so that a download takes effect at once.
    """
    shown = segment_pattern(selected.photo, selected.coverage, lattice, with_backdrop=True)
    if shown is not None and (garment := outline_garment(selected.photo, shown, lattice)) is not None:
        return _on_photo(garment, shape, selected), True
    extent = find_extent(selected.photo, selected.coverage, lattice)
    if extent is not None and (shown is None or shown[extent > 0].mean() > UNHIDDEN):
        return _on_photo(extent, shape, selected), False
    if shown is not None and (polygons := redraw_as_polygons(selected.photo, shown)) is not None:
        return _on_photo(polygons, shape, selected), False
    return _on_photo(shown, shape, selected), True


def _on_photo(shown: Mask | None, shape: tuple[int, ...], selected: Garment) -> Mask | None:
    if shown is None:
        return None
    mask = np.zeros(shape[:2], np.float32)
    return mask if np.multiply(shown, selected.coverage, out=mask[selected.frame.slices]).any() else None


class Doubt(NamedTuple):
    """The bool mask of where a lattice is missing or unsound, on the garment's grid, and its `share` of that."""

    region: Mask
    share: float

    @property
    def notes(self) -> tuple[str, ...]:
        return (WEAK.format(self.share),) if self.share > MAX_DOUBT else ()


@stage
def read_doubt(garment: Garment, lattice: Lattice) -> Doubt:
    """Judge how much of the selection a usable lattice accounts for."""
    region = _far_from_tiles(garment, lattice)
    if folded := read_folded(garment, lattice):
        region = region & (resize(folded.matched, region.shape) < 0.5)
    return Doubt(region, float(region.sum() / garment.inside.sum()))


def notes_on_tiles(garment: Garment, marks: LatticeInput | None) -> tuple[str, ...]:
    """Warn a tool that copies whole tiles if its usable lattice has hardly a sound one."""
    region = _far_from_tiles(garment, read_lattice(garment, marks, progress=no_progress))
    return (NO_SOUND_TILES,) if region.sum() > NEARLY_ALL * garment.inside.sum() else ()


def lattice_problem(lattice: Lattice, marks: LatticeInput | None) -> str:
    """Say why a lattice cannot be used, if it cannot."""
    return "" if lattice.split() else NO_REPEAT if marks is None else TOO_FEW


@stage
def read_geometry(garment: Garment, marks: LatticeInput | None, *, progress: Progress) -> GeometricField:
    """Return each pixel's place on the lattice. Raise TextureshopError if there is no usable lattice."""
    lattice = read_lattice(garment, marks, progress=sub_progress(progress, 0, 0.5))
    if problem := lattice_problem(lattice, marks):
        raise TextureshopError(problem)
    return read_field(garment, lattice, progress=sub_progress(progress, 0.5, 1))


@stage
def read_field(garment: Garment, lattice: Lattice, *, progress: Progress) -> GeometricField:
    """Return each pixel's place on a usable lattice."""
    return estimate_geometric_field(garment.photo, garment.coverage, lattice, progress)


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
