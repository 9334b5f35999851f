"""A U-Net that separates a garment's shading from its pattern or print. `training/shading/` trains it."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import inpaint_pull_push, resize, scaled_shape, weighted_resize
from .unet import STRIDE, run_unet

# One set of weights cannot serve both: lines that are gathers on plain cloth are faint stripes on patterned cloth.
PATTERNED, PLAIN = "shading.npz", "plain_shading.npz"
INPUTS = 6  # channels: log brightness, the mask, two of chroma, linear brightness, and brightness as it is stored
BLACK = 0.004  # linear light below which a camera records mostly noise
BRIGHTNESS = np.array([[0.3, 0.5, 0.2]], np.float32)  # weights of red, green and blue
CHROMA = np.array([[1.5, -1.5, 0], [0.75, 0.75, -1.5]], np.float32)  # of their logs, so that shading cancels
MAX_LINEAR = 4.0  # times the mean brightness
MIN_COVER = 0.7  # the share of a zoomed pixel that must be cloth


def build_shading_input(colours: Image, cloth: Mask) -> Array:
    """Build the network's (H, W, INPUTS) float32 input from (H, W, 3) linear RGB and a bool mask."""
    colours = colours.astype(np.float32) + np.float32(BLACK)
    brightness, chroma = cv2.transform(colours, BRIGHTNESS), cv2.transform(cv2.log(colours), CHROMA)
    inside = cloth.astype(np.uint8)
    relative = brightness / np.float32(cv2.mean(brightness, inside)[0])
    planes = [
        cv2.log(relative),
        np.ones_like(relative),
        chroma - np.array(cv2.mean(chroma, inside)[:2], np.float32),
        np.minimum(relative, MAX_LINEAR) - 1,
        2 * cv2.sqrt(np.minimum(brightness, 1)) - 1,  # tells clipped highlights and noisy shadows
    ]
    return np.dstack(planes) * inside[..., None]


def predict_shading(colours: Image, cloth: Mask, zoom: float, weights: str) -> Array:
    """Return the (H, W) log shading, up to a constant, of (H, W, 3) linear RGB that is seen at this `zoom`.

    It is read within the bool mask `cloth`, and continued smoothly past that. `weights` is PATTERNED or PLAIN.
    """
    height, width = shape = scaled_shape(cloth.shape, zoom)
    if zoom <= 1:
        zoomed, cover = weighted_resize(colours, cloth, shape)
    else:
        zoomed, cover = resize(inpaint_pull_push(colours, cloth), shape, smooth=True).clip(0), resize(cloth, shape)
    inside = cover > MIN_COVER * cover.max()
    x = np.pad(build_shading_input(zoomed, inside), ((0, -height % STRIDE), (0, -width % STRIDE), (0, 0)))
    shading = run_unet(weights, x)[0][:height, :width, 0]
    return resize(inpaint_pull_push(shading, inside), cloth.shape, smooth=True)
