"""The smooth bends of a cloth's yarns, by regularised least squares on a coarse grid."""

import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.resample import blur, central_differences, resize, scaled_shape
from ..imaging.threads import parallel_map
from .distances import dot_colours
from .stencils import apply_stencil, apply_transposed, multiply, normal_system, solve

GRID_CELLS = 30  # along the picture's side: more follow tighter folds, and take longer
EDGE_SIGMA = 1.0  # in pixels
EDGE_SELECTIVITY = 8  # the power of the cosine by which an edge counts toward a set of yarns
SLOPE_STIFFNESS, MATCH_STIFFNESS = 0.5, 0.08  # against bending, relative to the mean evidence of a cell
MIN_EVIDENCE_SHARE = 0.15  # of the stronger set's: keeps the set that stripes lack from following noise
ACROSS_STIFFNESS = 0.3  # keeps neighbouring yarns parallel, on the same scale
ANCHOR = 1e-4  # keeps the equations regular

# Stencils: the slopes and the mean between four nodes, and the curvatures whose squares are the bending energy.
SLOPE_X, MEAN = np.array([(-0.5, 0.5), (-0.5, 0.5)]), np.full((2, 2), 0.25)
SLOPE_Y = SLOPE_X.T
CURVATURES = np.array([(1.0, -2, 1)]), np.array([(1.0, -2, 1)]).T, 2**0.5 * np.array([(1, -1), (-1, 1)])


class BendGrid:
    """Solves for `bends` (2, rows, columns): how far each set of yarns departs from straight lines, in pixels."""

    def __init__(self, shape: tuple[int, ...], normals: Array) -> None:
        self._normals = normals
        rows, columns = (max(3, side) for side in scaled_shape(shape, GRID_CELLS / (shape[0] * shape[1]) ** 0.5))
        self._shape, self._cell = (rows, columns), (shape[0] * shape[1] / (rows * columns)) ** 0.5
        bending = sum(normal_system(each, self._shape) for each in CURVATURES)
        self._stiffness = [
            bending + normal_system(x * SLOPE_X + y * SLOPE_Y, self._shape, ACROSS_STIFFNESS) for x, y in normals
        ]

    def reduced(self, bends: Array) -> Array:
        """Return bends (2, h, w) on this grid."""
        return np.array([resize(each, self._shape) for each in bends])

    def follow_edges(self, colours: Image, weight: Array) -> Array:
        """Return the bends that make the yarns run along the picture's edges."""
        dx, dy = central_differences(blur(colours, EDGE_SIGMA))
        evidence = []
        for x, y in self._normals.astype(np.float32):
            across, along = x * dx + y * dy, x * dy - y * dx
            aa, ab, bb = (
                blur(dot_colours(a, b), EDGE_SIGMA) for a, b in ((across, across), (across, along), (along, along))
            )
            energy = aa + bb + np.float32(1e-8)
            trust = weight * (aa / energy) ** (EDGE_SELECTIVITY / 2) / np.sqrt(energy)
            evidence.append([apply_stencil(MEAN, resize(trust * each, self._shape)) for each in (aa, ab)])
        bends, units = [], self._units([strength for strength, _ in evidence])
        for (x, y), (strength, pull), stiffness, unit in zip(
            self._normals, evidence, self._stiffness, units, strict=True
        ):
            along = x * SLOPE_Y - y * SLOPE_X
            system = normal_system(along, self._shape, strength / unit) + SLOPE_STIFFNESS * stiffness
            bends.append(solve(system, ANCHOR, apply_transposed(along, pull / unit * self._cell)))
        return np.array(bends)

    def match(self, bends: Array, slopes: list[Array], error: Image, weight: Array, limit: float) -> Array:
        """Return the bends after one Gauss-Newton step of at most `limit` pixels, which lessens the model's `error`."""
        strengths, pulls = (
            [resize(weight * dot_colours(slope, other), self._shape) for slope, other in pairs]
            for pairs in (zip(slopes, slopes, strict=True), zip(slopes, (error, error), strict=True))
        )
        units = self._units(strengths)

        def step(k: int) -> Array:
            system = MATCH_STIFFNESS * self._stiffness[k]
            return solve(system, strengths[k] / units[k] + ANCHOR, pulls[k] / units[k] - multiply(system, bends[k]))

        return bends + np.clip(parallel_map(step, range(2)), -limit, limit)

    @staticmethod
    def _units(strengths: list[Array]) -> list[float]:
        means = [float(each.mean()) for each in strengths]
        return [max(mean, MIN_EVIDENCE_SHARE * max(means), 1e-9) for mean in means]
