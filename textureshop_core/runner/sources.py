"""A tool's inputs from files or arrays, checked and cut to the part that it looks at."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import TextureshopError
from ..imaging.archives import read_arrays
from ..imaging.arrays import Array, Box, Image, Mask, working_box
from ..imaging.files import read_picture
from ..imaging.picture import Picture
from ..imaging.resample import weighted_resize
from ..imaging.volumes import read_stack
from ..lattices.file_format import MAX_COORDINATE, LatticeInput, parse_json, read_lattice_input
from ..surface.surface_map import SurfaceMap
from ..toolkit.declaration import Tool
from ..toolkit.options import Input
from ..tools.shared.fabric import plain_colour
from .points import read_points
from .weights import read_painted_weight

SAME_SHAPE = 0.02  # how far the proportions of a map from another tool may differ from the photo's
HEX_COLOUR = re.compile(r"#[\da-fA-F]{6}")


@dataclass(frozen=True)
class Sources:
    """The whole `photo`, and a job's `inputs`, which cover `frame` of it.

    Where there are several pictures, `photo` is one pixel, stored in a way that holds any of them.
    """

    photo: Picture
    frame: Box
    inputs: dict[str, Any]


def as_tuple(sources: Any) -> tuple[Any, ...]:
    """Return an input that may be a list of several, or absent, as a tuple."""
    return tuple(sources) if isinstance(sources, list | tuple) else () if sources is None else (sources,)


def read_sources(tool: Tool, given: Mapping[str, Any]) -> Sources:
    for spec in tool.inputs:
        if spec.required and not as_tuple(given.get(spec.name)):
            wanted = f"{spec.name}. Give files or arrays" if spec.many else f"a {spec.name}. Give a file or an array"
            raise TextureshopError(f"{tool.name} needs {wanted}.")
    return _read_mix(tool, given) if tool.mixes else _read_lined_up(tool, given)


def read_photo_and_mask(photo: Any, mask: Any) -> tuple[Picture, Mask | None]:
    """Return the whole photo, and the mask's coverage if one is given."""
    picture = _read(photo, "photo", is_data=False)
    coverage = None if mask is None else _read(mask, "mask", is_data=True).coverage()
    if coverage is not None and coverage.shape != picture.values.shape[:2]:
        raise _other_size("mask", coverage, picture, "Use the one that was made for this photo.")
    return picture, coverage


def _read_mix(tool: Tool, given: Mapping[str, Any]) -> Sources:
    first, *others = tool.inputs
    pictures = [_read(source, "picture", is_data=False) for source in as_tuple(given[first.name])]
    inputs = {first.name: tuple(picture.linear() for picture in pictures)}
    for spec in others:
        if sources := as_tuple(given.get(spec.name)):
            inputs[spec.name] = _read_each(spec, sources, len(pictures), tool.result == "volume")
    channels = 3 if any(picture.values.shape[2] >= 3 for picture in pictures) else 1
    channels += any(picture.has_alpha for picture in pictures)
    deepest = max((picture.values.dtype for picture in pictures), key=lambda dtype: dtype.itemsize)
    profile = next((picture.profile for picture in pictures if picture.profile), None)
    return Sources(Picture(np.zeros((1, 1, channels), deepest), profile, pictures[0].dpi), Box(0, 0, 1, 1), inputs)


def _read_each(spec: Input, sources: tuple[Any, ...], pictures: int, solid: bool) -> tuple[Array, ...]:
    name = spec.name.replace("_", " ").removesuffix("s")
    if spec.kind == "points":
        return tuple(points for source in sources for points in read_points(source, pictures))
    if spec.kind == "weight":
        return tuple(_read_weight(source, name, solid) for source in sources)
    read = [_read(source, name, is_data=spec.kind == "data") for source in sources]
    return tuple(picture.raw() if spec.kind == "data" else picture.linear() for picture in read)


def _read_weight(source: Any, name: str, solid: bool) -> Mask:
    stack = read_stack(Path(source)) if isinstance(source, str | PathLike) else None
    source = source if stack is None else stack
    shape: tuple[int, ...] = getattr(source, "shape", ())
    if len(shape) != 4 and (len(shape) != 3 or shape[2] <= 4):
        return read_painted_weight(_read(source, name, is_data=True))
    if not solid:
        raise TextureshopError(f"The {name} is a volume of {shape[0]} slices, but must be one picture.")
    slices = np.reshape(source, (shape[0] * shape[1], *shape[2:]))
    return read_painted_weight(_read(slices, name, is_data=True)).reshape(shape[:3])


