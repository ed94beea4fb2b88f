"""The header of a plain table that has a row for each time."""

import re
from itertools import zip_longest

from .cf_decoding import Coding
from .layout import COMMENT, DELIMITERS, MAX_PREAMBLE, RULE, split
from .numerals import is_number
from .sheet import Column, Sheet, header_numbers
from .text import Text, fold
from .times import find_time

_MOST_HEADER_ROWS = 6  # the headings, their units, and rows of bin edges
_SIZES = re.compile(r"(?i)diam|radi|size|edge|bound|bin|lower|upper|mid|cent|width")
_BADC_ROW, _CONVENTIONS = re.compile(r"(?i)\W*long_name\b"), "Conventions,G,BADC-CSV,1"
_FILL = re.compile(
    r"(?i)(?<![a-z])(?:missing|fill)"  # but not "missing for 2 minutes" or "missing data 12:00"
    r"(?:[_ ]?(?:values?|data|flag\w*|code\w*|indicat\w+|mark\w+|is|are|as|by|with|set to)){0,4}"
    r"[\s:=,;\"]+([-+]?\d[\d.]*+(?:,\d+)?(?:e[-+]?\d+)?)(?![:/-]\d| ?%)"
    r"(?! ?(?:[sh]\b|of\b|sec|min|hour|day|record|row|point|sample|scan|value|bin|channel))"
)


def read_wide_header(head: Text, decimal: str | None) -> Sheet | None:
    """None unless a line with a heading for the time lies above a row of numbers."""
    top = enumerate(head.content.split("\n", MAX_PREAMBLE)[:MAX_PREAMBLE])
    lines = [(n, line) for n, line in top if not RULE.fullmatch(line)]
    texts = [line[m.end() :] if (m := COMMENT.match(line)) else line for _, line in lines]
    for index, (_, line) in enumerate(lines):
        if COMMENT.match(line) or not re.search(r"\d", line):
            continue
        above = range(max(index - _MOST_HEADER_ROWS, 0), index)
        for delimiter in DELIMITERS:
            row = split(line, delimiter) if delimiter == " " or delimiter in line else []
            if len(row) < 3 or 2 * sum(map(_is_value, row[:20])) <= len(row[:20]):
                continue
            for at in above:
                found = _headings(texts[at:index], row, delimiter)
                if found:
                    headings, time, date = found
                    _refuse_lost_header(head.name, texts[:at], headings)
                    comments = texts[:at] + texts[at + 1 : index]
                    fills = header_numbers(_FILL.findall("\n".join(comments))[:10], decimal)
                    coding = Coding(fills=tuple(filter(None, fills)))  # a fill of 0 is data
                    columns = [Column("", "", heading, coding) for heading in headings]
                    return Sheet(columns, comments, lines[index][0], delimiter, time, date)
    return None


def _is_value(cell: str) -> bool:
    return (
        is_number(cell)
        or cell.casefold() in ("", "na", "n/a")
        or bool(re.match(r"\d+(?:[-:/T]|\.\d+\.|,? )\d", cell))
    )


def _headings(
    lines: list[str], row: list[str], delimiter: str
) -> tuple[list[str], int, int | None] | None:
    """The first line's headings with any units below them, and the columns of time and date."""
    headings = split(lines[0], delimiter)
    if delimiter == " " and len(headings) != len(row):  # headings of several words
        headings = re.split(r"\s{2,}", lines[0].strip())
    if len(headings) < len(row) or (delimiter == " " and len(headings) > len(row)):
        return None
    time, date = find_time(headings)
    if time is None or _SIZES.search("".join(row[:1] + row[time : time + 1])):
        return None
    for line in lines[1:]:
        cells = split(line, delimiter)
        fewest = len(headings) if delimiter == " " else len(headings) / 2
        if not fewest <= len(cells) <= len(headings) or any(map(is_number, cells)):
            continue
        if "time" in "".join(cells[time : time + 1]).casefold():
            return None  # a title, with the true header below it
        pairs = zip_longest(headings, cells, fillvalue="")
        headings = [f"{heading} | {unit}" if unit else heading for heading, unit in pairs]
    return headings, time, date


def _refuse_lost_header(name: str, above: list[str], headings: list[str]) -> None:
    """An Ames or BADC header without its first line would pass for titles, and be ignored."""
    count = re.compile(rf"[\s\"]*{len(headings) - 1}[\s\",;]*")
    is_ames = any(count.fullmatch(line) for line in above[5:15]) and len(above) > len(headings)
    if is_ames or (above and fold(above[-1]) == "data" and any(map(_BADC_ROW.match, above))):
        kind, line = ("NASA Ames or ICARTT", "35 1001") if is_ames else ("BADC-CSV", _CONVENTIONS)
        raise ValueError(f"{name} seems to be {kind}, but lacks a first line such as '{line}'")
