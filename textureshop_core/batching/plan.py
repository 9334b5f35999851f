"""What a batch is to make, worked out and checked before any picture is read."""

import itertools
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

from ..errors import TextureshopError
from ..imaging.saving import PICTURE_SUFFIXES
from ..runner.sources import HEX_COLOUR
from ..toolkit.declaration import AT, FIND_GARMENT, NOT_AT
from ..tools.retexture import RETEXTURE
from .api import FORMATS, Source
from .folders import COMPANIONS, Folders, folded
from .table import FILES, OPTIONAL, OPTIONS, TABLE_SUFFIXES, read_table

Row = dict[str, Any]
JOINT = "--"  # between the photo's name and the fabric's, either of which may hold a hyphen
LONGEST_PART = 110  # bytes of each, so that the two fit in a file's name
SHEET = "contact-sheet"
MOST_PICTURES = 1_000_000
# A photo in a format that cannot be written gives one that loses as little.
WRITTEN_AS = {".heic": ".jpg", ".heif": ".jpg", ".jfif": ".jpg", ".jpe": ".jpg"}


@dataclass(frozen=True)
class Sitter:
    """A photo, and by name the inputs that line up with it and the options, if any, that make or change its mask."""

    photo: Path
    others: tuple[tuple[str, Path], ...]
    selecting: tuple[tuple[str, Any], ...] = ()


@dataclass(frozen=True)
class Outfit:
    """One picture to make. `others` are the inputs that are textures too, such as the fabric's height map."""

    sitter: Sitter
    fabric: Path
    others: tuple[tuple[str, Path], ...]
    settings: Mapping[str, Any]
    output: Path


@dataclass(frozen=True)
class Plan:
    """All paths are absolute, since a cluster's workers have folders of their own."""

    folder: Path
    outfits: list[Outfit]
    notes: list[str]


def plan_of(
    photos: Source, fabrics: Source | None, output: str | PathLike[str], format: str | None, options: Mapping[str, Any]
) -> Plan:
    """A fabric's row overrides the options given for the whole batch, and a photo's row overrides both."""
    settings = RETEXTURE.settings({name: value for name, value in options.items() if name not in FILES[2:]})
    shared = {name: _path(options[name], name) for name in FILES[2:] if options.get(name) is not None}
    folders, notes = Folders(), list[str]()
    if format is not None and f".{str(format).lower().lstrip('.')}" not in PICTURE_SUFFIXES:
        raise TextureshopError(f"format is {format!r}, but must be one of {', '.join(FORMATS)}.")
    folder = _path(output, "output")
    photo_rows = _rows(photos, "photo", folders, folder, notes)
    fabric_rows = [] if fabrics is None else _rows(fabrics, "fabric", folders, folder, notes)
    if len(photo_rows) * len(fabric_rows) > MOST_PICTURES:
        raise TextureshopError(f"This batch is over the limit of {MOST_PICTURES:,} pictures. Split it.")
    rows = []
    for row in photo_rows:
        if "fabric" not in row and not fabric_rows:
            raise TextureshopError(f"{row['where']} has no fabric. Give the fabrics after the photos, "
                                   'or name each in a CSV column "fabric".')
        rows += [shared | row] if "fabric" in row else [shared | fabric | row for fabric in fabric_rows]
    companion = cache(folders.companion)
    for row, (name, (owner, word)) in itertools.product(rows, COMPANIONS.items()):
        if name not in row and (found := companion(row[owner], word)):
            row[name] = found
    if fabric_rows and all("fabric" in row for row in photo_rows):
        raise TextureshopError("Every photo's row names its own fabric, so the other fabrics would not be used. "
                               "Leave out one or the other.")
    outfits = [_outfit(row, settings, path) for row, path in zip(rows, _outputs(rows, folder, format), strict=True)]
    sitters = dict.fromkeys(outfit.sitter for outfit in outfits)
    if bare := list(dict.fromkeys(each.photo.name for each in sitters
                                  if not each.selecting and "mask" not in dict(each.others))):
        notes.append(f"No mask was found for {', '.join(bare[:5])}" + f" and {len(bare) - 5} more" * (len(bare) > 5)
                     + ", so all that is not transparent is dressed. To dress only the garment, use --find-garment.")
    return Plan(folder, outfits, notes)


def _outfit(row: Row, shared: Mapping[str, Any], output: Path) -> Outfit:
    settings = {**shared, **{name: row[name] for name in OPTIONS if name in row}}
    if "mask" in row or settings[AT] or settings[NOT_AT]:
        settings[FIND_GARMENT] = False  # it has no effect here, and so must not make the picture out of date
    selecting = tuple((name, settings[name]) for name in (AT, NOT_AT, FIND_GARMENT) if settings[name])
    sitter = Sitter(row["photo"], _others(row, textures=False), selecting)
    return Outfit(sitter, row["fabric"], _others(row, textures=True), settings, output)


