"""Converts the units of model output to SI. Pint defines those that are not metric."""

import functools
import re
from typing import Any, NamedTuple

from .._base.errors import require
from .._base.units import factor_to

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
_DEGREES = r"(?i)(deg(rees?)?[ _]?|°)"
_TEMPERATURE_SCALES = {  # the size of a degree, and the zero [K]
    rf"{_DEGREES}?(k|kelvins?)": (1.0, 0.0),
    rf"{_DEGREES}?(c|celsius)|℃": (1.0, 273.15),
    rf"{_DEGREES}(f|fahrenheit)|fahrenheit": (5 / 9, 459.67 * 5 / 9),
    rf"{_DEGREES}(r|rankine)|rankine": (5 / 9, 0.0),
}
_PINT_SYMBOLS = re.compile(
    r"[MG]Pa|daPa|‰|permille|ppm|atm|mm_?Hg|inHg|psi|Ba|dyn|t|tonnes?|lb|oz|ft"
)
_DOUBTFUL_NAMES = re.compile(r"delta_|degree|ton$")  # Pint's ton is the short one


class Conversion(NamedTuple):
    """A value times `scale`, plus `offset`, is in the SI unit `si`."""

    si: str
    scale: float
    offset: float = 0.0


@functools.lru_cache(maxsize=1024)
def conversion(units: str, kind: str) -> Conversion | None:
    """How to take a `kind` of quantity from `units` to SI; None unless that is certain."""
    for pattern, (degree, zero) in _TEMPERATURE_SCALES.items():
        if kind == "temperature" and re.fullmatch(pattern, " ".join(units.split()).strip("[]()")):
            return Conversion("K", degree, zero)
    scales = ((si, factor_to(si, units, _defined_by_pint)) for si in SI[kind])
    return next((Conversion(si, scale) for si, scale in scales if scale), None)


def _defined_by_pint(word: str) -> str:
    """Only for listed symbols and full names, since Pint reads almost anything: "gr" as grains."""
    is_listed = _PINT_SYMBOLS.fullmatch(word)
    name = word if is_listed else word.lower().removesuffix("s")
    try:
        unit = _registry().Unit(name)
        one = _registry().Quantity(1.0, unit).to_base_units()
    except (AttributeError, TypeError, AssertionError) as error:  # what Pint raises
        raise ValueError(word) from error
    if not is_listed and (f"{unit:D}" != name or one.dimensionless or _DOUBTFUL_NAMES.search(name)):
        raise ValueError(word)
    return f"{one.magnitude:.15e} {one.units:~C}"


@functools.cache
def _registry() -> Any:
    return require("pint", "xarray").UnitRegistry()
