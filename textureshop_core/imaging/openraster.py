"""Writing layers as OpenRaster, which GIMP, Krita and MyPaint open."""

import zipfile
from typing import BinaryIO
from xml.etree import ElementTree

import numpy as np

from . import colour
from .arrays import Image, Mask
from .encoders import png_bytes
from .layers import Layer, composite
from .picture import Picture
from .resample import resize, scaled_shape

THUMBNAIL_SIDE = 256


def write_openraster(photo: Picture, group: Layer, file: BinaryIO) -> None:
    """Write `photo` under a group of a fabric, its shading, its highlights and any specular layer.

    The format has no masks and no divide mode, and blends stored values, not linear light. So the mask becomes the
    fabric's alpha, and the two light layers hold the multiply and colour-dodge values that give the same picture.
    """
    merged = photo.under(group)
    layers = _convert_layers(photo, merged, group)
    height, width = photo.values.shape[:2]
    image = ElementTree.Element("image", version="0.0.5", w=str(width), h=str(height))
    root = ElementTree.SubElement(image, "stack")
    stack = ElementTree.SubElement(root, "stack", name=group.name, isolation="isolate")
    depth = np.dtype(np.uint8 if photo.values.dtype == np.uint8 else np.uint16)
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "image/openraster")
        for name, (mode, values, opaque) in layers.items():
            ElementTree.SubElement(
                stack,
                "layer",
                {"composite-op": mode},
                name=name,
                src=f"data/{name}.png",
                x=str(group.box.x),
                y=str(group.box.y),
            )
            stored = colour.from_unit(np.dstack([values, opaque]), depth)
            archive.writestr(f"data/{name}.png", png_bytes(Picture(stored, photo.profile)))
        ElementTree.SubElement(root, "layer", name="Photo", src="data/Photo.png", x="0", y="0")
        archive.writestr("data/Photo.png", png_bytes(photo))
        archive.writestr("stack.xml", ElementTree.tostring(image, encoding="utf-8", xml_declaration=True))
        archive.writestr("mergedimage.png", png_bytes(merged))
        small = resize(
            colour.to_unit(merged.values), scaled_shape((height, width), min(1, THUMBNAIL_SIDE / max(height, width)))
        )
        archive.writestr("Thumbnails/thumbnail.png", png_bytes(Picture(colour.from_unit(small, np.dtype(np.uint8)))))


def _convert_layers(photo: Picture, merged: Picture, group: Layer) -> dict[str, tuple[str, Image, Mask]]:
    """Return each OpenRaster layer's blend mode, encoded colour and alpha, by name and from the top."""
    fabric, shading, highlights, *specular = group.children
    base, shaded, lit, final = (
        colour.encode(linear[..., :3], photo.profile).clip(0, 1)
        for linear in (
            fabric.pixels,
            composite(fabric.pixels, shading),
            composite(composite(fabric.pixels, shading), highlights),
            group.pixels,
        )
    )
    below, after = (colour.to_unit(picture.cropped(group.box).rgb()) for picture in (photo, merged))
    edge_colour, opacity = _solve_overlay(below, after, group.opacity)
    alpha = opacity * photo.cropped(group.box).alpha()
    covered = (alpha >= 1).astype(np.float32)
    layers = {}
    if specular:
        specular_colour, amount = _solve_overlay(lit, final, specular[-1].opacity)
        layers[specular[-1].name] = "svg:src-over", specular_colour, amount * covered
    return layers | {
        "Highlights": ("svg:color-dodge", (1 - (shaded + 1e-5) / (lit + 1e-5)).clip(0, 1), covered),
        "Shading": ("svg:multiply", ((shaded + 1e-5) / (base + 1e-5)).clip(0, 1), covered),
        "Fabric": ("svg:src-over", np.where(covered[..., None] > 0, base, edge_colour), alpha),
    }


def _solve_overlay(below: Image, after: Image, opacity: Mask) -> tuple[Image, Mask]:
    """Return the colour and opacity that blend `below` into `after`. The `opacity` is raised only where needed."""
    needed = np.abs(after - below) / np.maximum(np.where(after > below, 1 - below, below), 1e-3)
    opacity = np.maximum(opacity, needed.max(2).clip(0, 1))
    return (below + (after - below) / np.maximum(opacity[..., None], 1e-3)).clip(0, 1), opacity
