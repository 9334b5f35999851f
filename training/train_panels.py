"""Train the panel network on the examples in a folder. Needs PyTorch and onnx. A run resumes from its CHECKPOINT.

python -m training.train_panels FOLDER STEPS CHECKPOINT OUTPUT.onnx
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from textureshop_core.imaging.arrays import Array
from textureshop_core.panels.kinds import PanelKind
from textureshop_core.panels.network import ACROSS, JACOBIAN, KINDS, MIRRORED_KINDS, MIRRORED_SIGNS, NORMALS
from textureshop_core.panels.network_input import INPUT_CELLS, OUTPUT_CELLS

from .panel_network import COMPONENTS, PanelNetwork, export

BATCH = 12
RATE, MOMENTUM, DECAY = 4e-3, 0.93, 0.06
WITHOUT_TOKENS = 0.2  # the share of examples that teach the built-in method
# Photos differ from renders in ways that shift every feature, so the network is taught not to lean on any one.
TOKEN_SHIFT, TOKEN_NOISE, TOKEN_DROPOUT = 0.25, 0.2, 0.1
WITHOUT_SHADING = 0.15
WARPED = 0.6  # the share of examples that are
LEAN, STRETCH, SHIFT = 0.06, 0.04, 0.02  # standard deviations: in radians, of the log size, and in half windows
SMALL_KINDS = [
    PanelKind.NECKBAND,
    PanelKind.LEFT_COLLAR,
    PanelKind.RIGHT_COLLAR,
    PanelKind.CUFF,
    PanelKind.PLACKET,
    PanelKind.POCKET,
    PanelKind.WAISTBAND,
]
SMALL_WEIGHT = 2.0
LOSS_WEIGHTS = {"kinds": 0.35, "rows": 2.5, "jacobian": 0.5, "normals": 0.25, "across": 0.8}
REPORT_STEPS = 100
NOISE = TOKEN_NOISE * torch.randn(1 << 20, generator=torch.Generator().manual_seed(0))  # drawing it anew is slow

Example = dict[str, Array]


def read_examples(paths: list[Path]) -> list[Example]:
    examples = []
    for path in paths:
        with np.load(path) as stored:
            for number in sorted({name.partition(".")[0] for name in stored.files}):
                examples.append({name: stored[f"{number}.{name}"] for name in ("pixels", "tokens", "kinds", "fields")})
    return examples


def principal_components(examples: list[Example]) -> tuple[Tensor, Tensor]:
    """Return the mean (C,) of the features on garments, and a basis (C, COMPONENTS) that half whitens them."""
    rows = torch.from_numpy(
        np.concatenate(
            [example["tokens"][:, example["pixels"][0, 8::INPUT_CELLS, 8::INPUT_CELLS] > 0].T for example in examples]
        )
    ).float()
    variances, directions = torch.linalg.eigh(rows.T.cov())
    variances, directions = variances[-COMPONENTS:], directions[:, -COMPONENTS:]
    return rows.mean(0), directions / (variances * variances.median()) ** 0.25


def compacted(example: Example, mean: Tensor, basis: Tensor) -> dict[str, Tensor]:
    """Project an example's features, and turn its labels into each kind's share of every output pixel."""
    tokens = (torch.from_numpy(example["tokens"]).float().permute(1, 2, 0) - mean) @ basis
    cell = INPUT_CELLS // OUTPUT_CELLS
    rows, columns = np.indices(example["kinds"].shape) // cell
    shape = (rows.max() + 1, columns.max() + 1, len(PanelKind) + 1)
    counts = np.bincount(
        np.ravel_multi_index((rows, columns, example["kinds"].clip(0, len(PanelKind))), shape).ravel(),
        minlength=np.prod(shape),
    ).reshape(shape)[..., :-1]
    return {
        "pixels": torch.from_numpy(example["pixels"]),
        "tokens": tokens.permute(2, 0, 1).half(),
        "kinds": torch.from_numpy(counts.astype(np.uint8)).permute(2, 0, 1),
        "fields": torch.from_numpy(example["fields"]).permute(2, 0, 1),
    }


def warped(parts: list[Tensor], random: np.random.Generator) -> list[Tensor]:
    """Return an example's parts, fields last, as of a garment that is a little wider or narrower, leaning and moved."""
    angle, stretch = random.normal(0, LEAN), np.diag(np.exp(random.normal(-STRETCH / 2, STRETCH, 2)))
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    back, half = np.linalg.inv(turn @ stretch), np.diag(parts[0].shape[:0:-1])
    matrix = torch.tensor(np.column_stack([np.linalg.inv(half) @ back @ half, random.normal(0, SHIFT, 2)])).float()[
        None
    ]
    *others, fields = (
        functional.grid_sample(
            part[None],
            functional.affine_grid(matrix, [1, *part.shape], align_corners=False),
            mode="nearest" if part is parts[-1] or part is parts[-2] else "bilinear",
            padding_mode="border" if part is parts[1] else "zeros",
            align_corners=False,
        )[0]
        for part in parts
    )
    change = torch.block_diag(torch.from_numpy(np.kron(stretch, back.T)), torch.from_numpy(turn), torch.eye(3)).float()
    return [*others, torch.einsum("ij,jhw->ihw", change, fields)]


