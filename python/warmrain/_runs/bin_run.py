"""A run of the bin solver, and what its spectra show."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.checks import Array
from .._base.drops import drop_radius
from .._base.state import MOMENTS, Parameters, ProcessRates, State
from .._bin.bott import Bott
from .._bulk.stochastic import Stochastic
from .export import Fields, bin_coordinates, cf_attributes
from .run import Run
from .spectrum_figure import plot_spectrum
from .third_moments import FromSpectra

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class BinRun(Run, FromSpectra):
    """A `Run` of the bin solver, which also has the spectra.

    Attributes:
        water: The water in each bin [kg m-3], with the bins as a further last axis.
        reflectivity: The radar reflectivity factor, shaped like the moments [m6 m-3].
        solver: The `Bott` that made the run.
        density: The density of the air [kg m-3].
    """

    water: Array
    reflectivity: Array
    solver: Bott
    density: float

    @property
    def mass(self) -> Array:
        """The central mass of each bin [kg]."""
        return self.solver.mass

    @property
    def radius(self) -> Array:
        """The central radius of each bin [m]."""
        return drop_radius(self.mass)

    @property
    def spectrum(self) -> Array:
        """Water per unit ln(radius) [kg m-3], Bott's g; shaped like `water`."""
        return self.water * (3 * self.solver.bins_per_doubling / math.log(2))

    @property
    def dbz(self) -> Array:
        """The reflectivity [dBZ]; minus infinity without drops."""
        with np.errstate(divide="ignore"):
            return 10 * np.log10(self.reflectivity * 1e18)

    def process_rates(self) -> ProcessRates:
        """The rate of each collision process, diagnosed from the spectra.

        Returns:
            The `ProcessRates` at each time and in each box.
        """
        return self.solver._process_rates(self.water, self.density)

    def implied_parameters(self) -> Parameters:
        """The mu's with which `Stochastic` would match the spectra.

        They match the autoconversion of number and of mass, and the rain self-collection.

        Returns:
            The `Parameters` at each time and in each box. A mu is NaN where the drops that it
            concerns are missing.
        """
        state = State(self.nc, self.nr, self.qc, self.qr)
        wide = {"min_cloud_radius": 1e-7, "max_cloud_radius": 2e-4, "max_rain_radius": 1.0}
        closure = Stochastic(0.0, 0.0, 0.0, self.solver.kernel, True, **wide)
        actual, at_zero = self.process_rates(), closure.process_rates(state, self.density)
        kernels = closure.parameters(state, self.density)
        with np.errstate(divide="ignore", invalid="ignore"):
            # Each rate is proportional to its parameter's distance from its upper bound.
            born = actual.autoconversion.nr / at_zero.autoconversion.nr
            converted = actual.autoconversion.qr / at_zero.autoconversion.qr
            merged = actual.rain_self_collection.nr / at_zero.rain_self_collection.nr
        mu = (1 - born) / 2, (1 - converted) / 2, 0.75 * (1 - merged)
        return Parameters(*mu, kernels.k_cc, kernels.k_cr, kernels.k_rr)

    def plot_spectrum(self, times: Sequence[float] | None = None) -> Figure:
        """Draw the `spectrum` of a single box as it evolves.

        Args:
            times: From 1 to 30 times within the run [s], each drawn at the nearest output; seven
                evenly spaced ones unless given.

        Returns:
            A Matplotlib figure; its `savefig` writes it.

        Raises:
            ValueError: If the run is of a list of clouds, or the times are out of range.
            ImportError: Without the `plot` extra.
        """
        if self.water.ndim != 2:
            boxes = self.water.shape[1]
            raise ValueError(f"the run holds {boxes} boxes; a plot shows a single cloud")
        threshold = self.solver._threshold_radius
        return plot_spectrum(self.time, self.radius, self.spectrum, threshold, times)

    def _carried_moments(self) -> tuple[str, ...]:
        return MOMENTS  # which any four-moment scheme can step

    def _histories(self) -> Fields:
        reflectivity = self.reflectivity, cf_attributes("radar reflectivity factor", "m6 m-3")
        return super()._histories() | {"reflectivity": reflectivity}

    def _along_last_axis(self) -> tuple[Fields, Fields]:
        return bin_coordinates(self.mass), {
            "water": (self.water, cf_attributes("water in the bin per volume of air", "kg m-3")),
            "spectrum": (self.spectrum, cf_attributes("water per unit ln(radius)", "kg m-3")),
        }


def bin_run_fields(solver: Bott, time: Array, water: Array, density: float) -> dict[str, Any]:
    """The fields of a `BinRun` for a history of spectra."""
    nc, nr, qc, qr, reflectivity = solver._moments(water)
    per_kg = {"nc": nc / density, "nr": nr / density, "qc": qc / density, "qr": qr / density}
    return per_kg | {
        "time": time,
        "water": water,
        "reflectivity": reflectivity,
        "solver": solver,
        "density": density,
    }
