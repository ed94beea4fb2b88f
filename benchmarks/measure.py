"""Interleaved timing, checks of the answers, and the result of a row."""

import math
import statistics
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

Work = Callable[[], object]


class WrongAnswerError(Exception):
    """A contestant did not compute what it should, so its time means nothing."""


class UnavailableError(Exception):
    """The row cannot be measured on this machine."""


@dataclass(frozen=True)
class Effort:
    rounds: int
    sample_seconds: float  # short calls are repeated for this long in each round
    row_seconds: float  # long calls get fewer rounds, to fit in about this
    many_cells: int
    quick: bool
    les_file: Path | None = None  # in place of the drawn LES cells
    columns_file: Path | None = None  # and of the drawn LES columns


FULL = Effort(rounds=15, sample_seconds=0.05, row_seconds=15, many_cells=10_000_000, quick=False)
QUICK = Effort(rounds=3, sample_seconds=0.005, row_seconds=1, many_cells=1_000_000, quick=True)


@dataclass(frozen=True)
class Target:
    sense: Literal["at least", "at most"]
    value: float
    unit: str = "×"

    def is_met_by(self, figure: float) -> bool:
        return figure >= self.value if self.sense == "at least" else figure <= self.value


@dataclass(frozen=True)
class Result:
    """One line of the table. `samples` holds its figure from each round."""

    work: str
    figure: str
    samples: list[float]
    target: Target
    ours: float | None = None  # seconds for each `per`
    baseline: float | None = None
    per: str = "cell"
    note: str = ""

    @property
    def median(self) -> float:
        return statistics.median(self.samples)

    @property
    def quartiles(self) -> list[float]:
        return [float(q) for q in np.percentile(self.samples, [25, 75])]

    @property
    def met(self) -> bool:
        return self.target.is_met_by(self.median)


def seconds(work: Work, calls: int = 1) -> float:
    start = time.perf_counter()
    for _ in range(calls):
        work()
    return (time.perf_counter() - start) / calls


def interleave(effort: Effort, *works: Work) -> list[list[float]]:
    """Seconds a call, for each work in each round. The order reverses from round to round."""
    warm_up = [seconds(work) for work in works]
    calls = [math.ceil(effort.sample_seconds / taken) for taken in warm_up]
    rounds = min(max(round(effort.row_seconds / sum(warm_up)), 2), effort.rounds)
    times: list[list[float]] = [[] for _ in works]
    for turn in range(rounds):
        for i in range(len(works))[:: -1 if turn % 2 else 1]:
            times[i].append(seconds(works[i], calls[i]))
    return times


def compare(
    work: str,
    against: str,
    times: list[list[float]],
    target: Target,
    counts: tuple[int, int],
    **details: Any,
) -> Result:
    """Our times against the baseline's, each divided by its count of cells, steps or runs.

    The figure is our speed-up if the target is a floor, and our relative cost if it is a ceiling.
    """
    ours, theirs = (np.array(t) / count for t, count in zip(times, counts, strict=True))
    faster = target.sense == "at least"
    figure = f"speed over {against}" if faster else f"cost over {against}"
    ratios = theirs / ours if faster else ours / theirs
    medians = float(np.median(ours)), float(np.median(theirs))
    return Result(work, figure, ratios.tolist(), target, *medians, **details)


def require(condition: object, what: str) -> None:
    if not condition:
        raise WrongAnswerError(what)


def require_close(
    what: str, actual: Iterable[ArrayLike], expected: Iterable[ArrayLike], tolerance: float
) -> None:
    """Compare array by array. An error is relative to the value plus the array's median size."""
    for ours, theirs in zip(actual, expected, strict=True):
        size = np.abs(theirs)
        error = np.max(np.abs(np.subtract(ours, theirs)) / (size + np.median(size) + 1e-300))
        require(error <= tolerance, f"{what} differ by {error:.2g}; at most {tolerance:g} may")
