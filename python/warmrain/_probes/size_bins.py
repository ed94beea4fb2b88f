"""The size bins of a measured spectrum, from whichever columns describe them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Array
from .._files.headings import Size
from .._files.table import Table

SMALLEST, LARGEST = 1e-9, 0.1  # radius [m]
ROUNDING = 0.02  # relative slack for sizes that were printed with few digits
UNEVEN = 0.2  # the furthest that a centre may lie from an even grid, in steps


@dataclass(frozen=True)
class Bins:
    """The central radius of each bin and, where the file gives them, its edges [m]."""

    radii: Array
    lower: Array | None = None
    upper: Array | None = None

    @property
    def widths(self) -> Array | None:
        return None if self.lower is None or self.upper is None else self.upper - self.lower

    def implied_edges(self, tolerance: float = UNEVEN) -> tuple[Array, Array] | None:
        """The edges as given, or those of centres evenly spaced in size or in its logarithm."""
        if self.lower is not None and self.upper is not None:
            return self.lower, self.upper
        if self.radii.size >= 3:
            step, misfit = _even_step(self.radii)
            log_step, log_misfit = _even_step(np.log(self.radii))
            if misfit <= min(log_misfit, tolerance):
                return self.radii - step / 2, self.radii + step / 2
            if log_misfit <= tolerance:
                return self.radii / math.exp(log_step / 2), self.radii * math.exp(log_step / 2)
        return None

    def in_order(self) -> tuple[NDArray[np.intp], Array, Array | None]:
        """The order of rising size, and in it the radii and widths that a Spectrum takes."""
        order = np.argsort(self.radii)
        widths = None if self.widths is None else np.minimum(self.widths, 2 * self.radii)[order]
        return order, self.radii[order], widths


def read_bins(
    table: Table, sizes: dict[int, Size], values: dict[int, Array], ends_blank: bool
) -> Bins:
    """The bins in the order of the rows. `ends_blank` says that the last row has no amount."""
    columns, radii = _radii_by_role(table, sizes, values)
    lower, upper, centre, width = (radii.get(r) for r in ("lower", "upper", "centre", "width"))
    if radii.keys() in ({"edge"}, {"lower"}) and ends_blank and len(table.rows) > 1:
        ((role, edges),) = radii.items()
        rising = np.diff(edges, prepend=-1) > 0
        table.require(rising, columns[role], "each edge must be above the one before")
        lower, upper = edges[:-1], edges[1:]
    elif width is not None and (lower is None or upper is None):
        table.require(width > 0, columns["width"], "it must be above 0")
        if lower is not None:
            upper = lower + width
        elif upper is not None:
            lower = upper - width
        elif centre is not None:
            lower, upper = centre - width / 2, centre + width / 2
    if lower is not None and upper is not None:
        last = columns.get("upper", max(columns.values()))
        table.require(upper > lower, last, "it must be above the bin's lower edge")
        table.require(lower > -1e-12, last, "the bin then reaches below size 0")
        if centre is not None:
            inside = (centre >= lower) & (centre <= upper)
            table.require(inside, columns["centre"], "it must lie between the bin's edges")
        # Centres that are geometric means, with their widths, seem to overlap a little.
        _require_apart(table, lower, upper, slack=ROUNDING if width is None else UNEVEN)
        return Bins((lower + upper) / 2, lower, upper)
    if centre is None:
        raise table.header_error(
            f"{table.label(min(columns.values()))} alone does not define the bins; give their "
            "centres, or both edges, or one column of edges whose last row has no amount"
        )
    table.require(centre > 0, columns["centre"], "it must be above 0")
    _require_apart(table, centre, centre, slack=0)
    return Bins(centre)


def _radii_by_role(
    table: Table, sizes: dict[int, Size], values: dict[int, Array]
) -> tuple[dict[str, int], dict[str, Array]]:
    columns: dict[str, int] = {}
    radii: dict[str, Array] = {}
    for column, size in sizes.items():
        radius = values[column] * (size.unit or math.nan) / (2 if size.measure == "diameter" else 1)
        table.require(
            (radius == 0) | ((radius >= SMALLEST) & (radius <= LARGEST)),
            column,
            "it must be a size from 1 nm to 10 cm in radius, in the heading's unit",
        )
        first = columns.setdefault(size.role, column)
        same = np.isclose(radius, radii.setdefault(size.role, radius), rtol=ROUNDING, atol=0)
        table.require(same, column, f"it must agree with {table.label(first)}, or be left out")
    return columns, radii


def first_overlap(lower: Array, upper: Array, slack: float) -> list[int]:
    """Two bins that overlap by `slack` of the narrower one, or none."""
    order = np.argsort(lower, kind="stable")
    lower, upper = lower[order], upper[order]
    narrower = np.minimum((upper - lower)[:-1], (upper - lower)[1:])
    clash = upper[:-1] - lower[1:] >= slack * narrower
    return sorted(order[clash.argmax() :][:2].tolist()) if clash.any() else []


def _require_apart(table: Table, lower: Array, upper: Array, slack: float) -> None:
    if overlap := first_overlap(lower, upper, slack):
        first, second = overlap
        raise table.row_error(
            second,
            f"the bin repeats or overlaps that on line {table.rows[first].line}; "
            "a file holds one spectrum, with each size once",
        )


def _even_step(points: Array) -> tuple[float, float]:
    """The step of the even grid between the end points, and the largest miss in such steps."""
    even, step = np.linspace(points.min(), points.max(), points.size, retstep=True)
    return float(step), float(np.abs(np.sort(points) - even).max() / step)
