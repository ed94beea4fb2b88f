"""Reads one spectrum from a table with a row for each size bin."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from .._base.checks import Array
from .._base.errors import warn
from .._files.headings import Size, parse_size
from .._files.records import GIVE_DECIMAL
from .._files.table import Table
from .._files.text import Text, fold
from .._spectra.clouds import Spectrum
from .amounts import Amount, parse_amount
from .plausible import UNLIKELY, looks_like_fill, share_of_limits
from .size_bins import (
    LARGEST,
    OFF_CENTRE,
    ROUNDING,
    Bins,
    ImpossibleBins,
    bins_from,
    drops_per_value,
)

_NAME_THEM = "rename it, or say what the columns hold with --spectrum-columns (columns=)"
_AGREEMENT = 0.02  # relative, between two columns that give the same amounts

Columns = str | Sequence[str | None] | Mapping[str, str] | None
_Meaning = Size | Amount
_Given = list[_Meaning | None] | dict[str, _Meaning | None] | None  # by place, or by heading


def has_row_per_bin(text: Text) -> bool:
    """Whether the headings name both a size and an amount."""
    try:
        headings = Table(text, lambda heading: bool(_meaning(heading))).headings
    except ValueError:
        return False
    sizes = filter(None, map(parse_size, headings))  # a word of prose, as "width", says too little
    return any(size.unit or size.measure for size in sizes) and any(map(parse_amount, headings))


def read_row_per_bin(text: Text, columns: Columns, decimal: str | None) -> Spectrum:
    given = _given_meanings(columns)
    renamed = {fold(heading) for heading in given} if isinstance(given, dict) else set()
    table = Table(text, lambda heading: fold(heading) in renamed or bool(_meaning(heading)))
    meanings = _column_meanings(table, given)
    sizes = {column: m for column, m in meanings.items() if isinstance(m, Size)}
    amounts = {column: m for column, m in meanings.items() if isinstance(m, Amount)}
    if not sizes:
        raise _missing(table, "drop sizes", "diameter_um or radius_lower_um")
    measures = {size.measure for size in sizes.values() if size.measure}
    for column, meaning in (sizes | amounts).items():
        if problem := _what_is_unclear(meaning, measures):
            raise table.header_error(f"{table.label(column)} {problem}; {_NAME_THEM}")
    if not amounts:
        raise _missing(table, "drops per volume of air", "concentration_cm3 or dNdlogD_cm3")
    # A "width_um" takes its measure from a "diameter_um" beside it.
    sizes = {c: size._replace(measure=size.measure or min(measures)) for c, size in sizes.items()}
    values = table.numbers(sorted(sizes | amounts), decimal, GIVE_DECIMAL)
    ends_blank = all(np.isnan(values[column][-1]) for column in amounts)
    bins = _read_bins(table, sizes, values, ends_blank)
    with np.errstate(over="ignore"):
        drops = {
            c: _drops_per_bin(table, c, amounts[c], values[c], bins, min(measures))
            for c in sorted(amounts, key=lambda column: amounts[column].form != "per bin")
        }
    concentrations = _agreed(table, drops)
    order, radii, widths = bins.in_order()
    column = next(iter(drops))
    caveat = _caveat(table, column, values[column][: radii.size], concentrations, bins)
    try:
        spectrum = Spectrum(radii, concentrations[order], widths)
    except ValueError as error:
        raise ValueError(f"{table.name}: {error}; check the values and their units") from None
    if caveat:
        warn(caveat)
    return spectrum


def _caveat(table: Table, column: int, values: Array, drops: Array, bins: Bins) -> str | None:
    """A warning of a value that may be a fill, or that no cloud has. If both, it is refused."""
    fills = [int(row) for row in np.flatnonzero(values >= 999) if looks_like_fill(values[row])]
    with np.errstate(over="ignore"):
        shares = drops * share_of_limits(bins.radii, UNLIKELY)
    unlikely = shares.sum(axis=1).max() > 1
    worst = int(shares.max(axis=0).argmax())
    advice = "if it marks a missing value, remove the row"
    if unlikely and worst in fills:
        raise table.cell_error(
            table.rows[worst], column, f", which is more than any cloud holds; {advice}"
        )
    if unlikely:
        problem = f", which puts the spectrum above {UNLIKELY}; check the value and its unit"
        return str(table.cell_error(table.rows[worst], column, problem))
    if fills:
        return str(
            table.cell_error(table.rows[fills[0]], column, f", and was read as drops; {advice}")
        )
    return None


def _meaning(heading: str) -> _Meaning | None:
    return parse_size(heading) or parse_amount(heading)


def _given_meanings(columns: object) -> _Given:
    if isinstance(columns, str):
        pairs = [item.rpartition("=") for item in columns.split(",")]
        if len({equals for _, equals, _ in pairs}) > 1:
            raise ValueError(f"columns is {columns!r:.80}; give HEADING=NAME for all or for none")
        columns = {old: new for old, _, new in pairs} if "=" in columns else columns.split(",")
    if isinstance(columns, Mapping):
        return {str(heading): _given_meaning(name) for heading, name in columns.items()}
    if isinstance(columns, Sequence):
        return [_given_meaning(name) for name in columns]
    if columns is not None:
        raise ValueError(f"columns is {columns!r:.60}; it must be a list or mapping of names")
    return None


def _given_meaning(name: object) -> _Meaning | None:
    if name is None or (isinstance(name, str) and name.strip() in ("", "-")):
        return None
    meaning = _meaning(name) if isinstance(name, str) else None
    if meaning is None or not (meaning.unit if isinstance(meaning, Size) else meaning.volume):
        raise ValueError(
            f"columns holds {name!r:.60}; each name must give a size or an amount and its unit, "
            "such as radius_um, diameter_lower_mm, concentration_cm3 or dNdD_cm3_um"
        )
    return meaning


def _column_meanings(table: Table, given: _Given) -> dict[int, _Meaning | None]:
    if given is None:
        return dict(enumerate(map(_meaning, table.headings)))
    if isinstance(given, list):
        if len(given) != table.width:
            raise table.header_error(
                f"the table has {table.width} columns and {len(given)} are named; name each, "
                "with - for one to skip"
            )
        return dict(enumerate(given))
    meanings = {}
    for heading, meaning in given.items():
        found = [c for c, name in enumerate(table.headings) if name == heading.strip()]
        found = found or [c for c, name in enumerate(table.headings) if fold(name) == fold(heading)]
        if len(found) != 1:
            raise table.header_error(
                f"{len(found) or 'no'} columns are headed {heading!r:.60}; "
                f"{table.listed_headings()}"
            )
        meanings[found[0]] = meaning
    return meanings


def _what_is_unclear(meaning: _Meaning, measures: set[str]) -> str | None:
    """`measures` has radius, diameter or both, as the table's headings of sizes name them."""
    if isinstance(meaning, Size):
        if not meaning.measure and len(measures) != 1:
            return "does not say whether it is a radius or a diameter"
        return None if meaning.unit else "has no unit, as in diameter_um (nm, um, mm, cm or m)"
    if not meaning.volume:
        return "has no known unit, as in concentration_cm3 (per cm3, L or m3)"
    if meaning.form == "linear" and not meaning.length:
        return "is per unit of size but does not say which, as dNdD_cm3_um does"
    if meaning.form == "linear" and not meaning.measure and len(measures) > 1:
        return "may be per radius or per diameter"
    return meaning.problem


