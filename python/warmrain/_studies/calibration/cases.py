"""A training case: what the bin solver did in it, and how to run a closure in it.

Boxes, shafts and updraughts all take one form here, so that one coarse model serves them all. Each
has LAYERS cells from the top down, and is compared at OUTPUTS times.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._base.checks import Array
from ..._base.drops import drop_mass
from ..._base.state import State
from ..._bin.bott import Bott
from ..._bulk.scheme import Scheme
from ..._runs.shaft_run import ShaftRun
from .local_rates import LocalRates

LAYERS, OUTPUTS, STEPS_PER_OUTPUT = 40, 16, 8
STEPS = OUTPUTS * STEPS_PER_OUTPUT

X40 = drop_mass(40e-6)  # [kg]
# The fit keeps the cloud's moments first and then the rain's, unlike a State. It scales each to X40
# times the sum of a power of x/X40. So all are in g kg-1, and fit single precision.
NC, QC, TAIL, NR, QR, ZR = range(6)
_POWERS = np.array([0, 1, 4, 0, 1, 2])
_NAMES = ("nc", "qc", "tail", "nr", "qr", "zr")
_PER_SI_UNIT = 1e3 * np.array([X40, 1, 1, X40, 1, X40 / 80e-6**6])

# What is compared. The first are sums over the column, and the others are taken in each cell.
FALLEN, EVAPORATED, RAIN_PATH, CLOUD_PATH = range(4)
CONVERSION, DROPLETS, RAIN_WATER, RAIN_RADIUS, REFLECTIVITY = range(5)
_TRACE_OF_PATH = np.array([0.5, 2.0, 0.05, 1.0])  # errors in less count for little [g m-2]
_TRACE_IN_CELL = 1e-6  # [g kg-1]


class Forcing(NamedTuple):
    """What the coarse model needs of a case. Moments are by (moment, layer) [g kg-1]."""

    start: Any
    dt: Any  # by step [s]
    nu: Any  # by layer, for four moments and for new droplets
    dissipation: Any  # by layer [m2 s-3]
    density: Any = 1.0  # by layer [kg m-3]
    per_thickness: Any = 0.0  # 0 for closed boxes [m-1]
    renewal_rate: Any = 0.0  # towards the starting cloud [s-1]
    inflow: Any = 0.0  # of each moment at the top [g kg-1 m s-1]
    vapour: Any = 0.0  # by layer, at the start [g kg-1]
    nuclei: Any = 0.0  # as a moment of number [g kg-1]
    broadening: Any = 1.0
    shift: Any = 0.0  # of the air through the layers, by step, in layers
    saturation: Any = 0.0  # by (step, layer) [g kg-1]
    drying: Any = 0.0  # G over the saturation, by (step, layer) [kg m-1 s-1 per g kg-1]

    def in_full(self) -> "Forcing":
        """The same, with each entry an array of its whole shape."""
        shapes = dict.fromkeys(("nu", "dissipation", "density", "vapour"), (LAYERS,))
        whole: dict[str, tuple[int, ...]] = {"start": (6, LAYERS), "inflow": (6,), **shapes}
        whole |= {"dt": (STEPS,), "shift": (STEPS,)}
        whole |= {"saturation": (STEPS, LAYERS), "drying": (STEPS, LAYERS)}
        return Forcing(
            *(np.full(whole.get(name, ()), v, np.float32) for name, v in self._asdict().items())
        )


class History(NamedTuple):
    """A run at each output after the start."""

    moments: Any  # by (output, moment, layer) [g kg-1]
    fallen: Any  # rain, over the thickness of a layer [g kg-1]
    evaporated: Any  # likewise


class Results(NamedTuple):
    """A value for each quantity that is compared."""

    paths: Any  # by (output, quantity)
    cells: Any  # by (output, quantity, layer)


@dataclass(frozen=True)
class Case:
    """A case, with the bin solver's results and local rates.

    `weight` is that of each error's penalty, and `run` takes a scheme of the library through the
    case. In boxes, `coupling` times the error in the conversion is added to each error.
    """

    forcing: Forcing
    truth: Results
    weight: Results
    local_rates: LocalRates
    run: Callable[[Scheme], History]
    coupling: Any = 0.0  # by (output, quantity, layer)


def results_of(history: History, per_thickness: Any, xp: Any = np) -> Results:
    """The logarithms of the quantities that are compared. `xp` is NumPy, or JAX's copy of it."""
    y, thickness = history.moments, 1 / xp.maximum(per_thickness, 1e-4)
    sums = history.fallen, history.evaporated, y[:, QR].sum(axis=1), y[:, QC].sum(axis=1)
    traces = _TRACE_OF_PATH.reshape(-1, *[1] * xp.ndim(per_thickness))
    paths = xp.log(xp.stack(sums, axis=1) * thickness + traces)
    nc, qc, qr, zr = (xp.log(y[:, m] + _TRACE_IN_CELL) for m in (NC, QC, QR, ZR))
    radius = (xp.log(y[:, QR] + 1e-9) - xp.log(y[:, NR] + 1e-12)) / 3
    return Results(paths, xp.stack([qr - qc, nc, qr, radius, zr], axis=1))


