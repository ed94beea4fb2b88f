"""Least squares on whole runs, in boxes and shafts, for one set of coefficients or a family."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._base.checks import Array
from ..._base.drops import drop_mass
from ..._base.progress import in_threads, part
from ..._base.state import State
from ..._bulk.calibrated import Calibrated
from ..._bulk.stochastic import Stochastic
from ...kernels import Kernel
from .boxes import LWC, BoxResiduals, TrainingBox
from .layout import DEGREES, RISING, TERM_SLICES, TERMS, Domain, term_indices
from .local_rates import LocalRates
from .optimiser import Problem, minimise
from .shafts import ShaftResiduals, TrainingShaft

_NO_SUBSTEPS = 1e6  # a step_tolerance so loose that the steps are fixed
# The weight of each function's error against the local rates of one shaft or box.
_LOCAL_WEIGHTS = {
    "autoconversion": 0.25,
    "accretion": 1.5,
    "cloud_self_collection": 0.4,
    "rain_self_collection": 0.5,
    "rain_speed": 1.5,
    "rain_sorting": 0.7,
    "cloud_speed": 3.0,
    "cloud_sorting": 3.0,
}
# The same against those of `rain_samples`.
_RAIN_SAMPLE_WEIGHTS = {
    "accretion": 1.0,
    "cloud_self_collection": 5.0,
    "cloud_speed": 3.0,
    "rain_self_collection": 1.5,
    "rain_speed": 9.0,
    "rain_sorting": 2.5,
}
# The penalties that keep the polynomials smooth: on slope and on curvature, times a weight for each
# of u, v and w. A steep autoconversion would fit a little better, but would cost the host many
# sub-steps.
_SLOPE, _CURVATURE = 0.02, 0.08
_AXIS_WEIGHTS = dict.fromkeys(_LOCAL_WEIGHTS, (5, 5, 5)) | {"autoconversion": (1.5, 4, 6)}
_ACROSS_NODES_WEIGHT = 0.4  # of differences between neighbouring nodes
_NO_CLOUD_WEIGHT = 10.0  # of any dependence on droplet size where all the water is rain
_NEWBORN_LOGIT = 1.5  # a newborn drop of 1.1 x*, as in the bin solver
_MIN_RISE = 0.05  # of autoconversion's coefficients along u, so that rounding cannot undo the rise
_BOUNDS = -75.0, 14.0  # of a coefficient, just inside those of the file format
_MAX_DERIVATIVE = 300.0  # a larger derivative shows that the adjoint was unstable
_FASTEST_RADIUS = 3e-3  # no drop falls faster than one of this radius [m]


@dataclass(frozen=True)
class Group:
    """The training cases for one nu and dissipation rate."""

    nu: float
    dissipation: float
    boxes: Sequence[TrainingBox]
    shafts: Sequence[TrainingShaft]
    rain_samples: LocalRates
    levels: int  # on which the closure runs the shafts


class _Unknowns:
    """Transforms between the coefficients and the unknowns of the search, whose only bounds are 0.

    For a function that must rise along u, the unknowns are its increments. For the rain's speed,
    they are the distance below the speed of the fastest drop.
    """

    def __init__(self, kernel: Kernel) -> None:
        self.matrix, self.offset = np.eye(TERMS), np.zeros(TERMS)
        for function in RISING:
            for line in term_indices(function).reshape(DEGREES[function][0] + 1, -1).T:
                self.matrix[np.ix_(line, line)] = np.tri(len(line))
        self.not_negative = self.matrix.sum(axis=1) > 1
        for function in "rain_speed", "rain_sorting", "cloud_sorting":
            self.not_negative[TERM_SLICES[function]] = True
        self.matrix[TERM_SLICES["rain_speed"]] *= -1
        self.offset[TERM_SLICES["rain_speed"]] = -np.log(
            kernel._fall_speed(np.array(_FASTEST_RADIUS))
        )
        self.offset[term_indices("autoconversion")[1:]] = _MIN_RISE

    def coefficients(self, unknowns: Array) -> Array:
        """The sums are taken in order, so that rounding cannot make a rising function fall."""
        values = np.where(self.not_negative, np.maximum(unknowns, 0), unknowns) + self.offset
        return np.clip(np.cumsum(self.matrix * values, axis=1)[:, -1], *_BOUNDS)

    def of(self, coefficients: Array) -> Array:
        """The unknowns that give these coefficients."""
        return np.linalg.solve(self.matrix, coefficients.T).T - self.offset


class _GroupResiduals:
    """The residuals of trial coefficients on one group's cases, and their derivatives.

    A residual beyond its `outlier_threshold` adds to the cost in proportion to its size, and not to
    its square.
    """

    def __init__(self, domain: Domain, group: Group, transform: _Unknowns) -> None:
        self._group, self._transform = group, transform
        self._domain = Domain(domain.kernel_at(group.dissipation), (group.nu, group.nu))
        in_shafts = ShaftResiduals(group.shafts, group.levels, domain.kernel._threshold_radius)
        self._parts: list[BoxResiduals | ShaftResiduals]
        self._parts = [BoxResiduals(group.boxes), in_shafts]
        self._last: tuple[Array, list[Array], Array] | None = None

    def _schemes(self, coefficients: Array) -> tuple[Calibrated, Calibrated]:
        """The closure with these coefficients, set up for boxes and for shafts."""
        text = self._domain.text(coefficients, digits=7)
        in_boxes = Calibrated(calibration=text, step_tolerance=_NO_SUBSTEPS, max_rain_radius=0.02)
        return in_boxes, Calibrated(calibration=text)

    def _run(self, unknowns: Array) -> tuple[Array, list[Array], Array]:
        if self._last is None or not np.array_equal(unknowns, self._last[0]):
            pairs = list(
                zip(self._parts, self._schemes(self._transform.coefficients(unknowns)), strict=True)
            )
            runs = [cases.run(scheme) for cases, scheme in pairs]
            errors = [t.residuals(s, run) for (t, s), run in zip(pairs, runs, strict=True)]
            self._outlier_thresholds = np.repeat(
                [t.outlier_threshold for t in self._parts], [e.size for e in errors]
            )
            self._last = unknowns.copy(), runs, np.concatenate(errors)
        return self._last

    def residuals(self, unknowns: Array) -> Array:
        errors = self._run(unknowns)[2]
        softened: Array = errors / (1 + (errors / self._outlier_thresholds) ** 2) ** 0.25
        return softened

    def jacobian(self, unknowns: Array) -> Array:
        """The residuals' derivatives with respect to the unknowns, by (unknown, residual)."""
        _, runs, errors = self._run(unknowns)
        parts = zip(
            self._parts, self._schemes(self._transform.coefficients(unknowns)), runs, strict=True
        )
        with np.errstate(over="ignore", invalid="ignore"):
            rows = np.concatenate([cases.jacobian(scheme, run) for cases, scheme, run in parts])
        rows[~(np.abs(rows).max(axis=1) < _MAX_DERIVATIVE)] = 0
        excess = (errors / self._outlier_thresholds) ** 2
        jacobian: Array = (rows @ self._transform.matrix).T * (
            (1 + excess / 2) / (1 + excess) ** 1.25
        )
        return jacobian

    def local_equations(self) -> tuple[Array, Array]:
        """The normal equations for the coefficients that best match the local rates."""
        zero_closure = self._schemes(np.zeros(TERMS))[0]
        cases: list[TrainingBox | TrainingShaft] = [*self._group.boxes, *self._group.shafts]
        equations = [case.local_rates.regression(zero_closure, _LOCAL_WEIGHTS) for case in cases]
        equations.append(self._group.rain_samples.regression(zero_closure, _RAIN_SAMPLE_WEIGHTS))
        normal_matrix, right_side = (np.sum(side, axis=0) for side in zip(*equations, strict=True))
        given = np.zeros(TERMS)
        given[TERM_SLICES["newborn_logit"]] = _NEWBORN_LOGIT
        given[TERM_SLICES["rain_kernel"]] = self._log_rain_kernel()
        normal_matrix += np.diag(given != 0)
        return normal_matrix, right_side + given

    def _log_rain_kernel(self) -> Array:
        xr = drop_mass(np.geomspace(*self._domain.rain_radii, DEGREES["rain_kernel"][2] + 1))
        closure = Stochastic(kernel=self._domain.kernel)
        log: Array = np.log(closure.parameters(State(1e8, LWC / xr, LWC, LWC)).k_rr / xr + 1e-9)
        return log


