import numpy as np
import pytest

from textureshop_core import TextureshopError
from textureshop_core.models import ModelUnavailable, sam2

# The last three masks at PLACES (rows, columns) and their quality, from the publisher's model in PyTorch at that size.
PLACES = [112, 16, 67], [76, 150, 74]
LOGITS = [[1.747, 0.748, 1.347], [2.468, -7.106, 0.843], [9.227, -9.69, 6.435]]
QUALITY = [0.2603, 0.8739, 0.9873]


def disc_on_waves():
    y, x = np.mgrid[: sam2.SIDE, : sam2.SIDE]
    picture = (0.5 + 0.2 * np.sin(np.stack([x / 30, y / 50, (x + y) / 70], -1))).astype(np.float32)
    picture[np.hypot(x - 300, y - 450) < 190] = 0.8, 0.2, 0.1
    return picture


def test_the_masks_are_those_of_the_publishers_model(with_model):
    logits, quality = sam2.encode(disc_on_waves()).decode([(0.4, 0.6)], [(0.9, 0.1)])
    assert (logits.shape, logits.dtype) == ((4, 192, 192), np.float32)
    assert np.allclose(logits[1:, *PLACES], LOGITS, atol=5e-3) and np.allclose(quality[1:], QUALITY, atol=1e-3)


def test_the_encoder_and_the_decoder_share_one_copy_of_the_weights(with_model):
    encoder, decoder = sam2.load()
    assert encoder.tensors is decoder.tensors


def test_a_missing_model_is_named_with_its_size(without_model):
    with pytest.raises(ModelUnavailable, match=r"The SAM 2\.1 model is not in .* \(156 MB\)"):
        sam2.load()


@pytest.mark.parametrize(("side", "value"), [(512, 0.5), (sam2.SIDE, np.uint8(1)), (sam2.SIDE, np.nan)])
def test_an_unsuitable_picture_is_refused(side, value):
    with pytest.raises(TextureshopError, match="SAM needs"):
        sam2.encode(np.full((side, side, 3), value))
