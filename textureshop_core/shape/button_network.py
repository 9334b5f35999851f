"""The button network: a small convolutional network that tells a button from the cloth's own print.

It sees about a seventh of the garment's size at a time, so it knows a button by its rim, holes and shadow, and by the
pattern that it interrupts. It has learnt from generated cloth only (see training/buttons/).
"""

from collections.abc import Callable
from typing import Any

import cv2
import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.resample import blur, resize
from .unet import has_relu, load_weights

WEIGHTS_FILE = "buttons.npz"
GRID_SIZE = 380  # the garment's size, in pixels, at which its buttons are as large as those learnt
STRIDE = 8  # the input's sides are multiples of this
INPUTS, OUTPUTS = 4, 2  # channels. The output has half the input's size

# The input's normalisation. The weights were trained with these, so a change needs retraining.
BROAD_SIGMA, FINE_SIGMA = 8.0, 1.5  # in pixels
BROAD_FLOOR, FINE_FLOOR = 0.04, 0.03  # contrasts in sRGB, below which they are no longer amplified
TYPICAL_RADIUS = 5.0  # in pixels: the radius is learnt as the log of its ratio to this


def build_input(colours: Image) -> Array:
    """Return (H, W, INPUTS) float32 from sRGB: the colours at even local contrast, and the finest grey detail."""
    mean = np.full((1, 3), 1 / 3)
    broad, grey = colours - blur(colours, BROAD_SIGMA), cv2.transform(colours, mean)
    spread = np.sqrt(blur(cv2.transform(broad * broad, mean), BROAD_SIGMA).clip(0)) + np.float32(BROAD_FLOOR)
    fine = grey - blur(grey, FINE_SIGMA)
    return cv2.merge([*(plane / spread for plane in cv2.split(broad)), 2 * fine / (np.abs(fine) + FINE_FLOOR)])


def forward(x: Any, layer: Callable[[str, Any], Any]) -> Any:
    """Run the layers on (..., H, W, INPUTS) in NumPy or PyTorch. `layer` applies the named one, with any ReLU."""
    x = layer("enter1", _join(layer("enter0", _join(x))))
    x = x + layer("down1", x)
    deep = layer("enter2", _join(x))
    deep = deep + layer("down2", deep)
    deep = deep + layer("again2", deep)
    x = x + _split(layer("leave2", deep))
    return _split(layer("leave1", x + layer("up1", x)))


def _join(x: Any) -> Any:
    """Pack 2 x 2 pixels into one. Unlike a pixel unshuffle, this keeps each pixel's channels together: a quick copy."""
    *batch, height, width, _ = x.shape
    return (
        x.reshape(*batch, height // 2, 2, width // 2, -1).swapaxes(-3, -2).reshape(*batch, height // 2, width // 2, -1)
    )


def _split(x: Any) -> Any:
    *batch, height, width, _ = x.shape
    return x.reshape(*batch, height, width, 2, -1).swapaxes(-3, -2).reshape(*batch, 2 * height, 2 * width, -1)


def predict_buttons(colours: Image) -> tuple[Array, Array]:
    """Run the network.

    Args:
        colours: (H, W, 3) float32 sRGB, in which the garment has about GRID_SIZE.

    Returns:
        (H, W) the log odds that a button is centred on each pixel, and (H, W) that button's radius in pixels.
    """
    weights, (height, width) = load_weights(WEIGHTS_FILE), colours.shape[:2]
    x = build_input(np.pad(colours, ((0, -height % STRIDE), (0, -width % STRIDE), (0, 0)), "edge"))
    output = forward(x, lambda name, values: weights[name].apply(values, relu=has_relu(name)))
    odds, log_radius = (resize(plane, x.shape, smooth=True)[:height, :width] for plane in cv2.split(output))
    return odds, TYPICAL_RADIUS * np.exp(log_radius)
