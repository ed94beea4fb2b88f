"""The bin solver in a rain shaft, converged in bins, time and levels."""

from .._base.progress import part
from ..kernels import Kernel
from .column_refinement import output_times, refine
from .shaft import RainShaft
from .shaft_drivers import run_bin_shaft, shaft_solver
from .shaft_run import BinShaftRun, ReferenceShaftRun, ShaftError

_RESOLUTIONS = (4, 6, 8, 12)  # bins per doubling; each is compared with half as many
_LEVELS = (24, 48, 96, 192, 384)
_STEP = 120.0  # the time step is this divided by the bins per doubling [s]
_TRACE = 1e-4  # a relative error is taken against at least this much water [kg m-2]


def converged_shaft(
    shaft: RainShaft, kernel: Kernel, duration: float, tolerance: float, density: float
) -> ReferenceShaftRun:
    """Refines the grid until the estimated error meets the tolerance, or warns that it does not."""
    time = output_times("a shaft", duration)
    longest_step = min(_STEP, 2 * time[1], shaft.renewal_time)

    def solve(grid: int, resolution: int) -> BinShaftRun:
        solver, dt = shaft_solver(kernel, shaft, resolution), longest_step / resolution
        with part(min(_LEVELS[grid] * resolution**2 / 8000, 0.7)):
            return run_bin_shaft(solver, shaft, time, dt, _LEVELS[grid], density)

    run, error = refine("shaft", solve, _RESOLUTIONS, len(_LEVELS), tolerance, _TRACE)
    return ReferenceShaftRun(**vars(run), error=ShaftError(**error))
