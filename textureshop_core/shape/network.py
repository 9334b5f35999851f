"""The fold network: a small U-Net that reads broad normals and the light from shading.

Brightness alone leaves a slope's direction open, and cannot tell a ridge lit from the left from a valley lit from the
right. The network has learnt which of the answers cloth gives, from simulated drapes only (see training/).
"""

from collections.abc import Callable
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.compiled import kernel, start_compiler
from ..imaging.threads import run_in_background
from .normals import unit

STRIDE = 16  # the input's sides are multiples of this
INPUTS = 8
WIDTHS = (32, 48, 64, 64)  # channels at a half, a quarter, an eighth and a sixteenth of the size
MIRROR = np.array([-1, 1, 1], np.float32)


def network_input(brightness: Array, inside: Mask, body: Array, light: Array | None) -> Array:
    """Stack linear brightness, a bool mask, the inflated outline's normals and the light, if it is known."""
    level = np.sqrt(brightness.clip(0) / max(float(np.quantile(brightness[inside], 0.85)), 1e-6)).clip(0, 1.6)
    lamp = np.zeros(3) if light is None else np.array([2 * light[0], 2 * light[1], 1])
    planes = [
        5 * (level - level[inside].mean()),
        np.ones_like(level),
        body[..., :2],
        1 - body[..., 2],
        np.broadcast_to(lamp, body.shape),
    ]
    return (np.dstack(planes) * inside[..., None]).astype(np.float32)


def forward(
    x: Any,
    layer: Callable[[str, Any], Any],
    join: Callable[[Any], Any],
    split: Callable[[Any], Any],
    pool: Callable[[Any], Any],
) -> tuple[Any, Any]:
    """The network's wiring, for any array library: return its normals and its light, neither of unit length.

    `join` packs 2 x 2 pixels into channels and `split` undoes that; `pool` averages over the garment.
    """
    skips = []
    for depth in range(len(WIDTHS)):
        x = layer(f"enter{depth}", join(x))
        x = x + layer(f"down{depth}", x)
        skips.append(x)
    # Every part of the garment has the same light, so what is seen anywhere is told everywhere.
    whole = layer("whole", pool(x + layer("deep", x)))
    for depth in reversed(range(len(WIDTHS))):
        x = (skips[depth] if depth == len(WIDTHS) - 1 else skips[depth] + x) + layer(f"tell{depth}", whole)
        x = layer(f"up{depth}", x)
        x = x + layer(f"again{depth}", x)
        x = split(layer(f"leave{depth}", x))
    return x, layer("light", whole)


def is_rectified(name: str) -> bool:
    return not name.startswith(("tell", "leave", "light"))


def read_folds(brightness: Array, inside: Mask, body: Array, light: Array | None = None) -> tuple[Array, Array]:
    """Return normals (H, W, 3) and the direction of the light, as the mean of the picture's and its mirror image's."""
    other = run_in_background(
        _read, brightness[:, ::-1], inside[:, ::-1], body[:, ::-1] * MIRROR, None if light is None else light * MIRROR
    )
    (normals, found), (mirrored, mirrored_light) = _read(brightness, inside, body, light), other.result()
    return unit(normals + mirrored[:, ::-1] * MIRROR), unit(found + mirrored_light * MIRROR)


def _read(brightness: Array, inside: Mask, body: Array, light: Array | None) -> tuple[Array, Array]:
    height, width = inside.shape
    spare = [(-(side + 4) % STRIDE + 4) for side in (height, width)]
    margins = [(extra // 2, extra - extra // 2) for extra in spare]
    x = np.pad(network_input(brightness, inside, body, light), [*margins, (0, 0)])
    share = x[..., 1].reshape(len(x) // STRIDE, STRIDE, -1, STRIDE).sum((1, 3))[..., None] / np.float32(inside.sum())
    normals, found = forward(x, _layer, _join, _split, lambda deep: (deep * share).sum((0, 1), keepdims=True))
    return unit(normals[margins[0][0] :, margins[1][0] :][:height, :width]), unit(found[0, 0])


def load_network() -> None:
    """Get ready to read folds. Another thread can, while there is other work to do."""
    _weights()
    start_compiler()


@cache
def _weights() -> dict[str, Array]:
    """Each layer is (side, side, inputs, outputs), with its bias beside it."""
    with (files(__package__) / "folds.npz").open("rb") as file, np.load(file) as stored:
        return {name: stored[name].astype(np.float32, order="C") for name in stored.files}


def _layer(name: str, x: Array) -> Array:
    weights = _weights()[name]
    margin = len(weights) // 2
    out = _convolve(np.pad(x, ((margin, margin), (margin, margin), (0, 0))), weights) + _weights()[name + ".bias"]
    return np.maximum(out, 0) if is_rectified(name) else out


def _join(x: Array) -> Array:
    height, width = x.shape[0] // 2, x.shape[1] // 2
    return x.reshape(height, 2, width, 2, -1).transpose(0, 2, 4, 1, 3).reshape(height, width, -1)


def _split(x: Array) -> Array:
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
