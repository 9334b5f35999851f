"""Patch features from DINOv2 ViT-S/14 (Oquab et al. 2023). `training/dinov2_graph.py` writes the graph."""

from pathlib import Path

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array
from .catalogue import DINOV2_SMALL
from .runtime import Network, load_network

PATCH = 14  # pixels along the side of one token's patch
CHANNELS = 384
FEATURE_BLOCKS = (5, 8, 11)  # the transformer blocks whose outputs are returned, counted from 1
GRAPH = Path(__file__).with_name("dinov2.onnx")
IMAGENET_MEAN = np.array([0.485, 0.456, 0.406], np.float32)
IMAGENET_DEVIATION = np.array([0.229, 0.224, 0.225], np.float32)


def load() -> Network:
    """Check and load the model, or raise ModelUnavailable. Call it early, in a thread, to overlap other work."""
    return load_network(DINOV2_SMALL, GRAPH)


def patch_features(picture: Array) -> Array:
    """Return the patch tokens after each of FEATURE_BLOCKS, as float32 (3, H / PATCH, W / PATCH, CHANNELS).

    `picture` is (H, W, 3), sRGB-encoded from 0 to 1, and its sides are multiples of PATCH. Each token is normalised to
    mean 0 and variance 1 over its channels. Raises ModelUnavailable.
    """
    if picture.ndim != 3 or picture.shape[2] != 3 or any(side == 0 or side % PATCH for side in picture.shape[:2]):
        raise TextureshopError(
            f"The picture's shape is {picture.shape}, but DINOv2 needs (height, width, 3) with "
            f"sides that are multiples of {PATCH}."
        )
    if picture.dtype.kind != "f" or not np.isfinite(picture).all():
        raise TextureshopError("DINOv2 needs a picture of finite floating-point values, from 0 to 1.")
    rows, columns = picture.shape[0] // PATCH, picture.shape[1] // PATCH
    pixels = (picture.astype(np.float32) - IMAGENET_MEAN) / IMAGENET_DEVIATION
    patches = pixels.reshape(rows, PATCH, columns, PATCH, 3).transpose(0, 2, 4, 1, 3).reshape(rows * columns, -1)
    (tokens,) = load().run({"patches": np.ascontiguousarray(patches), "grid": np.array([rows, columns], np.int64)})
    return tokens.reshape(len(FEATURE_BLOCKS), rows, columns, CHANNELS)
