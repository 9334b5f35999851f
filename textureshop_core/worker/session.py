"""Runs requests, and keeps the inputs and analysis that the next one is likely to share."""

from __future__ import annotations

from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from gimp_plugins.protocol import ANSWER_OFFER, BUILD_LIBRARY, EXPLORE_LIBRARY, Message

from ..errors import TextureshopError
from ..imaging.arrays import Box
from ..progress import Progress
from ..tools.catalogue import TOOLS
from ..tools.job import Cache, Job
from .delivering import delivered
from .exchange import Exchange
from .loading import Loader
from .models import answer_offer, note_fields
from .previews import Previews

if TYPE_CHECKING:
    from .shelf import Shelf


class Session:
    def __init__(self, folder: Path, expected_tool: str = "") -> None:
        self._exchange = Exchange(folder)
        self._loader, self._previews = Loader(self._exchange), Previews(self._exchange)
        self._stages = {False: Cache(), True: Cache()}  # by whether the inputs are reduced
        if expected_tool in TOOLS:  # while GIMP is still reading pixels
            import_module(f"..tools.{TOOLS[expected_tool].function.partition(':')[0]}", __package__)

    def run(self, request: Message, progress: Progress) -> Message:
        """Return the fields of the `done` reply."""
        if request["tool"] in (BUILD_LIBRARY, EXPLORE_LIBRARY):
            return self._shelf.run(request, progress)
        if request["tool"] == ANSWER_OFFER:
            return answer_offer(request["settings"], progress)
        tool = TOOLS.get(request["tool"])
        if tool is None:
            raise TextureshopError(f"There is no tool {request['tool']!r}. Run `textureshop install-gimp` again.")
        view = request.get("view") or {}
        given = self._loader.load(tool, request["inputs"], tool.settings(request["settings"]), view)
        window = Box(*view["window"]) if "window" in view else None
        if window and not tool.has_canvas and (window := window.within(Box.of(given.photo))).empty:
            raise TextureshopError("The preview's window lies outside the photo.")

        # Extras add layers, but do not change the picture.
        extras = frozenset(() if view else [*request["extras"], *(tool.companions & set(given.inputs))])
        result = tool.run(Job(given.inputs, given.settings, extras, window, progress, self._stages[given.reduced],
                              preview=bool(view), reduced=given.reduced, reduction=given.zoom[0]))
        notes = note_fields(tool, result)
        if view:
            return self._previews.reply(given, result, view, window, grey=bool(request.get("grey"))) | notes
        return delivered(given, result, self._exchange, progress) | notes

    @cached_property
    def _shelf(self) -> Shelf:
        from .shelf import Shelf  # which no tool needs

        return Shelf(self._exchange)
