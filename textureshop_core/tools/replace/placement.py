"""The stages that place each pixel on the new fabric: by the lattice alone, on a rigid surface, or on panels."""

from typing import NamedTuple

import numpy as np

from ...imaging.arrays import Array, Image, Mask
from ...imaging.resample import dilate_mask, interpolate_at, nearest_in_mask, pixel_grid
from ...lattices.bays import Bays
from ...lattices.folded_field import FoldedField
from ...lattices.geometric_field import GeometricField
from ...lattices.panel_fitting import fit_panels
from ...lattices.plane import Plane
from ...lattices.regularity import estimate_flat_basis
from ...lattices.wall import estimate_wall_basis, square_to_lattice, wall_coordinates
from ...shape.line_field import as_complex, as_pairs
from ...surface.chart import Chart
from ...surface.guide import Panels
from ...surface.placement import TextureTransform, apply_affine, invert_affine
from ...surface.render import Fabric
from ...toolkit.stages import stage
from ..shared.garment import Garment


class Charts(NamedTuple):
    """Each pixel's place, in two units.

    Attributes:
        flat: in the garment's size, from its middle. The new fabric keeps its proportions in these.
        tiles: in tiles of the old pattern, with whole numbers at the lattice's points.
    """

    flat: Chart
    tiles: Chart


@stage
def place_on_lattice(garment: Garment, geometry: GeometricField) -> Charts:
    """Follow the geometric field everywhere, as the paper does."""
    return _follow(garment, geometry, geometry.places, _flat_basis(geometry))


def _flat_basis(geometry: GeometricField) -> Array:
    return estimate_flat_basis(geometry.pieces[0].scaled(geometry.working_image.zoom))


def _follow(garment: Garment, geometry: GeometricField, places: Array, basis: Array) -> Charts:
    known = dilate_mask(geometry.working_image.inside, 2)  # a soft edge reaches past the geometry's mask
    return _charts(_centred(places, known)[nearest_in_mask(known)], basis / garment.size)


@stage
def place_on_smooth_surface(garment: Garment, geometry: GeometricField, places: Array, bays: Bays | None) -> Charts:
    """Follow a stiff surface's lattice coordinates and any bays on it, with the fabric square to its lines."""
    basis = square_to_lattice(_flat_basis(geometry), places, geometry)
    return _follow(garment, geometry, places if bays is None else bays.bend(places), basis)


@stage
def place_on_folds(garment: Garment, folded: FoldedField) -> Charts:
    """Follow a field that breaks at every crease."""
    return _charts(_centred(folded.places, folded.matched), folded.basis / garment.size)


@stage
def place_on_wall(garment: Garment, geometry: GeometricField, wall: Plane, photo_shape: tuple[int, ...]) -> Charts:
    """Follow the wall's homography, with the fabric square to its lines."""
    image, size = geometry.working_image, np.array(photo_shape[1::-1])
    basis = estimate_wall_basis(wall, geometry, size / image.zoom, (size / 2 - garment.frame[:2]) / image.zoom)
    places = _centred(wall_coordinates(wall, image.inside.shape), image.inside)
    return _charts(places, basis * image.zoom.mean() / garment.size)


@stage
def place_on_panels(garment: Garment, geometry: GeometricField, flat: Chart, panels: Panels, details: Mask) -> Charts:
    """Start from the panels, which `flat` lays out, and follow the lattice where it agrees with them."""
    shape, by_lattice = garment.inside.shape, place_on_lattice(garment, geometry)
    unit = np.float32(garment.size * (garment.inside.size / garment.coverage.size) ** 0.5)  # in the grid's pixels
    points = (pixel_grid(shape) + 0.5) * by_lattice.flat.uv.shape[1::-1] / shape[::-1] - 0.5
    lattice_position = unit * as_complex(interpolate_at(by_lattice.flat.uv, points))
    fitted = fit_panels(unit * as_complex(flat.uv), panels, details, geometry, lattice_position)
    basis = _flat_basis(geometry) / garment.size
    tiles = _transformed(np.linalg.pinv(basis), as_pairs(fitted.on_lattice / unit))
    return Charts(Chart(as_pairs(fitted.on_fabric / unit), flat.inside), Chart(tiles, flat.inside))


@stage
def fit_to_tiles(tiles: Chart, geometry: GeometricField, texture: Image, fabric: Fabric) -> Chart:
    """Return the flat positions at which each of the old tiles holds one repeat of the fabric, unmirrored."""
    turned = np.linalg.det(geometry.pieces[0].mean_basis()) < 0
    repeats = np.column_stack([np.diag(fabric.pixels.shape[1::-1]) * (1, -1 if turned else 1), (-0.5, -0.5)])
    on_texture = apply_affine(invert_affine(fabric.matrix), apply_affine(repeats, tiles.uv))
    return Chart(apply_affine(invert_affine(TextureTransform().matrix(texture.shape)), on_texture), tiles.inside)


def _centred(places: Array, known: Mask) -> Array:
    return places - np.rint(np.median(places[known], 0))


def _transformed(matrix: Array, uv: Array) -> Array:
    return apply_affine(np.column_stack([matrix, (0, 0)]), uv)


def _charts(places: Array, basis: Array) -> Charts:
    everywhere = np.ones(places.shape[:2], bool)
    return Charts(Chart(_transformed(basis, places), everywhere), Chart(places, everywhere))
