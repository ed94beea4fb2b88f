"""Levenberg-Marquardt for groups of residuals, each of which depends on a blend of the unknowns.

Each step is corrected to second order, with the Jacobian that is already known. The closure's cost
has a narrow, curved valley, along which scipy.optimize.least_squares takes hundreds of Jacobians
where this takes ten.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import Array
from ..._base.progress import in_threads, part, tracked

_ATTEMPTS, _BOUND_PASSES = 3, 4
_MIN_GAIN = 0.006  # the search ends when a round lowers the cost by less than this share
_FIRST_DAMPING = 30.0  # times the number of groups per node


class _Point(NamedTuple):
    cost: float
    x: Array
    misfit: list[Array]


@dataclass(frozen=True)
class Problem:
    """Minimise the squares of every group's residuals, plus (x - anchor)' penalty (x - anchor).

    x holds one row of unknowns for each node, and a group sees them weighted by its row of
    `blends`. A Jacobian is by (unknown, residual).
    """

    residuals: Sequence[Callable[[Array], Array]]
    jacobians: Sequence[Callable[[Array], Array]]
    blends: Array
    anchor: Array
    penalty: Array
    not_negative: NDArray[np.bool_]

    def by_group(self, functions: Sequence[Callable[[Array], Array]], x: Array) -> list[Array]:
        tasks = zip(functions, self.blends @ x.reshape(self.blends.shape[1], -1), strict=True)
        with part(0.3):
            return list(in_threads(lambda task: task[0](task[1]), tasks))

    def evaluate(self, x: Array) -> _Point:
        x = np.where(self.not_negative, np.maximum(x, 0), x)
        misfit, shift = self.by_group(self.residuals, x), x - self.anchor
        return _Point(float(sum(r @ r for r in misfit) + shift @ self.penalty @ shift), x, misfit)

    def gradient(self, jacobians: list[Array], point: _Point) -> Array:
        by_group = np.array([j @ r for j, r in zip(jacobians, point.misfit, strict=True)])
        gradient: Array = (self.blends.T @ by_group).ravel()
        return gradient + self.penalty @ (point.x - self.anchor)

    def normal_matrix(self, jacobians: list[Array]) -> Array:
        by_group = np.array([jacobian @ jacobian.T for jacobian in jacobians])
        pairs = self.blends[:, :, None] * self.blends[:, None]
        blocks = np.tensordot(pairs, by_group, (0, 0))
        normal_matrix: Array = self.penalty + blocks.swapaxes(1, 2).reshape(self.penalty.shape)
        return normal_matrix


def minimise(problem: Problem, rounds: int) -> Array:
    """The best x after at most this many Jacobians, starting from the anchor."""
    with part(0.02):
        point = problem.evaluate(_nearest_allowed(problem))
    damping = _FIRST_DAMPING * problem.blends.shape[0] / problem.blends.shape[1]
    for _ in tracked(range(rounds)):
        jacobians = problem.by_group(problem.jacobians, point.x)
        normal_matrix, before = problem.normal_matrix(jacobians), point.cost
        for _ in range(_ATTEMPTS):
            trial = _corrected_step(problem, point, jacobians, normal_matrix, damping)
            if trial.cost < point.cost:
                point, damping = trial, damping / 6
                break
            damping *= 8
        if point.cost > (1 - _MIN_GAIN) * before:
            break
    return point.x


def _nearest_allowed(problem: Problem) -> Array:
    """An x within the bounds that nearly minimises the penalty, by an active-set method."""
    x, at_zero = problem.anchor, np.zeros_like(problem.not_negative)
    target = problem.penalty @ problem.anchor
    for _ in range(2 * _BOUND_PASSES):
        at_zero &= problem.penalty @ x > target
        at_zero |= problem.not_negative & (x < 0)
        x = np.zeros_like(x)
        x[~at_zero] = np.linalg.solve(problem.penalty[np.ix_(~at_zero, ~at_zero)], target[~at_zero])
    return x


def _corrected_step(
    problem: Problem, start: _Point, jacobians: list[Array], normal_matrix: Array, damping: float
) -> _Point:
    from scipy.linalg import cho_factor, cho_solve

    gradient = problem.gradient(jacobians, start)
    crossing = problem.not_negative & (start.x <= 0) & (gradient > 0)
    moving, step = np.ones_like(crossing), np.zeros_like(gradient)
    for _ in range(_BOUND_PASSES):  # an unknown that would turn negative stops at zero
        moving &= ~crossing
        step = np.where(moving, 0, -start.x)
        factor = cho_factor(normal_matrix[np.ix_(moving, moving)] + damping * np.eye(moving.sum()))
        step[moving] = -cho_solve(factor, (gradient + normal_matrix @ step)[moving])
        crossing = moving & problem.not_negative & (start.x + step < 0)
        if not crossing.any():
            break
    first = problem.evaluate(start.x + step)
    new_gradient = problem.gradient(jacobians, first) + damping * (first.x - start.x)
    corrected = first.x.copy()
    corrected[moving] -= cho_solve(factor, new_gradient[moving])
    return min(first, problem.evaluate(corrected), key=lambda trial: trial.cost)
