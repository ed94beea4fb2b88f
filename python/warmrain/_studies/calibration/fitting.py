"""Fits the networks to the local rates first, and then through whole runs."""

import itertools
from collections.abc import Callable, Iterable
from typing import Any

import jax
import numpy as np

from ..._base.progress import in_threads, part, tracked
from ..._bulk.calibrated import Calibrated
from ..._bulk.scheme import Scheme
from ..._bulk.triple_moment import TripleMoment
from . import cases
from .cases import Case, Results
from .domain import Domain
from .local_rates import FUNCTIONS, LocalRates
from .losses import Goal, Unknowns, gradient_of, local_loss, narrowing_of, run_loss
from .network import Form
from .optimiser import Search
from .training import Training, quietly

_LOCAL_BATCH = 4096  # the spectra in each step of the search
_LOCAL_RATE, _RATE, _SECOND_RATE = 1e-2, 5e-3, 2e-3  # the first learning rate of each search
_CORRECTIONS = (0.2, 0.5, 0.8)  # when the library runs the cases, as shares of the search
# The weight of each function's error against the local rates, beside that of a typical run.
_LOCAL_WEIGHTS = dict.fromkeys(FUNCTIONS, 0.03) | {
    "autoconversion": 0.07,
    "accretion": 0.1,
    "cloud_self_collection": 0.05,
    "rain_kernel": 0.003,
    "rain_speed": 0.1,
    "zr_speed": 0.06,
    "number_evaporation": 0.015,
    "cloud_speed": 0.3,
    "cloud_sorting": 0.01,
    "tail_speed": 0.01,
}
# Four moments cannot show a cloud's age. Left free, the fit would let these stand in for it.
_FOR_FOUR_MOMENTS = {
    "autoconversion": 0.12,
    "accretion": 1.0,
    "cloud_self_collection": 0.5,
    "rain_speed": 0.4,
}
_SURVEY_SHARE = 0.3  # of the local rates' weight; the rest is for those of the runs
_LIGHT_RAIN, _HEAVY_RAIN = (2.0, 150.0), 5000.0  # a range, and a typical amount [g m-2]
_OF_ANY_RAIN, _OF_LIGHT_RAIN, _OF_REFLECTIVITY = 0.7, 2.5, 1.5  # factors on their weights
_STEEPEST = 400.0  # the largest gradient of one case that is usual; a batch's is smaller
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class Fit:
    """The search for a closure, and the best one that it has found so far."""

    def __init__(self, domain: Domain, training: Training, batch: int) -> None:
        self._batch = batch
        self._domain, self._form, self._cases = domain, Form.of(domain), training.cases
        self._random, self._draws = np.random.default_rng(0), itertools.count()
        self._local = _weighted_local_rates(training, domain.triple, self._random)
        logarithms, importance = np.log(self._local.truth + 1e-6), self._local.importance + 1e-20
        typical = dict(zip(FUNCTIONS, np.average(logarithms, 1, importance), strict=True))
        self._unknowns = [*self._form.first_guess(self._random, typical), np.zeros((1, 1), "f")]
        for case in self._cases:
            _emphasise(case, domain.triple)
        # A case is drawn in proportion to its weight, and then counts as much as any other.
        totals = np.array([sum(map(np.sum, case.weight)) for case in self._cases])
        self._chances = np.cumsum(totals * training.importance)
        scales = np.average(totals, weights=training.importance) / totals
        self._goals = [*map(_goal_of, self._cases, scales)]

    def search(self, steps: int, further_steps: int = 0) -> None:
        """Fit the local rates, which is quick, and then take these steps through whole runs."""
        with part(0.02):
            search = Search(self._unknowns, _LOCAL_RATE, steps=max(steps, 1000))
            self._descend(search, self._local_gradient, search.steps)
        self._search_through_runs(_RATE, steps)
        if further_steps:
            self.search_again(further_steps)

    def search_again(self, steps: int) -> None:
        """Go on from the closure found, with shorter steps."""
        self._correct_goals()
        self._search_through_runs(_SECOND_RATE, steps)

    def _search_through_runs(self, rate: float, steps: int) -> None:
        search = Search(self._unknowns, rate, steps)
        ends = [round(share * steps) for share in (0, *_CORRECTIONS, 1)]
        for first, last in itertools.pairwise(ends):
            with part((last - first) / max(steps - first, 1)):
                if 0 < first < last:
                    with part(0.1):
                        self._correct_goals()
                self._descend(search, self._gradient, last - first)

    def scheme(self, comments: Iterable[str] = ()) -> Calibrated | TripleMoment:
        layers = [np.array(layer) for layer in self._form.layers(self._unknowns[:-1])]
        text = self._domain.text(layers, float(narrowing_of(self._unknowns)), comments)
        kind = TripleMoment if self._domain.triple else Calibrated
        return kind(self._domain.kernel, calibration=text)

    def _descend(self, search: Search, gradient: Callable[[], Unknowns], steps: int) -> None:
        for _ in tracked(range(steps)):
            self._unknowns = search.step(gradient())

    def _local_gradient(self) -> Unknowns:
        at = (self._random.integers(2**31) + np.arange(_LOCAL_BATCH)) % self._local.nu.size
        some = LocalRates(*(values[..., at] for values in self._local))
        return gradient_of(local_loss, self._form)(self._unknowns, some)[0]

    def _gradient(self) -> Unknowns:
        """Evenly spaced draws give each batch its share of every kind of case."""
        positions = (np.arange(self._batch) + next(self._draws) * _GOLDEN_RATIO % 1) / self._batch
        chosen = np.searchsorted(self._chances, positions * self._chances[-1])
        in_runs = _trusted(self._run_coarsely([self._goals[i] for i in chosen])[0], self._batch)
        return [np.add(*pair) for pair in zip(in_runs, self._local_gradient(), strict=True)]

    def _run_coarsely(self, goals: list[Goal]) -> tuple[Unknowns, Any]:
        """The gradient and the results. The batch is filled up, for JAX has compiled one size."""
        full = (goals * self._batch)[: self._batch]
        batch = jax.tree.map(lambda *values: np.stack(values, axis=-1, dtype=np.float32), *full)
        return gradient_of(run_loss, self._form)(self._unknowns, batch)

    def _correct_goals(self) -> None:
        """Shift each goal by the coarse model's own error, which the library's run shows."""
        scheme = self.scheme()
        with quietly():
            exact = list(in_threads(lambda case: library_results(scheme, case), self._cases))
        for first in range(0, len(exact), self._batch):
            coarse = self._run_coarsely(self._goals[first : first + self._batch])[1]
            paths, cells = (np.moveaxis(np.array(values), -1, 0) for values in coarse)
            for i in range(first, min(first + self._batch, len(exact))):
                truth, own = self._cases[i].truth, (paths[i - first], cells[i - first])
                goal = (a + b - c for a, b, c in zip(truth, own, exact[i], strict=True))
                self._goals[i] = self._goals[i]._replace(results=Results(*goal))


