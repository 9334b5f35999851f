"""Scenes: an outfit on a posed figure, or one garment on a hanger or a table."""

from dataclasses import dataclass

import numpy as np

from textureshop_core.imaging.arrays import Array

from . import figure
from .dynamics import Material, Rig, settle
from .figure import Build, Pose
from .patterns import (
    LAYER_GAP,
    TOP_STYLES,
    Skirt,
    Top,
    Trousers,
    random_bottom,
    random_top,
    skirt_pieces,
    top_pieces,
    trouser_pieces,
)
from .sewing import Mesh, sew

Design = Top | Skirt | Trousers
KEYFRAMES = 6
BAND = 0.035  # the height of a waistband, a cuff or a tucked hem


@dataclass(frozen=True)
class Draped:
    """A garment at rest. One of a higher `layer` is worn over the others; a `ribbed` one has elastic cuffs and hem."""

    design: Design
    mesh: Mesh
    positions: Array
    layer: int
    ribbed: bool


@dataclass(frozen=True)
class Scene:
    """`setting` is worn, hanging or flat. `capsules` (N, 9) are the figure or the hanger."""

    setting: str
    garments: list[Draped]
    capsules: Array


def random_style(random: np.random.Generator) -> str:
    return str(random.choice(list(TOP_STYLES), p=list(TOP_STYLES.values())))


def worn_scene(random: np.random.Generator, style: str | None = None) -> Scene:
    """Dress a figure in a top, something below it, and at times a shirt under its jacket."""
    build, style = Build.random(random), style or random_style(random)
    pose = Pose.random(build, random)
    keyframes = np.array(
        [figure.capsules(build, Pose.dressing().toward(pose, share)) for share in np.linspace(0, 1, KEYFRAMES)]
    )
    bottom = random_bottom(build, random)
    full_skirt = isinstance(bottom, Skirt) and bottom.flare > 0.25
    tucked = style in ("fitted", "tee", "shirt") and (full_skirt or random.random() < 0.4)
    outfit: list[tuple[Design, int]] = [(random_top(build, random, style, tucked=tucked), 0 if tucked else 2)]
    if style != "dress":
        outfit.append((bottom, 1))
    if style in ("jacket", "coat"):
        outfit.append((random_top(build, random, str(random.choice(["tee", "shirt"])), tucked=True), 0))
    garments, dip = [], random.uniform(-0.03, 0.28)
    for design, layer in outfit:
        mesh, ribbed = _sewn(design, build, random, flat=False), _is_ribbed(design, random)
        rig, gather = _on_figure(mesh, pose, keyframes[-1]), _gathers(design, mesh, build, ribbed)
        hem = (mesh.uv[:, 1] > design.length - 0.01) & np.isin(mesh.of_points("role"), ("front", "back"))
        if not isinstance(design, Top):
            _hold_at_waist(rig, mesh, mesh.hem_distance + (mesh.uv[:, 1] > 0.1) < 0.005, design.top, dip, pose)
        elif layer == 0:
            _hold_at_waist(rig, mesh, hem, bottom.top + BAND, dip, pose)
            gather[hem | (mesh.uv[:, 1] > design.length - BAND) & (mesh.of_points("side") == 0)] = min(
                1, 0.92 * build.girth(build.waist, build.depth) / float(design.half_width(np.array(design.length)))
            )
        elif ribbed or (style == "fitted" and random.random() < 0.7):  # a snug hem stays where it is put
            _hold_at_waist(rig, mesh, hem, design.length - random.uniform(0.01, 0.07), dip, pose)
        positions = settle(mesh, _material(design, random), rig, keyframes, 0.004 + 0.003 * layer, gather)
        garments.append(Draped(design, mesh, positions, layer, ribbed))
    return Scene("worn", garments, keyframes[-1])


def unworn_scene(random: np.random.Generator, setting: str, style: str | None = None) -> Scene:
    """Put one garment on a hanger, or lay it flat."""
    build = Build.random(random)
    design = (
        random_bottom(build, random)
        if style is None and random.random() < 0.15
        else random_top(build, random, style or random_style(random))
    )
    mesh, ribbed = _sewn(design, build, random, flat=True), _is_ribbed(design, random)
    rig, hanger = (
        _on_hanger(design, mesh, random) if setting == "hanging" else (_on_table(mesh, random), np.zeros((0, 9)))
    )
    positions = settle(
        mesh,
        _material(design, random),
        rig,
        np.array([hanger, hanger]),
        0.004,
        _gathers(design, mesh, build, ribbed) ** 0.6,
    )
    return Scene(setting, [Draped(design, mesh, positions, 0, ribbed)], hanger)


def _sewn(design: Design, build: Build, random: np.random.Generator, *, flat: bool) -> Mesh:
    if isinstance(design, Top):
        mesh = sew(top_pieces(design, build, flat=flat))
    else:
        mesh = sew(
            skirt_pieces(design, build, flat=flat)
            if isinstance(design, Skirt)
            else trouser_pieces(design, build, flat=flat)
        )
    mesh.positions[:, 2] += _waves(mesh.positions, random, 45) * 0.002  # gives the cloth somewhere to buckle
    return mesh


