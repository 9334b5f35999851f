"""What a tool returns: layers as GIMP has them, and the picture that they make."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from .arrays import Box, Image, Mask
from .colour import as_rgba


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
    mode: Literal["normal", "multiply", "divide"] = "normal"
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


def join_strips(strips: list[Layer]) -> Layer:
    """Join horizontal strips, listed from the top, into one layer."""
    first = strips[0]
    if len(strips) == 1:
        return first
    return replace(
        first,
        box=first.box._replace(height=sum(strip.box.height for strip in strips)),
        pixels=np.concatenate([strip.pixels for strip in strips]),
        mask=None if first.mask is None else np.concatenate([s.mask for s in strips if s.mask is not None]),
        children=tuple(join_strips(list(parts)) for parts in zip(*(strip.children for strip in strips), strict=True)),
    )


def composite(below: Image, layer: Layer) -> Image:
    """Blend `layer` over `below`, the linear RGBA pixels under its box. The alpha of `below` is kept."""
    colour = layer.pixels
    if layer.mode == "multiply":
        colour = below * colour
    elif layer.mode == "divide":
        colour = below / np.maximum(colour, 1e-6)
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