def is_colour(fabric: Path) -> bool:
    """Tell whether a fabric's path stands for a plain colour, written #rrggbb."""
    return bool(HEX_COLOUR.fullmatch(fabric.name)) and not os.path.lexists(fabric)


def _others(row: Row, *, textures: bool) -> tuple[tuple[str, Path], ...]:
    return tuple((spec.name, row[spec.name]) for spec in OPTIONAL
                 if spec.name in row and (spec.kind == "texture") == textures)


def _path(given: Any, name: str) -> Path:
    if not isinstance(given, str | PathLike) or not os.fspath(given) or "\0" in str(given):
        raise TextureshopError(f"The {name} must be a path, not {given!r:.40}.")
    return Path(os.path.realpath(given)) if os.path.isdir(given) else Path(given).absolute()  # noqa: PTH112


def _rows(sources: Source, kind: str, folders: Folders, output: Path, notes: list[str]) -> list[Row]:
    rows: list[Row] = []
    for source in sources if isinstance(sources, list | tuple) else [sources]:
        path = _path(source, kind)
        if path == output:
            raise TextureshopError(f"The results would be taken for {kind}s next time. Write them to another folder.")
        if os.path.isdir(path):  # noqa: PTH112 (pathlib raises for a name that is too long)
            rows += [{kind: picture, "where": repr(str(picture))} for picture in folders.pictures(path)]
        elif path.suffix.lower() in TABLE_SUFFIXES:
            table = read_table(path, kind)
            for where, row in table.rows:
                files = {name: _named_file(row[name], path.parent, folders) for name in FILES if name in row}
                rows.append(row | files | {"where": where})
            if table.ignored:
                notes.append(f"These columns of {path.name} are not used: {', '.join(table.ignored)}.")
        elif path.suffix.lower() in (".xlsx", ".xls", ".ods", ".numbers"):
            raise TextureshopError(f'{str(source)!r} is a workbook. Save its sheet as "CSV UTF-8".')
        elif isinstance(sources, list | tuple) or os.path.lexists(path) or (kind == "fabric" and is_colour(path)):
            rows.append({kind: path, "where": repr(str(source))})
        else:
            raise TextureshopError(f"Cannot read {str(source)!r}: there is no such file or folder. Check the path.")
    if not rows:
        raise TextureshopError(f"The list of {kind}s is empty. Give at least one.")
    return rows


def _named_file(cell: str, folder: Path, folders: Folders) -> Path:
    as_written = folder / cell
    return as_written if os.path.lexists(as_written) else folders.spelt(folder / cell.replace("\\", "/"))


def _outputs(rows: list[Row], folder: Path, format: str | None) -> list[Path]:
    """Return a name for each row that no other row, input or contact sheet has, even where case is ignored."""
    inputs = {row[name]: name for row in rows for name in FILES if name in row}
    taken = {folded(os.path.realpath(path)): f"a {name}" for path, name in inputs.items()}
    chosen: dict[int, Path] = {}
    for index, row in sorted(enumerate(rows), key=lambda entry: "output" not in entry[1]):
        own = row["photo"].suffix.lower()
        suffix = ("." + format.lower().lstrip(".") if format else own if own in PICTURE_SUFFIXES
                  else WRITTEN_AS.get(own, ".png"))
        if "output" in row:
            path = _named_output(row["output"], suffix, folder, row["where"])
            if other := taken.get(folded(os.path.realpath(path))):
                raise TextureshopError(f"{row['where']} would write {path.name!r}, which is also {other}. Rename it.")
        else:
            stem = JOINT.join(os.fsencode(row[name].stem)[:LONGEST_PART].decode(errors="ignore")
                              for name in ("photo", "fabric"))
            names = (folder / (stem + f"-{copy}" * (copy > 1) + suffix) for copy in itertools.count(1))
            path = next(name for name in names if folded(os.path.realpath(name)) not in taken)
        taken[folded(os.path.realpath(path))], chosen[index] = "another picture's output", path
    return [chosen[index] for index in range(len(rows))]


def _named_output(cell: str, suffix: str, folder: Path, where: str) -> Path:
    name = cell.replace("\\", "/")
    path = Path(os.path.normpath(folder / (name if name.lower().endswith(PICTURE_SUFFIXES) else name + suffix)))
    if not path.is_relative_to(os.path.normpath(folder)) or folded(path.name).startswith(SHEET):
        raise TextureshopError(f"{where} has the output {cell!r}. Give a name within the output folder, "
                               "other than the contact sheet's.")
    return path
