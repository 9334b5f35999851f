"""How SAM's answers are put together. A stand-in for SAM knows the things in a picture, and doubts some of them."""

from dataclasses import dataclass

import numpy as np

from textureshop_core.imaging.resample import resize
from textureshop_core.matting.prompting import garment_logits, probe_tokens
from textureshop_core.models import sam2

Y, X = np.indices((sam2.MASK_SIDE,) * 2)
BODY = (np.abs(X - 96) < 48) & (Y >= 60) & (Y < 160)
HAIR = (X >= 56) & (X < 76) & (Y >= 20) & (Y < 76)
CUFFS = [(np.abs(X - x) < 6) & (Y >= 160) & (Y < 168) for x in (56, 136)]
CLOTH = BODY & ~HAIR


def tokens_of(*things):
    kinds = np.dstack([resize(thing, (sam2.GRID,) * 2) for thing in (*things, ~np.any(things, 0))])
    random = np.random.default_rng(0)
    return np.float32(kinds @ random.normal(size=(len(things) + 1, 32)) + random.normal(0, 0.3, (*kinds.shape[:2], 32)))


@dataclass
class StandIn:
    embedding: np.ndarray

    def decode(self, inside, outside=(), hint=None):
        cell = tuple(int(side * sam2.MASK_SIDE) for side in inside[0][::-1])
        logits = np.select([CLOTH, HAIR, np.any(CUFFS, 0)], [6, 0.5, -0.5], -6)
        for part in (HAIR, *CUFFS):
            logits = np.where(part, 5, -5) if part[cell] and hint is None else logits
        return np.float32([logits] * sam2.MASKS), np.full(sam2.MASKS, 0.9)


def found_from(selected):
    return garment_logits(StandIn(tokens_of(CLOTH, HAIR, np.any(CUFFS, 0))), np.float32(selected)) > 0


def test_the_probe_outvotes_wrong_labels():
    missed = (X > 120) & (Y > 130)
    likeness = resize(probe_tokens(tokens_of(CLOTH, HAIR), resize(BODY & ~missed, (sam2.GRID,) * 2)), X.shape)
    assert likeness[CLOTH & missed].mean() > 0.5 and likeness[HAIR & BODY].mean() < 0


def test_hair_whose_ends_are_selected_is_left_out_whole():
    found = found_from(BODY)
    assert not found[HAIR & (Y < 74) & (np.abs(X - 66) < 8)].any() and found[CLOTH].mean() > 0.98


def test_a_cuff_that_is_half_selected_is_taken_whole_and_so_is_the_other():
    found = found_from(CLOTH | (CUFFS[0] & (Y < 164)))
    assert min(found[cuff].mean() for cuff in CUFFS) > 0.9


def test_cuffs_that_are_not_selected_stay_out():
    assert found_from(CLOTH)[np.any(CUFFS, 0) & (Y > 161)].sum() == 0
