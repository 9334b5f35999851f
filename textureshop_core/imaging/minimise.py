"""Limited-memory BFGS with a preconditioner, which SciPy's does not take."""

from collections import deque
from collections.abc import Callable

import numpy as np

from .arrays import Array

MEMORY = 6
SUFFICIENT_FALL = 1e-4
MAX_BACKTRACKS = 8


def _dot(a: Array, b: Array) -> float:
    return float(np.einsum("i,i->", a, b))  # BLAS would add in an order that depends on its thread count


def minimise(
    energy: Callable[[Array], tuple[float, Array]], x: Array, precondition: Callable[[Array], Array], steps: int
) -> tuple[Array, float]:
    """Descend from the vector `x`. `energy` gives a value and its gradient; `precondition` approximates the inverse
    of its Hessian. Return the last point and its value."""
    value, gradient = energy(x)
    eased, scale = precondition(gradient), 1.0
    history: deque[tuple[Array, Array, Array, float]] = deque(maxlen=MEMORY)
    for _ in range(steps):
        # The preconditioner is linear, so it is applied once to each gradient and carried through the recursion.
        rest, direction, shares = gradient.copy(), eased.copy(), []
        for move, change, eased_change, curvature in reversed(history):
            shares.append(_dot(move, rest) / curvature)
            rest -= shares[-1] * change
            direction -= shares[-1] * eased_change
        direction *= scale
        for (move, change, _, curvature), share in zip(history, reversed(shares), strict=True):
            direction += (share - _dot(change, direction) / curvature) * move
        fall, length = _dot(gradient, direction), 1.0
        if not fall > 1e-12:
            break
        for _ in range(MAX_BACKTRACKS):
            move = -length * direction
            new_value, new_gradient = energy(x + move)
            if new_value <= value - SUFFICIENT_FALL * length * fall:
                break
            length *= 0.3
        else:
            break
        new_eased = precondition(new_gradient)
        change, eased_change = new_gradient - gradient, new_eased - eased
        curvature, stiffness = _dot(move, change), _dot(change, eased_change)
        if curvature > 1e-12 and stiffness > 1e-12:
            history.append((move, change, eased_change, curvature))
            scale = curvature / stiffness
        x, value, gradient, eased = x + move, new_value, new_gradient, new_eased
    return x, value
