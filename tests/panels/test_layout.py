"""From the network's answer to the fabric's steps."""

from types import SimpleNamespace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from textureshop_core.imaging.resample import resize
from textureshop_core.panels.kinds import PanelKind
from textureshop_core.panels.layout import find_layout
from textureshop_core.panels.network import ACROSS, JACOBIAN, KINDS, NORMALS

Y, X = np.indices((120, 120))


def rows_of_a_sleeve(downward):
    """Return the slope of v, as x + iy, on a sleeve where the network answers with this one."""
    channels = np.zeros((*X.shape, max(part.stop for part in (ACROSS, JACOBIAN, KINDS, NORMALS))), np.float32)
    channels[..., KINDS][..., PanelKind.LEFT_SLEEVE] = 20
    channels[..., JACOBIAN] = np.dstack([downward.imag, -downward.real, downward.real, downward.imag])
    prediction = SimpleNamespace(garment_probability=1.0, on_grid=lambda shape: channels)
    right, down = find_layout(prediction, X >= 0, np.zeros(X.shape, np.float32)).steps
    return right.imag + 1j * down.imag


def test_rows_never_close_into_rings_on_a_sleeve():
    slope = rows_of_a_sleeve(np.exp(1j * np.angle(X - 60 + 1j * (Y - 30))))
    assert slope.imag.min() > 0.3


def test_rows_follow_a_bent_elbow():
    bent = 1j * np.exp(1j * np.radians(70) * (Y / 120 - 0.5))
    assert np.abs(np.angle(rows_of_a_sleeve(bent) / bent, deg=True)).max() < 2


def test_a_doubtful_skirt_stays_in_one_piece_and_its_rows_curve_round_it():
    channels = np.zeros((*X.shape, ACROSS.stop), np.float32)
    channels[..., PanelKind.SKIRT], channels[:20, :, PanelKind.WAISTBAND] = 10, 20
    channels[..., JACOBIAN], channels[..., NORMALS.start] = (1, 0, 0, 1), (X - 60) / 80
    layouts = [
        find_layout(
            SimpleNamespace(garment_probability=p, on_grid=lambda shape: channels), X >= 0, 0 * channels[..., 0]
        )
        for p in (0.3, 0.6)
    ]
    assert layouts[0] is None and (layouts[1].kinds == PanelKind.SKIRT).all()
    rise = layouts[1].steps[0].imag[100]
    assert rise[10] < -0.1 and rise[110] > 0.1


@given(st.integers(0, 2**16), st.integers(2, 90), st.integers(2, 90), st.booleans())
def test_any_answer_of_the_network_gives_finite_steps_on_the_whole_selection(seed, rows, columns, patterned):
    random = np.random.default_rng(seed)
    inside = resize(random.random((5, 5)), (rows, columns)) > 0.3
    inside[0, 0] = True
    channels = np.dstack([resize(random.normal(size=(4, 4)), inside.shape) for _ in range(ACROSS.stop)])
    channels[..., KINDS] = 30 * channels[..., KINDS] - 60 * (random.random(KINDS.stop) < 0.6)
    prediction = SimpleNamespace(garment_probability=1.0, on_grid=lambda shape: channels.astype(np.float32))
    layout = find_layout(prediction, inside, random.random(inside.shape, np.float32), patterned=patterned)
    assert np.array_equal(layout.kinds > 0, inside) and np.isfinite(layout.steps).all()
