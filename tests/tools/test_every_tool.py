"""What holds for every tool in the catalogue, on odd sizes, masks and options drawn from its declaration.

HYPOTHESIS_PROFILE=thorough draws many more cases.
"""

import copy
import os
import warnings
import zlib
from pathlib import Path

import numpy as np
import pytest

import textureshop_core
from tests import pictures
from textureshop_core import TextureshopError
from textureshop_core.imaging.colour import from_unit, to_unit
from textureshop_core.shape.normals import normalise
from textureshop_core.toolkit.declaration import FRAMES
from textureshop_core.tools import TOOLS

CASES = 150 if os.environ.get("HYPOTHESIS_PROFILE") == "thorough" else 4
SIDES = (1, 2, 3, 7, 16, 17, 33, 33, 50, 50, 71, 71)
STORED_MAP = Path(__file__).parents[1] / "stored/map-1.npz"  # of a photo 20 pixels square


class Draw:
    """Draws a tool's arguments. A `sound` case is one that no tool may refuse."""

    def __init__(self, tool, case):
        self.tool, self.sound = tool, case == 0
        self.random = np.random.default_rng([zlib.crc32(tool.name.encode()), case])
        self.count = 2 if self.sound else self.one_of(1, 2, 2, 2, 3)
        self.shapes = [self.shape() for _ in range(self.count)]
        if any(spec.kind == "map" for spec in tool.inputs):
            self.shapes[0] = 20, 20

    def one_of(self, *choices):
        return choices[self.random.integers(len(choices))]

    def shape(self):
        return (67, 71) if self.sound else (self.one_of(*SIDES), self.one_of(*SIDES))

    def picture(self, shape):
        height, width = shape
        plaid = pictures.plaid(71, 13)[:height, :width]
        if self.sound and self.tool.inputs[0].raw:  # a normal map
            return (normalise(np.dstack([plaid[..., :2] - 0.3, np.full(shape, 2)])) + 1) / 2
        if self.sound:
            return plaid
        colours = self.one_of(
            plaid,
            plaid,
            pictures.mottled(71)[:height, :width],
            self.random.random((*shape, 3)),
            np.full((*shape, 3), self.one_of(0.0, 0.5, 1.0)),
            6 * plaid - 2,
        )
        channels = [colours[..., : self.one_of(1, 3, 3)]] + [self.mask(shape)[..., None]] * self.one_of(0, 0, 0, 1)
        return from_unit(np.dstack(channels), np.dtype(self.one_of(np.uint8, np.uint16, np.float32)))

    def mask(self, shape):
        y, x = np.indices(shape)
        radius = np.hypot((y + 0.5) / shape[0] - 0.5, (x + 0.5) / shape[1] - 0.5)
        return self.one_of(
            radius < 0.45,
            (3 - 6 * radius).clip(0, 1),
            np.abs(radius - 0.35) < 0.12,
            x >= 0,
            x == y,
            (x + y) % 2 == 0,
            self.random.random(shape) < 0.03,
            x + y == 0,
            0.004 * (radius < 0.4),
            x % 24 < 15,
        ).astype(np.float32)

    def input(self, spec, shape):
        if spec.kind == "map":
            return STORED_MAP
        if spec.kind in ("lattice", "points"):
            return self.random.uniform(-0.1, 1.1, (3, 2)) * shape[::-1]
        if spec.kind in ("mask", "weight"):
            return self.mask(shape if spec.kind == "mask" else self.shape())
        return self.picture(self.shape() if spec.kind == "texture" else shape)

    def option(self, option):
        def number():
            return self.one_of(option.minimum, option.maximum, *self.random.uniform(option.minimum, option.maximum, 2))

        if option.name == "size":  # these three are held low, for the test's time
            if option.kind == "integer":
                return int(option.minimum) + self.one_of(0, 1, 3)
            return (45, 38) if self.sound else self.shape()
        if self.sound and self.tool.result == "selection" and option.name == "at":
            return (30, 30)
        if self.sound or self.one_of(True, False):
            return None
        if option.name == FRAMES:
            return self.one_of(2, 3)
        return {
            "number": number,
            "integer": lambda: int(number()),
            "pair": lambda: (number(), number()),
            "size": self.shape,
            "flag": lambda: not option.default,
            "choice": lambda: self.one_of(*option.choices),
            "direction": lambda: (*self.random.normal(size=2) * self.one_of(0, 1), self.one_of(1e-6, 0.5, 1e6)),
            "weights": lambda: [self.one_of(0, 1e-9, 0.3, 1, 1e6) for _ in range(self.count)],
            "colour": lambda: [self.one_of(0, 0.4, 1) for _ in range(3)],
            "clicks": lambda: self.points(self.one_of(1, 2)),
            "edits": self.panel_edits,
        }[option.kind]()

    def points(self, count):
        return (self.random.uniform(-0.1, 1.1, (count, 2)) * self.shapes[0][::-1]).tolist()

    def panel_edits(self):
        edit = {
            "at": self.points(1)[0],
            "angle": 30,
            "scale": self.one_of(0.1, 10),
            "fabric": self.one_of("main", "keep", "second", "#102030"),
        }
        return {"panels": [edit], "seams": [self.points(2)], "grain": [self.points(3)]}

    def arguments(self, folder):
        """Return the positional arguments and the others."""
        required, named = [], {option.name: self.option(option) for option in self.tool.public_options}
        for spec in self.tool.inputs:
            if spec.required or (not self.sound and self.random.random() < (0.7 if spec.kind == "mask" else 0.25)):
                drawn = [self.input(spec, shape) for shape in self.shapes[: None if spec.many else 1]]
                if spec.required:
                    required += drawn
                else:
                    named[spec.name] = drawn if spec.many else drawn[0]
        for extra in self.tool.saved:
            if extra.name in named if extra.name in self.tool.companions else self.one_of(True, False):
                suffix = {"map": ".npz", "layers": ".ora"}.get(extra.name, ".png")
                named[f"save_{extra.name}"] = folder / (extra.name + suffix)
        return required, {name: value for name, value in named.items() if value is not None}


