"""What a column holds, read from its heading: "Lower diameter (µm)", "dN/dlogD [cm-3]"."""

import re
from dataclasses import dataclass

from .text import fold

_MAX_LENGTH = 80  # of a heading that can be understood

LENGTHS = {"um": 1e-6, "mm": 1e-3, "cm": 1e-2, "nm": 1e-9, "m": 1.0}  # [m]
_VOLUMES = {"cm3": 1e-6, "cc": 1e-6, "ml": 1e-6, "m3": 1.0, "l": 1e-3}  # [m3]
# Spelled out before the gaps between words are lost: Nc_m3 is not N_cm3, nor dia_mm diam_m.
_SHORT_WORDS = {"n_?[cd]": "number", "con": "conc", "dia": "diameter", r"dm\W*[3³]": "l"}
_SPELLINGS = {
    r"micromet(?:er|re)s?|microns?": "um",
    r"millimet(?:er|re)s?": "mm",
    r"centimet(?:er|re)s?": "cm",
    r"(?<!dia)met(?:er|re)s?": "m",
    r"lit(?:er|re)s?": "l",
    r"cubic(c?m)": r"\g<1>3",
    "\N{GREEK SMALL LETTER DELTA}": "delta",
}
_SIZE_WORD = re.compile(  # longer words before those that they begin with
    r"(?P<filler>droplets?|drops?|particle|bin|channel|class|collector|of|in)"
    r"|(?P<lower>lower|low|lo|minimum|min|left|from|start)"
    r"|(?P<upper>upper|up|high|hi|maximum|max|right|to|end)"
    r"|(?P<centre>midpoint|middle|mid|cent(?:re|er|ral))"
    r"|(?P<width>width|delta|d(?=[dr](?!op)))"
    r"|(?P<edge>edges?|boundary|boundaries|bounds?|limits?)"
    r"|(?P<size>sizes?)"
    r"|(?P<diameter>diameters?|diam|dia|dp|d)"
    r"|(?P<radius>radius|radii|rad|r)"
    rf"|(?P<unit>{'|'.join(LENGTHS)})"
)
_AMOUNT = re.compile(
    r"(?:cloud|droplets?|drops?|particle|bin)*"
    r"(?:dnd(?P<log>log10|loge|log|lg|ln)?(?P<of>dp|d|r)"
    r"|(?P<named>(?:number|num|n)?conc(?:entrations?)?|number(?:density)?)"
    r"|n(?P<function_of>[dr])|counts?|n)"
    r"(?:perbin|inbin)?(?P<unit>.*)"
)
_AMOUNT_UNIT = re.compile(
    r"(?:in)?(?:1|no|number|counts?|drops)?(?:per)?"
    rf"(?:(?P<fourth>c?m)4|(?P<volume>{'|'.join(_VOLUMES)})(?:(?<=l)1)?"
    rf"(?:(?:per)?(?P<length>{'|'.join(LENGTHS)})1?)?)(?:perbin)?"
)
_UNCERTAINTY = re.compile(r"err|std|sd|sigma|unc|flag")


@dataclass(frozen=True)
class Size:
    """A column of drop sizes. What the heading does not say is None."""

    role: str  # centre, lower, upper, edge or width
    measure: str | None  # radius or diameter
    unit: float | None  # [m]


@dataclass(frozen=True)
class Amount:
    """A column of drop concentrations. What the heading does not say is None."""

    form: str  # per bin, linear (dN/dD), log10 or ln
    measure: str | None  # of a linear form
    volume: float | None  # [m3]
    length: float | None  # [m]


def parse_size(heading: str) -> Size | None:
    name = _plain(heading)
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
    return Size(min(roles, default="centre"), min(measures, default=None), min(units, default=None))


def parse_amount(heading: str) -> Amount | None:
    match = _AMOUNT.fullmatch(_plain(heading))
    if not match or _UNCERTAINTY.search(match["unit"]):
        return None
    volume = length = None
    if unit := _AMOUNT_UNIT.fullmatch(match["unit"]):
        length = LENGTHS.get(unit["fourth"] or unit["length"])
        volume = _VOLUMES[unit["volume"] or unit["fourth"] + "3"]
    elif not (match["of"] or match["named"]):  # "notes", or raw counts
        return None
    of = match["of"] or match["function_of"]
    measure = of and ("radius" if of == "r" else "diameter")
    if match["log"]:
        return Amount("ln" if match["log"] in ("ln", "loge") else "log10", None, volume, length)
    return Amount("linear" if length or of else "per bin", measure, volume, length)


def _plain(heading: str) -> str:
    name = heading if len(heading) <= _MAX_LENGTH else ""
    for word, full in _SHORT_WORDS.items():
        name = re.sub(rf"(?i)(?<![a-z]){word}(?![a-z])", full, name)
    name = fold(name)
    for spelling, short in _SPELLINGS.items():
        name = re.sub(spelling, short, name)
    return name
