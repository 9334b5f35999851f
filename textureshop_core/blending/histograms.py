"""Giving one set of colours the distribution of another, by matching histograms along one axis after another."""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array

QUANTILES = np.linspace(0.001, 0.999, 48)
SAMPLES = 20_000
SMALLEST_SPREAD = 1e-5  # colours that differ by less along an axis have no order to match by


@dataclass(frozen=True)
class Recolouring:
    """Along each of `axes` in turn, colours at `places` are moved by `moves`. The result stays within `limits`."""

    axes: Array
    places: list[Array]
    moves: list[Array]
    limits: tuple[Array, Array]

    @classmethod
    def between(cls, found: Array, wanted: Array) -> "Recolouring":
        """Fit to two (n, 4) arrays of colours with alpha: along the principal axes, and then the channels."""
        limits = wanted.min(0), wanted.max(0)
        found, wanted = (colours[:: 1 + len(colours) // SAMPLES].astype(float) for colours in (found, wanted))
        centred = wanted - wanted.mean(0)
        axes = np.vstack([np.linalg.eigh(np.einsum("nc,nd->cd", centred, centred))[1].T[::-1], np.eye(4)])
        axes = axes[np.einsum("nc,ac->na", centred, axes).std(0) > SMALLEST_SPREAD]
        places, moves = [], []
        for axis in axes:
            along = np.einsum("nc,c->n", found, axis)
            places.append(np.quantile(along, QUANTILES))
            moves.append(np.quantile(np.einsum("nc,c->n", wanted, axis), QUANTILES) - places[-1])
            found += np.interp(along, places[-1], moves[-1])[:, None] * axis
        return cls(axes, places, moves, limits)

    def applied(self, colours: Array) -> Array:
        channels = colours.T.astype(float, order="C")
        for axis, places, moves in zip(self.axes, self.places, self.moves, strict=True):
            channels += axis[:, None] * np.interp(np.einsum("cn,c->n", channels, axis), places, moves)
        return channels.T.clip(*self.limits)
