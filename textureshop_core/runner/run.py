"""Running a tool from files or arrays to files, as Python and the command line both do."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..errors import TextureshopError, quote_path
from ..imaging.animation import find_frames, frame_paths, write_animation
from ..imaging.archives import write_arrays
from ..imaging.arrays import Array
from ..imaging.colour import to_unit
from ..imaging.picture import Picture
from ..imaging.saving import Writer, picture_writer, write_files
from ..imaging.threads import run_in_background
from ..imaging.volumes import VOLUME_SUFFIXES, write_volume
from ..lattices.file_format import format_document, lattice_to_document
from ..progress import Progress, never_falling, no_progress, sub_progress
from ..toolkit.declaration import CUBE, FRAMES, PANELS, Tool, frame_milliseconds
from ..toolkit.job import Context, Job, Result
from .destinations import destinations, is_folder
from .memory import EXTRAS
from .outputs import layer_to_picture, layers_to_frames
from .sources import Sources, read_sources

Output = Picture | list[Picture] | Array | dict[str, Any]
"""A picture, frames, a volume or a lattice."""


def run_tool(
    tool: Tool,
    arguments: Mapping[str, Any],
    progress: Progress | None = None,
    on_note: Callable[[str], object] = lambda note: None,
) -> Output:
    """Check everything, run the tool, write the files asked for, and return what it made.

    `arguments` holds inputs and options by name, and destinations as `output` and `save_EXTRA`. `on_note` is
    called with each of the result's notes, once the files are written.
    """
    progress, options = never_falling(progress or no_progress), dict(arguments)
    given = {spec.name: options.pop(spec.name, None) for spec in tool.inputs}
    wanted = {"output": options.pop("output", None)}
    wanted |= {extra.name: options.pop(f"save_{extra.name}", None) for extra in tool.saved}
    settings = tool.settings(options)
    animated = (settings.get(FRAMES) or 1) > 1
    paths = destinations(tool, wanted, given, animated=animated)
    for model in tool.models if settings.get(PANELS, True) else ():
        from ..models.preload import load_model  # which a tool without models need not import

        run_in_background(load_model, model)  # while the pictures are read. If it fails, the tool finds out and says so
    notes: tuple[str, ...] = ()
    # An array is the caller's, and an extra may be made from the photo too.
    in_place = isinstance(given[tool.inputs[0].name], str | PathLike) and set(paths) <= {"output", "map"}
    if tool.selects(settings, has_mask=given.get("mask") is not None):
        from .selection import resolve_selection

        progress(0.0, "Selecting")
        given, settings, notes = resolve_selection(given, settings)
    sources = read_sources(tool, given, settings, sum(EXTRAS.get(name, 0) for name in paths))
    del given  # which holds the whole mask, if one was made
    share = 0.5 if animated else 0.95
    context = Context(
        frozenset(paths) - {"output"},
        progress=sub_progress(progress, 0, share),
        origin=sources.frame[:2],
        defers=True,
    )
    result = tool.run(Job(sources.inputs, settings, context))
    sources = replace(sources, inputs={})  # frees the float copies before the output is encoded

    made = _made(tool, result, sources, sub_progress(progress, share, 0.95), in_place)
    progress(0.95, "Saving")
    output = paths.pop("output", None)
    writers = {path: _extra_writer(name, path, result, sources) for name, path in paths.items()}
    if output and isinstance(made, list):
        write_frames(made, output, frame_milliseconds(settings), writers)
    else:
        write_files({output: _writer(made, output, result, sources), **writers} if output else writers)
    progress(1.0, "Done")
    for note in notes + sources.notes + result.notes:
        on_note(note)
    return made


def as_returned(made: Output) -> Array | dict[str, Any]:
    """Return what a tool made as its Python function does."""
    if isinstance(made, list):
        return np.stack([frame.srgb() for frame in made])
    return made.srgb() if isinstance(made, Picture) else made if isinstance(made, dict) else to_unit(made)


def write_frames(frames: list[Picture], path: Path, milliseconds: int, others: Mapping[Path, Writer]) -> None:
    """Write an animation or a folder, with any other files. In a folder they replace all earlier frames."""
    if not is_folder(path):
        write_files({path: partial(write_animation, frames, path.suffix, milliseconds), **others})
        return
    writers = dict(zip(frame_paths(path, len(frames)), (picture_writer(each, ".png") for each in frames), strict=True))
    is_new = not path.exists()
    try:
        path.mkdir(exist_ok=True)
        write_files({**writers, **others})
        for stale in set(find_frames(path)) - set(writers):
            stale.unlink()
    except OSError as error:
        raise TextureshopError(f"Cannot write {quote_path(path)}: {error.strerror}.") from error
    finally:
        if is_new:
            with suppress(OSError):
                path.rmdir()  # which succeeds only if nothing was written


def _made(tool: Tool, result: Result, sources: Sources, progress: Progress, in_place: bool) -> Output:
    photo, origin = sources.photo, _origin(result, sources)
    if result.lattice is not None:
        return lattice_to_document(result.lattice.moved(*origin), photo.values.shape, dict(result.found))
    if result.volume is not None:
        return result.volume
    if result.frames:
        return layers_to_frames(result.frames, photo, progress)
    return layer_to_picture(
        result.layer.moved(*origin), photo, result.canvas, keep_alpha=tool.mixes and photo.has_alpha, in_place=in_place
    )


def _origin(result: Result, sources: Sources) -> tuple[int, int]:
    return (0, 0) if result.canvas else sources.frame[:2]


def _writer(made: Output, path: Path, result: Result, sources: Sources) -> Writer:
    if isinstance(made, dict):
        return partial(_write_document, made)
    if isinstance(made, Picture):
        return picture_writer(made, path.suffix)
    if result.volume is not None and path.suffix.lower() in VOLUME_SUFFIXES:
        return partial(write_volume, result.volume, path.suffix)
    return _extra_writer(CUBE, path, result, sources)


def _extra_writer(name: str, path: Path, result: Result, sources: Sources) -> Writer:
    photo, origin = sources.photo, _origin(result, sources)
    if name == "map" and result.surface_map is not None:
        moved = replace(result.surface_map, box=result.surface_map.box.moved(*origin))
        return partial(write_arrays, moved.arrays(photo.values.shape))
    if name == "layers":
        from ..imaging.openraster import write_openraster  # slow to import, and seldom wanted

        return partial(write_openraster, photo, result.layer.moved(*origin))
    layer = result.layer if name == CUBE else result.extra_layers[name]
    return picture_writer(layer_to_picture(layer.moved(*origin), photo, result.canvas), path.suffix)


def _write_document(document: dict[str, Any], file: BinaryIO) -> None:
    file.write(format_document(document).encode("ascii"))
