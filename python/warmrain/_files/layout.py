"""Finds the delimiter, the header and the rows of a table among titles, comments and notes."""

import csv
import re
from bisect import bisect
from collections.abc import Callable, Iterator
from itertools import accumulate, islice, zip_longest
from typing import NamedTuple

from .numerals import Row, is_number
from .text import Text, fold

MAX_ROWS = 200_000
MAX_LINE_LENGTH = 20_000
MAX_PREAMBLE = 1000  # lines in which the first row is sought
MAX_PREAMBLE_LENGTH = 200_000  # characters in those lines

DELIMITERS = "\t;|, "  # a space stands for any run of blanks
COMMENT = re.compile(r"\s*\"?(?:#(?![A-Z/]+[!?/]|DIV|/)|%|!|//)[#%!\s]*")  # but not #N/A or #/cc
RULE = re.compile(r"[-=_+|:,;\"\s]*")  # an empty row, or a ruled line
_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r'"[^"]*"|(?:[^\s(\[]|\s*\([^()]*\)|\s*\[[^\[\]]*\])+|\S+')
_LONG_GAP = re.compile(r"\s{50,}")  # is shortened first, or _WORD would be very slow on it
_UNIT = re.compile(r"(?:per|[ucnm]?m|microns?|cc|l|s|[1-4]|percent)*")
_FIGURE = re.compile(r"[-+<>~.,\s\u2212]*\d")  # the start of what may be a number
_TOTAL = re.compile(r"(?:grand)?(?:totals?|sum)")


class _Line(NamedTuple):
    number: int
    text: str
    comment: bool


_Start = tuple[str, Row, int]  # the delimiter, the header and the index of the first row


def find_layout(text: Text, is_heading: Callable[[str], bool]) -> tuple[str, Row, list[Row]]:
    """The delimiter, the header (which has no cells if the file has none) and the rows.

    `is_heading` recognises the names of the columns that the caller wants.
    """
    lines = list(islice(_lines(text), MAX_PREAMBLE + MAX_ROWS + 1))
    lengths = accumulate(len(line.text) for line in lines[:MAX_PREAMBLE])
    top = lines[: sum(length <= MAX_PREAMBLE_LENGTH for length in lengths)]
    found = _by_header(top, is_heading) or _by_numbers(top)
    if found is None:
        raise ValueError(
            f"{text.name}: found no table; it needs a header and then rows of two or more numbers, "
            "with the same commas, semicolons, tabs or spaces between the columns of each"
        )
    delimiter, header, first = found
    if len(lines) - first > MAX_ROWS:
        raise ValueError(f"{text.name} has more rows than the limit of {MAX_ROWS:,}")
    for line in [line for line in lines if line.number < header.line and not line.comment][-1:]:
        above = split(line.text, delimiter)
        if len(above) == len(header.cells) and all(map(is_number, above)):
            raise ValueError(
                f"{text.name}, line {line.number}: a row of numbers lies above the header on line "
                f"{header.line}; move it below, or start it with # if it is not data"
            )
    rows = [
        Row(line.number, split(line.text, delimiter), _QUOTED.sub("", line.text).count(","))
        for line in lines[first:]
        if not line.comment
    ]
    rows = [row for row in rows if row.cells != header.cells]  # repeated at a page break
    while len(rows) > 1 and is_footer(rows[-1].cells, delimiter):
        rows.pop()
    return delimiter, header, rows


def _lines(text: Text) -> Iterator[_Line]:
    """The lines that hold something. A line break within a quoted cell becomes a space."""
    records = re.finditer(
        r'(?:(?<![^\n,;\t|])"[^"]{0,500}"(?![^\n,;\t|])|[^\n])*+\n*', text.content
    )
    number = 1
    for record in records:
        line = record[0].rstrip("\n").replace("\n", " ")
        if len(line) > MAX_LINE_LENGTH:
            raise ValueError(
                f"{text.name}, line {number}: longer than the limit of {MAX_LINE_LENGTH:,} "
                "characters; a table has one row on each line"
            )
        if not RULE.fullmatch(line):
            comment = COMMENT.match(line)
            yield _Line(number, line[comment.end() if comment else 0 :], bool(comment))
        number += record[0].count("\n")


def split(line: str, delimiter: str, keep_blanks: bool = False) -> list[str]:
    """The trimmed cells, up to the last that holds something unless `keep_blanks`."""
    if delimiter == " ":
        cells = [word.strip('"') for word in _WORD.findall(_LONG_GAP.sub(" ", line))]
    else:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    cells = [cell.strip().removeprefix('="').removesuffix('"') for cell in cells]
    while cells and not cells[-1] and not keep_blanks:
        cells.pop()
    return cells


