"""Write the ONNX graph of DINOv2 ViT-S/14, without weights: `python -m training.dinov2_graph`. Needs `onnx`.

Every weight is an input of the graph, named and shaped as in the publisher's model.safetensors, so that loading
converts and copies nothing. The other inputs are `patches`, float32 (rows * columns, 3 * 14 * 14), each in the order
channel, y, x, and `grid`, int64 (rows, columns). The output is `features`, float32 (3, rows * columns, 384).
"""

import numpy as np
import onnx
from onnx import TensorProto

from textureshop_core.models.dinov2 import CHANNELS, FEATURE_BLOCKS, GRAPH, PATCH

from .graph import BICUBIC_COEFFICIENT, NORM_EPSILON, Graph

HEADS = 6
HEAD_CHANNELS = CHANNELS // HEADS
HIDDEN_CHANNELS = 4 * CHANNELS
PATCH_VALUES = 3 * PATCH * PATCH
TRAINED_GRID = 37  # tokens along each side of the stored position embedding


def embed(graph: Graph) -> str:
    """The class token, then the patch tokens, each with its position added: (1 + rows * columns, CHANNELS)."""
    name = "embeddings.patch_embeddings.projection"
    kernel = graph.reshape(graph.input(f"{name}.weight", CHANNELS, 3, PATCH, PATCH), CHANNELS, PATCH_VALUES)
    patches = graph.input("patches", "tokens", PATCH_VALUES)
    tokens = graph.node("Gemm", patches, kernel, graph.input(f"{name}.bias", CHANNELS), transB=1)
    class_token = graph.reshape(graph.input("embeddings.cls_token", 1, 1, CHANNELS), 1, CHANNELS)

    stored = graph.input("embeddings.position_embeddings", 1, 1 + TRAINED_GRID**2, CHANNELS)
    stored = graph.reshape(stored, -1, CHANNELS)
    planes = graph.reshape(graph.node("Transpose", graph.rows(stored, 1)), 1, CHANNELS, TRAINED_GRID, TRAINED_GRID)
    size = graph.node("Concat", graph.constant([1, CHANNELS]), graph.input("grid", 2, kind=TensorProto.INT64), axis=0)
    planes = graph.node("Resize", planes, "", "", size, mode="cubic", cubic_coeff_a=BICUBIC_COEFFICIENT)
    resized = graph.node("Transpose", graph.reshape(planes, CHANNELS, -1))
    positions = graph.node("Concat", graph.rows(stored, 0, 1), resized, axis=0)
    return graph.node("Add", graph.node("Concat", class_token, tokens, axis=0), positions)


def attend(graph: Graph, tokens: str, name: str) -> str:
    """Multi-head self-attention."""

    def heads(role: str, order: list[int]) -> str:
        projected = graph.linear(tokens, f"{name}.attention.{role}", CHANNELS, CHANNELS)
        return graph.node("Transpose", graph.reshape(projected, -1, HEADS, HEAD_CHANNELS), perm=order)

    queries = graph.node("Mul", heads("query", [1, 0, 2]), graph.constant(HEAD_CHANNELS**-0.5, np.float32))
    attention = graph.node("Softmax", graph.node("MatMul", queries, heads("key", [1, 2, 0])))
    mixed = graph.node("Transpose", graph.node("MatMul", attention, heads("value", [1, 0, 2])), perm=[1, 0, 2])
    return graph.linear(graph.reshape(mixed, -1, CHANNELS), f"{name}.output.dense", CHANNELS, CHANNELS)


def transform(graph: Graph, tokens: str, name: str) -> str:
    """One transformer block, with LayerScale on both residual branches."""

    def add_scaled(tokens: str, branch: str, scale: str) -> str:
        return graph.node("Add", tokens, graph.node("Mul", branch, graph.input(f"{name}.{scale}.lambda1", CHANNELS)))

    attended = attend(graph, graph.layer_norm(tokens, f"{name}.norm1", CHANNELS), f"{name}.attention")
    tokens = add_scaled(tokens, attended, "layer_scale1")
    normalised = graph.layer_norm(tokens, f"{name}.norm2", CHANNELS)
    hidden = graph.linear(normalised, f"{name}.mlp.fc1", CHANNELS, HIDDEN_CHANNELS)
    output = graph.linear(graph.node("Gelu", hidden), f"{name}.mlp.fc2", HIDDEN_CHANNELS, CHANNELS)
    return add_scaled(tokens, output, "layer_scale2")


def build() -> onnx.ModelProto:
    graph = Graph()
    tokens, features = embed(graph), []
    ones = graph.constant(np.ones(CHANNELS), np.float32)
    for block in range(1, max(FEATURE_BLOCKS) + 1):
        tokens = transform(graph, tokens, f"encoder.layer.{block - 1}")
        if block in FEATURE_BLOCKS:
            normalised = graph.node("LayerNormalization", graph.rows(tokens, 1), ones, epsilon=NORM_EPSILON)
            features.append(graph.reshape(normalised, 1, -1, CHANNELS))
    graph.node("Concat", *features, axis=0, output="features")
    return graph.model("dinov2", {"features": [len(features), "tokens", CHANNELS]})


if __name__ == "__main__":
    GRAPH.write_bytes(build().SerializeToString())
