"""The geometric deformation field: each pixel's position on the lattice (section 3.1).

Splines through the lattice's points miss folds narrower than a tile, so the field is then registered densely against
the mean tile.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import LINKS, Array, Box, Image, Mask
from ..imaging.resample import nearest, ramp, resize, scaled_shape
from ..imaging.threads import in_parallel, meanwhile
from ..progress import Progress, silent
from .lattice import Lattice
from .perspective import Spacing, plane_through
from .plate import Plate
from .spline import interpolate, unfolded
from .tile import Folding, find_cycle

PLATE_SIZES, TILE_PIXELS = (520, 900), 11  # the larger size is for tiles that would have fewer pixels than that
MESH = 7  # points of the field along a tile
MOST_MESH_POINTS = 130 * 130
SOFTNESS = (0.08, 0.055, 0.035, 0.025, 0.02)  # in tiles: the blur at each round
STIFFNESS = 0.08  # in tiles: the length over which the field is smooth, where tiles are alike
MISFIT_STIFFNESS = 0.5  # and what is added where they have nothing in common
HOLD = 0.02  # of the field to the lattice's points
SOLVER_STEPS = 30


@dataclass(frozen=True)
class Geometry:
    """On the `plate`: each pixel's `places` (H, W, 2) on the lattice, and which of the `pieces` it `belongs` to.

    `places + phases` is where it lies in the `folding`'s tile, which it resembles with a `confidence` from 0 to 1.
    """

    plate: Plate
    pieces: list[Lattice]
    belongs: Array
    places: Array
    phases: Array
    folding: Folding
    confidence: Array
    spacing: Spacing


def find_geometry(photo: Image, coverage: Mask, lattice: Lattice, progress: Progress = silent) -> Geometry:
    """Extend a lattice that has a piece over all of a linear photo's selection."""
    spacing = _spacing(lattice)
    size = float(coverage.sum(dtype=float) / coverage.max()) ** 0.5
    plate = Plate.of(photo, coverage, float(np.clip(TILE_PIXELS * size / spacing, *PLATE_SIZES)))
    pieces, spacing = lattice.scaled(1 / plate.zoom).split(), max(3.0, spacing / plate.zoom.mean())
    pieces = pieces or [lattice.split()[0].scaled(1 / plate.zoom)]
    sizes = Spacing.of(pieces[0], spacing, plate.inside.shape)
    belongs, near = _territories(pieces, sizes.local)
    meshes = [_Mesh(piece, (belongs == number) & plate.inside, spacing)
              for number, piece in enumerate(pieces) if ((belongs == number) & plate.inside).any()]
    places, confidence = _assembled(meshes, plate.inside.shape), near * plate.inside + np.float32(1e-6)
    weight = plate.inside + np.float32(1e-4)
    detail = plate.features - sizes.blur(plate.features, 0.7, weight)
    main = meshes[0].whole(plate.inside.shape) & (near > 0.5)
    cycle = (1, 1) if lattice.stripes or not main.any() else find_cycle(places, detail, main)
    folding = Folding(int(np.clip(1.2 * spacing, 8, 64)), cycle, lattice.stripes)
    phases = _phases(meshes, places, detail, confidence, folding)
    for done, softness in enumerate(SOFTNESS):
        progress(done / len(SOFTNESS), "Following the folds")
        tile = folding.mean(folding.bins(places + phases), detail, confidence * plate.inside)
        tile -= tile.mean((0, 1))
        tensor, pull, confidence, detail, misfit = _compared(plate, folding, tile, places + phases, sizes, softness)
        confidence *= 0.15 + 0.85 * near
        stiffness = (STIFFNESS + 0.6 * softness + MISFIT_STIFFNESS * misfit) * spacing
        # The field must be smooth over a share of a tile, so where tiles are large each pixel counts for less.
        say = (confidence * np.minimum(spacing / sizes.local, 1.5) ** 4).astype(np.float32)
        for mesh in meshes:
            mesh.move(tensor, pull, say, stiffness)
        places = _assembled(meshes, plate.inside.shape)
    for mesh in meshes:
        mesh.field = unfolded(mesh.field, mesh.used)
    return Geometry(plate, pieces, belongs, _assembled(meshes, plate.inside.shape), phases, folding,
                    confidence / (0.15 + 0.85 * near), sizes)


