"""The stamp that each layer, channel and path of a result carries: what it is, and how it was when it was made."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field

from gi.repository import Gimp

from .geometry import Rect
from .memory import PARASITE, attach, attached, checked, rect_of

STAMP_PARASITE = f"{PARASITE}-stamp"


@dataclass(frozen=True)
class Stamp:
    """It is saved in the XCF, so every later release must read it. The first release made none.

    All the items of one result share the random text `result`, and `role` tells them apart. `tattoo` is the item's
    own, so a duplicate's differs. `title` and `composite_mode` are as the tool gave them. `box` and `mask_box` count
    from the photo's corner. `content` and `photo` are fingerprints of the item and of its photo.
    """

    result: str = ""
    role: str = ""
    title: str = ""
    tattoo: int = 0
    content: str = ""
    photo: str = ""
    box: list[int] = field(default_factory=list)
    mask_box: list[int] = field(default_factory=list)
    composite_mode: int = 0

    def bounds(self, origin: tuple[int, int]) -> Rect:
        """Return where the layer was made, with the photo's corner at `origin`."""
        return (rect_of(self.box) or Rect(0, 0, 0, 0)).moved(*origin)


def put_stamp(item: Gimp.Item, stamp: Stamp) -> None:
    attach(item, STAMP_PARASITE, json.dumps(asdict(stamp)).encode("ascii"))


def stamp_of(item: Gimp.Item) -> Stamp | None:
    """Return an item's stamp, or None if it has none that can be read."""
    try:
        stored = json.loads(attached(item, STAMP_PARASITE))
    except (ValueError, RecursionError):
        return None
    return checked(Stamp, stored) if isinstance(stored, dict) else None


def child_roles(titles: Iterable[str]) -> list[str]:
    """Return a role for each of a group's layers: its title, numbered if an earlier layer has the same."""
    seen: Counter[str] = Counter()
    roles = []
    for title in titles:
        roles.append(f"{title} {seen[title]}" if seen[title] else title)
        seen[title] += 1
    return roles
