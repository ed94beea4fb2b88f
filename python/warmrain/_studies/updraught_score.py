"""Scores and ranks the bulk schemes against the bin column over random updraughts.

Each rival is run with every pair of a law of fall speed and a law of evaporation.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from .._base.progress import part, tracked
from .._bulk.scheme import Scheme
from .._bulk.scheme_core import EVAPORATION_LAWS, SPEEDS
from .._runs.reference import reference
from .._runs.updraught import Updraught
from .._runs.updraught_drivers import run_bulk_updraught, updraught_steps
from .._runs.updraught_reference import quick_updraught
from ..kernels import Kernel
from .rain_split import rain_starts_at, split_at
from .shaft_ranking import Ranking, entrants, laws_by_scheme
from .shaft_score import ShaftScore, factor_error, first_raining

DURATION = 3600.0  # [s]
LEAST_RAIN = 0.02  # an updraught with less at the ground is left out [kg m-2]
_NU_RANGE = 0.0, 3.0
RISING_LEVELS = 326  # of the schemes: layers of 10 m
_TIME = np.array([0, DURATION])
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
) -> list[UpdraughtTrial]:
    """Draw random updraughts.

    They lift the air by 250-1100 m in 400-1200 s, and have 25-400 nuclei per cm3, evenly in the
    logarithm. A quarter keep their droplets' shape, and the others have a broadening of 0.5 to 1.
    `kernel_at` gives each its kernel, from a random number in [0, 1].
    """
    trials = []
    for u in np.random.default_rng(seed).random((count, 6)).tolist():
        lift, period = 250 + 850 * u[0], 400 + 800 * u[1]
        updraught = Updraught(
            speed=math.pi * lift / (2 * period),
            period=period,
            number=25e6 * 16 ** u[2],
            nu=float(np.interp(u[3], (0, 1), nu)),
            broadening=float(np.interp(u[4], (0, 0.75), (0.5, 1))),
            fixed_levels=fixed_levels,
        )
        trials.append(UpdraughtTrial(updraught, kernel_at(u[5])))
    return trials


def score_updraught(
    trial: UpdraughtTrial, schemes: Mapping[str, Scheme], truth: str, fixed_levels: int | None
) -> ShaftScore:
    """Compare the figures of `summary`. No scheme runs in an updraught that does not rain."""
    case, kernel = trial.updraught, trial.kernel
    with part(0.5):
        column = (
            reference(case, kernel, DURATION, levels=fixed_levels)
            if truth == "reference"
            else quick_updraught(case, kernel, DURATION, fixed_levels)
        )
    score = ShaftScore(float(column.rain_fallen[-1]), {})
    if score.rain_fallen <= LEAST_RAIN:
        return score
    levels = fixed_levels or RISING_LEVELS
    starts = {name: rain_starts_at(scheme, column) for name, scheme in schemes.items()}
    truths = {radius: split_at(column, radius).summary() for radius in {*starts.values()}}
    for name, scheme in tracked(schemes.items()):
        steps, wanted = updraught_steps(scheme, case, levels), truths[starts[name]]
        found = run_bulk_updraught(scheme, case, _TIME, steps, levels, {}).summary()
        score.errors[name] = {key: factor_error(found[key], wanted[key]) for key in wanted}
        score.fallen[name] = found["rain_fallen"]
    return score


def rank_in_updraughts(
    count: int,
    nu: tuple[float, float],
    kernel_at: Callable[[float], Kernel],
    seed: int,
    calibrated: Callable[[Kernel, float], Scheme],
    truth: str,
    fixed_levels: int | None = None,
    scheme_nu: float | None = None,
) -> Ranking:
    """As `rank_in_shafts`. Given a number of `fixed_levels`, the bins run on those too."""

    def draw(most: int) -> list[UpdraughtTrial]:
        return draw_updraughts(most, nu, kernel_at, seed, fixed_levels is not None)

    def score(trial: UpdraughtTrial) -> ShaftScore:
        kernel, shape = trial.kernel, trial.updraught.nu if scheme_nu is None else scheme_nu
        schemes = entrants(_RIVAL_SETTINGS, kernel, shape, calibrated)
        return score_updraught(trial, schemes, truth, fixed_levels)

    scores = first_raining(count, draw, score, LEAST_RAIN, "updraughts")
    return Ranking(scores, laws_by_scheme(_RIVAL_SETTINGS), LEAST_RAIN)
