"""What a probe's numbers are, from their unit and description: "log10(m-3 mm-1)", "dN/dlogD"."""

import math
import re
from dataclasses import dataclass

from .._files.headings import LENGTHS, Amount

_METRES = LENGTHS | {"dm": 0.1}
_LITRES = {"l": 1e-3, "ml": 1e-6, "cc": 1e-6}  # [m3]
# Other units are known too, so that the "m-3" of "g m-3" is not taken alone.
_WORD = r"[kmunp]?g|mol|sec|s|std|scm|scc|sl|sm|cc|ml|l|[dnucm?\ufffd]?m|per"
_FACTOR = re.compile(rf"(?<![a-z])({_WORD})(?![a-z])(?:(?:\^\(?| (?=-))?(-?\d)(?![\d.]))?")
_RUN = re.compile(rf"{_FACTOR.pattern}(?:(?!\) \()[ /()*.·-]{{0,4}}{_FACTOR.pattern}){{0,6}}")
_COUNTED = r"n|no|num|number|counts?|particles?|drops?|droplets?|conc|concentration|dn|nd"
_NUMERATOR = re.compile(r"([a-z]*)[ .]*/[ (]*$")
_HARMLESS = re.compile(
    rf"\b(?:{_COUNTED}|1|per|bin|channel|of|air|log10|log|lg|ln|re|stp|amb\w*)\b|\W"
)
_MULTIPLIER = re.compile(
    r"(?<![a-z])[x*×] ?1[0e]|10\^|\b1(?:\.0*)?e[-+]?\d|\b1000+ ?[/(]? ?c?m|thousand|[mb]illion"
    r"|(?:[(\[/]|\bper) ?(?!1\b(?!\.))[\d.]+ ?[/#]{0,2} ?(?:c?m\^?-?3|l\b|cc\b)"
    r"|(?<!base.)\b10 ?\*? ?log"
)
_LOG = r"log ?10|loge|log|lg|ln"
_OTHER_MOMENT = re.compile(  # as in dV/dlogD or dN/dlogM
    rf"(?<![a-z])d[amsv] ?/? ?d ?\(?(?:{_LOG}|[dr]p?\b)|d\(?(?:{_LOG}) ?\(?(?:[mv]|mass)\b"
)
_SIZE = r"d(?:[apm]|v?eq?|max)?|r|diam\w*|radius|size|[um]m"
_FORM = re.compile(
    rf"(?:dn ?/? ?d|(?:/|\bper|\bby) ?(?:unit )?d?) ?\(?(?P<log>{_LOG}) ?\(?(?:{_SIZE})(?![a-z])\)?"
    rf"|dn ?/? ?d\(?(?P<bare_log>{_LOG})|(?<![a-z])dn ?/? ?d ?\(?(?P<of>{_SIZE})(?![a-z])\)?"
    r"|(?<![a-z])n\((?P<function>[dr])\)|per decade"
)
_FORM_DENIED = re.compile(
    rf"\b(?:not|from|instead of|to get) (?:(?:as|normali[sz]ed|divided) )?(?:{_FORM.pattern})"
)
_LOGARITHM = re.compile(
    r"(?<![a-z])((?>log ?10|logarithm|loge|log|lg|ln))(?=[^a-z]|nd?\b|$)"
    r"(?![- ]*(?:spac|normal|bin|interval|width|scale|file|book|dp?\b|diam|radi|size))"
)
_PER_WIDTH = re.compile(
    r"normali[sz]ed(?! \w+ (?:the )?(?:sample|volume|flow|stp))|per unit (?:diam|radi|size|width)"
    r"|(?:per|by) (?:the )?(?:bin|channel|class)\S{0,2} ?width|(?<![a-z])d[nc] ?/ ?d"
    r"|(?<![a-z])[num]m\^?-1(?![\d.])|(?:\bper |/)[num]m(?![a-z\d^])"
)
_DENIED = re.compile(r"\b(?:not|non|un)[- ]?(?:been )?(?:normali|divided|scaled|per)")


