"""What the header of a time series says of the rows below it, whatever its format."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from .cf_decoding import Coding
from .numerals import read_number
from .text import fold


class Column(NamedTuple):
    """Any of the texts may be empty. Only BADC-CSV has `attributes`, whose names are folded."""

    name: str
    unit: str = ""
    description: str = ""
    coding: Coding = Coding()
    attributes: Mapping[str, Any] = {}

    @property
    def label(self) -> str:
        return " | ".join(filter(None, (self.name, self.unit, self.description)))

    def attribute(self, name: str) -> Any:
        return self.attributes.get(fold(name))


class Sheet(NamedTuple):
    """The columns of a time series, and how its rows are laid out."""

    columns: list[Column]
    comments: list[str]
    header_lines: int  # above the first row
    delimiter: str
    time: int = 0  # the index of that column
    date: int | None = None  # likewise, if the date is kept apart from the time
    wraps: bool = False  # a row may take several lines
    end_mark: str | None = None  # the line that shows the file to be complete


def header_numbers(cells: Iterable[str], decimal: str | None) -> list[float]:
    """The numbers that a header's cells begin with. Headers do not separate thousands."""
    numbers = []
    for cell in cells:
        mark = "comma" if re.fullmatch(r"[^.]*,[^.]*", cell) else "point"
        number = read_number(cell, mark if decimal is None or mark == "point" else decimal)
        if number is None:
            break
        numbers.append(number)
    return numbers
