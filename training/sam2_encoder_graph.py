"""Write the ONNX graph of SAM 2.1 tiny's image encoder, without weights: `python -m training.sam2_encoder_graph`.

It is a Hiera trunk (Ryali et al. 2023) and a feature pyramid. The input is `pixels`, normalised float32 (1, 3, SIDE,
SIDE). The outputs are what the mask decoder takes, each as (side * side, channels): `embedding` at stride 16, `middle`
at stride 8 and `fine` at stride 4. Needs `onnx`.
"""

from typing import NamedTuple

import numpy as np
import onnx

from textureshop_core.models.sam2 import CHANNELS, ENCODER_GRAPH, GRID, LEVELS, SIDE

from .graph import BICUBIC_COEFFICIENT, Graph


class Stage(NamedTuple):
    blocks: int
    side: int  # tokens along the picture's side
    channels: int
    window: int  # tokens along the side of an attention window


STAGES = (Stage(1, 4 * GRID, 96, 8), Stage(2, 2 * GRID, 192, 4), Stage(7, GRID, 384, 14), Stage(2, GRID // 2, 768, 7))
GLOBAL_BLOCKS = (5, 7, 9)  # these attend to the whole picture
HEAD_CHANNELS = 96
MLP_RATIO = 4
PATCH_KERNEL = 7
STORED_POSITIONS = 7  # along each side of the stored position embedding
QUERIES_AT_ONCE = 256  # in global attention: fewer keep the scores in the processor's cache, but add nodes
TRUNK = "vision_encoder.backbone"


def embed(graph: Graph) -> str:
    """Overlapping patches, each with its position added: (side * side, channels) of the first stage."""
    _, side, channels, window = STAGES[0]
    kernel = graph.input(f"{TRUNK}.patch_embed.projection.weight", channels, 3, PATCH_KERNEL, PATCH_KERNEL)
    planes = graph.node(
        "Conv",
        graph.input("pixels", 1, 3, SIDE, SIDE),
        kernel,
        graph.input(f"{TRUNK}.patch_embed.projection.bias", channels),
        strides=[SIDE // side] * 2,
        pads=[PATCH_KERNEL // 2] * 4,
    )
    stored = graph.input(f"{TRUNK}.pos_embed", 1, channels, STORED_POSITIONS, STORED_POSITIONS)
    # Two matrix products enlarge it far faster than ONNX Runtime's bicubic Resize does.
    identity = graph.constant(np.eye(STORED_POSITIONS), np.float32)
    bicubic = graph.node(
        "Resize",
        identity,
        "",
        "",
        graph.constant([side, STORED_POSITIONS]),
        mode="cubic",
        cubic_coeff_a=BICUBIC_COEFFICIENT,
    )
    broad = graph.node("MatMul", graph.node("MatMul", bicubic, stored), graph.node("Transpose", bicubic))
    local = graph.node(
        "Tile",
        graph.input(f"{TRUNK}.pos_embed_window", 1, channels, window, window),
        graph.constant([1, 1, side // window, side // window]),
    )
    return graph.rearrange(graph.node("Add", graph.node("Add", planes, broad), local), (channels, -1), (1, 0))


def pool(graph: Graph, tokens: str, side: int, channels: int) -> str:
    """The maximum of each 2 x 2 tokens."""
    for shape in ((side // 2, 2, side * channels), (side * side // 4, 2, channels)):
        pairs = graph.reshape(tokens, *shape)
        tokens = graph.node("Max", *(graph.node("Gather", pairs, graph.constant(each), axis=1) for each in range(2)))
    return tokens


def attend(graph: Graph, tokens: str, name: str, before: Stage, stage: Stage, window: int) -> str:
    """Self-attention within windows of the stage `before`. Where a new stage begins, the queries are pooled."""
    channels, heads, windows = stage.channels, stage.channels // HEAD_CHANNELS, -(-before.side // window)
    weights = graph.input(f"{name}.qkv.weight", 3 * channels, before.channels)
    biases = graph.input(f"{name}.qkv.bias", 3 * channels)
    query_window = window * stage.side // before.side

    def project(role: int, side: int, window: int) -> str:
        """Return (windows, heads, tokens, HEAD_CHANNELS). Padding comes before the bias, as if it were projected."""
        weight, bias = (graph.rows(each, role * channels, (role + 1) * channels) for each in (weights, biases))
        padding = windows * window - side
        values = graph.node("Gemm", tokens, weight, *([] if padding else [bias]), transB=1)
        if side != before.side:
            values = pool(graph, values, before.side, channels)
        if padding:
            padded = graph.node(
                "Pad", graph.reshape(values, side, side, channels), graph.constant([0, 0, 0, padding, padding, 0])
            )
            values = graph.node("Add", padded, bias)
        split = graph.rearrange(values, (windows, window, windows, window, heads, HEAD_CHANNELS), (0, 2, 4, 1, 3, 5))
        return graph.reshape(split, windows**2, heads, window**2, HEAD_CHANNELS)

    queries = graph.node("Mul", project(0, stage.side, query_window), graph.constant(HEAD_CHANNELS**-0.5, np.float32))
    keys = graph.node("Transpose", project(1, before.side, window), perm=[0, 1, 3, 2])
    values, parts = project(2, before.side, window), []
    for first in range(0, query_window**2, QUERIES_AT_ONCE):
        some = graph.node("Slice", queries, *(graph.constant([each]) for each in (first, first + QUERIES_AT_ONCE, 2)))
        parts.append(graph.node("MatMul", graph.node("Softmax", graph.node("MatMul", some, keys)), values))
    mixed = graph.rearrange(
        graph.node("Concat", *parts, axis=2),
        (windows, windows, heads, query_window, query_window, HEAD_CHANNELS),
        (0, 3, 1, 4, 2, 5),
    )
    mixed = graph.reshape(mixed, windows * query_window, windows * query_window, channels)
    if windows * query_window != stage.side:
        mixed = graph.node("Slice", mixed, graph.constant([0, 0]), graph.constant([stage.side] * 2))
    return graph.linear(graph.reshape(mixed, -1, channels), f"{name}.proj", channels, channels)


def transform(graph: Graph, tokens: str, block: int, before: Stage, stage: Stage) -> str:
    """One transformer block, which takes tokens of the stage `before`."""
    name, channels = f"{TRUNK}.blocks.{block}", stage.channels
    normalised = graph.layer_norm(tokens, f"{name}.layer_norm1", before.channels)
    if before != stage:
        tokens = pool(graph, graph.linear(normalised, f"{name}.proj", before.channels, channels), before.side, channels)
    window = before.side if block in GLOBAL_BLOCKS else before.window
    tokens = graph.node("Add", tokens, attend(graph, normalised, f"{name}.attn", before, stage, window))
    normalised = graph.layer_norm(tokens, f"{name}.layer_norm2", channels)
    hidden = graph.node("Gelu", graph.linear(normalised, f"{name}.mlp.proj_in", channels, MLP_RATIO * channels))
    return graph.node("Add", tokens, graph.linear(hidden, f"{name}.mlp.proj_out", MLP_RATIO * channels, channels))


def pointwise(graph: Graph, name: str, inputs: int, outputs: int) -> tuple[str, str]:
    """The weight (outputs, inputs) and bias of a 1 x 1 convolution."""
    weight = graph.reshape(graph.input(f"{name}.weight", outputs, inputs, 1, 1), outputs, inputs)
    return weight, graph.input(f"{name}.bias", outputs)


def build() -> onnx.ModelProto:
    graph = Graph()
    tokens, before, block, ends = embed(graph), STAGES[0], 0, []
    for stage in STAGES:
        for _ in range(stage.blocks):
            tokens, before, block = transform(graph, tokens, block, before, stage), stage, block + 1
        ends.append(tokens)
    laterals = [
        pointwise(graph, f"vision_encoder.neck.convs.{len(STAGES) - 1 - level}", stage.channels, CHANNELS)
        for level, stage in enumerate(STAGES)
    ]

    # Two convolutions with nothing between them are multiplied first, which spares a large array.
    for level, output in enumerate(("fine", "middle")):
        weight, bias = pointwise(graph, f"mask_decoder.conv_s{level}", CHANNELS, LEVELS[output][1])
        bias = graph.node("Gemm", graph.reshape(laterals[level][1], 1, -1), weight, bias, transB=1)
        product = graph.node("Gemm", laterals[level][0], weight, transA=1, transB=1)  # tall: see Graph.short_linear
        graph.node("Gemm", ends[level], product, bias, output=output)

    own, coarser = (graph.node("Gemm", ends[level], *laterals[level], transB=1) for level in (2, 3))
    summed = graph.node(
        "Add",
        graph.reshape(own, GRID // 2, 2, GRID // 2, 2, CHANNELS),
        graph.reshape(coarser, GRID // 2, 1, GRID // 2, 1, CHANNELS),
    )
    summed = graph.node("Add", summed, graph.input("no_memory_embedding", 1, 1, CHANNELS))
    graph.node("Reshape", summed, graph.constant([-1, CHANNELS]), output="embedding")
    return graph.model("sam2_encoder", {name: [side * side, channels] for name, (side, channels) in LEVELS.items()})


if __name__ == "__main__":
    ENCODER_GRAPH.write_bytes(build().SerializeToString())
