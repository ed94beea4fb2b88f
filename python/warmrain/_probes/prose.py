"""Drop sizes as headers give them in words: "2.000 um to 3.000 um diameter", "D_2-3um"."""

import math
import re
import unicodedata
from typing import NamedTuple

from .._base.spellings import with_symbols
from .._files.headings import LENGTHS

NUMBER = r"(?:\d{1,12}(?:\.\d{0,20})?|\.\d{1,20})(?:e[-+]?\d{1,2})?(?!\d)"

_UNIT = r"(?:[nucm]?m)(?![a-z])"
_START = r"(?<![\d.^m])(?<!\d,)(?<![ml^]-)"  # a size starts neither in a number nor an exponent
_NO_POWER = r"(?![-^]*\d)"
_TO = r"\s?(?:to|-|and|\.\.+|<=?\s?[dr]p?\s?<=?)\s?"
_RANGES = tuple(  # "2 to 3 um", "diameter (um) 2-3", "> 2 um" and, last, "2-3"
    re.compile(pattern)
    for pattern in (
        rf"{_START}(?P<low>{NUMBER})\s?(?P<first>{_UNIT})?(?:{_TO}|\s)"
        rf"(?P<high>{NUMBER})\s?(?P<unit>{_UNIT}){_NO_POWER}",
        rf"\b(?:diam\w*|radi\w*|size|[dr]p?)\W{{1,3}}(?P<unit>{_UNIT})\W{{1,3}}"
        rf"(?P<low>{NUMBER})(?:{_TO}|\s)(?P<high>{NUMBER})",
        rf">=?\s?(?P<low>{NUMBER})\s?(?P<unit>{_UNIT}){_NO_POWER}",
        rf"{_START}(?P<low>{NUMBER}){_TO}(?P<high>{NUMBER}|inf)(?![-:/,]\d)",
    )
)
_SINGLE = re.compile(rf"{_START}({NUMBER})\s?({_UNIT}){_NO_POWER}")
_LONE_UNIT = re.compile(rf"(?<![a-z/?\ufffd])(?<!per )({_UNIT}){_NO_POWER}")
_ROLES = {
    "lower": r"lower|\b(?:low?|min|minimum|left|start)\b",
    "upper": r"upper|\b(?:up|hi|high|max|maximum|right)\b",
    "width": r"width|delta|spread|(?<![/n] )(?<!/)\bd[dr]\b",
    "centre": r"cent(?:er|re|ral)|\bmid|\bmean\b|average",
    "edge": r"edge|bound|bnds|limit|endpoint|cell ?sizes",
}
_GENERAL = re.compile(  # words that any probe's name may have
    r"(?:bin|channel|class|conc|diam|drop|num|particle|radi|size|value)\w*|all|and|at|by|for|in|of"
    r"|per|the|to|cloud|data|density|distribution|probe|raw|spectrum|water"
)
_OTHER_SIZES = re.compile(r"(?:effective|median|mean|volume|modal) (?:volume )?(?:radi|diam)\w*")
_LETTER_AS_POINT = re.compile(r"(?<=\d)p(?=\d)")  # 2p5 for 2.5, in a variable's name
# A comma before three digits, as in 1,500, is a decimal mark only in a file that has such marks.
_CERTAIN_COMMA = re.compile(r"(?<![a-z\d.,])(0|[1-9]\d*(?!,\d{3}\b)),(\d+)(?![\d.]|,\d)")
_DECIMAL_COMMA = re.compile(r"(?<![a-z\d.,])(\d+),(\d{3})(?![\d.]|,\d)")


class StatedSize(NamedTuple):
    """One size of a bin. `unit` [m] is None if the words leave it out."""

    role: str
    value: float
    unit: float | None


def plain(text: str, decimal_comma: bool = False) -> str:
    """In lower case, with one spelling of each unit, power, dash and decimal mark."""
    text = unicodedata.normalize("NFKC", with_symbols(text, ("m", "um", "l", "g"))).casefold()
    text = re.sub("[\u03b4\u2206]", "d", re.sub(r"_|\s+", " ", text))  # both forms of delta
    text = _CERTAIN_COMMA.sub(r"\1.\2", _LETTER_AS_POINT.sub(".", text))
    return _DECIMAL_COMMA.sub(r"\1.\2", text) if decimal_comma else text


def naming_words(text: str) -> set[str]:
    """The words that may name a probe, as "cdp" does in conc_cdp."""
    words = re.findall(r"[a-z\d]*[a-z][a-z\d]*", plain(text[:400]))
    return {word for word in words if len(word) > 1 and not _GENERAL.fullmatch(word)}


def find_sizes(text: str) -> tuple[list[StatedSize], str]:
    """The sizes in a bin's plain description, and the description without them."""
    for pattern in _RANGES:
        if pattern is _RANGES[-1] and _SINGLE.search(text):
            break
        if found := pattern.search(text):
            parts = found.groupdict()
            unit = LENGTHS.get(parts.get("unit", ""))
            own_unit = LENGTHS.get(parts.get("first") or "", unit)
            lower = StatedSize("lower", float(parts["low"]), own_unit)
            upper = StatedSize("upper", float(parts.get("high", math.inf)), unit)
            return [lower, upper], f"{text[: found.start()]}|{text[found.end() :]}"
    sizes: list[StatedSize] = []
    start = 0
    for found in _SINGLE.finditer(text):
        role = find_role(text[start : found.start()]) or (not sizes and find_role(text)) or "centre"
        sizes.append(StatedSize(role, float(found[1]), LENGTHS[found[2]]))
        start = found.end()
    return sizes, _SINGLE.sub("|", text)


def find_role(text: str) -> str | None:
    """Which size of a bin the words name; "edge" if they name both the lower and the upper."""
    roles = [role for role, words in _ROLES.items() if re.search(words, text)]
    return "edge" if roles[:2] == ["lower", "upper"] else next(iter(roles), None)


def find_measure(text: str, remarks: bool = False) -> str | None:
    """Radius or diameter, if the words give just one. In `remarks`, a mean size is ignored."""
    text = _OTHER_SIZES.sub("", text) if remarks else text
    letters = re.findall(rf"(?<![a-z(/])(?<!log )(?<!ln )(dp|d|r)[ =<(\[]*(?:[\d.]|{_UNIT})", text)
    measures = {
        "radius" if letter == "r" else "diameter" for letter in ([] if remarks else letters)
    }
    measures |= {"radius"} if re.search(r"radius|radii", text) else set()
    measures |= {"diameter"} if re.search(r"diam|\bdia\b", text) else set()
    return measures.pop() if len(measures) == 1 else None


def find_unit(text: str) -> float | None:
    """The one unit of length that stands alone in the words [m]."""
    units = set(_LONE_UNIT.findall(text))
    return LENGTHS[units.pop()] if len(units) == 1 else None