def _spacing(lattice: Lattice) -> float:
    """Return the usual side of a tile."""
    lengths = [np.hypot(*(lattice.points[b] - lattice.points[a]).T) for a, b in map(lattice.links, ((1, 0), (0, 1)))]
    if all(map(len, lengths)):
        return max(1.0, float(np.median(lengths[0]) * np.median(lengths[1])) ** 0.5)
    return max(1.0, abs(float(np.linalg.det(lattice.mean_basis()))) ** 0.5)


def _territories(pieces: list[Lattice], spacing: Array) -> tuple[Array, Array]:
    """Return each pixel's nearest piece, and 1 where that is near, falling to 0 beyond it."""
    shape = spacing.shape
    owners = np.zeros(shape, np.uint16)
    for number, piece in reversed(list(enumerate(pieces, 1))):
        x, y = np.rint(piece.points).clip(0, np.array(shape[::-1]) - 1).astype(np.int32).T
        owners[y, x] = number
        for corners in np.column_stack([x, y])[piece.tiles()]:
            cv2.fillConvexPoly(owners, corners, number)
    away = cv2.distanceTransform((owners == 0).astype(np.uint8), cv2.DIST_L2, 5)
    return owners[nearest(owners > 0)].astype(np.int32) - 1, 1 - ramp(away, 0.7 * spacing, 1.8 * spacing)


class _Mesh:
    """One piece's field, on a coarse grid over the `box` that holds its `region`."""

    def __init__(self, piece: Lattice, region: Mask, spacing: float) -> None:
        self.box = Box.around(region).grown(3).within(Box.of(region))
        self.region = region[self.box.slices]
        self.step = max(2.0, spacing / MESH, (self.region.size / MOST_MESH_POINTS) ** 0.5)
        rows, columns = scaled_shape(self.region.shape, 1 / self.step)
        self.shape = max(3, rows), max(3, columns)
        self._zoom = np.array(self.box[2:]) / self.shape[::-1]
        points = piece.moved(-self.box.x, -self.box.y).scaled(1 / self._zoom).points
        on_plane, self._plane = plane_through(points, piece.cells * 1.0, self.shape)
        waves = interpolate(points, piece.cells - on_plane, self.shape, max(1, 0.3 * spacing / self.step))
        self.used = resize(self.region, self.shape) > 0
        self.field = self._start = unfolded(self._plane + waves, self.used)
        self._hold = np.full((*self.shape, 1), 1e-4, np.float32)
        x, y = np.rint(points).clip(0, np.array(self.shape[::-1]) - 1).astype(int).T
        self._hold[y, x] = HOLD * (spacing / self.step) ** 2

    def whole(self, shape: tuple[int, ...]) -> Mask:
        region = np.zeros(shape, bool)
        region[self.box.slices] = self.region
        return region

    def enlarged(self) -> Array:
        wide = np.pad(self.field, ((1, 1), (1, 1), (0, 0)), "reflect", reflect_type="odd")
        across, down = (
            ((np.arange(length) + 0.5) / zoom + 0.5) for length, zoom in zip(self.box[2:], self._zoom, strict=True)
        )
        for axis, position in ((0, down), (1, across)):
            before = position.astype(int).clip(0, wide.shape[axis] - 2)
            low = wide.take(before, axis)
            wide = low + np.expand_dims(np.float32(position - before), (1, 2) if axis == 0 else (0, 2)) * (
                wide.take(before + 1, axis) - low
            )
        return wide

    def move(self, tensor: Array, pull: Array, say: Array, stiffness: float) -> None:
        """Take one Gauss-Newton step, by conjugate gradients, in which each pixel has its `say`."""
        weight = say[self.box.slices] * self.region
        tensor, pull = in_parallel(
            lambda part: resize(part[self.box.slices] * cv2.merge([weight] * part.shape[2]), self.shape), (tensor, pull)
        )
        bend = np.float32((stiffness / self.step) ** 4)
        own, mixed = tensor[..., ::2] + self._hold, tensor[..., 1:2]

        def apply(x: Array) -> Array:
            return own * x + mixed * x[..., ::-1] + bend * _bending(x)

        residual = (
            pull - bend * _bending(self.field - self._plane) + self._hold * (self._start - self.field)
        )
        move, direction, fit, scale = np.zeros_like(residual), np.zeros_like(residual), 1.0, 1 / (own + 20 * bend)
        for _ in range(SOLVER_STEPS):
            previous, fit = fit, float(np.einsum("hwc,hwc,hwc->", residual, residual, scale))
            direction = scale * residual + np.float32(fit / previous) * direction
            product = apply(direction)
            curvature = float(np.einsum("hwc,hwc->", direction, product))
            if not (curvature > 1e-20 and fit > 1e-20):
                break
            move += np.float32(fit / curvature) * direction
            residual -= np.float32(fit / curvature) * product
        self.field = self.field + move.clip(-0.15, 0.15)


