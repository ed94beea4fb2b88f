"""The grammar of units, for the labels of arrays, model output, probe files and headings alike.

A unit is an optional leading number, and then symbols with whole exponents, which may be grouped in
brackets. Whatever could mean two things is not understood.
"""

import contextlib
import math
import re
from collections import Counter
from collections.abc import Callable
from functools import lru_cache

from .spellings import COUNT, NO_UNIT, PURE_NUMBER, QUALIFIER, SLIPS, with_symbols

Powers = list[tuple[str, int]]  # symbols, each with its exponent
Definer = Callable[[str], str]  # gives an unknown symbol in known ones, or raises ValueError

_BASE_UNITS = ("g", "m", "s", "K")
_PREFIXES = {"n": 1e-9, "u": 1e-6, "m": 1e-3, "c": 1e-2, "d": 0.1, "h": 100.0, "k": 1e3}
_METRIC = {"l": "dm3", "L": "l", "N": "kg m s-2", "J": "N m", "W": "J s-1", "Pa": "N m-2"}
_METRIC |= {"bar": "1e5 Pa"}
_DEFINITIONS = _METRIC | {"cc": "cm3", "min": "60 s", "h": "60 min", "d": "24 h", "%": "0.01"}
_MAX_LENGTH = 60

_REWRITINGS = {  # in this order, they leave only what _FACTOR and _TERM know
    rf"(?i)\$|{QUALIFIER}|^# (?=\d)": "",  # the dollars are LaTeX's
    r"^\[(.*)\]$|^\(([^()]*)\)$": r"\1\2",
    rf"(?i)^(?:{PURE_NUMBER})$": "1",
    r"^1 ?/ ?(10+)$": r"(\1)^-1",
    "×": "*",
    r"\bper\b": "/",
    r"\bsq(?:uare)? (\w+)|(\w+) squared\b": r"\1\2^2",
    r"\s*\^\s*": "^",
    r"(?<=[\w)#%‰.])\^?[({]([-+]?\d\d?)[)}]": r"^\1",
    r"\b([mk]?g|K[gG]|W)(k?g|K[gG]|c?m)(?=\^?-\d)": r"\1 \2",  # kgkg-1, gm-3
}
# A power of ten, or a number: but not 106, which has lost its superscript, nor 10e6, by which
# people mean 1e6.
_FACTOR = re.compile(
    r"10(?:\^|(?=[-+]))(?P<exponent>[-+]?\d\d?)"
    r"|(?!10[1-9]\b|101\d\b|10\.?0*[eE])(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)?)|"
)
_TERM = re.compile(
    r"\s*(?P<joint>[/*.]?)\s*"
    r"(?:(?P<symbol>[nN]o\.|[#%‰]|[^\W\d]+)|\((?P<group>(?:[^()]|\([^()]*\))+)\))"
    r"(?:\^?(?P<exponent>[-+]?\d\d?)(?:\.0)?(?!\.?\d))?"
)


def parse(unit: str) -> tuple[float, Powers]:
    """The leading number and the symbols. Raises ValueError if the text is no certain unit."""
    text = with_symbols(" ".join(unit.split())[: _MAX_LENGTH + 1])
    for pattern, replacement in _REWRITINGS.items():
        text = re.sub(pattern, replacement, text).strip()
    if not text or len(unit.strip()) > _MAX_LENGTH:
        raise ValueError(unit)
    return _product(text)


@lru_cache(maxsize=1024)
def factor_to(si: str, unit: str, define: Definer | None = None) -> float | None:
    """What takes values from `unit` to the unit `si`; None unless that is certain."""
    with contextlib.suppress(ValueError, ArithmeticError):
        factor, powers = parse("1" if si == "1" and unit.lower() in NO_UNIT else unit)
        wanted = parse(si)[1]
        if wanted and all(exponent < 0 for _, exponent in wanted):  # a number of drops
            powers = [power for power in powers if not re.fullmatch(COUNT, power[0].lower())]
        # Per cent and ratios of volumes have no dimension either, but are no mixing ratios.
        if si == "kg kg-1" and not all(factor_to("kg", symbol, define) for symbol, _ in powers):
            return None
        ratio = powers + [(symbol, -exponent) for symbol, exponent in wanted]
        scale, dimensions = _in_base_units(factor, ratio, define)
        if not any(dimensions.values()) and 0 < scale < math.inf:
            return float(f"{scale:.12g}")  # so that cm-3 is exactly 1e6 m-3
    return None


def _product(text: str, may_have_factor: bool = True) -> tuple[float, Powers]:
    """Refuses "kg/kg * 1000" and "kg/m s", since each can be meant in two ways."""
    start = _FACTOR.match(text if may_have_factor else "")
    assert start  # it matches no text too
    factor = 10.0 ** int(start["exponent"] or 0) * float(start["number"] or 1)
    at, divides = start.end(), False
    powers: Powers = []
    while at < len(text):
        term = _TERM.match(text, at)
        allowed_joints = ("/",) if divides else ("", "/", "*", ".") if at else ("", "/")
        if not term or term["joint"] not in allowed_joints:
            raise ValueError(text)
        divides = term["joint"] == "/"
        inner_factor, inner = 1.0, [(term["symbol"], 1)]
        if term["group"]:
            inner_factor, inner = _product(term["group"].strip(), divides or not at)
        exponent = int(term["exponent"] or 1) * (-1 if divides else 1)
        factor *= inner_factor**exponent
        powers += [(SLIPS.get(symbol, symbol), power * exponent) for symbol, power in inner]
        at = term.end()
    return factor, powers


def _in_base_units(
    factor: float, powers: Powers, define: Definer | None
) -> tuple[float, Counter[str]]:
    """The same product as a number and the exponents of the base units."""
    dimensions: Counter[str] = Counter()
    while powers:
        (symbol, exponent), *powers = powers
        if symbol in _BASE_UNITS:
            dimensions[symbol] += exponent
            continue
        if symbol[0] in _PREFIXES and symbol[1:] in (*_BASE_UNITS, *_METRIC):
            scale, parts = _PREFIXES[symbol[0]], [(symbol[1:], 1)]
        else:  # without a definition, `parse` refuses the empty text
            scale, parts = parse(_DEFINITIONS.get(symbol) or (define(symbol) if define else ""))
        factor *= scale**exponent
        powers += [(part, power * exponent) for part, power in parts]
    return factor, dimensions
