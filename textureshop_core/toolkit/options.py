"""A tool's inputs and options as the front ends see them, and the checking of an option's value."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

from ..errors import TextureshopError
from .panel_edits import read_panel_edits

InputKind = Literal["photo", "mask", "texture", "data", "guide", "map", "lattice", "weight", "points"]
OptionKind = Literal[
    "number", "integer", "flag", "choice", "pair", "size", "direction", "weights", "colour", "clicks", "edits"
]
UNLIMITED = 1e6  # a range that reaches this far is left out of the help


@dataclass(frozen=True)
class Input:
    """A picture or file that a tool reads.

    photo    the picture worked on: linear sRGB (H, W, 4)
    mask     coverage (H, W) at the photo's size; absent means all of the photo that is not transparent
    texture  linear sRGB (h, w, 4) of any size
    data     raw values (H, W, 4), never colour-converted, lined up with the photo
    guide    linear sRGB (H, W, 4), lined up with the photo
    map      a saved SurfaceMap
    lattice  the Marks of a lattice file, or three points
    weight   coverage (h, w) of any size; for a tool that makes a volume, also (d, h, w)
    points   (n, 2) places x, y in the pixels of one of several pictures

    An input of `many` is a tuple, one for each of the pictures that the tool mixes, and each has a size of its own.
    A `raw` photo is a map: it comes whole, as its stored values, whatever is selected. A `whole` photo also comes
    uncropped, but in colour. `group` is the heading under which an `advanced` input or option stands in the dialog.
    """

    name: str
    kind: InputKind
    label: str
    help: str
    required: bool = False
    advanced: bool = False
    many: bool = False
    raw: bool = False
    whole: bool = False
    group: str = ""


@dataclass(frozen=True)
class Option:
    """A setting. A default of None means that the tool finds the value itself.

    A `pair` is two numbers and a `size` a width and a height, each within the range. A
    `direction` is x right, y up, z toward the viewer. `weights` are one number for each of the pictures that the tool
    mixes. A `colour` is three sRGB values from 0 to 1. `clicks` are any number of points x, y in the photo, and
    `edits` are PanelEdits; a dialog takes both from its preview. A `scripted` option is not in the dialog at all.
    """

    name: str
    kind: OptionKind
    default: Any
    label: str
    help: str
    minimum: float = 0
    maximum: float = 0
    choices: tuple[str, ...] = ()
    advanced: bool = False
    group: str = ""
    scripted: bool = False

    @property
    def described(self) -> str:
        """The help, with the range and the default."""
        text = self.help
        if self.kind in ("number", "integer", "pair", "size") and self.maximum < UNLIMITED:
            text += f" From {self.minimum:g} to {self.maximum:g}."
        return text if self.default is None else f"{text} Default: {self.default_text}."

    @property
    def default_text(self) -> str:
        if self.kind == "flag":
            return "on" if self.default else "off"
        if self.kind == "choice":
            return self.default
        if self.kind == "colour":
            return "#" + "".join(f"{round(255 * part):02x}" for part in _colour(self.default))
        return ("x" if self.kind == "size" else ",").join(f"{number:g}" for number in _numbers(self.default))

    def checked(self, value: Any) -> Any:
        """Return `value` in this option's own type, or say what is wrong with it."""
        if value is None:
            return self.default
        if self.kind == "edits":
            return read_panel_edits(value)
        if self.kind == "clicks":
            return self._clicks(value)
        if self.kind == "colour":
            if not (colour := _colour(value)):
                raise self._refusal(value, "#rrggbb, or R,G,B from 0 to 1 or in whole numbers to 255")
            return colour
        if self.kind == "weights":
            numbers = _numbers(value)
            if not numbers or min(numbers) < 0 or not 0 < sum(numbers) < math.inf:
                raise self._refusal(value, "a number for each picture, such as 0.7,0.3: none below 0, and not all 0")
            return numbers
        if self.kind == "choice":
            if not isinstance(value, str) or value not in self.choices:
                raise self._refusal(value, "one of " + ", ".join(self.choices))
            return value
        if self.kind == "flag":
            if value not in (True, False):
                raise self._refusal(value, "true or false")
            return bool(value)
        if self.kind == "direction":
            numbers = _numbers(value)
            if len(numbers) != 3 or numbers[2] <= 0:
                raise self._refusal(value, "three numbers X,Y,Z with Z above 0 (x right, y up, z toward you)")
            return numbers
        return self._in_range(value)

    def _clicks(self, value: Any) -> tuple[tuple[float, ...], ...] | None:
        """Read one point or several: "X,Y X,Y", a pair of numbers, or a sequence of either."""
        if isinstance(value, str):
            points = [_numbers(part) for part in re.split(r"[\s;]+", re.sub(r"\s*,\s*", ",", value)) if part]
        elif not isinstance(value, Iterable):
            points = [()]
        else:
            parts = list(value)
            points = [_numbers(parts)] if parts and isinstance(parts[0], Real) else [_numbers(each) for each in parts]
        if any(len(point) != 2 for point in points):
            raise self._refusal(value, "X,Y, in pixels from the top left")
        return tuple(points) or None

    def _in_range(self, value: Any) -> Any:
        numbers = _numbers(
            re.sub("[xX\u00d7]", ",", value) if self.kind == "size" and isinstance(value, str) else value
        )
        if self.kind == "size" and len(numbers) == 1:
            numbers *= 2
        wanted = {
            "pair": "two numbers X,Y",
            "size": "WIDTHxHEIGHT, whole numbers",
            "integer": "a whole number",
            "number": "a number",
        }[self.kind]
        double, whole = self.kind in ("pair", "size"), self.kind in ("integer", "size")
        if len(numbers) != 1 + double or not all(
            self.minimum <= number <= self.maximum and (number.is_integer() or not whole) for number in numbers
        ):
            raise self._refusal(value, f"{wanted} from {self.minimum:.10g} to {self.maximum:.10g}")
        numbers = tuple(map(int, numbers)) if whole else numbers
        return numbers if double else numbers[0]

    def _refusal(self, value: Any, wanted: str) -> TextureshopError:
        return TextureshopError(f"{self.name.replace('_', ' ')} is {value!r}, but must be {wanted}.")


def _numbers(value: Any) -> tuple[float, ...]:
    """Read a number, a sequence or "1,2,3"; return nothing unless every part is a finite number."""
    parts = value.split(",") if isinstance(value, str) else [value] if isinstance(value, Real) else value
    try:
        numbers = tuple(float(part) for part in parts)
    except (TypeError, ValueError, OverflowError):
        return ()
    return numbers if all(map(math.isfinite, numbers)) else ()


def _colour(value: Any) -> tuple[float, ...]:
    """Read a colour as three values from 0 to 1; return nothing if it is none."""
    if isinstance(value, str) and (match := re.fullmatch(r"\s*(?:#?([\da-f]{6})|#([\da-f]{3}))\s*", value.lower())):
        return tuple(part / 255 for part in bytes.fromhex(match[1] or "".join(2 * digit for digit in match[2])))
    numbers = _numbers(value)
    if len(numbers) != 3 or min(numbers) < 0:
        return ()
    if max(numbers) <= 1:
        return numbers
    is_bytes = max(numbers) <= 255 and all(number.is_integer() for number in numbers)
    return tuple(number / 255 for number in numbers) if is_bytes else ()
