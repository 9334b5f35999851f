"""Limited-memory BFGS with a preconditioner, which SciPy's does not take."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .arrays import Array

HISTORY_LENGTH = 6  # more steps model the Hessian better, and each costs three vectors and their products
SUFFICIENT_DECREASE = 1e-4  # Armijo's condition: the share of the predicted decrease that a step must achieve
BACKTRACK_FACTOR = 0.3  # less finds an acceptable step in fewer tries, but a shorter one
MAX_BACKTRACKS = 8


class _Update(NamedTuple):
    """One past step, with the changes that it made to the gradient and to the preconditioned gradient."""

    move: Array
    change: Array
    preconditioned_change: Array
    curvature: float


def _dot(a: Array, b: Array) -> float:
    return float(np.einsum("i,i->", a, b))  # BLAS would add in an order that depends on its thread count


def minimise_lbfgs(
    energy: Callable[[Array], tuple[float, Array]], x: Array, precondition: Callable[[Array], Array], steps: int
) -> tuple[Array, float]:
    """Minimise a smooth function by L-BFGS with a backtracking line search.

    Args:
        energy: Returns the value and the (N,) gradient at a point.
        x: (N,) starting point.
        precondition: A linear function that approximates multiplying by the inverse Hessian.
        steps: The most iterations to run. It stops sooner if no step lowers the energy.

    Returns:
        The last point and its energy.
    """
    value, gradient = energy(x)
    preconditioned, scale = precondition(gradient), 1.0
    history: deque[_Update] = deque(maxlen=HISTORY_LENGTH)
    for _ in range(steps):
        direction = _two_loop_recursion(gradient, preconditioned, history, scale)
        slope, length = _dot(gradient, direction), 1.0
        if not slope > 1e-12:
            break
        for _ in range(MAX_BACKTRACKS):
            move = -length * direction
            new_value, new_gradient = energy(x + move)
            if new_value <= value - SUFFICIENT_DECREASE * length * slope:
                break
            length *= BACKTRACK_FACTOR
        else:
            break
        new_preconditioned = precondition(new_gradient)
        change, preconditioned_change = new_gradient - gradient, new_preconditioned - preconditioned
        curvature, stiffness = _dot(move, change), _dot(change, preconditioned_change)
        if curvature > 1e-12 and stiffness > 1e-12:
            history.append(_Update(move, change, preconditioned_change, curvature))
            scale = curvature / stiffness
        x, value, gradient, preconditioned = x + move, new_value, new_gradient, new_preconditioned
    return x, value


def _two_loop_recursion(gradient: Array, preconditioned: Array, history: deque[_Update], scale: float) -> Array:
    """Return the estimated inverse Hessian times the gradient."""
    # The preconditioner is linear, so it is applied once to each gradient and carried through the recursion.
    remainder, direction, alphas = gradient.copy(), preconditioned.copy(), []
    for update in reversed(history):
        alphas.append(_dot(update.move, remainder) / update.curvature)
        remainder -= alphas[-1] * update.change
        direction -= alphas[-1] * update.preconditioned_change
    direction *= scale
    for update, alpha in zip(history, reversed(alphas), strict=True):
        direction += (alpha - _dot(update.change, direction) / update.curvature) * update.move
    return direction