def _waves(positions: Array, random: np.random.Generator, frequency: float) -> Array:
    """Return smooth noise of unit variance at each position; `frequency` is in radians per metre."""
    return np.sin(positions @ random.normal(0, frequency, (3, 8)) + random.uniform(0, 7, 8)).sum(1) / 2


def _is_ribbed(design: Design, random: np.random.Generator) -> bool:
    return isinstance(design, Top) and random.random() < {"sweater": 0.85, "jacket": 0.25}.get(design.style, 0)


def _material(design: Design, random: np.random.Generator) -> Material:
    style, between = design.style if isinstance(design, Top) else "", random.uniform
    bend = np.exp(between(-2.6, -1.0) if style in ("jacket", "coat", "sweater") else between(-4.2, -2.0))
    return Material(between(0.6, 1.0), between(0.08, 0.5), float(bend), between(0.02, 0.2))


def _gathers(design: Design, mesh: Mesh, build: Build, ribbed: bool) -> Array:
    """Return how much elastic, pleats or darts shorten the weft at each pattern point."""
    gather, role, v = np.ones(len(mesh.uv)), mesh.of_points("role"), mesh.uv[:, 1]
    skirt = design.skirt if isinstance(design, Top) else design
    if isinstance(skirt, Skirt):
        at_waist = (role == "skirt") & (v < 0.1) & (v + 0.5 * skirt.flare * mesh.uv[:, 0] ** 2 / skirt.waist < BAND)
        gather[at_waist] = min(1, build.girth(build.waist, 0.88 * build.depth) / skirt.waist)
    if isinstance(design, Top):
        if ribbed:
            gather[np.isin(role, ("front", "back")) & (v > design.length - 1.5 * BAND)] = 0.84
        if design.sleeve_length > 0.35 and (ribbed or design.style == "shirt"):
            gather[(role == "sleeve") & (v > design.sleeve_length - 1.5 * BAND)] = min(1, 0.1 / design.cuff)
    return gather


def _on_figure(mesh: Mesh, pose: Pose, capsules: Array) -> Rig:
    rig = Rig.free(mesh.positions, (0, 1, 0))
    role, side = (mesh.on_vertices(mesh.of_points(field)) for field in ("role", "side"))
    arms, legs = figure.LEFT_ARM | figure.RIGHT_ARM, figure.LEFT_LEG | figure.RIGHT_LEG
    v = mesh.on_vertices(mesh.uv[:, 1])
    rig.parts[:] = figure.TORSO | figure.NECK | legs
    bodice = np.isin(role, ("front", "back"))
    rig.parts[bodice & (v < 0.13)] |= arms
    for way, upper_arm in ((-1, capsules[4]), (1, capsules[14])):
        # Lower down an arm would swallow the cloth that it presses on, so it only bounds it.
        reach = way * np.interp(v, upper_arm[[1, 4]], upper_arm[[0, 3]]) - 0.01
        if upper_arm[4] > 0.3:
            (rig.high if way > 0 else rig.low)[bodice & (v > 0.15) & (v < 0.42), 0] = (
                way * reach[bodice & (v > 0.15) & (v < 0.42)]
            )
        sleeve = (role == "sleeve") & (side == way)
        # Squeezed between arm and torso, a sleeve would be pushed through the arm.
        rig.parts[sleeve] = figure.ARM[way] | figure.TORSO * (v[sleeve] < 0.05)
        rig.parts[(role == "leg") & (side == way)] = figure.TORSO | figure.LEG[way]
    rig.gravity[role == "stand"] *= -3  # its interfacing holds it up
    # People straighten their clothes: the neckline stays centred, and on the shoulders.
    at_neck = bodice & (v < 0.012)
    rig.pin[at_neck] = 0.05, 0, 0.05
    rig.end = figure.turned(rig.start, pose.chest)
    return rig


def _hold_at_waist(rig: Rig, mesh: Mesh, points: Array, height: float, dip: float, pose: Pose) -> None:
    """Hold some pattern points at a height on the pelvis, lower in front by the slope `dip`."""
    held = mesh.vertex[points]
    rig.pin[held] = 0.003, 0.5, 0
    rig.end[held] = figure.turned(rig.start[held] * [0.8, 0, 0.8] + [0, height, 0], pose.pelvis)
    rig.end[held, 1] += dip * rig.end[held, 2]


def in_front(mesh: Mesh) -> Array:
    """Return which pattern points are on the side that faces the camera."""
    return np.where(
        mesh.of_points("role") == "sleeve", mesh.uv[:, 0] * mesh.of_points("side") < 0, mesh.of_points("facing") > 0
    )


