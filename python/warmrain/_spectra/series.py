"""A probe's records in time."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.checks import Array, Mask, bounded_array, number, switch
from .._base.drops import THRESHOLD_RADIUS, drop_mass, moments_per_drop
from .._base.state import ALL_MOMENTS, MOMENTS, State, state_from
from .clouds import Spectrum, spread_over_bins


@dataclass(frozen=True, eq=False, repr=False)
class SpectrumSeries:
    """A probe's records in time, from `read_spectra`.

    It has a length. An index or a loop gives a record's `Spectrum`, and a slice, a mask or a list
    of indices a shorter series. A record without drops has an `lwc` of 0, and in a `missing` one
    every amount is NaN; the bin solver refuses both.

    Attributes:
        variable: The probe's name.
        time: Of each record, from the file's own origin [s].
        radii: Of the bins' centres [m].
        widths: Of the bins, in radius [m]; None if unknown.
        concentrations: The drops by (record, bin) [m-3].
    """

    variable: str
    time: Array
    radii: Array
    widths: Array | None
    concentrations: Array
    _marked_bad: Mask | None = None  # an old pickle has none

    def __post_init__(self) -> None:
        for array in self.time, self.radii, self.widths, self.concentrations:
            if array is not None:
                array.flags.writeable = False

    @property
    def missing(self) -> Mask:
        """Whether each record lacks a value, as those do that are `marked_bad`."""
        return np.isnan(self.concentrations[:, 0])

    @property
    def marked_bad(self) -> Mask:
        """Whether each record was left out because the file's quality flags call it bad."""
        return np.zeros(len(self), bool) if self._marked_bad is None else self._marked_bad.copy()

    @property
    def lwc(self) -> Array:
        """Each record's water content [kg m-3]."""
        return self.concentrations @ drop_mass(self.radii)

    def state(
        self,
        density: ArrayLike = 1.0,
        threshold_radius: float = THRESHOLD_RADIUS,
        *,
        third_moments: bool = False,
    ) -> State:
        """The moments of all records, for a bulk scheme.

        Args:
            density: Of the air, one value or one for each record [kg m-3].
            threshold_radius: Where rain starts [m].
            third_moments: Whether to give `tail` and `zr` too, for `TripleMoment`.

        Returns:
            A `State` with a cell for each record, per kg of air; masked where one is missing.

        Raises:
            ValueError: If an argument is out of range, or the density has another shape.
        """
        air = bounded_array("density", density, 1e-6, 100)
        if air.shape not in ((), self.time.shape):
            raise ValueError(
                f"density has shape {air.shape}; it must be one number, or one for each of the "
                f"{len(self):,} records"
            )
        threshold = number("threshold_radius [m]", threshold_radius, 0, math.inf)
        radii = (
            self.radii[:, None]
            if self.widths is None
            else spread_over_bins(self.radii, self.widths)
        )
        count = len(ALL_MOMENTS if switch("third_moments", third_moments) else MOMENTS)
        of_one_drop = moments_per_drop(drop_mass(radii), radii >= threshold).mean(axis=-1)[:count]
        moments = (self.concentrations @ m / np.ma.filled(air, np.nan) for m in of_one_drop)
        mask = self.missing | np.ma.getmask(air)
        return state_from([np.ma.MaskedArray(m, mask.copy()) if mask.any() else m for m in moments])

    def __len__(self) -> int:
        return self.time.size

    @overload
    def __getitem__(self, index: int | np.integer[Any]) -> Spectrum: ...
    @overload
    def __getitem__(self, index: slice | list[int] | NDArray[Any]) -> SpectrumSeries: ...
    def __getitem__(self, index: Any) -> Spectrum | SpectrumSeries:
        if isinstance(index, numbers.Integral):
            if not -len(self) <= int(index) < len(self):
                raise IndexError(f"the index is {index}; the series has {len(self):,} records")
            drops = self.concentrations[int(index)]
            return (Spectrum if drops.sum() > 0 else BlankRecord)(self.radii, drops, self.widths)
        if not isinstance(index, slice) and np.ndim(index) != 1:
            raise TypeError(f"the index is {index!r:.60}; give an integer, a slice or a list")
        drops, bad = self.concentrations[index], self.marked_bad[index]
        return replace(self, time=self.time[index], concentrations=drops, _marked_bad=bad)

    def __iter__(self) -> Iterator[Spectrum]:
        return (self[index] for index in range(len(self)))

    def __repr__(self) -> str:
        return (
            f"<SpectrumSeries {self.variable!r}: {len(self):,} records, {self.missing.sum():,} "
            f"missing, {self.radii.size} bins>"
        )


class BlankRecord(Spectrum):
    """A record that has no drops, or is missing. It has no mean radius, and cannot be run."""

    def __init__(self, radii: Array, concentrations: Array, widths: Array | None) -> None:
        self._configure(radii=radii, concentrations=concentrations, widths=widths)
        self.__dict__.update(lwc=self.number, radius=math.nan, nu=math.nan)

    @property
    def number(self) -> float:
        return float(self.concentrations.sum())

    def _moments(self, threshold_radius: float) -> Array:
        return np.full((2, 3), self.lwc)

    def _smallest_radius(self) -> float:
        raise self._unusable()

    def _add_to(self, solver: int, water: Array) -> None:
        raise self._unusable()

    def _unusable(self) -> ValueError:
        problem = "is missing" if math.isnan(self.lwc) else "holds no drops"
        return ValueError(f"the record {problem}; choose one where series.lwc is above 0")
