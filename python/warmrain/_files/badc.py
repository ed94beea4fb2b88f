"""The header of a BADC-CSV file (Pepler and Parton, The BADC Text File Guide)."""

import re
from collections import defaultdict
from collections.abc import Container
from typing import Any

import numpy as np

from .cf_decoding import cf_coding
from .layout import RULE, split
from .numerals import is_number
from .sheet import Column, Sheet, header_numbers
from .text import Text, fold
from .times import find_time

_CONVENTIONS = re.compile(r"(?im)^[ \"]*conventions[ \"]*([,;|\t ])[\s\"]*g[\W]+badc")
_RANGE = re.compile(r"(\d{1,9}) ?[:-] ?(\d{1,9})")  # a range of columns, including both its ends
_TIME_UNIT = re.compile(r"(?i)(?:time |in |decimal )*(?:\w*sec|min|hour|day|hhmmss)")
_TOP = 2000  # the first characters of a file, in which its line of conventions is sought
# The rows of the header that hold numbers, and how many each must have; 0 allows any count.
_NUMERIC_ROWS = dict.fromkeys(("scale_factor", "add_offset", "valid_min", "valid_max"), 1)
_NUMERIC_ROWS |= {"valid_range": 2, "missing_value": 0, "fill_value": 0, "flag_values": 0}
_NUMERIC_ROWS |= {"CellSizes": 0, "FirstBin": 0, "LastBin": 0}

_Attributes = dict[str, list[str]]


def read_badc_header(head: Text, decimal: str | None) -> Sheet | None:
    """None if the text is of another format."""
    conventions = _CONVENTIONS.search(head.content[:_TOP])
    if not conventions:
        return None
    delimiter = conventions[1]
    lines = enumerate(head.content.split("\n"), start=1)
    rows = ((number, split(line, delimiter)) for number, line in lines if not RULE.fullmatch(line))
    by_column: defaultdict[str, _Attributes] = defaultdict(dict)
    for _, cells in rows:
        if list(map(fold, cells)) == ["data"]:
            break
        if len(cells) > 2:
            label, reference = fold(cells[0]), cells[1].casefold()
            values = [", ".join(cells[2:])] if label == "comments" else cells[2:]
            by_column[reference].setdefault(label, []).extend(values)
    header_lines, references = next(rows, (0, []))
    if not references:
        raise ValueError(
            f"{head.name}: a BADC-CSV file needs a line 'data' within its first 1 MB, and the "
            "names of the columns below it"
        )
    references = [_as_in_header(reference, by_column) for reference in references]
    shared = {key: cells for key, cells in by_column["g"].items() if key.startswith("valid")}
    names = set(map(str.casefold, references))
    spans = {key: _span(key) for key in by_column if key not in names and _RANGE.fullmatch(key)}
    widest_first = sorted(spans, key=lambda key: -len(spans[key]))
    described = {}
    for reference in dict.fromkeys(references):
        number = int(reference) if re.fullmatch(r"[0-9]{1,9}", reference) else -1
        ranges = [by_column[key] for key in widest_first if number in spans[key]]
        layers = [shared, *ranges, by_column[reference.casefold()]]  # later ones prevail
        attributes = {label: cells for layer in layers for label, cells in layer.items()}
        attributes["comments"] = [cell for layer in layers for cell in layer.get("comments", [])]
        short_name = next((each["shortname"][0] for each in ranges if "shortname" in each), "")
        name = short_name if is_number(reference) else reference
        described[reference] = _column(head.name, reference, name, attributes, decimal)
    columns = [described[reference] for reference in references]
    time, date = find_time([column.label for column in columns])
    if time is None:
        raise ValueError(f"{head.name}, line {header_lines}: no column is named as the time")
    comments = by_column["g"].get("comments", [])
    return Sheet(columns, comments, header_lines, delimiter, time, date, end_mark="end data")


def _as_in_header(reference: str, header: Container[str]) -> str:
    """A spreadsheet may save the column number 3 as 3.0."""
    numbers = [] if reference.casefold() in header else header_numbers([reference], None)
    return f"{numbers[0]:g}" if numbers else reference


def _span(reference: str) -> range:
    ends = list(map(int, re.findall(r"\d+", reference)))
    return range(min(ends), max(ends) + 1)


def _column(
    file: str, reference: str, name: str, attributes: _Attributes, decimal: str | None
) -> Column:
    parsed: dict[str, Any] = dict(attributes)
    for label, count in _NUMERIC_ROWS.items():
        cells = attributes.get(fold(label), [])
        numbers = header_numbers(" ".join(cells).split(), decimal)
        if cells and count and len(numbers) != count:
            raise ValueError(
                f"{file}: the {label} of column {reference!r:.40} is {', '.join(cells)!r:.60}; "
                f"it must be {'a number' if count == 1 else 'two numbers'}"
            )
        parsed |= {fold(label): numbers} if cells else {}
    coding = cf_coding(lambda label: parsed.get(fold(label)), np.dtype(float))
    words = attributes.get("longname", [])
    words, unit = (words[:-1], words[-1]) if len(words) > 1 else (words, "")
    unit = unit or " ".join(attributes.get("units", []))
    if not unit:  # its comments may give the unit of a time
        words = [*words, *filter(_TIME_UNIT.match, attributes["comments"])]
    return Column(name, unit, " | ".join(words), coding, parsed)
