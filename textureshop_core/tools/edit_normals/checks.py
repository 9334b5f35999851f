"""Telling a normal map from an ordinary photo."""

from typing import Literal

import numpy as np

from ...errors import TextureshopError
from ...imaging.arrays import Array, Image, Mask
from ...toolkit.stages import stage

SAMPLED_PIXELS = 160 * 160
# Maps that were reduced, compressed or made by a filter are only roughly unit.
GREY = 0.03  # the range of a pixel's channels below which it is a black, white or grey backdrop
BACKDROP_LEVELS, BACKDROP_SHARE = 32, 0.2  # one colour, of so many a channel, that covers this share is a backdrop too
UNIT_SLACK, UNIT_SLACK_OF_PLAIN_Z = 0.15, 0.1  # in length: with z stored from -1 to 1, and from 0 to 1
FACING = 0.3  # the z from which a vector faces the viewer, whatever its length
CLEARLY_MOST, MOST, HALF = 0.85, 0.7, 0.5  # shares of the pixels
LEVEL, TILTED = 0.25, 0.55  # the mean vector's length in the picture's plane: near 0 for what is seen from the front
NOT_A_MAP = (
    "This looks like an ordinary photo, not a normal map. "
    "Make a normal map from it with Recover Normals, then edit that."
)
DOUBTFUL_MAP = (
    "This picture may not be a normal map: its colours are unusual for one. "
    "If it is a photo, use Recover Normals on it first."
)


@stage
def check_normal_map(stored: Image, mask: Mask | None) -> tuple[str, ...]:
    """Refuse a picture (H, W, 4) that is clearly a photo, and return a note on one that may be."""
    step = max(1, int((stored[..., 0].size / SAMPLED_PIXELS) ** 0.5))
    sample = stored[::step, ::step]
    known = sample[..., 3] > 0
    verdict = _judge(sample[known][:, :3])
    if verdict == "photo" and (mask is None or _judge(sample[known & (mask[::step, ::step] > 0)][:, :3]) != "map"):
        raise TextureshopError(NOT_A_MAP)
    return () if verdict == "map" else (DOUBTFUL_MAP,)


def _judge(values: Array) -> Literal["map", "doubtful", "photo"]:
    """Tell whether stored values (N, 3), apart from any flat backdrop, are unit vectors that face the viewer."""
    values = values[np.ptp(values, axis=1) > GREY]
    if not len(values):
        return "photo"
    _, colours, counts = np.unique(np.rint(values * BACKDROP_LEVELS), axis=0, return_inverse=True, return_counts=True)
    rest = values[colours.ravel() != counts.argmax()]
    verdicts = {_judge_vectors(values)}
    if counts.max() > BACKDROP_SHARE * len(values) and len(rest):
        verdicts.add(_judge_vectors(rest))
    return "map" if "map" in verdicts else "doubtful" if "doubtful" in verdicts else "photo"


def _judge_vectors(values: Array) -> Literal["map", "doubtful", "photo"]:
    across, z = 2 * values[:, :2] - 1, 2 * values[:, 2] - 1
    sine, tilt = np.linalg.norm(across, axis=1), np.linalg.norm(across.mean(0))
    units = np.mean((np.abs(np.hypot(sine, z) - 1) < UNIT_SLACK) & (z > -UNIT_SLACK))
    if tilt < LEVEL:  # or any dark photo would pass for a map whose z is stored from 0 to 1
        units = max(units, np.mean(np.abs(np.hypot(sine, values[:, 2]) - 1) < UNIT_SLACK_OF_PLAIN_Z))
    frontal = tilt < LEVEL and np.mean(z > FACING) > MOST
    if tilt > TILTED:  # as the one colour of a plain cloth is, which may be a unit vector by chance
        return "doubtful" if units > CLEARLY_MOST else "photo"
    if units > CLEARLY_MOST or (frontal and units > HALF):
        return "map"
    return "doubtful" if frontal or units > HALF else "photo"
