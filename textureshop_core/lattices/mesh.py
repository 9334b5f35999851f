"""One piece's geometric field, held on a coarse mesh and regularised as a thin plate."""

import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Box, Mask
from ..imaging.resample import repeat_channels, resize, scaled_shape
from ..imaging.threads import parallel_map
from .lattice import Lattice
from .perspective import fit_plane
from .spline import interpolate, remove_foldovers

# A finer mesh follows narrower folds, and is slower to solve.
NODES_PER_TILE = 7
MIN_NODE_SPACING = 2.0  # in pixels
MAX_NODES = 130 * 130
BOX_MARGIN = 3  # in pixels
FINEST_SPLINE = 0.3  # in tiles
POINT_ANCHOR = 0.02  # how firmly the field is held at the lattice's points; less lets registration correct them
BACKGROUND_ANCHOR = 1e-4  # and everywhere else, so that the system is definite
SOLVER_STEPS = 30
BENDING_DIAGONAL = 20  # the biharmonic stencil's centre, for the Jacobi preconditioner
MAX_UPDATE = 0.15  # in tiles: beyond this the linearisation does not hold


class WarpMesh:
    """The lattice coordinates of one piece, starting as a plane plus B-splines through its points.

    Attributes:
        box: The part of the image that the mesh spans.
        region: The piece's pixels, as a bool mask of that box.
        field: Lattice coordinates at the mesh's nodes (h, w, 2).
    """

    def __init__(self, piece: Lattice, region: Mask, tile_side: float) -> None:
        self.box = Box.around(region).grown(BOX_MARGIN).within(Box.of(region))
        self.region = region[self.box.slices]
        self._step = max(MIN_NODE_SPACING, tile_side / NODES_PER_TILE, (self.region.size / MAX_NODES) ** 0.5)
        rows, columns = scaled_shape(self.region.shape, 1 / self._step)
        self._shape = max(3, rows), max(3, columns)
        self._zoom = np.array(self.box[2:]) / self._shape[::-1]
        points = piece.moved(-self.box.x, -self.box.y).scaled(1 / self._zoom).points
        on_plane, self._plane = fit_plane(points, piece.cells * 1.0, self._shape)
        folds = interpolate(points, piece.cells - on_plane, self._shape, max(1, FINEST_SPLINE * tile_side / self._step))
        self._used = resize(self.region, self._shape) > 0
        self.field = self._start = remove_foldovers(self._plane + folds, self._used)
        self._anchor = np.full((*self._shape, 1), BACKGROUND_ANCHOR, np.float32)
        x, y = np.rint(points).clip(0, np.array(self._shape[::-1]) - 1).astype(int).T
        self._anchor[y, x] = POINT_ANCHOR * (tile_side / self._step) ** 2

    def mask(self, shape: tuple[int, ...]) -> Mask:
        """Return the region as a bool mask of the whole image."""
        mask = np.zeros(shape, bool)
        mask[self.box.slices] = self.region
        return mask

    def upsample(self) -> Array:
        """Return the field at every pixel of the box. Unlike a resize, this extrapolates linearly at the edges."""
        field = np.pad(self.field, ((1, 1), (1, 1), (0, 0)), "reflect", reflect_type="odd")
        across, down = (
            ((np.arange(length) + 0.5) / zoom + 0.5) for length, zoom in zip(self.box[2:], self._zoom, strict=True)
        )
        for axis, position in ((0, down), (1, across)):
            before = position.astype(int).clip(0, field.shape[axis] - 2)
            fraction = np.expand_dims(np.float32(position - before), (1, 2) if axis == 0 else (0, 2))
            low = field.take(before, axis)
            field = low + fraction * (field.take(before + 1, axis) - low)
        return field

    def update(self, tensor: Array, gradient: Array, weight: Array, stiffness: float) -> None:
        """Take one Gauss-Newton step, solved by preconditioned conjugate gradients.

        Args:
            tensor: Each pixel's normal matrix (H, W, 3), as uu, uv and vv.
            gradient: Each pixel's right-hand side (H, W, 2).
            weight: How much each pixel counts (H, W).
            stiffness: The length, in pixels, over which the field stays smooth.
        """
        weight = weight[self.box.slices] * self.region
        tensor, gradient = parallel_map(
            lambda part: resize(part[self.box.slices] * repeat_channels(weight, part), self._shape),
            (tensor, gradient),
        )
        rigidity = np.float32((stiffness / self._step) ** 4)
        diagonal, off_diagonal = tensor[..., ::2] + self._anchor, repeat_channels(tensor[..., 1], gradient)
        preconditioner = 1 / (diagonal + BENDING_DIAGONAL * rigidity)
        residual = gradient - rigidity * _bending(self.field - self._plane) + self._anchor * (self._start - self.field)
        change, direction, norm = np.zeros_like(residual), np.zeros_like(residual), 1.0
        for _ in range(SOLVER_STEPS):
            previous, norm = norm, float(np.einsum("hwc,hwc,hwc->", residual, residual, preconditioner))
            direction = preconditioner * residual + np.float32(norm / previous) * direction
            product = diagonal * direction + off_diagonal * _swapped(direction) + rigidity * _bending(direction)
            curvature = float(np.einsum("hwc,hwc->", direction, product))
            if not (curvature > 1e-20 and norm > 1e-20):
                break
            change += np.float32(norm / curvature) * direction
            residual -= np.float32(norm / curvature) * product
        self.field = self.field + change.clip(-MAX_UPDATE, MAX_UPDATE)

    def untangle(self) -> None:
        """Make the field one-to-one over the region."""
        self.field = remove_foldovers(self.field, self._used)


def assemble_field(meshes: list[WarpMesh], shape: tuple[int, ...]) -> Array:
    """Return every pixel's lattice coordinates, float32 (H, W, 2). Earlier meshes win where boxes overlap."""
    coordinates = np.zeros((*shape, 2), np.float32)
    fields = [mesh.upsample().astype(np.float32, copy=False) for mesh in meshes]
    for region_only in (False, True):  # a piece also fills the unselected pixels around it
        for mesh, field in zip(meshes[::-1], fields[::-1], strict=True):
            where = mesh.region if region_only else True
            np.copyto(_as_pairs(coordinates[mesh.box.slices]), _as_pairs(field), where=where)
    return coordinates


def _as_pairs(field: Array) -> Array:
    """View each float32 pair as one item, which is copied several times quicker."""
    return field.view(np.complex64)[..., 0]


def _swapped(field: Array) -> Array:
    """Return `field[..., ::-1]` as a copy, with which arithmetic is several times quicker."""
    return np.dstack([field[..., 1], field[..., 0]])


def _bending(field: Array) -> Array:
    """Return the gradient of the thin-plate energy, which is 0 for any plane, even at the edges."""
    gradient = np.zeros_like(field)
    for a, b in GRID_EDGES:
        slope = field[b] - field[a]
        slope_gradient = np.zeros_like(slope)
        for c, d in GRID_EDGES:
            curvature = slope[d] - slope[c]
            slope_gradient[d] += curvature
            slope_gradient[c] -= curvature
        gradient[b] += slope_gradient
        gradient[a] -= slope_gradient
    return gradient
