"""The header of a NASA Ames 1001 file (Gaines and Hipskind 1998), and of ICARTT, its dialect."""

import re
from dataclasses import dataclass
from functools import partial

from .cf_decoding import Coding
from .layout import DELIMITERS, RULE, split
from .numerals import is_number
from .sheet import Column, Sheet, header_numbers
from .text import Text

_FIRST_LINE = re.compile(  # the number of header lines, a delimiter, and the format's number
    r"""[\s"']*(\d{1,6})["']?(\s*[,;|]\s*|\s+)["' ]{0,3}(10[012][01]|[234][013][16]0)\b"""
)
_TITLE_LINES = 5  # some archives put a title of their own above the header
_TIME_LINE, _COUNT_LINE = 8, 9  # counted from the first line of the header
_ABOVE_DETECTION, _BELOW_DETECTION = (-7777.0, -77777.0), (-8888.0, -88888.0)  # in ICARTT
_NOT_A_UNIT = re.compile(r"(?i)(?:bin|channel)\s*\d|diam|radius|\d\s*(?:to|-)\s*\d")


def read_ames_header(head: Text, decimal: str | None) -> Sheet | None:
    """None if the text is of another format."""
    lines = head.content.removesuffix("\n").split("\n")
    starts = enumerate(map(_FIRST_LINE.match, lines[:_TITLE_LINES]))
    top, first = next(((index, match) for index, match in starts if match), (0, None))
    if first is None:
        return None
    if first[3] != "1001":
        raise ValueError(f"{head.name} has NASA Ames format {first[3]}; only 1001 can be read")
    end, delimiter = top + int(first[1]), first[2].strip(" ")[:1] or " "
    delimiter = delimiter if delimiter in DELIMITERS else " "
    if end > len(lines):
        raise ValueError(
            f"{head.name}, line {top + 1}: the NASA Ames or ICARTT header is said to have "
            f"{first[1]} lines, but the file or the limit of 1 MB ends before them"
        )
    header = _Header(head.name, lines[:end], top + _COUNT_LINE, delimiter, decimal)
    count = header.count()
    scales, fills = header.numbers(count, "scale factors"), header.numbers(count, "fill values")
    descriptions = [lines[top + _TIME_LINE], *header.texts(count, "names of variables")]
    comments = lines[header.at : end]
    above = _flags(comments, "ULOD", _ABOVE_DETECTION)
    below = _flags(comments, "LLOD", _BELOW_DETECTION)
    codings = [Coding()]
    codings += (Coding(s, 0.0, (f, *above), below) for s, f in zip(scales, fills, strict=True))
    names = _short_names(header, count + 1)
    columns = list(map(partial(_column, delimiter), descriptions, names, codings))
    row = next((line for line in lines[end:] if re.match(r"[\s\"']*[-+.\d]", line)), "")
    between = _delimiter_of(row, count + 1) or delimiter
    return Sheet(columns, comments[: -1 if any(names) else None], end, between, wraps=True)


@dataclass
class _Header:
    """Reads the header's lists in their order."""

    name: str
    lines: list[str]
    at: int  # the index of the next line
    delimiter: str
    decimal: str | None

    def error(self, expected: str) -> ValueError:
        return ValueError(
            f"{self.name}, line {min(self.at, len(self.lines))}: the NASA Ames or ICARTT header "
            f"must give {expected} here; check its counts of lines and of variables"
        )

    def texts(self, count: int, what: str) -> list[str]:
        self.at += count
        if self.at > len(self.lines):
            raise self.error(f"the {what}")
        return self.lines[self.at - count : self.at]

    def numbers(self, count: int, what: str) -> list[float]:
        """A list may wrap over lines, and a remark may follow it."""
        numbers: list[float] = []
        while len(numbers) < count:
            line = self.texts(1, what)[0].partition("{")[0]
            found = header_numbers(split(line, self.delimiter), self.decimal)
            if len(numbers) + len(found) != count:  # this line has another delimiter
                cells = split(line, _delimiter_of(line, count) or " ")
                found = header_numbers(cells, self.decimal)
            numbers += found
            if not found or len(numbers) > count:
                raise self.error(f"{count} {what}")
        return numbers

    def count(self) -> int:
        found = re.match(r"[\s\"']*(\d{1,5})\b(?![.,]\d)", self.texts(1, "number of variables")[0])
        if not found or not int(found[1]):
            raise self.error("the number of variables")
        return int(found[1])


def _delimiter_of(line: str, width: int) -> str | None:
    """The delimiter that splits the line into numbers, and if possible into `width` of them."""
    ranks = {}
    for delimiter in "\t;| ,":
        cells = split(line, delimiter)
        if len(cells) > 1 and not any(cell.startswith(",") or cell.endswith(",") for cell in cells):
            ranks[delimiter] = len(cells) == width, sum(map(is_number, cells)) / len(cells)
    best = max(ranks, key=ranks.__getitem__, default=None)
    return best if best and ranks[best][1] else next((d for d in "\t;|," if d in line), None)


def _flags(comments: list[str], kind: str, usual: tuple[float, ...]) -> tuple[float, ...]:
    """The codes for values beyond detection: the usual ones, and those on the keyword's line."""
    keyword = re.compile(rf"(?i)\W*{kind}[_ ]FLAG((?:N/A|[-\d\s.,;:|\"'])*)")
    listed = next((found[1] for line in comments if (found := keyword.match(line))), "")
    stated = {float(n) for n in re.findall(r"-?\d+(?:\.\d+)?", listed)[:10]}
    return tuple(stated.difference([0.0]).union(usual))


def _short_names(header: _Header, width: int) -> list[str]:
    """The names on the header's last line, which ICARTT demands and most Ames files have."""
    last = header.lines[-1]
    has_comments = header.at < len(header.lines) and not RULE.fullmatch(last)
    for delimiter in DELIMITERS if has_comments else "":
        names = split(last, delimiter)
        if len(names) == width and all(map(is_number, names)):
            header.at = len(header.lines)
            raise header.error("a comment, not a row of data,")
        if len(names) == width and len(set(names)) == width:
            return names
    return [""] * width


def _column(delimiter: str, text: str, short_name: str, coding: Coding) -> Column:
    """ICARTT's "name, unit, description", or the prose of NASA Ames."""
    if delimiter == " ":  # older ICARTT files have commas only here
        is_icartt = text.partition(",")[0].strip().casefold() == short_name.casefold()
        delimiter = "," if is_icartt else " "
    fields = [text.strip()] if delimiter == " " else split(text, delimiter)
    if len(fields) == 1 and re.match(r"[^\s,]+,\D", fields[0]):  # the commas were kept in one cell
        fields = split(fields[0], ",")
    if len(fields) < 2 or " " in fields[0]:
        return Column(short_name, "", " | ".join(fields), coding)
    if _NOT_A_UNIT.search(fields[1]):
        fields.insert(1, "")
    return Column(fields[0], fields[1], " | ".join(fields[2:]), coding)
