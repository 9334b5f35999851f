"""Sewing patterns for tops, dresses, coats, skirts and trousers, and where each piece starts on a body or a table."""

from dataclasses import dataclass

import numpy as np

from textureshop_core.imaging.arrays import Array

from .figure import DRESSING_ANGLE, DRESSING_STRIDE, HIP, SHOULDER_JOINT, WAIST, Build
from .sewing import Edge, Piece, length

TOP_STYLES = {"fitted": 0.25, "tee": 0.21, "sweater": 0.11, "shirt": 0.19, "jacket": 0.09, "coat": 0.04, "dress": 0.11}
LAYER_GAP = 0.004  # between the front and the back of a garment that lies flat
QUARTER = np.linspace(0, np.pi / 2, 12)


@dataclass(frozen=True)
class Skirt:
    """`waist` is a panel's half-width at the top, `flare` the angle of its side seam, `top` its height on the body."""

    waist: float
    flare: float
    length: float
    top: float


@dataclass(frozen=True)
class Trousers:
    """`waist` and `hip` are the widths of one of the four panels, `knee` and `ankle` half of them."""

    waist: float
    hip: float
    knee: float
    ankle: float
    rise: float
    length: float
    top: float


@dataclass(frozen=True)
class Top:
    """Widths are half of a panel's. `neck_shape` is 1 for a V and 2 for a round neck; a length of 0 means none."""

    style: str
    neck: float
    neck_depth: float
    neck_shape: float
    shoulder: float
    shoulder_slope: float
    chest: float
    armhole: float
    waist: float
    hem: float
    length: float
    tail: float
    sleeve_length: float
    cap_height: float
    cuff: float
    stand: float
    skirt: Skirt | None

    def neckline(self, depth: float) -> Array:
        """Return the neckline from left to right."""
        across = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 25))
        return np.column_stack(
            [self.neck * across, depth * (1 - np.abs(across) ** self.neck_shape).clip(0) ** (1 / self.neck_shape)]
        )

    def armhole_curve(self) -> Array:
        """Return the right armhole, from the shoulder down."""
        scoop = min(0.012, max(0.0, self.chest - self.shoulder)) * np.sin(2 * QUARTER)
        return np.column_stack(
            [
                self.shoulder + (self.chest - self.shoulder) * (1 - np.cos(QUARTER)) ** 1.6 - scoop,
                self.shoulder_slope + (self.armhole - self.shoulder_slope) * np.sin(QUARTER),
            ]
        )

    def half_width(self, v: Array) -> Array:
        return np.interp(v, (self.armhole, WAIST, HIP, 1.2), (self.chest, self.waist, self.hem, 1.2 * self.hem))


def random_top(build: Build, random: np.random.Generator, style: str, *, tucked: bool = False) -> Top:
    between, chance = random.uniform, random.random
    ease = between(*{"fitted": (0.88, 1.02), "tee": (1.0, 1.25), "dress": (0.98, 1.12)}.get(style, (1.06, 1.3)))
    chest = ease * (build.girth(build.chest, build.depth) + 0.35 * build.bust)
    hem = max(ease**0.7 * build.girth(build.hip, build.depth), chest * between(0.92, 1.03) * (ease > 1.02))
    shaped = between(0.6, 1) if style in ("fitted", "dress") else between(-0.4, 0.7)
    waist = chest + shaped * (ease * build.girth(build.waist, 0.88 * build.depth) - chest)
    dropped = between(0.01, 0.07) if ease > 1.12 and chance() < 0.5 else 0.0
    shoulder = build.shoulder + between(0.008, 0.03) + dropped
    collared = style in ("shirt", "jacket", "coat")
    neck, depth, shape = between(0.07, 0.09), between(0.06, 0.1), 2.0
    if collared:
        neck, shape = between(0.065, 0.082), between(1.3, 2.0)
    if not collared and chance() < 0.5:
        neck, depth, shape = [
            (between(0.08, 0.1), between(0.12, 0.2), 1.1),
            (between(0.09, 0.12), between(0.1, 0.17), 2.2),
            (between(0.11, 0.135), between(0.04, 0.085), 2.0),
        ][random.integers(3)]
    long_share = {"fitted": 0.6, "tee": 0.1, "shirt": 0.65, "dress": 0.35}.get(style, 0.97)
    sleeve = (between(0.52, 0.6) if chance() < 0.75 else between(0.36, 0.5)) - dropped
    if chance() > long_share:
        sleeve = between(0.15, 0.28)
        if chance() < {"dress": 0.5, "shirt": 0.1}.get(style, 0.2):
            sleeve = 0.0
            shoulder = max(neck + 0.025, shoulder + (between(-0.07, 0) if chance() < 0.6 else between(0.03, 0.08)))
    armhole = between(0.185, 0.205) + 0.16 * max(0, ease - 1) + 0.3 * dropped + 0.6 * (build.arm - 0.042)
    top_length = between(0.85, 1.15) if style == "coat" else between(0.46, 0.7)
    skirt = None
    if style == "dress":
        top_length = between(0.75, 1.2)
        if chance() < 0.7:
            top_length = WAIST + between(0, 0.05)
            skirt = Skirt(waist * between(1, 1.5), between(0.16, 0.75), between(0.4, 0.95), top_length)
    if tucked:
        top_length = WAIST + between(0.09, 0.16)
    cuff = build.arm * np.pi * np.interp(sleeve, (0.2, 0.55), (1.02, 0.66)) * max(1, ease) ** between(1, 2.2)
    stand = between(0.028, 0.045) if collared else between(0.03, 0.08) if neck < 0.085 and chance() < 0.15 else 0.0
    return Top(
        style,
        neck,
        depth,
        shape,
        shoulder,
        (shoulder - neck) * between(0.25, 0.45),
        chest,
        armhole,
        waist,
        hem,
        top_length,
        between(0, 0.07) * (style == "shirt" and not tucked),
        sleeve,
        between(0.085, 0.135) - 0.7 * dropped,
        cuff,
        stand,
        skirt,
    )


