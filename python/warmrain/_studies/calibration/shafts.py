"""The rain shafts that a closure is fitted to."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._base.checks import Array
from ..._base.state import NC, NR, QC, QR
from ..._bulk.calibrated import Calibrated
from ..._runs.shaft import RainShaft
from ..._runs.shaft_drivers import advance_bulk_shaft, rain_inflow, run_bin_shaft, shaft_solver
from ..._spectra.clouds import Cloud
from ...kernels import Kernel
from .adjoint import MOMENT_COUNT, Histories, sensitivities
from .layout import between, mean_radius
from .local_rates import LocalRates

DIMENSIONS = 8  # random numbers that define a shaft
_BIN_LEVELS, _BINS_PER_DOUBLING, _BIN_STEP, _BULK_STEP = 60, 3, 20.0, 30.0  # steps in s
# Successive groups run the closure on these numbers of levels, so that it suits no one grid alone.
BULK_LEVELS = (40, 100, 80, 100)
_ADJOINT_LEVELS = 20  # fine enough for derivatives
_TIME = np.array([0.0, 8, 20, 36, *range(60, 5401, 60)])  # [s]
_SAMPLED = np.flatnonzero(_TIME % 300 == 120)  # the times at which local rates are taken
_GROUND = "ground"
# The results that are compared. Each has a moment, whether it is summed in the air or on the
# ground, a time [s], the weight of the error in its logarithm, and an amount that is added before
# the logarithm is taken, so that errors in traces do not count [kg m-2 or m-2].
_RESULTS = (
    (QR, _GROUND, 1800, 4, 2e-3),
    (QR, _GROUND, 3600, 12, 1e-3),
    (QR, _GROUND, 5400, 40, 5e-4),
    (QR, "air", 900, 2, 2e-4),
    (QR, "air", 1800, 4, 2e-4),
    (QR, "air", 3600, 6, 1e-4),
    (QR, "air", 5400, 20, 1e-4),
    (QC, "air", 2700, 20, 1e-3),
    (QC, "air", 5400, 100, 1e-3),
    (NR, "air", 5400, 1.2, 1e4),
    (NC, "air", 5400, 2, 1e6),
)
_DRIZZLE_AMOUNT = 0.05  # with less rain than this, a shaft's errors in rain count for less [kg m-2]
_HEAVY_AMOUNT = 0.15  # with more, derivatives come from `_rain_fallen_by_budget` [kg m-2]
# These processes are also compared as sums over the bin column's own states.
_TOTALS, _TOTAL_WEIGHTS = ("autoconversion", "accretion"), np.array([4.0, 10.0])
# Successive shafts cycle through these kinds. A "shaped" one is a _ShapedShaft, a "seeded" one has
# rain from above, and a "decaying" one is not renewed.
_KINDS = ("plain", "shaped", "plain", "seeded", "plain", "shaped", "plain", "decaying", "plain")


class _ShapedShaft(RainShaft):
    """A shaft with other profiles of water and droplet size, over clear air.

    The lowest share `clear` of its depth has no cloud. With z from 0 to 1 through the cloud, the
    water goes as z**power (1 - thinning z**4), and the droplet number as exp(-tilt z).
    """

    clear: float
    power: float
    thinning: float
    tilt: float

    def __init__(
        self, clear: float, power: float, thinning: float, tilt: float, **plain: Any
    ) -> None:
        super().__init__(**plain)
        self._configure(clear=clear, power=power, thinning=thinning, tilt=tilt, **plain)

    def _profile(self, height: Array) -> tuple[Array, Array]:
        water, mass = self._shape(np.maximum((height - self.clear) / (1 - self.clear), 0))
        most_water, most_mass = (values.max() for values in self._shape(np.linspace(0, 1, 101)))
        return self.lwc * water / most_water, self.radius * np.cbrt(mass / most_mass)

    def _shape(self, z: Array) -> tuple[Array, Array]:
        water = np.where(z > 0, z**self.power * (1 - self.thinning * z**4), 0)
        return water, np.maximum(water * np.exp(self.tilt * z), 1e-6)


@dataclass(frozen=True)
class TrainingShaft:
    """One shaft: its forcing at unit density, and the bin column's results and local rates."""

    shaft: RainShaft
    inflow: Array
    truth: Array
    local_rates: LocalRates
    rain_fallen: float
    importance: float

    @cached_property
    def weights(self) -> Array:
        reliability = 1 - 0.4 * _DRIZZLE_AMOUNT / (_DRIZZLE_AMOUNT + self.rain_fallen)
        return self.importance * np.array(
            [w * (reliability if m == QR else 1) for m, *_, w, _ in _RESULTS]
        )

    @property
    def total_weights(self) -> Array:
        return _TOTAL_WEIGHTS * (self.importance * self.rain_fallen / (self.rain_fallen + 1e-3))


