"""A posable human figure made of tapered capsules."""

from dataclasses import dataclass

import cv2
import numpy as np

from textureshop_core.imaging.arrays import Array

# The parts that cloth can collide with, as bits.
TORSO, LEFT_ARM, RIGHT_ARM, LEFT_LEG, RIGHT_LEG, NECK, EXTREMITY = (1 << bit for bit in range(7))
ARM, LEG = {-1: LEFT_ARM, 1: RIGHT_ARM}, {-1: LEFT_LEG, 1: RIGHT_LEG}
WAIST, HIP, SHOULDER_JOINT = 0.38, 0.57, 0.098  # heights
UPPER_ARM, FOREARM, THIGH, SHIN = 0.28, 0.24, 0.42, 0.42
DRESSING_ANGLE = np.radians(52)  # the arms are this far from the body while the garment is put on
DRESSING_STRIDE = 0.1  # and the legs


@dataclass(frozen=True)
class Build:
    """Half-widths of the body, and radii."""

    shoulder: float
    chest: float
    waist: float
    hip: float
    depth: float
    bust: float
    arm: float
    shoulder_drop: float

    @classmethod
    def random(cls, random: np.random.Generator) -> "Build":
        between, female = random.uniform, random.random() < 0.72
        girth = between(0.92, 1.04) if random.random() < 0.8 else between(1.04, 1.22)
        widths = (0.157, 0.132, 0.116, 0.16) if female else (0.184, 0.158, 0.14, 0.158)
        shoulder, chest, waist, hip = np.array(widths) * between(0.95, 1.05, 4) * girth ** np.array([0.5, 1, 1.4, 1])
        return cls(
            shoulder,
            chest,
            waist,
            hip,
            (0.088 if female else 0.102) * girth,
            between(0.042, 0.064) * girth if female else 0.02,
            (0.042 if female else 0.05) * girth,
            between(-0.016, 0.014),
        )

    def girth(self, half_width: float, depth: float) -> float:
        """Return a quarter of the way round the torso, which is the half-width of a skin-tight front panel."""
        return half_width + (np.pi / 2 - 1) * depth + 0.012


@dataclass(frozen=True)
class Pose:
    """Rotation vectors of the chest and pelvis about the waist, and unit directions (side, segment, 3) of the limbs."""

    chest: Array
    pelvis: Array
    arms: Array
    legs: Array
    shrug: Array

    @classmethod
    def dressing(cls) -> "Pose":
        def limbs(angle: float) -> Array:
            return np.array([[[side * np.sin(angle), np.cos(angle), 0]] * 2 for side in (-1, 1)])

        return cls(np.zeros(3), np.zeros(3), limbs(DRESSING_ANGLE), limbs(DRESSING_STRIDE), np.zeros(2))

    @classmethod
    def random(cls, build: Build, random: np.random.Generator) -> "Pose":
        """Return a standing pose, as in a catalogue or a street photo."""
        sway = random.normal(0, 0.085)
        chest = np.array([random.normal(0.02, 0.05), random.normal(0, 0.1), sway + random.normal(0, 0.03)])
        pelvis = np.array([random.normal(0, 0.03), random.normal(0, 0.08), -0.7 * sway + random.normal(0, 0.03)])
        legs = []
        for side in (-1, 1):
            thigh = np.array([side * random.normal(0.0, 0.06), 1, random.normal(0.03, 0.1)])
            legs.append([thigh, thigh + [side * random.normal(0, 0.05), 0, -abs(random.normal(0, 0.2))]])
        arms = np.array([_random_arm(side, build, chest, pelvis, random) for side in (-1, 1)])
        raised = (1 - arms[:, 0, 1]).clip(0)
        return cls(chest, pelvis, arms, _unit(np.array(legs)), random.normal(0, 0.007, 2) + 0.025 * raised)

    def toward(self, other: "Pose", share: float) -> "Pose":
        chest, pelvis, arms, legs, shrug = (
            a + share * (b - a) for a, b in zip(vars(self).values(), vars(other).values(), strict=True)
        )
        return Pose(chest, pelvis, _unit(arms), _unit(legs), shrug)


def turned(points: Array | tuple[float, ...], rotation: Array) -> Array:
    """Turn points (..., 3) about the middle of the waist."""
    pivot = np.array([0, WAIST, 0])
    return (np.asarray(points) - pivot) @ cv2.Rodrigues(rotation)[0].T + pivot


