"""Fitting chains of edges to a photo."""

import numpy as np
import pytest

from textureshop_core.imaging.curves import fill_polygon
from textureshop_core.imaging.resample import blur
from textureshop_core.panels.outlines import fit_chain, oriented_edges

Y, X = np.indices((120, 120))


@pytest.mark.parametrize("seed", range(4))
def test_a_chain_finds_a_layer_at_any_angle_among_stripes(seed):
    random = np.random.default_rng(seed)
    corners = 60 + 60j + np.array([-30 + 20j, -20 - 25j, 25 - 25j, 30 + 20j]) * np.exp(2j * np.pi * random.random())
    shading = 0.2 * blur(fill_polygon(corners, X.shape), 0.7)
    edges = oriented_edges(shading, shading + np.float32(0.8) * (X // 4 % 2).astype(np.float32), X >= 0)
    guess = corners + random.uniform(-5, 5, 4) + 1j * random.uniform(-5, 5, 4)
    found = fit_chain(guess, [(-0.1, 0.0, 0.1)] * 3, edges, 9.0)
    assert np.abs(found.corners - corners)[1:3].max() < 3 and not found.bulges.any()
