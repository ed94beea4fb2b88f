"""Refines a bin column until it has converged, and estimates its error.

The error from the bins hardly depends on the levels. So the bins are refined first, on the coarsest
grid, where that is cheap; the grid is then refined on the bins that were chosen.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import TypeVar

import numpy as np

from .._base.checks import Array, number
from .._base.errors import warn
from .shaft_run import ShaftRun

_Run = TypeVar("_Run", bound=ShaftRun)

_MARGIN = 1.25  # a safety factor on the estimate, since neither part converges quite regularly
_SHARE_FOR_BINS = 0.75  # of the tolerance
_OUTPUT_INTERVAL, _MAX_OUTPUTS, _MAX_DURATION = 60.0, 360, 1e5  # [s]


def output_times(case: str, duration: float) -> Array:
    """The times at which a reference run of this kind of case is given [s]."""
    duration = number(f"{case}'s duration [s]", duration, 0, _MAX_DURATION)
    outputs = min(math.ceil(duration / _OUTPUT_INTERVAL * (1 - 1e-12)), _MAX_OUTPUTS)
    return np.linspace(0, duration, outputs + 1)


def refine(
    case: str,
    solve: Callable[[int, int], _Run],
    resolutions: tuple[int, ...],
    grids: int,
    tolerance: float,
    trace: float,
) -> tuple[_Run, dict[str, float]]:
    """Refine until the estimated error meets the tolerance, or warn that it does not.

    Args:
        case: Its name in the warning.
        solve: Makes a run from the number of a grid and the bins per doubling. Each grid is twice
            as fine as the one before.
        resolutions: The bins per doubling to try. Each is compared with half as many.
        grids: How many there are, at least three.
        tolerance: The relative error to aim for.
        trace: A relative error is taken against at least this much water [kg m-2].

    Returns:
        The last run, and the error of each figure of its summary and the largest "relative" one.
    """

    @cache
    def amounts(grid: int, resolution: int) -> Array:
        latest.clear()  # a run's spectra take much memory
        latest.append(solve(grid, resolution))
        return np.array([*latest[0].summary().values()])

    latest: list[_Run] = []
    for resolution in resolutions:
        from_bins = (amounts(0, resolution) - amounts(0, resolution // 2)) / 3
        share_from_bins = from_bins / np.maximum(amounts(0, resolution), trace)
        if np.abs(share_from_bins).max() <= _SHARE_FOR_BINS * tolerance:
            break
    for finest in range(2, grids):
        last_three = [amounts(grid, resolution) for grid in range(finest - 2, finest + 1)]
        scale = np.maximum(last_three[-1], trace)
        from_bins, from_grid = share_from_bins * scale, _error_from_grid(last_three)
        # The two parts may cancel, but either may be an overestimate, so the largest counts.
        error = _MARGIN * np.abs([from_bins, from_grid, from_bins + from_grid]).max(axis=0)
        if (relative := float((error / scale).max())) <= tolerance:
            break
    else:
        warn(
            f"the reference {case} misses its tolerance of {tolerance:g} on the finest grid: its "
            f"error may be {relative:.2g}"
        )
    run = latest[0]
    return run, dict(zip(run.summary(), error.tolist(), strict=True), relative=relative)


def _error_from_grid(amounts: list[Array]) -> Array:
    """How much further refinement would change the amounts of the last of three grids.

    A cloud's edges move as sharp fronts, so successive changes shrink by a factor between about 2
    and the 4 of a second-order method. A change that shrank by more was small by chance.
    """
    before, last = np.diff(amounts, axis=0)
    change = np.maximum(np.abs(last), np.abs(before) / 4)
    factor = np.clip(np.abs(before) / np.maximum(change, 1e-300), 1.8, 3)
    remainder: Array = np.copysign(change / (factor - 1), last)
    return remainder
