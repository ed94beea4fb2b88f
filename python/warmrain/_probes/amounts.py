"""What a probe's numbers are, from their unit and description: "log10(m-3 mm-1)", "dN/dlogD"."""

import math
import re
from typing import NamedTuple

from .._base.spellings import COUNT
from .._base.units import factor_to, parse
from .._files.headings import folded_heading

# These find where a unit stands within a description. They know other symbols than lengths and
# volumes, so that the "m-3" of "g m-3" is not taken alone.
_SYMBOL = r"[kmunpch]?g|mol|sec|s|std|scm|scc|sl|sm|cc|ml|l|[dnucm?\ufffd]?m|per"
_TERM = rf"(?<![a-z])(?:{_SYMBOL})(?![a-z])(?:(?:\^\(?| (?=-))?-?\d(?![\d.]))?"
_UNIT = re.compile(rf"{_TERM}(?:(?!\) \()[ /()*.-]{{0,4}}{_TERM}){{0,6}}")
_HAS_VOLUME = re.compile(r"(?<![a-z])(?:cc|m?l)(?![a-z])|[34]")
_COUNTED = rf"{COUNT}|n|conc|concentration|dn|nd"
_NUMERATOR = re.compile(r"([a-z]*)[ .]*/[ (]*$")
_HARMLESS = re.compile(  # words that may stand in a unit without changing it
    rf"\b(?:{_COUNTED}|1|per|bin|channel|of|air|log10|log|lg|ln|re|stp|amb\w*)\b|\W"
)
_MULTIPLIER = re.compile(  # as in "x 10^6" or "per 100 cm3"
    r"(?<![a-z])[x*×] ?1[0e]|10\^|\b1(?:\.0*)?e[-+]?\d|\b1000+ ?[/(]? ?c?m|thousand|[mb]illion"
    r"|(?:[(\[/]|\bper) ?(?!1\b(?!\.))[\d.]+ ?[/#]{0,2} ?(?:c?m\^?-?3|l\b|cc\b)"
    r"|(?<!base.)\b10 ?\*? ?log"
)
_LOG = r"log ?10|loge|log|lg|ln"
_OTHER_MOMENT = re.compile(  # as in dV/dlogD or dN/dlogM
    rf"(?<![a-z])d[amsv] ?/? ?d ?\(?(?:{_LOG}|[dr]p?\b)|d\(?(?:{_LOG}) ?\(?(?:[mv]|mass)\b"
)
_SIZE = r"d(?:[apm]|v?eq?|max)?|r|diam\w*|radius|size|[um]m"
_FORM = re.compile(  # as in dN/dlogD, dN/dr, N(D) or "per decade"
    rf"(?:dn ?/? ?d|(?:/|\bper|\bby) ?(?:unit )?d?) ?\(?(?P<log>{_LOG}) ?\(?(?:{_SIZE})(?![a-z])\)?"
    rf"|dn ?/? ?d\(?(?P<bare_log>{_LOG})|(?<![a-z])dn ?/? ?d ?\(?(?P<of>{_SIZE})(?![a-z])\)?"
    r"|(?<![a-z])n\((?P<function>[dr])\)|per decade"
)
_FORM_DENIED = re.compile(  # as in "not dN/dlogD"
    rf"\b(?:not|from|instead of|to get) (?:(?:as|normali[sz]ed|divided) )?(?:{_FORM.pattern})"
)
_LOGARITHM = re.compile(  # as in "log10 N", but not "log-spaced bins"
    r"(?<![a-z])((?>log ?10|logarithm|loge|log|lg|ln))(?=[^a-z]|nd?\b|$)"
    r"(?![- ]*(?:spac|normal|bin|interval|width|scale|file|book|dp?\b|diam|radi|size))"
)
_PER_WIDTH = re.compile(
    r"normali[sz]ed(?! \w+ (?:the )?(?:sample|volume|flow|stp))|per unit (?:diam|radi|size|width)"
    r"|(?:per|by) (?:the )?(?:bin|channel|class)\S{0,2} ?width|(?<![a-z])d[nc] ?/ ?d"
    r"|(?<![a-z])[num]m\^?-1(?![\d.])|(?:\bper |/)[num]m(?![a-z\d^])"
)
_DENIED = re.compile(r"\b(?:not|non|un)[- ]?(?:been )?(?:normali|divided|scaled|per)")
_HEADING = re.compile(  # of a table with a row for each bin, once folded
    r"(?:cloud|droplets?|drops?|particle|bin)*"
    r"(?:dnd(?P<log>log10|loge|log|lg|ln)?(?P<of>dp|d|r)"
    r"|(?P<named>(?:number|num|n)?conc(?:entrations?)?|number(?:density)?)"
    r"|n(?P<function_of>[dr])|counts?|n)"
    r"(?:perbin|inbin)?(?:in)?(?:1|number|no|counts?|drops)?(?P<unit>.*?)(?:perbin)?"
)
_UNCERTAINTY = re.compile(r"err|std|sd|sigma|unc|flag")


