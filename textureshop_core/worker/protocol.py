"""The messages that the worker shares with the plug-in. This is the core's only import from `gimp_plugins`."""

from gimp_plugins.protocol import (
    ANSWER_OFFER,
    BUILD_LIBRARY,
    EXPLORE_LIBRARY,
    LONGEST_LINE,
    Message,
    ProtocolError,
    decode,
    encode,
)

__all__ = [
    "ANSWER_OFFER",
    "BUILD_LIBRARY",
    "EXPLORE_LIBRARY",
    "LONGEST_LINE",
    "Message",
    "ProtocolError",
    "decode",
    "encode",
]
