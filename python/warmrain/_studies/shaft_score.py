"""Scores bulk schemes against the bin column over random rain shafts."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Array
from .._base.progress import in_threads, part, tracked
from .._base.state import ALL_MOMENTS, ProcessRates, State, state_from
from .._bulk.scheme import Scheme
from .._runs.shaft import RainShaft
from .._runs.shaft_drivers import LEVELS, run_bin_shaft, run_bulk_shaft, shaft_solver
from .._runs.shaft_run import BinShaftRun, ShaftRun
from ..kernels import Kernel
from .cell_errors import cell_errors
from .entrants import OURS
from .rain_split import rain_starts_at, split_at
from .score import droplet_radius

DURATION = 5400.0  # [s]
# A shaft with less rain than the first is left out. With less than the second, it is drizzle
# [kg m-2].
LEAST_RAIN, DRIZZLE = 0.002, 0.1
_PROCESSES = ("accretion", "autoconversion")
INTERVAL = 300.0  # between the outputs that are scored [s]
_TIME = np.arange(0, DURATION + 1, INTERVAL)
_BULK_STEP = 10.0  # [s]
_MAX_DRAWS = 10  # shafts that may be drawn for each raining one that is wanted
_Trial = TypeVar("_Trial")

# Along the last axis, and by their keys in JSON, where "nine_in_ten" is the 90th percentile.
PERCENTILES: dict[str, Callable[[ArrayLike], Any]] = {
    "median": lambda errors: np.median(np.asarray(errors), axis=-1),
    "nine_in_ten": lambda errors: np.quantile(np.asarray(errors), 0.9, axis=-1, method="higher"),
}


@dataclass(frozen=True)
class ShaftTrial:
    shaft: RainShaft
    kernel: Kernel


@dataclass(frozen=True)
class ShaftScore:
    """The results in one shaft or updraught.

    `rain_fallen` is the bin column's rain, and `fallen` is each scheme's [kg m-2]. Each of the
    `errors` is the larger of the scheme's value and the truth, divided by the smaller, minus one.
    `cells` has the `cell_errors` of our own schemes.
    """

    rain_fallen: float
    errors: dict[str, dict[str, float]]
    fallen: dict[str, float] = field(default_factory=dict)
    cells: dict[str, dict[str, Array]] = field(default_factory=dict)


def draw_shafts(
    count: int, nu: tuple[float, float], kernel_at: Callable[[float], Kernel], seed: int
) -> list[ShaftTrial]:
    """Draw random shafts.

    They are 250-2500 m deep. Their water rises by 0.8-2 g m-3 per km, to at most 3 g m-3. Their
    droplets have radii of 10-20 µm at the top, and are renewed in 500-10,000 s. `kernel_at` gives
    each shaft its kernel, from a random number in [0, 1].
    """
    trials = []
    for u in np.random.default_rng(seed).random((count, 6)).tolist():
        depth, shape = 250 * 10 ** u[0], float(np.interp(u[1], (0, 1), nu))
        kernel = kernel_at(u[2])
        radius = droplet_radius(u[3], 10e-6, shape, kernel)
        lwc = min(depth * (0.8e-6 + 1.2e-6 * u[4]), 3e-3)
        trials.append(ShaftTrial(RainShaft(depth, lwc, radius, shape, 500 * 20 ** u[5]), kernel))
    return trials


def quick_shaft(shaft: RainShaft, kernel: Kernel, duration: float) -> BinShaftRun:
    """The bin column on one grid, good to about 2 %."""
    time = np.linspace(0, duration, _TIME.size)
    return run_bin_shaft(shaft_solver(kernel, shaft, 3), shaft, time, 12.0, 72, 1.0)


def score_shaft(
    trial: ShaftTrial,
    schemes: Mapping[str, Scheme],
    solve: Callable[[RainShaft, Kernel, float], BinShaftRun],
    density: float = 1.0,
    thickness: float | None = None,
) -> ShaftScore:
    """Score the schemes in one shaft, as `score_against` does.

    The schemes run in air of this density [kg m-3], which should be the kernel's. Given a
    thickness [m], they run on the number of equal layers that comes nearest to it, while the bin
    column keeps its own levels.
    """
    with part(0.5):
        column = solve(trial.shaft, trial.kernel, DURATION)
    levels = LEVELS if thickness is None else max(round(trial.shaft.depth / thickness), 1)

    def run(scheme: Scheme) -> ShaftRun:
        return run_bulk_shaft(scheme, trial.shaft, _TIME, _BULK_STEP, levels, density, {})

    return score_against(column, schemes, run, LEAST_RAIN)


def score_against(
    column: BinShaftRun,
    schemes: Mapping[str, Scheme],
    run: Callable[[Scheme], ShaftRun],
    least_rain: float,
) -> ShaftScore:
    """Run each scheme and compare it with the bin column, if that gave over `least_rain` [kg m-2].

    The figures of `summary` are compared at the end. Accretion and autoconversion are compared as
    sums over the bin column's own states, at the times of the scheme's outputs.
    """
    score = ShaftScore(float(column.rain_fallen[-1]), {})
    if score.rain_fallen <= least_rain:
        return score
    truths: dict[float, tuple[State, dict[str, float]]] = {}
    for name, scheme in tracked(schemes.items()):
        bulk, radius = run(scheme), rain_starts_at(scheme, column)
        if radius not in truths:
            truths[radius] = _truth(split_at(column, radius), bulk.time, bulk.density)
        six, wanted = truths[radius]
        rates = scheme.process_rates(six, bulk.density)
        found = bulk.summary() | _totals(rates, bulk.density)
        score.errors[name] = {key: factor_error(found[key], wanted[key]) for key in wanted}
        score.fallen[name] = found["rain_fallen"]
        if scheme._name in OURS:
            score.cells[name] = cell_errors(scheme, bulk, six)
    return score


def first_raining(
    count: int,
    draw: Callable[[int], list[_Trial]],
    score: Callable[[_Trial], ShaftScore],
    least_rain: float = LEAST_RAIN,
    cases: str = "shafts",
) -> list[ShaftScore]:
    """Score the cases that `draw` gives, in order, until `count` of them have rained."""
    trials = draw(_MAX_DRAWS * (count + 1))
    scores: list[ShaftScore] = []
    while missing := count - sum(each.rain_fallen > least_rain for each in scores):
        if len(scores) == len(trials):
            raise ValueError(
                f"only {count - missing} of {len(trials)} {cases} give over {least_rain:g} mm of "
                f"rain with this kernel and nu, and {count} were asked for"
            )
        with part(0.75):
            scores += in_threads(score, trials[len(scores) :][:missing])
    return scores


def shaft_statistics(scores: list[ShaftScore], name: str) -> dict[str, dict[str, float]]:
    """The median, 90th percentile and worst of one scheme's errors, in the shafts that rain.

    The errors of single cells are pooled over all those shafts.
    """
    raining = [score for score in scores if score.rain_fallen > LEAST_RAIN]
    if not raining:
        return {}
    samples = {
        key: np.array([score.errors[name][key] for score in raining])
        for key in raining[0].errors[name]
    }
    drizzles = [score.rain_fallen < DRIZZLE for score in raining]
    samples["drizzle_fallen"] = samples["rain_fallen"][drizzles]
    for key in raining[0].cells.get(name, ()):
        samples[key] = np.concatenate([score.cells[name][key] for score in raining])
    figures = PERCENTILES | {"worst": np.max}
    return {
        key: {figure: float(of(sample)) for figure, of in figures.items()}
        for key, sample in samples.items()
        if sample.size
    }


def _truth(column: BinShaftRun, time: Array, density: float) -> tuple[State, dict[str, float]]:
    """The column's states at these times, per kg of air of this density, and what to find."""
    at = np.abs(column.time[:, None] - time).argmin(axis=0)
    states = state_from([getattr(column, m)[at] * (column.density / density) for m in ALL_MOMENTS])
    return states, column.summary() | _totals(column.solver._process_rates(column.water[at]), 1.0)


def _totals(rates: ProcessRates, density: float) -> dict[str, float]:
    return {process: getattr(rates, process).qr.sum() * density for process in _PROCESSES}


def factor_error(one: float, other: float) -> float:
    """The larger divided by the smaller, minus one."""
    low, high = sorted((float(one), float(other)))
    return high / low - 1 if low > 0 else math.inf if high > 0 else 0.0
