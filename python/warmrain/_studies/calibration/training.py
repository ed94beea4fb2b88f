"""The set of cases for one calibration."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._base.errors import WarmrainWarning
from ..._base.progress import in_threads, part
from .boxes import draw_boxes
from .cases import Case
from .domain import Domain
from .local_rates import LocalRates
from .shafts import draw_shaft
from .spectra import survey
from .updraughts import draw_slab, draw_updraught

_SEED = 12


class _Kind(NamedTuple):
    """A kind of case, how many of it make a round of draws, and how much each of them matters.

    Four moments are told the droplets' shape, so they are fitted only where there is one to tell.
    """

    draw: Callable[[Domain, np.random.Generator], list[Case]]
    per_round: int
    for_four: float
    for_six: float


_RISING, _FIXED = (partial(draw_updraught, fixed_levels=fixed) for fixed in (False, True))
KINDS = {
    "gamma boxes": _Kind(partial(draw_boxes, gamma=True), 1, 19.0, 9.0),
    "other boxes": _Kind(partial(draw_boxes, gamma=False), 2, 0.0, 2.5),
    "shafts": _Kind(partial(draw_shaft, plain=True), 20, 1.0, 1.3),
    "other shafts": _Kind(partial(draw_shaft, plain=False), 6, 0.5, 0.7),
    "updraughts": _Kind(partial(_RISING, broadens=True), 8, 0.8, 0.7),
    "narrowing": _Kind(partial(_RISING, broadens=False), 8, 0.0, 1.2),
    "fixed levels": _Kind(partial(_FIXED, broadens=True), 4, 0.05, 1.0),
    "fixed narrowing": _Kind(partial(_FIXED, broadens=False), 9, 0.0, 1.0),
    "slabs": _Kind(draw_slab, 4, 0.7, 0.7),
    "polluted": _Kind(partial(_RISING, broadens=False, polluted=True), 2, 0.0, 1.2),
    "fixed polluted": _Kind(partial(_FIXED, broadens=False, polluted=True), 7, 0.0, 1.3),
}


@dataclass(frozen=True)
class Effort:
    """The size of a fit.

    It draws `rounds` rounds of cases, and takes `steps` steps of the search, each with a `batch` of
    cases. A second search may take `further_steps`. The skill is then measured on `checks` new
    clouds and as many shafts.
    """

    rounds: float
    steps: int
    batch: int = 32
    checks: int = 16
    further_steps: int = 0


class Training(NamedTuple):
    """The cases, the importance of each, and the local rates of spectra that no run has."""

    cases: list[Case]
    importance: list[float]
    survey: LocalRates


def effort_for(domain: Domain) -> Effort:
    if domain.triple:
        return Effort(rounds=20, steps=2000)
    return Effort(rounds=20, steps=2000) if domain.nu[1] > domain.nu[0] else Effort(6, 700)


def solve_cases(domain: Domain, rounds: float) -> Training:
    """Draw the training cases, and run the bin solver in them."""
    importance = {name: k.for_six if domain.triple else k.for_four for name, k in KINDS.items()}
    draws = [
        (name, index)
        for name, kind in KINDS.items()
        for index in range(math.ceil(rounds * kind.per_round) if importance[name] else 0)
    ]

    def survey_part(index: int) -> LocalRates:
        return survey(
            domain, domain.triple and index % 4 > 0, np.random.default_rng([_SEED, index])
        )

    with part(0.95), quietly():
        solved = list(in_threads(lambda draw: solve_case(domain, *draw), draws))
    pairs = [
        (case, importance[name])
        for (name, _), each in zip(draws, solved, strict=True)
        for case in each
    ]
    surveyed = LocalRates.joined(in_threads(survey_part, range(math.ceil(8 * rounds))))
    return Training([case for case, _ in pairs], [weight for _, weight in pairs], surveyed)


def quietly() -> AbstractContextManager[Any]:
    """The cleanest updraughts run out of droplets and warn, but they serve the fit all the same."""
    return warnings.catch_warnings(action="ignore", category=WarmrainWarning)


def solve_case(domain: Domain, kind: str, index: int) -> list[Case]:
    return KINDS[kind].draw(domain, np.random.default_rng([_SEED, list(KINDS).index(kind), index]))
