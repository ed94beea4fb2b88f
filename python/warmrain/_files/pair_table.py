"""Reads a table of collision efficiencies, or of their turbulent enhancement."""

import math
import re
from itertools import product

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
    scales = {role: _to_si(table, role, column) for role, column in axes.items()}
    for role, column in axes.items():
        largest, rule = _AXES[role]
        in_range = (numbers[column] >= 0) & (numbers[column] * scales[role] <= largest)
        table.require(in_range, column, f"it must be {rule}")

    def described(point: tuple[float, ...]) -> str:
        headings = (table.headings[column] for column in axes.values())
        return ", ".join(f"{h} = {value:.12g}" for h, value in zip(headings, point, strict=True))

    rows: dict[tuple[float, ...], int] = {}  # by point
    for index, (row, value) in enumerate(zip(table.rows, numbers[columns[name]], strict=True)):
        # Rounded, since a spreadsheet's 0.1 + 0.2 is the same grid point as its 0.3.
        point = tuple(float(f"{numbers[column][index]:.12g}") for column in axes.values())
        if not 0 <= value < math.inf:
            problem = f" at {described(point)}; it must be finite and not negative"
            raise table.cell_error(row, columns[name], problem)
        if rows.setdefault(point, index) != index:
            problem = f"the point {described(point)} repeats line {table.rows[rows[point]].line}"
            raise table.row_error(row, f"{problem}; keep one")
    grids = [np.unique(coordinates) for coordinates in zip(*rows, strict=True)]
    shape = [grid.size for grid in grids]
    if missing := next((point for point in product(*grids) if point not in rows), None):
        raise ValueError(
            f"{table.name}: the point {described(missing)} is missing; the table needs a row for "
            f"each of the {' x '.join(map(str, shape))} points of its grid, and has {len(rows)}"
        )
    values = numbers[columns[name]][[rows[point] for point in product(*grids)]].reshape(shape)
    return {"values": values} | {r: grid * scales[r] for r, grid in zip(axes, grids, strict=True)}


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
