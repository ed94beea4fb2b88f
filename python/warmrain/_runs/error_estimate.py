"""The error of a bin run, from its differences to coarser runs."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._base.checks import Array
from .._base.drops import THRESHOLD_RADIUS
from .._bin.bott import Bott
from .._spectra.clouds import Mixture, Population
from .bin_run import BinRun
from .run import CONVERSION_TIMES

# Two grids may agree by chance. So the error is taken as at least the change between the two grids
# before them, divided by this factor.
_FASTEST_CONVERGENCE = 16
# Relative errors in time that all the nested grids share, so that their differences cannot show
# them. All start at the same smallest mass, and all may move a kernel's jump to the same bin edge.
_MIN_ERROR = 2e-4
_JUMP_ERROR = 0.016  # at one bin a doubling
# Sharing a drop between two bins widens the first spectrum by an amount that is erratic from grid
# to grid. The times err by up to this multiple of the relative error in its second moment.
_BROADENING_ERROR = 4
_TRACE = 1e-12  # a smaller share of the water or of the drops is not resolved


@dataclass(frozen=True, eq=False)
class ErrorEstimate:
    """How far a `ReferenceRun` may be from the true solution.

    Each entry is the change from a run with twice the bin width, time step and output interval.
    The method is of second order at least, so that is about three times the true error or more.
    Drops that outgrow even the widest grid count towards `nr` and `spectrum`.

    Attributes:
        t10: The error in the time when 10 % of the water is rain [s]; NaN if that is not reached.
        t50: Likewise for 50 % [s].
        t90: Likewise for 90 % [s].
        nc: The error in the number of droplets at each time [kg-1].
        nr: Likewise in that of raindrops [kg-1].
        qc: Likewise in the cloud water [kg kg-1].
        qr: Likewise in the rain water [kg kg-1].
        spectrum: The L1 error of the spectrum at each time, as a share of the water.
        relative: The largest relative error in the run's `summary`. It is at least a quarter of
            the error in `qc` as a share of all the water, and of that in `nc` as a share of all
            the drops.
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


def estimate_error(
    cloud: Population, coarsest: BinRun, coarse: BinRun, fine: BinRun
) -> ErrorEstimate:
    """Estimate the error from three runs on nested grids, each with all the last one's times."""
    shared_error = _MIN_ERROR + _BROADENING_ERROR * _broadening(cloud, fine.solver)
    if fine.solver.kernel._may_jump:
        shared_error += _JUMP_ERROR / fine.solver.bins_per_doubling

    def moment_error(name: str) -> Array:
        values = getattr(fine, name)
        last, earlier = (
            _moment_change(name, *pair, fine) for pair in ((coarse, fine), (coarsest, coarse))
        )
        delay = shared_error * fine.time * np.abs(np.gradient(values, fine.time))
        total = fine.nc + fine.nr if name[0] == "n" else fine.qc + fine.qr
        error: Array = np.maximum(last, earlier / _FASTEST_CONVERGENCE) + delay + _TRACE * total
        return error

    last, earlier = _changes(coarse, fine), _changes(coarsest, coarse)
    relative = {
        name: np.fmax(last[name], earlier[name] / _FASTEST_CONVERGENCE) + shared_error
        for name in last
    }
    times = {
        name: float(np.fmax(relative[name], shared_error) * fine.conversion_time(fraction))
        for name, fraction in CONVERSION_TIMES.items()
    }
    water = max(float(fine.qc[0] + fine.qr[0]), 1e-100)
    drops = max(float(fine.nc[0] + fine.nr[0]), 1e-100)
    nc, qr, in_top_bin = moment_error("nc"), moment_error("qr"), fine.water[:, -1] / fine.density
    distance = _largest_nearby(_spectrum_distance(coarse, fine), coarse, fine) / fine.density
    return ErrorEstimate(
        **times,
        nc=nc,
        nr=moment_error("nr") + in_top_bin / fine.mass[-1],
        qc=qr,
        qr=qr,
        spectrum=np.minimum((distance + 2 * in_top_bin) / water, 2),
        # Where conversion is abrupt, a time describes the error in rain water better than its size.
        relative=float(np.nanmax([*relative.values(), qr.max() / water / 4, nc.max() / drops / 4])),
    )


def _broadening(cloud: Population, solver: Bott) -> float:
    """The largest relative error that the grid makes in the second moment of any mode."""
    modes = [m for m in (cloud.modes if isinstance(cloud, Mixture) else [cloud]) if m.lwc]
    exact = [mode._moments(THRESHOLD_RADIUS)[:, 2].sum() for mode in modes]
    return float(np.abs(solver._start(modes) @ solver.mass / exact - 1).max(initial=0))


def _largest_nearby(difference: Array, run: BinRun, finest: BinRun) -> Array:
    """The largest size of a difference near each time, since it may pass through zero by chance."""
    reach = max(difference.size // 12, 1)
    windows = sliding_window_view(np.pad(np.abs(difference), reach), 2 * reach + 1)
    largest: Array = np.interp(finest.time, run.time, windows.max(axis=1))
    return largest


def _moment_change(name: str, coarse: BinRun, fine: BinRun, finest: BinRun) -> Array:
    """The change in a moment from the coarse run to the fine one, at the finest run's times.

    A number concentration spans decades, so its change is also taken in relative terms.
    """
    ours, theirs = (
        getattr(fine, name)[np.searchsorted(fine.time, coarse.time)],
        getattr(coarse, name),
    )
    if name[0] == "q":
        return _largest_nearby(ours - theirs, coarse, finest)
    share = _largest_nearby(
        (ours - theirs) / np.maximum(np.maximum(ours, theirs), 1e-100), coarse, finest
    )
    change = np.interp(finest.time, coarse.time, np.abs(ours - theirs))
    values: Array = getattr(finest, name)
    largest: Array = np.maximum(share * values, change)
    return largest


def _changes(coarse: BinRun, fine: BinRun) -> dict[str, float]:
    """The relative change in each entry of the summary."""
    changes = {name: abs(float(change)) for name, change in coarse.errors(fine).items()}
    for name, fraction in CONVERSION_TIMES.items():
        if math.isnan(changes[name]) and (time := fine.conversion_time(fraction)) > 0:
            # The coarse run ends before this fraction, so its lag at its own end is used.
            reached = fine.conversion_time(float(coarse.rain_fraction[-1]))
            changes[name] = float((coarse.time[-1] - reached) / time)
    return changes


def _spectrum_distance(coarse: BinRun, fine: BinRun) -> Array:
    """The L1 distance between the spectra, on the coarse run's bins and at its times."""
    water = fine.water[np.searchsorted(fine.time, coarse.time)]
    merged = water[:, ::2] + water[:, 1::2]
    difference = np.zeros((len(merged), max(coarse.water.shape[1], merged.shape[1])))
    difference[:, : coarse.water.shape[1]] = coarse.water
    difference[:, : merged.shape[1]] -= merged
    distance: Array = np.abs(difference).sum(axis=1)
    return distance
