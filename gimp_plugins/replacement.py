"""Puts a new result in a reopened one's place, so that nothing the user did to the old one is lost."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise

from gi.repository import Gimp

from . import fingerprints, pixels
from .inspection import Inspection, Paint, Part, unnumbered
from .layer_builder import Built
from .mask_edits import MaskEdits
from .memory import forget
from .properties import copy_properties
from .stamps import STAMP_PARASITE, stamp_of

KEPT_NAME = "{} (before reopening)"
KEPT_NOTE = "“{name}” {reason}, so that version is kept, hidden, as “{kept}”."
UNSTAMPED = "was made by an earlier Textureshop and may have been edited"
EDITED = "was painted on, moved or transformed"
FILTERED = "has live filters, which cannot be moved to a new layer"
MASKED = "has mask edits that the new result has no place for"
UNGROUPED_NOTE = "“{name}” is no longer a group. The layers that you added to it now lie beside it, outside its mask."


def replace_layers(old: Inspection, main: Built, companions: Mapping[str, Built]) -> list[str]:
    """Replace a result's layers with new ones, which are in the image already. Return notes for the user."""
    notes = []
    for extra, part in old.companions.items():
        if new := companions.get(extra):
            _move_above(new.layer, part.layer)
        notes += _replace(part, new, part.stamp.title if part.stamp else new.title if new else "")
    return _replace(old.main, main, old.memory.title) + notes


def replace_channels_and_paths(result: Inspection, made: Mapping[str, Gimp.Item]) -> list[str]:
    """Replace a result's channels and paths with those of the same role. Return notes for the user."""
    notes = []
    for role, old in result.channels_and_paths.items():
        new, stamp, name, tattoo = made.get(role), stamp_of(old), old.get_name(), old.get_tattoo()
        if new:
            _move_above(new, old)
            copy_properties(old, new, stamp)
        if stamp and stamp.content == fingerprints.of_item(old):
            (result.image.remove_path if old.is_path() else result.image.remove_channel)(old)
            if new:
                new.set_tattoo(tattoo)
        else:  # it keeps its tattoo, since a corrected path may be the new result's input
            old.detach_parasite(STAMP_PARASITE)
            _set_aside(old, name)
            notes.append(KEPT_NOTE.format(name=name, reason="was edited", kept=old.get_name()))
        if new:
            new.set_name(name)
    return notes


def _replace(old: Part, new: Built | None, old_title: str) -> list[str]:
    """Replace a layer, or a group with its children. `old_title` is the name that the tool gave it."""
    successors = new.by_role() if new else {}
    pairs = [(old, new), *((child, successors.get(role)) for role, child in old.children.items())]
    titles = [old_title, *(child.stamp.title if child.stamp else role for role, child in old.children.items())]
    paints = [part.paint for part, _ in pairs]  # read now: a group's mask is cut to size as layers leave it
    notes = _move_children(old, new) if new and old.layer.is_group() else []
    identities = []
    for (part, built), paint, title in zip(pairs, paints, titles, strict=True):
        if built:
            built.painted = _repaint(built.layer, paint) if paint else None
            copy_properties(part.layer, built.layer, part.stamp)
            identities.append((built.layer, _name(part, title, built.title), part.layer.get_tattoo()))
    if reason := next(filter(None, (_reason_to_keep(part, built) for part, built in pairs)), None):
        notes.append(KEPT_NOTE.format(name=old.layer.get_name(), reason=reason, kept=_keep(old.layer).get_name()))
    old.layer.get_image().remove_layer(old.layer)
    for layer, name, tattoo in identities:
        layer.set_name(name)
        layer.set_tattoo(tattoo)  # other results may name this one as their input
    return notes


