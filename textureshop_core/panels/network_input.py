"""The panel network's input: the crop of the photo that it sees, and its features. Training shares this code."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.colour import to_srgb
from ..imaging.resample import blur, resize, resize_with_alpha, scaled_shape
from ..models import dinov2

TOKEN_GRIDS = ((18, 18), (22, 14), (26, 12), (14, 22))  # rows and columns of DINOv2 patches; all cost about the same
CONTEXT = 1.08  # the window's size over that of the selection's bounds
INPUT_CELLS, OUTPUT_CELLS = 16, 4  # pixels along a token in the network's own input and in its output
BACKDROP_CONTRAST = 0.6  # fading what is not selected shows DINOv2 which garment is meant
CLEAR_BACKDROP = 0.8  # a cut-out is shown on this grey, in linear light
MAX_AVERAGED = 4  # pixels of a large photo, each way, that go into one of the input. More is slower, and aliases less
DETAIL_SIGMA = 3.0  # in input pixels: seams and contact shadows are finer than this
# The input's normalisation. The weights were trained with these, so a change needs retraining.
BLACK_OFFSET, SHADING_GAIN, DETAIL_FLOOR = 0.12, 3, 0.02


@dataclass(frozen=True)
class CropWindow:
    """A rectangle in the photo's pixels, which may pass its edges, and the `tokens` (rows, columns) that tile it."""

    left: float
    top: float
    token_size: float
    tokens: tuple[int, int]

    @classmethod
    def around(cls, bounds: Box, context: float = CONTEXT) -> "CropWindow":
        """Return the window that shows a selection's bounds largest."""
        size, (rows, columns) = min(
            (context * max(bounds.height / rows, bounds.width / columns), (rows, columns))
            for rows, columns in TOKEN_GRIDS
        )
        return cls(
            bounds.x + (bounds.width - size * columns) / 2,
            bounds.y + (bounds.height - size * rows) / 2,
            size,
            (rows, columns),
        )

    @property
    def rectangle(self) -> tuple[float, float, float, float]:
        return self.left, self.top, self.tokens[1] * self.token_size, self.tokens[0] * self.token_size

    def shape(self, cells: int) -> tuple[int, int]:
        """Return the rows and columns of a grid with `cells` pixels along each token."""
        return self.tokens[0] * cells, self.tokens[1] * cells

    def cut(self, photo: Image, coverage: Mask) -> tuple[Array, Mask]:
        """Return the window's sRGB picture and coverage at INPUT_CELLS, from a linear RGBA photo.

        Past the photo's edge the picture holds its last colour.
        """
        factor = min(1.0, INPUT_CELLS / self.token_size)
        stride = max(1, int(1 / factor / MAX_AVERAGED))
        part, shape = photo[::stride, ::stride], scaled_shape(coverage.shape, factor)
        colours, alpha = resize_with_alpha(part, shape)
        picture = to_srgb((CLEAR_BACKDROP + alpha[..., None] * (colours - CLEAR_BACKDROP)).clip(0, 1))
        selected, whole, wanted = resize(coverage, shape), Box.of(coverage), self.shape(INPUT_CELLS)
        return (
            _resample_rectangle(picture, whole, self.rectangle, wanted, cv2.BORDER_REPLICATE),
            _resample_rectangle(selected / selected.max(), whole, self.rectangle, wanted, cv2.BORDER_CONSTANT),
        )

    def spread(self, array: Array, box: Box, shape: tuple[int, ...]) -> Array:
        """Resample an array (h, w, C) that spans the window to a grid of `shape` that spans `box` of the photo."""
        return np.dstack(
            [
                _resample_rectangle(
                    np.ascontiguousarray(array[..., first : first + 4]),
                    self.rectangle,
                    box,
                    shape,
                    cv2.BORDER_REPLICATE,
                )
                for first in range(0, array.shape[2], 4)
            ]
        )


def _resample_rectangle(
    array: Array, spanned: tuple[float, ...], wanted: tuple[float, ...], shape: tuple[int, ...], border: int
) -> Array:
    """Return the rectangle `wanted` at `shape`, from an array of the rectangle `spanned`: x, y, width, height."""
    density = np.array(array.shape[1::-1]) / spanned[2:]
    step = np.array(wanted[2:]) / shape[1::-1] * density
    start = np.subtract(wanted[:2], spanned[:2]) * density + step / 2 - 0.5
    return cv2.warpAffine(
        array,
        np.column_stack([np.diag(step), start]),
        shape[1::-1],
        flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
        borderMode=border,
    )


def compute_token_input(picture: Array, coverage: Mask) -> Array:
    """Return DINOv2's features (C, rows, columns) of a window: sRGB (H, W, 3) from 0 to 1, at INPUT_CELLS to a token.

    Raises ModelUnavailable.
    """
    contrast = BACKDROP_CONTRAST + (1 - BACKDROP_CONTRAST) * coverage[..., None]
    faded = resize(0.5 + (picture - 0.5) * contrast, scaled_shape(coverage.shape, dinov2.PATCH / INPUT_CELLS))
    return np.concatenate(dinov2.patch_features(faded).transpose(0, 3, 1, 2))


def compute_pixel_input(picture: Array, coverage: Mask) -> Array:
    """Return the network's pixel input (3, H, W) of an sRGB picture: coverage, broad shading, and fine detail."""
    log_grey = np.log(picture.max(2) + picture.mean(2) + np.float32(BLACK_OFFSET))
    weight = coverage + np.float32(1e-3)
    broad = blur(log_grey * weight, DETAIL_SIGMA) / blur(weight, DETAIL_SIGMA)
    detail = log_grey - broad
    typical = float((np.abs(detail) * weight).sum() / weight.sum())
    broad -= (broad * weight).sum() / weight.sum()
    return np.stack(
        [coverage, np.tanh(SHADING_GAIN * broad) * coverage, np.tanh(detail / (2 * typical + DETAIL_FLOOR)) * coverage]
    )
