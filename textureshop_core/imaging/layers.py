"""What a tool returns: layers as GIMP has them, and the picture that they make."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from ..progress import Progress, no_progress
from .arrays import Box, Image, Mask
from .colour import as_rgba
from .threads import parallel_map

STRIP_PIXELS = 1 << 17  # a thread's piece of work, small enough to stay in the processor's cache


@dataclass(frozen=True)
class Layer:
    """A layer, or a group if it has children.

    `pixels` is (box.height, box.width, 4) in linear sRGB, or raw values if `is_data`. A group's `pixels` are its
    `children` (listed bottom first) composited: each blends in linear light and keeps the alpha of those below it.
    `box` is in the photo's pixels. A `channel` or a `selection` is a mask, held in the first of its raw values.
    """

    name: str
    box: Box
    pixels: Image
    mask: Mask | None = None
    mode: Literal["normal", "multiply", "divide", "add"] = "normal"
    is_data: bool = False
    children: tuple["Layer", ...] = ()
    kind: Literal["layer", "channel", "selection"] = "layer"

    @property
    def opacity(self) -> Mask:
        return self.pixels[..., 3] if self.mask is None else self.pixels[..., 3] * self.mask

    def cropped(self, box: Box) -> "Layer":
        part = box.moved(-self.box.x, -self.box.y).slices
        return replace(
            self,
            box=box,
            pixels=self.pixels[part],
            mask=None if self.mask is None else self.mask[part],
            children=tuple(child.cropped(box) for child in self.children),
        )

    def moved(self, dx: int, dy: int) -> "Layer":
        return replace(self, box=self.box.moved(dx, dy), children=tuple(c.moved(dx, dy) for c in self.children))

    def whole(self) -> "Layer":
        """Return the layer with all its pixels in memory."""
        return self

    def mapped(self, change: Callable[["Layer"], "Layer"]) -> "Layer":
        """Return the layer with `change` applied to each strip. A strip keeps its box."""
        return assemble_layer(lambda strip: change(self.cropped(strip)), self.box)

    def for_each_strip(self, use: Callable[["Layer"], object]) -> None:
        """Pass each strip to `use`, on several threads."""
        parallel_map(lambda strip: use(self.cropped(strip)), self.box.strips(STRIP_PIXELS))


def _from_whole(name: str) -> Any:
    """Return a property that reads this field of the layer's `whole()`."""
    return property(lambda layer: getattr(layer.whole(), name))


@dataclass(frozen=True, repr=False, eq=False)
class DeferredLayer(Layer):
    """A layer whose strips are drawn as they are used, so that a large one need never be in memory.

    Reading `pixels`, `mask` or `children` draws and keeps all of it. Only those of `whole()` can be replaced.

    Attributes:
        draw: returns any part of the layer, where it lay before it was moved by `offset` (x, y).
        strip_pixels: how much to draw at once.
        progress: is told how much has been drawn.
    """

    pixels: Image = field(init=False, default=_from_whole("pixels"))
    mask: Mask | None = field(init=False, default=_from_whole("mask"))
    children: tuple[Layer, ...] = field(init=False, default=_from_whole("children"))
    draw: Callable[[Box], Layer] = field(kw_only=True)
    offset: tuple[int, int] = (0, 0)
    strip_pixels: int = STRIP_PIXELS
    progress: Progress = no_progress
    _drawn: list[Layer] = field(init=False, default_factory=list)

    @classmethod
    def of(
        cls, draw: Callable[[Box], Layer], box: Box, progress: Progress = no_progress, strip_pixels: int = STRIP_PIXELS
    ) -> "DeferredLayer":
        row = draw(box._replace(height=1))
        return cls(
            row.name, box, row.mode, row.is_data, row.kind, draw=draw, strip_pixels=strip_pixels, progress=progress
        )

    def cropped(self, box: Box) -> Layer:
        dx, dy = self.offset
        return replace(self.draw(box.moved(-dx, -dy)).moved(dx, dy), name=self.name)

    def moved(self, dx: int, dy: int) -> Layer:
        return replace(self, box=self.box.moved(dx, dy), offset=(self.offset[0] + dx, self.offset[1] + dy))

    def whole(self) -> Layer:
        if not self._drawn:
            self._drawn.append(assemble_layer(self.cropped, self.box, self.progress, self.strip_pixels))
        return self._drawn[0]

    def mapped(self, change: Callable[[Layer], Layer]) -> Layer:
        return self.of(lambda strip: change(self.cropped(strip)), self.box, self.progress, self.strip_pixels)

    def for_each_strip(self, use: Callable[[Layer], object]) -> None:
        strips = self.box.strips(self.strip_pixels)
        parallel_map(lambda strip: use(self.cropped(strip)), strips, lambda done: self.progress(done, "Rendering"))


