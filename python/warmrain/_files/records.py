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
    for rows in _pieces_of_rows(stream, sheet):
        if not count:  # the first piece shows how many records there are, and the form of the time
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


def _pieces_of_rows(stream: TextStream, sheet: Sheet) -> Iterator[list[Row]]:
    """The lines below the header, split into rows with a cell for each column."""
    delimiter, width = sheet.delimiter, len(sheet.columns)
    header = set(stream.head.content.split("\n")[: sheet.header_lines])
    number, footer, has_ended = 0, 0, False  # `footer` is the first line of the closing notes
    unfinished: Row | None = None  # a row that wraps, as far as it has been read
    for lines in stream.pieces():
        rows = []
        for line in lines:
            if (number := number + 1) <= sheet.header_lines:
                continue
            if '"' in line:
                cells = split(line, delimiter, keep_blanks=True)
            else:
                cells = line.split(None if delimiter == " " else delimiter)
            if not line.lstrip(' "')[:1].isdigit():
                if RULE.fullmatch(line) or COMMENT.match(line) or line in header:
                    continue
                if is_footer([cell.strip() for cell in cells], delimiter):
                    footer = footer or number
                    has_ended |= fold(line) == fold(sheet.end_mark or "?")
                    continue
            if footer:
                problem = "more data follow this line; start a remark with #"
                raise ValueError(f"{stream.name}, line {footer}: {problem}")
            row = Row(unfinished[0], unfinished.cells + cells) if unfinished else Row(number, cells)
            while row.cells and len(row.cells) != width and not row.cells[-1].strip():
                row.cells.pop()
            unfinished = None if len(row.cells) == width else row
            if not unfinished:
                rows.append(row)
            elif len(row.cells) > width or not sheet.wraps:
                raise _misfit(stream.name, row, width)
        if rows:
            yield rows
    if unfinished:
        raise _misfit(stream.name, unfinished, width)
    if sheet.end_mark and not has_ended:
        warn(f"{stream.name} lacks its line '{sheet.end_mark}'; it may be cut off")


def _misfit(name: str, row: Row, width: int) -> ValueError:
    return ValueError(
        f"{name}, line {row.line}: the row does not have the {width} cells that the header names; "
        "it may be cut off, or a cell may hold the separator"
    )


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
