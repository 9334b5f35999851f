"""The shading that is drawn where the photo holds none."""

from dataclasses import replace

import numpy as np

from tests.panels.test_panel_shadows import X, Y, layout_with
from tests.pictures import rgba
from textureshop_core.panels.kinds import PanelKind
from textureshop_core.panels.synthetic_shading import add_synthetic_shading
from textureshop_core.shape.shading import find_shading

SLEEVED = layout_with(PanelKind.LEFT_SLEEVE, X < 100)
FOLD = 1 - 0.5 * np.exp(-(((X - 250) / 12) ** 2))


def drawn_on(albedo):
    """Return what is added, along the middle rows, for a plain fabric and for a busy one."""
    shading = find_shading(rgba(np.dstack([albedo * FOLD] * 3)), (SLEEVED.kinds > 0).astype(np.float32))
    shown = add_synthetic_shading(shading, SLEEVED)
    rows = np.abs(Y[:, 0] - 200) < 100
    plain = shown.folds + shown.wrinkles - shading.folds - shading.wrinkles
    return plain[rows].mean(0), (shown.emphasis - shading.emphasis)[rows].mean(0)


def test_a_print_breaks_at_a_seam_that_a_plain_colour_does_not_show():
    plain, busy = drawn_on(0.4)
    assert np.abs(plain).max() < 1e-6
    assert busy.argmin() in (99, 100) and busy.min() < -0.3 and np.abs(busy[120:]).max() < 0.01


def test_black_cloth_gets_deeper_folds_and_a_shadow_beside_its_sleeve():
    plain, _ = drawn_on(0.012)
    assert plain[250] < -0.1 and plain[100:108].min() < -0.1 and np.abs(plain[160:200]).max() < 0.02


def test_a_neck_whose_label_was_removed_gets_its_shadow_back():
    neck = (np.abs(X - 200) < 50) & (Y < 80)
    layout = layout_with(PanelKind.INSIDE, neck)
    bare = find_shading(rgba(np.full((*X.shape, 3), 0.4)), (layout.kinds > 0).astype(np.float32))
    wiped = replace(bare, plain=bare.plain * ((np.abs(X - 200) > 30) | (Y > 60)))
    assert np.array_equal(add_synthetic_shading(bare, layout).wrinkles, bare.wrinkles)
    drawn = add_synthetic_shading(wiped, layout).wrinkles - bare.wrinkles
    assert drawn[70, 160:240].max() < -0.1 and np.abs(drawn[130:]).max() < 0.01
