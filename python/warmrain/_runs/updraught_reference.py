"""The bin solver in an updraught: converged, or quickly on one grid."""

from dataclasses import replace

from .._base.configured import describe
from .._base.progress import part
from ..kernels import Kernel
from .column_refinement import output_times, refine
from .updraught import Updraught
from .updraught_drivers import (
    Steps,
    default_levels,
    run_bin_updraught,
    updraught_solver,
    updraught_steps,
)
from .updraught_run import BinUpdraughtRun, ReferenceUpdraughtRun, UpdraughtError

_RESOLUTIONS = (4, 6, 8)  # bins per doubling
# For each grid, the number of rising layers, and the step as a share of the usual one.
_RISING_GRIDS = ((163, 1.0), (326, 1.0), (652, 0.75), (1304, 0.5))
_STEP_SHARES_ON_FIXED_LEVELS = (4.0, 2.0, 1.0, 0.5, 0.25)
_QUICK_RESOLUTION = 4
_TRACE = 0.1  # a relative error is taken against at least this much water [kg m-2]


def converged_updraught(
    updraught: Updraught, kernel: Kernel, duration: float, tolerance: float, levels: int
) -> ReferenceUpdraughtRun:
    """Refine the bins, the step and any rising layers. `levels` counts the fixed levels."""
    time = output_times("an updraught", duration)
    fixed_grids = tuple((levels, share) for share in _STEP_SHARES_ON_FIXED_LEVELS)
    grids = fixed_grids if updraught.fixed_levels else _RISING_GRIDS

    def solve(grid: int, resolution: int) -> BinUpdraughtRun:
        solver, (layers, share) = updraught_solver(kernel, resolution), grids[grid]
        steps = Steps(*(share * dt for dt in updraught_steps(solver, updraught, layers, time[1])))
        with part(min(2.5**grid * resolution**2 / 400, 0.7)):
            return run_bin_updraught(solver, updraught, time, steps, layers)

    run, error = refine("updraught", solve, _RESOLUTIONS, len(grids), tolerance, _TRACE)
    return ReferenceUpdraughtRun(**vars(run), error=UpdraughtError(**error))


def quick_updraught(
    updraught: Updraught, kernel: Kernel, duration: float = 3600.0, levels: int | None = None
) -> BinUpdraughtRun:
    """A bin run on one grid, good to about 3 %, with an output each minute.

    The levels are those of `simulate` unless given.
    """
    levels = levels or default_levels(updraught)
    solver = updraught_solver(kernel, _QUICK_RESOLUTION)
    time, steps = output_times("an updraught", duration), updraught_steps(solver, updraught, levels)
    run = run_bin_updraught(solver, updraught, time, steps, levels)
    settings = {"scheme": solver, "cloud": updraught, "duration": duration, "levels": levels}
    return replace(run, settings=describe(settings))
