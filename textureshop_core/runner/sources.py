"""A tool's inputs from files or arrays, checked and cut to the part that it looks at."""

import re
from collections.abc import Iterable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import TextureshopError, quote_path
from ..imaging.arrays import Array, Box, Image, Mask, working_box
from ..imaging.files import read_picture, read_shape
from ..imaging.lazy_arrays import LazyArray, Plane
from ..imaging.mask_levels import to_levels
from ..imaging.picture import STRIP_PIXELS, Picture, plain_colour
from ..imaging.resample import resize
from ..imaging.threads import parallel_map, run_in_background
from ..imaging.volumes import read_stack
from ..lattices.file_format import MAX_COORDINATE, LatticeInput, parse_json, read_lattice_input
from ..surface.surface_map import SurfaceMap
from ..toolkit.declaration import REFINE_EDGES, Tool
from ..toolkit.options import Input
from ..toolkit.panel_edits import HEX_COLOUR
from .maps import read_map
from .masks import read_mask
from .memory import Workload, check_memory
from .points import read_points
from .proportions import check_proportions, size_error
from .weights import read_painted_weight

MAX_CONVERTED_PIXELS = 1 << 22  # a larger picture is converted part by part, for a tool that can read it so


@dataclass(frozen=True)
class ReadMask:
    """A mask that needs no more reading: `coverage` (H, W), at the photo's size."""

    coverage: Mask


@dataclass(frozen=True)
class Sources:
    """The whole `photo`, and a job's `inputs`, which cover `frame` of it. The `notes` are on its mask.

    Where there are several pictures, `photo` is one pixel, stored in a way that holds any of them.
    """

    photo: Picture
    frame: Box
    inputs: dict[str, Any]
    notes: tuple[str, ...] = ()


def as_tuple(sources: Any) -> tuple[Any, ...]:
    """Return an input that may be a list of several, or absent, as a tuple."""
    return tuple(sources) if isinstance(sources, list | tuple) else () if sources is None else (sources,)


def read_sources(
    tool: Tool, given: Mapping[str, Any], settings: Mapping[str, Any] | None = None, layer_bytes: int = 0
) -> Sources:
    """Read the inputs, unless a job with these `settings`, and more bytes for each pixel of its result, cannot fit."""
    for spec in tool.inputs:
        if spec.required and not as_tuple(given.get(spec.name)):
            wanted = f"{spec.name}. Give files or arrays" if spec.many else f"a {spec.name}. Give a file or an array"
            raise TextureshopError(f"{tool.name} needs {wanted}.")
    work = _check_sizes(tool, given, settings or {}, layer_bytes)
    may_refine = settings is None or bool(settings.get(REFINE_EDGES))
    return _read_mix(tool, given) if tool.mixes else _read_lined_up(tool, given, work, may_refine)


def _check_sizes(tool: Tool, given: Mapping[str, Any], settings: Mapping[str, Any], layer_bytes: int = 0) -> Workload:
    """Refuse, before any pixel is read, a job that cannot fit in memory however little of the photo is selected."""
    shapes = {
        spec.name: tuple(filter(None, map(_shape_of, as_tuple(given[spec.name]))))
        for spec in tool.inputs
        if spec.kind in ("photo", "texture", "data", "guide") and as_tuple(given.get(spec.name))
    }
    work, first = Workload.of(tool, shapes, settings, layer_bytes), tool.inputs[0]
    has_selection = any(spec.kind in ("mask", "map") and given.get(spec.name) is not None for spec in tool.inputs)
    is_cropped = has_selection and not (first.raw or first.whole)
    check_memory(replace(work, selected=0.0) if is_cropped else work, _bytes_read(given.values()))
    return work


def _shape_of(source: Any) -> tuple[int, int] | None:
    if isinstance(source, str | PathLike):
        return read_shape(source)
    if hasattr(source, "getbands"):  # Pillow's array interface would decode it
        return source.height, source.width
    shape: Any = getattr(source.values if isinstance(source, Picture) else source, "shape", ())
    return (shape[0], shape[1]) if len(shape) >= 2 else None


