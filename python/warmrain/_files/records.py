"""Reads the rows of a long time series, a piece at a time."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from .._base.checks import Array
from .._base.errors import warn
from .layout import COMMENT, RULE, Row, is_footer, split
from .numerals import DECIMAL_MARKS, find_decimal, is_number, read_number
from .sheet import Sheet
from .text import TextStream, fold
from .times import Clock, in_seconds, is_clock_time, with_days

MAX_BYTES = 2_000_000_000
MAX_RECORDS = 5_000_000
MAX_VALUES = 50_000_000

GIVE_DECIMAL = ", or name the mark with --spectrum-decimal (decimal=)"
_BLANKS = dict.fromkeys(("", "-", "--", "na", "n/a", "#n/a", "null", "none"), "nan")


def require_within_limits(name: str, records: int, width: int) -> None:
    if records > MAX_RECORDS or records * width > MAX_VALUES:
        raise ValueError(
            f"{name} has {records:,} records of {width:,} bins; the limits are {MAX_RECORDS:,} "
            f"records and {MAX_VALUES:,} values, so split the file"
        )


def read_records(
    stream: TextStream, sheet: Sheet, columns: list[int], decimal: str | None
) -> tuple[Array, Array]:
    """The time [s], and the numbers as stored in these columns; NaN where a cell is blank."""
    if stream.size > MAX_BYTES:
        raise ValueError(f"{stream.name} is larger than the limit of {MAX_BYTES / 1e9:g} GB")
    lines = max(stream.count_lines() - sheet.header_lines - bool(sheet.end_mark), 1)
    reader, column = _Numbers(stream.name, sheet, decimal), sheet.columns[sheet.time]
    clock, has_clock, midnights = Clock(), False, []
    values, times, count = np.empty((0, len(columns))), [], 0
    for rows in _Rows(stream, sheet).pieces():
        if not count:
            lines_each = max((rows[-1].line - rows[0].line) // max(len(rows) - 1, 1), 1)
            require_within_limits(stream.name, lines // lines_each, len(columns))
            values = np.empty((min(lines // lines_each, MAX_VALUES // len(columns)), len(columns)))
            cells = (row.cells[sheet.time].strip() for row in rows)
            has_clock = any(is_clock_time(cell, column.label) for cell in cells)
        end = count + len(rows)
        require_within_limits(stream.name, end, len(columns))
        if end > len(values):
            values = np.concatenate([values[:count], np.empty((end, len(columns)))])
        numbers = reader.read(rows, columns if has_clock else [*columns, sheet.time])
        times.append(reader.clock_times(rows, clock) if has_clock else numbers[:, -1].copy())
        if sheet.date is not None and not has_clock:
            midnights += [clock.midnight(row.cells[sheet.date].strip()) for row in rows]
        values[count:end], count = numbers[:, : len(columns)], end
    if not count:
        raise ValueError(f"{stream.name} has a header but no records")
    time = np.concatenate(times)
    if has_clock:
        if len(clock.unread_dates) > 1:
            warn(
                f"{stream.name} has dates such as {max(clock.unread_dates)[:20]!r}, which were not "
                "read, so its times may lack whole days; write them as 2020-01-31"
            )
        return clock.continued(time), values[:count]
    time[np.isin(time, column.coding.missing)] = np.nan
    time = in_seconds(time * column.coding.scale + column.coding.offset, column.label)
    if midnights:
        time = with_days(time, np.array(midnights), column.label)
    return time, values[:count]


class _Rows:
    """Splits the lines below the header into rows with a cell for each column."""

    def __init__(self, stream: TextStream, sheet: Sheet) -> None:
        self._stream, self._sheet, self._width = stream, sheet, len(sheet.columns)
        self._header = set(stream.head.content.split("\n")[: sheet.header_lines])
        self._partial: Row | None = None  # the start of a row that wraps
        self._footer: int | None = None  # the first line of what must be the closing notes
        self._ended = False

    def pieces(self) -> Iterator[list[Row]]:
        done = 0
        for lines in self._stream.pieces():
            skip = max(self._sheet.header_lines - done, 0)
            found = (self._row(*line) for line in enumerate(lines[skip:], done + skip + 1))
            if rows := [row for row in found if row]:
                yield rows
            done += len(lines)
        if self._partial:
            raise self._misfit(self._partial)
        if self._sheet.end_mark and not self._ended:
            warn(f"{self._stream.name} lacks its line '{self._sheet.end_mark}'; it may be cut off")

    def _row(self, number: int, line: str) -> Row | None:
        delimiter, width = self._sheet.delimiter, self._width
        if '"' in line:
            cells = split(line, delimiter, keep_blanks=True)
        else:
            cells = line.split(None if delimiter == " " else delimiter)
        if not line.lstrip(' "')[:1].isdigit() and self._is_remark(number, line, cells):
            return None
        if self._footer:
            raise self._error(self._footer, "more data follow this line; start a remark with #")
        if self._partial:
            number, cells = self._partial.line, self._partial.cells + cells
        while len(cells) > (width if len(cells) >= width else 0) and not cells[-1].strip():
            cells.pop()
        row, self._partial = Row(number, cells), None
        if len(cells) == width:
            return row
        if len(cells) > width or not self._sheet.wraps:
            raise self._misfit(row)
        self._partial = row
        return None

    def _is_remark(self, number: int, line: str, cells: list[str]) -> bool:
        if RULE.fullmatch(line) or COMMENT.match(line) or line in self._header:
            return True
        if not is_footer([cell.strip() for cell in cells], self._sheet.delimiter):
            return False
        self._ended |= fold(line) == fold(self._sheet.end_mark or "?")
        self._footer = self._footer or number
        return True

    def _misfit(self, row: Row) -> ValueError:
        return self._error(
            row.line,
            f"the row does not have the {self._width} cells that the header names; it may be cut "
            "off, or a cell may hold the separator",
        )

    def _error(self, line: int, problem: str) -> ValueError:
        return ValueError(f"{self._stream.name}, line {line}: {problem}")


class _Numbers:
    """Turns cells into numbers: all at once if they are plain, and otherwise one by one."""

    def __init__(self, name: str, sheet: Sheet, decimal: str | None) -> None:
        self._name, self._sheet, self._decimal = name, sheet, decimal
        self._settled = decimal is not None
        self._proof: list[tuple[int, tuple[Row, int], str]] = []

    def read(self, rows: list[Row], columns: list[int]) -> Array:
        text = "\n".join([row.cells[column] for row in rows for column in columns])
        marks = [name for name, mark in DECIMAL_MARKS.items() if mark in text]
        if marks and marks != [self._decimal] and not self._settled:
            self._find_decimal(rows, columns)
            self._settled = len(marks) == 2
        if marks in ([], [self._decimal]) and text.isascii() and "_" not in text:
            cells = text.lower().replace(",", ".").replace("d", "e").split("\n")
            with contextlib.suppress(ValueError):
                return np.array(cells, float).reshape(len(rows), -1)
            with contextlib.suppress(ValueError):
                cells = [_BLANKS.get(cell.strip(), cell) for cell in cells]
                return np.array(cells, float).reshape(len(rows), -1)
        return np.array([[self._number(row, column) for column in columns] for row in rows])

    def clock_times(self, rows: list[Row], clock: Clock) -> Array:
        date, time = self._sheet.date, self._sheet.time
        times = []
        for row in rows:
            cell = row.cells[time].strip()
            seconds = clock.seconds("" if date is None else row.cells[date].strip(), cell)
            if seconds is None and cell.lower() not in _BLANKS:
                raise self._error((row, time), "; write it as 12:00:05 or 2020-01-31 12:00:05")
            times.append(math.nan if seconds is None else seconds)
        return np.array(times)

    def _find_decimal(self, rows: list[Row], columns: list[int]) -> None:
        distinct: dict[str, tuple[Row, int]] = {}
        for row in rows:
            for column in columns:
                distinct.setdefault(row.cells[column].strip(), (row, column))
        cells = self._proof + [(place[0].line, place, text) for text, place in distinct.items()]
        self._decimal = find_decimal(cells, self._sheet.delimiter, self._error, GIVE_DECIMAL)
        other = next(mark for mark in DECIMAL_MARKS if mark != self._decimal)
        self._proof = self._proof or [
            *next(([c] for c in cells if is_number(c[2]) and read_number(c[2], other) is None), [])
        ]

    def _number(self, row: Row, column: int) -> float:
        cell, decimal = row.cells[column].strip(), self._decimal or "point"
        value = read_number(_BLANKS.get(cell.lower(), cell), decimal)
        if value is None:
            kind = f" with a decimal {decimal}" if is_number(cell) else ""
            raise self._error((row, column), f"; it must be a number{kind}")
        return value

    def _error(self, place: tuple[Row, int], problem: str) -> ValueError:
        row, column = place
        named, cell = self._sheet.columns[column], row.cells[column].strip()
        return ValueError(
            f"{self._name}, line {row.line}: column {column + 1}, "
            f"{(named.name or named.description)[:40]!r}, is {cell[:40]!r}{problem}"
        )
