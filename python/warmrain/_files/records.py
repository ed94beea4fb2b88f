"""Reads the rows of a long time series, a piece at a time."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .._base.checks import Array
from .._base.errors import warn
from .layout import COMMENT, RULE, is_footer, split
from .numerals import BLANKS, NumberReader, Row
from .sheet import Sheet
from .text import TextStream, fold
from .times import Clock, in_seconds, is_clock_time, with_days

MAX_BYTES = 2_000_000_000
MAX_RECORDS = 5_000_000
MAX_VALUES = 50_000_000

GIVE_DECIMAL = ", or name the mark with --spectrum-decimal (decimal=)"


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
    error, column = partial(_cell_error, stream.name, sheet), sheet.columns[sheet.time]
    reader = NumberReader(sheet.delimiter, decimal, error, GIVE_DECIMAL)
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
        times.append(
            _clock_times(stream.name, sheet, rows, clock) if has_clock else numbers[:, -1].copy()
        )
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
    time = in_seconds(column.coding.unpacked(time), column.label)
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


def _clock_times(name: str, sheet: Sheet, rows: list[Row], clock: Clock) -> Array:
    times = []
    for row in rows:
        cell = row.cells[sheet.time].strip()
        seconds = clock.seconds("" if sheet.date is None else row.cells[sheet.date].strip(), cell)
        if seconds is None and cell.lower() not in BLANKS:
            advice = "; write it as 12:00:05 or 2020-01-31 12:00:05"
            raise _cell_error(name, sheet, row, sheet.time, advice)
        times.append(seconds)
    return np.array(times, float)


def _cell_error(name: str, sheet: Sheet, row: Row, column: int, problem: str) -> ValueError:
    heading = sheet.columns[column].name or sheet.columns[column].description
    return ValueError(
        f"{name}, line {row.line}: column {column + 1}, {heading[:40]!r}, is "
        f"{row.cells[column].strip()[:40]!r}{problem}"
    )