def _bytes_read(sources: Iterable[Any]) -> int:
    """Return the size of the pictures, masks and maps among these that have been decoded already."""
    held = (vars(each).values() for each in sources if isinstance(each, Picture | ReadMask | SurfaceMap))
    return sum(array.nbytes for fields in held for array in fields if isinstance(array, np.ndarray))


def read_photo_and_mask(photo: Any, mask: Any) -> tuple[Picture, Mask | None, tuple[str, ...]]:
    """Return the whole photo in which to select, the mask's coverage if one is given, and the notes on that."""
    check_memory(Workload("select", tuple(filter(None, [_shape_of(photo)]))))
    levels = None if mask is None else _start_mask(mask)
    picture = _read(photo, "photo", is_data=False)
    return (picture, None, ()) if levels is None else (picture, *_read_mask(levels.result(), picture))


def _start_mask(source: Any) -> Future[Picture | ReadMask]:
    """Begin to decode a mask, on another thread than the photo's."""
    return run_in_background(lambda: source if isinstance(source, ReadMask) else _read_levels(source, "mask"))


def _read_mask(source: Picture | ReadMask, photo: Picture, *, of_swatch: bool = False) -> tuple[Mask, tuple[str, ...]]:
    if isinstance(source, ReadMask):
        return source.coverage, ()
    return read_mask(source, photo, of_swatch=of_swatch)


def _read_levels(source: Any, name: str) -> Picture:
    """Read a mask or a weight map, which may hold whole numbers of any type, or floats up to 255."""
    if hasattr(source, "__array_interface__") and (values := np.asarray(source)).dtype.kind in "iu" and values.size:
        source = to_levels(values)
    picture = _read(source, name, is_data=True)
    return replace(picture, values=to_levels(picture.values))


def _read_mix(tool: Tool, given: Mapping[str, Any]) -> Sources:
    first, *others = tool.inputs
    pictures = parallel_map(lambda source: _read(source, "picture", is_data=False), as_tuple(given[first.name]))
    inputs: dict[str, Any] = {}
    for spec in others:
        if sources := as_tuple(given.get(spec.name)):
            inputs[spec.name] = _read_each(spec, sources, len(pictures), tool.result == "volume")
    channels = 3 if any(picture.values.shape[2] >= 3 for picture in pictures) else 1
    channels += any(picture.has_alpha for picture in pictures)
    deepest = max((picture.values.dtype for picture in pictures), key=lambda dtype: dtype.itemsize)
    profile = next((picture.profile for picture in pictures if picture.profile), None)
    photo = Picture(np.zeros((1, 1, channels), deepest), profile, pictures[0].dpi)
    convert = _linear_in_parts if tool.reads_in_parts else Picture.linear
    linear = tuple(convert(pictures.pop(0)) for _ in range(len(pictures)))  # each is freed once it is converted
    return Sources(photo, Box(0, 0, 1, 1), {first.name: linear, **inputs})


def _linear_in_parts(picture: Picture) -> Plane:
    """Return linear RGBA. A large picture stays as it is stored, which takes a fifth of the memory."""
    if picture.values[..., 0].size <= MAX_CONVERTED_PIXELS:
        return picture.linear()
    return LazyArray.of(lambda box: picture.cropped(box).linear(), picture.values.shape)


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
        return read_painted_weight(_read_levels(source, name))
    if not solid:
        raise TextureshopError(f"The {name} is a volume of {shape[0]} slices, but must be one picture.")
    slices = np.reshape(source, (shape[0] * shape[1], *shape[2:]))
    return read_painted_weight(_read_levels(slices, name)).reshape(shape[:3])