def _on_hanger(design: Design, mesh: Mesh, random: np.random.Generator) -> tuple[Rig, Array]:
    rig, front = Rig.free(mesh.positions, (0, 1, 0)), mesh.on_vertices(in_front(mesh))
    role, (u, v) = mesh.on_vertices(mesh.of_points("role")), mesh.on_vertices(mesh.uv).T
    sleeve = role == "sleeve"
    rig.low[front & ~sleeve, 2], rig.high[~front & ~sleeve, 2] = LAYER_GAP, -LAYER_GAP
    if not isinstance(design, Top):
        rig.pin[mesh.on_vertices(mesh.hem_distance < 0.005) & (v < 0.1)] = 0.5
        return rig, np.zeros((0, 9))
    rig.parts[:] = figure.NECK
    rig.gravity[role == "stand"] *= -3
    reach = min(design.shoulder + 0.02, random.uniform(0.19, 0.23))
    slope = design.shoulder_slope / (design.shoulder - design.neck) + random.uniform(0, 0.15)
    on_shoulder = (
        np.isin(role, ("front", "back")) & (np.abs(u) < reach) & (np.abs(mesh.positions[:, 0]) >= design.neck - 1e-3)
    )
    on_shoulder &= mesh.on_vertices(mesh.seam_distance < 0.003) & (v < design.shoulder_slope + 1e-3)
    rig.end[on_shoulder, 1] = slope * (np.abs(u[on_shoulder]) - design.neck)
    # Cloth that starts flat would take too long to buckle, so it is helped inward.
    rig.end[~on_shoulder, 0] *= random.uniform(0.72, 0.98)
    rig.pin[~sleeve & (v > design.armhole) & mesh.on_vertices(mesh.seam_distance < 0.003), 0] = 0.02
    _lower_sleeves(rig, mesh, random.uniform(0.85, 1.08), random)
    rig.pin[:, 1], rig.pin[on_shoulder] = 0, 0.5
    for side in (-1, 1):
        hanging = sleeve & (side * mesh.positions[:, 0] > 0) & (v > design.cap_height + 0.04)
        where = random.choice(["beside", "before", "behind"], p=[0.5, 0.35, 0.15])
        (rig.low if side > 0 else rig.high)[hanging, 0] = side * design.chest * (0.7 if where == "beside" else 0.5)
        if where != "beside":
            (rig.low if where == "before" else rig.high)[hanging, 2] = 0.03 if where == "before" else -0.02
    arms = [
        [
            0,
            0.016 - 0.4 * slope * design.neck,
            0,
            side * reach,
            0.02 + slope * (reach - design.neck),
            0,
            0.009,
            0.012,
            figure.NECK,
        ]
        for side in (-1, 1)
    ]
    return rig, np.array([*arms, [0, 0, 0, 0, -0.13, 0, 0.004, 0.004, figure.EXTREMITY]])


def _on_table(mesh: Mesh, random: np.random.Generator) -> Rig:
    """Drag the sleeves down beside the body, and rumple the rest a little."""
    rig = Rig.free(mesh.positions, (0, 0, -random.uniform(0.3, 1)))
    role, v = mesh.on_vertices(mesh.of_points("role")), mesh.on_vertices(mesh.uv[:, 1])
    sleeve = role == "sleeve"
    rig.low[:, 2] = np.where(mesh.on_vertices(in_front(mesh)), LAYER_GAP, -LAYER_GAP) + 0.012 * sleeve * (v > 0.16)
    rumpling = random.uniform(0.001, 0.009)
    rig.end[:, :2] += rumpling * np.column_stack([_waves(mesh.positions, random, 9) for _ in range(2)])
    rig.end[:, 0] *= random.uniform(0.9, 1.0)
    rig.pin[~sleeve & (random.random(len(v)) < 0.08), :2] = 0.1
    _lower_sleeves(rig, mesh, random.uniform(0, 1) ** 0.5, random)
    return rig


def _lower_sleeves(rig: Rig, mesh: Mesh, lowered: float, random: np.random.Generator) -> None:
    """Pull the sleeves this share of the way to straight down."""
    sleeve, v = mesh.on_vertices(mesh.of_points("role") == "sleeve"), mesh.on_vertices(mesh.uv[:, 1])
    for side in (-1, 1):
        arm = sleeve & (side * mesh.positions[:, 0] > 0)
        if arm.any():
            at = side * rig.end[arm, 0] + 1j * rig.end[arm, 1]
            shoulder, cuff = at[v[arm].argmin()], at[v[arm] > v[arm].max() - 0.02].mean()
            turn = (lowered + random.normal(0, 0.07)) * (1.62 - np.angle(cuff - shoulder)) * min(1, v[arm].max() / 0.4)
            at = shoulder + (at - shoulder) * np.exp(1j * turn * (0.8 + 0.2 * v[arm] / v[arm].max()))
            rig.end[arm, 0], rig.end[arm, 1] = side * at.real, at.imag
            rig.pin[arm & (v > 0.6 * v[arm].max()) & (random.random(len(v)) < 0.15), :2] = 0.1
