"""What the comments of a time series say of its bins and its unit.

A comment decides nothing unless it only describes the columns, as "Bins are dN/dlogD" does.
Any other word makes it a passing remark, which at most draws a warning.
"""

import re
from collections import Counter
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._tables.headings import Size
from .probe import Sizes
from .prose import NUMBER, find_measure, find_role, find_sizes, find_unit, plain
from .quantity import (
    Quantity,
    find_form,
    find_log_base,
    find_quantity,
    is_per_width,
    without_volumes,
)

_MOST_LINES, _LONGEST_LINE, _CONTEXT = 3000, 20_000, 300
# With units, forms such as dN/dlogD, numbers and the columns' own words, all that a statement has.
STATEMENT_WORDS = frozenset(
    """a all an and are as at been between by each for from given has have here in is its of per the
    their these this to below contain contains divided expressed give gives listed measured
    normalised normalized presented provided recorded refer refers reported represent represents
    stored column columns comment comments data file format heading headings info note notes unit
    units value values variable variables bin bins ch channel channels class classes cloud rain drop
    drops droplet droplets particle particles probe conc concentration concentrations cumulative
    density distribution distributions dsd n nd number psd spectra spectrum size sizes d diameter
    diameters dp r radii radius bound boundaries boundary bounds edge edges limit limits range
    ranges lower upper width widths center centers central centre centres mid middle midpoint
    midpoints dia diam mean average averaged measurements form terms shown liquid log10 hz
    point points equivalent geometric optical spherical volume water air ambient stp nm um mm cm m
    base decimal lg ln log logarithm logarithms natural""".split()  # noqa: SIM905
)
# A statement may name one of these if the columns name no probe.
_DROP_PROBES = {"cas", "cdp", "cip", "disdrometer", "fcdp", "fssp", "holodec", "parsivel", "pdi"}
_COMMON_WORDS = {"bin", "bins", "channel", "size", "diameter", "radius", "number", "concentration"}
_KEYWORD = re.compile(r"^\W*(?:other comments|instrument info)")  # of ICARTT
_REVISION = re.compile(r"\W*(?:r(?:\d+|[a-z]) ?:|r\d+\b|rev(?:ision)?\b|history)")
_LIST = re.compile(rf"(?<![\w.^-]){NUMBER}(?:(?: ?[num]m)?[ ,;|\"\n]{{1,6}}{NUMBER})++")
_BEFORE_AN_ASIDE = re.compile(  # as in "Sizes are diameters, from a calibration with glass beads"
    rf"\b(?:are|is)\b.{{0,99}}?(?=, (?!\d)| at amb| assuming| based on| using)|{_LIST.pattern}"
)
_OF_BINS = re.compile(r"bin|channel|size|edge|bound|limit|class|column|heading")
_BIN = re.compile(r"\bbin|channel|class")
_ONE_BIN = re.compile(r"^\W*[a-z ]{0,20}(?:bin|channel|ch|class) ?#?\d+\b")
_OF_AMOUNTS = re.compile(r"conc|unit|\bdn|bin|values|data")
_CONVERSION = re.compile(
    r"\b(?:not|to (?:get|obtain|convert)|divide|multiply|can be|(?:separate|(?:an)?other) file)\b"
    r"|\b(?:from|for) dn|dlog\w* (?:=|is the)"
)
_NOT_THESE = re.compile(r"dlog|\b(?:was|were|old|former\w*|previous\w*|earlier|original\w*)\b")
_RESCALED = re.compile(
    r"(?:multiplied|divided|scaled) by \d|units of (?:10|1e)|[x*] ?10\^|cumulativ"
    r"|scal\w+ factor\W{1,3}(?:of |is )?(?!1(?:\.0*)?(?![\d.e]))\d"
)
_PER_BIN = re.compile(r"per (?:bin|cell|channel)")
_AS_LOG = re.compile(
    r"(?:values|data|concentrations?|stored|given|reported|n\(d\)) (?:are |is |as |the ){1,3}"
    r"(?:base[- ]10 |decimal |natural )?(?:log|ln\b)"
)


class Remark(NamedTuple):
    """A plain line, and its sentences with the words that no statement has."""

    line: str
    sentences: list[tuple[str, set[str]]]


def read_remarks(comments: list[str], decimal_comma: bool = False) -> list[Remark]:
    remarks = []
    for comment in comments[:_MOST_LINES]:
        line = plain(comment[:_LONGEST_LINE], decimal_comma)
        text = "" if _REVISION.match(line) else _KEYWORD.sub("", line)
        whole = [s for s in re.split(r"[;.](?: |$)", text) if s and not _CONVERSION.search(s)]
        ends = map(_BEFORE_AN_ASIDE.search, whole)
        sentences = whole + [end.string[: end.end()] for end in ends if end]
        remarks.append(Remark(line, [(s, _words(without_volumes(s))) for s in sentences]))
    return remarks


def telling_words(probes: list[str]) -> frozenset[str]:
    """The words that only one of these probes has in its name."""
    words = Counter(word for name in probes for word in set(plain(name).split()))
    return frozenset(word for word in words if words[word] == 1) - _COMMON_WORDS


def _words(text: str) -> set[str]:
    """Those that a statement does not have."""
    return set(re.findall(r"[a-z]{2,}\d*|\b[a-z]\d*", text)) - STATEMENT_WORDS


