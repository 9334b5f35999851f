"""Colour transfer by matching histograms along one axis after another."""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array

QUANTILES = np.linspace(0.001, 0.999, 48)  # more follows a histogram more closely, and its noise too
MAX_SAMPLES = 20_000  # colours that are fitted to: more is steadier, and slower
MIN_SPREAD = 1e-5  # colours that differ by less along an axis have no order to match by


@dataclass(frozen=True)
class ColourTransfer:
    """A piecewise linear map along each of `axes` in turn: colours at `knots` move by `shifts`, within `limits`."""

    axes: Array
    knots: list[Array]
    shifts: list[Array]
    limits: tuple[Array, Array]

    @classmethod
    def fit(cls, source: Array, target: Array) -> "ColourTransfer":
        """Fit the transfer between two (n, 4) sets of colours: along the principal axes, then the channels."""
        limits = target.min(0), target.max(0)
        source, target = (colours[:: 1 + len(colours) // MAX_SAMPLES].astype(float) for colours in (source, target))
        centred = target - target.mean(0)
        axes = np.vstack([np.linalg.eigh(np.einsum("nc,nd->cd", centred, centred))[1].T[::-1], np.eye(4)])
        axes = axes[np.einsum("nc,ac->na", centred, axes).std(0) > MIN_SPREAD]
        knots, shifts = [], []
        for axis in axes:
            projection = np.einsum("nc,c->n", source, axis)
            knots.append(np.quantile(projection, QUANTILES))
            shifts.append(np.quantile(np.einsum("nc,c->n", target, axis), QUANTILES) - knots[-1])
            source += np.interp(projection, knots[-1], shifts[-1])[:, None] * axis
        return cls(axes, knots, shifts, limits)

    def apply(self, colours: Array) -> Array:
        """Return (n, 4) colours after the transfer."""
        channels = colours.T.astype(float, order="C")
        for axis, knots, shifts in zip(self.axes, self.knots, self.shifts, strict=True):
            channels += axis[:, None] * np.interp(np.einsum("cn,c->n", channels, axis), knots, shifts)
        return channels.T.clip(*self.limits)