def capsules(build: Build, pose: Pose) -> Array:
    """Return (N, 9): each capsule's two ends, the radius at each, and its part."""
    rows = []

    def add(start: Array, end: Array, first: float, last: float, part: int) -> None:
        rows.append([*start, *end, first, last, part])

    for index, side in enumerate((-1, 1)):
        slim = 0.88 * build.depth
        ribs = turned((side * (build.chest - build.depth), 0.16, -0.005), pose.chest)
        waist = np.array([side * (build.waist - slim), WAIST, 0.008])
        hip = turned((side * (build.hip - build.depth), HIP - 0.02, -0.005), pose.pelvis)
        add(ribs, waist, build.depth, slim, TORSO)
        add(waist, hip, slim, build.depth, TORSO)
        breast = turned((side * 0.52 * build.chest, 0.215, 0.7 * build.depth), pose.chest)
        add(turned((side * 0.45 * build.chest, 0.12, 0.03), pose.chest), breast, 0.035, build.bust, TORSO)
        shoulder = turned(
            (side * build.shoulder, SHOULDER_JOINT + build.shoulder_drop - pose.shrug[index], -0.01), pose.chest
        )
        add(turned((side * 0.03, 0.04, -0.025), pose.chest), shoulder, 0.04, build.arm, TORSO)
        elbow = shoulder + UPPER_ARM * pose.arms[index, 0]
        wrist = elbow + FOREARM * pose.arms[index, 1]
        add(shoulder, elbow, 1.05 * build.arm, 0.8 * build.arm, ARM[side])
        add(elbow, wrist, 0.84 * build.arm, 0.55 * build.arm, ARM[side])
        add(wrist + 0.03 * pose.arms[index, 1], wrist + 0.13 * pose.arms[index, 1], 0.03, 0.02, ARM[side])
        socket = turned((side * 0.52 * build.hip, HIP + 0.03, 0), pose.pelvis)
        knee = socket + THIGH * pose.legs[index, 0]
        ankle = knee + SHIN * pose.legs[index, 1]
        add(socket, knee, 0.5 * build.hip, 0.32 * build.hip, LEG[side])
        add(knee, ankle, 0.33 * build.hip, 0.032, LEG[side])
        add(ankle + [0, 0.03, 0], ankle + [side * 0.04, 0.06, 0.13], 0.038, 0.028, EXTREMITY)
    add(turned((0, 0.03, -0.02), pose.chest), turned((0, -0.1, 0), pose.chest), 0.05, 0.045, NECK)
    return np.array(rows)


def _unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _random_arm(side: int, build: Build, chest: Array, pelvis: Array, random: np.random.Generator) -> Array:
    """Return the directions of an upper arm and a forearm that stay out of the torso."""
    between, style = random.uniform, random.choice(["down", "hip", "bent", "raised"], p=[0.66, 0.17, 0.13, 0.04])
    torso = capsules(build, Pose(chest, pelvis, Pose.dressing().arms, Pose.dressing().legs, np.zeros(2)))
    shoulder, torso = torso[4 if side < 0 else 14, :3], torso[[0, 1, 2, 10, 11, 12]]
    for attempt in range(60):
        if style == "down":
            upper = np.array([side * (between(-0.02, 0.16) + 0.008 * attempt), 1, random.normal(-0.05, 0.12)])
            lower = upper + [side * random.normal(-0.04, 0.13), 0, between(0.05, 0.55)]
        elif style == "hip":
            upper = np.array([side * between(0.2, 0.85), 1, between(-0.5, 0.0)])
            lower = np.array([-side * between(0.2, 1.1), 1, between(0.2, 0.9)])
        elif style == "bent":
            upper = np.array([side * between(0.0, 0.4), 1, between(-0.1, 0.5)])
            lower = np.array([-side * between(0.0, 1.4), between(-1.0, 0.6), between(0.4, 1.0)])
        else:
            upper = np.array([side, between(-0.6, 0.8), between(0, 0.5)])
            lower = upper + [-side * between(0, 1.3), -between(0, 1.2), between(0, 0.4)]
        upper, lower = _unit(upper), _unit(lower)
        points = shoulder + UPPER_ARM * upper + np.array([0, 0.12, FOREARM])[:, None] * lower
        if _clearance(points, torso) > 0.8 * build.arm:
            break
    return np.array([upper, lower])


def _clearance(points: Array, solids: Array) -> float:
    start, axis = solids[:, :3], solids[:, 3:6] - solids[:, :3]
    along = (((points[:, None] - start) * axis).sum(2) / (axis * axis).sum(1)).clip(0, 1)
    distance = np.linalg.norm(points[:, None] - start - along[..., None] * axis, axis=2)
    return float((distance - solids[:, 6] - along * (solids[:, 7] - solids[:, 6])).min())
