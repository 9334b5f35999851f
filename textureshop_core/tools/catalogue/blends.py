"""The tools for blending unlike textures."""

from ..declaration import Tool

TOOLS: tuple[Tool, ...] = ()
