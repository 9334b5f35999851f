"""The geometric deformation field: each pixel's lattice coordinates (section 3.1)."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import nearest_in_mask, smoothstep
from ..progress import Progress, no_progress
from .lattice import Lattice
from .mean_tile import TileGrid, find_cycle
from .mesh import WarpMesh, assemble_field
from .perspective import TileSize
from .registration import compare_with_tile
from .working_image import WorkingImage

WORKING_SIZES = (520, 900)  # bounds on the root of the selected area, in pixels
TILE_PIXELS = 11  # the tile side that the working size aims for: more is sharper, and slower
MIN_TILE_SIDE = 3.0  # in pixels
BINS_PER_PIXEL, TILE_BINS = 1.2, (8, 64)  # the mean tile's resolution, and bounds on its side
SHADING_SIGMA = 0.7  # in tiles: the first guess at the shading

# Registration, from coarse to fine. Lengths are in tiles. A stiffer field misses folds, and a softer one follows noise.
BLUR_SCHEDULE = (0.08, 0.055, 0.035, 0.025, 0.02)
STIFFNESS = 0.08  # the length over which the field is smooth, where tiles are alike
BLUR_STIFFNESS = 0.6  # added for each unit of blur
MISFIT_STIFFNESS = 0.5  # added where tiles have nothing in common
MAX_SIZE_RATIO = 1.5  # bounds the extra weight of distant, small tiles

# The field is trusted less away from the lattice's points, where it is extrapolated.
PROXIMITY_RAMP = (0.7, 1.8)  # in tiles from the lattice
FAR_TRUST, NEAR_TRUST = 0.15, 0.85  # the trust everywhere, and what is added near the lattice

MAX_PHASED_PIECES = 40
MIN_PHASE_GAIN = 1.2  # a piece is shifted only if it then correlates this much better


@dataclass(frozen=True)
class GeometricField:
    """The geometric deformation field. Arrays cover the working image, and points are in its pixels.

    Attributes:
        plate: The working image.
        pieces: The lattice's pieces, largest first.
        piece_index: Each pixel's nearest piece (H, W).
        places: Each pixel's lattice coordinates (H, W, 2).
        phases: What to add to those (H, W, 2) so that all pieces line up with one mean tile.
        tile_grid: The bins of that tile.
        confidence: How well each pixel's surroundings match it (H, W), from 0 to 1.
        tile_size: The side of a tile, in pixels.
    """

    working_image: WorkingImage
    pieces: list[Lattice]
    piece_index: Array
    places: Array
    phases: Array
    tile_grid: TileGrid
    confidence: Array
    tile_size: TileSize

    @property
    def main_region(self) -> Mask:
        """The selected pixels of the largest piece that has any."""
        return self.working_image.inside & (self.piece_index == self.piece_index[self.working_image.inside].min())


def estimate_geometric_field(
    photo: Image, coverage: Mask, lattice: Lattice, progress: Progress = no_progress
) -> GeometricField:
    """Extend a lattice to a dense field over the whole selection.

    Section 3.1, step 4, of Liu, Lin and Hays, "Near-Regular Texture Analysis and Manipulation". Splines through the
    points miss folds narrower than a tile, so the field is then registered densely against the mean tile. That
    replaces the paper's affine registration of each tile (section 3.2).

    Args:
        photo: Linear RGB or RGBA (H, W, 3 or 4).
        coverage: The selection (H, W), from 0 to 1.
        lattice: In the photo's pixels, with at least one piece that spans an area.
        progress: Reports progress, and can cancel.

    Returns:
        The field, on a reduced copy of the photo.
    """
    image, pieces, tile_size = _reduce(photo, coverage, lattice)
    inside, tile_side = image.inside, tile_size.median
    piece_index, proximity = _assign_pixels(pieces, tile_size.local)
    regions = ((piece_index == index) & inside for index in range(len(pieces)))
    meshes = [WarpMesh(piece, region, tile_side) for piece, region in zip(pieces, regions, strict=True) if region.any()]
    coordinates = assemble_field(meshes, inside.shape)

    confidence = proximity * inside + np.float32(1e-6)
    unshaded = image.features - tile_size.blur(image.features, SHADING_SIGMA, inside + np.float32(1e-4))
    main = meshes[0].mask(inside.shape) & (proximity > 0.5)
    cycle = (1, 1) if lattice.stripes or not main.any() else find_cycle(coordinates, unshaded, main)
    grid = TileGrid(int(np.clip(BINS_PER_PIXEL * tile_side, *TILE_BINS)), cycle, lattice.stripes)
    phases = _align_phases(meshes, coordinates, unshaded, confidence, grid)

    trust = FAR_TRUST + NEAR_TRUST * proximity
    # The field must be smooth over a share of a tile, so where tiles are large each pixel counts for less.
    size_weight = np.minimum(tile_side / tile_size.local, MAX_SIZE_RATIO) ** 4
    for done, sigma in enumerate(BLUR_SCHEDULE):
        progress(done / len(BLUR_SCHEDULE), "Following the folds")
        tile = grid.mean(grid.bins(coordinates + phases), unshaded, confidence * inside)
        tile -= tile.mean((0, 1))
        comparison = compare_with_tile(image, grid, tile, coordinates + phases, tile_size, sigma)
        confidence, unshaded = comparison.confidence, comparison.unshaded
        confidence *= trust
        stiffness = (STIFFNESS + BLUR_STIFFNESS * sigma + MISFIT_STIFFNESS * comparison.misfit) * tile_side
        weight = (confidence * size_weight).astype(np.float32)
        for mesh in meshes:
            mesh.update(comparison.tensor, comparison.gradient, weight, stiffness)
        coordinates = assemble_field(meshes, inside.shape)

    for mesh in meshes:
        mesh.untangle()
    coordinates = assemble_field(meshes, inside.shape)
    return GeometricField(image, pieces, piece_index, coordinates, phases, grid, confidence / trust, tile_size)


def _reduce(photo: Image, coverage: Mask, lattice: Lattice) -> tuple[WorkingImage, list[Lattice], TileSize]:
    """Return the working image, and the lattice's pieces and tile size in its pixels."""
    tile_side = _median_tile_side(lattice)
    size = float(coverage.sum(dtype=float) / coverage.max()) ** 0.5
    image = WorkingImage.of(photo, coverage, float(np.clip(TILE_PIXELS * size / tile_side, *WORKING_SIZES)))
    pieces = lattice.scaled(1 / image.zoom).split() or [lattice.split()[0].scaled(1 / image.zoom)]
    return image, pieces, TileSize.of(pieces[0], max(MIN_TILE_SIDE, tile_side / image.zoom.mean()), image.inside.shape)


