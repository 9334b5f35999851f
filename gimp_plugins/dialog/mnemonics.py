"""Gives each label an Alt key, so that declarations need not."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from ..declarations import Tool

GIMPS_OWN = "rcols"  # Reset, Cancel, OK, Load Saved Settings, Save Settings
EDITOR_LABELS = "Edit the lattice", "New lattice"


def front_labels(tool: Tool) -> list[str]:
    """Return the labels that a tool's dialog shows while Advanced is closed."""
    labels = ["Before", "After", "Fit", "100%", "Advanced", *(EDITOR_LABELS if tool.lattice else ())]
    for field in tool.shown:
        if not field.advanced:
            labels += [part.label for part in field.arguments()] if field.is_double else [field.label]
            labels += ["Auto"] * (field in tool.options and field.automatic) + ["New seed"] * (field.name == "seed")
    return labels


class Mnemonics:
    """The `front` labels get a letter each, if they can. Others share the least used, and GTK cycles through.

    Labels that are not `marked` get none: they come and go, and would take the letters of those that stay.
    """

    def __init__(self, front: Sequence[str] = (), *, marked: bool = True) -> None:
        self._front, self._marked = front, marked
        self._owners: dict[str, int] = {}
        for number in range(len(front)):
            self._claim(number, set(GIMPS_OWN))
        self._uses = Counter({**dict.fromkeys(GIMPS_OWN, 100), **dict.fromkeys(self._owners, 2)})

    def __call__(self, label: str) -> str:
        places = _places(label)
        if not places or not self._marked:
            return label.replace("_", "__")
        planned = sorted((number, letter) for letter, number in self._owners.items() if self._front[number] == label)
        if planned:
            del self._owners[planned[0][1]]
            best = next(place for place in places if label[place].lower() == planned[0][1])
        else:
            best = min(places, key=lambda place: self._uses[label[place].lower()])
            self._uses[label[best].lower()] += 1
        return label[:best].replace("_", "__") + "_" + label[best:].replace("_", "__")

    def _claim(self, number: int, tried: set[str]) -> bool:
        """Give a front label a free letter, or else one whose owner can move to another."""
        letters = [self._front[number][place].lower() for place in _places(self._front[number])]
        for letter in sorted(letters, key=lambda letter: letter in self._owners):
            if letter not in tried:
                tried.add(letter)
                if letter not in self._owners or self._claim(self._owners[letter], tried):
                    self._owners[letter] = number
                    return True
        return False


def _places(label: str) -> list[int]:
    """Return where a label can be marked, the starts of words first."""
    places = [place for place, letter in enumerate(label) if letter.isascii() and letter.isalnum()]
    return sorted(places, key=lambda place: label[place - 1 : place].strip() != "")
