import numpy as np
import pytest

from textureshop_core.panels.kinds import PanelKind
from textureshop_core.panels.layout import PanelLayout
from textureshop_core.panels.shadows import draw_panel_shadows

SHAPE = 400, 400
Y, X = np.indices(SHAPE, np.float32)
EVEN, NOWHERE = np.zeros(SHAPE, np.float32), np.zeros(SHAPE, bool)


def layout_with(kind=PanelKind.BODY, where=NOWHERE, sewn_on=NOWHERE):
    kinds = np.where(where, kind, PanelKind.BODY) * ((np.abs(X - 200) < 180) & (np.abs(Y - 200) < 180))
    return PanelLayout(kinds, sewn_on, (EVEN + 1 + 0j, EVEN + 1j), np.dstack([EVEN, EVEN]), X - 200)


@pytest.mark.parametrize("shape", [SHAPE, (531, 529), (60, 61)])
def test_one_panel_casts_nothing_even_at_its_outline(shape):
    found = draw_panel_shadows(layout_with(PanelKind.SKIRT, ~NOWHERE), np.zeros(shape, np.float32))
    assert found.shape == shape and np.abs(found).max() < 1e-3


def test_a_collar_casts_a_soft_shadow_on_the_body_alone():
    found = draw_panel_shadows(layout_with(PanelKind.LEFT_COLLAR, Y < 100), EVEN)[:, 50:350]
    assert found[102].max() < -0.3 and found[110].max() < -0.05
    assert np.abs(found[30:94]).max() < 0.02 and np.abs(found[140:]).max() < 0.02
    assert np.ptp(found[104]) > 0.05


@pytest.mark.parametrize("darker", [1, -1])
def test_a_placket_casts_its_shadow_toward_the_darker_side(darker):
    found = draw_panel_shadows(layout_with(sewn_on=np.abs(X - 200) < 10), -darker * (X - 200) / 800)[50:350].mean(0)
    assert found[200 + 12 * darker] < 2 * found[200 - 12 * darker] < 0.02
    assert found[200 + 12 * darker] < -0.1


def test_the_neck_opening_is_dark_below_its_rim():
    found = draw_panel_shadows(layout_with(PanelKind.INSIDE, (np.abs(X - 200) < 60) & (Y < 110)), EVEN)
    assert found[70, 200] < -0.15 and found[22, 200] > -0.1