def library_results(scheme: Scheme, case: Case) -> Results:
    return cases.results_of(case.run(scheme), case.forcing.per_thickness)


def _trusted(gradient: Unknowns, batch: int) -> Unknowns:
    """A huge gradient shows that the coarse model was unstable, so it counts for little."""
    gradient = [np.array(g, np.float64) for g in gradient]
    square = sum((g**2).sum() for g in gradient) * batch / _STEEPEST**2
    return [g / max(square, 1) if np.isfinite(square) else np.zeros_like(g) for g in gradient]


def _emphasise(case: Case, triple: bool) -> None:
    """Light rain is the hardest to get right, so it counts for more. Four moments have no zr."""
    fallen = np.exp(case.truth.paths[-1, cases.FALLEN])
    is_light = fallen / (fallen + _LIGHT_RAIN[0]) * _LIGHT_RAIN[1] / (fallen + _LIGHT_RAIN[1])
    case.weight.paths[:, cases.FALLEN] *= _OF_ANY_RAIN + _OF_LIGHT_RAIN * is_light
    case.weight.cells[:, cases.REFLECTIVITY] *= _OF_REFLECTIVITY * triple


def _goal_of(case: Case, scale: float) -> Goal:
    weight = Results(*(scale * w for w in case.weight))
    return Goal(case.truth, case.forcing.in_full(), weight, case.coupling + 0 * weight.cells)


def _local_rates_of(case: Case) -> LocalRates:
    """Heavy rain's drops are larger than most, so few cases show how they accrete."""
    fallen = np.exp(case.truth.paths[-1, cases.FALLEN])
    importance = case.local_rates.importance.copy()
    importance[FUNCTIONS.index("accretion")] *= 1 + 5 * fallen / (fallen + _HEAVY_RAIN)
    return case.local_rates._replace(importance=importance)


def _weighted_local_rates(
    training: Training, triple: bool, random: np.random.Generator
) -> LocalRates:
    """All of them, shuffled, with each function's mean importance equal to its weight."""
    in_runs = LocalRates.joined(map(_local_rates_of, training.cases))
    count, parts = in_runs.nu.size + training.survey.nu.size, []
    by_name = _LOCAL_WEIGHTS if triple else _LOCAL_WEIGHTS | _FOR_FOUR_MOMENTS
    weights = count * np.array([[by_name[name]] for name in FUNCTIONS])
    for local, share in (in_runs, 1 - _SURVEY_SHARE), (training.survey, _SURVEY_SHARE):
        total = np.maximum(local.importance.sum(axis=1, keepdims=True), 1e-30)
        parts.append(local._replace(importance=share * weights * local.importance / total))
    order = random.permutation(count)
    return LocalRates(
        *(values[..., order].astype(np.float32) for values in LocalRates.joined(parts))
    )
