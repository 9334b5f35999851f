"""What the plug-in and the worker say to each other: one JSON object a line, with pixels in files beside it.

The worker opens with `ready`, which names its private folder. There is one request, `run`:

    id, tool, settings, extras   as the core's Job has them
    inputs   by name, each one of
             {kind: pixels, file, shape, type: u8|u16|float, encoding: srgb|linear|raw}
               (a result's layer mask also has made_from: {file, box}, which leads back to its selection)
             {kind: file, path}   {kind: kept, file}   {kind: strokes, strokes}   {kind: sample}
             {kind: colour, colour: "#rrggbb"}   {kind: brush, strokes}, whose points count from a pixel's corner
             {kind: kept, file or null, box, painted: {box, values, flags}}, a result's mask and the user's paint on it
             {kind: many, items}, one for each picture of a mix; layer masks as weights also have top_first,
               the items' numbers from the top of the stack
             {kind: points, points}
             {kind: lattice, document}; a lattice also has photo: [x, y, width, height], its layer on the pixels sent
    view     absent for the final layers; {fit: [width, height]} or {window: [x, y, width, height]} for a preview,
             which may also ask for the selection's `outline`, for that alone (`outline_only`), or for the `panels`,
             with a point on the chosen one. A dialog's view is `live`: it takes drafts, and between its requests
             the worker prepares the picture at full size
    origin   where the pixels sent lie on the photo's layer, in whose pixels clicks and panel edits are given
    propose  whether to select the main garment, or failing that everything, when there is no mask and no click
    grey     whether the image can show only greys

A texture library is built and explored by the same request, with a `tool` that is in no catalogue and its procedure's
arguments as `settings`. A build's inputs are the layers or patterns by name. A preview also names the textures that the
dialog has `pictured`, and gets thumbnails of some others.

It is answered by any number of `progress` and `draft`, and then one of `done`, `dropped` (a newer request replaced a
preview), `refused` (the user's mistake) and `failed` (ours). A `draft` has a preview's pictures, but only stands in for
a slow one. The worker ends when its input closes.

A tool's `done` has `notes` on its result and `model_notes` on the installation, both lines of plain text, and the
text of its `offers` by the name of each model that it lacks. The answer is a request whose `tool` is ANSWER_OFFER, with
the settings {models: [name], accepted: bool}.
"""

from __future__ import annotations

import json
from typing import Any

VERSION = 1
LONGEST_LINE = 1 << 26
BUILD_LIBRARY, EXPLORE_LIBRARY = "library-build", "library"
ANSWER_OFFER = "answer-offer"

Message = dict[str, Any]

_FIELDS: dict[str, dict[str, Any]] = {
    "ready": {"folder": str},
    "run": {"id": int, "tool": str, "inputs": dict, "settings": dict, "extras": list},
    "progress": {"id": int, "fraction": (int, float), "step": str},
    "draft": {"id": int},
    "done": {"id": int},
    "dropped": {"id": int},
    "refused": {"id": int, "message": str},
    "failed": {"id": int, "message": str},
}


class ProtocolError(ValueError):
    """A line that is not a message of this version."""


def encode(kind: str, **fields: Any) -> bytes:
    return json.dumps({"protocol": VERSION, "type": kind, **fields}).encode("ascii") + b"\n"


def decode(line: bytes) -> Message:
    try:
        message = json.loads(line)
    except (ValueError, RecursionError):
        message = None
    if not isinstance(message, dict) or "protocol" not in message:
        raise ProtocolError(f"{line[:60]!r} is not a message")
    if message["protocol"] != VERSION:
        raise ProtocolError("the plug-in and the worker are of different versions")
    kind = message.get("type")
    if not isinstance(kind, str) or kind not in _FIELDS:
        raise ProtocolError(f"no message is called {kind!r}")
    for name, wanted in _FIELDS[kind].items():
        if not isinstance(message.get(name), wanted):
            raise ProtocolError(f"a {kind} message has no valid {name}")
    return message
