"""Write the ONNX graph of SAM 2.1 tiny's mask decoder, without weights: `python -m training.sam2_decoder_graph`.

The inputs are the encoder's outputs; `positions`, the Fourier features (GRID * GRID, CHANNELS) of the embedding's
tokens; and `prompt`, the embedded points (points, CHANNELS). `middle` and `fine` come in quadtree order, so that
upscaling moves no data. The outputs are `logits` (MASKS, MASK_SIDE * MASK_SIDE) in that order too, and `quality`
(1, MASKS). Needs `onnx`.
"""

import numpy as np
import onnx

from textureshop_core.models.sam2 import CHANNELS, DECODER_GRAPH, GRID, LEVELS, MASK_SIDE, MASKS

from .graph import Graph

LAYERS = 2
HEADS = 8
CROSS_CHANNELS = CHANNELS // 2  # inside attention between the prompt and the picture
HIDDEN_CHANNELS = 2048
TRANSFORMER_EPSILON = 1e-5
QUALITY_TOKEN, FIRST_MASK_TOKEN = 1, 2
DECODER = "mask_decoder"


def split_heads(graph: Graph, tokens: str, name: str, inner: int) -> str:
    """Project tokens, as (HEADS, tokens, inner / HEADS)."""
    projected = graph.short_linear(tokens, name, CHANNELS, inner)
    return graph.rearrange(projected, (-1, HEADS, inner // HEADS), (1, 0, 2))


def head_weights(graph: Graph, name: str) -> tuple[str, str]:
    """A cross-attention projection's weight (HEADS, head channels, CHANNELS) and bias (HEADS, 1, head channels)."""
    return (
        graph.reshape(graph.input(f"{name}.weight", CROSS_CHANNELS, CHANNELS), HEADS, -1, CHANNELS),
        graph.reshape(graph.input(f"{name}.bias", CROSS_CHANNELS), HEADS, 1, -1),
    )


def scaled(graph: Graph, heads: str, inner: int) -> str:
    return graph.node("Mul", heads, graph.constant((inner // HEADS) ** -0.5, np.float32))


def join_heads(graph: Graph, heads: str, name: str, inner: int) -> str:
    joined = graph.reshape(graph.node("Transpose", heads, perm=[1, 0, 2]), -1, inner)
    return graph.short_linear(joined, name, inner, CHANNELS)


def attend_to_tokens(graph: Graph, placed: str, tokens: str, name: str) -> str:
    """Self-attention among the prompt's tokens. Queries and keys come from the `placed` ones."""
    queries = scaled(graph, split_heads(graph, placed, f"{name}.q_proj", CHANNELS), CHANNELS)
    keys = graph.node("Transpose", split_heads(graph, placed, f"{name}.k_proj", CHANNELS), perm=[0, 2, 1])
    attention = graph.node("Softmax", graph.node("MatMul", queries, keys))
    mixed = graph.node("MatMul", attention, split_heads(graph, tokens, f"{name}.v_proj", CHANNELS))
    return join_heads(graph, mixed, f"{name}.o_proj", CHANNELS)


def attend_to_picture(graph: Graph, placed: str, placed_picture: str, picture: str, name: str) -> str:
    """The prompt's tokens attend to the picture's.

    The picture's projections are applied on the prompt's side, where there are far fewer tokens. The keys' bias adds
    the same to every score, so it is left out.
    """
    queries = scaled(graph, split_heads(graph, placed, f"{name}.q_proj", CROSS_CHANNELS), CROSS_CHANNELS)
    key_weight = graph.reshape(graph.input(f"{name}.k_proj.weight", CROSS_CHANNELS, CHANNELS), HEADS, -1, CHANNELS)
    probes = graph.reshape(graph.node("MatMul", queries, key_weight), -1, CHANNELS)
    attention = graph.node("Softmax", graph.node("Gemm", probes, placed_picture, transB=1))
    tall = graph.node("Gemm", picture, attention, transA=1, transB=1)  # see Graph.short_linear
    gathered = graph.rearrange(tall, (CHANNELS, HEADS, -1), (1, 2, 0))
    weight, bias = head_weights(graph, f"{name}.v_proj")
    mixed = graph.node("Add", graph.node("MatMul", gathered, graph.node("Transpose", weight, perm=[0, 2, 1])), bias)
    return join_heads(graph, mixed, f"{name}.o_proj", CROSS_CHANNELS)


def attend_to_prompt(graph: Graph, placed_picture: str, placed: str, tokens: str, name: str) -> str:
    """The picture's tokens attend to the prompt's, with the projections again on the prompt's side."""
    keys = scaled(graph, split_heads(graph, placed, f"{name}.k_proj", CROSS_CHANNELS), CROSS_CHANNELS)
    weight, bias = head_weights(graph, f"{name}.q_proj")
    probes = graph.reshape(graph.node("MatMul", keys, weight), -1, CHANNELS)
    offsets = graph.reshape(graph.node("ReduceSum", graph.node("Mul", keys, bias), graph.constant([2])), -1)
    scores = graph.reshape(graph.node("Gemm", placed_picture, probes, offsets, transB=1), GRID * GRID, HEADS, -1)
    attention = graph.reshape(graph.node("Softmax", scores), GRID * GRID, -1)
    output_weight = graph.rearrange(
        graph.input(f"{name}.o_proj.weight", CHANNELS, CROSS_CHANNELS), (CHANNELS, HEADS, -1), (1, 2, 0)
    )
    values = graph.node("MatMul", split_heads(graph, tokens, f"{name}.v_proj", CROSS_CHANNELS), output_weight)
    return graph.node(
        "Gemm", attention, graph.reshape(values, -1, CHANNELS), graph.input(f"{name}.o_proj.bias", CHANNELS)
    )


def two_way_transformer(graph: Graph, prompt: str, picture: str, positions: str) -> tuple[str, str]:
    """Return the prompt's tokens and the picture's, once each has attended to the other."""

    def add(first: str, second: str) -> str:
        return graph.node("Add", first, second)

    def normalise(tokens: str, name: str) -> str:
        return graph.layer_norm(tokens, name, CHANNELS, TRANSFORMER_EPSILON)

    tokens = prompt
    for layer in range(LAYERS):
        name = f"{DECODER}.transformer.layers.{layer}"
        attended = attend_to_tokens(graph, add(tokens, prompt) if layer else tokens, tokens, f"{name}.self_attn")
        tokens = normalise(add(tokens, attended) if layer else attended, f"{name}.layer_norm1")
        placed = add(picture, positions)
        attended = attend_to_picture(graph, add(tokens, prompt), placed, picture, f"{name}.cross_attn_token_to_image")
        tokens = normalise(add(tokens, attended), f"{name}.layer_norm2")
        hidden = graph.node("Relu", graph.short_linear(tokens, f"{name}.mlp.proj_in", CHANNELS, HIDDEN_CHANNELS))
        output = graph.short_linear(hidden, f"{name}.mlp.proj_out", HIDDEN_CHANNELS, CHANNELS)
        tokens = normalise(add(tokens, output), f"{name}.layer_norm3")
        attended = attend_to_prompt(graph, placed, add(tokens, prompt), tokens, f"{name}.cross_attn_image_to_token")
        picture = normalise(add(picture, attended), f"{name}.layer_norm4")
    attended = attend_to_picture(
        graph, add(tokens, prompt), add(picture, positions), picture, f"{DECODER}.transformer.final_attn_token_to_image"
    )
    return normalise(add(tokens, attended), f"{DECODER}.transformer.layer_norm_final_attn"), picture


def upscale(graph: Graph, tokens: str, name: str, inputs: int, level: str) -> str:
    """A 2 x 2 transposed convolution, plus the encoder's features at that level. Each token becomes four in a row."""
    side, outputs = LEVELS[level]
    kernel = graph.node("Transpose", graph.input(f"{name}.weight", inputs, outputs, 2, 2), perm=[0, 2, 3, 1])
    bias = graph.node("Tile", graph.input(f"{name}.bias", outputs), graph.constant([4]))
    children = graph.reshape(graph.node("Gemm", tokens, graph.reshape(kernel, inputs, -1), bias), -1, outputs)
    return graph.node("Add", children, graph.input(level, side * side, outputs))


def read_token(graph: Graph, tokens: str, index: int, name: str, outputs: int) -> str:
    """A perceptron of three layers on one token: (1, outputs)."""
    token = graph.rows(tokens, index, index + 1)
    for layer in ("proj_in", "layers.0"):
        token = graph.node("Relu", graph.short_linear(token, f"{name}.{layer}", CHANNELS, CHANNELS))
    return graph.short_linear(token, f"{name}.proj_out", CHANNELS, outputs)


def build() -> onnx.ModelProto:
    graph = Graph()
    learnt = [
        graph.input(f"{DECODER}.{name}.weight", count, CHANNELS)
        for name, count in (("obj_score_token", 1), ("iou_token", 1), ("mask_tokens", MASKS))
    ]
    prompt = graph.node("Concat", *learnt, graph.input("prompt", "points", CHANNELS), axis=0)
    picture = graph.node(
        "Add",
        graph.input("embedding", GRID * GRID, CHANNELS),
        graph.input("prompt_encoder.no_mask_embed.weight", 1, CHANNELS),
    )
    tokens, picture = two_way_transformer(graph, prompt, picture, graph.input("positions", GRID * GRID, CHANNELS))

    middle_channels, fine_channels = LEVELS["middle"][1], LEVELS["fine"][1]
    middle = upscale(graph, picture, f"{DECODER}.upscale_conv1", CHANNELS, "middle")
    middle = graph.node("Gelu", graph.layer_norm(middle, f"{DECODER}.upscale_layer_norm", middle_channels))
    fine = graph.node("Gelu", upscale(graph, middle, f"{DECODER}.upscale_conv2", middle_channels, "fine"))
    filters = [
        read_token(graph, tokens, FIRST_MASK_TOKEN + mask, f"{DECODER}.output_hypernetworks_mlps.{mask}", fine_channels)
        for mask in range(MASKS)
    ]
    graph.node("Gemm", graph.node("Concat", *filters, axis=0), fine, transB=1, output="logits")
    graph.node(
        "Sigmoid", read_token(graph, tokens, QUALITY_TOKEN, f"{DECODER}.iou_prediction_head", MASKS), output="quality"
    )
    return graph.model("sam2_decoder", {"logits": [MASKS, MASK_SIDE**2], "quality": [1, MASKS]})


if __name__ == "__main__":
    DECODER_GRAPH.write_bytes(build().SerializeToString())