def random_bottom(build: Build, random: np.random.Generator) -> Skirt | Trousers:
    between, top = random.uniform, WAIST + random.uniform(0, 0.07)
    waist = build.girth(np.interp(top, (WAIST, HIP), (build.waist, build.hip)), 0.9 * build.depth)
    hip = build.girth(build.hip, build.depth) * between(1.0, 1.15)
    if random.random() < 0.42:
        straight = random.random() < 0.45
        return Skirt(
            hip if straight else waist * between(1.08, 1.6),
            between(-0.02, 0.08) if straight else between(0.15, 0.8),
            between(0.36, 0.98),
            top,
        )
    knee = between(0.085, 0.135)
    return Trousers(
        waist,
        hip,
        knee,
        knee * between(0.65, 1.15),
        HIP + between(0.11, 0.15) - top,
        between(0.85, 1.04) if random.random() < 0.85 else between(0.38, 0.6),
        top,
    )


def top_pieces(top: Top, build: Build, *, flat: bool) -> list[Piece]:
    """Return a top's pieces, placed round a figure in the dressing pose, or else `flat`."""
    pieces = [_bodice(top, build, facing, flat) for facing in (1, -1)]
    if top.sleeve_length:
        pieces += [_sleeve(top, build, side, flat) for side in (-1, 1)]
    if top.stand:
        pieces += [_stand(top, facing, flat) for facing in (1, -1)]
    return pieces + (skirt_pieces(top.skirt, build, flat=flat, sewn=True) if top.skirt else [])


def _neck_depth(top: Top, facing: int) -> float:
    return top.neck_depth if facing > 0 else 0.02


def _bodice(top: Top, build: Build, facing: int, flat: bool) -> Piece:
    mirror, armhole = np.array([-1, 1]), top.armhole_curve()
    down = np.linspace(top.armhole, top.length - top.tail, 20)
    side_seam = np.column_stack([top.half_width(down), down])
    across = np.linspace(1, -1, 15)
    hem = np.column_stack([side_seam[-1, 0] * across, top.length - top.tail * np.abs(across) ** 3])
    shoulder, sleeved = np.array([(top.neck, 0), armhole[0]]), bool(top.sleeve_length)

    def half(side: int) -> list[Edge]:
        edges = [
            (shoulder, f"shoulder {side}"),
            (armhole, f"armhole {side} {facing}" * sleeved),
            (side_seam, f"side {side}"),
        ]
        return (
            [Edge(points, seam) for points, seam in edges]
            if side > 0
            else [Edge((points * mirror)[::-1], seam, backward=True) for points, seam in edges[::-1]]
        )

    def place(uv: Array) -> Array:
        u, v = uv.T
        if flat:
            return np.column_stack([u, v, np.full_like(u, facing * LAYER_GAP)])
        angle = np.pi / 2 * (u / np.maximum(top.half_width(v), np.abs(u) + 1e-9))
        below_shoulder = v - top.shoulder_slope * ((np.abs(u) - top.neck) / (top.shoulder - top.neck)).clip(0)
        wrapped = (v / top.armhole).clip(0, 1) ** 2
        x = (1 - wrapped) * u + wrapped * (np.interp(v, (WAIST, HIP), (build.chest, build.hip)) + 0.025) * np.sin(angle)
        z = (build.depth + 0.045) * (below_shoulder / 0.12).clip(0, 1) ** 0.5 * np.cos(angle).clip(0) ** 0.6
        return np.column_stack([x, v - 0.025, facing * z - 0.01])

    neckline = Edge(top.neckline(_neck_depth(top, facing)), f"neck {facing}" * bool(top.stand))
    outline = [neckline, *half(1), Edge(hem, f"waist {facing}" * bool(top.skirt), backward=True), *half(-1)]
    return Piece("front" if facing > 0 else "back", 0, facing, outline, place)


