"""The ways in which people write units, each with the one spelling that the readers then expect."""

import re
from functools import lru_cache

PREFIXES = {"nano": "n", "micro": "u", "milli": "m", "centi": "c", "hecto": "h", "kilo": "k"}
# For each symbol, a pattern for its names. These match in any case, and may follow a prefix.
NAMES = {
    "m": r"met(?:er|re)s?|gpm",
    "um": r"microns?",
    "l": r"lit(?:er|re)s?",
    "g": r"gram(?:me)?s?",
    "s": r"sec(?:ond)?s?",
    "ms": r"msecs?",
    "min": r"min(?:ute)?s?",
    "h": r"h(?:ou)?rs?",
    "d": r"days?|doy",
    "%": r"per ?cent",
}
# The case of a symbol counts, since Mg is not mg. These slips can mean nothing else.
SLIPS = {"Kg": "kg", "mb": "mbar", "hpa": "hPa", "pa": "Pa"}
SLIPS |= {symbol.upper(): symbol for symbol in ("kg", "g", "km", "m", "cm", "hPa", "Pa")}
COUNT = r"#|n[bo]|no\.|num(?:ber)?|counts?|particles?|drop(?:let)?s?"  # as in "particles/cm3"
PURE_NUMBER = (
    r"frac(?:tion)?|proportion|unitless|(?:non)?dimensional|dimensionless|0 ?(?:-|to|\.\.|,) ?1"
)
NO_UNIT = ("", "-", "none")
# Words that say what is measured, as in "kg/kg of dry air" or "m AGL".
QUALIFIER = r"(?:\bof |(?<=kg)[ _]+)(?:(?:dry|moist)[ _]?)?(?:air|water)\b|(?<=m) ?a[gs]l$"

_SUPERSCRIPTS = re.compile("[⁺⁻⁰¹²³⁴-⁹]+")
_SIGNS: dict[int, int | None] = {}
_SIGNS |= str.maketrans("⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹·⋅\u00b5\u03bc\u039c", "+-0123456789**uuu")
_SIGNS |= {ord("Â"): None}  # µ that was decoded twice is Âµ
_SIGNS |= dict.fromkeys([*range(0x2010, 0x2016), 0x2212], ord("-"))  # dashes and the minus sign
_NAME = re.compile(
    rf"(?i)(?:({'|'.join(PREFIXES)})[ _-]?|(?<![a-z]))(?:({')|('.join(NAMES.values())}))(?![a-z])"
)
_CUBIC = re.compile(r"(?i)cubic[ _]*([a-z]+)|([a-z]+) cubed\b")


@lru_cache(maxsize=1024)  # the same headings and labels come up many times
def with_symbols(text: str, symbols: tuple[str, ...] = tuple(NAMES)) -> str:
    """With ASCII signs, and these units as symbols: "microns⁻¹" becomes "um^-1"."""

    def shortened(name: re.Match[str]) -> str:
        prefix, *names = name.groups("")
        symbol = next(symbol for symbol, found in zip(NAMES, names, strict=True) if found)
        return PREFIXES.get(prefix.lower(), "") + symbol if symbol in symbols else name[0]

    text = _SUPERSCRIPTS.sub(r"^\g<0>", text).translate(_SIGNS).replace("**", "^")
    return _CUBIC.sub(r"\1\g<2>3", _NAME.sub(shortened, text))
