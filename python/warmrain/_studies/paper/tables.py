"""The six tables: each number computed, beside the printed one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..._base.state import State
from ..._bulk.regions import SeifertBehengRegion, ValidityRegion
from ..._bulk.seifert_beheng_2001 import SeifertBeheng2001
from ..._bulk.stochastic import Stochastic
from ..._runs.run import Run
from . import printed
from .printed import POLLUTED_CASE, Case, Printed, Result
from .runs import CaseRuns, at_half_conversion, run_stochastic

_BOUND_TOLERANCE = 0.5e-5  # half of the last printed digit
_RADIUS_TOLERANCE = 0.2  # [µm]
_FIRST_RADIUS_TOLERANCE = 0.1  # [µm]
_SEIFERT_BEHENG_TIME, _SEIFERT_BEHENG_RADIUS, _BOTT_TIME = 0.005, 0.01, 0.015  # relative tolerances
_HALF_TIME, _HALF_RADIUS = "t50 [s]", "rain radius at t50 [µm]"


@dataclass(frozen=True)
class Entry:
    """One number of a table.

    If the printed one is wrong, the computed one must match its correction.
    """

    row: str
    quantity: str
    printed: Printed
    computed: float
    tolerance: float

    @property
    def ok(self) -> bool:
        value, _, corrected = self.printed
        expected = value if corrected is None else corrected
        return bool(abs(self.computed - expected) <= self.tolerance)


@dataclass(frozen=True)
class Table:
    number: int
    title: str
    entries: list[Entry]


def compute_tables(runs: Sequence[CaseRuns]) -> list[Table]:
    contents = {
        **{f"Parameter bounds, {r.case.name} cloud": _bounds(r.case) for r in runs},
        **{f"Evolution, {r.case.name} cloud": _evolution(r) for r in runs},
        "Sensitivity to rain self-collection": _by_rain_self_collection(),
        "Sensitivity to the time step": _by_time_step(),
    }
    return [
        Table(number, title, list(entries))
        for number, (title, entries) in enumerate(contents.items(), start=1)
    ]


def _bounds(case: Case) -> Iterator[Entry]:
    triangle = ValidityRegion(case.cloud.radius)
    shared = triangle.intersection(SeifertBehengRegion(case.cloud.radius)).vertices
    lowest, highest = shared.min(axis=0), shared.max(axis=0)
    computed = {("mu_4nc", "value"): _matching_mu_4nc()}
    for column, name in enumerate(("mu_1n", "mu_1m")):
        computed |= {(name, "lowest"): lowest[column], (name, "highest"): highest[column]}
    tip, upper, lower = triangle.vertices
    for edge, corner, end, mu_1m in (
        ("lower edge", lower, "lowest", lowest[1]),
        ("upper edge", upper, "highest", highest[1]),
    ):
        slope = (tip[1] - corner[1]) / (tip[0] - corner[0])
        intercept = tip[1] - slope * tip[0]
        computed[edge, "slope"], computed[edge, "intercept"] = slope, intercept
        computed[edge, f"mu_1n at {end} mu_1m"] = (mu_1m - intercept) / slope
    for key, number in printed.BOUNDS[case.name].items():
        yield Entry(*key, number, float(computed[key]), _BOUND_TOLERANCE)


def _matching_mu_4nc() -> float:
    """The mu_4nc at which the two schemes' rain self-collection is the same."""
    rain = State(nc=0.0, nr=1e4, qc=0.0, qr=1e-4)
    ratio = SeifertBeheng2001().tendencies(rain).nr / Stochastic(mu_4nc=0.0).tendencies(rain).nr
    return 0.75 * (1 - float(ratio))


def _evolution(runs: CaseRuns) -> Iterator[Entry]:
    case = runs.case
    for pair, result in case.stochastic.items():
        yield from _row(str(pair), result, runs.stochastic[pair], 0.5, _RADIUS_TOLERANCE)
    seconds, radius, _ = case.seifert_beheng
    tolerances = _SEIFERT_BEHENG_TIME * seconds, _SEIFERT_BEHENG_RADIUS * (radius or 0)
    yield from _row("Seifert-Beheng 2001", case.seifert_beheng, runs.seifert_beheng, *tolerances)
    yield from _row("Bott, 70 bins", case.bott, runs.bott, _BOTT_TIME * case.bott.seconds, 0)


def _by_rain_self_collection() -> Iterator[Entry]:
    for mu_4nc, result in printed.BY_MU_4NC.items():
        run = run_stochastic(POLLUTED_CASE, *printed.SENSITIVITY_PAIR, mu_4nc)
        yield from _row(f"mu_4nc = {mu_4nc:.2f}", result, run, 0.5, _RADIUS_TOLERANCE)


def _by_time_step() -> Iterator[Entry]:
    for dt, (printed_time, printed_radius) in printed.BY_TIME_STEP.items():
        run = run_stochastic(POLLUTED_CASE, *printed.SENSITIVITY_PAIR, dt=dt)
        seconds, radius = at_half_conversion(run)
        yield Entry(f"dt = {dt:g} s", _HALF_TIME, Printed(printed_time), float(seconds), dt / 2)
        yield Entry(
            f"dt = {dt:g} s", _HALF_RADIUS, printed_radius, float(radius), _RADIUS_TOLERANCE
        )


def _row(
    name: str, result: Result, run: Run, time_tolerance: float, radius_tolerance: float
) -> Iterator[Entry]:
    seconds, radius = at_half_conversion(run)
    columns = (
        (_HALF_TIME, seconds, time_tolerance),
        (_HALF_RADIUS, radius, radius_tolerance),
        ("rain radius at 1 s [µm]", run.rain_radius[1] * 1e6, _FIRST_RADIUS_TOLERANCE),
    )
    for value, (quantity, computed, tolerance) in zip(result, columns, strict=True):
        if value is not None:
            yield Entry(name, quantity, Printed(value), float(computed), tolerance)