def augmented(example: dict[str, Tensor], random: np.random.Generator) -> tuple[Tensor, ...]:
    """Return the pixels, tokens, shares of kinds and true fields of an example, perhaps mirrored."""
    pixels, tokens, kinds, fields = (example[name].float() for name in ("pixels", "tokens", "kinds", "fields"))
    if random.random() < WARPED:
        pixels, tokens, kinds, fields = warped([pixels, tokens, kinds, fields], random)
    pixels /= 127
    pixels[1:] *= torch.from_numpy(random.uniform(0.6, 1.25, (2, 1, 1))) * (random.random() > WITHOUT_SHADING)
    start = random.integers(len(NOISE) - tokens.numel())
    tokens += TOKEN_SHIFT * torch.randn(len(tokens), 1, 1) + NOISE[start : start + tokens.numel()].view(tokens.shape)
    tokens *= functional.dropout(torch.ones(len(tokens), 1, 1), TOKEN_DROPOUT)
    tokens = torch.cat([tokens, torch.ones_like(tokens[:1])])
    tokens *= random.random() > WITHOUT_TOKENS
    kinds /= (INPUT_CELLS // OUTPUT_CELLS) ** 2
    if random.random() < 0.5:
        return pixels, torch.cat([tokens, 0 * tokens]), kinds, fields
    fields[: len(MIRRORED_SIGNS)] *= torch.from_numpy(MIRRORED_SIGNS)[:, None, None]
    return tuple(part.flip(2) for part in (pixels, torch.cat([0 * tokens, tokens]), kinds[MIRRORED_KINDS], fields))


def losses(answer: Tensor, kinds: Tensor, fields: Tensor) -> dict[str, Tensor]:
    jacobian, normals, across, defined, centred = fields.split((4, 2, 1, 1, 1), 1)
    covered, weights = kinds.sum(1, keepdim=True), torch.ones(len(PanelKind), 1, 1)
    weights[SMALL_KINDS] = SMALL_WEIGHT

    def mean(error: Tensor, weight: Tensor) -> Tensor:
        """Every garment counts the same, whatever its area."""
        return ((error * weight).sum((1, 2, 3)) / (covered.sum((1, 2, 3)) + 1)).mean()

    def distance(a: Tensor, b: Tensor) -> Tensor:
        return ((a - b).square().sum(1, keepdim=True) + 4e-4).sqrt()

    def direction(gradient: Tensor) -> Tensor:
        return gradient * (gradient.square().sum(1, keepdim=True) + 0.01).rsqrt()

    found = answer[:, JACOBIAN]
    return {
        "kinds": mean(-answer[:, KINDS].log_softmax(1), kinds * weights),
        "rows": mean(distance(direction(found[:, 2:]), direction(jacobian[:, 2:])), defined),
        "jacobian": mean(distance(found[:, :2], jacobian[:, :2]) + distance(found[:, 2:], jacobian[:, 2:]), defined),
        "normals": mean(distance(answer[:, NORMALS], normals), covered),
        "across": mean(distance(answer[:, ACROSS], across), centred),
    }


def muon_step(weights: list[Tensor], momenta: list[Tensor], rate: float) -> None:
    """Step along each layer's orthogonalised momentum. PyTorch's own Muon uses bfloat16, which many CPUs emulate."""
    with torch.no_grad():
        for weight, momentum in zip(weights, momenta, strict=True):
            step = (weight.grad + MOMENTUM * momentum.mul_(MOMENTUM).add_(weight.grad)).reshape(len(weight), -1)
            step /= step.norm() + 1e-9
            for _ in range(5):
                gram = step @ step.T
                step = 3.4445 * step + (-4.775 * gram + 2.0315 * gram @ gram) @ step
            weight.mul_(1 - rate * DECAY).sub_(step.view(weight.shape), alpha=0.2 * rate * max(step.shape) ** 0.5)


def train(folder: Path, steps: int, checkpoint: Path, output: Path) -> None:
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    paths, network = sorted(folder.glob("*.npz")), PanelNetwork().to(memory_format=torch.channels_last)
    matrices = [p for name, p in network.named_parameters() if p.ndim == 4 and "answer" not in name]
    adam = torch.optim.AdamW(
        [p for p in network.parameters() if all(p is not m for m in matrices)], RATE, weight_decay=0
    )
    if checkpoint.exists():
        state = torch.load(checkpoint)
        network.load_state_dict(state["network"])
        adam.load_state_dict(state["adam"])
    else:
        mean, basis = principal_components(read_examples(paths[:: max(1, len(paths) // 120)]))
        state = {"step": 0, "mean": mean, "basis": basis, "momenta": [torch.zeros_like(m) for m in matrices]}
    by_shape = defaultdict(list)
    for path in paths:
        for example in read_examples([path]):
            by_shape[example["kinds"].shape].append(compacted(example, state["mean"], state["basis"]))
    groups, random, recent = list(by_shape.values()), np.random.default_rng(state["step"]), []
    shares = np.array([len(group) for group in groups]) / sum(map(len, groups))
    for step in range(state["step"] + 1, steps + 1):
        # Two shapes to a step, since a shape goes with a kind of garment.
        for group in (groups[k] for k in random.choice(len(groups), 2, p=shares)):
            batch = [augmented(group[k], random) for k in random.integers(len(group), size=BATCH // 2)]
            pixels, tokens, kinds, fields = (
                torch.stack(part).contiguous(memory_format=torch.channels_last) for part in zip(*batch, strict=True)
            )
            parts = losses(network(pixels, tokens), kinds, fields)
            sum(LOSS_WEIGHTS[name] * loss for name, loss in parts.items()).backward()
            recent.append([loss.item() for loss in parts.values()])
        rate = adam.param_groups[0]["lr"] = RATE * min(step / 40, 1, 1.6 * (1.005 - step / steps))
        muon_step(matrices, state["momenta"], rate)
        adam.step()
        network.zero_grad()
        if step >= 0.85 * steps:  # batches of one shape have statistics of their own, which use will not have
            network.eval()
        if step % REPORT_STEPS == 0 or step == steps:
            print(
                f"step {step}:",
                *(f"{name} {loss:.3f}" for name, loss in zip(parts, np.mean(recent, 0), strict=True)),
                flush=True,
            )
            recent.clear()
            torch.save(
                state | {"step": step, "network": network.state_dict(), "adam": adam.state_dict()},
                checkpoint.with_suffix(".part"),
            )
            checkpoint.with_suffix(".part").replace(checkpoint)
            export(network, state["mean"], state["basis"], output)


if __name__ == "__main__":
    train(Path(sys.argv[1]), int(sys.argv[2]), Path(sys.argv[3]), Path(sys.argv[4]))
