"""The paper's simulations, with the settings that its tables follow from."""

import warnings
from dataclasses import dataclass
from typing import Any

from ..._base.errors import WarmrainWarning
from ..._bin.bott import Bott
from ..._bulk.seifert_beheng_2001 import SeifertBeheng2001
from ..._bulk.stochastic import Stochastic
from ..._runs.run import Run
from ..._runs.simulate import simulate
from .printed import Case, Pair

_NO_LIMIT = 1.0  # the paper lets its raindrops grow without bound [m]


@dataclass(frozen=True)
class CaseRuns:
    case: Case
    stochastic: dict[Pair, Run]
    seifert_beheng: Run
    bott: Run


def run_case(case: Case) -> CaseRuns:
    with warnings.catch_warnings():
        # The paper's grid fills its top bin late in the run; the rain's total is not affected.
        warnings.filterwarnings("ignore", "water piles up", WarmrainWarning)
        bott = simulate(Bott(), case.cloud, case.duration)
    return CaseRuns(
        case,
        {pair: run_stochastic(case, *pair) for pair in case.stochastic},
        simulate(SeifertBeheng2001(max_rain_radius=_NO_LIMIT), case.cloud, case.duration),
        bott,
    )


def run_stochastic(
    case: Case, mu_1n: Any, mu_1m: Any, mu_4nc: float = 0.25, dt: float = 1.0
) -> Run:
    scheme = Stochastic(mu_1n, mu_1m, mu_4nc, size_ratio=False, max_rain_radius=_NO_LIMIT)
    with warnings.catch_warnings():
        # The paper's sixth table is there to show what a long step does.
        warnings.filterwarnings("ignore", "dt = .* is too long", WarmrainWarning)
        return simulate(scheme, case.cloud, case.duration, dt)


def at_half_conversion(run: Run) -> tuple[Any, Any]:
    """The time [s] and the mean rain radius [µm] at the first step with more rain than cloud."""
    radius = run.at_conversion(0.5, interpolate=False).rain_radius
    return run.conversion_time(0.5, interpolate=False), radius * 1e6
