"""The moments of a field of cells, and their rates by process."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import native
from .checks import Array, common_shape, real_array
from .dimensions import NO_DIMENSIONS, Dimensions, dimensions_of, joined, shared_dimensions
from .drops import mean_radius
from .errors import warn

MOMENTS = ("nc", "nr", "qc", "qr")
THIRD_MOMENTS = ("tail", "zr")
ALL_MOMENTS = MOMENTS + THIRD_MOMENTS
NC, NR, QC, QR, TAIL, ZR = range(len(ALL_MOMENTS))  # their positions in an array of moments
# The numbers of process rates that Fortran gives for cells, for the layers of a column, and for
# either with third moments. See warmrain_processes.f90.
PROCESS_COLUMNS, COLUMN_PROCESSES, ALL_PROCESSES = 10, 13, 23


class Moments:
    """Cloud and rain number `nc`, `nr` [kg-1] and water `qc`, `qr` [kg kg-1]."""

    __slots__ = ()
    nc: Array
    nr: Array
    qc: Array
    qr: Array

    @property
    def cloud_radius(self) -> Array:
        """The radius of the mean droplet mass [m]; NaN without cloud."""
        return mean_radius(self.qc, self.nc)

    @property
    def rain_radius(self) -> Array:
        """The radius of the mean raindrop mass [m]; NaN without rain."""
        return mean_radius(self.qr, self.nr)

    @property
    def rain_fraction(self) -> Array:
        """The rain's share of the water, qr/(qc + qr); NaN without water."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.qr / (self.qc + self.qr)


class State(Moments):
    """The moments of any number of cells, as float64 arrays of one shape.

    The arguments are broadcast together. A float64 array of the full shape is not copied, and a
    masked array stays masked. At a density of 1 kg m-3 the moments read as values per m3.

    A DataArray must be in the units below, if it states any. The State holds its plain values, and
    remembers its dimensions only to check the DataArrays that are later given with it.

    A State unpacks as `nc, nr, qc, qr`, with or without the third moments `tail` and `zr`, which
    only `TripleMoment` carries. It also holds results that have a value for each moment, such as
    rates and fall speeds, in their own units.

    Args:
        nc: Number of cloud droplets per mass of air [kg-1].
        nr: Number of raindrops [kg-1].
        qc: Cloud water [kg kg-1].
        qr: Rain water [kg kg-1].
        tail: The sum of x (x/x40)**3 over the droplets, where x is a droplet's mass and x40 that
            at a radius of 40 µm [kg kg-1]. Give both `tail` and `zr`, or leave both None.
        zr: The sum of D**6 over the raindrops, where D is a drop's diameter [m6 kg-1].

    Raises:
        ValueError: If they are not plain real numbers, do not broadcast together, or make over
            200 million cells. If DataArrays have other units, or their dimensions or coordinates
            do not line up.

    Example:
        >>> import warmrain as wr
        >>> state = wr.State(nc=[5e7, 2e8], nr=1e4, qc=1e-3, qr=1e-4)
        >>> state.shape
        (2,)
        >>> print((state.cloud_radius * 1e6).round(1), "µm")
        [16.8 10.6] µm
    """

    __slots__ = ("_dimensions", "nc", "nr", "qc", "qr", "tail", "zr")
    _dimensions: Dimensions
    tail: Array | None
    zr: Array | None

    def __init__(
        self,
        nc: ArrayLike,
        nr: ArrayLike,
        qc: ArrayLike,
        qr: ArrayLike,
        *,
        tail: ArrayLike | None = None,
        zr: ArrayLike | None = None,
    ) -> None:
        given = {"nc": nc, "nr": nr, "qc": qc, "qr": qr}
        if tail is not None and zr is not None:
            given |= {"tail": tail, "zr": zr}
        elif tail is not None or zr is not None:
            missing = "tail" if tail is None else "zr"
            raise ValueError(f"{missing} is None; give both tail and zr, or neither")
        arrays = {name: real_array(name, value) for name, value in given.items()}
        self._dimensions = shared_dimensions(given)
        shape = common_shape(arrays)
        self.nc, self.nr, self.qc, self.qr, *third = (_expand(a, shape) for a in arrays.values())
        self.tail, self.zr = third or (None, None)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of each of the arrays."""
        return self.qc.shape

    def with_third_moments(self, nu: ArrayLike = 1.0) -> "State":
        """The same four moments, with the `tail` of gamma droplets and `zr` of exponential rain.

        Both are held to their possible values, and replace any that the state has.

        Args:
            nu: The shape of the droplets' gamma distribution in mass; one value, or one for each
                cell.

        Returns:
            A `State` for `TripleMoment`. It shares the four arrays with this one. A cell with NaN
            or infinity gets NaN, with a warning.

        Raises:
            ValueError: For a moment out of range, or a `nu` of -1 or less.

        Example:
            >>> import warmrain as wr
            >>> state = wr.State(nc=1e8, nr=1e4, qc=1e-3, qr=1e-4).with_third_moments(nu=1.0)
            >>> print(f"{state.tail:.1e} kg/kg, {state.zr:.1e} m6/kg")
            3.9e-07 kg/kg, 7.3e-17 m6/kg
        """
        dimensions = joined(self._dimensions, dimensions_of("nu", nu))
        arrays = {name: getattr(self, name) for name in MOMENTS} | {"nu": real_array("nu", nu)}
        shape = common_shape(arrays)
        *moments, shapes = (_expand(array, shape) for array in arrays.values())
        return state_from([*moments, *_assumed_third_moments(moments, shapes)], dimensions)

    def __iter__(self) -> Iterator[Array]:
        return iter((self.nc, self.nr, self.qc, self.qr))

    def __setstate__(self, pickled: tuple[dict[str, Any] | None, dict[str, Any]]) -> None:
        """Older pickles hold no dimensions, and no third moments."""
        attributes, slots = pickled
        defaults = {"_dimensions": NO_DIMENSIONS, "tail": None, "zr": None}
        for name, value in {**defaults, **(attributes or {}), **slots}.items():
            setattr(self, name, value)

    def __repr__(self) -> str:
        fields = (f"{name}={value}" for name, value in named_moments(self).items())
        return f"State({', '.join(fields)})"


def state_of(
    nc: Array, nr: Array, qc: Array, qr: Array, dimensions: Dimensions = NO_DIMENSIONS
) -> State:
    """A State of arrays already known to match."""
    state = State.__new__(State)
    state.nc, state.nr, state.qc, state.qr = nc, nr, qc, qr
    state.tail = state.zr = None
    state._dimensions = dimensions
    return state


def state_from(moments: Sequence[Array], dimensions: Dimensions = NO_DIMENSIONS) -> State:
    """The same from four or six arrays, in the order of ALL_MOMENTS."""
    state = state_of(moments[NC], moments[NR], moments[QC], moments[QR], dimensions)
    if len(moments) > TAIL:
        state.tail, state.zr = moments[TAIL:]
    return state


def moments_of(state: State) -> list[Array]:
    """The state's four or six arrays, in the order of ALL_MOMENTS."""
    return list(named_moments(state).values())


