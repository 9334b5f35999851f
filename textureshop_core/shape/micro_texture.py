"""The fine irregularity without which a plain colour looks like plastic: fibres, slubs and tiny wrinkles.

Shape is recovered without it. For display, the photo's own is put back unless it repeats, as a rib or a pinstripe
does, and what is then still lacking is made up with noise.
"""

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import blur, smoothstep, weighted_blur

# Contrasts are root mean squares of log intensity, and lengths are in pixels of the working grid.
BROADEST = 4.0  # the sigma above which detail is a fold
MOST_CONTRAST = 0.04  # of the photo's own: more would show the old cloth through a new weave
LEAST_CONTRAST = 0.03  # about two 8-bit levels of a middle tone
BARE_SHARE = 0.55, 0.85  # of the cloth nearby: among crowded marks, what is left is mostly their halos
OUTLIER = 2.5  # times MOST_CONTRAST: the limit that a single speck approaches
TILE, MOST_TILES = 32, 24  # in which repetition is looked for
LAGS = 3, 12  # the shortest and longest shift that is tried; nearer pixels are alike in any photo
REPEATING = 0.3, 0.42  # the best correlation at those shifts, from irregular cloth to a pattern
NOISE_SIGMA = 0.6
COARSE_NOISE = 1.2, 0.8  # the sigma and weight of a second octave, which still shows when the picture is reduced


def recover_micro_texture(removed: Array, plain: Mask, cloth: Mask) -> Array:
    """Return the log shading (H, W) to put back, of that which was `removed` as weave.

    `plain` is 1 on bare cloth and 0 on marks, within the bool mask `cloth`.
    """
    uncrowded = smoothstep(weighted_blur(plain, cloth, 4 * BROADEST), *BARE_SHARE)
    detail, bare = (removed - blur(removed, BROADEST)) * plain, plain > 0.5
    if not bare.any():
        return np.zeros_like(removed)
    gain = MOST_CONTRAST / max(MOST_CONTRAST, float(detail[bare][::3].std()))
    gain *= 1 - float(smoothstep(np.array(_repetition(detail, bare)), *REPEATING))
    limit = OUTLIER * MOST_CONTRAST
    return np.float32(limit) * np.tanh(np.float32(gain / limit) * uncrowded * detail)


def top_up_micro_texture(own: Array) -> Array:
    """Return the photo's `own` (H, W) with noise added wherever it is too faint. The noise is the same each time."""
    lacking = np.sqrt(np.maximum(np.float32(LEAST_CONTRAST**2) - blur(own * own, 2 * BROADEST), 0))
    noise = blur(np.random.default_rng(0).random(own.shape, np.float32) - np.float32(0.5), NOISE_SIGMA)
    noise += COARSE_NOISE[1] * blur(noise, COARSE_NOISE[0])
    return own + lacking * noise / (noise.std() + np.float32(1e-12))


def _repetition(detail: Array, bare: Mask) -> float:
    """Return the median, over tiles of bare cloth, of the detail's highest autocorrelation; 1 if there are none."""
    rows, columns = (side // TILE for side in detail.shape)
    tiles, shares = (
        each[: rows * TILE, : columns * TILE].reshape(rows, TILE, columns, TILE).swapaxes(1, 2).reshape(-1, TILE, TILE)
        for each in (detail, bare)
    )
    tiles = tiles[shares.mean((1, 2)) > 0.5]
    if not len(tiles):
        return 1.0
    correlation = np.fft.irfft2(np.abs(np.fft.rfft2(tiles[:: 1 + len(tiles) // MOST_TILES])) ** 2)
    shift = np.fft.fftfreq(TILE, 1 / TILE)
    lag = np.hypot(shift[:, None], shift)
    best = correlation[:, (lag >= LAGS[0]) & (lag <= LAGS[1])].max(1)
    return float(np.median(best / (correlation[:, 0, 0] + 1e-12)))
