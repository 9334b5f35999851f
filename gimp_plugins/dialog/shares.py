"""Sliders for shares of a whole: as one rises, the others give way in proportion."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from gi.repository import GimpUi, Gtk

DIGITS = 2
ROUNDING = 0.0051  # leaving a slider rounds its text, which is no change


class Shares:
    """`sliders` has one for each name. `on_moved` is given all the shares when the user moves one."""

    def __init__(self, names: Sequence[str], on_moved: Callable[[list[float]], object]) -> None:
        self._on_moved, self._shares = on_moved, [0.0] * len(names)
        self.sliders = []
        for number, name in enumerate(names):
            adjustment = Gtk.Adjustment(lower=0, upper=1, step_increment=0.01, page_increment=0.1)
            adjustment.connect("value-changed", self._on_slid, number)
            self.sliders.append(GimpUi.SpinScale.new(adjustment, name.replace("_", "__"), DIGITS))

    @property
    def shares(self) -> list[float]:
        return self._shares

    def show(self, weights: Sequence[float]) -> None:
        """Show weights of any sum. Those that make no sense here show as equal."""
        if len(weights) != len(self.sliders) or sum(weights) <= 0 or min(weights) < 0:
            weights = [1.0] * len(self.sliders)
        self._shares = [weight / sum(weights) for weight in weights]
        for slider, share in zip(self.sliders, self._shares, strict=True):
            slider.set_value(share)

    def _on_slid(self, adjustment: Gtk.Adjustment, number: int) -> None:
        value = round(adjustment.get_value(), DIGITS)
        if abs(value - self._shares[number]) <= ROUNDING:
            return
        others = [0.0 if each == number else share for each, share in enumerate(self._shares)]
        if not sum(others):
            others = [float(each != number) for each in range(len(others))]
        self.show(
            [
                value if each == number else round((1 - value) * share / sum(others), 4)
                for each, share in enumerate(others)
            ]
        )
        self._on_moved([round(share, 4) for share in self._shares])
