"""The nearest regular lattice (equation 1), and the regularity scores G and A (section 3.4)."""

import numpy as np

from ..imaging.arrays import Array
from .lattice import LINK_STEPS, Lattice, quad_areas

FIT_STEPS = 30  # Gauss-Newton
MIN_FIT_AREA = 0.2  # of the starting basis's area: a smaller fit has collapsed
UPRIGHT = np.radians(12)  # a pattern this near to level is taken to be level
# The tiles that face the camera best are the largest. The very largest are left out as likely mistakes.
FRONTAL_SHARE, FRONTAL_QUANTILE = 0.35, 0.95
MIN_FRONTAL_TILES = 12  # with fewer, all are used
# The paper calls any G or A above 0 irregular, which every photo would be.
IRREGULAR_STRAIN = 0.03  # root mean square, over the links
IRREGULAR_APPEARANCE = 0.05
TYPES = (("0", "I"), ("II", "III"))  # by irregular geometry, then by irregular appearance


def fit_regular_basis(lattice: Lattice) -> Array:
    """Fit the nearest regular lattice (section 3.1, equation 1).

    Returns:
        The basis (2, 2), in pixels, whose four link lengths best match the lattice's. With too few kinds of link to
        fix the angle, it is the least-squares fit to the points.
    """
    basis, lengths = lattice.mean_basis(), _link_lengths(lattice)
    counts = np.array([len(part) for part in lengths])
    if not counts[:3].all() and not counts[[0, 1, 3]].all():
        return basis
    mean_lengths, weights = np.array([part.mean() if len(part) else 0 for part in lengths]), np.sqrt(counts)
    start = basis.copy()
    for _ in range(FIT_STEPS):
        links = LINK_STEPS @ basis.T
        sizes = np.hypot(*links.T) + 1e-9
        jacobian = np.einsum("kx,ks->kxs", links / sizes[:, None], LINK_STEPS).reshape(4, 4) * weights[:, None]
        basis = basis + np.linalg.lstsq(jacobian, weights * (mean_lengths - sizes), 1e-6)[0].reshape(2, 2)
    return basis if np.linalg.det(basis) / np.linalg.det(start) > MIN_FIT_AREA else start


def estimate_flat_basis(lattice: Lattice) -> Array:
    """Estimate the pattern's basis (2, 2) on the flat fabric, in pixels, levelled if it is nearly level.

    Unlike the paper, this applies equation 1 to the largest tiles alone, since folds only ever shorten a link.
    """
    tiles = lattice.tiles()
    if len(tiles) >= MIN_FRONTAL_TILES:
        areas = quad_areas(lattice.points[tiles])
        low, high = np.quantile(areas, (FRONTAL_QUANTILE - FRONTAL_SHARE, FRONTAL_QUANTILE))
        lattice = lattice.subset(np.unique(tiles[(areas >= low) & (areas <= high)]))
    basis = fit_regular_basis(lattice)
    tilts = (np.arctan2(*(LINK_STEPS @ basis.T).T[::-1]) + np.pi / 4) % (np.pi / 2) - np.pi / 4
    for part in (tilts[:2], tilts[2:]):
        if (np.abs(part) < UPRIGHT).any():
            tilt = part[np.abs(part) < UPRIGHT].mean()
            return np.array([[np.cos(tilt), np.sin(tilt)], [-np.sin(tilt), np.cos(tilt)]]) @ basis
    return basis


def geometric_score(lattice: Lattice) -> tuple[float, int]:
    """Return G, the sum of the links' squared strains, and the number of links."""
    regular = np.hypot(*(LINK_STEPS @ fit_regular_basis(lattice).T).T)
    strains = np.concatenate([part / length - 1 for part, length in zip(_link_lengths(lattice), regular, strict=True)])
    return float((strains**2).sum()), len(strains)


def appearance_score(tiles: Array) -> float:
    """Return A, the mean standard deviation across rectified sRGB tiles (n, side, side, 3)."""
    return float(tiles.std(0).mean())


def classify_texture(geometric: float, links: int, appearance: float) -> str:
    """Classify a texture as the paper's type 0, I, II or III, from G, its number of links, and A."""
    return TYPES[(geometric / max(1, links)) ** 0.5 > IRREGULAR_STRAIN][appearance > IRREGULAR_APPEARANCE]


def _link_lengths(lattice: Lattice) -> list[Array]:
    return [np.hypot(*(lattice.points[b] - lattice.points[a]).T) for a, b in map(lattice.links, LINK_STEPS)]
