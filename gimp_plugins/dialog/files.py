"""Asking for a file or a folder."""

from __future__ import annotations

from gi.repository import Gtk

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
    path = dialog.get_filename() if dialog.run() == Gtk.ResponseType.ACCEPT else None
    dialog.destroy()
    return path
