from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from textureshop_core.imaging import mincut
from textureshop_core.imaging.arrays import GRID_EDGES, Box
from textureshop_core.synthesis.seams import LENGTH_COST, GraphCutCanvas


def seam_cost(patches, owner):
    """Kwatra's equation 1, summed over every seam of a labelling."""
    total = 0
    for a, b in GRID_EDGES:
        for first, second in product(range(len(patches)), repeat=2):
            difference = np.linalg.norm(patches[first] - patches[second], axis=2)
            newest = (first == len(patches) - 1) != (second == len(patches) - 1)
            total += (difference[a] + difference[b] + LENGTH_COST * newest)[
                (owner[a] == first) & (owner[b] == second)
            ].sum()
    return total


@pytest.mark.parametrize("library", [True, False])
@given(seed=st.integers(0, 999))
def test_the_cut_is_the_cheapest_of_all_with_old_seams_counted(library, seed):
    with pytest.MonkeyPatch.context() as patcher:
        patcher.setattr(mincut, "HAS_MAXFLOW", library and mincut.HAS_MAXFLOW)
        random = np.random.default_rng(seed)
        patches, everywhere, box = random.random((3, 3, 4, 3), np.float32), np.ones((3, 4), bool), Box(0, 0, 4, 3)
        quilt, owner = GraphCutCanvas((3, 4), 3), (random.random((3, 4)) < 0.5).astype(int)
        quilt.lay(box, patches[0], everywhere)
        quilt.lay(box, patches[1], owner == 1, core=everywhere)
        reach, core = everywhere.copy(), ~everywhere
        reach[:, 0], core[:, 3] = False, True
        taken = quilt.lay(box, patches[2], reach, core)
    costs = []
    for choice in product([False, True], repeat=6):
        other = core.copy()
        other[:, 1:3] = np.reshape(choice, (3, 2))
        costs.append(seam_cost(patches, np.where(other, 2, owner)))
    assert taken[core].all() and not taken[~reach].any()
    assert seam_cost(patches, np.where(taken, 2, owner)) == pytest.approx(min(costs), abs=0.01)


def test_a_seam_follows_a_winding_valley():
    y, x = np.indices((40, 40))
    valley = 20 + 8 * np.sin(y / 6)
    quilt, box = GraphCutCanvas((40, 40), 1), Box(0, 0, 40, 40)
    quilt.lay(box, np.zeros((40, 40, 1), np.float32), x < 38)
    taken = quilt.lay(box, (np.abs(x - valley) > 2)[..., None].astype(np.float32), x > 1)
    assert np.array_equal(taken[np.abs(x - valley) > 2], (x > valley)[np.abs(x - valley) > 2])
