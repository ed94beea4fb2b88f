"""The bin solver's own rates and speeds at single states, which are called local rates here.

A fit to whole runs could hide one wrong rate behind another, so the fit also matches these.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._base.checks import Array
from ..._base.state import ProcessRates, State
from ..._bin.bott import Bott
from ..._bulk.calibrated import Calibrated
from ..._runs.reference import cubic_solver
from ..._spectra.clouds import Cloud
from ...kernels import Kernel
from .layout import TERM_SLICES, TERMS, Basis

# The moment by which each process is measured.
_MEASURE = {
    "autoconversion": "qr",
    "accretion": "qr",
    "cloud_self_collection": "nc",
    "rain_self_collection": "nr",
}
_CLOUD_TO_RAIN = (0, 1, 30, 1e3, 1e5)  # the ratios of cloud water to rain water in `rain_samples`
_MIN_WATER = 1e-14  # with less water, a state's fall speeds are ignored [kg m-3]


@dataclass(frozen=True)
class LocalRates:
    """The bin solver's rates and speeds at some states.

    `truth` has, for each fitted function, the rate or speed that is proportional to its
    exponential. `importance` is the weight of each state in the fit of that function.
    """

    state: State
    truth: dict[str, Array]
    importance: dict[str, Array]

    @classmethod
    def of(cls, solver: Bott, water: Array) -> "LocalRates":
        """Diagnose spectra, whose water is by (state, bin)."""
        nc, nr, qc, qr = solver._bulk_moments(water)
        truth = _process_magnitudes(solver._process_rates(water))
        importance = {name: np.sqrt(rate) for name, rate in truth.items()}
        importance["rain_self_collection"] = qr * np.sqrt(truth["rain_self_collection"] / (nr + 1))
        speed, is_rain = solver._fall_speed, solver._is_rain
        for kind, chosen, drops, content in ("rain", is_rain, nr, qr), ("cloud", ~is_rain, nc, qc):
            of_mass = water @ (speed * chosen) / np.maximum(content, 1e-300)
            of_number = water @ (speed * chosen / solver.mass) / np.maximum(drops, 1e-300)
            truth[f"{kind}_speed"] = of_mass
            truth[f"{kind}_sorting"] = of_mass / np.maximum(of_number, 1e-300)
            weight = np.sqrt(content) * (content > _MIN_WATER)
            importance[f"{kind}_speed"] = importance[f"{kind}_sorting"] = weight
        return cls(State(nc, nr, qc, qr), truth, importance)

    @property
    def _negligible(self) -> float:
        """A conversion of water that hardly shows beside accretion [kg m-3 s-1]."""
        return 1e-3 * float(self.truth["accretion"].sum()) + 1e-30

    def regression(
        self, zero_closure: Calibrated, weights: dict[str, float]
    ) -> tuple[Array, Array]:
        """The normal equations that minimise the mean square error in each fitted function.

        `zero_closure` has all its coefficients zero, so ln(truth/its rate) is the value to be
        fitted.
        """
        speeds = zero_closure.fall_speeds(self.state)
        found = _process_magnitudes(zero_closure.process_rates(self.state))
        kinds = ("rain", speeds.qr, speeds.nr), ("cloud", speeds.qc, speeds.nc)
        for kind, of_mass, of_number in kinds:
            found[f"{kind}_speed"] = of_mass
            found[f"{kind}_sorting"] = of_mass / np.maximum(of_number, 1e-300)
        basis = Basis(zero_closure, self.state)
        normal_matrix, right_side = np.zeros((TERMS, TERMS)), np.zeros(TERMS)
        for name, weight in weights.items():
            known = (self.truth[name] > 1e-200) & (found[name] > 1e-200)
            share = self.importance[name][known]
            terms = basis.of(name)[:, known].astype(float)
            weighted = terms * (weight**2 * share / max(share.sum(), 1e-300))
            if name == "autoconversion":
                weighted *= 1 - self._negligible / (self.truth[name].sum() + self._negligible)
            normal_matrix[TERM_SLICES[name], TERM_SLICES[name]] = weighted @ terms.T
            right_side[TERM_SLICES[name]] = weighted @ np.log(
                self.truth[name][known] / found[name][known]
            )
        return normal_matrix, right_side

    def total_errors(self, scheme: Calibrated, processes: tuple[str, ...]) -> Array:
        """For each process, ln(the scheme's sum over the states/the true sum)."""
        found = _process_magnitudes(scheme.process_rates(self.state))
        sums = np.array([(found[name].sum(), self.truth[name].sum()) for name in processes])
        errors: Array = np.log((sums[:, 0] + self._negligible) / (sums[:, 1] + self._negligible))
        return errors

    def total_derivatives(self, scheme: Calibrated, processes: tuple[str, ...]) -> Array:
        """The derivatives of `total_errors` in the coefficients, by (process, term)."""
        found = _process_magnitudes(scheme.process_rates(self.state))
        basis = Basis(scheme, self.state)
        derivatives = np.zeros((len(processes), TERMS))
        for row, name in zip(derivatives, processes, strict=True):
            row[TERM_SLICES[name]] = (
                basis.of(name) @ found[name] / (found[name].sum() + self._negligible)
            )
        return derivatives


def rain_samples(kernel: Kernel, nu: float, droplet_radius: float) -> LocalRates:
    """Local rates for rain of all sizes and in all shares of the water, equally weighted.

    Runs alone constrain some functions too little. To make up for other errors, the fit would let
    drizzle fall too slowly, and young droplets merge far too fast.
    """
    cloud, threshold = Cloud(1e-7, droplet_radius, nu), kernel._threshold_radius
    solver = cubic_solver(kernel, cloud, 3, 42)
    rain = [Cloud(1e-7, radius, 0.0) for radius in np.geomspace(0.9 * threshold, 1.2e-3, 9)]
    droplets, *drops = solver._start([cloud, *rain])
    is_rain = solver._is_rain
    water = [
        np.where(is_rain, rain_water, ratio * droplets)
        for ratio in _CLOUD_TO_RAIN
        for rain_water in drops
    ]
    local = LocalRates.of(solver, np.array(water))
    return replace(local, importance=dict.fromkeys(local.importance, np.ones(len(water))))


def _process_magnitudes(rates: ProcessRates) -> dict[str, Array]:
    return {name: np.abs(getattr(getattr(rates, name), m)) for name, m in _MEASURE.items()}
