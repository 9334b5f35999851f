"""The part of a photo that the panel network sees, and its input. Training and Retexture share both."""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.resample import blur, resize, scaled_shape
from ..models import dinov2

TOKEN_GRIDS = ((20, 20), (24, 16), (28, 14), (16, 24))  # rows and columns of DINOv2 patches; all cost about the same
CONTEXT = 1.2  # the window over the selection's bounds: the neck and arms beside a garment tell how it is worn
INPUT_CELLS, OUTPUT_CELLS = 16, 4  # pixels along a token in the network's own input and in its output
BACKDROP_CONTRAST = 0.6  # fading what is not selected shows DINOv2 which garment is meant
DETAIL_SIGMA = 3.0  # in input pixels: seams and contact shadows are finer than this


@dataclass(frozen=True)
class Window:
    """A rectangle in the photo's pixels, which may pass its edges, and the `tokens` (rows, columns) that tile it."""

    left: float
    top: float
    token_size: float
    tokens: tuple[int, int]

    @classmethod
    def around(cls, bounds: Box, context: float = CONTEXT) -> "Window":
        """Return the window that shows a selection's bounds largest."""
        size, (rows, columns) = min((context * max(bounds.height / rows, bounds.width / columns), (rows, columns))
                                    for rows, columns in TOKEN_GRIDS)
        return cls(bounds.x + (bounds.width - size * columns) / 2, bounds.y + (bounds.height - size * rows) / 2,
                   size, (rows, columns))

    def shape(self, cells: int) -> tuple[int, int]:
        """Return the rows and columns of a grid with `cells` pixels along each token."""
        return self.tokens[0] * cells, self.tokens[1] * cells


def token_input(picture: Array, coverage: Mask) -> Array:
    """Return DINOv2's features (C, rows, columns) of a window: sRGB (H, W, 3) from 0 to 1, at INPUT_CELLS to a token.

    Raises ModelUnavailable.
    """
    contrast = BACKDROP_CONTRAST + (1 - BACKDROP_CONTRAST) * coverage[..., None]
    faded = resize(0.5 + (picture - 0.5) * contrast, scaled_shape(coverage.shape, dinov2.PATCH / INPUT_CELLS))
    return np.concatenate(dinov2.patch_features(faded).transpose(0, 3, 1, 2))


def pixel_input(picture: Array, coverage: Mask) -> Array:
    """Return the network's own view (3, H, W) of an sRGB picture: coverage, broad shading, and fine detail."""
    log_grey = np.log(picture.max(2) + picture.mean(2) + np.float32(0.12))
    weight = coverage + np.float32(1e-3)
    broad = blur(log_grey * weight, DETAIL_SIGMA) / blur(weight, DETAIL_SIGMA)
    detail = log_grey - broad
    typical = float((np.abs(detail) * weight).sum() / weight.sum())
    broad -= (broad * weight).sum() / weight.sum()
    return np.stack([coverage, np.tanh(3 * broad) * coverage, np.tanh(detail / (2 * typical + 0.02)) * coverage])