def named_moments(state: State) -> dict[str, Array]:
    """The same by name."""
    has_third = state.tail is not None or state.zr is not None
    return {name: getattr(state, name) for name in (ALL_MOMENTS if has_third else MOMENTS)}


def _assumed_third_moments(moments: list[Array], nu: Array) -> list[Array]:
    """Of arrays with one shape. The results have the union of their masks."""
    given = [*moments, nu]
    mask = np.logical_or.reduce([np.ma.getmaskarray(array) for array in given])
    nc, nr, qc, qr, flat_nu = (np.where(mask, 0.0, np.ma.getdata(a)).ravel() for a in given)
    flat_nu[np.isnan(flat_nu) & ((nc <= 0) | (qc <= 0))] = 0  # no droplets, so no shape
    third: list[Array] = [np.empty(nu.shape), np.empty(nu.shape)]
    if nu.size:
        flat = (array.reshape(-1) for array in third)
        status, cell, message = native.triple.assume(nc, nr, qc, qr, flat_nu, *flat)
        if status > 0:
            text = name_cell(native.decode(message), cell, nu.shape, "C")
            if status != native.NOT_FINITE or not np.isfinite(flat_nu).any():
                raise ValueError(text)
            warn(f"{text}; that cell and any like it were skipped")
    if any(isinstance(array, np.ma.MaskedArray) for array in given):
        return [np.ma.MaskedArray(array, mask.copy()) for array in third]
    return third


def name_cell(message: str, cell: int, shape: tuple[int, ...], order: Literal["C", "F"]) -> str:
    """The library's message, with the NumPy index of the cell that it counts from 1."""
    if not cell:
        return message
    index = tuple(int(i) for i in np.unravel_index(cell - 1, shape, order))
    where = f"at index {index[0] if len(index) == 1 else index}, " if index else ""
    return re.sub(r"^(cell|column) [^:]+: ", where, message)


def _expand(array: Array, shape: tuple[int, ...]) -> Array:
    if array.shape == shape:
        return array
    expanded: Array = array * np.ones(shape)
    return expanded


