"""The process that runs tools for GIMP. `gimp_plugins.protocol` describes its messages."""