@dataclass(frozen=True)
class Quantity:
    """A number of drops per volume. With `log_base`, its logarithm; NaN if the base is not said."""

    amount: Amount
    log_base: float | None = None

    @property
    def doubt(self) -> str | None:
        """Why the numbers cannot be used, though they are concentrations."""
        if self.log_base is not None and math.isnan(self.log_base):
            return "is a logarithm to an unknown base; write its unit as in log10(m-3 mm-1)"
        if self.amount.form == "cumulative":
            return "is cumulative; give each bin's own drops, which are the differences"
        if self.amount.form == "linear" and not self.amount.length:
            return (
                "is divided by the bins' widths but does not say in what unit; write its unit as "
                "in cm-3 um-1, or name it dN/dlogD"
            )
        if self.amount.form != "linear" and self.amount.length:
            return "is per logarithm of size, so its unit cannot be per length"
        return None


def find_quantity(unit: str, description: str) -> Quantity | None:
    """From plain texts; None unless they give a number per volume. A `unit` outranks the prose."""
    description = _FORM_DENIED.sub("|", description)
    both = f"{unit} | {description}"
    unit, description = _FORM.sub("|", unit), _FORM.sub("|", description)
    if re.search(r"\d|#|count", unit) or _HARMLESS.sub("", unit):
        leftover = _HARMLESS.sub("", _RUN.sub(" ", _spaced(unit)))
        scales = None if leftover else _per_volume(unit, description)
    else:
        scales = _per_volume(description, description)
    if scales is None or _MULTIPLIER.search(description) or _OTHER_MOMENT.search(both):
        return None
    form, measure = find_form(both) or ("per bin", None)
    if form == "per bin" and (scales[1] or is_per_width(description)):
        form = "linear"
    if "cumulativ" in description:
        form = "cumulative"
    return Quantity(Amount(form, measure, *scales), find_log_base(f"{unit} | {description}"))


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
    return any(_has_volume(run[0]) for run in _RUN.finditer(text))


def without_volumes(text: str) -> str:
    """The words without any unit of concentration, whose lengths are not those of the sizes."""
    return _RUN.sub(lambda run: "|" if _has_volume(run[0]) else run[0], _FORM.sub("|", text))


def _spaced(text: str) -> str:
    """ARM writes 1(m^3 mm) for 1/(m^3 mm)."""
    return re.sub(r"\bper(?=c[cm]|[lm])", "per ", re.sub(r"\b1 ?\(", "1/(", text))


def _has_volume(run: str) -> bool:
    factors = _FACTOR.findall(run)
    return any(word in _LITRES or power.lstrip("-") in ("3", "4") for word, power in factors)


def _per_volume(text: str, description: str) -> tuple[float, float | None] | None:
    """The volume [m3] and any length [m] that the one unit in the text divides by."""
    text, readings = _spaced(text), set()
    for run in _RUN.finditer(text):
        if not _has_volume(run[0]):
            continue
        above = _NUMERATOR.search(text[max(run.start() - 20, 0) : run.start()])
        if above and above[1] and not re.fullmatch(_COUNTED, above[1]):
            return None
        powers, divides, end = [], bool(above), 0
        for factor in _FACTOR.finditer(run[0]):
            divides |= "/" in run[0][end : factor.start()] or factor[1] == "per"
            power, end = int(factor[2] or 1), factor.end()
            powers += [(factor[1], -abs(power) if divides else power)] * (factor[1] != "per")
        if all(power > 0 for _, power in powers):  # as in conc_cm3, but not sample_volume_cm3
            stray_letter = run[0] == "l" and not re.search(r"conc|num|\bn\b|\bn\d", description)
            if "vol" in description or stray_letter:
                continue
            powers = [(word, -power) for word, power in powers]
        readings.add(_scales(powers))
    return readings.pop() if len(readings) == 1 else None


def _scales(powers: list[tuple[str, int]]) -> tuple[float, float | None] | None:
    volumes, lengths = [], []
    for word, power in powers:
        if word in _LITRES and power == -1:
            volumes.append(_LITRES[word])
        elif word in _METRES and power in (-1, -3, -4):
            volumes += [float(f"{_METRES[word] ** 3:.1g}")] * (power != -1)
            lengths += [_METRES[word]] * (power != -3)
        else:
            return None
    return (volumes[0], min(lengths, default=None)) if len(volumes) == 1 >= len(lengths) else None


def find_log_base(text: str) -> float | None:
    """Of the logarithm that the values are; NaN if the words do not give it."""
    text = _FORM.sub("|", text)
    words = {word.replace(" ", "") for word in _LOGARITHM.findall(text)}
    if not words:
        return None
    if words & {"log10", "lg"} or re.search(r"base[- ]?10|(?:decimal|common|decadic) log", text):
        return 10.0
    return math.e if words & {"ln", "loge"} or "natural log" in text else math.nan
