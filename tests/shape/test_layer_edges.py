"""The break that a long edge makes in a pattern."""

import numpy as np

from textureshop_core.shape.layer_edges import dislocate_layers

Y, X = np.indices((200, 200))


def test_an_overlay_turns_its_rows_toward_its_hem_and_the_cloth_under_it_does_not():
    below = Y - 50 - 0.5 * X
    even = np.zeros(X.shape, np.float32)
    shift = dislocate_layers((np.abs(below) < 1) & (abs(X - 100) < 97), even + 0.3, even + 0.45 - 0.9j, even, X >= 0)
    fall = -np.gradient(shift.imag, axis=1)
    upper, lower = (fall[(np.abs(below - side) < 2) & (np.abs(X - 100) < 40)].mean() for side in (-6, 6))
    assert upper > 0.08 and abs(lower) < 0.04
