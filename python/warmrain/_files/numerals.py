"""Numbers as they are written with a decimal point or a decimal comma."""

import re
from collections.abc import Callable, Iterable
from typing import TypeVar

DECIMAL_MARKS = {"point": ".", "comma": ","}

_SPACES = " '\u00a0\u2009\u202f\u2019"  # these only ever separate thousands
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)", re.IGNORECASE)
# Full-width forms and the minus sign, but not superscripts: 10³ is not 103.
_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: ord("-")}
_TO_PYTHON = str.maketrans("dD,", "ee.")

_Place = TypeVar("_Place")


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{other}{_SPACES}]\d{{3}})+(?:[{mark}]\d*)?"
    plain = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eEdD][+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{plain}|{grouped})", re.ASCII)


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_SEPARATORS = {
    "point": str.maketrans("", "", "," + _SPACES),
    "comma": str.maketrans("", "", "." + _SPACES),
}


def read_number(cell: str, decimal: str) -> float | None:
    """The cell's value if `decimal` is its mark, or None if it is then no number."""
    cell = cell.translate(_TO_ASCII).removeprefix("'")  # a spreadsheet's mark for text
    if _PATTERNS[decimal].fullmatch(cell):
        return float(cell.translate(_SEPARATORS[decimal]).translate(_TO_PYTHON))
    return float(cell) if _NOT_FINITE.fullmatch(cell) else None


def is_number(cell: str) -> bool:
    return any(read_number(cell, decimal) is not None for decimal in DECIMAL_MARKS)


def find_decimal(
    cells: Iterable[tuple[int, _Place, str]],
    delimiter: str,
    error: Callable[[_Place, str], ValueError],
    remedy: str,
) -> str:
    """The mark that some cell proves. A cell such as 1,234 proves nothing.

    Each cell is its line, a place that `error` can name, and its text.
    """
    proof: dict[str, tuple[int, _Place, str]] = {}
    open_cells: dict[str, tuple[int, _Place, str]] = {}
    groups_thousands = has_integers = False
    for cell in cells:
        text = cell[2]
        marks = [name for name, mark in DECIMAL_MARKS.items() if mark in text]
        if not marks:
            has_integers |= text.isdigit()
            continue
        fits = [name for name in DECIMAL_MARKS if read_number(text, name) is not None]
        if len(fits) == 1:
            proof.setdefault(fits[0], cell)
            groups_thousands |= marks != fits
        elif fits:
            open_cells.setdefault(marks[0], cell)
    if len(proof) == 2:
        (_, (line, _, earlier)), (mark, (_, later, _)) = proof.items()
        raise error(
            later,
            f", with a decimal {mark}, but line {line} has {earlier!r}; "
            "use one decimal mark throughout",
        )
    if "point" in proof:
        return "point"
    if "comma" in proof:  # a point among decimal commas may well be a slip
        doubtful = None if groups_thousands else open_cells.get("point")
    elif delimiter == ";" or (delimiter == "\t" and has_integers):
        doubtful = next(iter(open_cells.values()), None)
    else:
        doubtful = open_cells.get("comma")
    if doubtful:
        low, high = sorted(read_number(doubtful[2], mark) or 0 for mark in DECIMAL_MARKS)
        raise error(
            doubtful[1],
            f", which may mean {low:g} or {high:g}; write the numbers with one decimal mark "
            f"and no thousands separators{remedy}",
        )
    return "comma" if proof else "point"
