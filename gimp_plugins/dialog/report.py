"""A window that shows a report."""

from __future__ import annotations

import threading
from collections.abc import Callable

from gi.repository import Gdk, GimpUi, GLib, Gtk

from .shell import start_interface

COPY = 1


def show_report(title: str, first: str, examine: Callable[[], str] | None = None) -> str:
    """Show the `first` text, and then what `examine` finds in the background. Return it when the window is closed."""
    start_interface()
    dialog = GimpUi.Dialog(title=title, role="textureshop-report", default_width=760, default_height=340)
    dialog.add_button("Co_py", COPY).set_tooltip_text("Copy the report, to paste it into a message.")
    dialog.add_button("_Close", Gtk.ResponseType.CLOSE).grab_focus()
    GimpUi.window_set_transient(dialog)
    text = Gtk.TextView(
        editable=False,
        cursor_visible=False,
        monospace=True,
        wrap_mode=Gtk.WrapMode.WORD_CHAR,
        indent=-64,
        left_margin=8,
        right_margin=8,
        top_margin=8,
        bottom_margin=8,
        pixels_below_lines=3,
    )
    report = text.get_buffer()
    report.set_text(first)
    scroller = Gtk.ScrolledWindow(shadow_type=Gtk.ShadowType.IN, margin=12)
    scroller.add(text)
    scroller.show_all()
    dialog.get_content_area().pack_start(scroller, True, True, 0)

    if examine:
        threading.Thread(target=lambda: GLib.idle_add(report.set_text, examine()), daemon=True).start()
    while dialog.run() == COPY:
        clipboard = Gtk.Clipboard.get(Gdk.SELECTION_CLIPBOARD)
        clipboard.set_text(report.get_property("text"), -1)
        clipboard.store()
    dialog.destroy()
    return str(report.get_property("text"))