def _missing(table: Table, what: str, examples: str) -> ValueError:
    return table.header_error(
        f"no column holds {what}, such as {examples}, with a row for each bin; "
        f"{table.listed_headings()}; say what the columns hold with --spectrum-columns (columns=)"
        ", or, if this is a time series with a column for each bin, head a column 'time'"
    )


def _read_bins(
    table: Table, sizes: dict[int, Size], values: dict[int, Array], ends_blank: bool
) -> Bins:
    """The bins in the order of the rows. `ends_blank` says that the last row has no amount."""
    columns: dict[str, int] = {}
    radii: dict[str, Array] = {}
    for column, size in sizes.items():
        radius = values[column] * (size.unit or math.nan) / (2 if size.measure == "diameter" else 1)
        rule = "it must be a size of up to 10 cm in radius, in the heading's unit"
        table.require((radius >= 0) & (radius <= LARGEST), column, rule)
        first = columns.setdefault(size.role, column)
        same = np.isclose(radius, radii.setdefault(size.role, radius), rtol=ROUNDING, atol=0)
        table.require(same, column, f"it must agree with {table.label(first)}, or be left out")
    if radii.keys() in ({"edge"}, {"lower"}) and ends_blank and len(table.rows) > 1:
        ((role, edges),) = radii.items()
        rising = np.diff(edges, prepend=-1) > 0
        table.require(rising, columns[role], "each edge must be above the one before")
        radii = {"lower": edges[:-1], "upper": edges[1:]}
    try:
        bins = bins_from(radii, margin=1e-9)
    except ImpossibleBins as error:
        *earlier, row = (table.rows[index] for index in error.indices)
        if earlier:
            problem = f"the bin repeats or overlaps that on line {earlier[0].line}"
            raise table.row_error(row, f"{problem}; a file holds one spectrum") from None
        column = columns.get(error.role, max(columns.values()))
        raise table.cell_error(row, column, f", which gives {error}") from None
    if bins is None:
        raise table.header_error(
            f"{table.label(min(columns.values()))} alone does not define the bins; give their "
            "centres, or both edges, or one column of edges whose last row has no amount"
        )
    return bins


def _drops_per_bin(
    table: Table, column: int, amount: Amount, values: Array, bins: Bins, measure: str
) -> Array:
    """The drops in each bin [m-3]."""
    values = values[: bins.radii.size]
    table.require(
        np.isfinite(values) & (values >= 0),
        column,
        "it must be finite and not negative, so put 0 for an empty bin or remove the row",
    )
    try:
        per_value = drops_per_value(amount, bins.edges(OFF_CENTRE), measure)
    except ValueError as error:
        advice = "add the edges or a column such as diameter_width_um"
        raise table.header_error(f"{table.label(column)} {error}; {advice}") from None
    table.require(
        ~np.isnan(per_value) | (values == 0), column, "its bin needs a lower edge above 0"
    )
    return values * np.nan_to_num(per_value)


def _agreed(table: Table, drops: dict[int, Array]) -> Array:
    """The first column's amounts. Any other column must give the same spectrum."""
    (first, concentrations), *others = drops.items()
    for column, other in others:
        if not np.allclose(other, concentrations, rtol=_AGREEMENT, atol=0):
            raise table.header_error(
                f"{table.label(first)} and {table.label(column)} give different spectra; "
                "keep one, or choose it with --spectrum-columns (columns=)"
            )
    return concentrations
