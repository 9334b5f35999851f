"""Drawn textures that repeat seamlessly, in sRGB."""

import numpy as np

from textureshop_core.morphing.features import periodic_blur


def wall(side=128, courses=8, bricks=4, colour=(0.6, 0.25, 0.2), shift=0.0):
    y, x = (np.indices((side, side)) + 0.5) / side + shift
    course = y * courses + 0.5
    brick = x * bricks + 0.5 * np.floor(course) + 0.25
    gap = np.minimum(np.abs(course - np.round(course)) / courses, np.abs(brick - np.round(brick)) / bricks)
    mortar = (0.5 + side * (0.012 - gap)).clip(0, 1)[..., None]
    return (0.9 * mortar + (1 - mortar) * colour).astype(np.float32)


def clouds(side=128, seed=0, grain=2.0):
    noise = periodic_blur(np.random.default_rng(seed).standard_normal((side, side)).astype(np.float32), grain)
    return ((0.5 + 0.12 * noise / noise.std())[..., None] * np.float32([1, 0.9, 0.8])).clip(0, 1)


def join_ratio(picture):
    """Return the step across the worse join, over the largest step inside."""
    steps = [((np.roll(view, -1, 0) - view) ** 2).mean((1, 2)) for view in (picture, picture.swapaxes(0, 1))]
    return max(np.sqrt(step[-1] / step[:-1].max()) for step in steps)