def _bending(field: Array) -> Array:
    """Return the gradient of a thin plate's energy, which is 0 for any plane, up to the edges."""
    out = np.zeros_like(field)
    for a, b in LINKS:
        slope = field[b] - field[a]
        pushed = np.zeros_like(slope)
        for c, d in LINKS:
            curve = slope[d] - slope[c]
            pushed[d] += curve
            pushed[c] -= curve
        out[b] += pushed
        out[a] -= pushed
    return out


def _assembled(meshes: list[_Mesh], shape: tuple[int, ...]) -> Array:
    places = np.zeros((*shape, 2), np.float32)
    fields = [mesh.enlarged().astype(np.float32, copy=False) for mesh in meshes]
    for own_only in (False, True):  # a piece also fills the unselected pixels round it
        for mesh, field in zip(meshes[::-1], fields[::-1], strict=True):
            np.copyto(_paired(places[mesh.box.slices]), _paired(field), where=mesh.region if own_only else True)
    return places


def _paired(field: Array) -> Array:
    """View each float32 pair as one item, which is copied several times quicker."""
    return field.view(np.complex64)[..., 0]


def _phases(meshes: list[_Mesh], places: Array, detail: Image, weight: Array, folding: Folding) -> Array:
    """Return the shift that lines each piece's tile up with the first's: a user may have started them anywhere."""
    phases, bins = np.zeros_like(places), folding.bins(places)
    regions = [mesh.whole(weight.shape) for mesh in meshes]
    spectra = [
        np.fft.fft2(folding.mean(bins, detail, weight * region), axes=(0, 1))
        for region in regions[: 40 * (len(meshes) > 1)]
    ]
    for region, spectrum in zip(regions[1:], spectra[1:], strict=False):
        match = np.fft.ifft2((spectra[0] * spectrum.conj()).sum(2)).real
        if match.max() > 1.2 * match[0, 0]:
            phases[region] = np.array(np.unravel_index(np.argmax(match), match.shape)[::-1]) / folding.side
    return phases


def _compared(
    plate: Plate, folding: Folding, tile: Image, places: Array, spacing: Spacing, softness: float
) -> tuple[Array, Array, Array, Image, float]:
    """Compare the plate with the tile laid over it.

    Return the normal equations of a shift on the lattice, the confidence, the plate without its shading, and the share
    of the pattern that the tile leaves unexplained.
    """
    weight, broad = plate.inside + np.float32(1e-4), 3.5 * max(softness, 0.6 / spacing.usual) + 0.06
    expected = folding.unfolded(tile, places)
    coming = meanwhile(lambda: plate.features - spacing.blur(plate.features - expected, 0.25, weight))

    def fine(whole: Image) -> Image:  # shade can change quickly, so only the finer part of the brightness is compared
        part = spacing.blur(whole, softness)
        return part - spacing.blur(part, broad, weight)

    def slope(axis: int) -> Image:
        return folding.unfolded((np.roll(tile, -1, axis) - np.roll(tile, 1, axis)) * np.float32(folding.side / 2),
                                places)

    def dot(pair: tuple[Image, Image]) -> Array:
        return np.einsum("hwc,hwc->hw", *pair) * plate.inside

    seen, wanted, by_u, by_v = in_parallel(fine, (plate.features, expected, *in_parallel(slope, (1, 0))))
    both, own, model = in_parallel(lambda pair: spacing.blur(dot(pair), 0.3),
                                   ((seen, wanted), (seen, seen), (wanted, wanted)))
    floor = 0.03 * float(model[plate.inside].mean()) + 1e-7
    likeness = (both + floor) / np.sqrt((own + floor) * (model + floor))
    error = seen * np.sqrt((model + floor) / (own + floor)).clip(0.5, 2.5)[..., None] - wanted
    uu, uv, vv, *pull = in_parallel(dot, ((by_u, by_u), (by_u, by_v), (by_v, by_v), (by_u, error), (by_v, error)))
    scale = np.float32(2 / (float((uu + vv)[plate.inside].mean()) + 1e-6))
    misfit = 1 - float(np.quantile(likeness[plate.inside][::7], 0.7))
    return cv2.merge([uu, uv, vv]) * scale, cv2.merge(pull) * scale, ramp(likeness, 0.25, 0.8), coming.result(), misfit