def _sleeve(top: Top, build: Build, side: int, flat: bool) -> Piece:
    """The cap is as long as the armhole. u is 0 along the top of the arm, and negative on the right sleeve's front."""
    along, armhole = np.linspace(0, 1, 14), top.armhole_curve()
    drop = top.cap_height * (0.75 * (1 - np.cos(np.pi * along)) / 2 + 0.25 * along**2)
    widths = np.linspace(0.08, 0.3, 45)
    bicep = np.interp(1.02 * length(armhole), [length(np.column_stack([w * along, drop])) for w in widths], widths)
    cap, end = np.column_stack([bicep * along, drop]), max(top.sleeve_length, top.cap_height + 0.025)
    underarm, mirror = np.array([cap[-1], (min(top.cuff, bicep), end)]), np.array([-1, 1])
    outline = [
        Edge(cap, f"armhole {side} {-side}"),
        Edge(underarm, f"underarm {side}"),
        Edge([underarm[1], underarm[1] * mirror]),
        Edge((underarm * mirror)[::-1], f"underarm {side}", backward=True),
        Edge((cap * mirror)[::-1], f"armhole {side} {side}", backward=True),
    ]

    def place(uv: Array) -> Array:
        u, v = uv.T
        half_width = np.interp(v, underarm[:, 1], underarm[:, 0])
        if flat:  # folded along the top of the arm, with the cap's ends on the armhole's
            chord = complex(*(armhole[-1] - armhole[0])) / complex(top.cap_height, bicep)
            at = complex(*armhole[0]) + (v + 1j * np.abs(u)) * chord / abs(chord)
            return np.column_stack([side * at.real, at.imag, -side * np.sign(u) * LAYER_GAP])
        angle, radius = np.pi * u / half_width, np.maximum(half_width / np.pi, build.arm + 0.008)
        axis = np.array([side * np.sin(DRESSING_ANGLE), np.cos(DRESSING_ANGLE), 0])
        outward = np.array([side * np.cos(DRESSING_ANGLE), -np.sin(DRESSING_ANGLE), 0])
        joint = np.array([side * build.shoulder, SHOULDER_JOINT + build.shoulder_drop, -0.01])
        return (
            joint
            + (v + top.shoulder - build.shoulder - 0.04)[:, None] * axis
            + radius[:, None] * (np.cos(angle)[:, None] * outward + np.sin(angle)[:, None] * [0, 0, -side])
        )

    return Piece("sleeve", side, 1, outline, place)


def _stand(top: Top, facing: int, flat: bool) -> Piece:
    """Half of the band that stands round the neck."""
    depth = _neck_depth(top, facing)
    half = length(top.neckline(depth)) / 2
    corners = np.array([(-0.85 * half, -top.stand), (0.85 * half, -top.stand), (half, 0), (-half, 0)])
    outline = [
        Edge(corners[:2]),
        Edge(corners[1:3], "stand 1"),
        Edge(corners[2:], f"neck {facing}", backward=True),
        Edge(corners[[3, 0]], "stand -1", backward=True),
    ]

    def place(uv: Array) -> Array:
        angle = np.pi / 2 * uv[:, 0] / half
        z = np.full_like(angle, facing * LAYER_GAP) if flat else facing * 0.08 * np.cos(angle) - 0.01
        return np.column_stack([top.neck * np.sin(angle), (0.8 * depth) * np.cos(angle) + uv[:, 1] - 0.02, z])

    return Piece("stand", 0, facing, outline, place)


