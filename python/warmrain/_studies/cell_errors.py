"""A scheme's errors in the size and the reflectivity of the rain, cell by cell of a column."""

import numpy as np

from .._base.checks import Array
from .._base.drops import mean_radius
from .._base.state import State
from .._bulk.scheme import Scheme
from .._runs.shaft_run import ShaftRun

LEAST_RAIN_WATER = 1e-6  # a cell counts if the bin column has more [kg kg-1]
RADIUS, REFLECTIVITY = "cell_rain_radius", "cell_reflectivity"
_WEAKEST_ECHO = 10 ** (-99 / 10) * 1e-18  # -99 dBZ, where `Scheme.dbz` stops too [m6 m-3]


def cell_errors(scheme: Scheme, run: ShaftRun, truth: State) -> dict[str, Array]:
    """The errors in the cells where the bin column has rain.

    `truth` has its six moments by (time, level), at the run's times and per kg of the run's air.
    The moments of the finer of the two columns are averaged over the levels of the coarser.

    Returns:
        For the mean radius, the larger divided by the smaller, minus one; infinite where the scheme
        has no rain. For the rain's reflectivity, the size of the difference [dB].
    """
    zr = run.zr
    if zr is None:
        dbz = scheme.dbz(State(0, run.nr, 0, run.qr), density=run.density)
        zr = 10 ** (dbz / 10) * 1e-18 / run.density
    levels = min(run.height.size, truth.shape[1])
    found = _on_levels(np.array([run.nr, run.qr, zr]), levels)
    wanted = _on_levels(np.array([truth.nr, truth.qr, truth.zr]), levels)
    wet = wanted[1] > LEAST_RAIN_WATER
    (nr, qr, zr), (true_nr, true_qr, true_zr) = found[:, wet], wanted[:, wet]
    ratio = mean_radius(qr, nr) / mean_radius(true_qr, true_nr)
    return {
        RADIUS: np.where(np.isnan(ratio), np.inf, np.maximum(ratio, 1 / ratio) - 1),
        REFLECTIVITY: np.abs(10 * np.log10(np.maximum(zr, _WEAKEST_ECHO / run.density) / true_zr)),
    }


def _on_levels(values: Array, levels: int) -> Array:
    """The means over this many equal layers, of values on others along the last axis."""
    if values.shape[-1] == levels:
        return values
    old, new = np.linspace(0, levels, values.shape[-1] + 1)[:, None], np.arange(levels + 1)
    overlap = np.minimum(old[1:], new[1:]) - np.maximum(old[:-1], new[:-1])
    means: Array = values @ np.maximum(overlap, 0)
    return means