@pytest.mark.parametrize("case", range(CASES))
@pytest.mark.parametrize("name", TOOLS)
def test_any_input_gives_a_sound_picture_or_a_refusal(tmp_path, name, case):
    tool, told = TOOLS[name], []
    draw = Draw(tool, case)
    required, named = arguments = draw.arguments(tmp_path)
    untouched = copy.deepcopy(arguments)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            result = getattr(textureshop_core, name.replace("-", "_"))(
                *required, **named, progress=lambda fraction, _: told.append(fraction)
            )
    except TextureshopError as error:
        assert not draw.sound, error
        assert "\n" not in str(error) and not list(tmp_path.iterdir())
        return
    np.testing.assert_equal(arguments, untouched)
    assert min(told) >= 0 and max(told) == told[-1] == 1
    if tool.result == "lattice":
        assert np.isfinite([(point["x"], point["y"]) for point in result["points"]]).all()
        return
    assert result.dtype == np.float32 and np.isfinite(result).all()
    assert all(path.stat().st_size for key, path in named.items() if key.startswith("save_"))
    if tool.result == "volume":
        assert result.shape[:3] == (named["size"],) * 3
    elif tool.result in ("masked", "layer", "selection"):
        assert result.shape[:2] == draw.shapes[0]
        changes_mask = named.keys() & {"at", "not_at", "refine_edges"}
        if "mask" in named and not changes_mask and name not in ("normals", "select") and not tool.inputs[0].raw:
            photo, outside = to_unit(required[0]), named["mask"] == 0
            assert (result[outside][:, :3] == photo[outside][:, : 3 if photo.shape[2] >= 3 else 1]).all()
    elif "size" in named and not named.get("mend_edges"):
        assert result.shape[-3:-1] == named["size"][::-1]
