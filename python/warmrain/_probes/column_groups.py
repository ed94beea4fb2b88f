"""Finds the columns of a time series that are the bins of one probe."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from .._files.numerals import is_number
from .._files.sheet import Column, Sheet, header_numbers
from .amounts import Amount, find_amount, mentions_volume, without_volumes
from .prose import StatedSize, find_sizes, plain
from .remarks import current_sentences, plain_lines

_DIGITS = re.compile(r"\d+(?:\.\d+)?")
_LONGEST = 400  # characters of a description that count


@dataclass(frozen=True)
class BinColumn:
    """A column that may be a bin, with what its label says."""

    index: int
    column: Column
    words: str  # its name and description, as `plain` gives them
    stem: str  # what is left of its name without sizes and unit
    sizes: list[StatedSize]
    amount: Amount | None


LoneColumns = dict[int, BinColumn]  # the columns that are like no other, by index


def group_columns(sheet: Sheet, decimal_comma: bool) -> tuple[list[list[BinColumn]], LoneColumns]:
    """Columns whose names differ only in their numbers, and the lone ones that may be bins."""
    alike = defaultdict(list)
    for index, column in enumerate(sheet.columns):
        if index not in (sheet.time, sheet.date):
            each = _describe(index, column, decimal_comma)
            cell_sizes = tuple(column.attributes.get("cellsizes", ()))
            name_pattern = _DIGITS.sub("#", each.stem)
            alike[name_pattern, each.amount, _first_word(each), cell_sizes].append(each)
    groups = [group for columns in alike.values() for group in _by_probe_number(columns)]
    lone = {group[0].index: group[0] for group in groups if len(group) == 1}
    groups = [_in_order(_with_neighbours(group, lone)) for group in groups if len(group) > 1]
    return groups, lone


def open_bin(group: list[BinColumn], lone: LoneColumns) -> BinColumn | None:
    """A column beside the bins, such as "< 2 um" or "50+ um", that has only their outer edge."""
    for end, step in (0, -1), (-1, 1):
        last = group[end]
        other = lone.get(last.index + step)
        if other and other.amount == last.amount and len(other.sizes) < len(last.sizes) == 2:
            numbers = map(float, _DIGITS.findall(without_volumes(other.words)))
            if last.sizes[end].value in numbers and "total" not in other.words:
                return other
    return None


def _in_order(group: list[BinColumn]) -> list[BinColumn]:
    """By size, or else by number: an alphabetical sort puts bin10 before bin2."""
    if all(each.sizes for each in group):
        return sorted(group, key=lambda each: each.sizes[0].value * (each.sizes[0].unit or 1))
    return sorted(group, key=lambda each: list(map(float, _DIGITS.findall(each.stem))))


def _first_word(each: BinColumn) -> str:
    """The description's first word: names such as V1, V2 may number several probes and totals."""
    description = each.words.partition("|")[2]
    if re.match(r"\W*total\b", description):
        return "total"
    first_word = re.search(r"[a-z]{2,}", description)
    return first_word[0] if first_word and each.sizes and not each.column.unit else ""


def _describe(index: int, column: Column, decimal_comma: bool) -> BinColumn:
    name, unit, description = (
        plain(text[:_LONGEST], decimal_comma)
        for text in (column.name, column.unit, column.description)
    )
    if column.attribute("comments") and not column.attribute("CellSizes"):
        description = " | ".join([description, *_from_comments(column, decimal_comma)])[:_LONGEST]
    (in_name, bare_name), (sizes, bare) = find_sizes(name), find_sizes(description)
    heading, _, below = column.description.partition(" | ")
    if not name and is_number(heading):  # a size, unless it only counts the bins
        sizes = [StatedSize("number", value, None) for value in header_numbers([heading], None)]
        bare = "| " + plain(below[:_LONGEST])
    amount = find_amount(unit, f"{bare_name} | {bare}" if name else bare)
    stem = without_volumes(bare_name or bare)
    return BinColumn(index, column, f"{name} | {description}", stem, sizes or in_name, amount)


def _from_comments(column: Column, decimal_comma: bool) -> Iterator[str]:
    """The sentences of a BADC-CSV column's own comments that give the sizes or unit it lacks."""
    label = plain(column.label[:_LONGEST], decimal_comma)
    for sentence in current_sentences(plain_lines(column.attributes["comments"], decimal_comma)):
        has_sizes = [any(s.unit for s in find_sizes(t[:_LONGEST])[0]) for t in (label, sentence)]
        lacks_unit = not (column.unit or mentions_volume(label))
        if has_sizes == [False, True] or (lacks_unit and mentions_volume(sentence)):
            yield sentence


def _by_probe_number(columns: list[BinColumn]) -> list[list[BinColumn]]:
    """CDP1_bin1 and CDP2_bin1 are alike, but a number that many columns share names a probe."""
    groups = [columns]
    numbers = {each.index: _DIGITS.findall(each.stem)[:5] for each in columns}
    for place in range(min(map(len, numbers.values()))):
        parts = defaultdict(list)
        for position, group in enumerate(groups):
            shared = len({numbers[each.index][place] for each in group}) <= len(group) / 2
            rest = {(*numbers[e.index][place + 1 :], *e.sizes) for e in group}
            for each in group:
                probe = numbers[each.index][place] if shared and len(rest) > 1 else None
                parts[position, probe].append(each)
        groups = list(parts.values())
    return groups


def _with_neighbours(group: list[BinColumn], lone: LoneColumns) -> list[BinColumn]:
    """The group, with any lone columns whose edges continue its bins; those leave `lone`."""
    joined = list(group)
    for each, step in product(group, (-1, 1)):
        last = each
        while (other := lone.get(last.index + step)) and _adjoin(*[last, other][::step]):
            joined.append(last := lone.pop(other.index))
    return joined


def _adjoin(first: BinColumn, second: BinColumn) -> bool:
    return (
        first.amount == second.amount
        and len(first.sizes) == len(second.sizes) == 2
        and first.sizes[1].value == second.sizes[0].value
    )
