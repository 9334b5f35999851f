"""Every tool's declaration. Names and their order are a promise to scripts: add to the end."""

from . import blends, garments, morphs, patterns, reliefs, swatches

TOOLS = {tool.name: tool for family in (garments, swatches, patterns, reliefs, morphs, blends) for tool in family.TOOLS}
