import numpy as np
import pytest

from textureshop_core import apply
from textureshop_core.imaging.archives import write_arrays
from textureshop_core.imaging.arrays import Box
from textureshop_core.imaging.picture import Picture
from textureshop_core.imaging.resample import pixel_grid
from textureshop_core.runner import maps
from textureshop_core.surface.placement import TextureTransform, apply_affine
from textureshop_core.surface.surface_map import SurfaceMap


@pytest.mark.parametrize(
    ("patches", "shift", "method"), [("", 0, "wrap"), ("", 3, "wrap"), ("x", 3, "wrap"), ("x", 3, "patches")]
)
def test_a_large_map_frees_one_chart_and_gives_the_same_pixels(tmp_path, monkeypatch, patches, shift, method):
    photo, texture = np.full((60, 70, 3), 128, np.uint8), np.random.default_rng(0).random((16, 16, 3))
    flat, ones, path = pixel_grid((30, 40)) / 40, np.ones((30, 40), np.float32), tmp_path / "map.npz"
    uv = apply_affine(TextureTransform().matrix((16, 16)), flat) + shift
    stored = SurfaceMap(Box(15, 12, 40, 30), uv, ones, ones, flat, texture_shape=(16, 16), patches=patches)
    with path.open("wb") as file:
        write_arrays(stored.arrays(photo.shape), file)
    expected = apply(photo, path, texture, method=method)
    monkeypatch.setattr(maps, "MAX_KEPT_PIXELS", 0)
    read = maps.read_map(path, Picture(photo))
    assert not (isinstance(read.uv, np.ndarray) and isinstance(read.flat, np.ndarray))
    assert np.array_equal(apply(photo, path, texture, method=method), expected)
