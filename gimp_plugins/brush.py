"""Strokes painted in a dialog's preview, which are held as JSON text in the photo layer's pixels."""

from __future__ import annotations

import json
from typing import Any

from .errors import Refusal

FURTHEST = 1e6  # pixels: beyond GIMP's largest image


def read_strokes(text: str | bytes, dx: int, dy: int) -> list[dict[str, Any]]:
    """Return the strokes, each {points: [[x, y], ...], radius, removes}, with their points moved by (dx, dy)."""
    try:
        strokes = json.loads(text)
        if not isinstance(strokes, list):
            raise TypeError("not a list of strokes")
        return [
            {
                "points": [[_length(x) + dx, _length(y) + dy] for x, y in stroke["points"]],
                "radius": abs(_length(stroke["radius"])),
                "removes": bool(stroke["removes"]),
            }
            for stroke in strokes
        ]
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise Refusal("The brush strokes saved with this layer are damaged. Clear them and paint again.") from error


def _length(number: float) -> float:
    if not abs(number) <= FURTHEST:  # which also catches NaN
        raise ValueError(f"{number} is not a place in a picture")
    return float(number)
