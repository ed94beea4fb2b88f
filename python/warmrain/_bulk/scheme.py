"""What every bulk scheme can do."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base import native
from .._base.checks import Array, number, switch
from .._base.configured import Configured
from .._base.drops import THRESHOLD_RADIUS
from .._base.state import (
    PROCESS_COLUMNS,
    ColumnBudget,
    Parameters,
    ProcessRates,
    State,
    process_rates_of,
)
from ..kernels import Kernel
from .cells import TERMS, UNUSED, Cells
from .columns import advance_columns, along_levels

if TYPE_CHECKING:
    from xarray import Dataset

_MAX_DT = 1e6  # [s]
# Cells in one call to Fortran, which must end within about a second.
_RATES_AT_ONCE, _STEPS_AT_ONCE = 2**22, 2**18
_USUAL_TOLERANCE = 0.01
SPEEDS = ("own", "beard", "stevens_seifert", "pumas", "kogan")  # numbered so in Fortran
_datasets: Callable[[], Any]  # see register_dataset_methods


class Scheme(Configured):
    """The base of the two-moment bulk schemes, with the methods and settings that they share.

    **The host's terms.** Every method takes these, each as one value or one for each cell.

    - `density`: of the air [kg m-3]; 1 unless given, except for a Dataset.
    - `cloud_fraction`: the share of the cell with cloud; 1 unless given. The moments and the
      results are means over the whole cell.
    - `precipitation_fraction`: the share with rain; the cloud fraction unless given. In
      `step_column` and `sediment` an absent one is diagnosed from the clouds in and above each
      layer; see the manual's page "Rain in a column".
    - `relative_variance`: the variance of the water within the cloud over its mean squared; 0
      unless given. PUMAS's `relvar` is the inverse.
    - `nu`: the droplets' shape, in place of the scheme's own, if it has one. In a cell without
      droplets it may be NaN, which counts as 0.
    - `dissipation`: the dissipation rate [m2 s-3], in place of that of a `Turbulent` kernel.
    - `perturbation`: from a `JumpProcess`, for `Calibrated`.

    **Arrays** of any shape, order, stride or real type are broadcast together, and the results are
    float64. Contiguous float64 arrays are not copied, and the GIL is released while Fortran works.
    A result has the union of its inputs' masks. A cell with NaN or infinity draws a warning; its
    rates are NaN, and a step leaves it as it is. A bare DataArray is never converted or
    rearranged: `units` that are not SI, or a dimension of another name, draw a warning, and
    transposed dimensions or reversed coordinates raise ValueError.

    **Errors.** A method raises ValueError for a value out of range, such as water above
    0.1 kg kg-1, and names the first such cell. So it does for a term that the scheme cannot use,
    and for over 200 million cells. An unknown keyword raises TypeError.

    **Datasets.** Given an xarray Dataset or DataTree, `tendencies`, `process_rates`, `step`,
    `fall_speeds`, `step_column` and `sediment` return Datasets, in SI and per kg of air. They then
    also take `variables`, `units`, `profile`, `group`, `no_rain`, and the `droplet_number` in the
    cloud and `rain_intercept` in the rain; see the manual's Model output page.

    **Settings.** Every scheme is made with these. One that is unknown or out of range raises
    ValueError.

    Keyword Args:
        min_cloud_radius: The least mean droplet radius that enters the rates, 1e-6 [m].
        max_cloud_radius: The greatest, 40e-6 [m].
        min_rain_radius: The least mean raindrop radius that enters the rates, 20e-6 [m].
        max_rain_radius: The greatest, 1.5e-3 [m]. A step adds raindrops to stay within it.
        step_tolerance: The accuracy of steps, 0.01. A smaller one takes more sub-steps.
        fixed_droplet_number: Whether steps hold `nc`, for a host that prescribes it; False.
        speeds: The law of fall speed. It is the scheme's "own" unless "beard", "stevens_seifert",
            "pumas" or "kogan"; see the manual's page "Rain in a column".
    """

    _name: ClassVar[str]  # in the registers
    _short_name: ClassVar[str | None] = None  # which commands and case files also take
    _title: ClassVar[str]  # in tables and figures
    _per_cell: dict[str, Array]
    _threshold_radius = THRESHOLD_RADIUS  # at which a spectrum is split for it [m]
    _default_nu: float | None = None  # the nu that it took for want of one; no part of equality

    def _create(
        self,
        settings: dict[str, Any],
        kernel: Kernel | None = None,
        calibration: bytes = b" ",
    ) -> None:
        if isinstance(law := settings.get("speeds"), str):
            if law not in SPEEDS:
                raise ValueError(f"speeds is {law!r:.60}; it must be one of {', '.join(SPEEDS)}")
            settings = settings | {"speeds": SPEEDS.index(law)}
        switches = {key for key, rule in native.rules(self._name).items() if rule.form == "switch"}
        values = {
            key: float(v) if key in switches and isinstance(v, bool | np.bool_) else number(key, v)
            for key, v in settings.items()
        }
        address = 0 if kernel is None else kernel._handle.address
        created = native.bulk.new_scheme(self._name, *native.pack(values), address, calibration)
        self._handle = native.Handle(created, native.bulk.free_scheme)
        self._per_cell = {}
        # The sub-steps grow in number as the root of 1/tolerance.
        looseness = min(values.get("step_tolerance", 1) / _USUAL_TOLERANCE, 1)
        self._steps_at_once = int(_STEPS_AT_ONCE * looseness**0.5)

    def _nu_or_default(self, nu: float | None, default: float | None = None) -> float:
        """The caller's nu; else `default` or that of Fortran, which is then remembered as such."""
        if nu is not None:
            return number("nu", nu)
        self._default_nu = native.rules(self._name)["nu"].default if default is None else default
        return self._default_nu

    def _nearest_nu(self, nu: float) -> float:
        """Of those that the scheme could be made with."""
        return nu

    def __reduce__(self) -> tuple[Any, ...]:
        return *super().__reduce__(), {"_default_nu": self._default_nu}

    def _cells(
        self,
        state: Any,
        density: Any,
        cloud_fraction: Any,
        more: dict[str, Any],
        known: tuple[str, ...] = TERMS,
        kinds: str = "a State or a Dataset",
        make_cells: Callable[..., Cells] = Cells,
    ) -> Cells:
        if more:
            unknown = more.keys() - known
            if unknown:
                raise TypeError(
                    f"unexpected argument {min(unknown)!r} for a State; "
                    f"the per-cell options are {', '.join(TERMS)}"
                )
            more = {name: value for name, value in more.items() if value is not None}
        if type(cloud_fraction) is not float or cloud_fraction != 1.0:
            more = {**more, "cloud_fraction": cloud_fraction}
        if self._per_cell:
            more = {**more, **self._per_cell}
        if type(state) is not State and not isinstance(state, State):
            raise ValueError(f"state is a {type(state).__name__}; it must be {kinds}")
        return make_cells(state, 1.0 if density is None else density, more)

    @overload
    def tendencies(
        self,
        state: State,
        density: ArrayLike | None = None,
        out: State | None = None,
        *,
        cloud_fraction: ArrayLike = 1.0,
        **options: Any,
    ) -> State: ...
    @overload
    def tendencies(
        self, state: Dataset, density: Any = None, *, cloud_fraction: Any = 1.0, **options: Any
    ) -> Dataset: ...
    def tendencies(
        self,
        state: Any,
        density: Any = None,
        out: State | None = None,
        *,
        cloud_fraction: Any = 1.0,
        **options: Any,
    ) -> Any:
        """The rates at which collisions change the four moments. A negative moment counts as zero.

        Args:
            state: A `State`, or a Dataset.
            density: Of the air [kg m-3].
            out: A `State` of float arrays to write to; not for a Dataset.
            cloud_fraction: The share of each cell with cloud.
            **options: The host's other terms; see `Scheme`.

        Returns:
            A `State` of rates [kg-1 s-1, kg kg-1 s-1], which is `out` if that was given.

        Raises:
            ValueError: For bad input; see `Scheme`.

        Example:
            >>> import warmrain as wr
            >>> state = wr.State(nc=1e8, nr=1e4, qc=1e-3, qr=1e-4)
            >>> rates = wr.SeifertBeheng2001().tendencies(state, density=1.1)
            >>> print(f"{rates.qr:.2e} kg/kg/s")
            7.42e-07 kg/kg/s
        """
        if type(state) is not State and hasattr(state, "data_vars"):
            if out is not None:
                raise ValueError("out is for a State; a Dataset's result is returned")
            options |= {"density": density, "cloud_fraction": cloud_fraction}
            return _datasets().tendencies(self, state, options)
        cells = self._cells(state, density, cloud_fraction, options)
        flat, written = cells.outputs(out, in_place=False)
        cells.compute(self._tendencies, _RATES_AT_ONCE, flat, UNUSED)
        return cells.result(flat, out, written)

    @overload
    def process_rates(
        self,
        state: State,
        density: ArrayLike | None = None,
        cloud_fraction: ArrayLike = 1.0,
        **options: Any,
    ) -> ProcessRates: ...
    @overload
    def process_rates(
        self, state: Dataset, density: Any = None, cloud_fraction: Any = 1.0, **options: Any
    ) -> Dataset: ...
    def process_rates(
        self, state: Any, density: Any = None, cloud_fraction: Any = 1.0, **options: Any
    ) -> Any:
        """The terms of `tendencies`, by process.

        Args:
            state: A `State`, or a Dataset.
            density: Of the air [kg m-3].
            cloud_fraction: The share of each cell with cloud.
            **options: The host's other terms; see `Scheme`.

        Returns:
            The `ProcessRates`.

        Raises:
            ValueError: For bad input; see `Scheme`.
        """
        if type(state) is not State and hasattr(state, "data_vars"):
            options |= {"density": density, "cloud_fraction": cloud_fraction}
            return _datasets().process_rates(self, state, options)
        cells = self._cells(state, density, cloud_fraction, options)
        return process_rates_of(self._process_columns(cells))

    def _process_columns(self, cells: Cells) -> list[Array]:
        columns = np.empty((PROCESS_COLUMNS, cells.size))
        flat = cells.outputs(None, in_place=False)[0]
        cells.compute(self._tendencies, _RATES_AT_ONCE, flat, columns)
        return [cells.shaped(column) for column in columns]

    def _tendencies(self, cells: Cells, flat: list[Array], columns: Array) -> Any:
        return native.bulk.results(
            self._handle.address, False, *cells.moments, *flat, columns.ravel(), *cells.inputs
        )

    @overload
    def step(
        self,
        state: State,
        dt: float,
        density: ArrayLike | None = None,
        cloud_fraction: ArrayLike = 1.0,
        *,
        out: State | None = None,
        return_rates: Literal[False] = False,
        **options: Any,
    ) -> State: ...
    @overload
    def step(
        self,
        state: State,
        dt: float,
        density: ArrayLike | None = None,
        cloud_fraction: ArrayLike = 1.0,
        *,
        out: State | None = None,
        return_rates: Literal[True],
        **options: Any,
    ) -> tuple[State, ProcessRates]: ...
    @overload
    def step(
        self,
        state: Dataset,
        dt: float,
        density: Any = None,
        cloud_fraction: Any = 1.0,
        **options: Any,
    ) -> Dataset: ...
    def step(
        self,
        state: Any,
        dt: float,
        density: Any = None,
        cloud_fraction: Any = 1.0,
        *,
        out: State | None = None,
        return_rates: bool = False,
        **options: Any,
    ) -> Any:
        """Advance the cells through a host's time step, in sub-steps that control their own error.

        However long the step, water is conserved and no moment goes negative. Negative water that
        comes in is filled from the cell's other water, if there is enough. Nothing falls.

        Args:
            state: A `State`, or a Dataset.
            dt: The time step, from 0 to 1e6 [s].
            density: Of the air [kg m-3].
            cloud_fraction: The share of each cell with cloud.
            out: A `State` to write to; `out=state` works in place. Not for a Dataset.
            return_rates: Whether to return each process's mean rate too. Not for a Dataset.
            **options: The host's other terms; see `Scheme`.

        Returns:
            The `State` after the step, or with `return_rates` that and the `ProcessRates`.

        Raises:
            ValueError: For bad input; see `Scheme`. If a cell is out of range, `out` holds the
                other cells' results by then.

        Example:
            >>> import warmrain as wr
            >>> state = wr.State(nc=1e8, nr=1e4, qc=1e-3, qr=1e-4)
            >>> after, means = wr.SeifertBeheng2001().step(state, 300.0, return_rates=True)
            >>> print(f"{after.rain_fraction:.0%} rain; accretion {means.accretion.qr:.0e} kg/kg/s")
            44% rain; accretion 1e-06 kg/kg/s
        """
        if type(dt) is not float or not 0.0 <= dt <= _MAX_DT:
            dt = number("dt", dt, 0.0, _MAX_DT)
        if type(state) is not State and hasattr(state, "data_vars"):
            if out is not None or return_rates:
                raise ValueError("out and return_rates are for a State, not a Dataset")
            options |= {"density": density, "cloud_fraction": cloud_fraction}
            return _datasets().step(self, state, dt, options)
        cells = self._cells(state, density, cloud_fraction, options)
        flat, written = cells.outputs(out, in_place=True)
        columns = np.empty((PROCESS_COLUMNS, cells.size)) if return_rates else UNUSED
        try:
            cells.compute(partial(self._step, dt), self._steps_at_once, flat, columns)
        except ValueError:
            cells.result(flat, out, written)
            raise
        result = cells.result(flat, out, written)
        if not return_rates:
            return result
        return result, process_rates_of([cells.shaped(column) for column in np.atleast_2d(columns)])

    def _step(self, dt: float, cells: Cells, flat: list[Array], columns: Array) -> Any:
        cells.copy_moments(flat)
        return native.bulk.step(self._handle.address, dt, *flat, columns.ravel(), *cells.inputs)

    @overload
    def fall_speeds(
        self,
        state: State,
        *,
        density: ArrayLike | None = None,
        cloud_fraction: ArrayLike = 1.0,
        **options: Any,
    ) -> State: ...
    @overload
    def fall_speeds(self, state: Dataset, **options: Any) -> Dataset: ...
    def fall_speeds(
        self, state: Any, *, density: Any = None, cloud_fraction: Any = 1.0, **options: Any
    ) -> Any:
        """The speed at which each moment falls, by the law that the setting `speeds` names.

        Args:
            state: A `State`, or a Dataset.
            density: Of the air [kg m-3].
            cloud_fraction: The share of each cell with cloud.
            **options: The host's other terms; see `Scheme`.

        Returns:
            A `State` or a Dataset of speeds [m s-1], positive down.

        Raises:
            ValueError: For bad input; see `Scheme`.
        """
        if type(state) is not State and hasattr(state, "data_vars"):
            options |= {"density": density, "cloud_fraction": cloud_fraction}
            return _datasets().fall_speeds(self, state, options)
        cells = self._cells(state, density, cloud_fraction, options)
        flat = cells.outputs(None, in_place=False)[0]
        cells.compute(self._fall_speeds, _RATES_AT_ONCE, flat, UNUSED)
        return cells.result(flat, None, False)

    def _fall_speeds(self, cells: Cells, flat: list[Array], _: Array) -> Any:
        address = self._handle.address
        return native.bulk.results(address, True, *cells.moments, *flat, UNUSED, *cells.inputs)

    @overload
    def step_column(
        self,
        state: State,
        dt: float,
        thickness: ArrayLike,
        *,
        density: ArrayLike | None = None,
        axis: int = -1,
        top_first: bool = False,
        out: State | None = None,
        return_budget: Literal[False] = False,
        **options: Any,
    ) -> tuple[State, State]: ...
    @overload
    def step_column(
        self,
        state: State,
        dt: float,
        thickness: ArrayLike,
        *,
        density: ArrayLike | None = None,
        axis: int = -1,
        top_first: bool = False,
        out: State | None = None,
        return_budget: Literal[True],
        **options: Any,
    ) -> tuple[State, State, ColumnBudget]: ...
    @overload
    def step_column(
        self, state: Dataset, dt: float, thickness: Any = None, *, dim: Hashable, **options: Any
    ) -> tuple[Dataset, Dataset]: ...
    def step_column(
        self,
        state: Any,
        dt: float,
        thickness: Any = None,
        *,
        density: Any = None,
        axis: int = -1,
        top_first: Any = ...,
        out: State | None = None,
        height: Any = None,
        dim: Hashable = None,
        return_budget: bool = False,
        **options: Any,
    ) -> Any:
        """Advance columns through a host's time step, with collisions and fall together.

        The thickness, the density and the host's other terms may each also be a profile, with one
        value for each level. A masked cell masks its column, and NaN in a cell skips it, with a
        warning.

        Args:
            state: A `State` of at most 100,000 levels, or a Dataset. Any other axes are further
                columns.
            dt: The time step, from 0 to 1e6 [s].
            thickness: Of the layers, at least 1e-6 [m].
            density: Of the air [kg m-3].
            axis: The axis of a State's levels.
            top_first: Whether the first level is the highest, rather than the lowest. For a State
                it is False unless given. A Dataset needs it with `thickness`.
            out: A `State` to write to; `out=state` works in place. Not for a Dataset.
            height: For a Dataset, in place of `thickness` and `top_first`: the height or the
                geopotential of the layers' centres or interfaces.
            dim: The dimension of a Dataset's levels.
            return_budget: Whether to return a `ColumnBudget` as well, with each layer's fluxes and
                process rates. Not for a Dataset.
            **options: The host's other terms; see `Scheme`.

        Returns:
            The `State` after the step, and a `State` of what reached the ground under each column
            [m-2, kg m-2]. Droplets fall too, so a water budget needs both its `qc` and its `qr`.
            A Dataset gives two Datasets, of which the first also has each layer's `air_mass` and
            `layer_thickness`, and each column's `initial_water_path`.

        Raises:
            ValueError: For bad input; see `Scheme`. A column with a cell out of range is left as it
                is, and `out` holds the other columns' results by then.

        Example:
            >>> import warmrain as wr
            >>> column = wr.State(nc=[0, 1e8, 1e8], nr=0, qc=[0, 1e-3, 1e-3], qr=0)
            >>> after, fallen = wr.SeifertBeheng2001().step_column(column, 1800.0, thickness=200.0)
            >>> print(f"{fallen.qr:.1f} mm of rain")
            0.1 mm of rain
        """
        terms = {"thickness": thickness, "density": density, **options}
        return self._columns(
            True, state, dt, terms, axis, top_first, out, height, dim, return_budget
        )

    @overload
    def sediment(
        self,
        state: State,
        dt: float,
        thickness: ArrayLike,
        *,
        density: ArrayLike | None = None,
        axis: int = -1,
        top_first: bool = False,
        out: State | None = None,
        return_budget: Literal[False] = False,
        **options: Any,
    ) -> tuple[State, State]: ...
    @overload
    def sediment(
        self,
        state: State,
        dt: float,
        thickness: ArrayLike,
        *,
        density: ArrayLike | None = None,
        axis: int = -1,
        top_first: bool = False,
        out: State | None = None,
        return_budget: Literal[True],
        **options: Any,
    ) -> tuple[State, State, ColumnBudget]: ...
    @overload
    def sediment(
        self, state: Dataset, dt: float, thickness: Any = None, *, dim: Hashable, **options: Any
    ) -> tuple[Dataset, Dataset]: ...
    def sediment(
        self,
        state: Any,
        dt: float,
        thickness: Any = None,
        *,
        density: Any = None,
        axis: int = -1,
        top_first: Any = ...,
        out: State | None = None,
        height: Any = None,
        dim: Hashable = None,
        return_budget: bool = False,
        **options: Any,
    ) -> Any:
        """The fall alone, with the arguments, results and errors of `step_column`."""
        terms = {"thickness": thickness, "density": density, **options}
        return self._columns(
            False, state, dt, terms, axis, top_first, out, height, dim, return_budget
        )

    def _columns(
        self,
        collides: bool,
        state: Any,
        dt: float,
        terms: dict[str, Any],
        axis: int,
        top_first: Any,
        out: State | None,
        height: Any,
        dim: Hashable,
        return_budget: bool,
    ) -> Any:
        dt = number("dt", dt, 0.0, _MAX_DT)
        if type(state) is not State and hasattr(state, "data_vars"):
            if out is not None or axis != -1:
                raise ValueError("out and axis are for a State; name a Dataset's levels with dim=")
            if return_budget:
                raise ValueError("return_budget is for a State, not a Dataset")
            top_first = None if top_first is ... else top_first
            terms |= {"height": height, "dim": dim, "top_first": top_first}
            return _datasets().advance_columns(self, state, collides, dt, terms)
        if height is not None or dim is not None:
            raise TypeError("height and dim are for a Dataset; a State takes thickness and axis")
        top_first = False if top_first is ... else top_first
        wanted = switch("return_budget", return_budget)
        return self._advance_columns(
            collides, state, dt, terms, axis, top_first, out, return_budget=wanted
        )

    def _advance_columns(
        self,
        collides: bool,
        state: State,
        dt: float,
        terms: dict[str, Any],
        axis: int,
        top_first: bool,
        out: State | None,
        make_cells: Callable[..., Cells] = Cells,
        return_budget: bool = False,
    ) -> tuple[Any, ...]:
        if terms["thickness"] is None:
            raise ValueError("thickness is None; it must give that of the layers, in m")
        axis, terms, profiles = along_levels(state, axis, terms)
        density, cloud_fraction = terms.pop("density"), terms.pop("cloud_fraction", 1.0)
        known = (*TERMS, "thickness")
        cells = self._cells(state, density, cloud_fraction, terms, known, make_cells=make_cells)
        cells.add_profiles(profiles)
        return advance_columns(
            self._handle.address,
            cells,
            dt,
            collides,
            axis,
            top_first,
            out,
            self._steps_at_once,
            return_budget,
        )

    def _warn_about_start(self, state: State) -> None:
        """Warn if the scheme's settings do not suit a simulation from this state."""


class Closure(Scheme):
    """A scheme with the equations of Collins and Khouider (2016)."""

    def parameters(
        self, state: State, density: ArrayLike | None = None, **options: Any
    ) -> Parameters:
        """The parameters with which eq. 3 of Collins and Khouider (2016) gives `tendencies`.

        Args:
            state: A `State`.
            density: Of the air [kg m-3].
            **options: The host's other terms; see `Scheme`.

        Returns:
            The `Parameters` of each cell.

        Raises:
            ValueError: For bad input; see `Scheme`.
        """
        cells = self._cells(state, density, 1.0, options, kinds="a State here")
        values = np.empty((6, cells.size))
        cells.compute(self._parameters, _RATES_AT_ONCE, [], values)
        return Parameters(*map(cells.shaped, values))

    def _parameters(self, cells: Cells, _: list[Array], values: Array) -> Any:
        return native.bulk.parameters(self._handle.address, *cells.moments, values.T, *cells.inputs)


def register_dataset_methods(load: Callable[[], Any]) -> None:
    """`load()` has a function for each method that takes a Dataset, with the scheme first."""
    global _datasets
    _datasets = load