def _by_header(lines: list[_Line], is_heading: Callable[[str], bool]) -> _Start | None:
    """The line with the most known headings, at least two. One with numbers below it is best."""
    best, best_rank = None, (False, 0)
    uncommented = [index for index, line in enumerate(lines) if not line.comment]
    for index, line in enumerate(lines):
        below = [*uncommented[bisect(uncommented, index) :][:2], None, None]
        for delimiter in DELIMITERS:
            cells, first = split(line.text, delimiter), below[0]
            if len(cells) < 2 or first is None or _FIGURE.match(line.text):
                continue
            units = split(lines[index + 1].text, delimiter)
            if _are_units(units, cells):
                cells, first = _with_units(cells, units), below[first == index + 1]
            if first is None or any(map(is_number, cells)):
                continue
            row = split(lines[first].text, delimiter)
            if delimiter == " " and any(cell.endswith((",", ";", "|")) for cell in row):
                continue
            if delimiter == " " and len(cells) != len(row):  # headings of several words
                cells = re.split(r"\s{2,}", line.text.strip())
            rank = any(map(is_number, row)), sum(map(is_heading, cells))
            # Of two lines above the same rows, the nearer is the header and the other a remark.
            nearer = best and first == best[2] and line.number > best[1].line and not line.comment
            if rank[1] >= 2 and (rank > best_rank or (nearer and rank[0])):
                best, best_rank = (delimiter, Row(line.number, cells), first), rank
    return best


def _by_numbers(lines: list[_Line]) -> _Start | None:
    """The first row of numbers, and the line above as its header if that fits."""
    for index, line in enumerate(lines):
        delimiter = None if line.comment else _delimiter_of_numbers(line.text)
        if delimiter is None:
            continue
        above = [Row(n, split(text, delimiter)) for n, text, _ in lines[max(index - 2, 0) : index]]
        if len(above) == 2 and _are_units(above[1].cells, above[0].cells):
            above = [Row(above[0].line, _with_units(above[0].cells, above[1].cells))]
        if not above or len(above[-1].cells) < 2:
            return delimiter, Row(line.number, []), index
        if not any(map(is_number, above[-1].cells)):
            return delimiter, above[-1], index
        # A line that has a number and the shape of a row may be a damaged row: keep it.
        is_row = len(above[-1].cells) == len(split(line.text, delimiter))
        return delimiter, Row(line.number, []), index - is_row
    return None


def _delimiter_of_numbers(line: str) -> str | None:
    """The delimiter that makes the line most like a row of numbers; None if it is a title."""
    shares = {}
    for delimiter in DELIMITERS:
        numeric = [is_number(cell) for cell in split(line, delimiter)]
        if delimiter == " ":
            is_row = sum(numeric) > max(len(numeric) / 2, 1)
        else:
            is_row = len(numeric) > 1 and (numeric[0] or sum(numeric) > 1)
        if is_row:
            shares[delimiter] = sum(numeric) / len(numeric)
    return max(shares, key=lambda delimiter: shares[delimiter], default=None)


def _are_units(cells: list[str], headings: list[str]) -> bool:
    folded = [fold(cell) for cell in cells]
    return (
        len(cells) <= len(headings)
        and all(len(cell) < 20 and _UNIT.fullmatch(cell) for cell in folded)
        and any(cell.strip("1234") for cell in folded)
        and not any(is_number(cell) and cell != "1" for cell in cells)
    )


def _with_units(headings: list[str], units: list[str]) -> list[str]:
    joined = []
    for heading, unit in zip_longest(headings, units, fillvalue=""):
        endings = {fold(heading[gap.end() :]) for gap in re.finditer(r"[\W_]", heading)}
        joined.append(heading if fold(unit) in {"", "1", *endings} else f"{heading} {unit}")
    return joined


def is_footer(cells: list[str], delimiter: str) -> bool:
    """A total, or a note in words. Anything that may be a damaged row is left to be refused."""
    filled = [cell for cell in cells if cell]
    if not filled or _TOTAL.fullmatch(fold(filled[0])):
        return True
    if delimiter == " ":
        return not _FIGURE.match(filled[0]) and not all(map(is_number, filled[1:] or ["-"]))
    return not any(_FIGURE.match(cell) or is_number(cell) for cell in filled)
