"""The SI unit of each argument, and the check of an array that is labelled with another.

Nothing is converted, since xarray may keep a `units` attribute through arithmetic that outdates it.
"""

from typing import Any

import numpy as np

from .errors import warn
from .spellings import NO_UNIT
from .units import factor_to

# The arguments that have each unit. A name may also end in its unit, as "radius [m]" does.
_ARGUMENTS = {
    "kg-1": ("nc", "nr", "droplets"),
    "kg kg-1": ("qc", "qr", "water"),
    "K": ("temperature",),
    "Pa": ("pressure",),
    "kg m-3": ("density",),
    "m": ("thickness", "radius", "first_radius", "threshold_radius", "edges"),
    "kg": ("mass", "x", "y"),
    "s": ("dt", "duration", "correlation_time"),
    "m s-1": ("rms_speed",),
    "m2 s-3": ("dissipation", "max_dissipation"),
}
_UNITS = {name: unit for unit, names in _ARGUMENTS.items() for name in names}
_NOT_STATED = (*NO_UNIT, "n/a", "unknown", "~")
_UNLABELLED = frozenset((float, int, np.float64, np.float32, np.ndarray))


def wanted_unit(name: str) -> str | None:
    """The SI unit of the argument with this name, if it is known to have one."""
    return name.partition(" [")[2].removesuffix("]") or _UNITS.get(name)


def stated_unit(value: Any) -> str | None:
    """The unit that a DataArray, a NetCDF variable or a quantity says it has."""
    if _holds_quantity(value):
        value = value.data
    if hasattr(value, "attrs"):
        said = [v for key, v in value.attrs.items() if str(key).lower() in ("units", "unit")]
    else:
        said = [getattr(value, key) for key in ("units", "unit") if hasattr(value, key)]
    texts = (u.decode(errors="replace") if isinstance(u, bytes) else str(u) for u in said)
    return next((text for text in texts if text.lower().strip("[]() ") not in _NOT_STATED), None)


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
    if unit in (None, wanted) or factor_to(wanted, unit) == 1:
        return
    problem = f"{argument} has units {unit!r:.60}, but must be given {in_si}"
    if _holds_quantity(value):
        raise ValueError(f"{problem}; convert the quantity that it holds")
    warn(
        f"{problem}; its values were used as they are. Convert them if that label is right, and "
        "otherwise correct the label or pass the plain values"
    )


def _holds_quantity(value: Any) -> bool:
    """Whether it is a DataArray around a Pint quantity, whose unit cannot be outdated."""
    return hasattr(value, "dims") and hasattr(getattr(value, "data", None), "magnitude")