def _move_children(old: Part, new: Built) -> list[str]:
    """Move the user's layers from the old group to their places in or around the new result. Return any note."""
    image, successors, stack = old.layer.get_image(), new.by_role(), old.layer.get_children()
    roles = {child.layer.get_id(): role for role, child in old.children.items()}
    added = [layer for layer in stack if layer.get_id() not in roles]
    if new.children:
        order = [
            layer if layer in added else successors[roles[layer.get_id()]].layer
            for layer in stack
            if layer in added or roles[layer.get_id()] in successors
        ]
        for position, layer in enumerate(order):
            image.reorder_item(layer, new.layer, position)
        for (_, below), (role, above) in pairwise(successors.items()):
            if role not in old.children:
                _move_above(above.layer, below.layer)
    else:
        _ungroup(stack, added, new.layer)
    for position, (role, child) in enumerate(old.children.items()):
        if child.layer not in stack:  # the user put it in a group of their own
            if role in successors:
                _move_above(successors[role].layer, child.layer)
            image.reorder_item(child.layer, old.layer, position)
    return [UNGROUPED_NOTE.format(name=old.layer.get_name())] if added and not new.children else []


def _ungroup(stack: list[Gimp.Layer], added: list[Gimp.Layer], new: Gimp.Layer) -> None:
    """Put the `added` layers of a group's `stack` above `new`, or below it if they lay below all of the tool's."""
    image = new.get_image()
    lowest = max((place for place, layer in enumerate(stack) if layer not in added), default=len(stack))
    for layer in (layer for layer in stack[:lowest] if layer in added):
        _move_above(layer, new)
    for layer in reversed(stack[lowest + 1 :]):
        image.reorder_item(layer, new.get_parent(), image.get_item_position(new) + 1)


def _move_above(item: Gimp.Item, below: Gimp.Item) -> None:
    image, parent = below.get_image(), below.get_parent()
    position = image.get_item_position(below)
    is_higher = item.get_parent() == parent and image.get_item_position(item) < position
    image.reorder_item(item, parent, position - is_higher)


def _keep(layer: Gimp.Layer) -> Gimp.Layer:
    """Put a hidden copy beside a layer. Setting a tattoo cannot be undone, so the layer itself leaves with its own."""
    image, copy = layer.get_image(), layer.copy()
    _set_aside(copy, layer.get_name())
    forget(copy)
    image.insert_layer(copy, layer.get_parent(), image.get_item_position(layer))
    for child, original in zip(copy.get_children(), layer.get_children(), strict=True):
        forget(child)
        child.set_name(KEPT_NAME.format(original.get_name()))
    return copy


def _set_aside(item: Gimp.Item, name: str) -> None:
    item.set_lock_visibility(False)
    item.set_visible(False)
    item.set_name(KEPT_NAME.format(name))


def _reason_to_keep(old: Part, new: Built | None) -> str | None:
    """Return what would be lost with a layer, to follow its name in a sentence; or None if nothing would."""
    if old.stamp is None:
        return UNSTAMPED
    if old.is_edited:
        return EDITED
    if old.layer.get_filters() or (old.layer.get_mask() and old.layer.get_mask().get_filters()):
        return FILTERED
    painted = old.paint.total.extent() if old.paint else None
    return MASKED if painted and not (new and painted.within(pixels.bounds_of(new.layer)) == painted) else None


def _repaint(layer: Gimp.Layer, paint: Paint) -> MaskEdits | None:
    """Put the user's values on a new layer's mask, and return that mask with them flagged.

    If it is not known which pixels were painted, those that the tool now gives another value count as painted.
    """
    edits, is_certain, had_mask = paint.total, paint.recent is not None, bool(layer.get_mask())
    is_tools_own = is_certain and not edits.extent() and (had_mask or edits != MaskEdits.white(edits.box))
    if is_tools_own:
        return None
    made = MaskEdits.read(layer.get_mask()) if had_mask else MaskEdits.white(pixels.bounds_of(layer))
    result = (edits if is_certain else edits.changed_from(made)).laid_over(made)
    mask = layer.create_mask(Gimp.AddMaskType.WHITE)  # filled before it is added, which no lock forbids
    pixels.write(mask, result.values, pixels.COVERAGE)
    if had_mask:
        layer.remove_mask(Gimp.MaskApplyMode.DISCARD)
    layer.add_mask(mask)
    layer.set_edit_mask(False)
    return result


def _name(old: Part, old_title: str, new_title: str) -> str:
    """Keep a layer's name, unless it is the tool's own and the tool has another for it now."""
    name = str(old.layer.get_name())
    is_renamed = unnumbered(name) != unnumbered(old_title)
    return name if is_renamed or (old.stamp and old_title == new_title) else new_title
