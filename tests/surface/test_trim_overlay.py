import numpy as np

from textureshop_core.imaging.arrays import Box
from textureshop_core.imaging.matte import SparseMatte
from textureshop_core.surface.edge_compositing import TrimOverlay


def test_trim_looks_the_same_through_an_8_bit_mask():
    random = np.random.default_rng(0)
    photo, fabric, trim = random.random((3, 1, 500, 4), np.float32) ** np.float32([0.3, 4, 2])[:, None, None, None]
    matte = SparseMatte(np.column_stack([np.arange(500), np.zeros(500)]).astype(np.int32), trim[0])
    expected = trim[..., 3:] * trim[..., :3] + (1 - trim[..., 3:]) * fabric[..., :3]
    mask = TrimOverlay.of(photo, matte, Box.of(photo)).cut_out(fabric, np.ones((1, 500), np.float32))
    stored = np.rint(255 * mask)[..., None] / 255
    np.testing.assert_allclose(photo[..., :3] + stored * (fabric - photo)[..., :3], expected, atol=1e-4)
