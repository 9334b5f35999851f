"""Masks from points, a box or a rough mask, by SAM 2.1 with the Hiera-T trunk (Ravi et al. 2024).

`training/sam2_encoder_graph.py` and `training/sam2_decoder_graph.py` write the graphs.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array
from .catalogue import SAM2_TINY
from .dinov2 import IMAGENET_DEVIATION, IMAGENET_MEAN
from .runtime import Network, load_network

# Pixels along the input, to which a picture of any shape is stretched. The model was trained at 1024, which takes
# twice as long and gains about 0.01 of overlap with a garment.
SIDE = 768
GRID = SIDE // 16  # tokens along the embedding
MASK_SIDE = 4 * GRID
CHANNELS = 256
LEVELS = {"embedding": (GRID, CHANNELS), "middle": (2 * GRID, 64), "fine": (MASK_SIDE, 32)}  # side and channels
MASKS = 4  # one that is meant for several points, then three readings of a single point
ENCODER_GRAPH = Path(__file__).with_name("sam2_encoder.onnx")
DECODER_GRAPH = Path(__file__).with_name("sam2_decoder.onnx")
OUTSIDE, INSIDE = 0, 1  # the rows of the points' learnt embeddings
CORNERS = [2, 3]  # and those of a box's top left and bottom right
NORM_EPSILON = 1e-6
GELU_SLOPE, GELU_CUBIC = (2 / np.pi) ** 0.5, 0.044715  # Hendrycks and Gimpel's approximation by tanh

Point = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Encoding:
    """An encoded picture, as the `inputs` of its `decoder`. It stays usable if the model's file is removed."""

    decoder: Network
    inputs: dict[str, Array]

    @property
    def embedding(self) -> Array:
        """The picture's tokens, float32 (GRID, GRID, CHANNELS)."""
        return self.inputs["embedding"].reshape(GRID, GRID, CHANNELS)

    def decode(
        self,
        inside: Sequence[Point],
        outside: Sequence[Point] = (),
        *,
        box: tuple[Point, Point] | None = None,
        hint: Array | None = None,
    ) -> tuple[Array, Array]:
        """Return masks as logits (MASKS, MASK_SIDE, MASK_SIDE), and the overlap (MASKS,) that SAM expects of each.

        The prompts are those of Kirillov et al., "Segment Anything", appendix A.

        Args:
            inside: points on the thing, as x, y in fractions of the picture's width and height.
            outside: points off it, likewise.
            box: its top left and bottom right, likewise.
            hint: (MASK_SIDE, MASK_SIDE) logits of a rough mask of it.
        """
        tensors = self.decoder.tensors
        points = fourier_features(
            np.array([*(box or ()), *inside, *outside]), tensors["prompt_encoder.shared_embedding.positional_embedding"]
        )
        kinds = (CORNERS if box else []) + [INSIDE] * len(inside) + [OUTSIDE] * len(outside)
        points += tensors["prompt_encoder.point_embed.weight"][kinds]
        inputs = {**self.inputs, "prompt": np.vstack([points, tensors["prompt_encoder.not_a_point_embed.weight"]])}
        if hint is not None:  # the graph adds the embedding of no mask, so that is taken off here
            change = _embed_mask(hint, tensors) - tensors["prompt_encoder.no_mask_embed.weight"]
            inputs["embedding"] = inputs["embedding"] + change.astype(np.float32)
        logits, quality = self.decoder.run(inputs)
        in_rows = logits.reshape(MASKS, GRID, GRID, 2, 2, 2, 2).transpose(0, 1, 3, 5, 2, 4, 6)
        return in_rows.reshape(MASKS, MASK_SIDE, MASK_SIDE), quality[0]


def load() -> tuple[Network, Network]:
    """Check and load the encoder and the decoder, or raise ModelUnavailable."""
    return load_network(SAM2_TINY, ENCODER_GRAPH), load_network(SAM2_TINY, DECODER_GRAPH)


def encode(picture: Array) -> Encoding:
    """Encode a picture (SIDE, SIDE, 3), sRGB-encoded from 0 to 1. Raises ModelUnavailable."""
    if picture.shape != (SIDE, SIDE, 3) or picture.dtype.kind != "f" or not np.isfinite(picture).all():
        raise TextureshopError(f"SAM needs a picture of shape {SIDE, SIDE, 3}, with finite floating-point values.")
    encoder, decoder = load()
    pixels = ((picture.astype(np.float32) - IMAGENET_MEAN) / IMAGENET_DEVIATION).transpose(2, 0, 1)
    embedding, middle, fine = encoder.run({"pixels": np.ascontiguousarray(pixels[None])})
    centres = (np.indices((GRID, GRID))[::-1].reshape(2, -1).T + 0.5) / GRID
    return Encoding(
        decoder,
        {
            "embedding": embedding,
            "positions": fourier_features(centres, decoder.tensors["shared_image_embedding.positional_embedding"]),
            # In quadtree order: the four children of each token lie together.
            "middle": middle.reshape(GRID, 2, GRID, 2, -1).transpose(0, 2, 1, 3, 4).reshape(middle.shape),
            "fine": fine.reshape(GRID, 2, 2, GRID, 2, 2, -1).transpose(0, 3, 1, 4, 2, 5, 6).reshape(fine.shape),
        },
    )


def fourier_features(points: Array, frequencies: Array) -> Array:
    """Return float32 (N, CHANNELS) for points (N, 2) in the unit square, and frequencies (2, CHANNELS / 2)."""
    phases = 2 * np.pi * ((2 * points[..., None] - 1) * frequencies).sum(1)
    return np.hstack([np.sin(phases), np.cos(phases)]).astype(np.float32)


def _embed_mask(logits: Array, tensors: Mapping[str, Array]) -> Array:
    """Return (GRID * GRID, CHANNELS): two 2 x 2 convolutions of stride 2, each normalised, and then a 1 x 1."""

    def parameters(layer: str) -> tuple[Array, Array]:
        return tensors[f"prompt_encoder.mask_embed.{layer}.weight"], tensors[f"prompt_encoder.mask_embed.{layer}.bias"]

    def convolve(cells: Array, layer: str) -> Array:
        weight, bias = parameters(layer)
        return np.einsum("ni,oi->no", cells, weight.reshape(len(weight), -1)) + bias

    values, side = logits.astype(np.float32), MASK_SIDE
    for step in (1, 2):
        side //= 2
        cells = values.reshape(side, 2, side, 2, -1).transpose(0, 2, 4, 1, 3).reshape(side * side, -1)
        values, (gain, offset) = convolve(cells, f"conv{step}"), parameters(f"layer_norm{step}")
        values = (values - values.mean(1, keepdims=True)) / np.sqrt(values.var(1, keepdims=True) + NORM_EPSILON)
        values = values * gain + offset
        values = values * (1 + np.tanh(GELU_SLOPE * (values + GELU_CUBIC * values**3))) / 2
    return convolve(values, "conv3")
