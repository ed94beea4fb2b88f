"""The derivatives of runs' results with respect to the coefficients, by the adjoint method.

Finite differences would take a run for every coefficient. The adjoint of the linearised equations
takes one backward sweep for all of them. It works in the logarithms of the moments, in which growth
by accretion is not stiff. It uses second-order backward differences in time, and upwind differences
in height.

The derivatives are good to a few per cent in a box, and to about a third for the speeds in a shaft.
The search accepts a step only after whole runs, so these errors slow it but do not bias it.
"""

from dataclasses import dataclass

import numpy as np

from ..._base.checks import Array
from ..._base.state import MOMENTS, State, state_of
from ..._bulk.calibrated import Calibrated
from .layout import TERM_SLICES, TERMS, Basis

MOMENT_COUNT = len(MOMENTS)
MOMENT_FLOORS = np.array([1e-3, 1e-6, 1e-15, 1e-15])  # keep each moment's logarithm finite
_LOG_STEP = 0.01  # of a finite difference in ln(moment); large, for the closure's single precision
_COLLISIONS = ("autoconversion", "accretion", "cloud_self_collection", "rain_self_collection")
# For each function, whether it speeds up (1) or slows (-1) the fall of nc, nr, qc and qr.
_EFFECT_ON_FALL = {
    "rain_speed": (0, 1, 0, 1),
    "rain_sorting": (0, -1, 0, 0),
    "cloud_speed": (1, 0, 1, 0),
    "cloud_sorting": (-1, 0, 0, 0),
}


@dataclass(frozen=True)
class Histories:
    """Runs at unit air density.

    A box has one level. A shaft's levels run from the top down, and the last one stands for the
    ground.
    """

    time: Array  # (time, run) [s]
    moments: Array  # (time, level, run, moment)
    per_thickness: Array | None = None  # (run) [m-1]
    supply: Array | None = None  # gains by renewal and from above (level, run, moment) [s-1]


def sensitivities(scheme: Calibrated, runs: Histories, seeds: Array) -> Array:
    """The derivatives of each run's results with respect to the coefficients.

    They are by (run, result, term). `seeds` are the results' direct derivatives with respect to the
    moments' logarithms, by (time, level, run, moment, result).
    """
    y = np.maximum(runs.moments[1:], MOMENT_FLOORS)
    is_air = np.ones((y.shape[1], 1, 1))
    is_air[-1] = runs.per_thickness is None
    in_air = np.where(is_air, y, MOMENT_FLOORS)
    state = _state(in_air)
    perturbed = [_state(in_air * np.exp(_LOG_STEP * unit)) for unit in np.eye(MOMENT_COUNT)]

    def relative_rates(at: State) -> Array:
        return _stacked(scheme.tendencies(at)) / _stacked(at) * is_air

    # `jacobian` couples the moments within a cell, and `to_below` couples them to the cell below.
    # Each is indexed by the moment that is perturbed, and then by the one that responds.
    jacobian = (
        np.stack([relative_rates(at) for at in perturbed], axis=-2)
        - relative_rates(state)[..., None, :]
    )
    jacobian /= _LOG_STEP
    to_below = np.zeros_like(jacobian)
    if runs.per_thickness is not None and runs.supply is not None:
        speed = _stacked(scheme.fall_speeds(state))
        speeds = np.stack([_stacked(scheme.fall_speeds(at)) for at in perturbed], axis=-2)
        response = np.log(speeds / speed[..., None, :]) / _LOG_STEP
        outflow = _at_lower_faces(speed * y * runs.per_thickness[:, None]) * is_air
        gain = runs.supply + np.roll(outflow, 1, axis=1)
        jacobian -= (outflow / y)[..., None, :] * response + (gain / y)[..., None] * np.eye(
            MOMENT_COUNT
        )
        to_below = (outflow / np.roll(y, -1, axis=1))[..., None, :] * (
            response + np.eye(MOMENT_COUNT)
        )
    adjoint_per_moment = _sweep_back(runs.time, jacobian, to_below, seeds[1:]) / y[..., None]

    rates = scheme.process_rates(state)
    effects = {
        name: (_stacked(getattr(rates, name)) * is_air, adjoint_per_moment) for name in _COLLISIONS
    }
    if runs.per_thickness is not None:
        gain_by_falling = np.roll(adjoint_per_moment, -1, axis=1) - adjoint_per_moment
        effects |= {
            name: (outflow * moments, gain_by_falling) for name, moments in _EFFECT_ON_FALL.items()
        }
    count, results = y.shape[2], seeds.shape[-1]
    basis = Basis(scheme, _state(in_air.transpose(2, 0, 1, 3)))
    derivatives = np.zeros((count, results, TERMS))
    for name, (change, value) in effects.items():
        effect = np.einsum("tkrm,tkrmo->rtko", change, value).astype(np.float32)
        terms = basis.of(name).reshape(-1, count, effect[0].size // results).swapaxes(0, 1)
        derivatives[..., TERM_SLICES[name]] = (terms @ effect.reshape(count, -1, results)).swapaxes(
            1, 2
        )
    return derivatives


def _state(moments: Array) -> State:
    return state_of(*np.ascontiguousarray(np.moveaxis(moments, -1, 0)))


def _stacked(state: State) -> Array:
    return np.stack(list(state), axis=-1)


def _at_lower_faces(flux: Array) -> Array:
    """Interpolate fluxes from the levels' centres to their lower faces, with a limiter."""
    faces = flux.copy()
    faces[:, :-2] = np.minimum((flux[:, :-2] + flux[:, 1:-1]) / 2, 1.5 * flux[:, :-2])
    return faces


def _sweep_back(time: Array, jacobian: Array, to_below: Array, seeds: Array) -> Array:
    """Solve for the adjoint variables, from the last time and the lowest level backwards.

    Each cell needs the values at the two later times, and at the level below.
    """
    times, levels, runs = jacobian.shape[:3]
    step = np.diff(time, axis=0)
    ratio = step / np.concatenate([np.full((1, runs), np.inf), step[:-1]])
    differences = np.array([1 + 2 * ratio, -((1 + ratio) ** 2), ratio**2]) / (step * (1 + ratio))
    now, last, before = np.pad(differences, ((0, 0), (0, 2), (0, 0)))[:, :, None, :, None, None]
    inverse = np.linalg.inv(now[:-2] * np.eye(MOMENT_COUNT) - jacobian)

    def flat(array: Array) -> Array:
        return np.broadcast_to(array, (len(array), levels, *array.shape[2:])).reshape(
            -1, *array.shape[2:]
        )

    inverse, to_below, seeds, last, before = map(flat, (inverse, to_below, seeds, last, before))
    adjoint = np.zeros(((times + 2) * levels, *seeds.shape[1:]))
    stride = max(levels - 1, 1)
    for diagonal in range(times + levels - 2, -1, -1):  # cells with equal time + level
        first, final = max(diagonal - levels + 1, 0), min(diagonal, times - 1)
        start, stop = (t * (levels - 1) + diagonal for t in (first, final))
        here, below, later, latest = (
            slice(start + shift, stop + shift + 1, stride) for shift in (0, 1, levels, 2 * levels)
        )
        forcing = seeds[here] - last[later] * adjoint[later] - before[latest] * adjoint[latest]
        adjoint[here] = inverse[here] @ (forcing + to_below[here] @ adjoint[below])
    return adjoint[: times * levels].reshape(times, levels, *seeds.shape[1:])
