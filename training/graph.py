"""Building an ONNX graph in which every weight is an input, named and shaped as in its publisher's file."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

NORM_EPSILON = 1e-6
BICUBIC_COEFFICIENT = -0.75  # PyTorch's, with which publishers resize position embeddings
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

    def rearrange(self, value: str, shape: Sequence[int], order: Sequence[int]) -> str:
        """Reshape, then put the axes in this order."""
        return self.node("Transpose", self.reshape(value, *shape), perm=order)

    def rows(self, value: str, start: int, end: int = np.iinfo(np.int64).max) -> str:
        return self.node("Slice", value, self.constant([start]), self.constant([end]))

    def linear(self, tokens: str, name: str, inputs: int, outputs: int) -> str:
        weight, bias = self.input(f"{name}.weight", outputs, inputs), self.input(f"{name}.bias", outputs)
        return self.node("Gemm", tokens, weight, bias, transB=1)

    def short_linear(self, tokens: str, name: str, inputs: int, outputs: int) -> str:
        """As `linear`, for a few tokens, with the same result on any number of threads.

        ONNX Runtime shares a wide product among threads by columns, and sums narrow strips in another order. A tall
        one is shared by rows, which changes nothing. Adding the bias before transposing keeps its optimiser from
        turning the product wide again.
        """
        weight, bias = self.input(f"{name}.weight", outputs, inputs), self.input(f"{name}.bias", outputs)
        tall = self.node("Gemm", weight, tokens, transB=1)
        return self.node("Transpose", self.node("Add", tall, self.reshape(bias, outputs, 1)))

    def layer_norm(self, tokens: str, name: str, channels: int, epsilon: float = NORM_EPSILON) -> str:
        scale, bias = self.input(f"{name}.weight", channels), self.input(f"{name}.bias", channels)
        return self.node("LayerNormalization", tokens, scale, bias, epsilon=epsilon)

    def model(self, name: str, outputs: Mapping[str, Sequence[int | str]]) -> onnx.ModelProto:
        """Return the checked model, given the name and shape of each of its float32 outputs."""
        declared = [helper.make_tensor_value_info(each, TensorProto.FLOAT, shape) for each, shape in outputs.items()]
        model = helper.make_model(
            helper.make_graph(self.nodes, name, self.inputs, declared, self.constants),
            opset_imports=[helper.make_opsetid("", OPSET)],
            ir_version=IR_VERSION,
        )
        onnx.checker.check_model(model, full_check=True)
        return model