def draw_shaft(
    kernel: Kernel, nu: float, radii: tuple[float, float], index: int, point: Array
) -> TrainingShaft:
    """Make the shaft that a random point of the unit cube stands for, and solve it."""
    size, height, lapse, renewal, *extra = point.tolist()
    kind = _KINDS[index % len(_KINDS)]
    depth = between(220, 2700, height)
    lwc = min(depth * between(0.7e-6, 2.2e-6, lapse), 3.2e-3)
    largest = min(mean_radius(radii[1], nu), 22e-6)
    radius = between(min(9e-6, 0.6 * largest), largest, size)
    renewal_time = math.inf if kind == "decaying" else between(400, 12000, renewal)
    above = None
    if kind == "seeded":
        drops = max(between(80e-6, 700e-6, extra[1]), 1.5 * kernel._threshold_radius)
        above = Cloud(between(1e-6, 3e-4, extra[0]), drops, 2 * extra[2] ** 2)
    shaft = RainShaft(depth, lwc, radius, nu, renewal_time, above)
    if kind == "plain" or (kind != "shaped" and extra[3] < 0.6):
        return _solve(kernel, shaft, 1.0)
    clear = round(max(0.8 * extra[0] - 0.3, 0) * _ADJOINT_LEVELS) / _ADJOINT_LEVELS  # whole levels
    form = clear, 1.4 * extra[1], max(1.6 * extra[2] - 0.7, 0), 1.6 * extra[3] - 0.8
    changed = {"depth": depth / (1 - clear), "lwc": 0.8 * lwc}
    shaft = _ShapedShaft(*form, **shaft._arguments | changed)
    return _solve(kernel, shaft, 0.7)


def _solve(kernel: Kernel, shaft: RainShaft, weight: float) -> TrainingShaft:
    solver = shaft_solver(kernel, shaft, _BINS_PER_DOUBLING)
    run = run_bin_shaft(solver, shaft, _TIME, _BIN_STEP, _BIN_LEVELS, 1.0)
    history = np.zeros((_TIME.size, _BIN_LEVELS + 1, MOMENT_COUNT))
    history[:, :-1] = np.stack([run.nc, run.nr, run.qc, run.qr], axis=-1)[:, ::-1]
    history[:, -1, QR] = run.rain_fallen / run.thickness
    truth = np.log(_amounts(history * run.thickness))
    inflow = rain_inflow(shaft, kernel, kernel._threshold_radius)
    local = LocalRates.of(solver, run.water[_SAMPLED, 1::3].reshape(-1, run.mass.size))
    return TrainingShaft(shaft, inflow, truth, local, run.rain_fallen[-1], weight)


def _result_indices() -> list[tuple[int, slice, int]]:
    """Where each result lies in a history by (time, level, moment)."""
    return [
        (int(np.searchsorted(_TIME, time)), slice(-1, None) if where == _GROUND else slice(-1), m)
        for m, where, time, _, _ in _RESULTS
    ]


def _amounts(paths: Array) -> Array:
    """Each of _RESULTS, from amounts per m2 by (time, level, moment)."""
    return np.array([paths[where].sum() for where in _result_indices()]) + [r[-1] for r in _RESULTS]