class Amount(NamedTuple):
    """How a file gives the number of drops per volume. Whatever it does not say is None."""

    form: str  # per bin, linear (dN/dD), log10 (dN/dlogD), ln (dN/dlnD) or cumulative
    measure: str | None  # whether a linear form is per radius or per diameter
    volume: float | None  # of air, that it is per [m3]
    length: float | None  # that a linear form is per [m]
    log_base: float | None = None  # if the numbers are logarithms; NaN if the base is not said

    @property
    def problem(self) -> str | None:
        """Why the numbers cannot be used, though they are concentrations."""
        if self.log_base is not None and math.isnan(self.log_base):
            return "is a logarithm to an unknown base; write its unit as in log10(m-3 mm-1)"
        if self.form == "cumulative":
            return "is cumulative; give each bin's own drops, which are the differences"
        if self.form == "linear" and not self.length:
            return (
                "is divided by the bins' widths but does not say in what unit; write its unit as "
                "in cm-3 um-1, or name it dN/dlogD"
            )
        if self.form != "linear" and self.length:
            return "is per logarithm of size, so its unit cannot be per length"
        return None


def parse_amount(heading: str) -> Amount | None:
    """From a heading that names nothing else, such as dNdlogD_cm3."""
    match = _HEADING.fullmatch(folded_heading(heading))
    if not match or _UNCERTAINTY.search(match["unit"]):
        return None
    unit = re.sub(r"^(?:cc|m?l)(?=[a-z])", r"\g<0> ", match["unit"].replace("per", " ").strip())
    volume, length = _volume_and_length(unit) or (None, None)
    if not (volume or match["of"] or match["named"]):  # "notes", or raw counts
        return None
    if match["log"]:
        return Amount("ln" if match["log"] in ("ln", "loge") else "log10", None, volume, length)
    letter = match["of"] or match["function_of"]
    measure = letter and ("radius" if letter == "r" else "diameter")
    return Amount("linear" if length or letter else "per bin", measure, volume, length)


def find_amount(unit: str, description: str) -> Amount | None:
    """From texts as `plain` gives them. A `unit` outranks one within the description."""
    description = _FORM_DENIED.sub("|", description)
    both = f"{unit} | {description}"
    unit, description = _FORM.sub("|", unit), _FORM.sub("|", description)
    if re.search(r"\d|#|count", unit) or _HARMLESS.sub("", unit):
        leftover = _HARMLESS.sub("", _UNIT.sub(" ", _mended(unit)))
        scales = None if leftover else _find_unit(unit, description)
    else:
        scales = _find_unit(description, description)
    if scales is None or _MULTIPLIER.search(description) or _OTHER_MOMENT.search(both):
        return None
    form, measure = find_form(both) or ("per bin", None)
    if form == "per bin" and (scales[1] or is_per_width(description)):
        form = "linear"
    if "cumulativ" in description:
        form = "cumulative"
    return Amount(form, measure, *scales, find_log_base(f"{unit} | {description}"))


