"""Writing layers as OpenRaster, which GIMP, Krita and MyPaint open."""

import zipfile
from dataclasses import replace
from typing import BinaryIO
from xml.etree import ElementTree

import numpy as np

from . import colour
from .arrays import Array, Box, Image
from .encoders import png_bytes
from .layers import Layer, composite
from .picture import Picture
from .resample import resize, scaled_shape

THUMBNAIL_SIDE = 256
TINY = 1e-6  # keeps the ratio of two blacks at 1


def write_openraster(photo: Picture, group: Layer, file: BinaryIO) -> None:
    """Write `photo` under a group of a fabric, its shading, its highlights and any specular layer.

    The format has no masks, and does not say how layers mix: GIMP mixes in linear light, and others mix stored values.
    So the mask's soft edge is merged with the photo inside the layers, which are opaque. The light layers hold the
    values that give the same picture in GIMP, which multiplies in linear light, and dodges and screens stored values.
    """
    layers, background = _stored_layers(photo, group)
    height, width = photo.values.shape[:2]
    image = ElementTree.Element("image", version="0.0.5", w=str(width), h=str(height))
    if photo.dpi:
        image.attrib |= {"xres": str(round(photo.dpi[0])), "yres": str(round(photo.dpi[1]))}
    root = ElementTree.SubElement(image, "stack")
    stack = ElementTree.SubElement(root, "stack", name=group.name, isolation="isolate")
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "image/openraster")
        for name in list(layers):
            mode, stored = layers.pop(name)
            ElementTree.SubElement(
                stack,
                "layer",
                {"composite-op": mode},
                name=name,
                src=f"data/{name}.png",
                x=str(group.box.x),
                y=str(group.box.y),
            )
            archive.writestr(f"data/{name}.png", png_bytes(replace(photo, values=stored)))
        ElementTree.SubElement(root, "layer", name="Photo", src="data/Photo.png", x="0", y="0")
        archive.writestr("data/Photo.png", png_bytes(background))
        archive.writestr("stack.xml", ElementTree.tostring(image, encoding="utf-8", xml_declaration=True))
        merged = photo.under(group)
        archive.writestr("mergedimage.png", png_bytes(merged))
        small = resize(merged.values, scaled_shape((height, width), min(1, THUMBNAIL_SIDE / max(height, width))))
        small = small * colour.to_unit(np.ones(1, merged.values.dtype))
        archive.writestr("Thumbnails/thumbnail.png", png_bytes(Picture(colour.from_unit(small, np.dtype(np.uint8)))))


def _stored_layers(photo: Picture, group: Layer) -> tuple[dict[str, tuple[str, Array]], Picture]:
    """Return what `_convert_layers` does, a strip at a time, and the picture to put under those layers."""
    box, depth = group.box, np.dtype(np.uint8 if photo.values.dtype == np.uint8 else np.uint16)
    top_row = _convert_layers(photo, group.cropped(box._replace(height=1)), depth)
    layers = {name: (mode, np.empty((box.height, box.width, 4), depth)) for name, (mode, _) in top_row.items()}
    background = replace(photo, values=photo.values.copy()) if photo.has_alpha else photo

    def store(part: Layer) -> None:
        for name, (_, values) in _convert_layers(photo, part, depth).items():
            layers[name][1][part.box.moved(-box.x, -box.y).slices] = values
        if photo.has_alpha:  # the old colour would show through a cut-out's soft edge, where the fabric replaces it
            background.values[part.box.slices][..., -1] *= (photo.cropped(part.box).alpha() >= 1) | (part.opacity == 0)

    group.for_each_strip(store)
    return layers, background


def _convert_layers(photo: Picture, group: Layer, depth: np.dtype) -> dict[str, tuple[str, Array]]:
    """Return each OpenRaster layer's blend mode and stored RGBA (h, w, 4), by name and from the top."""
    fabric, shading, highlights, *specular = group.children
    shaded = composite(fabric.pixels, shading)
    below = photo.cropped(group.box)

    def merged(pixels: Image) -> Image:
        """Return the encoded RGB of the photo under the group, if that were built only as far as `pixels`."""
        partial = replace(group, box=Box.of(pixels), pixels=np.dstack([pixels[..., :3], group.pixels[..., 3]]))
        return colour.to_unit(below.under(partial).rgb()).clip(0, 1)

    def rounded(values: Image) -> Image:
        return colour.to_unit(colour.from_unit(values, depth))

    # Each layer is solved against the rounded ones below it. Only Shading can darken, so it does all the darkening.
    base, final = merged(fabric.pixels), merged(group.pixels)
    lit = np.minimum(merged(composite(shaded, highlights)), final) if specular else final
    darkest = np.minimum(np.minimum(merged(shaded), lit), base)
    multiply = rounded(colour.to_srgb(_ratio(colour.to_linear(darkest), colour.to_linear(base))))
    darkest = colour.to_srgb(colour.to_linear(base) * colour.to_linear(multiply))
    dodge = rounded(1 - _ratio(darkest, lit))
    lit = (darkest / np.maximum(1 - dodge, TINY)).clip(0, 1)

    # Light over a pixel that is partly clear would make it opaque, so there the fabric has its final colour.
    alpha = below.alpha() * (group.opacity > 0)
    opaque = alpha >= 1
    layers = {layer.name: ("svg:screen", 1 - _ratio(1 - final, 1 - lit), opaque) for layer in specular[-1:]} | {
        "Highlights": ("svg:color-dodge", dodge, opaque),
        "Shading": ("svg:multiply", multiply, opaque),
        "Fabric": ("svg:src-over", np.where(opaque[..., None], base, final), alpha),
    }
    return {
        name: (mode, colour.from_unit(np.dstack([values, coverage]), depth))
        for name, (mode, values, coverage) in layers.items()
    }


def _ratio(smaller: Image, larger: Image) -> Image:
    return ((smaller + TINY) / (larger + TINY)).clip(0, 1)
