"""The SurfaceMap: where each pixel lies on the fabric and how it is lit, and its stored form."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Box, Image
from ..imaging.layers import STRIP_PIXELS
from ..imaging.lazy_arrays import Plane, crop, pad, read_part
from ..imaging.matte import SparseMatte
from ..matting.background import Background
from .placement import TextureTransform, apply_affine

VERSION = 2  # adds `glare`. A map without any is written as version 1, which earlier releases read
MAX_EMPHASIS = 20.0  # in log brightness: far above any real map's, and far below what would overflow
PLACEMENTS = ("fabric", "print", "allover")
MAX_VALUE, MIN_SCALE = 1e9, 1e-9  # a file with numbers beyond these is damaged


@dataclass(frozen=True)
class SurfaceMap:
    """A retextured surface, from which another texture can be rendered. The arrays cover `box` of the photo.

    Attributes:
        box: the part of the photo, of H by W pixels.
        uv: (H, W, 2), in the pixels of the texture that the map was made with.
        shading: (H, W) or (H, W, 3), linear.
        coverage: (H, W), from 0 to 1.
        flat: (H, W, 2), the continuous flattening, in the units of `TextureTransform`.
        placing: where that texture lay.
        texture_shape: its height and width.
        placement: one of PLACEMENTS.
        patches: if `uv` jumps between patches, the `fingerprint` of the texture that they were cut for; or else empty.
        tiled: whether they were cut from its seamless tile.
        trim: what stays in front of any fabric.
        scaled_for: if the scale was automatic, the garment's size in pixels, which scales other swatches; or else 0.
        emphasis: (H, W), log shading to add under a busy print.
        background: what refined edges show in place of the old garment's colour.
        glare: (H, W), linear light to add to any fabric.
    """

    box: Box
    uv: Plane
    shading: Plane
    coverage: Plane
    flat: Plane | None = None
    placing: TextureTransform = TextureTransform()  # noqa: RUF009
    texture_shape: tuple[int, ...] = ()
    placement: str = "fabric"
    patches: str = ""
    tiled: bool = False
    trim: SparseMatte = field(default_factory=SparseMatte.empty)
    scaled_for: float = 0.0
    emphasis: Plane | None = None
    background: Background = field(default_factory=Background.empty)
    glare: Plane | None = None

    def cropped(self, frame: Box) -> "SurfaceMap":
        """Return the map of the photo cut to `frame`, which is measured from the corner of `box`."""
        return replace(
            self,
            box=Box(0, 0, frame.width, frame.height),
            uv=crop(self.uv, frame),
            shading=crop(self.shading, frame),
            coverage=crop(self.coverage, frame),
            flat=None if self.flat is None else crop(self.flat, frame),
            trim=self.trim.cropped(frame),
            emphasis=None if self.emphasis is None else crop(self.emphasis, frame),
            background=self.background.cropped(frame),
            glare=None if self.glare is None else crop(self.glare, frame),
        )

    def follows_flat(self, matrix: Array) -> bool:
        """Tell whether `uv` is exactly `flat` under this (2, 3) matrix: it is not in patches, and was not edited."""
        return self.flat is not None and all(
            np.array_equal(apply_affine(matrix, read_part(self.flat, strip)), read_part(self.uv, strip))
            for strip in self.box._replace(x=0, y=0).strips(STRIP_PIXELS)
        )

    def arrays(self, photo_shape: tuple[int, ...]) -> dict[str, Plane]:
        """Return what a map file holds."""
        stored: dict[str, Plane] = {}
        for name in ("uv", "shading", "coverage", "flat", "emphasis", "glare"):
            if (part := getattr(self, name)) is not None:
                stored[name] = pad(part, self.box, photo_shape, 1 if name == "shading" else 0)
        details = {
            "version": 1 if self.glare is None else VERSION,
            "placing": (self.placing.scale, self.placing.angle, *self.placing.centre),
            "texture_shape": self.texture_shape,
            "placement": self.placement,
            "patches": self.patches,
            "tiled": self.tiled,
            "trim_xy": self.trim.moved(self.box.x, self.box.y).xy,
            "trim_rgba": self.trim.rgba,
            "scaled_for": self.scaled_for,
        }
        if self.background:
            behind = self.background.moved(self.box.x, self.box.y)
            stored |= {"background_xy": behind.xy, "background_rgb": behind.colour, "background_bounce": behind.bounce}
        return stored | {name: np.array(value) for name, value in details.items()}

    @classmethod
    def from_arrays(cls, stored: Mapping[str, Any], name: str) -> "SurfaceMap":
        """Read what a map file holds. Only uv, shading, coverage and version are needed."""
        _check_format(stored, name)
        uv, shading, coverage = (np.asarray(stored[key], np.float32) for key in ("uv", "shading", "coverage"))
        flat, emphasis, glare = (
            np.asarray(stored[key], np.float32) if key in stored else None for key in ("flat", "emphasis", "glare")
        )
        scale, angle, x, y = map(float, stored.get("placing", (1, 0, 0, 0)))
        texture_shape, placement = (
            tuple(map(int, stored.get("texture_shape", ()))),
            str(stored.get("placement", "fabric")),
        )
        trim_xy, trim_rgba = (
            np.asarray(stored.get(key, np.zeros((0, columns))), np.float32)
            for key, columns in (("trim_xy", 2), ("trim_rgba", 4))
        )
        size, scaled_for = coverage.shape, float(stored.get("scaled_for", 0))
        coordinates = (uv,) if flat is None else (uv, flat)
        if (
            len(size) != 2
            or shading.shape not in (size, (*size, 3))
            or any(part is not None and part.shape != size for part in (emphasis, glare))
            or trim_xy.shape[1:] != (2,)
            or trim_rgba.shape != (len(trim_xy), 4)
            or any(part.shape != (*size, 2) for part in coordinates)
        ):
            raise _size_error(name)
        settings = np.array([scale, angle, x, y, scaled_for])
        if (
            not _within(MAX_VALUE, *coordinates, shading, coverage, trim_xy, trim_rgba, settings)
            or scale < MIN_SCALE
            or scaled_for < 0
            or (emphasis is not None and not _within(MAX_EMPHASIS, emphasis))
            or (glare is not None and not _within(MAX_VALUE, glare))
            or placement not in PLACEMENTS
            or len(texture_shape) not in (0, 2)
            or min(texture_shape, default=1) < 1
        ):
            raise _value_error(name)
        return cls(
            Box.of(coverage),
            uv,
            shading,
            coverage if _within_unit(coverage) else coverage.clip(0, 1),
            flat,
            TextureTransform(scale, angle, (x, y)),
            texture_shape,
            placement,
            str(stored.get("patches", "")),
            bool(stored.get("tiled", False)),
            SparseMatte(trim_xy.astype(np.int32), trim_rgba.clip(0, (np.inf, np.inf, np.inf, 1)).astype(np.float32)),
            scaled_for,
            emphasis,
            _read_background(stored, name).cropped(Box.of(coverage)),
            None if glare is None else glare.clip(0),
        )


def _check_format(stored: Mapping[str, Any], name: str) -> None:
    missing = [key for key in ("version", "uv", "shading", "coverage") if key not in stored]
    if "version" in stored and int(stored["version"]) > VERSION:
        raise TextureshopError(
            f"{name} is a version {int(stored['version'])} map, and this Textureshop reads up "
            f"to version {VERSION}. Upgrade Textureshop."
        )
    if missing:
        raise TextureshopError(f"{name} is not a surface map: it has no {missing[0]}. Make one with --save-map.")


def _within(limit: float, *arrays: Array) -> bool:
    """Return whether every value is smaller in magnitude than `limit`. NaN is not."""
    return all(-limit < array.min(initial=0) and array.max(initial=0) < limit for array in arrays)


def _within_unit(values: Array) -> bool:
    return bool(values.min(initial=0) >= 0 and values.max(initial=1) <= 1)


def _size_error(name: str) -> TextureshopError:
    return TextureshopError(f"The arrays in {name} differ in size. Make the map again.")


def _value_error(name: str) -> TextureshopError:
    return TextureshopError(f"{name} holds NaN or impossible values. Make the map again.")


def _read_background(stored: Mapping[str, Any], name: str) -> Background:
    xy, colour, bounce = (
        np.asarray(stored.get(f"background_{key}", np.zeros(shape)), np.float32)
        for key, shape in (("xy", (0, 2)), ("rgb", (0, 3)), ("bounce", 0))
    )
    if bounce.ndim != 1 or xy.shape != (len(bounce), 2) or colour.shape != (len(bounce), 3):
        raise _size_error(name)
    if not _within(MAX_VALUE, xy, colour, bounce):
        raise _value_error(name)
    order = np.argsort(xy[:, 1], kind="stable")
    return Background(xy[order].astype(np.int32), colour[order], bounce[order].clip(0, 1))


def fingerprint(texture: Image) -> str:
    """Return a short hash of a linear texture, at 8-bit precision."""
    return hashlib.sha256(np.rint(np.sqrt(texture.clip(0, 1)) * 255).astype(np.uint8).tobytes()).hexdigest()[:16]