def find_form(text: str) -> tuple[str, str | None] | None:
    """What the drops are divided by, as the form and the measure of an `Amount`."""
    found = max(_FORM.finditer(text), key=lambda form: not form["function"], default=None)
    if found is None:
        return None
    if letter := found["of"] or found["function"]:
        return "linear", {"r": "radius", "d": "diameter"}.get(letter[0])
    return "ln" if (found["log"] or found["bare_log"]) in ("ln", "loge") else "log10", None


def is_per_width(text: str) -> bool:
    """Whether the words say, in any way, that the drops are divided by the bins' widths."""
    return bool(_PER_WIDTH.search(text) and not _DENIED.search(text))


def mentions_volume(text: str) -> bool:
    return any(map(_HAS_VOLUME.search, _UNIT.findall(text)))


def without_volumes(text: str) -> str:
    """The words without any unit of concentration, whose lengths are not those of the sizes."""
    text = _FORM.sub("|", text)
    return _UNIT.sub(lambda unit: "|" if _HAS_VOLUME.search(unit[0]) else unit[0], text)


def _mended(text: str) -> str:
    """With the gap that "percm3" lacks, and the slash that ARM's "1(m^3 mm)" lacks."""
    return re.sub(r"\bper(?=c[cm]|[lm])", "per ", re.sub(r"\b1 ?\(", "1/(", text))


def _find_unit(text: str, description: str) -> tuple[float, float | None] | None:
    """The `_volume_and_length` of the one unit of concentration in the text."""
    text, readings = _mended(text), set()
    for found in _UNIT.finditer(text):
        if not _HAS_VOLUME.search(found[0]):
            continue
        above = _NUMERATOR.search(text[max(found.start() - 20, 0) : found.start()])
        if above and above[1] and not re.fullmatch(_COUNTED, above[1]):
            return None
        unit = ("/" if above else "") + found[0].replace("per", "/").rstrip("/ ")
        # Without any sign of division it is a concentration in conc_cm3, but not in volume_cm3.
        stray_letter = unit == "l" and not re.search(r"conc|num|\bn\b|\bn\d", description)
        if re.search(r"/|-\d", unit) or not ("vol" in description or stray_letter):
            readings.add(_volume_and_length(unit))
    return readings.pop() if len(readings) == 1 else None


def _volume_and_length(unit: str) -> tuple[float, float | None] | None:
    """The volume [m3] and any length [m] that a concentration is per.

    People punctuate these freely, as in "1/(m^3-mm)", "#/cm-3" or "cm3 um". So all that follows a
    slash divides, and so does all of a unit that has neither a slash nor a negative exponent.
    """
    unit = re.sub(r"[()*.]|-(?!\d)", " ", re.sub(r"\^\(| (?=-\d)", "", unit))
    above, _, below = (unit if re.search(r"/|-\d", unit) else f"/{unit}").partition("/")
    try:
        divisors = [(symbol, -exponent) for symbol, exponent in parse(f"1 {above}")[1]]
        divisors += [(s, abs(exponent)) for s, exponent in parse(f"1 {below.replace('/', ' ')}")[1]]
    except ValueError:
        return None
    if len(divisors) == 1 and divisors[0][1] == 4:  # m-4 is m-3 m-1
        divisors = [(divisors[0][0], 3), (divisors[0][0], 1)]
    for order in divisors, divisors[::-1]:
        volume, length, *rest = [f"{symbol}^{exponent}" for symbol, exponent in order] + ["", ""]
        cubic_metres, metres = factor_to("m3", volume), factor_to("m", length)
        if cubic_metres and (metres or not length) and not any(rest):
            return cubic_metres, metres
    return None


def find_log_base(text: str) -> float | None:
    """The base if the values are logarithms, NaN if it is not said, and otherwise None."""
    text = _FORM.sub("|", text)
    words = {word.replace(" ", "") for word in _LOGARITHM.findall(text)}
    if not words:
        return None
    if words & {"log10", "lg"} or re.search(r"base[- ]?10|(?:decimal|common|decadic) log", text):
        return 10.0
    return math.e if words & {"ln", "loge"} or "natural log" in text else math.nan
