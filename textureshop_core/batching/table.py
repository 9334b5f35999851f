"""A batch's CSV file, as spreadsheets and people save it."""

import csv
import difflib
import io
import json
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import TextureshopError
from ..toolkit.declaration import AT
from ..toolkit.options import Option
from ..toolkit.panel_edits import OTHER_FABRICS
from ..tools.retexture import RETEXTURE

TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
OPTIONAL = tuple(spec for spec in RETEXTURE.inputs if not spec.required)
FILES = ("photo", "fabric", *(spec.name for spec in OPTIONAL))
OPTIONS = {option.name: option for option in RETEXTURE.scripted_options}
COLUMNS = (*FILES, "output", *OPTIONS)
OTHER_NAMES = ({"texture": "fabric", "swatch": "fabric"} | {f"{name}s": name for name in ("photo", "fabric", "mask")}
               | {f"{fabric}_fabric": name for fabric, name in OTHER_FABRICS.items()})
FLAGS = dict.fromkeys(("true", "yes", "y", "on", "1"), True) | dict.fromkeys(("false", "no", "n", "off", "0"), False)
MISSPELT = 0.75  # a heading this like one of ours is a slip; one less alike is the studio's own
LARGEST = 64 << 20  # bytes


@dataclass(frozen=True)
class Table:
    """A row is its place in the file, and the cells that are filled: text for files, checked values for options."""

    rows: list[tuple[str, dict[str, Any]]]
    ignored: list[str]


def read_table(path: Path, needed: str) -> Table:
    """Read a table that has the column `needed`. Titles above its headings, and empty rows, are passed over."""
    name = repr(str(path))
    lines = io.StringIO(_text(path, name), newline="").readlines()
    start, mark = _headings_at(lines, needed, name)
    reader = csv.reader(lines[start:], delimiter=mark, skipinitialspace=True)
    rows = []
    try:
        headings = [cell.strip() for cell in next(reader)]
        columns = _columns(headings, name)
        for cells in reader:
            where = f"Line {start + reader.line_num} of {name}"
            if row := _row([cell.strip() for cell in cells], headings, columns, where, path.parent):
                if needed not in row:
                    raise TextureshopError(f"{where} names no {needed}. Fill it in, or remove the line.")
                rows.append((where, row))
    except csv.Error as error:
        raise TextureshopError(f"{name} cannot be read as CSV ({error}). Check its quotation marks.") from error
    if not rows:
        raise TextureshopError(f"{name} has headings, but no rows. Add a row for each {needed}.")
    return Table(rows, [heading for heading, column in zip(headings, columns, strict=True) if heading and not column])


def _text(path: Path, name: str) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST + 1)
    except OSError as error:
        raise TextureshopError(f"Cannot read {name}: {error.strerror}. Check the path.") from error
    if len(data) > LARGEST:
        raise TextureshopError(f"{name} is over the limit of {LARGEST >> 20} MB. Split it.")
    try:
        return data.decode(json.detect_encoding(data)).replace("\ufeff", "").rstrip("\x1a\0")
    except UnicodeDecodeError as error:
        line = len(data[: error.start + 1].splitlines())
        raise TextureshopError(f'Line {line} of {name} is not in UTF-8 or UTF-16. Save it as "CSV UTF-8".') from error


def _column(heading: str) -> str:
    name = re.sub(r"[-_\s]+", "_", heading.strip().lower()).strip("_")
    return OTHER_NAMES.get(name, name)


def _headings_at(lines: list[str], needed: str, name: str) -> tuple[int, str]:
    """Return the line of the headings, and the mark that parts them."""
    for number, line in enumerate(lines):
        for mark in ",;\t|":
            if needed in (_column(cell.strip(' \t\r\n"')) for cell in line.split(mark)):
                return number, mark
    raise TextureshopError(f'{name} has no column "{needed}". Its first row must name the columns, as in: '
                           + ("photo,mask,fabric,scale" if needed == "photo" else "fabric,scale"))


def _columns(headings: list[str], name: str) -> list[str]:
    """Return what each column holds, or nothing for one that is not ours."""
    columns = [_column(heading) for heading in headings]
    for heading, column in zip(headings, columns, strict=True):
        if column in COLUMNS and columns.count(column) > 1:
            raise TextureshopError(f'{name} has two columns for "{column}". Remove one.')
        absent = [known for known in COLUMNS if known not in (*columns, AT)]  # "VAT" and "cat" are no slips for "at"
        if column not in COLUMNS and (meant := difflib.get_close_matches(column, absent, 1, MISSPELT)):
            raise TextureshopError(f'{name} has a column "{heading}". Rename it "{meant[0]}" if that is meant, '
                                   "or else to something unlike it.")
    return [column if column in COLUMNS else "" for column in columns]


def _row(cells: list[str], headings: list[str], columns: list[str], where: str, folder: Path) -> dict[str, Any]:
    if not any(cells) or cells[: len(headings)] == headings or (cells[0].startswith("# ") and not any(cells[1:])):
        return {}
    if any(cells[max(place for place, heading in enumerate(headings) if heading) + 1 :]):
        raise TextureshopError(f'{where} has more cells than there are headings. Put quotes round a cell that holds a '
                               'comma, such as "1,5".')
    row: dict[str, Any] = {}
    for column, cell in zip(columns, cells, strict=False):
        if column and ("\n" in cell or "\r" in cell or "\0" in cell):
            raise TextureshopError(f"{where} has a line break or a stray code in its {column}. Check the quotes.")
        if column and cell:
            _check_nameable(cell, where)
            try:
                row[column] = _value(OPTIONS[column], cell, folder) if column in OPTIONS else cell
            except TextureshopError as error:
                raise TextureshopError(f"{where}: {error}") from error
    return row


def _check_nameable(cell: str, where: str) -> None:
    try:
        os.fsencode(cell)
    except UnicodeEncodeError as error:
        raise TextureshopError(f"{where} has {cell!a}, which no file can be called in this locale ({error.encoding}). "
                               "Set PYTHONUTF8=1, or use a UTF-8 locale.") from error


def _value(option: Option, cell: str, folder: Path) -> Any:
    """Return a cell as an option's checked value. A path in it starts from the table's `folder`."""
    if option.kind == "clicks":
        return option.checked(cell)
    if option.kind == "edits":
        return option.checked(cell if cell.startswith("{") else folder / cell.replace("\\", "/"))
    if option.kind == "flag":
        return option.checked(FLAGS.get(cell.lower(), cell))
    if option.kind == "choice":
        return option.checked(cell.lower())
    text = cell.replace("\u2212", "-")
    if option.kind in ("number", "integer"):
        # Only a seed reaches the thousands, so that elsewhere 1,250 can be nothing but a decimal.
        if option.maximum >= 1000 and re.fullmatch(r"\d{1,3}([.,]\d{3})+", text):
            raise TextureshopError(f"{option.name} is {cell!r}, which is ambiguous. Write its digits alone.")
        text = text.replace(",", ".")
    elif len(parts := re.split(r"\s*;\s*|,?\s+", text.strip("()[] "))) > 1:  # as in "1,5; 2,5"
        text = ",".join(part.replace(",", ".") for part in parts)
    try:
        return option.checked(text)
    except TextureshopError as error:
        raise TextureshopError(str(error).replace(repr(text), repr(cell), 1)) from error
