"""The probes of a text file that has a column for each bin."""

import re
from collections import Counter
from functools import partial
from itertools import pairwise

import numpy as np

from .._base.checks import Array
from .._files.ames import read_ames_header
from .._files.badc import read_badc_header
from .._files.cf_decoding import text_in
from .._files.headings import Size
from .._files.records import read_records
from .._files.sheet import Sheet
from .._files.text import TextStream
from .._files.wide import read_wide_header
from .amounts import Amount, find_form, mentions_volume, without_volumes
from .cell_sizes import CellSizes
from .column_groups import BinColumn, group_columns, open_bin
from .probe import MAX_BINS, UNCERTAINTY, Probe, Sizes, Stored, is_falling
from .prose import find_measure, find_unit, naming_words, plain
from .quality import flag_table, marked_bad
from .remarks import Remarks, plain_lines

_HEADER_READERS = (read_ames_header, read_badc_header, read_wide_header)
_LIKE_A_BIN = re.compile(r"bin|\bch(?:an|\b|\d)|conc|class|\bd?n(?:d|\b|\d)")
_FLAG_WORDS = {"flag", "flags", "qc", "quality", "status"}


def find_sheet(stream: TextStream, decimal: str | None) -> Sheet | None:
    """The header of a time series in any text layout; None if the file has none."""
    sheet = next(filter(None, (read(stream.head, decimal) for read in _HEADER_READERS)), None)
    if sheet and len(sheet.columns) > MAX_BINS:
        raise ValueError(f"{stream.name} has more columns than the limit of {MAX_BINS:,}")
    return sheet


def text_probes(stream: TextStream, sheet: Sheet, decimal: str | None) -> list[Probe]:
    decimal_comma = decimal == "comma" if decimal else _shows_decimal_commas(stream, sheet)
    groups, lone = group_columns(sheet, decimal_comma)
    names = [_name(group) for group in groups]
    comments = plain_lines(sheet.comments, decimal_comma)
    uses = Counter(word for name in names for word in naming_words(name))
    unique = {word for word in uses if uses[word] == 1}  # each of these names just one probe
    remarks_of = []
    for group, own in zip(groups, map(naming_words, names), strict=True):
        of_columns = (text for each in group for text in each.column.attribute("comments") or [])
        lines = comments + plain_lines(list(dict.fromkeys(of_columns)), decimal_comma)
        words = f"{group[0].words} | {plain(group[0].column.unit[:400])}"
        remarks_of.append(Remarks(lines, words, own & unique, unique - own))
    amounts = [group[0].amount for group in groups]
    if not any(amounts):
        amounts = list(map(_amount_from_comments, groups, remarks_of))
    # If some columns call themselves dN/dlogD, a comment that speaks of it means those.
    says_form = any(amount and amount.form != "per bin" for amount in amounts)
    repeated = {name for name, count in Counter(names).items() if count > 1}
    probes = []
    for group, name, amount, remarks in zip(groups, names, amounts, remarks_of, strict=True):
        first, cell_sizes = group[0], None
        if "cellsizes" in first.column.attributes:
            cell_sizes = CellSizes(first.column.attribute, len(group), by_convention=False)
        valid = cell_sizes.valid if cell_sizes else range(len(group))
        kept = group[valid.start : valid.stop]
        caveat = None
        if amount:
            amount, caveat = remarks.refined(amount, may_set_form=not says_form)
        if amount and sum(np.isinf(size.value) for each in group for size in each.sizes) > 1:
            amount = amount._replace(form="cumulative")
        if not caveat and (lost := open_bin(group, lone)):
            caveat = f"leaves out {lost.column.label[:80]!r}, which gives only one edge"
        probe = Probe(
            name=f"{name} from column {first.index + 1}" if name in repeated else name,
            description=first.column.description,
            unit=first.column.unit,
            amount=amount,
            bins=len(group),
            valid=valid,
            codings=[each.column.coding for each in kept],
            sizes=cell_sizes.sizes if cell_sizes else partial(_sizes, group, remarks),
            read=partial(_read, stream, sheet, kept, decimal),
            aliases=[each.column.name or each.column.description for each in group],
            likely=not UNCERTAINTY.search(first.stem),
            caveat=caveat,
        )
        probes.append(probe)
    return probes


