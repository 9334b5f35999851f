"""The nearest regular lattice (equation 1), and how far a texture is from it (section 3.4)."""

import numpy as np

from ..imaging.arrays import Array
from .lattice import LINK_STEPS, Lattice

UPRIGHT = np.radians(12)  # a pattern this near to level is taken to be level
FRONTAL = 0.35  # the share of the tiles, the largest, that face the camera best
IRREGULAR = (0.03, 0.05)  # the root mean square strain of a link, and the A, above which each counts as irregular
TYPES = (("0", "I"), ("II", "III"))


def nearest_regular(lattice: Lattice) -> Array:
    """Return, as columns, the two shifts whose four link lengths best match the lattice's own."""
    basis, lengths = lattice.mean_basis(), _link_lengths(lattice)
    counts = np.array([len(part) for part in lengths])
    if not counts[:3].all() and not counts[[0, 1, 3]].all():
        return basis
    wanted, weights = np.array([part.mean() if len(part) else 0 for part in lengths]), np.sqrt(counts)
    start = basis.copy()
    for _ in range(30):
        links = LINK_STEPS @ basis.T
        sizes = np.hypot(*links.T) + 1e-9
        rows = np.einsum("kx,ks->kxs", links / sizes[:, None], LINK_STEPS).reshape(4, 4) * weights[:, None]
        basis = basis + np.linalg.lstsq(rows, weights * (wanted - sizes), 1e-6)[0].reshape(2, 2)
    return basis if np.linalg.det(basis) / np.linalg.det(start) > 0.2 else start


def fabric_basis(lattice: Lattice) -> Array:
    """Return the repeat on the flat fabric. Folds only ever shorten a link, so this goes by the largest tiles."""
    tiles = lattice.tiles()
    if len(tiles) >= 12:
        corners = lattice.points[tiles]
        (a, b), (c, d) = (corners[:, 2] - corners[:, 0]).T, (corners[:, 3] - corners[:, 1]).T
        areas = np.abs(a * d - b * c)
        low, high = np.quantile(areas, (0.95 - FRONTAL, 0.95))
        lattice = lattice.only(np.unique(tiles[(areas >= low) & (areas <= high)]))
    basis = nearest_regular(lattice)
    tilts = (np.arctan2(*(LINK_STEPS @ basis.T).T[::-1]) + np.pi / 4) % (np.pi / 2) - np.pi / 4
    for part in (tilts[:2], tilts[2:]):
        if (np.abs(part) < UPRIGHT).any():
            tilt = part[np.abs(part) < UPRIGHT].mean()
            return np.array([[np.cos(tilt), np.sin(tilt)], [-np.sin(tilt), np.cos(tilt)]]) @ basis
    return basis


def geometric_score(lattice: Lattice) -> tuple[float, int]:
    """Return G, and the number of links that it is summed over."""
    regular = np.hypot(*(LINK_STEPS @ nearest_regular(lattice).T).T)
    strains = np.concatenate([part / length - 1 for part, length in zip(_link_lengths(lattice), regular, strict=True)])
    return float((strains**2).sum()), len(strains)


def appearance_score(tiles: Array) -> float:
    """Return A for a stack of straightened sRGB tiles."""
    return float(tiles.std(0).mean())


def texture_type(geometric: float, links: int, appearance: float) -> str:
    return TYPES[(geometric / max(1, links)) ** 0.5 > IRREGULAR[0]][appearance > IRREGULAR[1]]


def _link_lengths(lattice: Lattice) -> list[Array]:
    return [np.hypot(*(lattice.points[b] - lattice.points[a]).T) for a, b in map(lattice.links, LINK_STEPS)]
