"""Ranks the schemes over many shafts.

A "rival" is any scheme but the calibrated one. Each rival is run with every law of fall speed.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._bulk.register import SCHEMES, make_scheme, schemes_taking
from .._bulk.scheme import Scheme
from .._bulk.scheme_core import SPEEDS
from .._runs.reference import reference
from .._runs.shaft import RainShaft
from .._runs.shaft_run import BinShaftRun
from ..kernels import Kernel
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
RIVALS = [name for name in SCHEMES if name not in schemes_taking("calibration")]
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

    `laws` names the variants in which each scheme ran, from its "own" on. A case with no more than
    `least_rain` [kg m-2] does not count.
    """

    scores: list[ShaftScore]
    laws: Mapping[str, tuple[str, ...]] = field(
        default_factory=lambda: laws_by_scheme(_RIVAL_SETTINGS)
    )
    least_rain: float = LEAST_RAIN

    @property
    def raining(self) -> list[ShaftScore]:
        return [score for score in self.scores if score.rain_fallen > self.least_rain]

    @cached_property
    def errors(self) -> dict[str, dict[str, Statistics]]:
        """The statistics of the errors, by scheme and by law."""
        return {
            name: {law: shaft_statistics(self.raining, _run_key(name, law)) for law in laws}
            for name, laws in self.laws.items()
        }

    def best_law(self, name: str, percentile: str = "nine_in_ten") -> str:
        """The law with the least error in the rain fallen, at this percentile.

        A tie goes to the scheme's own law.
        """
        return min(self.laws[name], key=lambda law: self._rain_error(name, law, percentile))

    def best_rival(self, percentile: str = "nine_in_ten") -> str:
        def least_error(name: str) -> float:
            return self._rain_error(name, self.best_law(name, percentile), percentile)

        return min(RIVALS, key=least_error)

    def standings(self, percentile: str) -> dict[str, Standing]:
        """The standings of the calibrated scheme and of the best rival, each with its best law."""
        found = {}
        for side, name, choices in (
            ("calibrated", "calibrated", ["calibrated"]),
            ("best_rival", self.best_rival(percentile), RIVALS),
        ):
            law = self.best_law(name, percentile)
            error = self._rain_error(name, law, percentile)
            found[side] = Standing(name, law, error, self._interval(choices, percentile))
        return found

    def fallen(self, name: str, law: str) -> list[float]:
        """The scheme's rain in each case that rains [kg m-2]."""
        return [score.fallen[_run_key(name, law)] for score in self.raining]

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
                [score.errors[_run_key(name, law)]["rain_fallen"] for score in raining]
                for name in names
                for law in self.laws[name]
            ]
        )
        least = np.min([PERCENTILES[percentile](each[picks]) for each in errors], axis=0)
        low, high = np.quantile(least, [0.025, 0.975], method="nearest").tolist()
        return low, high


def laws_by_scheme(rival_laws: Collection[str]) -> dict[str, tuple[str, ...]]:
    """Each rival runs with all these laws, and any other scheme with its own."""
    return {name: tuple(rival_laws) if name in RIVALS else ("own",) for name in SCHEMES}


def entrants(
    rival_settings: Mapping[str, Mapping[str, str]],
    kernel: Kernel,
    nu: float,
    calibrated: Callable[[Kernel, float], Scheme],
) -> dict[str, Scheme]:
    """Every scheme with each of its laws. `rival_settings` has the settings for each law."""
    return {
        _run_key(name, law): make_scheme(name, kernel=kernel, nu=nu, **rival_settings[law])
        if name in RIVALS
        else calibrated(kernel, nu)
        for name, laws in laws_by_scheme(rival_settings).items()
        for law in laws
    }


def rank_in_shafts(
    count: int,
    nu: tuple[float, float],
    kernel_at: Callable[[float], Kernel],
    seed: int,
    calibrated: Callable[[Kernel, float], Scheme],
    truth: str,
    thickness: float | None = None,
    scheme_nu: float | None = None,
) -> Ranking:
    """Score the schemes in the first `count` random shafts that rain.

    `calibrated(kernel, nu)` makes the calibrated scheme. The schemes run on layers of about
    `thickness` [m] if that is given, and take `scheme_nu`, if given, in place of each shaft's nu.
    """

    def score(trial: ShaftTrial) -> ShaftScore:
        kernel, shape = trial.kernel, trial.shaft.nu if scheme_nu is None else scheme_nu
        schemes = entrants(_RIVAL_SETTINGS, kernel, shape, calibrated)
        return score_shaft(trial, schemes, TRUTHS[truth], shaft_density(kernel), thickness)

    return Ranking(first_raining(count, lambda most: draw_shafts(most, nu, kernel_at, seed), score))


def _run_key(name: str, law: str) -> str:
    return f"{name} {law}"
