"""Which size of a bin a column holds, read from a heading such as "Lower diameter (µm)"."""

import re
from typing import NamedTuple

from .._base.spellings import NAMES, PREFIXES, with_symbols
from .._base.units import factor_to
from .text import fold

LENGTHS = {symbol: factor_to("m", symbol) for symbol in ("um", "mm", "cm", "nm", "m")}  # [m]

_MAX_LENGTH = 80  # of a heading that can be understood
# These are spelled out before the gaps between words are lost, or Nc_m3 would become N_cm3, and
# dia_mm would become diam_m.
_SHORT_WORDS = {"n_?[cd]": "number", "con": "conc", "dia": "diameter", r"dm\W*3": "l"}
_SYMBOLS = ("m", "um", "l")
_UNIT_NAME = re.compile(  # even one that is joined to other words, as in "radiusmeters"
    rf"(?i)(?!(?<=dia)met)(?:(?:{'|'.join(PREFIXES)})[ _-]?)?"
    rf"(?:{'|'.join(NAMES[symbol] for symbol in _SYMBOLS)})"
)
_SIZE_WORD = re.compile(  # longer words come before those that they begin with
    r"(?P<filler>droplets?|drops?|particle|bin|channel|class|collector|of|in)"
    r"|(?P<lower>lower|low|lo|minimum|min|left|from|start)"
    r"|(?P<upper>upper|up|high|hi|maximum|max|right|to|end)"
    r"|(?P<centre>midpoint|middle|mid|cent(?:re|er|ral))"
    r"|(?P<width>width|delta|\u03b4|d(?=[dr](?!op)))"
    r"|(?P<edge>edges?|boundary|boundaries|bounds?|limits?)"
    r"|(?P<size>sizes?)"
    r"|(?P<diameter>diameters?|diam|dia|dp|d)"
    r"|(?P<radius>radius|radii|rad|r)"
    rf"|(?P<unit>{'|'.join(LENGTHS)})"
)


class Size(NamedTuple):
    """What a list of drop sizes is. Whatever the file does not say is None."""

    role: str  # which size of each bin: its centre, lower, upper, edge (either one) or width
    measure: str | None  # radius or diameter
    unit: float | None  # [m]


def parse_size(heading: str) -> Size | None:
    name = folded_heading(heading)
    matches = list(_SIZE_WORD.finditer(name))
    if "".join(match[0] for match in matches) != name:
        return None
    words = [match.lastgroup for match in matches]
    roles = {"lower", "upper", "centre", "width"}.intersection(words) or {"edge"} & set(words)
    measures = {"radius", "diameter"}.intersection(words)
    units = {LENGTHS[match[0]] for match in matches if match.lastgroup == "unit"}
    contradicts_itself = max(len(roles), len(measures), len(units)) > 1
    if contradicts_itself or not (roles or measures or "size" in words):
        return None
    return Size(next(iter(roles), "centre"), next(iter(measures), None), next(iter(units), None))


def folded_heading(heading: str) -> str:
    """As `fold` gives it, with units as symbols: "Radius in microns" becomes "radiusinum"."""
    if len(heading) > _MAX_LENGTH:
        return ""
    words = with_symbols(_UNIT_NAME.sub(r" \g<0> ", heading), _SYMBOLS)
    for short, full in _SHORT_WORDS.items():
        words = re.sub(rf"(?i)(?<![a-z]){short}(?![a-z])", full, words)
    return fold(words)
