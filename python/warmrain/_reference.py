"""Converged solutions of the collection equation."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ._bott import BinRun, Bott, bin_run_fields
from ._checks import Array, number
from ._clouds import Mixture, Population
from ._configured import describe
from ._drops import drop_mass
from ._errors import warn
from ._run import CONVERSION_TIMES
from .kernels import Kernel, _kernel_or_default

# Bins per doubling, and the most doublings of mass at each. Drops that no air could hold grow
# without bound under a sum kernel; even the narrowest of these grids reaches some 3 cm.
_WIDEST_GRID = {4: 100, 8: 100, 16: 60, 32: 48}
_SCOUT_OUTPUTS = 100
_MAX_OUTPUTS = 5000
_NEGLIGIBLE = 1e-9  # share of the water that may lie beyond the grid


@dataclass(frozen=True, eq=False)
class ErrorEstimate:
    """How far a reference run may be from the true solution.

    Each entry is the change from a run with twice the bin width and time step. The method is of
    second order at least, so that is about three times the true error or more. `t10`, `t50` and
    `t90` are in seconds and the moments in their own units, at each time. `spectrum` is the L1
    error at each time as a share of the water. `relative` is the largest relative error in the
    run's `summary`. Drops that outgrow even the widest grid count towards `nr` and `spectrum`.
    """

    t10: float
    t50: float
    t90: float
    nc: Array
    nr: Array
    qc: Array
    qr: Array
    spectrum: Array
    relative: float


@dataclass(frozen=True, eq=False, repr=False)
class ReferenceRun(BinRun):
    """A converged bin run, with its `error` estimate."""

    error: ErrorEstimate


def reference(
    cloud: Population,
    kernel: Kernel | None = None,
    duration: float = 2700.0,
    *,
    tolerance: float = 0.01,
    density: float = 1.0,
) -> ReferenceRun:
    """Solve the collection equation to within a relative `tolerance`.

    The grid is as wide as the run needs, and the grid and the time step are refined together until
    `error.relative` meets the tolerance and the conversion times meet half of it. A warning says
    if 32 bins a doubling are not enough.
    """
    if not isinstance(cloud, Population):
        raise ValueError(f"cloud is {cloud!r:.60}; it must be one Cloud or other spectrum")
    kernel = _kernel_or_default(kernel)
    duration = number("duration", duration, 1e-6, 1e7)
    tolerance = number("tolerance", tolerance, 1e-6, 1)
    density = number("density", density, 1e-6, 100)
    settings = {"scheme": "reference", "kernel": kernel, "cloud": cloud, "duration": duration}
    settings |= {"tolerance": tolerance, "density": density}

    def solve(resolution: int, doublings: int, outputs: int) -> BinRun:
        solver = cubic_solver(kernel, cloud, resolution, doublings)
        water = solver._history(solver._start([cloud]), duration / outputs, 1, outputs)[:, 0]
        time = np.linspace(0, duration, outputs + 1)
        return BinRun(**bin_run_fields(solver, time, water, density))

    scout = solve(2, max(_WIDEST_GRID.values()), _SCOUT_OUTPUTS)
    doublings, outputs = _doublings_needed(scout), _outputs_needed(scout)
    runs = (solve(s, min(doublings, widest), outputs) for s, widest in _WIDEST_GRID.items())
    for coarse, fine in pairwise(runs):
        error = _estimate_error(coarse, fine)
        late = (getattr(error, t) / max(fine.summary()[t], 1e-300) for t in CONVERSION_TIMES)
        if error.relative <= tolerance and not any(share > tolerance / 2 for share in late):
            break
    else:
        warn(f"the reference run's error may be {error.relative:.2g}, above {tolerance:g}")
    return ReferenceRun(**vars(fine) | {"settings": describe(settings)}, error=error)


def cubic_solver(kernel: Kernel, cloud: Population, resolution: int, doublings: int) -> Bott:
    """A solver whose bin edges include the threshold and those of all coarser such solvers."""
    modes = cloud.modes if isinstance(cloud, Mixture) else [cloud]
    smallest = min(min(mode.radius for mode in modes), kernel._threshold_radius)
    below = math.ceil(3 * math.log2(kernel._threshold_radius / smallest)) + 9
    first_mass_ratio = 2.0 ** (0.5 / resolution - below)
    return Bott(
        kernel,
        "cubic",
        resolution,
        bins=resolution * doublings,
        first_radius=kernel._threshold_radius * first_mass_ratio ** (1 / 3),
    )


def _doublings_needed(scout: BinRun) -> int:
    reached = scout.water.max(axis=0) > _NEGLIGIBLE * scout.water[0].sum()
    reached |= scout.mass < 8 * drop_mass(scout.solver.kernel._threshold_radius)
    return int(np.flatnonzero(reached)[-1]) // 2 + 4


def _outputs_needed(scout: BinRun) -> int:
    """Enough outputs that interpolating between them adds no error that matters."""
    change = np.abs(np.diff(np.nan_to_num(scout.rain_fraction))).max()
    wanted = change * _SCOUT_OUTPUTS / (0.01 if change < 0.3 else 0.002)
    return min(60 * math.ceil(max(wanted, 120) / 60), _MAX_OUTPUTS)


def _estimate_error(coarse: BinRun, fine: BinRun) -> ErrorEstimate:
    def widest(difference: Array) -> Array:
        """The largest so far, since a difference that passes through zero proves nothing."""
        return np.maximum.accumulate(np.abs(difference)) + 1e-12

    def relative(name: str) -> Array:
        ours, theirs = getattr(fine, name), getattr(coarse, name)
        return widest((ours - theirs) / np.maximum(ours + theirs, 1e-300) * 2)

    water = max(float(fine.qc[0] + fine.qr[0]), 1e-300)
    drops = max(float(fine.nc[0] + fine.nr[0]), 1e-300)
    converted = widest((fine.qr - coarse.qr) / water)
    merged = fine.water[:, ::2] + fine.water[:, 1::2]
    misplaced = np.abs(merged - coarse.water[:, : merged.shape[1]]).sum(axis=1)
    misplaced += coarse.water[:, merged.shape[1] :].sum(axis=1) + 2 * fine.water[:, -1]
    changes = {name: abs(float(change)) for name, change in coarse.errors(fine).items()}
    times = {
        name: (np.nan_to_num(changes[name]) + 1e-4) * fine.conversion_time(fraction)
        for name, fraction in CONVERSION_TIMES.items()
    }
    # Where conversion is abrupt, a time describes the error in rain water better than its size.
    overall = [*changes.values(), widest((fine.nc - coarse.nc) / drops)[-1] / 4, converted[-1] / 4]
    piled_up = fine.water[:, -1] / (fine.mass[-1] * fine.density)
    rain_number = np.abs(fine.nr - coarse.nr)
    return ErrorEstimate(
        **times,
        nc=relative("nc") * fine.nc,
        nr=np.maximum(rain_number, relative("nr") * fine.nr) + piled_up,
        qc=converted * water,
        qr=converted * water,
        spectrum=widest(misplaced / (water * fine.density)),
        relative=float(np.nanmax(overall)),
    )
