"""The history of a rain shaft."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from .._base.checks import Array
from .._base.drops import drop_radius
from .._base.state import Moments, ProcessRates
from .._bin.bott import Bott
from . import shaft_export
from .export import Fields, bin_coordinates, cf_attributes, write_netcdf
from .third_moments import FromSpectra

if TYPE_CHECKING:
    from xarray import Dataset

SHAFT_SUMMARY = ("rain_fallen", "rain_water_path", "cloud_water_path")


@dataclass(frozen=True, eq=False, repr=False)
class ShaftRun(Moments):
    """The history of a `RainShaft`, from `simulate`.

    The moments are by (time, level). The four terms of the water budget are by time, and summed
    since the start; 1 kg m-2 is 1 mm.

    Attributes:
        time: The time of each output [s].
        height: The height of each layer's centre, from the base up [m].
        nc: Number of cloud droplets [kg-1].
        nr: Number of raindrops [kg-1].
        qc: Cloud water [kg kg-1].
        qr: Rain water [kg kg-1].
        tail: The droplets' third moment, as in `State` [kg kg-1]; None from a four-moment scheme.
        zr: The rain's, likewise [m6 kg-1].
        rain_fallen: Rain that has left through the base [kg m-2].
        cloud_fallen: Cloud water that has left through the base [kg m-2].
        rain_entered: Rain that has come in at the top [kg m-2].
        cloud_renewed: Cloud water that the relaxation has added [kg m-2].
        density: The density of the air [kg m-3].
        settings: What was run, as a dict of plain values.
    """

    time: Array
    height: Array
    nc: Array
    nr: Array
    qc: Array
    qr: Array
    rain_fallen: Array
    cloud_fallen: Array
    rain_entered: Array
    cloud_renewed: Array
    density: float
    settings: dict[str, Any] = field(default_factory=dict, kw_only=True)
    tail: Array | None = field(default=None, kw_only=True)
    zr: Array | None = field(default=None, kw_only=True)

    _summary_names: ClassVar[tuple[str, ...]] = SHAFT_SUMMARY
    _layout: ClassVar[shaft_export.Layout] = shaft_export.SHAFT_LAYOUT

    @property
    def thickness(self) -> float:
        """The thickness of each layer [m]."""
        return 2 * float(self.height[0])

    @property
    def rain_water_path(self) -> Array:
        """The rain water in the column, by time [kg m-2]."""
        return self._path(self.qr)

    @property
    def cloud_water_path(self) -> Array:
        """The cloud water in the column, by time [kg m-2]."""
        return self._path(self.qc)

    @property
    def rain_rate(self) -> Array:
        """The slope of `rain_fallen` between outputs, by time [kg m-2 s-1]; 0 at the start."""
        if self.time.size < 2:
            return np.zeros_like(self.time)
        rate: Array = np.gradient(self.rain_fallen, self.time)
        rate[0] = 0
        return rate

    def summary(self) -> dict[str, float]:
        """The figures by which shafts are compared.

        Returns:
            A dict of "rain_fallen", "rain_water_path" and "cloud_water_path" at the end [kg m-2].
        """
        return {name: float(getattr(self, name)[-1]) for name in self._summary_names}

    def errors(self, benchmark: ShaftRun) -> dict[str, float]:
        """The relative errors of `summary` against another run, when the shorter of the two ends.

        Args:
            benchmark: The run to take as true, such as one from `reference`.

        Returns:
            A dict of this run's value divided by the benchmark's, minus one.
        """
        end = min(self.time[-1], benchmark.time[-1])
        names = [name for name in self._summary_names if name in benchmark._summary_names]
        ours, truth = (
            np.array([np.interp(end, run.time, getattr(run, name)) for name in names])
            for run in (self, benchmark)
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            return dict(zip(names, (ours / truth - 1).tolist(), strict=True))

    def to_xarray(self) -> Dataset:
        """The run as an xarray Dataset; the manual's Model output page has its layout.

        Returns:
            A CF Dataset that records the settings and the version.

        Raises:
            ImportError: Without the `xarray` extra.
        """
        return shaft_export.to_xarray(self)

    def to_netcdf(self, path: str | os.PathLike[str], force: bool = False) -> None:
        """Write `to_xarray` to a file, with the arguments and errors of `Run.to_netcdf`."""
        write_netcdf(self.to_xarray(), path, force)

    def to_csv(self, path: str | os.PathLike[str], force: bool = False) -> None:
        """Write a row for each time and level, with the arguments and errors of `Run.to_csv`."""
        shaft_export.to_csv(self, path, force)

    def _by_bin(self) -> tuple[Fields, Fields]:
        """For export: the coordinates of the bins, and what has a value in each."""
        return {}, {}

    def _overall(self) -> Fields:
        """For export: what has one value for the whole run."""
        return {}

    def __repr__(self) -> str:
        return f"<{type(self).__name__} to {self.time[-1]:g} s, {self.height.size} levels>"

    def _path(self, water: Array) -> Array:
        path: Array = water.sum(axis=-1) * (self.density * self.thickness)
        return path


@dataclass(frozen=True, eq=False, repr=False)
class BinShaftRun(ShaftRun, FromSpectra):
    """A `ShaftRun` of the bin solver, which also has the spectra.

    Attributes:
        water: The water by (time, level, bin) [kg m-3].
        solver: The `Bott` that made the run.
    """

    water: Array
    solver: Bott

    @property
    def mass(self) -> Array:
        """The central mass of each bin [kg]."""
        return self.solver.mass

    @property
    def radius(self) -> Array:
        """The central radius of each bin [m]."""
        return drop_radius(self.mass)

    def process_rates(self) -> ProcessRates:
        """The rate of each collision process, diagnosed from the spectra.

        Returns:
            The `ProcessRates` by (time, level).
        """
        return self.solver._process_rates(self.water, self.density)

    def _by_bin(self) -> tuple[Fields, Fields]:
        water = self.water, cf_attributes("water in the bin per volume of air", "kg m-3")
        return bin_coordinates(self.mass), {"water": water}


@dataclass(frozen=True)
class ShaftError:
    """How far the `summary` of a `ReferenceShaftRun` may be from the true solution.

    Attributes:
        rain_fallen: The error in the rain that has left through the base [kg m-2].
        rain_water_path: The error in the last rain water path [kg m-2].
        cloud_water_path: The error in the last cloud water path [kg m-2].
        relative: The largest of the three relative errors. A value below 1e-4 kg m-2 counts as
            that much.
    """

    rain_fallen: float
    rain_water_path: float
    cloud_water_path: float
    relative: float


@dataclass(frozen=True, eq=False, repr=False)
class ReferenceShaftRun(BinShaftRun):
    """A `BinShaftRun` that is converged in bins, levels and time, from `reference`.

    Attributes:
        error: A `ShaftError` of how far it is from the true solution.
    """

    error: ShaftError

    def _overall(self) -> Fields:
        return shaft_export.error_fields(vars(self.error))
