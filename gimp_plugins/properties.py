"""Hands on what the user set on a layer, channel or path to the one that replaces it."""

from __future__ import annotations

from gi.repository import Gimp

from .memory import PARASITE
from .stamps import Stamp

OF_ITEMS = ("visible", "color_tag", "lock_content", "lock_position", "lock_visibility")
OF_LAYERS = ("opacity", "blend_space", "composite_space")
OF_MASKS = ("apply_mask", "show_mask", "edit_mask")
OF_CHANNELS = ("opacity", "color", "show_masked")


def copy_properties(old: Gimp.Item, new: Gimp.Item, stamp: Stamp | None) -> None:
    """Copy all but the name and the tattoo, which are not free until `old` is removed. `stamp` is `old`'s."""
    if new.is_layer():
        _copy_layer_properties(old, new, stamp)
    elif new.is_channel():
        _copy(old, new, OF_CHANNELS)
    for name in old.get_parasite_list():
        if not name.startswith(PARASITE):
            new.attach_parasite(old.get_parasite(name))
    _copy(old, new, OF_ITEMS)


def _copy_layer_properties(old: Gimp.Layer, new: Gimp.Layer, stamp: Stamp | None) -> None:
    # The tool clips a layer to its backdrop only where the photo needs it, so its own earlier choice does not bind.
    is_chosen = stamp is None or int(old.get_composite_mode()) != stamp.composite_mode
    composite_mode = (old if is_chosen else new).get_composite_mode()
    if new.is_group() or old.get_mode() != Gimp.LayerMode.PASS_THROUGH:
        _copy(old, new, ("mode", *OF_LAYERS))  # the mode first: setting it resets the spaces and the composite mode
        if new.get_composite_mode() != composite_mode:
            new.set_composite_mode(composite_mode)
    else:
        _copy(old, new, ("opacity",))
    if old.is_group() == new.is_group():
        _copy(old, new, ("expanded",) if new.is_group() else ("lock_alpha",))
    if old.get_mask() and new.get_mask():
        _copy(old, new, OF_MASKS)


def _copy(old: Gimp.Item, new: Gimp.Item, names: tuple[str, ...]) -> None:
    """Set only what differs, since GIMP objects to setting what a layer's mode fixes."""
    for name in names:
        value = getattr(old, f"get_{name}")()
        if value != getattr(new, f"get_{name}")():
            getattr(new, f"set_{name}")(value)