def _read(stream: TextStream, sheet: Sheet, bins: list[BinColumn], decimal: str | None) -> Stored:
    own = [each.index for each in bins]
    flags = _flag_columns(sheet, own)
    time, stored = read_records(stream, sheet, own + flags, decimal)
    bad = np.zeros((time.size, len(own)), bool)
    for index, values in zip(flags, stored.T[len(own) :], strict=True):
        column = sheet.columns[index]
        values = np.where(np.isin(values, column.coding.fills), np.nan, values)[:, None]
        flagged = [own.index(index)] if index in own else slice(None)
        codes = flag_table(column.attribute)
        bad[:, flagged] |= marked_bad(stream.name, column.label, codes, values, index in own)
    return time, np.ascontiguousarray(stored[:, : len(own)]), bad


def _flag_columns(sheet: Sheet, bins: list[int]) -> list[int]:
    """The BADC-CSV columns that flag these bins: all flags, unless named after other columns."""
    tables = [i for i, column in enumerate(sheet.columns) if "flagvalues" in column.attributes]
    names = (f"{c.name} {c.description} {text_in(c.attribute('shortname'))}" for c in sheet.columns)
    words = list(map(naming_words, names))
    flags = {i for i in tables if words[i] & _FLAG_WORDS}
    rest = set(range(len(words))) - {sheet.time, *flags, *bins}
    own, others = words[bins[0]], set().union(*(words[i] for i in rest)) - _FLAG_WORDS
    flags = {i for i in flags if words[i] & (own - others) or not words[i] & (others - own)}
    return [i for i in tables if i in bins or i in flags]


def _shows_decimal_commas(stream: TextStream, sheet: Sheet) -> bool:
    """Whether the first rows have decimal commas; then "1,500 um" in the header is 1.5 um."""
    rows = " ".join(stream.head.content.split("\n")[sheet.header_lines :][:50])
    rows = re.sub(r"\d+\.\d+\.\d{4}", "", rows)  # the points of a date are no decimal marks
    comma = r'"\d+,\d+"' if sheet.delimiter == "," else r"\d,\d"
    return "." not in rows and bool(re.search(comma, rows))


def _name(group: list[BinColumn]) -> str:
    """What the columns' names share: CDP_Bin of CDP_Bin01, CDP_Bin02 and so on."""
    names = [each.column.name or each.stem for each in (group[0], group[1], group[-1])]
    parts = [re.split(r"(\d+(?:\.\d+)?)", name) for name in names]
    shared = "".join(same[0] for same in zip(*parts, strict=False) if len(set(same)) == 1)
    return re.sub(r"([_ ])[_ ]+", r"\1", re.sub(r"[^\w.]+", " ", shared)).strip("_. ") or "bins"


def _amount_from_comments(group: list[BinColumn], remarks: Remarks) -> Amount | None:
    """The comments' amount, for bins whose own headings have no unit at all."""
    column = group[0]
    if column.column.unit or mentions_volume(column.words) or re.search("count|[#%]", column.stem):
        return None
    if not (column.sizes or _LIKE_A_BIN.search(column.words)) or not (remarked := remarks.amount()):
        return None
    form, measure = find_form(column.words) or (remarked.form, remarked.measure)
    return remarked._replace(form=form, measure=measure)


def _sizes(group: list[BinColumn], remarks: Remarks) -> Sizes:
    """From the columns' own words if these define the bins, and otherwise from the comments."""
    listed, first = remarks.sizes(len(group)), group[0]
    if is_falling(listed) and all(a.index > b.index for a, b in pairwise(group)):
        listed = [(size, values[::-1]) for size, values in listed]  # as the columns were sorted
    kinds = {tuple(size.role for size in each.sizes) for each in group}
    if len(kinds) > 1 or not first.sizes:
        return listed
    measures = {find_measure(each.words) for each in group} - {None}
    measure = measures.pop() if len(measures) == 1 else None if measures else remarks.measure
    usual_unit = find_unit(without_volumes(first.words)) or remarks.unit
    sizes: Sizes = []
    for stated in zip(*(each.sizes for each in group), strict=True):
        role, units = stated[0].role, [size.unit or usual_unit for size in stated]
        values = np.array([size.value for size in stated])
        if stated[0].unit is None and _are_bin_numbers(values) and len(first.sizes) == 1:
            return listed
        if all(units):
            values = values * np.array(units)
        role = (remarks.role or "centre") if role == "number" else role
        sizes.append((Size(role, measure, 1.0 if all(units) else None), values))
    sizes = [(size, values) for size, values in sizes if size.role != "edge"]  # upper or lower?
    if len(sizes) == 1 and measure and sizes[0][0].unit:  # a list may add to a column's own size
        return sizes + [each for each in listed if each[0].role != sizes[0][0].role]
    return sizes if len(sizes) > 1 and (sizes[0][0].unit or not listed) else listed or sizes


def _are_bin_numbers(headings: Array) -> bool:
    return bool(headings[0] in (0, 1) and np.all(np.diff(headings) == 1))
