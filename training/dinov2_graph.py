"""Write the ONNX graph of DINOv2 ViT-S/14, without weights: `python -m training.dinov2_graph`. Needs `onnx`.

Every weight is an input of the graph, named and shaped as in the publisher's model.safetensors, so that loading
converts and copies nothing. The other inputs are `patches`, float32 (rows * columns, 3 * 14 * 14), each in the order
channel, y, x, and `grid`, int64 (rows, columns). The output is `features`, float32 (3, rows * columns, 384).
"""

from typing import Any

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from textureshop_core.models.dinov2 import CHANNELS, FEATURE_BLOCKS, GRAPH, PATCH

HEADS = 6
HEAD_CHANNELS = CHANNELS // HEADS
HIDDEN_CHANNELS = 4 * CHANNELS
PATCH_VALUES = 3 * PATCH * PATCH
TRAINED_GRID = 37  # tokens along each side of the stored position embedding
NORM_EPSILON = 1e-6
BICUBIC_COEFFICIENT = -0.75  # PyTorch's, with which the publisher resizes the position embedding
OPSET, IR_VERSION = 20, 9  # the first with Gelu


class Graph:
    """A graph being built. Each method returns the name of the value that it adds."""

    def __init__(self) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.inputs: list[onnx.ValueInfoProto] = []
        self.constants: list[TensorProto] = []

    def input(self, name: str, *shape: int | str, kind: int = TensorProto.FLOAT) -> str:
        self.inputs.append(helper.make_tensor_value_info(name, kind, shape))
        return name

    def constant(self, values: Any, dtype: type = np.int64) -> str:
        constant = numpy_helper.from_array(np.array(values, dtype), f"c{len(self.constants)}")
        self.constants.append(constant)
        return constant.name

    def node(self, operator: str, *inputs: str, output: str = "", **attributes: Any) -> str:
        output = output or f"v{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, inputs, [output], **attributes))
        return output

    def reshape(self, value: str, *shape: int) -> str:
        return self.node("Reshape", value, self.constant(shape))

    def rows(self, value: str, start: int, end: int = np.iinfo(np.int64).max) -> str:
        return self.node("Slice", value, self.constant([start]), self.constant([end]))

    def linear(self, tokens: str, name: str, inputs: int = CHANNELS, outputs: int = CHANNELS) -> str:
        weight, bias = self.input(f"{name}.weight", outputs, inputs), self.input(f"{name}.bias", outputs)
        return self.node("Gemm", tokens, weight, bias, transB=1)

    def layer_norm(self, tokens: str, name: str) -> str:
        scale, bias = self.input(f"{name}.weight", CHANNELS), self.input(f"{name}.bias", CHANNELS)
        return self.node("LayerNormalization", tokens, scale, bias, epsilon=NORM_EPSILON)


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
        projected = graph.reshape(graph.linear(tokens, f"{name}.attention.{role}"), -1, HEADS, HEAD_CHANNELS)
        return graph.node("Transpose", projected, perm=order)

    queries = graph.node("Mul", heads("query", [1, 0, 2]), graph.constant(HEAD_CHANNELS**-0.5, np.float32))
    attention = graph.node("Softmax", graph.node("MatMul", queries, heads("key", [1, 2, 0])))
    mixed = graph.node("Transpose", graph.node("MatMul", attention, heads("value", [1, 0, 2])), perm=[1, 0, 2])
    return graph.linear(graph.reshape(mixed, -1, CHANNELS), f"{name}.output.dense")


def transform(graph: Graph, tokens: str, name: str) -> str:
    """One transformer block, with LayerScale on both residual branches."""

    def add_scaled(tokens: str, branch: str, scale: str) -> str:
        return graph.node("Add", tokens, graph.node("Mul", branch, graph.input(f"{name}.{scale}.lambda1", CHANNELS)))

    attended = attend(graph, graph.layer_norm(tokens, f"{name}.norm1"), f"{name}.attention")
    tokens = add_scaled(tokens, attended, "layer_scale1")
    hidden = graph.linear(graph.layer_norm(tokens, f"{name}.norm2"), f"{name}.mlp.fc1", outputs=HIDDEN_CHANNELS)
    output = graph.linear(graph.node("Gelu", hidden), f"{name}.mlp.fc2", inputs=HIDDEN_CHANNELS)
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
    output = helper.make_tensor_value_info("features", TensorProto.FLOAT, [len(features), "tokens", CHANNELS])
    model = helper.make_model(helper.make_graph(graph.nodes, "dinov2", graph.inputs, [output], graph.constants),
                              opset_imports=[helper.make_opsetid("", OPSET)], ir_version=IR_VERSION)
    onnx.checker.check_model(model, full_check=True)
    return model


if __name__ == "__main__":
    GRAPH.write_bytes(build().SerializeToString())
