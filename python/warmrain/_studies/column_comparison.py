"""Runs bulk schemes beside the converged bin column, in one rain shaft or one updraught."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from .._base.progress import part, tracked
from .._bulk.scheme import Scheme
from .._runs.reference import reference
from .._runs.shaft import RainShaft
from .._runs.shaft_drivers import LEVELS, run_bulk_shaft
from .._runs.shaft_run import BinShaftRun, ReferenceShaftRun, ShaftRun
from .._runs.updraught import Updraught
from .._runs.updraught_drivers import default_levels, run_bulk_updraught, updraught_steps
from .._runs.updraught_run import ReferenceUpdraughtRun
from ..kernels import Kernel
from .kernel_air import shaft_density
from .rain_split import rain_starts_at, split_at

_BULK_STEP = 5.0  # in a shaft [s]


@dataclass(frozen=True)
class ColumnComparison:
    """The runs in one column.

    For each scheme, `truths` has the bin column split into cloud and rain where that scheme's rain
    starts.
    """

    case: RainShaft | Updraught
    reference: ReferenceShaftRun | ReferenceUpdraughtRun
    schemes: Mapping[str, Scheme]
    runs: dict[str, ShaftRun]
    truths: dict[str, BinShaftRun]


def compare_in_shaft(
    shaft: RainShaft,
    kernel: Kernel,
    schemes: Mapping[str, Scheme],
    duration: float,
    tolerance: float,
) -> ColumnComparison:
    """Run the bin column and each scheme, all in the kernel's air and with the same outputs."""
    density = shaft_density(kernel)
    with part(0.9):
        column = reference(shaft, kernel, duration, tolerance=tolerance, density=density)
    air = {"air": getattr(kernel, "air", None)}

    def run(scheme: Scheme) -> ShaftRun:
        return run_bulk_shaft(scheme, shaft, column.time, _BULK_STEP, LEVELS, density, air)

    return _beside(column, shaft, schemes, run)


def compare_in_updraught(
    updraught: Updraught,
    kernel: Kernel,
    schemes: Mapping[str, Scheme],
    duration: float,
    tolerance: float,
    fixed_levels: int | None = None,
) -> ColumnComparison:
    """The same in an updraught. If its levels are fixed, all run on the same ones."""
    with part(0.95):
        column = reference(updraught, kernel, duration, tolerance=tolerance, levels=fixed_levels)
    levels = fixed_levels or default_levels(updraught)

    def run(scheme: Scheme) -> ShaftRun:
        steps = updraught_steps(scheme, updraught, levels)
        return run_bulk_updraught(scheme, updraught, column.time, steps, levels, {})

    return _beside(column, updraught, schemes, run)


def _beside(
    column: ReferenceShaftRun | ReferenceUpdraughtRun,
    case: RainShaft | Updraught,
    schemes: Mapping[str, Scheme],
    run: Callable[[Scheme], ShaftRun],
) -> ColumnComparison:
    runs = {name: run(scheme) for name, scheme in tracked(schemes.items())}
    truths = {name: split_at(column, rain_starts_at(s, column)) for name, s in schemes.items()}
    return ColumnComparison(case, column, schemes, runs, truths)