def skirt_pieces(skirt: Skirt, build: Build, *, flat: bool, sewn: bool = False) -> list[Piece]:
    """Return a front and a back, each a sector of a ring. They may be `sewn` to a bodice."""
    flare = skirt.flare if abs(skirt.flare) > 0.01 else 0.01
    radius, angles = skirt.waist / flare, np.linspace(-flare, flare, 21)
    waist, hem = (
        np.column_stack([r * np.sin(angles), r * np.cos(angles) - radius]) for r in (radius, radius + skirt.length)
    )

    def piece(facing: int) -> Piece:
        def place(uv: Array) -> Array:
            angle = np.arctan(uv[:, 0] / (uv[:, 1] + radius))
            down, around = (uv[:, 1] + radius) / np.cos(angle) - radius, np.pi / 2 * angle / flare
            if flat:
                gathered = np.minimum(1, 0.2 / skirt.waist + down)
                return np.column_stack(
                    [uv[:, 0] * gathered, uv[:, 1] + skirt.top, np.full_like(down, facing * LAYER_GAP)]
                )
            spread = 0.03 + down * max(0.12, 0.5 * flare)
            return np.column_stack(
                [
                    (build.hip + spread) * np.sin(around),
                    skirt.top + 0.92 * down - 0.02 * sewn,
                    facing * (build.depth + spread) * np.cos(around),
                ]
            )

        return Piece(
            "skirt",
            0,
            facing,
            [
                Edge(waist, f"waist {facing}" * sewn),
                Edge([waist[-1], hem[-1]], "skirt 1"),
                Edge(hem[::-1]),
                Edge([hem[0], waist[0]], "skirt -1", backward=True),
            ],
            place,
        )

    return [piece(1), piece(-1)]


def trouser_pieces(trousers: Trousers, build: Build, *, flat: bool) -> list[Piece]:
    """Return the front and back of each leg. u is 0 on the crease, and grows toward the side seam on the right leg."""
    rise, centre = trousers.rise, -0.42 * trousers.hip
    knee = rise + 0.32
    down = np.linspace(0, trousers.length, 30)
    outer = np.interp(
        down,
        (0, 0.7 * rise, knee, 1.04),
        (centre + trousers.waist, centre + trousers.hip, trousers.knee, trousers.ankle),
    )
    inner_down = np.linspace(rise, trousers.length, 20)
    inner = np.interp(inner_down, (rise, knee, 1.04), (centre - 0.055, -trousers.knee, -trousers.ankle))
    crotch = np.vstack(
        [np.column_stack([centre - 0.055 * (1 - np.sin(QUARTER)), rise - 0.09 * (1 - np.cos(QUARTER))]), [centre, 0]]
    )

    def piece(side: int, facing: int) -> Piece:
        def place(uv: Array) -> Array:
            u, v = side * uv[:, 0], uv[:, 1]
            if flat:
                spread = 0.07 * (v - rise).clip(0) + 0.05 * (v / rise).clip(0, 1) ** 3
                return np.column_stack(
                    [side * (u - centre + spread), v + trousers.top, np.full_like(u, facing * LAYER_GAP)]
                )
            low = np.interp(v, np.r_[crotch[::-1, 1], inner_down[1:]], np.r_[crotch[::-1, 0], inner[1:]])
            across = ((u - low) / (np.interp(v, down, outer) - low)).clip(0, 1)
            leg = ((v - rise + 0.09) / 0.09).clip(0, 1)
            axis = 0.52 * build.hip + DRESSING_STRIDE * (v + trousers.top - HIP - 0.03)
            radius = 0.53 * build.hip * np.interp(v, (rise, knee), (1, 0.85))
            x = (1 - leg) * (build.hip + 0.02) * np.sin(np.pi / 2 * across) + leg * (
                axis - radius * np.cos(np.pi * across)
            )
            z = (1 - leg) * (build.depth + 0.03) * np.cos(np.pi / 2 * across) + leg * radius * np.sin(np.pi * across)
            return np.column_stack([side * x, v + trousers.top, facing * z])

        outline = [
            ([(centre, 0), (outer[0], 0)], ""),
            (np.column_stack([outer, down]), f"outseam {side}"),
            ([(outer[-1], down[-1]), (inner[-1], down[-1])], ""),
            (np.column_stack([inner, inner_down])[::-1], f"inseam {side}"),
            (crotch, f"crotch {facing}"),
        ]
        return Piece(
            "leg", side, facing, [Edge(np.asarray(points) * [side, 1], seam) for points, seam in outline], place
        )

    return [piece(side, facing) for facing in (1, -1) for side in (-1, 1)]
