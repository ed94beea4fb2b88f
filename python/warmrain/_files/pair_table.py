"""Reads a table of collision efficiencies, or of their turbulent enhancement."""

import math
import re

import numpy as np

from .._base.checks import Array
from .._base.output import StrPath
from .._base.units import factor_to
from .headings import parse_size
from .table import Table
from .text import fold

_HEADINGS = {
    "ratio": r"(?:radius|size|diameter)?ratio(?:rr)?|rr",
    "dissipation": r"(?:dissipation|eps|\u03b5).*",
    "efficiency": r"(?:collision|collection)?efficiency|e",
    "enhancement": r"(?:turbulent)?enhancement(?:factor)?",
}
_EXAMPLES = {"radius": "collector_radius_um", "ratio": "radius_ratio"}
_AXES = {  # the largest value in SI units, and the rule in words
    "radius": (0.1, "a size from 0 to 10 cm in radius, in the heading's unit"),
    "ratio": (1.0, "from 0 to 1: the smaller radius over the larger"),
    "dissipation": (10.0, "from 0 to 10 m2 s-3, in the heading's unit"),
}


def read_pair_table(path: StrPath, name: str) -> dict[str, Array]:
    """The `values` and the axes in SI, from one row for each point of a full grid.

    `name` is "efficiency" or "enhancement".
    """
    table = Table(path, lambda heading: _role(heading) is not None)
    columns = _find_columns(table, name)
    numbers = table.numbers(sorted(columns.values()))
    axes = {role: columns[role] for role in _AXES if role in columns}
    grids, in_si, indices = {}, {}, []
    for role, column in axes.items():
        scale = _to_si(table, role, column)
        largest, rule = _AXES[role]
        in_range = (numbers[column] >= 0) & (numbers[column] * scale <= largest)
        table.require(in_range, column, f"it must be {rule}")
        # Rounded, since a spreadsheet's 0.1 + 0.2 is the same grid point as its 0.3.
        rounded = [float(f"{value:.12g}") for value in numbers[column]]
        grid, index = np.unique(rounded, return_inverse=True)
        grids[column], in_si[role] = grid, grid * scale
        indices.append(index)
    points = list(zip(*(index.tolist() for index in indices), strict=True))
    values = numbers[columns[name]]
    for row in np.flatnonzero(~(np.isfinite(values) & (values >= 0)))[:1]:
        where = _describe(table, grids, points[row])
        raise table.cell_error(
            table.rows[row], columns[name], f" at {where}; it must be finite and not negative"
        )
    _require_each_point_once(table, grids, points)
    on_grid = np.empty([grid.size for grid in grids.values()])
    on_grid[tuple(indices)] = values
    return {"values": on_grid, **in_si}


def _role(heading: str) -> str | None:
    for role, pattern in _HEADINGS.items():
        if re.fullmatch(pattern, fold(heading)):
            return role
    size = parse_size(heading)
    return "radius" if size and size.measure and size.role == "centre" else None


def _find_columns(table: Table, name: str) -> dict[str, int]:
    columns: dict[str, int] = {}
    for column, heading in enumerate(table.headings):
        role = _role(heading)
        if role and (role in _AXES or role == name) and columns.setdefault(role, column) != column:
            raise table.header_error(
                f"{table.label(columns[role])} and {table.label(column)} both give the {role}; "
                "keep one"
            )
    for role, example in (_EXAMPLES | {name: name}).items():
        if role not in columns:
            raise table.header_error(
                f"the column {example} is missing: {table.listed_headings()}; an {name} table has "
                f"a row of {', '.join(_EXAMPLES.values())} and {name} for each point"
            )
    if name == "efficiency" and "dissipation" in columns:
        raise table.header_error(
            f"{table.label(columns['dissipation'])} is for an enhancement table; remove it"
        )
    return columns


def _to_si(table: Table, role: str, column: int) -> float:
    heading = table.headings[column]
    if role == "ratio":
        return 1.0
    if role == "radius":
        size = parse_size(heading)
        if size and size.unit:
            return size.unit / (2 if size.measure == "diameter" else 1)
        examples = "collector_radius_um"
    else:
        unit = re.sub(r"^(?:dissipation(?:rate)?|epsilon|eps|\u03b5)|per", "", fold(heading))
        # A folded heading has lost the signs of its exponents, as in cm2s3 and wkg1.
        if scale := factor_to("m2 s-3", re.sub(r"^wkg1?$", "W/kg", unit.replace("s3", "/s3"))):
            return scale
        examples = "dissipation_cm2_s3 or dissipation_m2_s3"
    raise table.header_error(f"{table.label(column)} has no known unit; name it as in {examples}")


def _require_each_point_once(
    table: Table, grids: dict[int, Array], points: list[tuple[int, ...]]
) -> None:
    rows: dict[tuple[int, ...], int] = {}
    for row, point in enumerate(points):
        if rows.setdefault(point, row) != row:
            raise table.row_error(
                table.rows[row],
                f"the point {_describe(table, grids, point)} repeats line "
                f"{table.rows[rows[point]].line}; keep one",
            )
    shape = tuple(grid.size for grid in grids.values())
    if len(rows) < math.prod(shape):
        missing = next(point for point in np.ndindex(shape) if point not in rows)
        raise ValueError(
            f"{table.name}: the point {_describe(table, grids, missing)} is missing; the table "
            f"needs a row for each of the {' x '.join(map(str, shape))} points of its grid, "
            f"and has {len(rows)}"
        )


def _describe(table: Table, grids: dict[int, Array], point: tuple[int, ...]) -> str:
    return ", ".join(
        f"{table.headings[column]} = {grid[index]:.12g}"
        for (column, grid), index in zip(grids.items(), point, strict=True)
    )
