"""Tells the user the notes on a result that no dialog has shown."""

from __future__ import annotations

import zlib
from collections.abc import Collection, Iterable

from gi.repository import Gimp

from .protocol import Message

SAID_PARASITE = "textureshop-said"
UNTIL_GIMP_QUITS = 0  # a parasite's flags: neither persistent nor undoable


def as_text(notes: Iterable[str]) -> str:
    """Return the different notes, one to a line, as GTK and GIMP accept them."""
    lines = (" ".join(note.replace("\0", "").splitlines()) for note in dict.fromkeys(notes) if note)
    return "\n".join(lines).encode(errors="replace").decode()  # a file's name need not be valid Unicode


def report_notes(reply: Message, shown: Collection[str]) -> None:
    """Give a final reply's notes as one message, less those `shown` already.

    A note about a model is given once while GIMP runs, however many photos a script sends.
    """
    first_time = [note for note in reply["model_notes"] if _mark_said(note)]
    if text := as_text(note for note in (*reply["notes"], *first_time) if note not in shown):
        Gimp.message(text)


def _mark_said(note: str) -> bool:
    """Record a note in GIMP itself, since each call is a new process of ours. Return whether it is new."""
    name = f"{SAID_PARASITE}-{zlib.crc32(note.encode(errors='replace')):08x}"
    if name in Gimp.get_parasite_list():
        return False
    Gimp.attach_parasite(Gimp.Parasite.new(name, UNTIL_GIMP_QUITS, b"1"))
    return True
