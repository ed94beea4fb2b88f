"""What the header of a time series says of the rows below it, whatever its format."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from .numerals import read_number


@dataclass(frozen=True)
class Coding:
    """How stored numbers stand for values. All but `scale` and `offset` apply before scaling."""

    scale: float = 1.0
    offset: float = 0.0
    missing: tuple[float, ...] = ()
    below_detection: tuple[float, ...] = ()
    lowest: float = -math.inf
    highest: float = math.inf


@dataclass(frozen=True)
class Column:
    """Any of the texts may be empty. The keys of `attributes` are folded."""

    name: str
    unit: str = ""
    description: str = ""
    coding: Coding = Coding()
    attributes: dict[str, list[str]] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return " | ".join(filter(None, (self.name, self.unit, self.description)))


@dataclass(frozen=True)
class Sheet:
    """`time` and `date` are indices of columns. The rows lie below `header_lines` lines."""

    columns: list[Column]
    comments: list[str]
    header_lines: int
    delimiter: str
    time: int = 0
    date: int | None = None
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
