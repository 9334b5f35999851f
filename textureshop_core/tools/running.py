"""Running a tool from files or arrays to files, as Python and the command line both do."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..errors import TextureshopError
from ..imaging.colour import from_unit
from ..imaging.layers import Layer
from ..imaging.openraster import write_openraster
from ..imaging.picture import Picture
from ..imaging.saving import PICTURE_SUFFIXES, Writer, checked_destination, picture_writer, write_arrays, write_files
from ..lattices.document import document_of, document_text
from ..progress import Progress, portion, silent
from .declaration import Tool
from .job import Job
from .sources import read_sources

SUFFIXES = {"map": (".npz",), "layers": (".ora",), "lattice": (".json",)}
FLAT_NORMAL = (0.5, 0.5, 1.0)
NORMAL_MAPS = ("output", "normal_map")  # other maps are grey


def run_tool(tool: Tool, arguments: Mapping[str, Any], progress: Progress | None = None) -> Picture | dict[str, Any]:
    """Check everything, run the tool, write the files asked for, and return its picture or lattice.

    `arguments` holds inputs and options by name, and destinations as `output` and `save_EXTRA`.
    """
    progress, options = progress or silent, dict(arguments)
    given = {spec.name: options.pop(spec.name, None) for spec in tool.inputs}
    wanted = {"output": options.pop("output", None)}
    wanted |= {extra.name: options.pop(f"save_{extra.name}", None) for extra in tool.saved}
    for name in sorted(tool.companions):
        if (given[name] is None) != (wanted[name] is None):
            flag = name.replace("_", "-")
            raise TextureshopError(f"{flag} and save-{flag} go together: give the map, and where to save its result.")
    settings, paths = tool.settings(options), _destinations(tool, wanted, given)
    sources = read_sources(tool, given)
    result = tool.run(Job(sources.inputs, settings, frozenset(paths) - {"output"}, progress=portion(progress, 0, 0.95)))

    progress(0.95, "Saving")
    photo, (x, y) = sources.photo, (0, 0) if result.canvas else sources.frame[:2]
    layer = result.layer.moved(x, y)
    made = (_picture("output", photo, layer, result.canvas) if result.lattice is None else
            document_of(result.lattice.moved(x, y), photo.values.shape, dict(result.found)))
    writers: dict[Path, Writer] = {}
    for name, path in paths.items():
        if name == "map" and result.surface_map is not None:
            arrays = replace(result.surface_map, box=result.surface_map.box.moved(x, y)).arrays(photo.values.shape)
            writers[path] = partial(write_arrays, arrays)
        elif name == "layers":
            writers[path] = partial(write_openraster, photo, layer)
        elif name == "output":
            writers[path] = (
                partial(_write_document, made) if isinstance(made, dict) else picture_writer(made, path.suffix)
            )
        else:
            extra = _picture(name, photo, result.extra_layers[name].moved(x, y), result.canvas)
            writers[path] = picture_writer(extra, path.suffix)
    write_files(writers)
    progress(1.0, "Done")
    return made


def _write_document(document: dict[str, Any], file: BinaryIO) -> None:
    file.write(document_text(document).encode("ascii"))


def _destinations(tool: Tool, wanted: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Path]:
    paths: dict[str, Path] = {}
    taken = {name: Path(source) for name, source in given.items() if isinstance(source, str | PathLike)}
    for name, destination in wanted.items():
        if destination is None:
            continue
        if not isinstance(destination, str | PathLike):
            raise TextureshopError(f"The {name} must be a path, not a {type(destination).__name__}.")
        path = checked_destination(
            destination, SUFFIXES.get(tool.result if name == "output" else name, PICTURE_SUFFIXES)
        )
        for other, used in taken.items():
            if path.resolve() == used.resolve() or (path.exists() and used.exists() and path.samefile(used)):
                raise TextureshopError(
                    f"Cannot write {str(path)!r}: it is also the {other.replace('_', ' ')}. Choose another name."
                )
        paths[name] = taken[name if name == "output" else f"saved {name}"] = path
    return paths


def _picture(name: str, photo: Picture, layer: Layer, canvas: tuple[int, int] | None) -> Picture:
    """Return a layer merged into the photo, or by itself. A map has 16 bits, and is blank where nothing is selected."""
    if not layer.is_data:
        return photo.holding(layer.pixels) if canvas else photo.under(layer)
    blank = FLAT_NORMAL if name in NORMAL_MAPS else (0.0,)
    values = np.empty(
        (*(canvas or photo.values.shape[:2]), len(blank)), np.uint16 if layer.kind == "layer" else np.uint8
    )
    values[:] = from_unit(np.array(blank), values.dtype)
    np.copyto(values[layer.box.slices], from_unit(layer.pixels[..., : len(blank)], values.dtype),
              where=layer.opacity[..., None] > 0)
    return Picture(values, None, photo.dpi)
