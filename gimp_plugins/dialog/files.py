"""Asking for a file or a folder, and listing a folder's pictures."""

from __future__ import annotations

import os
import re

from gi.repository import GLib, Gtk

PICTURES = "Pictures", ("png", "jpg", "jpeg", "tif", "tiff", "webp", "avif", "bmp", "gif")
LATTICES = "Lattices", ("json",)


def ask_for_path(
    title: str, over: Gtk.Widget, current: str | None, kind: tuple[str, tuple[str, ...]] | None
) -> str | None:
    """Return a file of this `kind`, a name and its suffixes, or a folder if there is none. None on Cancel."""
    action = Gtk.FileChooserAction.OPEN if kind else Gtk.FileChooserAction.SELECT_FOLDER
    dialog = Gtk.FileChooserNative.new(title, over.get_toplevel(), action, None, None)
    if kind:
        wanted, everything = Gtk.FileFilter(), Gtk.FileFilter()
        wanted.set_name(kind[0])
        for suffix in kind[1]:
            wanted.add_pattern(f"*.{suffix}")
            wanted.add_pattern(f"*.{suffix.upper()}")
        everything.set_name("All files")
        everything.add_pattern("*")
        dialog.add_filter(wanted)
        dialog.add_filter(everything)
    if current:
        dialog.set_filename(current)
    elif not kind:  # among the recent places, where GTK would start, it accepts no folder that is typed
        dialog.set_current_folder(GLib.get_home_dir())
    path = dialog.get_filename() if dialog.run() == Gtk.ResponseType.ACCEPT else None
    dialog.destroy()
    return path


def pictures_in(folder: str) -> list[str]:
    """Return the paths of a folder's pictures by name, with 2 before 10. Raise OSError if it cannot be read."""
    suffixes = tuple(f".{suffix}" for suffix in PICTURES[1])
    with os.scandir(folder) as entries:
        named = [entry for entry in entries if entry.name.lower().endswith(suffixes) and not entry.name.startswith(".")]
    return [entry.path for entry in sorted(named, key=_natural_order) if _is_file(entry)]


def printable(name: str) -> str:
    """Return a file's name as GTK can show it, since it need not be valid Unicode."""
    return name.encode(errors="replace").decode()


def _is_file(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_file()
    except OSError:  # a link in a loop, or to a place that may not be read
        return False


def _natural_order(entry: os.DirEntry[str]) -> list[str | int]:
    parts = re.split(r"(\d+)", entry.name.casefold())
    return [int(part) if number % 2 else part for number, part in enumerate(parts)]
