import numpy as np

from textureshop_core.imaging.colour import as_rgba
from textureshop_core.toolkit.job import Context
from textureshop_core.tools.replace import ReplaceInputs, ReplaceOptions
from textureshop_core.tools.replace.draft import draft


def test_the_draft_shows_the_new_fabric_in_the_broad_light_without_the_old_pattern():
    y, x = np.indices((160, 160), np.float32)
    light = 0.4 + x / 320
    photo = as_rgba(np.dstack([light * (0.3 + 0.6 * ((y // 5 + x // 5) % 2))] * 3))
    red = as_rgba(np.full((16, 16, 3), (0.6, 0.1, 0.1), np.float32))
    pixels = draft(ReplaceInputs(photo, red), ReplaceOptions(), Context()).pixels[20:-20, 20:-20]
    np.testing.assert_allclose(pixels[..., 0] / pixels[..., 1], 6, rtol=1e-3)
    ratio = pixels[..., 0] / light[20:-20, 20:-20]
    assert ratio.std() < 0.02 * ratio.mean()
