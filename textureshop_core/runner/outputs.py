"""A result's layers as pictures that are stored as the photo is."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..imaging.arrays import Array, Box, Mask, copy_where
from ..imaging.colour import encode_as, from_unit
from ..imaging.layers import STRIP_PIXELS, Layer
from ..imaging.picture import Picture
from ..progress import Progress

FLAT_NORMAL = (0.5, 0.5, 1.0)
OPAQUE = 1 - 1e-5  # mixing opaque pictures leaves this much rounding


def layer_to_picture(
    layer: Layer, photo: Picture, canvas: tuple[int, int] | None, *, keep_alpha: bool = False, in_place: bool = False
) -> Picture:
    """Return a layer merged into the photo, or by itself on a `canvas`, where it has alpha if it needs it.

    With `in_place`, the photo's values may be overwritten.
    """
    if layer.is_data:
        return _map(layer, photo, canvas)
    return photo.under(layer, in_place=in_place) if canvas is None else _by_itself(layer, photo, keep_alpha)


def layers_to_frames(layers: Sequence[Layer], photo: Picture, progress: Progress) -> list[Picture]:
    """Return frames that all have alpha, or none. Layers may be drawn only as they are asked for."""
    frames = []
    for done, layer in enumerate(layers):
        progress(done / len(layers), "Drawing the frames")
        frames.append(layer_to_picture(layer, photo, (layer.box.height, layer.box.width), keep_alpha=photo.has_alpha))
    if any(frame.has_alpha for frame in frames):
        return [frame if frame.has_alpha else _Alpha(frame.values.dtype).added_to(frame) for frame in frames]
    return frames


def in_colour(layer: Layer) -> bool:
    """Tell whether a map needs three channels."""
    strips = (layer.cropped(strip).pixels for strip in layer.box.strips(STRIP_PIXELS))
    return layer.kind == "layer" and any(
        (values[..., 0] != values[..., 1]).any() or (values[..., 0] != values[..., 2]).any() for values in strips
    )


class _Alpha:
    """Collects a picture's alpha strip by strip. Opaque strips, which are the rule, take no memory."""

    def __init__(self, depth: np.dtype) -> None:
        self._depth, self._strips = depth, dict[Box, Array]()
        self.is_needed = False

    def add(self, strip: Box, alpha: Mask) -> None:
        lowest = alpha.min()
        if lowest != 1 or alpha.max() != 1:
            self._strips[strip] = from_unit(alpha, self._depth)
        if lowest < OPAQUE:
            self.is_needed = True

    def added_to(self, picture: Picture) -> Picture:
        height, width, channels = picture.values.shape
        values = np.empty((height, width, channels + 1), self._depth)
        values[..., :-1], values[..., -1] = picture.values, from_unit(np.ones(1), self._depth)
        for strip, alpha in self._strips.items():
            values[strip.slices][..., -1] = alpha
        return replace(picture, values=values)


def _by_itself(layer: Layer, photo: Picture, keep_alpha: bool) -> Picture:
    """Return a layer with the photo's depth and profile, and grey if that is."""
    box, channels = layer.box, 3 if photo.values.shape[2] >= 3 else 1
    values, alpha = np.empty((box.height, box.width, channels), photo.values.dtype), _Alpha(photo.values.dtype)

    def store(part: Layer) -> None:
        strip = part.box.moved(-box.x, -box.y)
        values[strip.slices] = encode_as(part.pixels, photo.profile, values.dtype)[..., :channels]
        alpha.add(strip, part.opacity)

    layer.for_each_strip(store)
    picture = replace(photo, values=values)
    return alpha.added_to(picture) if keep_alpha or alpha.is_needed else picture


def _map(layer: Layer, photo: Picture, canvas: tuple[int, int] | None) -> Picture:
    """A map has 16 bits, is grey if its values are, and is blank where nothing is selected."""
    shape, blank = canvas or photo.values.shape[:2], FLAT_NORMAL if in_colour(layer) else (0.0,)
    stored = np.empty((*shape, len(blank)), np.uint16 if layer.kind == "layer" else np.uint8)
    stored[:] = np.tile(from_unit(np.array(blank), stored.dtype), (shape[1], 1))  # a row at once is quicker
    alpha, may_be_cut_out = _Alpha(stored.dtype), layer.kind == "layer" and layer.box == Box.of(stored)

    def store(part: Layer) -> None:
        values = from_unit(part.pixels[..., :1] if len(blank) == 1 else part.pixels, stored.dtype)[..., : len(blank)]
        copy_where(values, part.opacity > 0, stored[part.box.slices])
        if may_be_cut_out:
            alpha.add(part.box, part.pixels[..., 3])

    layer.for_each_strip(store)
    picture = Picture(stored, None, photo.dpi)
    return alpha.added_to(picture) if alpha.is_needed else picture
