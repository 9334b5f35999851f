"""Masks from point prompts, by SAM 2.1 with the Hiera-T trunk (Ravi et al. 2024).

`training/sam2_encoder_graph.py` and `training/sam2_decoder_graph.py` write the graphs.
"""

from collections.abc import Sequence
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

    def decode(self, inside: Sequence[Point], outside: Sequence[Point] = ()) -> tuple[Array, Array]:
        """Return masks as logits (MASKS, MASK_SIDE, MASK_SIDE), and the overlap (MASKS,) that SAM expects of each.

        Points are x, y as fractions of the picture's width and height.
        """
        tensors = self.decoder.tensors
        points = fourier_features(
            np.array([*inside, *outside]), tensors["prompt_encoder.shared_embedding.positional_embedding"]
        )
        points += tensors["prompt_encoder.point_embed.weight"][[INSIDE] * len(inside) + [OUTSIDE] * len(outside)]
        prompt = np.vstack([points, tensors["prompt_encoder.not_a_point_embed.weight"]])
        logits, quality = self.decoder.run({**self.inputs, "prompt": prompt})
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
