"""Ranks the schemes over many shafts. Each rival is run with every law of fall speed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._bulk.scheme_core import SPEEDS
from .._runs.reference import reference
from .._runs.shaft import RainShaft
from .._runs.shaft_run import BinShaftRun
from ..kernels import Kernel
from .entrants import OURS, RIVALS, Entrants, run_key
from .kernel_air import shaft_density
from .shaft_score import (
    LEAST_RAIN,
    PERCENTILES,
    ShaftScore,
    ShaftTrial,
    draw_shafts,
    first_raining,
    quick_shaft,
    score_shaft,
    shaft_statistics,
)

TRUTHS: dict[str, Callable[[RainShaft, Kernel, float], BinShaftRun]] = {
    "quick": quick_shaft,
    "reference": reference,
}
_RIVAL_SETTINGS = {law: {"speeds": law} for law in SPEEDS}
FEWEST_FOR_INTERVAL = 30  # raining shafts; fewer hardly sample the tail of the errors
_RESAMPLES = 1000

Statistics = dict[str, dict[str, float]]  # by quantity: the keys of PERCENTILES, and "worst"


@dataclass(frozen=True)
class Standing:
    """A percentile of a scheme's error in the rain fallen, and its 95 % confidence interval."""

    scheme: str
    law: str
    error: float
    interval: tuple[float, float] | None


@dataclass(frozen=True)
class Ranking:
    """The scores of all the shafts, or all the updraughts, that were drawn for one kernel.

    A case with no more than `least_rain` [kg m-2] does not count.
    """

    scores: list[ShaftScore]
    least_rain: float = LEAST_RAIN

    @property
    def raining(self) -> list[ShaftScore]:
        return [score for score in self.scores if score.rain_fallen > self.least_rain]

    @cached_property
    def laws(self) -> dict[str, list[str]]:
        """The laws with which each scheme ran, from its "own" on."""
        laws: dict[str, list[str]] = {}
        for name, law in map(str.split, self.raining[0].errors):
            laws.setdefault(name, []).append(law)
        return laws

    @cached_property
    def errors(self) -> dict[str, dict[str, Statistics]]:
        """The statistics of the errors, by scheme and by law."""
        return {
            name: {law: shaft_statistics(self.raining, run_key(name, law)) for law in laws}
            for name, laws in self.laws.items()
        }

    def best_law(self, name: str, percentile: str = "nine_in_ten") -> str:
        """The law with the least error in the rain fallen, at this percentile.

        A tie goes to the scheme's own law.
        """
        return min(self.laws[name], key=lambda law: self._rain_error(name, law, percentile))

    def best_rival(self, percentile: str = "nine_in_ten") -> str | None:
        """None if no rival ran."""

        def least_error(name: str) -> float:
            return self._rain_error(name, self.best_law(name, percentile), percentile)

        return min((name for name in RIVALS if name in self.laws), key=least_error, default=None)

    def standings(self, percentile: str) -> dict[str, Standing]:
        """The standings of each of our schemes, and of the "best_rival" with its best law."""
        sides = [(name, name, [name]) for name in OURS if name in self.laws]
        if rival := self.best_rival(percentile):
            sides.append(("best_rival", rival, RIVALS))
        found = {}
        for side, name, choices in sides:
            law = self.best_law(name, percentile)
            error = self._rain_error(name, law, percentile)
            found[side] = Standing(name, law, error, self._interval(choices, percentile))
        return found

    def fallen(self, name: str, law: str) -> list[float]:
        """The scheme's rain in each case that rains [kg m-2]."""
        return [score.fallen[run_key(name, law)] for score in self.raining]

    def _rain_error(self, name: str, law: str, percentile: str) -> float:
        return self.errors[name][law]["rain_fallen"][percentile]

    def _interval(self, names: list[str], percentile: str) -> tuple[float, float] | None:
        """A bootstrap confidence interval. Each resample picks its own best scheme and law."""
        raining = self.raining
        if len(raining) < FEWEST_FOR_INTERVAL:
            return None
        picks = np.random.default_rng(0).integers(len(raining), size=(_RESAMPLES, len(raining)))
        errors = np.array(
            [
                [score.errors[run_key(name, law)]["rain_fallen"] for score in raining]
                for name in names
                for law in self.laws[name]
            ]
        )
        least = np.min([PERCENTILES[percentile](each[picks]) for each in errors], axis=0)
        low, high = np.quantile(least, [0.025, 0.975], method="nearest").tolist()
        return low, high


def rank_in_shafts(
    count: int,
    nu: tuple[float, float],
    kernel_at: Callable[[float], Kernel],
    seed: int,
    entrants: Entrants,
    truth: str,
    thickness: float | None = None,
) -> Ranking:
    """Score the schemes in the first `count` random shafts that rain.

    They run on layers of about `thickness` [m] if that is given.
    """

    def score(trial: ShaftTrial) -> ShaftScore:
        schemes = entrants.with_laws(_RIVAL_SETTINGS, trial.kernel, trial.shaft.nu)
        return score_shaft(trial, schemes, TRUTHS[truth], shaft_density(trial.kernel), thickness)

    return Ranking(first_raining(count, lambda most: draw_shafts(most, nu, kernel_at, seed), score))