def assemble_layer(
    draw: Callable[[Box], Layer], box: Box, progress: Progress = no_progress, strip_pixels: int = STRIP_PIXELS
) -> Layer:
    """Return the layer over `box`, from a function that draws any strip of it. Each is stored once drawn."""
    strips, whole, lock = box.strips(strip_pixels), list[Layer](), threading.Lock()

    def store(strip: Box) -> None:
        part = draw(strip)
        with lock:
            if not whole:
                whole.append(part if strip == box else _empty_like(part, box))
        if strip != box:
            _copy_into(whole[0], part)

    parallel_map(store, strips, lambda done: progress(done, "Rendering"))
    return whole[0]


def _empty_like(part: Layer, box: Box) -> Layer:
    shape = box.height, box.width
    return replace(
        part,
        box=box,
        pixels=np.empty((*shape, 4), part.pixels.dtype),
        mask=None if part.mask is None else np.empty(shape, part.mask.dtype),
        children=tuple(_empty_like(child, box) for child in part.children),
    )


def _copy_into(whole: Layer, part: Layer) -> None:
    place = part.box.moved(-whole.box.x, -whole.box.y).slices
    whole.pixels[place] = part.pixels
    if whole.mask is not None:
        whole.mask[place] = part.mask
    for whole_child, child in zip(whole.children, part.children, strict=True):
        _copy_into(whole_child, child)


def composite(below: Image, layer: Layer) -> Image:
    """Blend `layer` over `below`, the linear RGBA pixels under its box. The alpha of `below` is kept."""
    colour = layer.pixels
    if layer.mode == "multiply":
        colour = below * colour
    elif layer.mode == "divide":
        colour = below / np.maximum(colour, 1e-6)
    elif layer.mode == "add":
        colour = below + colour
    change = (colour - below).astype(below.dtype, copy=False)
    change *= as_rgba(layer.opacity)  # NumPy multiplies whole pixels several times quicker than three channels
    change[..., 3] = 0
    return np.add(change, below, out=change)


def mix_layers(layers: Sequence[Layer], shares: Sequence[Mask]) -> Layer:
    """Blend masked layers that have the same box and structure. Their (H, W) `shares` sum to 1 at most."""
    masks = [share if layer.mask is None else share * layer.mask for layer, share in zip(layers, shares, strict=True)]
    mask = np.sum(masks, 0)
    weights = [np.divide(each, mask, out=np.zeros_like(mask), where=mask > 0) for each in masks]
    weights[0][mask == 0] = 1  # keep pixels under the hidden parts, so that painting on the mask reveals them

    def mix(parts: Sequence[Layer]) -> Image:
        return np.sum([weight[..., None] * part.pixels for weight, part in zip(weights, parts, strict=True)], 0)

    children = zip(*(layer.children for layer in layers), strict=True)
    return replace(
        layers[0],
        pixels=mix(layers),
        mask=mask,
        children=tuple(replace(parts[0], pixels=mix(parts)) for parts in children),
    )
