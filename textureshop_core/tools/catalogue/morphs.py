"""The tools for morphing."""

from ..declaration import Tool

TOOLS: tuple[Tool, ...] = ()