def _read_lined_up(tool: Tool, given: Mapping[str, Any]) -> Sources:
    pictures: dict[str, Any] = {}
    raw = {spec.name for spec in tool.inputs if spec.raw or spec.kind in ("mask", "data")}
    for spec in tool.inputs:
        source = given.get(spec.name)
        if source is not None and spec.kind == "lattice":
            pictures[spec.name] = read_lattice_source(source, pictures[tool.inputs[0].name].values.shape)
        elif source is not None:
            pictures[spec.name] = (
                _read_map(source) if spec.kind == "map" else _read(source, spec.name, is_data=spec.name in raw)
            )
    kinds = {spec.name: spec.kind for spec in tool.inputs if spec.name in pictures}
    photo = pictures[tool.inputs[0].name]
    frame, inputs = Box.of(photo.values), {}
    for name, kind in kinds.items():
        if kind in ("mask", "map"):
            inputs[name] = coverage = pictures[name].coverage() if kind == "mask" else pictures[name].coverage
            if coverage.shape != photo.values.shape[:2]:
                raise _other_size(name, coverage, photo, "Use the one that was made for this photo.")
            if not coverage.any():
                raise TextureshopError(f"The {name} is empty: it selects nothing. It must be white on the part to use.")
            frame = frame if tool.inputs[0].raw or tool.inputs[0].whole else working_box(coverage)
    for name, kind in kinds.items():
        if kind == "mask":
            inputs[name] = inputs[name][frame.slices].copy()
        elif kind == "map":
            inputs[name] = pictures[name].cropped(frame)
        elif kind == "lattice":
            inputs[name] = pictures[name].placed(-frame.x, -frame.y)
        elif kind == "texture":
            inputs[name] = pictures[name].linear()
        else:
            inputs[name] = _lined_up(name, pictures[name], photo, frame, is_data=name in raw)
    return Sources(photo, frame, inputs)


def _read(source: Any, name: str, *, is_data: bool) -> Picture:
    if isinstance(source, Picture):
        return source
    if "texture" in name and isinstance(source, str) and HEX_COLOUR.fullmatch(source) and not Path(source).exists():
        return plain_colour(source)
    if isinstance(source, str | PathLike):
        return read_picture(source, is_data=is_data)
    if not hasattr(source, "__array_interface__"):
        raise TextureshopError(f"The {name} is a {type(source).__name__}, but must be a path or an array.")
    return Picture.from_array(np.asarray(source), f"The {name}")


def read_lattice_source(source: Any, shape: tuple[int, ...]) -> LatticeInput:
    """Read a lattice for a photo of this shape: a file, a dictionary as a file holds, or three points."""
    if isinstance(source, dict):
        return read_lattice_input(source, "the lattice", shape)
    if isinstance(source, PathLike) or (isinstance(source, str) and not re.fullmatch(r"[-+\d.,\s]+", source)):
        name = repr(str(source))
        try:
            return read_lattice_input(parse_json(Path(source).read_bytes(), name), name, shape)
        except OSError as error:
            raise TextureshopError(f"Cannot read {name}: {error.strerror or error}. Check the path.") from error
    with suppress(ValueError, TypeError):
        points = np.array(source.replace(",", " ").split() if isinstance(source, str) else source, float).reshape(3, 2)
        if np.abs(points).max() < MAX_COORDINATE:
            return LatticeInput.of_points(points)
    raise TextureshopError("The lattice must be a file, or three points written X,Y,X,Y,X,Y.")


def _read_map(source: Any) -> SurfaceMap:
    if not isinstance(source, str | PathLike):
        raise TextureshopError(f"The map is a {type(source).__name__}, but must be the path of a saved map.")
    name, remedy = repr(str(source)), "Make a surface map with --save-map."
    try:
        return SurfaceMap.from_arrays(read_arrays(source, remedy), name)
    except TextureshopError:
        raise
    except (ValueError, TypeError, OverflowError) as error:
        raise TextureshopError(f"{name} is damaged or is not a surface map. {remedy}") from error


def _lined_up(name: str, picture: Picture, photo: Picture, frame: Box, *, is_data: bool) -> Image:
    (height, width), wanted = picture.values.shape[:2], photo.values.shape[:2]
    if (height, width) == wanted:
        return picture.cropped(frame).raw() if is_data else picture.cropped(frame).linear()
    # Depth estimators work at a size of their own.
    if not is_data or abs(width * wanted[0] / (height * wanted[1]) - 1) > SAME_SHAPE:
        raise _other_size(name, picture.values, photo, "Make it the same size.")
    raw = picture.raw()
    return np.dstack(weighted_resize(raw[..., :3], raw[..., 3], wanted))[frame.slices]


def _other_size(name: str, values: Array, photo: Picture, remedy: str) -> TextureshopError:
    (height, width), (photo_height, photo_width) = values.shape[:2], photo.values.shape[:2]
    label = "normal map" if name == "normals" else name.replace("_", " ")
    return TextureshopError(
        f"The {label} is {width} x {height}, but the photo is {photo_width} x {photo_height}. {remedy}"
    )
