"""Scores and ranks the bulk schemes against the bin column over random updraughts.

Each rival is run with every pair of a law of fall speed and a law of evaporation.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from .._base.progress import part
from .._bulk.scheme import Scheme
from .._bulk.scheme_core import EVAPORATION_LAWS, SPEEDS
from .._runs.reference import reference
from .._runs.shaft_run import BinShaftRun, ShaftRun
from .._runs.updraught import TOP, Updraught
from .._runs.updraught_drivers import run_bulk_updraught, updraught_steps
from .._runs.updraught_reference import quick_updraught
from ..kernels import Kernel
from .entrants import Entrants
from .shaft_ranking import Ranking
from .shaft_score import DRIZZLE, INTERVAL, ShaftScore, first_raining, score_against

DURATION = 3600.0  # [s]
LEAST_RAIN = 0.02  # an updraught with less at the ground is left out [kg m-2]
_NU_RANGE = 0.0, 3.0
RISING_LEVELS = 326  # of the schemes: layers of 10 m
_TIME = np.arange(0, DURATION + 1, INTERVAL)
_RIVAL_SETTINGS: dict[str, dict[str, str]] = {"own": {}} | {
    f"{speeds}+{law}": {"speeds": speeds, "evaporation_law": law}
    for speeds in SPEEDS
    for law in EVAPORATION_LAWS
    if "own" not in (speeds, law)
}


@dataclass(frozen=True)
class UpdraughtTrial:
    updraught: Updraught
    kernel: Kernel


def nu_range_within(lowest: float, highest: float) -> tuple[float, float]:
    """The range of the new droplets' shape, as far as a calibration or the user allows it."""
    low, high = (min(max(nu, lowest), highest) for nu in _NU_RANGE)
    return low, high


def draw_updraughts(
    count: int,
    nu: tuple[float, float],
    kernel_at: Callable[[float], Kernel],
    seed: int,
    fixed_levels: bool = False,
    broadening: float | None = None,
) -> list[UpdraughtTrial]:
    """Draw random updraughts.

    They lift the air by 250-1100 m in 400-1200 s, and have 25-400 nuclei per cm3, evenly in the
    logarithm. A quarter keep their droplets' shape, and the others have a broadening of 0.5 to 1,
    unless one `broadening` is given for all. `kernel_at` gives each its kernel, from a random
    number in [0, 1].
    """
    trials = []
    for u in np.random.default_rng(seed).random((count, 6)).tolist():
        lift, period = 250 + 850 * u[0], 400 + 800 * u[1]
        drawn = float(np.interp(u[4], (0, 0.75), (0.5, 1)))
        updraught = Updraught(
            speed=math.pi * lift / (2 * period),
            period=period,
            number=25e6 * 16 ** u[2],
            nu=float(np.interp(u[3], (0, 1), nu)),
            broadening=drawn if broadening is None else broadening,
            fixed_levels=fixed_levels,
        )
        trials.append(UpdraughtTrial(updraught, kernel_at(u[5])))
    return trials


def draw_levels(count: int, thinnest: float, thickest: float, seed: int) -> list[int]:
    """Each updraught's number of fixed levels, whose thickness [m] is even in the logarithm."""
    shares = np.random.default_rng([seed, 1]).random(count).tolist()
    return [round(float(TOP) / (thinnest * (thickest / thinnest) ** share)) for share in shares]


def _quick_truth(case: Updraught, kernel: Kernel, fixed_levels: int | None) -> BinShaftRun:
    """The bins on the schemes' layers, or for drizzle on rising layers that are half as thick.

    In clean air, the schemes' layers would leave the bins' drizzle up to 5 % short.
    """
    column = quick_updraught(case, kernel, DURATION, fixed_levels or RISING_LEVELS)
    if fixed_levels is None and 0.9 * LEAST_RAIN < column.rain_fallen[-1] < DRIZZLE:
        return quick_updraught(case, kernel, DURATION, 2 * RISING_LEVELS)
    return column


def score_updraught(
    trial: UpdraughtTrial, schemes: Mapping[str, Scheme], truth: str, fixed_levels: int | None
) -> ShaftScore:
    """Score the schemes in one updraught, as `score_against` does."""
    case, kernel, levels = trial.updraught, trial.kernel, fixed_levels or RISING_LEVELS
    with part(0.5):
        column = (
            reference(case, kernel, DURATION, levels=fixed_levels)
            if truth == "reference"
            else _quick_truth(case, kernel, fixed_levels)
        )

    def run(scheme: Scheme) -> ShaftRun:
        steps = updraught_steps(scheme, case, levels)
        return run_bulk_updraught(scheme, case, _TIME, steps, levels, {})

    return score_against(column, schemes, run, LEAST_RAIN)


def rank_in_updraughts(
    count: int,
    nu: tuple[float, float],
    kernel_at: Callable[[float], Kernel],
    seed: int,
    entrants: Entrants,
    truth: str,
    layers: tuple[float, float] | None = None,
    broadening: float | None = None,
) -> Ranking:
    """As `rank_in_shafts`.

    Given `layers`, the least and the greatest thickness [m], schemes and bins run on fixed levels.
    """

    def draw(most: int) -> list[tuple[UpdraughtTrial, int | None]]:
        trials = draw_updraughts(most, nu, kernel_at, seed, layers is not None, broadening)
        if layers is None:
            return [(trial, None) for trial in trials]
        return list(zip(trials, draw_levels(most, *layers, seed), strict=True))

    def score(drawn: tuple[UpdraughtTrial, int | None]) -> ShaftScore:
        trial, fixed_levels = drawn
        schemes = entrants.with_laws(_RIVAL_SETTINGS, trial.kernel, trial.updraught.nu)
        return score_updraught(trial, schemes, truth, fixed_levels)

    return Ranking(first_raining(count, draw, score, LEAST_RAIN, "updraughts"), LEAST_RAIN)
