"""The fold network: a small U-Net that estimates coarse normals and the light's direction from shading.

Shape from shading is ambiguous: brightness leaves a slope's direction open, and a ridge lit from the left looks like
a valley lit from the right. The network has learnt which answer cloth gives, from simulated drapes only (see
training/). It takes the place of section 3.1 of Fang and Hart's "Textureshop".

Inference uses NumPy and one compiled kernel. Retexture needs this network on every platform, and ONNX Runtime is
optional, since some have no build of it. cv2.dnn is always there and convolves faster, but it sums in another order,
so its normals would differ in their last bits. The kernel's order is fixed, whatever the number of threads.
"""

from collections.abc import Callable
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.compiled import kernel, start_compiler
from ..imaging.threads import run_in_background
from .normals import normalise

STRIDE = 16  # the input's sides are multiples of this
INPUTS = 8  # channels: brightness, mask, the body's normal (3) and the light (3)
WIDTHS = (32, 48, 64, 64)  # channels at a half, a quarter, an eighth and a sixteenth of the size
MIRROR = np.array([-1, 1, 1], np.float32)  # what a left-right flip does to a vector
MIN_PADDING = 4  # in pixels, both sides together: keeps the silhouette off the input's border

# The input's normalisation. The weights were trained with these, so a change needs retraining.
WHITE_QUANTILE, MAX_LEVEL, INPUT_GAIN = 0.85, 1.6, 5


def build_input(brightness: Array, inside: Mask, body: Array, light: Array | None) -> Array:
    """Build the network's (H, W, INPUTS) float32 input. The arguments are those of `predict_normals`."""
    level = np.sqrt(brightness.clip(0) / max(float(np.quantile(brightness[inside], WHITE_QUANTILE)), 1e-6)).clip(
        0, MAX_LEVEL
    )
    light_planes = np.zeros(3) if light is None else np.array([2 * light[0], 2 * light[1], 1])
    planes = [
        INPUT_GAIN * (level - level[inside].mean()),
        np.ones_like(level),
        body[..., :2],
        1 - body[..., 2],
        np.broadcast_to(light_planes, body.shape),
    ]
    return (np.dstack(planes) * inside[..., None]).astype(np.float32)


def forward(
    x: Any,
    layer: Callable[[str, Any], Any],
    join: Callable[[Any], Any],
    split: Callable[[Any], Any],
    pool: Callable[[Any], Any],
) -> tuple[Any, Any]:
    """Run the network's layers in any array library, so that training and inference share one architecture.

    Args:
        x: The input, with INPUTS channels.
        layer: Applies the named convolution, and its ReLU if it has one.
        join: Packs 2 x 2 pixels into channels (pixel unshuffle).
        split: Undoes that (pixel shuffle).
        pool: Averages over the garment.

    Returns:
        The normals and the light, neither of unit length.
    """
    skips = []
    for depth in range(len(WIDTHS)):
        x = layer(f"enter{depth}", join(x))
        x = x + layer(f"down{depth}", x)
        skips.append(x)
    # Every part of the garment has the same light, so a global feature is added at every level of the decoder.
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


def predict_normals(brightness: Array, inside: Mask, body: Array, light: Array | None = None) -> tuple[Array, Array]:
    """Predict normals and the light, averaged over the image and its mirror image.

    Args:
        brightness: (H, W) linear shading, at any exposure.
        inside: (H, W) bool mask of the garment.
        body: (H, W, 3) unit normals of the inflated silhouette.
        light: (3,) unit vector toward the light, if it is known.

    Returns:
        (H, W, 3) unit normals and the (3,) unit vector toward the light, with y down.
    """
    other = run_in_background(
        _infer, brightness[:, ::-1], inside[:, ::-1], body[:, ::-1] * MIRROR, None if light is None else light * MIRROR
    )
    (normals, predicted_light), (mirrored, mirrored_light) = _infer(brightness, inside, body, light), other.result()
    return normalise(normals + mirrored[:, ::-1] * MIRROR), normalise(predicted_light + mirrored_light * MIRROR)


def _infer(brightness: Array, inside: Mask, body: Array, light: Array | None) -> tuple[Array, Array]:
    height, width = inside.shape
    padding = [(-(side + MIN_PADDING) % STRIDE + MIN_PADDING) for side in (height, width)]
    margins = [(extra // 2, extra - extra // 2) for extra in padding]
    x = np.pad(build_input(brightness, inside, body, light), [*margins, (0, 0)])
    pool_weights = x[..., 1].reshape(len(x) // STRIDE, STRIDE, -1, STRIDE).sum((1, 3))[..., None] / np.float32(
        inside.sum()
    )
    normals, predicted_light = forward(
        x, _apply_layer, _pixel_unshuffle, _pixel_shuffle, lambda deep: (deep * pool_weights).sum((0, 1), keepdims=True)
    )
    return normalise(normals[margins[0][0] :, margins[1][0] :][:height, :width]), normalise(predicted_light[0, 0])


def load_network() -> None:
    """Load the weights and start the compiler. Call this on another thread, to hide the delay."""
    _load_weights()
    start_compiler()


@cache
def _load_weights() -> dict[str, Array]:
    """Load each layer's (side, side, inputs, outputs) weights, and its bias under "<name>.bias"."""
    with (files(__package__) / "folds.npz").open("rb") as file, np.load(file) as stored:
        return {name: stored[name].astype(np.float32, order="C") for name in stored.files}


def _apply_layer(name: str, x: Array) -> Array:
    weights = _load_weights()[name]
    margin = len(weights) // 2
    out = _convolve(np.pad(x, ((margin, margin), (margin, margin), (0, 0))), weights) + _load_weights()[name + ".bias"]
    return np.maximum(out, 0) if has_relu(name) else out


def _pixel_unshuffle(x: Array) -> Array:
    height, width = x.shape[0] // 2, x.shape[1] // 2
    return x.reshape(height, 2, width, 2, -1).transpose(0, 2, 4, 1, 3).reshape(height, width, -1)


def _pixel_shuffle(x: Array) -> Array:
    height, width = x.shape[:2]
    return x.reshape(height, width, -1, 2, 2).transpose(0, 3, 1, 4, 2).reshape(2 * height, 2 * width, -1)


@kernel
def _convolve(x: Array, weights: Array) -> Array:
    # Not BLAS, whose sums depend on its thread count. Every layer's inputs are a multiple of four.
    side, inputs, outputs = weights.shape[1:]
    out = np.zeros((x.shape[0] - side + 1, x.shape[1] - side + 1, outputs), np.float32)
    for y in range(out.shape[0]):
        for i in range(side):
            for j in range(side):
                for c in range(0, inputs, 4):
                    w = weights[i, j, c : c + 4]
                    for column in range(out.shape[1]):
                        a, b = x[y + i, column + j, c], x[y + i, column + j, c + 1]
                        d, e = x[y + i, column + j, c + 2], x[y + i, column + j, c + 3]
                        for k in range(outputs):
                            out[y, column, k] += (a * w[0, k] + b * w[1, k]) + (d * w[2, k] + e * w[3, k])
    return out