class Remarks:
    """The comments as they bear on one probe, whose own description is `words`.

    `measure`, `unit` and `role` are what they state of the bins' sizes, if just one thing.
    """

    def __init__(
        self,
        remarks: list[Remark],
        words: str,
        name: str = "",
        telling: frozenset[str] = frozenset(),
    ) -> None:
        self._remarks, self._words, self._telling = remarks, words, telling
        self._own = telling.intersection(plain(name).split())
        self._known = _words(words) | telling | (set() if _words(plain(name)) else _DROP_PROBES)

    def _names_only_another_probe(self, text: str) -> bool:
        named = self._telling.intersection(re.findall(r"\w+", text))
        return bool(named) and not named & self._own

    @cached_property
    def statements(self) -> list[str]:
        found = (
            s for remark in self._remarks for s, rest in remark.sentences if rest <= self._known
        )
        return [text for text in found if not self._names_only_another_probe(text)]

    @cached_property
    def _of_sizes(self) -> str:
        about = (
            s for s in self.statements if _OF_BINS.search(s) or re.search("diameters|radii", s)
        )
        return without_volumes(" | ".join(about))

    @property
    def measure(self) -> str | None:
        return find_measure(self._of_sizes, remarks=True)

    @property
    def unit(self) -> float | None:
        return find_unit(self._of_sizes)

    @property
    def role(self) -> str | None:
        """Where nothing is stated, a remark on edges forbids taking the sizes for centres."""
        hints = " | ".join(line for line, _ in self._remarks if _OF_BINS.search(line))
        return find_role(self._of_sizes) or (
            None if find_role(hints) in (None, "centre") else "edge"
        )

    def quantity(self) -> Quantity | None:
        """The one quantity that they state, for columns that have no unit of their own."""
        lines = (find_sizes(s[:_CONTEXT])[1] for s in self.statements if _OF_AMOUNTS.search(s))
        named = {find_quantity("", line) for line in lines} - {None}
        return named.pop() if len(named) == 1 else None

    def refined(self, quantity: Quantity) -> tuple[Quantity, str | None]:
        """With what only they state, as they often do of dN/dlogD; and a caveat for a hint."""
        if quantity.log_base is None:
            bases = map(find_log_base, filter(_AS_LOG.search, self.statements))
            quantity = replace(quantity, log_base=next(bases, None))
        is_open = quantity.amount.form == "per bin" and not _PER_BIN.search(self._words)
        forms = set(filter(None, map(_log_form, self.statements)))
        if is_open and len(forms) == 1:
            quantity = replace(quantity, amount=replace(quantity.amount, form=forms.pop()))
        for line, _ in self._remarks:
            if problem := self._doubt(line, quantity, is_open):
                return quantity, f"was read {problem} the comment {line[:120]!r}"
        return quantity, None

    def _doubt(self, line: str, quantity: Quantity, is_open: bool) -> str | None:
        """How the numbers were read, if the line may mean otherwise."""
        per_bin, form = quantity.amount.form == "per bin", _log_form(line)
        if is_open and per_bin and form:
            return "as drops per bin; if it is dN/dlogD, say so in its own description, not only in"
        if is_open and not per_bin and _PER_BIN.search(line):
            return "per logarithm of size, as one comment states, and not by"
        if quantity.log_base is None and _AS_LOG.search(line) and find_log_base(line):
            return "as no logarithm; if it is one, say so in its own unit, not only in"
        if _CONVERSION.search(line) or not (_OF_AMOUNTS.search(line) or "scal" in line):
            return None
        unheeded = (
            (re.search(r"\bstp\b", line) and not re.search(r"\bamb", f"{line} {self._words}"))
            or _RESCALED.search(line)
            or (is_open and per_bin and is_per_width(line))
        )
        return "by its own unit and scale, not by" if unheeded else None

    def sizes(self, bins: int) -> Sizes:
        """The lists of sizes that fit the bins, but for those of another probe or of the past."""
        lines = [line for line, _ in self._remarks if not _REVISION.match(line)]
        text, sizes, start = "\n".join(lines), [], 0
        for found in _LIST.finditer(text):
            before = text[max(start, found.start() - _CONTEXT) : found.start()].rstrip("\n [(:=")
            after = text[found.end() : found.end() + _CONTEXT].partition("\n")[0]
            after = "" if _LIST.search(after) else re.split(r"[,;.] ", after)[0]
            words, start = before.rpartition("\n")[2], found.end()
            context = without_volumes(
                f"{words} {found[0][-3:]}{after}".replace("effective radi", "")
            )
            values = np.array(re.findall(NUMBER, found[0]), float)
            role = find_role(words)
            if values.size == bins + 1 and (role in ("edge", "lower") or find_measure(words)):
                role = "edge"
            elif values.size != bins or role == "edge" or not (role or find_measure(words)):
                continue
            of_bins = find_role(words) or _BIN.search(words) or _words(context) <= self._known
            if of_bins and not (_NOT_THESE.search(words) or self._names_only_another_probe(before)):
                unit = find_unit(context) or self.unit
                size = Size(role or "centre", find_measure(context) or self.measure, unit)
                sizes.append((size, values))
        return sizes or self._bin_by_bin(lines, bins)

    def _bin_by_bin(self, lines: list[str], bins: int) -> Sizes:
        """From lines such as "Bin 1: 2 to 3 um"."""
        lines = [_ONE_BIN.sub("", line[:_CONTEXT]) for line in lines if _ONE_BIN.match(line)]
        stated = [find_sizes(line)[0] for line in lines]
        kinds = {tuple((size.role, size.unit) for size in sizes) for sizes in stated}
        if len(stated) != bins or len(kinds) != 1:
            return []
        return [
            (Size(role, self.measure, unit or self.unit), np.array([s[i].value for s in stated]))
            for i, (role, unit) in enumerate(kinds.pop())
        ]


def _log_form(text: str) -> str | None:
    """ "log10" or "ln", if the words speak of drops per logarithm of size."""
    form, _ = find_form(text) or ("linear", None)
    return None if form == "linear" else form
