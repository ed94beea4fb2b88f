"""Reads the unit strings that models write, and converts them to SI with Pint.

Pint finds a meaning in almost any text: grains in "gr", 7 in "10-3". So it sees only what a strict
grammar has split into a leading power of ten and known words with whole exponents.
"""

import functools
import math
import re
from dataclasses import dataclass
from typing import Any

from .._base.errors import require

# The SI units that each kind of quantity may come in.
SI = {
    "water": ("kg kg-1", "kg m-3"),
    "number": ("kg-1", "m-3"),
    "humidity": ("kg kg-1",),
    "density": ("kg m-3",),
    "pressure": ("Pa",),
    "temperature": ("K",),
    "fraction": ("1",),
    "dissipation": ("m2 s-3",),
    "intercept": ("m-4",),
    "length": ("m",),
    "height": ("m", "m2 s-2"),  # or a geopotential
    "time": ("s",),
}
_MAX_LENGTH = 60

_DEGREES = r"(?i)(deg(rees?)?[ _]?|°)"
_THERMOMETERS = {
    rf"{_DEGREES}?(k|kelvins?)": "kelvin",
    rf"{_DEGREES}?(c|celsius)|℃": "degC",
    rf"{_DEGREES}(f|fahrenheit)|fahrenheit": "degF",
    rf"{_DEGREES}(r|rankine)|rankine": "degR",
}
_PURE_NUMBER = re.compile(r"fraction|unitless|(non|)dimensional|dimensionless|0 ?(-|to|\.\.) ?1")
_NO_UNIT = ("", "-", "none", "None")  # certain only where the quantity can have none
_COUNT = re.compile(r"(?i)#|nb|no\.|num|number|counts?|particles|droplets|drops")
_SYMBOL = re.compile(
    r"[nuµμmcdhk]?(g|m|L|l|s|Pa|bar|N|J|W|K)|[MG]Pa|daPa|cc|sec|min|h|hr|%|‰"
    r"|permille|ppm|atm|atmosphere|mm_?Hg|inHg|psi|Ba|dyn|t|tonnes?|lb|oz|ft"
)
_ALIASES = {"Kg": "kg", "mb": "mbar", "hpa": "hPa", "pa": "Pa", "gpm": "m"}
_ALIASES |= {symbol.upper(): symbol for symbol in ("kg", "g", "km", "m", "cm", "hPa", "Pa")}
_DOUBTFUL_NAMES = re.compile(r"delta_|degree|ton$")  # of Pint's; its ton is the short one

