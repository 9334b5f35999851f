"""Gives each label an Alt key, so that declarations need not."""

from __future__ import annotations

from collections import Counter

GIMPS_OWN = "hrcols"  # Help, Reset, Cancel, OK, Load Saved Settings, Save Settings


class Mnemonics:
    """Labels asked for first get the best letters. When those run out a letter is shared, and GTK cycles through."""

    def __init__(self) -> None:
        self._uses = Counter(dict.fromkeys(GIMPS_OWN, 100))

    def __call__(self, label: str) -> str:
        places = [place for place, letter in enumerate(label) if letter.isascii() and letter.isalnum()]
        if not places:
            return label.replace("_", "__")
        best = min(places, key=lambda place: (self._uses[label[place].lower()], label[place - 1 : place].strip() != ""))
        self._uses[label[best].lower()] += 1
        return label[:best].replace("_", "__") + "_" + label[best:].replace("_", "__")
