"""Mending a plaid's repeat where a placket breaks it. Most plaids have one sett, or order of bands, both ways."""

import numpy as np

from ..imaging.arrays import Array
from ..imaging.resample import blur
from .log_colour import squared_length

NOISE_SIGMA, SHADING_SHARE = 0.7, 0.3  # in lines, and of a profile's length: finer and broader changes are not bands
SEAM_FIT, EDGE_SHARE = 0.6, 0.15  # a seam's lines run this evenly beside others, and lie this far from either end
# Costs are in the sett's variance, for one line.
STRETCH_COST = 0.5  # of showing a line twice, or skipping one
JUMP_COST = 0.04  # of going on elsewhere, per line of the sett
SEAM_COST = 2.0  # of showing one of those
MAX_ERROR = 0.3  # per line: with more, the plaid has another sett this way


def follow_sett(profile: Array, fits: Array, sett: Array) -> tuple[Array, Array] | None:
    """Choose the lines of a profile that show a sett best, in a few runs, by Viterbi's algorithm.

    Args:
        profile: (n, 3), the log colour of each line that runs one way.
        fits: (n,) from 0 to 1, how evenly each of them runs.
        sett: (m, 3), that of one whole repeat of the lines that run the other way.

    Returns:
        (m,) indices into the profile, and (m, 3) how far those lines differ from the sett, by shade or by a poor match.
        None if the profile has no seam, or does not hold the sett's bands.
    """
    seam = fits < SEAM_FIT * np.median(fits)
    margin = int(EDGE_SHARE * len(seam)) + 1
    if not seam[margin:-margin].any():
        return None
    shown, wanted = (blur(each[:, None], NOISE_SIGMA)[:, 0] for each in (profile, sett))
    shown, wanted = shown - blur(shown[:, None], SHADING_SHARE * len(shown))[:, 0], wanted - wanted.mean(0)
    shown, wanted = (each / (each.var(0).sum() ** 0.5 + 1e-9) for each in (shown, wanted))
    steps = np.arange(len(shown))[:, None] - np.arange(len(shown))
    moves = np.select([steps == 1, (steps == 0) | (steps == 2)], [0, STRETCH_COST], JUMP_COST * len(sett))
    moves[seam] += SEAM_COST
    error, path, way = min(
        ((*_best_path(shown, wanted[::way], moves), way) for way in (1, -1)), key=lambda each: each[0]
    )
    return (path, profile[path] - sett[::way]) if error < MAX_ERROR * len(sett) else None


def _best_path(shown: Array, wanted: Array, moves: Array) -> tuple[float, Array]:
    """Return the least total cost, and the lines that give it. `moves` (to, from) is the cost of each step."""
    totals, origins = np.zeros(len(shown)), []
    for colour in wanted:
        costs = totals + moves
        origins.append(costs.argmin(1))
        totals = costs.min(1) + squared_length(shown - colour)
    path = [int(totals.argmin())]
    for origin in origins[:0:-1]:
        path.append(origin[path[-1]])
    return float(totals.min()), np.array(path[::-1])