_SUPERSCRIPTS = str.maketrans("⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "+-0123456789")
_REWRITINGS = [
    (r"[⁺⁻⁰¹²³⁴-⁹]+", lambda match: "^" + match[0].translate(_SUPERSCRIPTS)),
    ("[−–]", "-"),
    (r"\$", ""),  # of LaTeX
    ("[·⋅×]", "*"),
    (r"^\[(.*)\]$|^\(([^()]*)\)$", r"\1\2"),
    (r"^# (?=\d)", ""),
    (r"^1 ?/ ?1(0+)$", lambda match: f"1e-{len(match[1])}"),
    (r"\bper ?cent\b", "%"),
    (r"\bper\b", "/"),
    (r"\bcubic (\w+)|(\w+) cubed\b", r"\1\2^3"),
    (r"\bsq(?:uare)? (\w+)|(\w+) squared\b", r"\1\2^2"),
    (r"\b([mk]?g|K[gG]|W)(k?g|K[gG]|c?m)(?=(\^|\*\*)?[({]?-\d)", r"\1 \2"),  # kgkg-1, gm-3
]
_RAISED = r"\s*(?:\^|\*\*)\s*"
_EXPONENT = re.compile(rf"(?:{_RAISED})?(?:[({{]([-+]?\d\d?)[)}}]|([-+]?\d\d?)(?:\.0)?(?!\d|\.\d))")
_TEN = re.compile(rf"10(?={_RAISED}|[-+]\d|[({{][-+]?\d)")
# Not 106, which has lost its superscript, nor 10e6, by which people mean 1e6.
_NUMBER = re.compile(r"(?!10[1-9]\b|101\d\b|10\.?0*[eE])(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?")
_WORD = re.compile(r"[nN]o\.|[#%‰]|[^\W\d]+")
_JOINT = re.compile(r"\s*([/*.]?)\s*")

_Powers = list[tuple[str, int]]


@dataclass(frozen=True)
class Conversion:
    """A value times `scale`, plus `offset`, is in the SI unit `si`."""

    si: str
    scale: float
    offset: float = 0.0


def examples(kind: str) -> str:
    return " or ".join(map(repr, SI[kind]))


@functools.lru_cache(maxsize=1024)
def conversion(units: str, kind: str) -> Conversion | None:
    """How to take a `kind` of quantity from `units` to SI; None unless that is certain."""
    text = " ".join(units.split())
    if len(text) > _MAX_LENGTH:
        return None
    for pattern, replacement in _REWRITINGS:
        text = re.sub(pattern, replacement, text).strip()  # type: ignore[call-overload]
    if kind == "temperature":
        for pattern, name in _THERMOMETERS.items():
            if re.fullmatch(pattern, text):
                zero, one = (_registry().Quantity(t, name).m_as("K") for t in (0.0, 1.0))
                return Conversion("K", _rounded(one - zero), zero)
    if _PURE_NUMBER.fullmatch(text) or (kind == "fraction" and text in _NO_UNIT):
        text = "1"
    try:
        factor, powers = _parse(text)
        if "kg-1" in SI[kind] or kind == "intercept":
            powers = [(word, power) for word, power in powers if not _COUNT.fullmatch(word)]
        one = factor * _quantity(powers)
        for si in SI[kind]:
            target = _quantity(_parse(si)[1])
            # Ratios of moles or of volumes, and per cent, are dimensionless too.
            masses = all(_unit(word).is_compatible_with("kg") for word, _ in powers)
            if one.is_compatible_with(target) and (masses or si != "kg kg-1"):
                scale = _rounded(one.m_as(target.units))
                return Conversion(si, scale) if 0 < scale < math.inf else None
    except (ValueError, ArithmeticError):
        pass
    return None


def _parse(text: str) -> tuple[float, _Powers]:
    factor, powers, rest = _product(text, may_have_factor=True)
    if rest:
        raise ValueError(text)
    return factor, powers


def _product(text: str, may_have_factor: bool) -> tuple[float, _Powers, str]:
    """A factor, words with their exponents, and the text from the closing bracket on.

    A factor must come first, since "kg/kg * 1000" can be meant either way. So can "kg/m s".
    """
    factor, rest = _factor(text) if may_have_factor else (1.0, text)
    powers: _Powers = []
    divided = False
    while rest and not rest.startswith(")"):
        first = rest == text
        joint, rest = _take(_JOINT, rest)
        divides = joint.strip() == "/"
        if (divided and not divides) or (first and joint.strip() in ("*", ".")):
            raise ValueError(text)
        divided |= divides
        if rest.startswith("("):
            inner_factor, inner, rest = _product(rest[1:].lstrip(), first or divides)
            rest = _take(re.compile(r"\)"), rest)[1]
        else:
            word, rest = _take(_WORD, rest)
            inner_factor, inner = 1.0, [(word, 1)]
        exponent, rest = _exponent(rest)
        exponent *= -1 if divides else 1
        factor *= inner_factor**exponent
        powers += [(word, power * exponent) for word, power in inner]
        rest = re.sub(r"^\s+(?=\))", "", rest)
    if rest == text:
        raise ValueError(text)
    return factor, powers, rest


def _factor(text: str) -> tuple[float, str]:
    if _TEN.match(text):
        exponent, rest = _exponent(text[2:])
        return 10.0**exponent, rest
    number = _NUMBER.match(text)
    return (float(number[0]), text[number.end() :]) if number else (1.0, text)


def _exponent(text: str) -> tuple[int, str]:
    match = _EXPONENT.match(text)
    return (int(match[1] or match[2]), text[match.end() :]) if match else (1, text)


def _take(pattern: re.Pattern[str], text: str) -> tuple[str, str]:
    match = pattern.match(text)
    if not match:
        raise ValueError(text)
    return match[0], text[match.end() :]


def _quantity(powers: _Powers) -> Any:
    one = _registry().Quantity(1.0)
    return math.prod((_unit(word) ** power for word, power in powers), start=one)


@functools.lru_cache(maxsize=256)
def _unit(word: str) -> Any:
    """The unit of a listed symbol, or of a name that is spelt in full."""
    registry, symbol = _registry(), _ALIASES.get(word, word)
    if _SYMBOL.fullmatch(symbol):
        return registry.Unit(symbol)
    name = re.sub(r"(met|lit)re$", r"\1er", word.lower().removesuffix("s"))
    name = name.replace("gramme", "gram")
    try:
        unit = registry.Unit(name)
    except Exception as error:  # Pint raises many types
        raise ValueError(word) from error
    if f"{unit:D}" != name or unit.dimensionless or _DOUBTFUL_NAMES.search(name):
        raise ValueError(word)
    return unit


def _rounded(scale: float) -> float:
    """So that cm-3 is exactly 1e6 m-3."""
    return float(f"{scale:.12g}")


@functools.cache
def _registry() -> Any:
    return require("pint", "xarray").UnitRegistry()
