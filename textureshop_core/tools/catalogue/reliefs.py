"""The tools for relief and light."""

from ..declaration import Tool

TOOLS: tuple[Tool, ...] = ()
