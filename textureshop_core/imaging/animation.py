"""Writing frames: as numbered pictures in a folder, or as an animated GIF or WebP."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np
from PIL import Image as Pillow

from ..errors import TextureshopError
from . import colour
from .picture import Picture

ANIMATION_SUFFIXES = (".gif", ".webp")
WEBP_QUALITY = 92
PALETTE_PIXELS = 1 << 20  # from all the frames together: enough to choose 255 colours
TRANSPARENT_INDEX = 255  # in the palette of a GIF
OPAQUE_ALPHA = 128  # a GIF has no partial transparency, so alpha is cut here


def frame_paths(folder: Path, count: int) -> list[Path]:
    digits = max(3, len(str(count)))
    return [folder / f"frame-{number:0{digits}}.png" for number in range(1, count + 1)]


def find_frames(folder: Path) -> list[Path]:
    """Return the frames that an earlier run left in a folder."""
    return [path for path in folder.glob("frame-*.png") if re.fullmatch(r"frame-\d{3,}", path.stem) and path.is_file()]


def write_animation(frames: Sequence[Picture], suffix: str, milliseconds: int, file: BinaryIO) -> None:
    """Write an endless loop, of `milliseconds` a frame. It is 8-bit sRGB, since viewers may ignore profiles."""
    images = [_to_rgba8(frame) for frame in frames]
    kind = suffix[1:].upper()
    details: dict[str, object] = {"quality": WEBP_QUALITY}
    if kind == "GIF":
        # Optimised, an opaque first frame would drop the transparent index, which later frames need.
        details = {"transparency": TRANSPARENT_INDEX, "disposal": 2, "optimize": False} if frames[0].has_alpha else {}
        images = _quantise_together(images)
    try:
        images[0].save(file, kind, save_all=True, append_images=images[1:], duration=milliseconds, loop=0, **details)
    except (ValueError, KeyError, RuntimeError) as error:
        raise TextureshopError(f"These frames cannot be saved as {kind} ({error}). Name a folder instead.") from error


def _to_rgba8(frame: Picture) -> Pillow.Image:
    in_srgb = replace(frame, values=frame.srgb())
    return Pillow.fromarray(colour.from_unit(np.dstack([in_srgb.rgb(), in_srgb.alpha()]), np.dtype(np.uint8)))


def _quantise_together(images: list[Pillow.Image]) -> list[Pillow.Image]:
    """Give all frames one palette. With a palette each, the parts that stand still would flicker."""
    step = 1 + len(images) * images[0].width * images[0].height // PALETTE_PIXELS
    sample = np.concatenate([np.asarray(image).reshape(-1, 4)[::step] for image in images])
    visible = sample[sample[:, 3] >= min(OPAQUE_ALPHA, sample[:, 3].max())]
    palette = Pillow.fromarray(np.ascontiguousarray(visible[None, :, :3])).quantize(TRANSPARENT_INDEX)
    colours = (palette.getpalette() or [])[: 3 * TRANSPARENT_INDEX]
    indexed = []
    for image in images:
        frame = image.convert("RGB").quantize(palette=palette)
        frame.putpalette(colours + [0] * (3 * 256 - len(colours)))
        frame.paste(TRANSPARENT_INDEX, mask=Pillow.fromarray(np.asarray(image)[..., 3] < OPAQUE_ALPHA))
        indexed.append(frame)
    return indexed
