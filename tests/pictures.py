"""Small scenes whose answers are known. Arrays are sRGB unless their names say otherwise; normals have y down."""

from functools import cache

import numpy as np

from benchmarks.scenes import cloth, lighting, views
from textureshop_core.imaging.colour import to_srgb
from textureshop_core.imaging.resample import blur
from textureshop_core.shape.normal_maps import encode_normals
from textureshop_core.shape.normals import flip_y, normalise

LIGHT = normalise(np.array([-0.5, -0.4, 0.77], np.float32))


def rgba(colours):
    colours = np.atleast_3d(np.asarray(colours, np.float32))
    return np.dstack([np.broadcast_to(colours, (*colours.shape[:2], 3)), np.ones(colours.shape[:2], np.float32)])


def ball(side=160):
    y, x = (np.indices((side, side), np.float32) - side / 2 + 0.5) / (0.45 * side)
    mask = x * x + y * y < 0.995
    return normalise(np.dstack([x * mask, y * mask, np.sqrt((1 - x * x - y * y).clip(0)) + ~mask])), mask


def cylinder(side=160):
    x = np.tile((np.arange(side, dtype=np.float32) - side / 2 + 0.5) / (0.5 * side), (side, 1))
    return np.dstack([x, 0 * x, np.sqrt(1 - x * x)]), np.abs(x) < 0.9


def lit(normals, light=LIGHT):
    return (0.1 + 0.85 * (normals @ light).clip(0)).astype(np.float32)


def photograph(shading, mask, colour=(0.6, 0.5, 0.4), backdrop=(0.2, 0.2, 0.2)):
    """`colour` is linear, and may vary over the picture."""
    return to_srgb(np.where(mask[..., None], shading[..., None] * np.asarray(colour), backdrop))


@cache
def draped(kind="stretched", seed=1, side=256):
    """Return a view of simulated cloth, and its linear shading under LIGHT."""
    view = views.view_sheet(cloth.drape(kind, np.random.default_rng(seed)), 2 * side).halved()
    lamp = lighting.Lamp(np.arctan2(LIGHT[1], LIGHT[0]), np.arccos(LIGHT[2]), 0.15, 0.75)
    return view, lighting.shade(view.normals, lighting.horizons(np.ascontiguousarray(view.depth)), [lamp], bounce=0.2)


def normal_map(normals):
    return encode_normals(normals)


def read_normals(stored):
    return normalise(flip_y(stored[..., :3] * 2 - 1))


def degrees_between(a, b):
    return np.degrees(np.arccos((a * b).sum(-1).clip(-1, 1)))


def plaid(side=128, period=24.6, degrees=0.0):
    y, x = np.indices((side, side)) * 2 * np.pi / period
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    bands = np.tanh(3 * np.sin(c * x + s * y)) + np.tanh(3 * np.sin(c * y - s * x))
    return ((0.55 + 0.2 * bands)[..., None] * [1, 0.9, 0.7]).astype(np.float32)


def mottled(side=128, seed=0, grain=2.0):
    noise = blur(np.random.default_rng(seed).standard_normal((side, side, 3)), grain)
    return (0.5 + 0.15 * noise / noise.std()).clip(0, 1)


def plain(value, side=8):
    return np.full((side, side, 3), value, np.float32)
