"""The fold network: a small U-Net that estimates coarse normals and the light's direction from shading.

Shape from shading is ambiguous: brightness leaves a slope's direction open, and a ridge lit from the left looks like
a valley lit from the right. The network has learnt which answer cloth gives, from simulated drapes only (see
training/). It takes the place of section 3.1 of Fang and Hart's "Textureshop".
"""

from collections.abc import Callable

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.compiled import preload_llvm
from ..imaging.threads import run_in_background
from .normals import normalise
from .unet import STRIDE, load_weights, run_unet

WEIGHTS_FILE = "folds.npz"
INPUTS = 8  # channels: brightness, mask, the body's normal (3) and the light (3)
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
    return predict_with_mirror(WEIGHTS_FILE, build_input, brightness, inside, body, light)


def predict_with_mirror(
    weights_file: str, build: Callable[..., Array], picture: Array, inside: Mask, body: Array, light: Array | None
) -> tuple[Array, Array]:
    """Do as `predict_normals` does, with any weights. `build` makes their input from the last four arguments."""

    def infer(picture: Array, inside: Mask, body: Array, light: Array | None) -> tuple[Array, Array]:
        height, width = inside.shape
        padding = [(-(side + MIN_PADDING) % STRIDE + MIN_PADDING) for side in (height, width)]
        margins = [(extra // 2, extra - extra // 2) for extra in padding]
        normals, found = run_unet(weights_file, np.pad(build(picture, inside, body, light), [*margins, (0, 0)]))
        return normalise(normals[margins[0][0] :, margins[1][0] :][:height, :width]), normalise(found)

    other = run_in_background(
        infer, picture[:, ::-1], inside[:, ::-1], body[:, ::-1] * MIRROR, None if light is None else light * MIRROR
    )
    (normals, found), (mirrored, mirrored_light) = infer(picture, inside, body, light), other.result()
    return normalise(normals + mirrored[:, ::-1] * MIRROR), normalise(found + mirrored_light * MIRROR)


def load_network() -> None:
    """Load the weights and LLVM. Call this on another thread, to hide the delay."""
    load_weights(WEIGHTS_FILE)
    preload_llvm()
