"""What the comments of a time series say of its bins and its unit.

The columns' own description and unit always decide, and a revision note never does. The other
comments supply what the columns leave out. A comment that speaks of dN/dlogD or of a logarithm may
be about other data, so it draws a warning whether it is applied or not.
"""

import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from .._files.headings import Size
from .amounts import (
    Amount,
    find_amount,
    find_form,
    find_log_base,
    is_per_width,
    without_volumes,
)
from .probe import Sizes
from .prose import NUMBER, find_measure, find_role, find_sizes, find_unit, plain

Names = Collection[str]

_MOST_LINES, _LONGEST_LINE = 3000, 20_000
_CONTEXT = 300  # characters around a list of sizes, or of a sentence, that are looked at
_REVISION = re.compile(r"\W*(?:r(?:\d+|[a-z]) ?:|r\d+\b|rev(?:ision)?\b|history)")
_OF_THE_PAST = re.compile(r"\b(?:old|former\w*|previous\w*|earlier)\b")
_SENTENCE_END = re.compile(r"[;.](?: |$)")
_LIST = re.compile(rf"(?<![\w.^-]){NUMBER}(?:(?: ?[num]m)?[ ,;|\"\n]{{1,6}}{NUMBER})++")
_OF_BINS = re.compile(r"bin|channel|size|edge|bound|limits?\b|class|column|heading|diameters|radii")
_ONE_BIN = re.compile(r"(?:smallest|largest|first|last) (?:bin|channel)\b")
_DENIED_MEASURE = re.compile(r"\bnot (?:radi|diam)\w*")
_NUMBERED_BIN = re.compile(r"^\W*[a-z ]{0,20}(?:bin|channel|ch|class) ?#?\d+\b")
_OF_AMOUNTS = re.compile(r"conc|unit|\bdn|bin|values|data")
# These words tell how to get another form of the data, and not which form the file holds.
_CONVERSION = re.compile(
    r"\b(?:not|to (?:get|obtain|convert)|divide|multiply|can be|available"
    r"|(?:separate|(?:an)?other) file)\b|\b(?:from|for) dn|dlog\w* (?:=|is the)"
)
_RESCALED = re.compile(
    r"(?:multiplied|divided|scaled) by \d|units of (?:10|1e)|[x*] ?10\^|cumulativ"
    r"|scal\w+ factor\W{1,3}(?:of |is )?(?!1(?:\.0*)?(?![\d.e]))\d"
)
_PER_BIN = re.compile(r"per (?:bin|cell|channel)|not normali")
_AS_LOG = re.compile(
    r"(?:values|data|concentrations?|stored|given|reported|n\(d\)) (?:are |is |as |the ){1,3}"
    r"(?:base[- ]10 |decimal |natural )?(?:log|ln\b)"
)


def current_sentences(lines: Iterable[str]) -> list[str]:
    """Those sentences of plain lines that speak of the file as it is now."""
    current = (line for line in lines if not _REVISION.match(line))
    return [s for line in current for s in _SENTENCE_END.split(line) if not _OF_THE_PAST.search(s)]


def plain_lines(comments: Sequence[str], decimal_comma: bool = False) -> list[str]:
    return [plain(comment[:_LONGEST_LINE], decimal_comma) for comment in comments[:_MOST_LINES]]


