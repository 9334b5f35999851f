"""What a tool can make besides a layer: a new image, a channel, a selection or a pattern."""

from __future__ import annotations

import itertools
import re
import struct
from pathlib import Path

from gi.repository import Babl, Gegl, Gimp

from . import pixels
from .errors import Refusal
from .geometry import Rect
from .protocol import Message

LARGEST_PATTERN = 10_000  # GIMP's limit on a side
MOST_NAMED = 3  # of the pictures mixed, in their result's name


def name_of_mix(names: list[str]) -> str:
    return " + ".join(names) if len(names) <= MOST_NAMED else f"{names[0]} to {names[-1]}"


def new_image(like: Gimp.Image, size: list[int] | None, *, in_colour: bool) -> Gimp.Image:
    """Return an empty image with another's precision, profile and resolution, and by default its size."""
    base = Gimp.ImageBaseType.RGB if in_colour else like.get_base_type()
    image = Gimp.Image.new_with_precision(*(size or (like.get_width(), like.get_height())), base, like.get_precision())
    image.set_resolution(*like.get_resolution()[1:])
    if base == like.get_base_type() and (profile := like.get_color_profile()):
        image.set_color_profile(profile)
    return image


def hidden_copy(photo: Gimp.Layer, image: Gimp.Image) -> Gimp.Layer:
    """Put the source into the new image too, so that the result can be reopened there."""
    copy = Gimp.Layer.new_from_drawable(photo, image)
    image.insert_layer(copy, None, 0)
    copy.set_name(photo.get_name())
    copy.set_lock_visibility(False)
    copy.set_visible(False)
    for name in copy.get_parasite_list():  # it may be a result itself, of layers that are not here
        if name.startswith("textureshop"):
            copy.detach_parasite(name)
    return copy


def add_channel(image: Gimp.Image, entry: Message, folder: Path, origin: tuple[int, ...]) -> Gimp.Channel | None:
    """Add a mask as a channel and return that, or make it the selection."""
    channel = Gimp.Channel.new(image, entry["name"], image.get_width(), image.get_height(), 50, Gegl.Color.new("black"))
    channel.set_visible(False)
    # A channel may have a tone curve, but GIMP selects by its stored values, so they go in unconverted.
    model = Babl.format_get_encoding(channel.get_format()).split()[0]
    pixels.fill(channel, folder / entry["pixels"], f"{model} float", Rect(*entry["box"]).moved(*origin))
    image.insert_channel(channel, None, 0)
    if entry["kind"] == "selection":
        Gimp.context_push()
        try:
            Gimp.context_set_feather(False)
            image.select_item(Gimp.ChannelOps.REPLACE, channel)
        finally:
            Gimp.context_pop()
        image.remove_channel(channel)
        return None
    return channel


def add_pattern(layer: Gimp.Layer, title: str) -> None:
    """Save a layer among the user's patterns, under a name that none has yet, and make it the current one."""
    width, height = layer.get_width(), layer.get_height()
    if max(width, height) > LARGEST_PATTERN:
        Gimp.message(f"No pattern was made: GIMP allows them {LARGEST_PATTERN} pixels a side.")
        return
    title = title.encode()[:200].decode(errors="ignore")
    names = (f"{title} texture" + f" {number}" * (number > 1) for number in itertools.count(1))
    name = next(name for name in names if Gimp.Pattern.get_by_name(name) is None)
    folder, stem = Path(Gimp.directory(), "patterns"), re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:60]
    path = next(path for number in itertools.count(1) if not (path := folder / f"{stem}-{number}.pat").exists())
    label = name.encode() + b"\0"
    whole = Gegl.Rectangle.new(0, 0, width, height)
    data = bytearray(layer.get_buffer().get(whole, 1.0, "R'G'B'A u8", Gegl.AbyssPolicy.NONE))
    if data[3::4].count(255) == width * height:
        del data[3::4]
    header = struct.pack(">5I4s", 24 + len(label), 1, width, height, len(data) // (width * height), b"GPAT")
    draft = path.with_suffix(".part")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(header + label + data)
        draft.replace(path)
    except OSError as error:
        raise Refusal(f"The texture was made, but no pattern could be saved in {folder}: {error.strerror}.") from error
    Gimp.patterns_refresh()
    if pattern := Gimp.Pattern.get_by_name(name):
        Gimp.context_set_pattern(pattern)
