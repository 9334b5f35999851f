import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from textureshop_core.shape.convolution import Convolution

sizes = st.integers(1, 20)


@given(st.tuples(sizes, sizes, sizes), sizes, st.sampled_from([1, 3]), st.booleans(), st.tuples(*[st.booleans()] * 2))
def test_a_layer_is_the_plain_convolution_at_any_size(shape, outputs, side, relu, repeat):
    random = np.random.default_rng(0)
    x, weights, bias = (random.normal(size=size) for size in (shape, (side, side, shape[2], outputs), outputs))
    padded = x
    for axis, wraps in enumerate(repeat):
        widths = [(side // 2 * (axis == other),) * 2 for other in range(3)]
        padded = np.pad(padded, widths, "wrap" if wraps else "constant")
    expected = np.einsum("hwcij,ijco->hwo", sliding_window_view(padded, (side, side), (0, 1)), weights) + bias
    found = Convolution.of(weights, bias).apply(x, relu=relu, repeat=repeat)
    np.testing.assert_allclose(found, expected.clip(0) if relu else expected, atol=1e-4)
