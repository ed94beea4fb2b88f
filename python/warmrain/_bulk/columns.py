"""Lays a state out as columns, and lets their water fall."""

import math
from typing import Any

import numpy as np

from .._base import native
from .._base.checks import Array, real_array, switch, whole
from .._base.dimensions import Dimensions, joined, without_axis
from .._base.errors import warn
from .._base.progress import pieces
from .._base.state import (
    ALL_PROCESSES,
    COLUMN_PROCESSES,
    ColumnBudget,
    State,
    process_rates_of,
    state_from,
)
from .cells import UNUSED, Cells, cell_dimensions

_COLUMN_OVERHEAD = 8  # a cell in a column may cost as much as this many in a step
# So that the size of the whole budget fits a Fortran integer; without and with third moments.
_MOST_BUDGET_CELLS = {False: 80_000_000, True: 70_000_000}


def along_levels(
    state: Any, axis: Any, terms: dict[str, Any]
) -> tuple[int, dict[str, Any], dict[str, Array]]:
    """Sorts the host's terms into profiles, with one value for each level, and the rest.

    Returns the axis, counted from the end, the terms and the profiles. Fortran repeats a profile
    for each column, so among the terms a 1 stands in for it. A perturbation's profile, or a masked
    one, stays among the terms, to be broadcast like any other array.
    """
    if not isinstance(state, State):
        raise ValueError(f"state is a {type(state).__name__}; it must be a State")
    rank = len(state.shape)
    if not rank:
        raise ValueError("state is a single cell; a column needs an axis of levels")
    axis = whole("axis", axis, -rank, rank - 1) % rank - rank
    upright = (-1,) + (1,) * (-1 - axis)
    terms, profiles, labels = dict(terms), {}, []
    for name, value in terms.items():
        if value is None or type(value) is float:
            continue
        array = real_array(name, value)
        is_profile = _is_profile(name, array, state.shape[axis])
        if array is not value:
            labels.append(cell_dimensions(name, value, axis if is_profile else -1))
        if not is_profile:
            continue
        profile = array.reshape(upright + array.shape[1:])
        if type(profile) is np.ndarray and name != "perturbation":
            terms[name], profiles[name] = 1.0, profile
        else:
            terms[name] = profile
    if labels:
        joined(state._dimensions, *labels)
    return axis, terms, profiles


def _is_profile(name: str, array: Array, levels: int) -> bool:
    if name == "perturbation":
        return array.shape == (levels, 3)
    if array.ndim != 1 or array.size <= 1:
        return False
    if array.size != levels:
        raise ValueError(
            f"{name} has {array.size} values; it must have one, one for each of the "
            f"{levels} levels, or one for each cell"
        )
    return True


def advance_columns(
    address: int,
    cells: Cells,
    dt: float,
    collides: bool,
    axis: int,
    top_first: Any,
    out: State | None,
    cells_at_once: int,
    return_budget: bool,
) -> tuple[Any, ...]:
    """The state after dt, what fell, and perhaps the budget. A masked cell masks its column."""
    before, after = cells.shape[:axis], cells.shape[axis:][1:]
    grid = [math.prod(before), cells.shape[axis], math.prod(after)]
    grid = grid[:: -1 if cells.order == "C" else 1]
    options = dt, collides, switch("top_first", top_first), grid
    if cells.dimensions:
        _warn_of_other_vertical(cells.dimensions, axis, bool(top_first))
    if cells.mask is not None:
        cells.mask |= cells.mask.any(axis, keepdims=True)
    flat, written = cells.outputs(out, in_place=True)
    cells.copy_moments(flat)
    if cells.mask is not None:  # a masked column is emptied, so that it draws no warning
        for moment in flat:
            moment[cells.mask.ravel(cells.order)] = 0
    step, processes = native.column.step, COLUMN_PROCESSES
    if cells.has_third_moments:
        step, processes = native.triple.step_column, ALL_PROCESSES
    fallen = np.zeros((len(flat), grid[0] * grid[2]))
    budget = UNUSED
    if return_budget:
        if cells.size > (most := _MOST_BUDGET_CELLS[cells.has_third_moments]):
            raise ValueError(
                f"the state has {cells.size:,} cells; with return_budget the limit is "
                f"{most:,} in one call"
            )
        budget = np.zeros((processes + len(flat) + 1, cells.size))

    at_once = max(cells_at_once // (_COLUMN_OVERHEAD * max(grid[1], 1)), 1)
    outcomes: dict[int, tuple[int, bytes]] = {}
    for span in pieces(fallen.shape[1] if cells.size else 0, at_once):
        chosen = span.start, span.stop - 1
        status, cell, message = step(
            address, *options, chosen, *flat, fallen.T, budget.ravel(), *cells.inputs
        )
        outcomes.setdefault(status, (cell, message))
    result = cells.result(flat, out, written)  # first, so that `out` is filled despite an error
    cells.report_worst(outcomes, nan_is_error=False)
    ground = [row.reshape(before + after, order=cells.order) for row in fallen]
    if cells.mask is not None:
        ground = [np.ma.MaskedArray(row, cells.mask.any(axis)) for row in ground]
    landed = state_from(ground, without_axis(cells.dimensions, axis))
    if not return_budget:
        return result, landed
    *rows, evaporated = map(cells.shaped, np.atleast_2d(budget))
    flux = state_from(rows[processes:], cells.dimensions)
    return result, landed, ColumnBudget(flux, process_rates_of(rows[:processes]), evaporated)


def _warn_of_other_vertical(dimensions: Dimensions, axis: int, top_first: bool) -> None:
    """Warn if the state's coordinates say that its levels lie otherwise than the call does."""
    vertical = {place: d for place, d in dimensions.items() if d.top_first is not None}
    if not vertical or (axis in vertical and vertical[axis].top_first == top_first):
        return
    place = axis if axis in vertical else min(vertical)
    levels = vertical[place]
    warn(
        f"the attribute 'positive' of the state's coordinate along {levels.name!r} calls for "
        f"axis={place} and top_first={levels.top_first}, but the columns were taken with "
        f"axis={axis} and top_first={top_first}"
    )
