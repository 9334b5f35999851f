"""Prompting SAM 2.1 with a box or a rough mask, beside points (Kirillov et al., "Segment Anything", appendix A)."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..imaging.arrays import Array
from .sam2 import GRID, INSIDE, MASK_SIDE, Encoding, Point, fourier_features

CORNERS = [2, 3]  # the rows of the learnt embeddings of a box's top left and bottom right
NORM_EPSILON = 1e-6
GELU_SLOPE, GELU_CUBIC = (2 / np.pi) ** 0.5, 0.044715  # Hendrycks and Gimpel's approximation by tanh


def decode_hinted(
    encoding: Encoding, inside: Sequence[Point], *, box: tuple[Point, Point] | None = None, hint: Array | None = None
) -> Array:
    """Return the logits (MASK_SIDE, MASK_SIDE) of the one thing that holds the points `inside`.

    Args:
        encoding: the picture's.
        inside: x, y as fractions of the picture's width and height.
        box: the thing's top left and bottom right, likewise.
        hint: (MASK_SIDE, MASK_SIDE) logits of a rough mask of it.
    """
    tensors = encoding.decoder.tensors
    points = fourier_features(
        np.array([*(box or ()), *inside]), tensors["prompt_encoder.shared_embedding.positional_embedding"]
    )
    points += tensors["prompt_encoder.point_embed.weight"][(CORNERS if box else []) + [INSIDE] * len(inside)]
    inputs = {**encoding.inputs, "prompt": np.vstack([points, tensors["prompt_encoder.not_a_point_embed.weight"]])}
    if hint is not None:  # the graph adds the embedding of no mask, so that is taken off here
        change = _embed_mask(hint, tensors) - tensors["prompt_encoder.no_mask_embed.weight"]
        inputs["embedding"] = inputs["embedding"] + change.astype(np.float32)
    in_quadtree = encoding.decoder.run(inputs)[0][0].reshape(GRID, GRID, 2, 2, 2, 2)
    return in_quadtree.transpose(0, 2, 4, 1, 3, 5).reshape(MASK_SIDE, MASK_SIDE)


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
