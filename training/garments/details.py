"""Collars, cuffs, plackets, pockets and trim. They are too small to drape, so they are drawn on the pattern pieces."""

from dataclasses import dataclass

import numpy as np

from textureshop_core.imaging.arrays import Array
from textureshop_core.panels.kinds import PanelKind

from .draping import BAND, Draped
from .patterns import Top, Trousers


@dataclass(frozen=True)
class Points:
    """Places on a garment, each field (N,): as in `Piece` and `Mesh`. `outward` is false on the wrong side."""

    role: Array
    side: Array
    facing: Array
    outward: Array
    u: Array
    v: Array
    hem_distance: Array
    seam_distance: Array


@dataclass
class Finish:
    """For each point: its panel's `kind`, the `turn` of its grain from the piece's in radians, its `lift` above the
    piece, how deep in a seam's `groove` it is from 0 to 1, and whether it is `trim`."""

    kind: Array
    turn: Array
    lift: Array
    groove: Array
    trim: Array

    def add(
        self, kind: PanelKind | Array, depth: Array, where: Array, lift: float | Array, turn: float | Array = 0.0
    ) -> None:
        """Sew on a panel wherever `depth`, the distance inside its outline, is positive."""
        inside = where & (depth > 0)
        for field, value in ((self.kind, kind), (self.turn, turn), (self.lift, lift), (self.groove, 0.0)):
            field[inside] = np.broadcast_to(value, field.shape)[inside]
        self.groove = np.maximum(self.groove, where * _line(depth))


@dataclass(frozen=True)
class Opening:
    """The gap down a jacket's front: a V to `depth` from a half-width of `neck`, and `gap` below it."""

    neck: float
    depth: float
    gap: float

    def half_width(self, v: Array) -> Array:
        return np.maximum(self.neck * (1 - v / self.depth), self.gap)


def random_opening(garment: Draped, random: np.random.Generator) -> Opening | None:
    top = garment.design
    if not isinstance(top, Top) or top.style not in ("jacket", "coat") or random.random() < 0.3:
        return None
    return Opening(top.neck, random.uniform(0.18, 0.42), random.uniform(0.02, 0.09) if random.random() < 0.5 else -1)


def finished(garment: Draped, at: Points, opening: Opening | None, random: np.random.Generator) -> Finish:
    """Choose a garment's details, and return them at some points."""
    kind = np.select(
        [~at.outward & (at.facing < 0), at.role == "sleeve", at.role == "leg", at.role == "skirt", at.role == "stand"],
        [
            PanelKind.INSIDE,
            np.where(at.side < 0, PanelKind.LEFT_SLEEVE, PanelKind.RIGHT_SLEEVE),
            np.where(at.side < 0, PanelKind.LEFT_LEG, PanelKind.RIGHT_LEG),
            PanelKind.SKIRT,
            PanelKind.NECKBAND,
        ],
        PanelKind.BODY,
    )
    groove = np.maximum(_line(at.seam_distance), 0.4 * _line(at.hem_distance - random.uniform(0.01, 0.025)))
    finish = Finish(kind, np.zeros(len(kind)), np.zeros(len(kind)), groove, np.zeros(len(kind), bool))
    design = garment.design
    if isinstance(design, Top):
        _finish_top(finish, design, garment.ribbed, at, opening, random)
    elif random.random() < 0.75:
        finish.add(PanelKind.WAISTBAND, random.uniform(0.03, 0.05) - at.hem_distance, at.outward & (at.v < 0.12), 0.002)
    if isinstance(design, Trousers):
        scoop = np.hypot(np.abs(at.u) - 0.6 * design.waist, at.v - 0.02) - 0.085
        finish.groove = np.maximum(finish.groove, _line(scoop) * (at.u * at.side > 0))
    return finish


def _line(distance: Array) -> Array:
    return np.exp(-((distance / 0.002) ** 2))


def _within(polygon: list[tuple[float, float]], u: Array, v: Array) -> Array:
    """Return the depth inside a convex polygon whose corners run clockwise in the picture."""
    depths = [
        ((x1 - x0) * (v - y0) - (y1 - y0) * (u - x0)) / np.hypot(x1 - x0, y1 - y0)
        for (x0, y0), (x1, y1) in zip(polygon, polygon[1:] + polygon[:1], strict=True)
    ]
    return np.min(depths, 0)