def _rain_fallen_by_budget(paths: Array, t: int, renewal_time: float) -> Array:
    """The derivatives of the rain fallen by time t, with respect to the moments' logarithms.

    Here the rain fallen is taken as all the water that is not elsewhere. That is needed for heavy
    rain, because the adjoint does not conserve water across the front of a shower.
    """
    seed = np.zeros_like(paths)
    seed[t, :-1, QR] = -paths[t, :-1, QR]
    seed[t, :, QC] = -paths[t, :, QC]
    spans = np.convolve(np.diff(_TIME[: t + 1]), [0.5, 0.5])
    seed[: t + 1, :-1, QC] -= spans[:, None] / renewal_time * paths[: t + 1, :-1, QC]
    return seed


class ShaftResiduals:
    """A trial closure's errors in shafts that share a nu and a kernel, and their derivatives."""

    # The moments do not show how long a cloud has aged, so some shafts cannot be fitted at all.
    outlier_threshold = 3.0

    def __init__(self, cases: Sequence[TrainingShaft], levels: int, threshold: float) -> None:
        self._cases = cases
        self._thickness = np.array([case.shaft.depth / _ADJOINT_LEVELS for case in cases])
        self._fresh = [case.shaft._fresh_moments(levels, threshold) for case in cases]
        self._supply = np.zeros((_ADJOINT_LEVELS + 1, len(cases), MOMENT_COUNT))
        for i, case in enumerate(cases):
            self._supply[:-1, i, [NC, QC]] = (
                _on_adjoint_levels(self._fresh[i]).T / case.shaft.renewal_time
            )
            self._supply[0, i] += case.inflow / self._thickness[i]

    def run(self, scheme: Calibrated) -> Array:
        """The moments by (time, adjoint level, shaft, moment); the last level is the ground."""
        history = np.empty((_TIME.size, _ADJOINT_LEVELS + 1, len(self._cases), MOMENT_COUNT))
        for i, case in enumerate(self._cases):
            aloft, fallen, _ = advance_bulk_shaft(
                scheme, case.shaft, self._fresh[i], case.inflow, _TIME, _BULK_STEP, 1.0, {}
            )
            history[:, :-1, i] = _on_adjoint_levels(aloft).swapaxes(1, 2)
            history[:, -1, i] = fallen / self._thickness[i]
        return history

    def residuals(self, scheme: Calibrated, history: Array) -> Array:
        results, totals = [], []
        for i, case in enumerate(self._cases):
            found = np.log(_amounts(history[:, :, i] * self._thickness[i]))
            results.append(case.weights * (found - case.truth))
            totals.append(case.total_weights * case.local_rates.total_errors(scheme, _TOTALS))
        return np.concatenate(results + totals)

    def jacobian(self, scheme: Calibrated, history: Array) -> Array:
        """The residuals' derivatives with respect to the coefficients, by (residual, term)."""
        seeds, totals = np.zeros((*history.shape, len(_RESULTS))), []
        for i, case in enumerate(self._cases):
            paths = history[:, :, i] * self._thickness[i]
            scales = case.weights / _amounts(paths)
            for result, (t, levels, moment) in enumerate(_result_indices()):
                seed = seeds[:, :, i, :, result]
                seed[t, levels, moment] = paths[t, levels, moment]
                if _RESULTS[result][1] == _GROUND:
                    heavy = 1 - 1 / (1 + (paths[t, -1, QR] / _HEAVY_AMOUNT) ** 2)
                    seed += heavy * (
                        _rain_fallen_by_budget(paths, t, case.shaft.renewal_time) - seed
                    )
                seed *= scales[result]
            derivatives = case.local_rates.total_derivatives(scheme, _TOTALS)
            totals.append(case.total_weights[:, None] * derivatives)
        time = np.repeat(_TIME[:, None], len(self._cases), axis=1)
        runs = Histories(time, history, 1 / self._thickness, self._supply)
        return np.concatenate([*sensitivities(scheme, runs, seeds), *totals])


def _on_adjoint_levels(by_level: Array) -> Array:
    """Average the last axis, of levels, onto the adjoint's coarser levels."""
    means: Array = by_level.reshape(*by_level.shape[:-1], _ADJOINT_LEVELS, -1).mean(axis=-1)
    return means