def no_weights() -> Results:
    return Results(np.zeros((OUTPUTS, 4)), np.zeros((OUTPUTS, 5, LAYERS)))


def column_weights(history: History, of_cells: float, least_rain: float = 1e-3) -> Results:
    """The weights that all columns share. A cell counts with over `least_rain` [g kg-1]."""
    weight, y = no_weights(), history.moments
    weight.paths[:] = np.array([0.3, 0.2, 0.25, 0.5]) / OUTPUTS
    weight.paths[-1] += [1.0, 0.6, 0.05, 0.1]
    raining = y[:, QR] ** 2 / (y[:, QR] ** 2 + (0.7 * least_rain) ** 2)
    for quantity, share in (RAIN_RADIUS, 1.0), (REFLECTIVITY, 0.3), (RAIN_WATER, 0.1):
        weight.cells[:, quantity] = share * raining
    weight.cells[:, DROPLETS] = 0.15 * y[:, QC] / (y[:, QC] + 0.05)
    weight.cells[:] *= of_cells / (OUTPUTS * LAYERS)
    return weight


def moments_of_bins(solver: Bott, water: Array) -> Array:
    """From the water by (..., layer, bin) [kg m-3], the moments by (..., moment, layer)."""
    counted = solver._is_rain == (np.arange(6) >= NR)[:, None]
    terms = 1e3 * counted * (solver.mass / X40) ** (_POWERS[:, None] - 1.0)
    moments: Array = terms @ water.swapaxes(-1, -2)
    return moments


def scaled_moments(state: State | ShaftRun) -> Array:
    """From moments in SI by (..., layer), those by (..., moment, layer); 0 for any it lacks."""
    given = [getattr(state, name, None) for name in _NAMES]
    moments: Array = np.stack([0 * state.qc if m is None else m for m in given], axis=-2)
    return moments * _PER_SI_UNIT[:, None]


def unscaled_state(moments: Array, triple: bool) -> State:
    """The inverse of `scaled_moments`, for moments by (moment, layer)."""
    named = dict(zip(_NAMES, moments / _PER_SI_UNIT[:, None], strict=True))
    return State(**{name: m for name, m in named.items() if triple or name not in ("tail", "zr")})


def coarsened(values: Array, merged: int) -> Array:
    """Layers from the ground up, along the last axis, as LAYERS of them from the top down.

    Each is the mean of `merged` layers. Any above those are left out, and any missing are empty.
    """
    kept = np.zeros((*values.shape[:-1], LAYERS * merged))
    kept[..., : values.shape[-1]] = values[..., : LAYERS * merged]
    means: Array = kept.reshape(*values.shape[:-1], LAYERS, merged).mean(axis=-1)
    return means[..., ::-1]


def history_of(run: ShaftRun, merged: int, moments: Array | None = None) -> History:
    """A column's run on the coarse layers. A bin run needs its `moments` given."""
    moments = scaled_moments(run) if moments is None else moments
    sums = run.rain_fallen, getattr(run, "rain_evaporated", 0 * run.time)
    fallen, evaporated = (1e3 * values[1:] / (merged * run.thickness) for values in sums)
    return History(coarsened(moments[1:], merged), fallen, evaporated)


def terms_for(scheme: Scheme, nu: Any, dissipation: Any) -> dict[str, Any]:
    """Those of a case's terms that the scheme takes."""
    terms = {"nu": nu} if hasattr(scheme, "nu") else {}
    return terms | ({"dissipation": dissipation} if np.any(dissipation) else {})
