"""Numbers as they are written with a decimal point or a decimal comma."""

import contextlib
import re
from collections.abc import Callable
from itertools import chain, product
from typing import NamedTuple

import numpy as np

from .._base.checks import Array

DECIMAL_MARKS = {"point": ".", "comma": ","}
BLANKS = frozenset(("", "-", "--", "na", "n/a", "#n/a", "null", "none"))

_SPACES = " '\u00a0\u2009\u202f\u2019"  # these only ever separate thousands
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)", re.IGNORECASE)
# Full-width forms and the minus sign, but not superscripts: 10³ is not 103.
_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: ord("-")}
_TO_PYTHON = str.maketrans("dD,", "ee.")


class Row(NamedTuple):
    line: int
    cells: list[str]
    commas: int = 0  # in the line, apart from those within quotes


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
    """The cell's value if `decimal` is its mark, or None if it is no number with that mark."""
    cell = cell.translate(_TO_ASCII).removeprefix("'")  # a spreadsheet's mark for text
    if _PATTERNS[decimal].fullmatch(cell):
        return float(cell.translate(_SEPARATORS[decimal]).translate(_TO_PYTHON))
    return float(cell) if _NOT_FINITE.fullmatch(cell) else None


def is_number(cell: str) -> bool:
    return any(read_number(cell, decimal) is not None for decimal in DECIMAL_MARKS)


class NumberReader:
    """Turns the cells of a table into numbers, and finds their decimal mark unless it is given.

    `error(row, column, problem)` names a cell. `remedy` tells a user how to give the mark.
    """

    def __init__(
        self,
        delimiter: str,
        decimal: str | None,
        error: Callable[[Row, int, str], ValueError],
        remedy: str,
    ) -> None:
        self._delimiter, self._decimal, self._error = delimiter, decimal, error
        self._remedy, self._is_settled = remedy, decimal is not None
        self._proofs: dict[str, tuple[Row, int]] = {}  # the first cell that only this mark can read

    def read(self, rows: list[Row], columns: list[int]) -> Array:
        """By (row, column), NaN where blank. Plain numbers are read all at once, for speed."""
        text = "\n".join([row.cells[column] for row in rows for column in columns])
        marks = [name for name, mark in DECIMAL_MARKS.items() if mark in text]
        if marks and marks != [self._decimal] and not self._is_settled:
            self._decimal, self._is_settled = self._find_decimal(rows, columns), len(marks) == 2
        if marks in ([], [self._decimal]) and text.isascii() and "_" not in text:
            cells = text.lower().replace(",", ".").replace("d", "e").split("\n")
            with contextlib.suppress(ValueError):
                return np.array(cells, float).reshape(len(rows), -1)
            with contextlib.suppress(ValueError):
                cells = ["nan" if cell.strip() in BLANKS else cell for cell in cells]
                return np.array(cells, float).reshape(len(rows), -1)
        return np.array([[self._number(row, column) for column in columns] for row in rows])

    def _number(self, row: Row, column: int) -> float:
        cell, decimal = row.cells[column].strip(), self._decimal or "point"
        value = read_number("nan" if cell.lower() in BLANKS else cell, decimal)
        if value is None:
            kind = f" with a decimal {decimal}" if is_number(cell) else ""
            raise self._error(row, column, f"; it must be a number{kind} (a # starts a remark)")
        return value

    def _find_decimal(self, rows: list[Row], columns: list[int]) -> str:
        """The mark without which some cell is no number. A cell such as 1,234 suits either."""
        places: dict[str, tuple[Row, int]] = {}
        for row, column in chain(self._proofs.values(), product(rows, columns)):
            places.setdefault(row.cells[column].strip(), (row, column))
        ambiguous: dict[str, str] = {}  # by mark, the first cell that suits either
        groups_thousands = False
        for text, place in places.items():
            if marks := [name for name, mark in DECIMAL_MARKS.items() if mark in text]:
                fits = [name for name in DECIMAL_MARKS if read_number(text, name) is not None]
                if len(fits) == 1:
                    self._proofs.setdefault(fits[0], place)
                    groups_thousands |= marks != fits
                elif fits:
                    ambiguous.setdefault(marks[0], text)
        if len(self._proofs) == 2:
            (_, (row, column)), (mark, later) = self._proofs.items()
            earlier = f"line {row.line} has {row.cells[column].strip()!r}"
            problem = f", with a decimal {mark}, but {earlier}; use one decimal mark throughout"
            raise self._error(*later, problem)
        if "point" in self._proofs:
            return "point"
        if "comma" in self._proofs:  # a point among decimal commas may well be a slip
            doubtful = None if groups_thousands else ambiguous.get("point")
        elif self._delimiter == ";" or (self._delimiter == "\t" and any(map(str.isdigit, places))):
            doubtful = next(iter(ambiguous.values()), None)
        else:
            doubtful = ambiguous.get("comma")
        if doubtful:
            low, high = sorted(read_number(doubtful, mark) or 0 for mark in DECIMAL_MARKS)
            advice = (
                f"write the numbers with one decimal mark and no thousands separators{self._remedy}"
            )
            raise self._error(*places[doubtful], f", which may mean {low:g} or {high:g}; {advice}")
        return "comma" if self._proofs else "point"