class Remarks:
    """The plain `lines` of comment as they bear on one probe, whose own label is `words`.

    `own` and `others` are the words that name only this probe, and only another in its file.
    `measure`, `unit` and `role` are what the comments say of the bins' sizes, if they agree on it.
    """

    def __init__(self, lines: list[str], words: str, own: Names = (), others: Names = ()) -> None:
        self._lines, self._words, self._own, self._others = lines, words, own, others
        self._sentences = [s for s in current_sentences(lines) if not self._is_of_another_probe(s)]
        of_bins = (s for s in self._sentences if _OF_BINS.search(s) and not _ONE_BIN.search(s))
        of_sizes = _DENIED_MEASURE.sub("", without_volumes(" | ".join(of_bins)))
        self.measure = find_measure(of_sizes, remarks=True)
        self.unit, self.role = find_unit(of_sizes), find_role(of_sizes)

    def _is_of_another_probe(self, text: str) -> bool:
        named = set(re.findall(r"\w+", text))
        return named.isdisjoint(self._own) and not named.isdisjoint(self._others)

    def amount(self) -> Amount | None:
        """The one amount that the comments state, for columns that have no unit of their own."""
        of_amounts = filter(_OF_AMOUNTS.search, self._sentences)
        named = {find_amount("", find_sizes(s[:_CONTEXT])[1]) for s in of_amounts} - {None}
        return named.pop() if len(named) == 1 else None

    def refined(self, amount: Amount, may_set_form: bool = True) -> tuple[Amount, str | None]:
        """The amount with any dN/dlogD or logarithm that only a comment states, and any warning."""
        statements = [s for s in self._sentences if not _CONVERSION.search(s)]
        if amount.log_base is None:
            bases = map(find_log_base, filter(_AS_LOG.search, statements))
            amount = amount._replace(log_base=next(bases, None))
        forms = set(filter(None, map(_log_form, statements)))
        if may_set_form and self._may_be_per_width(amount) and len(forms) == 1:
            amount = amount._replace(form=forms.pop())
        for line in self._lines:
            if problem := self._doubt(line, amount):
                return amount, f"was read {problem} the comment {line[:120]!r}"
        return amount, None

    def _may_be_per_width(self, amount: Amount) -> bool:
        """A unit such as cm-3 suits both the drops in a bin and dN/dlogD."""
        return amount.form == "per bin" and not _PER_BIN.search(self._words)

    def _doubt(self, line: str, amount: Amount) -> str | None:
        """How the numbers were read, if that rests on this line or goes against it."""
        form = amount.form
        if _log_form(line) and form not in ("log10", "ln"):
            read_as = "drops per bin" if form == "per bin" else "drops per unit of size"
            return f"as {read_as}; if it is dN/dlogD, say so in its own description, not only in"
        if _log_form(line) and not _log_form(self._words):
            return "as dN/dlogD, which its own description does not say; check that it is meant by"
        if _AS_LOG.search(line) and find_log_base(line) and not find_log_base(self._words):
            if amount.log_base is None:
                return "as no logarithm; if it is one, say so in its own unit, not only in"
            return "as a logarithm, which its own unit does not say; check that it is meant by"
        if _CONVERSION.search(line) or not (_OF_AMOUNTS.search(line) or "scal" in line):
            return None
        at_stp = re.search(r"\bstp\b", line) and not re.search(r"\bamb", f"{line} {self._words}")
        per_width = self._may_be_per_width(amount) and is_per_width(line)
        if at_stp or per_width or _RESCALED.search(line):
            return "by its own unit and scale, not by"
        return None

    def sizes(self, bins: int) -> Sizes:
        """The lists of sizes that fit the bins, unless they are another probe's or are outdated."""
        lines = [line for line in self._lines if not _REVISION.match(line)]
        text, sizes, start = "\n".join(lines), [], 0
        for found in _LIST.finditer(text):
            before = text[max(start, found.start() - _CONTEXT) : found.start()].rstrip("\n [(:=")
            after = text[found.end() : found.end() + _CONTEXT].partition("\n")[0]
            after = "" if _LIST.search(after) else re.split(r"[,;.] ", after)[0]
            words, start = before.rpartition("\n")[2], found.end()
            context = f"{words} {found[0][-3:]}{after}"  # with any unit on the last number
            context = without_volumes(context.replace("effective radi", ""))
            values = np.array(re.findall(NUMBER, found[0]), float)
            role = find_role(words)
            if values.size == bins + 1 and (role in ("edge", "lower") or find_measure(words)):
                role = "edge"
            elif values.size != bins or role == "edge" or not (role or find_measure(words)):
                continue
            is_other_list = "dlog" in words or _OF_THE_PAST.search(words)
            if not (is_other_list or self._is_of_another_probe(before)):
                unit = find_unit(context) or self.unit
                size = Size(role or "centre", find_measure(context) or self.measure, unit)
                sizes.append((size, values))
        return sizes or self._bin_by_bin(lines, bins)

    def _bin_by_bin(self, lines: list[str], bins: int) -> Sizes:
        """From lines such as "Bin 1: 2 to 3 um"."""
        numbered = filter(_NUMBERED_BIN.match, lines)
        stated = [find_sizes(_NUMBERED_BIN.sub("", line[:_CONTEXT]))[0] for line in numbered]
        kinds = {tuple((size.role, size.unit) for size in sizes) for sizes in stated}
        if len(stated) != bins or len(kinds) != 1:
            return []
        return [
            (Size(role, self.measure, unit or self.unit), np.array([s[i].value for s in stated]))
            for i, (role, unit) in enumerate(kinds.pop())
        ]


def _log_form(text: str) -> str | None:
    """The form log10 or ln, if the words speak of drops per logarithm of size."""
    form, _ = find_form(text) or ("linear", None)
    return None if form == "linear" else form
