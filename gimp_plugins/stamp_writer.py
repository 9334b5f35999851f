"""Stamps a new result's layers, channels and paths, so that reopening can tell what the user did to them."""

from __future__ import annotations

import secrets
from collections.abc import Iterable, Mapping
from dataclasses import replace

from gi.repository import Gimp

from . import fingerprints
from .layer_builder import Built
from .mask_edits import MaskEdits
from .pixels import bounds_of
from .stamps import Stamp, put_stamp

RESULT_BYTES = 8  # of the random text that tells one result from another


def stamp_result(layers: Iterable[Built], others: Mapping[str, Gimp.Item], photo: Gimp.Layer) -> None:
    """Stamp the finished `layers` with their children, and the channels and paths in `others` by role."""
    shared = Stamp(result=secrets.token_hex(RESULT_BYTES), photo=fingerprints.of_photo(photo))
    corner = bounds_of(photo)
    for built in layers:
        for role, each in {"": built, **built.by_role()}.items():
            _stamp_layer(each, replace(shared, role=role), -corner.x, -corner.y)
    for role, item in others.items():
        put_stamp(item, replace(shared, role=role, tattoo=item.get_tattoo(), content=fingerprints.of_item(item)))


def _stamp_layer(built: Built, stamp: Stamp, dx: int, dy: int) -> None:
    layer = built.layer
    box = list(bounds_of(layer).moved(dx, dy))
    if mask := layer.get_mask():
        left = MaskEdits.read(mask)
        (left.with_flags_of(built.painted) if built.painted else left).save(layer)
    put_stamp(
        layer,
        replace(
            stamp,
            title=built.title,
            tattoo=layer.get_tattoo(),
            box=box,
            mask_box=box if mask else [],
            content="" if layer.is_group() else fingerprints.of_pixels(layer),
            composite_mode=built.composite_mode,
        ),
    )