def _finish_top(
    finish: Finish, top: Top, ribbed: bool, at: Points, opening: Opening | None, random: np.random.Generator
) -> None:
    between, chance, front = random.uniform, random.random, at.role == "front"
    across, way = np.abs(at.u), np.sign(at.u)
    collared = top.style in ("shirt", "jacket", "coat") and chance() < 0.85
    if top.sleeve_length > 0.35 and (ribbed or top.style == "shirt"):
        finish.add(PanelKind.CUFF, at.v - top.sleeve_length + between(0.045, 0.07), at.role == "sleeve", 0.002)
    if ribbed:
        finish.add(PanelKind.WAISTBAND, at.v - top.length + 1.5 * BAND, front, -0.002)
    if chance() < {"shirt": 0.5, "tee": 0.12, "jacket": 0.4, "coat": 0.4}.get(top.style, 0):
        low = top.style in ("jacket", "coat") and chance() < 0.6
        centre, half = (
            (between(0.12, 0.15), between(0.45, 0.55)) if low else (between(0.09, 0.115), between(0.21, 0.26)),
            between(0.04, 0.06),
        )
        u = across if low or chance() < 0.25 else at.u
        finish.add(
            PanelKind.POCKET,
            np.minimum(half - np.abs(u - centre[0]), 1.12 * half - np.abs(at.v - centre[1])),
            front,
            0.002 + 0.002 * (centre[1] - at.v) / half,
        )
    if opening is None and chance() < {"shirt": 0.92, "jacket": 0.8, "coat": 0.8, "dress": 0.2}.get(top.style, 0.06):
        end = 2.0 if chance() < 0.8 else between(0.2, 0.35)
        finish.add(PanelKind.PLACKET, np.minimum(between(0.013, 0.02) - across, end - at.v), front, 0.002)
        spacing = between(0.07, 0.1)
        buttons = np.hypot(at.u, at.v % spacing - spacing / 2) < between(0.004, 0.008)
        finish.trim |= front & (at.v < end) & (buttons if chance() < 0.85 else across < 0.003)
    collar = np.where(at.u < 0, PanelKind.LEFT_COLLAR, PanelKind.RIGHT_COLLAR)
    if opening is not None:
        if collared:
            width, lean = between(0.05, 0.09), np.arctan(top.neck / opening.depth)
            lapel = [
                (0, opening.depth),
                (top.neck - 0.01, -0.01),
                (top.neck + 0.04, -0.01),
                (0.65 * top.neck + width, 0.13),
            ]
            finish.add(collar, _within(lapel, across, at.v), front, between(0.004, 0.012), -way * lean)
    elif collared:
        point = between(0.04, 0.085), top.neck_depth + between(0.02, 0.06)
        leaf = [
            (0.002, top.neck_depth - 0.005),
            (0.5 * top.neck, -0.03),
            (top.neck + between(0.015, 0.035), 0.0),
            point,
        ]
        finish.add(collar, _within(leaf, across, at.v), front, between(0.005, 0.015), way * np.radians(50))
    elif not top.stand and chance() < 0.65:
        line = top.neckline(top.neck_depth)
        gaps = (at.u + 1j * at.v)[front & (at.v < top.neck_depth + 0.04), None] - np.interp(
            np.linspace(0, len(line) - 1, 90), np.arange(len(line)), line @ [1, 1j]
        )
        away = np.ones(len(at.u), complex)
        away[front & (at.v < top.neck_depth + 0.04)] = gaps[np.arange(len(gaps)), np.abs(gaps).argmin(1)]
        finish.add(PanelKind.NECKBAND, between(0.011, 0.026) - np.abs(away), front, 0.0015, np.angle(1j * away.conj()))
    if collared:
        stand = (at.role == "stand") & (finish.kind != PanelKind.INSIDE)
        finish.kind[stand], finish.lift[stand] = collar[stand], 0.008
    if chance() < 0.1:  # a necklace, or drawstrings
        drop = top.neck_depth + between(0.05, 0.18)
        cord = (
            np.abs(np.hypot(at.u / 0.075, at.v / drop) - 1) < 0.02
            if chance() < 0.6
            else (np.abs(across - 0.03) < 0.003) & (at.v < drop + 0.1)
        )
        finish.trim |= front & cord