def _read_lined_up(tool: Tool, given: Mapping[str, Any], work: Workload, may_refine: bool) -> Sources:
    first, *others = (spec for spec in tool.inputs if given.get(spec.name) is not None)
    levels = {spec.name: _start_mask(given[spec.name]) for spec in others if spec.kind == "mask"}
    photo = _read(given[first.name], first.name, is_data=first.raw)
    frame = whole = Box.of(photo.values)
    read, notes = {first.name: photo}, tuple[str, ...]()
    inputs: dict[str, Any] = {}
    for spec in others:
        source = given[spec.name]
        if spec.kind == "mask":
            inputs[spec.name], notes = _read_mask(
                levels.pop(spec.name).result(), photo, of_swatch=first.name == "swatch"
            )
        elif spec.kind == "map":
            inputs[spec.name] = read_map(source, photo)
        elif spec.kind == "lattice":
            inputs[spec.name] = read_lattice_source(source, photo.values.shape)
        else:
            read[spec.name] = _read(source, spec.name, is_data=spec.raw or spec.kind == "data")
        if spec.kind in ("mask", "map"):
            box = _selected_part(spec, inputs[spec.name], may_refine)
            frame = frame if first.raw or first.whole else box
    selected = frame.width * frame.height / (whole.width * whole.height)
    work = replace(work, photos=((whole.height, whole.width),), selected=selected)
    mask_bytes = sum(inputs[spec.name].nbytes for spec in others if spec.kind == "mask")
    check_memory(work, mask_bytes + _bytes_read([*read.values(), *inputs.values()]))
    # The mask comes before the photo, so that the whole of it is freed before the photo's float copy is made.
    for spec in (*others, first):
        name = spec.name
        if spec.kind == "mask":
            inputs[name] = inputs[name] if frame == whole else inputs[name][frame.slices].copy()
        elif spec.kind == "map":
            inputs[name] = inputs[name].cropped(frame)
        elif spec.kind == "lattice":
            inputs[name] = inputs[name].placed(-frame.x, -frame.y)
        elif spec.kind == "texture":
            inputs[name] = read.pop(name).linear()
        else:
            inputs[name] = _lined_up(name, read.pop(name), photo, frame, is_data=spec.raw or spec.kind == "data")
    return Sources(photo, frame, inputs, notes)


def _selected_part(spec: Input, selection: Any, may_refine: bool) -> Box:
    """Return the part of the photo that a mask or a map selects, with its margin."""
    coverage = selection if spec.kind == "mask" else selection.coverage
    if not coverage.any():
        raise TextureshopError(f"The {spec.name} is empty: it selects nothing. It must be white on the part to use.")
    return working_box(coverage, wide=may_refine and spec.kind == "mask")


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
        name = quote_path(source)
        try:
            return read_lattice_input(parse_json(Path(source).read_bytes(), name), name, shape)
        except OSError as error:
            raise TextureshopError(f"Cannot read {name}: {error.strerror or error}. Check the path.") from error
    with suppress(ValueError, TypeError):
        points = np.array(source.replace(",", " ").split() if isinstance(source, str) else source, float).reshape(3, 2)
        if np.abs(points).max() < MAX_COORDINATE:
            return LatticeInput.of_points(points)
    raise TextureshopError("The lattice must be a file, or three points written X,Y,X,Y,X,Y.")


def _lined_up(name: str, picture: Picture, photo: Picture, frame: Box, *, is_data: bool) -> Image:
    shape, wanted = picture.values.shape[:2], photo.values.shape[:2]
    if shape == wanted:
        return picture.cropped(frame).raw() if is_data else picture.cropped(frame).linear()
    check_proportions(name, picture, photo, "Make it the same size.")
    if not is_data:  # a guide's thin strokes would fade
        raise size_error(name, shape, photo, "Make it the same size.")
    raw = picture.raw()  # depth estimators work at a size of their own
    raw[..., :3] *= raw[..., 3].copy()[..., None]
    resized = resize(raw, wanted)[frame.slices]
    for strip in Box.of(resized).strips(STRIP_PIXELS):
        resized[strip.slices][..., :3] /= np.maximum(resized[strip.slices][..., 3:], 1e-12)
    return resized