def fit(domain: Domain, groups: Sequence[Group], rounds: int) -> Array:
    """Fit the coefficients, which are returned by (node, term).

    A linear fit to the local rates gives the first guess. It also stays in the cost, as a penalty,
    while whole runs are fitted.
    """
    with part(0.02):
        transform = _Unknowns(domain.kernel)
        by_group = [_GroupResiduals(domain, group, transform) for group in groups]
    blends = np.array([domain.blend(group.nu, group.dissipation) for group in groups])
    normal_matrix, right_side = _smoothness_penalty(domain.nodes), np.zeros(blends.shape[1] * TERMS)
    with part(0.02):
        for blend, local in zip(
            blends, in_threads(_GroupResiduals.local_equations, by_group), strict=True
        ):
            normal_matrix += np.kron(np.outer(blend, blend), local[0])
            right_side += np.kron(blend, local[1])
    guess: Array = np.linalg.solve(normal_matrix, right_side).astype(float).reshape(-1, TERMS)
    to_coefficients = np.kron(np.eye(len(guess)), transform.matrix)
    problem = Problem(
        residuals=[each.residuals for each in by_group],
        jacobians=[each.jacobian for each in by_group],
        blends=blends,
        anchor=transform.of(guess).ravel(),
        penalty=to_coefficients.T @ normal_matrix @ to_coefficients,
        not_negative=np.tile(transform.not_negative, len(guess)),
    )
    best = minimise(problem, rounds).reshape(-1, TERMS)
    return np.array([transform.coefficients(node) for node in best])


def _smoothness_penalty(nodes: tuple[int, int]) -> Array:
    """The quadratic form that keeps each polynomial smooth, and neighbouring nodes alike."""
    identity, rows = np.eye(TERMS), []
    for function, axis_weights in _AXIS_WEIGHTS.items():
        terms = identity[term_indices(function)]
        for axis in range(3):
            for order, weight in (1, _SLOPE), (2, _CURVATURE):
                rows.append(weight * axis_weights[axis] * np.diff(terms, order, axis))
        if function.startswith("rain"):
            rows.append(_NO_CLOUD_WEIGHT * np.diff(terms[:, -1], axis=0))
    within = np.vstack([row.reshape(-1, TERMS) for row in rows])
    count = nodes[0] * nodes[1]
    by_node = np.eye(count).reshape(*nodes[::-1], count)
    across = np.vstack([np.diff(by_node, axis=axis).reshape(-1, count) for axis in (0, 1)])
    return np.kron(np.eye(count), within.T @ within) + np.kron(
        _ACROSS_NODES_WEIGHT**2 * across.T @ across, identity
    )
