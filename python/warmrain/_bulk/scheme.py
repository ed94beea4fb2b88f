"""What every bulk scheme can do."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base import native
from .._base.checks import Array, number
from .._base.state import (
    Parameters,
    ProcessRates,
    State,
    process_rates_of,
)
from .cells import UNUSED, Cells
from .fall_methods import FallMethods
from .host_methods import HostMethods
from .scheme_core import MAX_DT, RATES_AT_ONCE, WANTED, dataset_methods

if TYPE_CHECKING:
    from xarray import Dataset


class Scheme(FallMethods, HostMethods):
    """The base of the bulk schemes, with the methods and settings that they share.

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

    **Third moments.** `TripleMoment` needs a `State` with `tail` and `zr`, and each `State` that it
    returns has them. The other schemes ignore them in rates, and refuse to step such a state.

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
        min_water: In a column, less water neither falls nor evaporates; 1e-12 [kg kg-1].
        step_tolerance: The accuracy of steps, 0.01. A smaller one takes more sub-steps.
        fixed_droplet_number: Whether steps hold `nc`, for a host that prescribes it; False.
        speeds: The law of fall speed. It is the scheme's "own" unless "beard", "stevens_seifert",
            "pumas" or "kogan"; see the manual's page "Rain in a column".
        evaporation_law: It is the scheme's "own" unless "seifert", "pumas", "khairoutdinov_kogan"
            or "kogan"; see the manual's page "Evaporation".
        evaporative_cooling: Whether the air cools within a column's step as rain evaporates; True.
    """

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
        """The rates at which collisions change the moments. A negative moment counts as zero.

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
            return dataset_methods().tendencies(self, state, options)
        cells = self._cells(state, density, cloud_fraction, options)
        flat, written = cells.outputs(out, in_place=False)
        cells.compute(self._tendencies, RATES_AT_ONCE, flat, UNUSED)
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
            return dataset_methods().process_rates(self, state, options)
        cells = self._cells(state, density, cloud_fraction, options)
        return process_rates_of(self._process_columns(cells))

    def _process_columns(self, cells: Cells) -> list[Array]:
        columns = np.empty((self._process_count, cells.size))
        flat = cells.outputs(None, in_place=False)[0]
        cells.compute(self._tendencies, RATES_AT_ONCE, flat, columns)
        return [cells.shaped(column) for column in columns]

    def _tendencies(self, cells: Cells, flat: list[Array], columns: Array) -> Any:
        return self._calls.results(
            self._handle.address,
            WANTED["tendencies"],
            *cells.moments,
            *flat,
            columns.ravel(),
            *cells.inputs,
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
        if type(dt) is not float or not 0.0 <= dt <= MAX_DT:
            dt = number("dt", dt, 0.0, MAX_DT)
        if type(state) is not State and hasattr(state, "data_vars"):
            if out is not None or return_rates:
                raise ValueError("out and return_rates are for a State, not a Dataset")
            options |= {"density": density, "cloud_fraction": cloud_fraction}
            return dataset_methods().step(self, state, dt, options)
        cells = self._cells(state, density, cloud_fraction, options, advances=True)
        flat, written = cells.outputs(out, in_place=True)
        columns = np.empty((self._process_count, cells.size)) if return_rates else UNUSED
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
        return self._calls.step(self._handle.address, dt, *flat, columns.ravel(), *cells.inputs)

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
        cells.compute(self._parameters, RATES_AT_ONCE, [], values)
        return Parameters(*map(cells.shaped, values))

    def _parameters(self, cells: Cells, _: list[Array], values: Array) -> Any:
        return native.bulk.parameters(self._handle.address, *cells.moments, values.T, *cells.inputs)