@dataclass(frozen=True)
class ProcessRates:
    """Each process's signed contribution to the rates of the moments.

    Each is a `State` of rates [kg-1 s-1, kg kg-1 s-1], and together they make the total. Those
    of `TripleMoment` have `tail` and `zr` too.

    Attributes:
        autoconversion: Two droplets make a raindrop.
        accretion: A raindrop collects a droplet.
        cloud_self_collection: Two droplets make a larger droplet.
        rain_self_collection: Two raindrops merge.
        breakup: Raindrops split; zero unless the scheme has breakup.
        adjustment: What a step adds to keep the drops within their limits of size and the third
            moments possible, and to fill a negative input. It is zero in the rates of an instant.
        evaporation: Rain turns to vapour. It is zero except in a `ColumnBudget`.
    """

    autoconversion: State
    accretion: State
    cloud_self_collection: State
    rain_self_collection: State
    breakup: State
    adjustment: State
    evaporation: State = field(default=None, kw_only=True)  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if self.evaporation is None:
            zeros = {name: 0 * abs(rate) for name, rate in named_moments(self.adjustment).items()}
            object.__setattr__(self, "evaporation", State(**zeros))

    def __setstate__(self, state: dict[str, State]) -> None:
        vars(self).update(state)  # a pickle of release 0.2.0 or before has no evaporation
        self.__post_init__()


def process_rates_of(columns: list[Array]) -> ProcessRates:
    """From Fortran's rates, in its order. There a loss is positive."""
    au_q, ac_q, au_nc, ac_nc, self_nc, au_nr, self_nr, breakup_nr, added_q, added_nr = columns[
        :PROCESS_COLUMNS
    ]
    zero = 0 * au_q
    added_nc, dried_q, dried_nr = columns[PROCESS_COLUMNS:COLUMN_PROCESSES] or (zero, zero, zero)

    def process(nc: Array = zero, nr: Array = zero, to_rain: Array = zero) -> State:
        return State(0 + nc, 0 + nr, 0 - to_rain, 0 + to_rain)

    rates = ProcessRates(
        autoconversion=process(-au_nc, au_nr, au_q),
        accretion=process(-ac_nc, to_rain=ac_q),
        cloud_self_collection=process(-self_nc),
        rain_self_collection=process(nr=-self_nr),
        breakup=process(nr=breakup_nr),
        adjustment=process(added_nc, added_nr, added_q),
        evaporation=State(0 + zero, 0 - dried_nr, 0 + zero, 0 - dried_q),
    )
    if third := columns[COLUMN_PROCESSES:]:
        self_tail, au_tail, ac_tail, au_zr, ac_zr, self_zr, breakup_zr = third[:7]
        added_tail, added_zr, dried_zr = third[7:]
        for state, tail, zr in (
            (rates.autoconversion, -au_tail, au_zr),
            (rates.accretion, -ac_tail, ac_zr),
            (rates.cloud_self_collection, self_tail, zero),
            (rates.rain_self_collection, zero, self_zr),
            (rates.breakup, zero, -breakup_zr),
            (rates.adjustment, added_tail, added_zr),
            (rates.evaporation, zero, -dried_zr),
        ):
            state.tail, state.zr = real_array("tail", 0 + tail), real_array("zr", 0 + zr)
    return rates


@dataclass(frozen=True)
class ColumnBudget:
    """What changed each layer during a step of `Scheme.step_column` or `Scheme.sediment`.

    For each moment, the sum of the rates, plus the flux from the layer above less the layer's own
    flux over its density times thickness, is its change over dt.

    Attributes:
        flux: A `State` of the fluxes down through each layer's lower face, in the order of the
            input, as means over the step [m-2 s-1, kg m-2 s-1].
        rates: The `ProcessRates`, as means over the step.
        evaporated: The rain that turned to vapour in each cell during the step [kg kg-1].
    """

    flux: State
    rates: ProcessRates
    evaporated: Array


@dataclass(frozen=True)
class Parameters:
    """The parameters and effective kernels of Collins and Khouider's equations, cell by cell.

    `Stochastic.parameters`, `Calibrated.parameters` and `BinRun.implied_parameters` return them.

    Attributes:
        mu_1n: 1/2 less the share of droplet collisions that make a raindrop.
        mu_1m: 1/2 less the strength of autoconversion.
        mu_4nc: 3/4 less the strength of rain self-collection.
        k_cc: The kernel between two droplets [m3 s-1].
        k_cr: The kernel between a droplet and a raindrop [m3 s-1].
        k_rr: The kernel between two raindrops [m3 s-1].
    """

    mu_1n: Array
    mu_1m: Array
    mu_4nc: Array
    k_cc: Array
    k_cr: Array
    k_rr: Array
