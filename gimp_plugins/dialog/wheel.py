"""Keeps the mouse wheel for scrolling: it changes no control that passes under the pointer."""

from __future__ import annotations

from gi.repository import Gdk, Gtk

TURNED_BY_WHEEL = Gtk.SpinButton, Gtk.Scale, Gtk.ComboBox  # GIMP's sliders are spin buttons
MARK = "passes_wheel_on"  # set on a control that is dealt with


def scroll_instead(widget: Gtk.Widget) -> None:
    """Make the sliders, spin buttons and combo boxes in `widget`, now or later, leave the wheel to their panel."""
    _guard(widget)
    widget.connect("size-allocate", lambda *_: _guard(widget))  # follows each addition, at any depth


def _guard(widget: Gtk.Widget) -> None:
    if isinstance(widget, TURNED_BY_WHEEL):
        if not hasattr(widget, MARK):
            setattr(widget, MARK, True)
            widget.connect("scroll-event", _pass_on)
    elif isinstance(widget, Gtk.Container):
        for child in widget.get_children():
            _guard(child)


def _pass_on(control: Gtk.Widget, event: Gdk.EventScroll) -> bool:
    """Skip the control's own handler, and report the event as unhandled so that it reaches the parents."""
    control.stop_emission_by_name("scroll-event")
    return False
