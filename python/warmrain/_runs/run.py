"""The history of a simulation, and its diagnostics."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.cf import MOMENT_ATTRIBUTES
from .._base.checks import Array, number
from .._base.state import ALL_MOMENTS, MOMENTS, Moments, State, state_from
from . import export

if TYPE_CHECKING:
    from xarray import Dataset

CONVERSION_TIMES = {"t10": 0.1, "t50": 0.5, "t90": 0.9}


@dataclass(frozen=True, eq=False, repr=False)
class Run(Moments):
    """The history of closed boxes, from `simulate`.

    Time is the first axis of each moment, and any others are the boxes.

    Attributes:
        time: The time of each output [s].
        nc: Number of cloud droplets [kg-1].
        nr: Number of raindrops [kg-1].
        qc: Cloud water [kg kg-1].
        qr: Rain water [kg kg-1].
        tail: The droplets' third moment, as in `State` [kg kg-1]; None from a four-moment scheme.
        zr: The rain's, likewise [m6 kg-1].
        settings: What was run, as a dict of plain values.
    """

    time: Array
    nc: Array
    nr: Array
    qc: Array
    qr: Array
    settings: dict[str, Any] = field(default_factory=dict, kw_only=True)
    tail: Array | None = field(default=None, kw_only=True)
    zr: Array | None = field(default=None, kw_only=True)

    def conversion_time(self, fraction: float = 0.5, interpolate: bool = True) -> Any:
        """When rain first makes up a share of the water.

        Args:
            fraction: That share, from 0 to 1.
            interpolate: Whether to interpolate between outputs. Otherwise it is the first output
                past that share, as in the paper's tables. Either needs outputs that lie much closer
                than the time that the conversion takes.

        Returns:
            The time for each box [s]; NaN if the run does not get there.

        Raises:
            ValueError: If the fraction is out of range.
        """
        return self._at_crossing(fraction, interpolate, self._time_by_box())[()]

    def at_conversion(self, fraction: float = 0.5, interpolate: bool = True) -> State:
        """The moments at the time that `conversion_time` gives, with its arguments and errors.

        Returns:
            A `State` with a cell for each box; NaN if the run does not get there. It has `tail` and
            `zr` only if `TripleMoment` made the run.
        """
        histories = (getattr(self, name) for name in self._carried_moments())
        return state_from([self._at_crossing(fraction, interpolate, each) for each in histories])

    def summary(self) -> dict[str, Any]:
        """The figures by which runs are compared.

        Returns:
            A dict with a value for each box. "t10", "t50" and "t90" are when 10, 50 and 90 % of the
            water is rain [s]. "rain_radius" [m] and "cloud_number" [kg-1] are those at t50. What
            the run does not reach is NaN.
        """
        half = self.at_conversion(0.5)
        times = {name: self.conversion_time(share) for name, share in CONVERSION_TIMES.items()}
        return times | {"rain_radius": half.rain_radius[()], "cloud_number": half.nc[()]}

    def errors(self, benchmark: Run) -> dict[str, Any]:
        """The relative errors of `summary` against another run.

        Args:
            benchmark: The run to take as true, such as one from `reference`.

        Returns:
            A dict of this run's value divided by the benchmark's, minus one.
        """
        truth = benchmark.summary()
        with np.errstate(divide="ignore", invalid="ignore"):
            return {name: value / truth[name] - 1 for name, value in self.summary().items()}

    def to_xarray(self) -> Dataset:
        """The run as an xarray Dataset; the manual's Model output page has its layout.

        Returns:
            A CF Dataset that records the settings and the version.

        Raises:
            ImportError: Without the `xarray` extra.
        """
        return export.to_xarray(self)

    def to_netcdf(self, path: str | os.PathLike[str], force: bool = False) -> None:
        """Write `to_xarray` to a NetCDF file, whole or not at all.

        Args:
            path: The file.
            force: Whether to replace an existing one.

        Raises:
            OSError: If the file exists without `force`, or cannot be written.
            ImportError: Without the `xarray` extra.
        """
        export.to_netcdf(self, path, force)

    def to_csv(self, path: str | os.PathLike[str], force: bool = False) -> None:
        """Write all but the spectra as text, whole or not at all, in a row for each time and box.

        Args:
            path: The file.
            force: Whether to replace an existing one.

        Raises:
            OSError: If the file exists without `force`, or cannot be written.
        """
        export.to_csv(self, path, force)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} to {self.time[-1]:g} s, shape {self.qr.shape}>"

    def _carried_moments(self) -> tuple[str, ...]:
        """The names of those that the run's scheme steps."""
        return MOMENTS if self.tail is None else ALL_MOMENTS

    def _histories(self) -> export.Fields:
        """For export: the fields with a value for each time and box, with NaN where masked."""
        return {
            name: (np.ma.filled(getattr(self, name), np.nan), dict(MOMENT_ATTRIBUTES[name]))
            for name in MOMENTS
        }

    def _along_last_axis(self) -> tuple[export.Fields, export.Fields]:
        """For export: the coordinates of a further axis, such as the bins, and the fields on it.

        The axis is named after its first coordinate.
        """
        return {}, {}

    def _overall(self) -> export.Fields:
        """For export: the fields with one value for the whole run."""
        return {}

    def _time_by_box(self) -> Array:
        return np.broadcast_to(self.time.reshape(-1, *[1] * (self.qr.ndim - 1)), self.qr.shape)

    def _at_crossing(self, fraction: float, interpolate: bool, values: Array) -> Array:
        """The values at the time when the rain fraction first reaches `fraction`."""
        fraction = number("fraction", fraction, 0, 1)
        excess = np.ma.filled((1 - fraction) * self.qr - fraction * self.qc, np.nan)
        past = (excess >= 0) & (self.qc + self.qr > 0) if interpolate else excess > 0
        after = past.argmax(axis=0)[None]
        before = np.maximum(after - 1, 0)
        low, high, start, end = (
            np.take_along_axis(array, index, axis=0)[0]
            for array in (excess, values)
            for index in (before, after)
        )
        if interpolate:
            end = end - (end - start) * high / np.where(high > low, high - low, 1.0)
        return np.where(past.any(axis=0), end, np.nan)
