"""Scores bulk schemes against the bin column over random rain shafts."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._base.progress import in_threads, part, tracked
from .._base.state import ProcessRates, State
from .._bulk.scheme import Scheme
from .._runs.shaft import RainShaft
from .._runs.shaft_drivers import LEVELS, run_bin_shaft, run_bulk_shaft, shaft_solver
from .._runs.shaft_run import BinShaftRun
from ..kernels import Kernel
from .rain_split import rain_starts_at, split_at
from .score import droplet_radius

DURATION = 5400.0  # [s]
# A shaft with less rain than the first is left out. With less than the second, it is drizzle
# [kg m-2].
LEAST_RAIN, DRIZZLE = 0.002, 0.1
_PROCESSES = ("accretion", "autoconversion")
_TIME = np.linspace(0, DURATION, 19)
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
    """

    rain_fallen: float
    errors: dict[str, dict[str, float]]
    fallen: dict[str, float] = field(default_factory=dict)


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
    """Score the schemes in one shaft.

    The rain fallen and the water paths are compared at the end of the run. Accretion and
    autoconversion are compared as sums over the bin column's own states.

    The schemes run in air of this density [kg m-3], which should be the kernel's. Given a
    thickness [m], they run on the number of equal layers that comes nearest to it, while the bin
    column keeps its own levels. No scheme runs in a shaft that does not rain.
    """
    with part(0.5):
        column = solve(trial.shaft, trial.kernel, DURATION)
    score = ShaftScore(float(column.rain_fallen[-1]), {})
    if score.rain_fallen <= LEAST_RAIN:
        return score
    levels = LEVELS if thickness is None else max(round(trial.shaft.depth / thickness), 1)
    truths: dict[float, tuple[State, dict[str, float]]] = {}
    for name, scheme in tracked(schemes.items()):
        radius = rain_starts_at(scheme, column)
        if radius not in truths:
            truths[radius] = _truth(split_at(column, radius), density)
        states, wanted = truths[radius]
        run = run_bulk_shaft(scheme, trial.shaft, _TIME, _BULK_STEP, levels, density, {})
        found = run.summary() | _totals(scheme.process_rates(states, density), density)
        score.errors[name] = {key: factor_error(found[key], wanted[key]) for key in wanted}
        score.fallen[name] = found["rain_fallen"]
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
    """The median, 90th percentile and worst of one scheme's errors, in the shafts that rain."""
    raining = [score for score in scores if score.rain_fallen > LEAST_RAIN]
    quantities = raining[0].errors[name] if raining else {}
    samples = {key: [score.errors[name][key] for score in raining] for key in quantities}
    samples["drizzle_fallen"] = [
        score.errors[name]["rain_fallen"] for score in raining if score.rain_fallen < DRIZZLE
    ]
    return {
        key: {name: float(of(sample)) for name, of in PERCENTILES.items()} | {"worst": max(sample)}
        for key, sample in samples.items()
        if sample
    }


def _truth(column: BinShaftRun, density: float) -> tuple[State, dict[str, float]]:
    """The column's states per kg of air of this density, and what a scheme should find."""
    moments = column.nc, column.nr, column.qc, column.qr
    states = State(*(moment * column.density / density for moment in moments))
    return states, column.summary() | _totals(column.process_rates(), column.density)


def _totals(rates: ProcessRates, density: float) -> dict[str, float]:
    return {process: getattr(rates, process).qr.sum() * density for process in _PROCESSES}


def factor_error(one: float, other: float) -> float:
    """The larger divided by the smaller, minus one."""
    low, high = sorted((float(one), float(other)))
    return high / low - 1 if low > 0 else math.inf if high > 0 else 0.0
