"""A scheme's methods for water that falls."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any, Literal, overload

from numpy.typing import ArrayLike

from .._base.checks import number, switch
from .._base.state import (
    ColumnBudget,
    State,
)
from .cells import AIR_TERMS, TERMS, Cells
from .columns import advance_columns, along_levels
from .scheme_core import MAX_DT, SchemeCore, dataset_methods

if TYPE_CHECKING:
    from xarray import Dataset


class FallMethods(SchemeCore):
    """A part of `Scheme`."""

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
            return dataset_methods().fall_speeds(self, state, options)
        return self._results("fall_speeds", self._cells(state, density, cloud_fraction, options))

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

        Given the `temperature` [K], `pressure` [Pa] and `relative_humidity` of the air outside the
        cloud, the rain evaporates too, as in `evaporation`. It moistens and cools that air, and
        stops at saturation. The caller must then add the budget's `evaporated` to its vapour, and
        take the latent heat from its air.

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
            return_budget: Whether to return a `ColumnBudget` as well, with each layer's fluxes,
                process rates and evaporated water. Not for a Dataset.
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
        dt = number("dt", dt, 0.0, MAX_DT)
        if type(state) is not State and hasattr(state, "data_vars"):
            if out is not None or axis != -1:
                raise ValueError("out and axis are for a State; name a Dataset's levels with dim=")
            if return_budget:
                raise ValueError("return_budget is for a State, not a Dataset")
            top_first = None if top_first is ... else top_first
            terms |= {"height": height, "dim": dim, "top_first": top_first}
            return dataset_methods().advance_columns(self, state, collides, dt, terms)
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
        density, cloud_fraction = terms.pop("density"), terms.pop("cloud_fraction", None)
        known = (*TERMS, *AIR_TERMS, "thickness")
        cells = self._cells(
            state, density, cloud_fraction, terms, known, make_cells=make_cells, advances=True
        )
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
