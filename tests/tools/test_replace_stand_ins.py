"""What Replace Pattern shows before its analysis, and falls back on when that fails."""

import numpy as np
import pytest

import textureshop_core
from textureshop_core.imaging.colour import as_rgba
from textureshop_core.toolkit.job import Context
from textureshop_core.tools.replace import ReplaceInputs, ReplaceOptions, pipeline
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


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_pattern_that_the_corrected_outline_loses_is_found_in_the_user_s(monkeypatch):
    y, x = np.indices((160, 320))
    photo = np.dstack([np.where(x < 160, 0.9 - 0.3 * (y // 10 % 2 + x // 10 % 2), 0.9)] * 3)
    crop = pipeline.crop_garment

    def crop_astray(photo, mask, context, *, refine_edges, with_model=True):
        return crop(np.ones_like(photo), mask / 2, context) if with_model else crop(photo, mask, context)

    monkeypatch.setattr(pipeline, "crop_garment", crop_astray)
    result = textureshop_core.replace(photo, np.full((8, 8, 3), (0.8, 0.1, 0.1)), mask=x < 160, refine_edges=True)
    assert (result[20:-20, 20:140, 0] > 3 * result[20:-20, 20:140, 1]).all()
