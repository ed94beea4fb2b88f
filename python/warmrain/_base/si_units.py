"""The SI unit of each argument, and the check of an array that is labelled with another.

Nothing is converted, since xarray may keep a `units` attribute through arithmetic that outdates it.
"""

import re
from typing import Any

import numpy as np

from .errors import warn

# By the argument's name, unless that ends in its unit, as "radius [m]" does.
_ARGUMENTS = {
    "kg-1": ("nc", "nr"),
    "kg kg-1": ("qc", "qr"),
    "kg m-3": ("density",),
    "m": ("thickness", "radius", "first_radius", "threshold_radius", "edges"),
    "kg": ("mass", "x", "y"),
    "s": ("dt", "duration", "correlation_time"),
    "m s-1": ("rms_speed",),
    "m2 s-3": ("dissipation", "max_dissipation"),
}
_UNITS = {name: unit for unit, names in _ARGUMENTS.items() for name in names}

# The other ways to write a unit, as `_compact` leaves them.
_PURE_NUMBER: tuple[str, ...] = ("1", "1.0", "fraction", "0-1", "0to1", "0,1", "frac", "proportion")
_PURE_NUMBER += ("unitless", "dimensionless")
_COUNTS = ("", "1", "#", "no", "nb", "num", "number", "count", "particle", "droplet", "drop")
_SPELLINGS = {
    "1": (*_PURE_NUMBER, "nondimensional", "m2/m2", "m2m-2", "m3/m3", "m3m-3", "kg/kg", "kgkg-1"),
    "kgkg-1": (*_PURE_NUMBER, "kg/kg", "g/g", "gg-1"),
    "kg-1": tuple(count + per for count in _COUNTS for per in ("kg-1", "/kg")),
    "m-3": tuple(count + per for count in _COUNTS for per in ("m-3", "/m3")),
    "m": ("gpm", "magl", "masl"),
    "kgm-3": ("kg/m3", "m-3kg"),
    "ms-1": ("m/s",),
    "m2s-3": ("m2/s3", "w/kg", "wkg-1", "j/kg/s", "jkg-1s-1"),
    "m3s-1": ("m3/s",),
}
_ALSO = {"1/m3": "m-3", "kg/m3": "kgm-3", "m2/s3": "m2s-3"}  # as some names end
_NO_UNIT = ("", "-", "none", "n/a", "unknown", "~")
_SUPERSCRIPTS = str.maketrans("⁻−–¹²³", "---123")
_SHORTENINGS = (
    (r"(\bof |(?<=kg)[ _(]+)((dry|moist)[ _]?)?(air|water)\b", ""),
    (r"0 ?\.\. ?1", "0-1"),
    (r"kilogram(me)?s?", "kg"),
    (r"\bmet(er|re)s?\b", "m"),
    (r"\bsec(ond)?s?\b", "s"),
    (r"\b(count|particle|droplet|drop)s\b", r"\1"),
    (r"\bper\b", "/"),
    (r"\bcubic m\b", "m3"),
    (r"[\s^*·⋅$(){}\[\]]|\.(?!\d)", ""),
)
_UNLABELLED = frozenset((float, int, np.float64, np.float32, np.ndarray))


def wanted_unit(name: str) -> str | None:
    """The SI unit of the argument with this name, if it is known to have one."""
    return name.partition(" [")[2].removesuffix("]") or _UNITS.get(name)


def stated_unit(value: Any) -> str | None:
    """The unit that a DataArray, a NetCDF variable or a quantity says it has."""
    if hasattr(value, "dims") and hasattr(quantity := getattr(value, "data", None), "magnitude"):
        value = quantity
    if hasattr(value, "attrs"):
        said = [v for key, v in value.attrs.items() if str(key).lower() in ("units", "unit")]
    else:
        said = [getattr(value, key) for key in ("units", "unit") if hasattr(value, key)]
    texts = (u.decode(errors="replace") if isinstance(u, bytes) else str(u) for u in said)
    return next((text for text in texts if _compact(text) not in _NO_UNIT), None)


def require_si(name: str, value: Any) -> None:
    """Warn of a label, and refuse a quantity, in a unit that is not the argument's SI unit."""
    if type(value) in _UNLABELLED:
        return
    if isinstance(value, list | tuple):
        if not _UNLABELLED.issuperset(map(type, value)):
            for item in value:
                require_si(name, item)
        return
    unit, wanted = stated_unit(value), wanted_unit(name) or "1"
    argument = name.partition(" [")[0]
    in_si = "as a pure number (units '1')" if wanted == "1" else f"in {wanted!r}"
    if hasattr(value, "magnitude"):
        raise ValueError(f"{argument} carries units, {unit!r:.60}; pass plain numbers, {in_si}")
    if unit is None or _means(unit, wanted):
        return
    problem = f"{argument} has units {unit!r:.60}, but must be given {in_si}"
    if hasattr(value, "dims") and hasattr(getattr(value, "data", None), "magnitude"):
        raise ValueError(f"{problem}; convert the quantity that it holds")
    warn(
        f"{problem}; its values were used as they are. Convert them if that label is right, and "
        "otherwise correct the label or pass the plain values"
    )


def _means(unit: str, wanted: str) -> bool:
    si = _compact(_ALSO.get(wanted, wanted))
    return _compact(unit) in (si, *_SPELLINGS.get(si, ()))


def _compact(unit: str) -> str:
    """In lower-case symbols, without spaces, brackets or signs of powers and products."""
    text = unit.lower().translate(_SUPERSCRIPTS)
    for pattern, replacement in _SHORTENINGS:
        text = re.sub(pattern, replacement, text)
    return text
