"""A result's layers as pictures that are stored as the photo is."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..imaging.arrays import Box, Mask
from ..imaging.colour import from_unit
from ..imaging.layers import Layer
from ..imaging.picture import Picture
from ..progress import Progress

FLAT_NORMAL = (0.5, 0.5, 1.0)
OPAQUE = 1 - 1e-5  # mixing opaque pictures leaves this much rounding


def layer_to_picture(
    layer: Layer, photo: Picture, canvas: tuple[int, int] | None, *, keep_alpha: bool = False
) -> Picture:
    """Return a layer merged into the photo, or by itself on a `canvas`, where it has alpha if it needs it."""
    if layer.is_data:
        return _map(layer, photo, canvas)
    if canvas is None:
        return photo.under(layer)
    picture = photo.with_linear_pixels(layer.pixels)
    return _with_alpha(picture, layer.opacity) if keep_alpha or layer.opacity.min() < OPAQUE else picture


def layers_to_frames(layers: Sequence[Layer], photo: Picture, progress: Progress) -> list[Picture]:
    """Return frames that all have alpha, or none. Layers may be drawn only as they are asked for."""
    frames = []
    for done, layer in enumerate(layers):
        progress(done / len(layers), "Drawing the frames")
        frames.append(layer_to_picture(layer, photo, layer.pixels.shape[:2], keep_alpha=photo.has_alpha))
    if any(frame.has_alpha for frame in frames):
        return [frame if frame.has_alpha else _with_alpha(frame, frame.alpha()) for frame in frames]
    return frames


def in_colour(layer: Layer) -> bool:
    """Tell whether a map needs three channels."""
    values = layer.pixels
    return layer.kind == "layer" and bool(
        (values[..., 0] != values[..., 1]).any() or (values[..., 0] != values[..., 2]).any()
    )


def _map(layer: Layer, photo: Picture, canvas: tuple[int, int] | None) -> Picture:
    """A map has 16 bits, is grey if its values are, and is blank where nothing is selected."""
    values, shape = layer.pixels, canvas or photo.values.shape[:2]
    blank = FLAT_NORMAL if in_colour(layer) else (0.0,)
    stored = np.empty((*shape, len(blank)), np.uint16 if layer.kind == "layer" else np.uint8)
    stored[:] = from_unit(np.array(blank), stored.dtype)
    np.copyto(
        stored[layer.box.slices], from_unit(values[..., : len(blank)], stored.dtype), where=layer.opacity[..., None] > 0
    )
    picture = Picture(stored, None, photo.dpi)
    is_cut_out = layer.kind == "layer" and layer.box == Box.of(stored) and values[..., 3].min() < OPAQUE
    return _with_alpha(picture, values[..., 3]) if is_cut_out else picture


def _with_alpha(picture: Picture, alpha: Mask) -> Picture:
    return replace(picture, values=np.dstack([picture.values, from_unit(alpha, picture.values.dtype)]))
