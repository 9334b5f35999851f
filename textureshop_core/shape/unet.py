"""The small U-Net that the fold, object and material networks share, and its inference.

Inference uses NumPy and one compiled kernel, since Retexture needs it on platforms that have no ONNX Runtime too.
"""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..imaging.arrays import Array
from .convolution import Convolution

STRIDE = 16  # the input's sides are multiples of this
WIDTHS = (32, 48, 64, 64)  # channels at a half, a quarter, an eighth and a sixteenth of the size
MASK_CHANNEL = 1  # of the input: the pixels over which the global feature is averaged


def forward(
    x: Any,
    layer: Callable[[str, Any], Any],
    join: Callable[[Any], Any],
    split: Callable[[Any], Any],
    pool: Callable[[Any], Any],
) -> tuple[Any, Any]:
    """Run the network's layers in any array library, so that training and inference share one architecture.

    Args:
        x: The input, (H, W, C) or as the library lays it out.
        layer: Applies the named convolution, and its ReLU if it has one.
        join: Packs 2 x 2 pixels into channels (pixel unshuffle).
        split: Undoes that (pixel shuffle).
        pool: Averages over the mask.

    Returns:
        The normals and the light, neither of unit length.
    """
    skips = []
    for depth in range(len(WIDTHS)):
        x = layer(f"enter{depth}", join(x))
        x = x + layer(f"down{depth}", x)
        skips.append(x)
    # Every part of the subject has the same light, so a global feature is added at every level of the decoder.
    global_feature = layer("whole", pool(x + layer("deep", x)))
    for depth in reversed(range(len(WIDTHS))):
        x = (skips[depth] if depth == len(WIDTHS) - 1 else skips[depth] + x) + layer(f"tell{depth}", global_feature)
        x = layer(f"up{depth}", x)
        x = x + layer(f"again{depth}", x)
        x = split(layer(f"leave{depth}", x))
    return x, layer("light", global_feature)


def has_relu(name: str) -> bool:
    """Return whether a ReLU follows the named layer."""
    return not name.startswith(("tell", "leave", "light"))


def run_unet(weights_file: str, x: Array, repeat: tuple[bool, bool] = (False, False)) -> tuple[Array, Array]:
    """Run the U-Net.

    Args:
        weights_file: The name of a file in this package.
        x: (H, W, C) float32 input, whose sides are multiples of STRIDE.
        repeat: Whether the input tiles, down and across. The output then tiles too.

    Returns:
        The (H, W, 3) output, and the (3,) global output.
    """
    weights = load_weights(weights_file)
    share = x[..., MASK_CHANNEL].reshape(len(x) // STRIDE, STRIDE, -1, STRIDE).sum((1, 3))[..., None]
    share /= share.sum()

    def layer(name: str, values: Array) -> Array:
        return weights[name].apply(values, relu=has_relu(name), repeat=repeat)

    field, whole = forward(
        x, layer, _pixel_unshuffle, _pixel_shuffle, lambda deep: (deep * share).sum((0, 1), keepdims=True)
    )
    return field, whole[0, 0]


@cache
def load_weights(weights_file: str) -> dict[str, Convolution]:
    """Load each layer. The file has its (side, side, inputs, outputs) weights, and its bias under "<name>.bias"."""
    with np.load(Path(__file__).with_name(weights_file)) as stored:
        names = (name for name in stored.files if not name.endswith(".bias"))
        return {name: Convolution.of(stored[name], stored[name + ".bias"]) for name in names}


def _pixel_unshuffle(x: Array) -> Array:
    height, width = x.shape[0] // 2, x.shape[1] // 2
    return x.reshape(height, 2, width, 2, -1).transpose(0, 2, 4, 1, 3).reshape(height, width, -1)


def _pixel_shuffle(x: Array) -> Array:
    height, width = x.shape[:2]
    return x.reshape(height, width, -1, 2, 2).transpose(0, 3, 1, 4, 2).reshape(2 * height, 2 * width, -1)
