"""Running a tool from files or arrays to files, as Python and the command line both do."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import TextureshopError
from ..imaging.colour import from_unit
from ..imaging.layers import Layer
from ..imaging.openraster import write_openraster
from ..imaging.picture import Picture
from ..imaging.saving import PICTURE_SUFFIXES, Writer, checked_destination, picture_writer, write_arrays, write_files
from ..progress import Progress, portion, silent
from .declaration import Tool
from .job import Job
from .sources import read_sources

SUFFIXES = {"map": (".npz",), "layers": (".ora",)}
FLAT_NORMAL = (0.5, 0.5, 1.0)


def run_tool(tool: Tool, arguments: Mapping[str, Any], progress: Progress | None = None) -> Picture:
    """Check everything, run the tool, write the files asked for, and return its picture.

    `arguments` holds inputs and options by name, and destinations as `output` and `save_EXTRA`.
    """
    progress, options = progress or silent, dict(arguments)
    given = {spec.name: options.pop(spec.name, None) for spec in tool.inputs}
    wanted = {"output": options.pop("output", None)}
    wanted |= {extra.name: options.pop(f"save_{extra.name}", None) for extra in tool.extras}
    settings, paths = tool.settings(options), _destinations(wanted, given)
    sources = read_sources(tool, given)
    result = tool.run(Job(sources.inputs, settings, frozenset(paths) - {"output"}, progress=portion(progress, 0, 0.95)))

    progress(0.95, "Saving")
    photo, (x, y) = sources.photo, sources.frame[:2]
    layer = result.layer.moved(x, y)
    picture = _data_picture(photo, layer, FLAT_NORMAL) if layer.is_data else photo.under(layer)
    writers: dict[Path, Writer] = {}
    for name, path in paths.items():
        if name == "map" and result.surface_map is not None:
            arrays = replace(result.surface_map, box=result.surface_map.box.moved(x, y)).arrays(photo.values.shape)
            writers[path] = partial(write_arrays, arrays)
        elif name == "layers":
            writers[path] = partial(write_openraster, photo, layer)
        else:
            shown = picture if name == "output" else _data_picture(photo, result.extra_layers[name].moved(x, y), (0.0,))
            writers[path] = picture_writer(shown, path.suffix)
    write_files(writers)
    progress(1.0, "Done")
    return picture


def _destinations(wanted: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Path]:
    paths: dict[str, Path] = {}
    taken = {name: Path(source) for name, source in given.items() if isinstance(source, str | PathLike)}
    for name, destination in wanted.items():
        if destination is None:
            continue
        if not isinstance(destination, str | PathLike):
            raise TextureshopError(f"The {name} must be a path, not a {type(destination).__name__}.")
        path = checked_destination(destination, SUFFIXES.get(name, PICTURE_SUFFIXES))
        for other, used in taken.items():
            if path.resolve() == used.resolve() or (path.exists() and used.exists() and path.samefile(used)):
                raise TextureshopError(f"Cannot write {str(path)!r}: it is also the {other}. Choose another name.")
        paths[name] = taken[name] = path
    return paths


def _data_picture(photo: Picture, layer: Layer, outside: tuple[float, ...]) -> Picture:
    """Return a map at the photo's size and 16 bits, with the value `outside` where nothing is selected."""
    values = np.empty((*photo.values.shape[:2], len(outside)), np.uint16)
    values[:] = from_unit(np.array(outside), values.dtype)
    np.copyto(values[layer.box.slices], from_unit(layer.pixels[..., : len(outside)], values.dtype),
              where=layer.opacity[..., None] > 0)
    return Picture(values, None, photo.dpi)
