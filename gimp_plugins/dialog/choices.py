"""The pictures that are chosen in a dialog, kept in step with its pickers and with its saved settings."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from gi.repository import Gimp

from .. import initial_sources, sources
from ..arguments import SOURCES, set_value
from ..declarations import Field
from ..mixes import weight_area
from ..requests import ToolRequests
from ..sources import Source


class Choices:
    """`chosen` holds them by input name. `on_changed` is called after each change, and `on_reset` after Reset."""

    def __init__(
        self,
        config: Gimp.ProcedureConfig,
        requests: ToolRequests,
        given: dict[str, Source],
        on_changed: Callable[[], object],
        on_reset: Callable[[], object],
    ) -> None:
        self._config, self._requests, self._on_changed, self._on_reset = config, requests, on_changed, on_reset
        self._pickers: Mapping[str, Any] = {}
        self.chosen = initial_sources.with_guesses(given, requests.tool, requests.subject)
        for field in (field for field in requests.tool.pictures if field.name not in given):
            self._size_to_weights(field)
        config.set_property(SOURCES, sources.to_text(self.chosen))  # before the dialog notes its initial values
        self._loaded = config.connect(f"notify::{SOURCES}", lambda *_: self.reload())

    def show_in(self, pickers: Mapping[str, Any]) -> None:
        self._pickers = pickers
        for name, picker in pickers.items():
            picker.show_source(self.chosen.get(name))

    def show_thumbnails(self, thumbnails: Mapping[str, Any]) -> None:
        for name in thumbnails.keys() & self.chosen.keys() & self._pickers.keys():  # one may have been taken away since
            self._pickers[name].show_thumbnail(thumbnails[name])

    def pick(self, field: Field, source: Source | None) -> None:
        """Follow a picker."""
        self.chosen.pop(field.name, None)
        if source:
            self.chosen[field.name] = source
        self._size_to_weights(field)
        self._store()
        self._on_changed()

    def put(self, field: Field, source: Source | None) -> None:
        """Choose a picture from elsewhere, such as the preview, and show it in its picker."""
        self._pickers[field.name].show_source(source)
        self.pick(field, source)

    def reload(self) -> None:
        """Follow Reset and Load Saved Settings, or a change of the layers that are worked on."""
        tool, subject = self._requests.tool, self._requests.subject
        if not self._config.get_property(SOURCES):
            self._on_reset()
        self.chosen = initial_sources.with_guesses(
            initial_sources.last_used(self._config, tool, subject), tool, subject
        )
        self.show_in(self._pickers)
        self._store()
        self._on_changed()

    def _store(self) -> None:
        text = sources.to_text(self.chosen)
        if text != self._config.get_property(SOURCES):  # while settings load, notices are held back and come later
            with self._config.handler_block(self._loaded):
                self._config.set_property(SOURCES, text)

    def _size_to_weights(self, field: Field) -> None:
        """Give the result the size of what was painted for it, so that it lands there."""
        source, tool = self.chosen.get(field.name), self._requests.tool
        if source and field.kind == "weight" and tool.grows:
            size = next(option for option in tool.options if option.kind == "size")
            set_value(self._config, size, weight_area(tool, self._requests.subject, source)[2:])