def _median_tile_side(lattice: Lattice) -> float:
    lengths = [np.hypot(*(lattice.points[b] - lattice.points[a]).T) for a, b in map(lattice.links, ((1, 0), (0, 1)))]
    if all(map(len, lengths)):
        return max(1.0, float(np.median(lengths[0]) * np.median(lengths[1])) ** 0.5)
    return max(1.0, abs(float(np.linalg.det(lattice.mean_basis()))) ** 0.5)


def _assign_pixels(pieces: list[Lattice], tile_sides: Array) -> tuple[Array, Array]:
    """Return each pixel's nearest piece, and its proximity: 1 on the piece, falling to 0 away from it."""
    shape = tile_sides.shape
    labels = np.zeros(shape, np.uint16)
    for label, piece in reversed(list(enumerate(pieces, 1))):
        x, y = np.rint(piece.points).clip(0, np.array(shape[::-1]) - 1).astype(np.int32).T
        labels[y, x] = label
        for corners in np.column_stack([x, y])[piece.tiles()]:
            cv2.fillConvexPoly(labels, corners, label)
    distance = cv2.distanceTransform((labels == 0).astype(np.uint8), cv2.DIST_L2, 5)
    proximity = 1 - smoothstep(distance, PROXIMITY_RAMP[0] * tile_sides, PROXIMITY_RAMP[1] * tile_sides)
    return labels[nearest_in_mask(labels > 0)].astype(np.int32) - 1, proximity


def _align_phases(meshes: list[WarpMesh], coordinates: Array, features: Image, weight: Array, grid: TileGrid) -> Array:
    """Return the shift that lines each piece's tile up with the first's: a user may have started them anywhere."""
    phases = np.zeros_like(coordinates)
    if len(meshes) == 1:
        return phases
    bins = grid.bins(coordinates)
    regions = [mesh.mask(weight.shape) for mesh in meshes[:MAX_PHASED_PIECES]]
    spectra = [np.fft.fft2(grid.mean(bins, features, weight * region), axes=(0, 1)) for region in regions]
    for region, spectrum in zip(regions[1:], spectra[1:], strict=True):
        correlation = np.fft.ifft2((spectra[0] * spectrum.conj()).sum(2)).real
        if correlation.max() > MIN_PHASE_GAIN * correlation[0, 0]:
            phases[region] = np.array(np.unravel_index(np.argmax(correlation), correlation.shape)[::-1]) / grid.side
    return phases
