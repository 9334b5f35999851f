"""Asking for a plain colour to use as a fabric."""

from __future__ import annotations

from collections.abc import Callable

from gi.repository import Babl, Gegl, GimpUi, Gtk

from ..sources import Source
from .wheel import scroll_instead

FIRST_COLOUR = "#3465a4"  # from black or white, moving the hue would show nothing
MARGIN = 12


def pick_colour(over: Gtk.Widget, current: Source | None, pick: Callable[[Source | None], object]) -> None:
    """Run GIMP's colour selector. `pick` gets each colour tried, so that the preview follows; on Cancel, `current`."""
    start = Gegl.Color.new(current.value if current and current.kind == "colour" else FIRST_COLOUR)
    selection = GimpUi.ColorSelection(margin=MARGIN)
    selection.set_show_alpha(False)
    selection.set_color(start)
    selection.set_old_color(start)
    scroll_instead(selection)

    def pick_shown(*_: object) -> None:
        rgb = selection.get_color().get_bytes(Babl.format("R'G'B' u8")).get_data()
        pick(Source("colour", f"#{bytes(rgb).hex()}"))

    dialog = Gtk.Dialog(title="Choose a Plain Colour", transient_for=over.get_toplevel(), modal=True)
    dialog.add_buttons("_Cancel", Gtk.ResponseType.CANCEL, "_OK", Gtk.ResponseType.OK)
    dialog.set_default_response(Gtk.ResponseType.OK)
    dialog.get_content_area().pack_start(selection, True, True, 0)
    selection.show()
    _place_beside_preview(dialog, over)
    following = selection.connect("color-changed", pick_shown)
    pick_shown()
    accepted = dialog.run() == Gtk.ResponseType.OK
    dialog.set_focus(None)  # commits a colour that was typed but not entered
    selection.disconnect(following)
    dialog.destroy()
    if not accepted:
        pick(current)


def _place_beside_preview(dialog: Gtk.Dialog, control: Gtk.Widget) -> None:
    """Put a dialog's corner at the foot of a control in the panel, where it hides none of the preview."""
    window = control.get_toplevel()
    if foot := control.translate_coordinates(window, 0, control.get_allocated_height()):
        _, left, top = window.get_window().get_origin()
        dialog.set_position(Gtk.WindowPosition.NONE)
        dialog.move(left + foot[0], top + foot[1])
