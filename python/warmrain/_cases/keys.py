"""The keys of a case file's clouds, schemes and kernels.

Those of a bulk scheme or a kernel follow from its rules in Fortran, and carry the rule's units.
"""

import inspect
import math
from dataclasses import dataclass
from typing import Literal

from .._base import native
from .._bulk.register import SCHEMES, schemes_taking
from .._bulk.scheme_core import WORD_SETTINGS
from .._runs.export import name_with_units
from ..kernels import _KERNELS, _TABLE_ARGUMENTS

UNBOUNDED = 1e30  # a limit for keys whose range is checked by the object that takes the value
# For an SI unit of a Fortran rule: the unit in the key's name, and how many of it make the SI unit.
_KEY_UNITS = {"m": ("um", 1e6), "Pa": ("hpa", 1e-2), "K": ("k", 1.0), "kg-1/3": ("cbrt_kg-1", 1.0)}


@dataclass(frozen=True)
class Key:
    """How to read one key of a case file.

    Its value is divided by `per_si` to give SI units, and is passed as `argument`, or else under
    the key's own name. A list is a sweep, except for the kind "numbers", where it is one value.
    """

    kind: Literal["number", "numbers", "whole", "switch", "word", "text", "path"] = "number"
    argument: str | None = None
    per_si: float = 1.0
    low: float = -UNBOUNDED
    high: float = UNBOUNDED
    words: tuple[str, ...] = ()  # the choices of a "word", or words allowed in place of a number
    required: bool = False


def _radius(argument: str) -> Key:
    return Key(argument=argument, per_si=1e6, low=0.01, high=1e4)


Keys = dict[str, Key]

_MODE: Keys = {
    "lwc_g_m3": Key(argument="lwc", per_si=1e3, low=0, high=100, required=True),
    "radius_um": Key(argument="radius", per_si=1e6, low=0.1, high=1e4),
    "number_cm3": Key(argument="number", per_si=1e-6, low=1e-12, high=1e10),
}
_LEVELS = Key("whole", low=1, high=10_000)
CLOUD_KEYS: dict[str, Keys] = {
    "gamma": _MODE | {"nu": Key()},
    "lognormal": _MODE | {"sigma": Key(required=True)},
    "spectrum": {
        "file": Key("path", argument="path", required=True),
        "columns": Key("text"),
        "decimal": Key("word", words=("point", "comma")),
        "variable": Key("text"),
        "edges_um": Key("numbers", argument="edges", per_si=1e6, low=0, high=2e5),
        "start_s": Key(argument="start"),
        "end_s": Key(argument="end"),
    },
    "shaft": {
        "depth_m": Key(argument="depth", low=10, high=2e4),
        "lwc_g_m3": Key(argument="lwc", per_si=1e3, low=0, high=20),
        "radius_um": Key(argument="radius", per_si=1e6, low=2, high=40),
        "nu": Key(),
        "renewal_time_s": Key(argument="renewal_time", low=30, high=math.inf),
        "rain_above_lwc_g_m3": Key(argument="above_lwc", per_si=1e3, low=0, high=100),
        "rain_above_radius_um": Key(argument="above_radius", per_si=1e6, low=40, high=5e3),
        "rain_above_nu": Key(argument="above_nu"),
        "levels": _LEVELS,
    },
    "updraught": {
        "speed_m_s": Key(argument="speed", low=0, high=20),
        "period_s": Key(argument="period", low=60, high=1e5),
        # The air's density is 1 kg m-3, so a number per m3 is also one per kg.
        "number_cm3": Key(argument="number", per_si=1e-6, low=1, high=1e4),
        "nu": Key(),
        "broadening": Key(low=0, high=1),
        "fixed_levels": Key("switch"),
        "levels": _LEVELS,
    },
    "mixture": {},
    "polluted": {},
    "clean": {},
}
COLUMNS = ("shaft", "updraught")  # the types of cloud that are not in a box

TIME_STEP = Key(argument="dt", low=1e-9, high=1e6)
_STEPPING: Keys = {"dt_s": TIME_STEP, "method": Key("word", words=("ab3", "host"))}


def _setting_keys(name: str, kind: type) -> Keys:
    """The keys of a scheme or kernel.

    The class's own arguments come first and in their order, which sets the order of a sweep's runs.
    """
    rules, arguments = native.rules(name), inspect.signature(kind).parameters
    keys = {}
    for argument in dict.fromkeys([*arguments, *rules]):
        if argument in _TABLE_ARGUMENTS:
            keys[argument] = Key("path")
        elif argument in WORD_SETTINGS:
            keys[argument] = Key("word", words=WORD_SETTINGS[argument])
        elif rule := rules.get(argument):
            units, per_si = _KEY_UNITS.get(rule.units, (rule.units, 1.0))
            low, high = (float(f"{end * per_si:.12g}") for end in (rule.low, rule.high))
            keys[name_with_units(argument, units)] = Key(
                kind=rule.form,
                argument=argument,
                per_si=per_si,
                low=low,
                high=high,
                words=("cloud",) if argument == "nu" else (),
                required=argument in arguments
                and arguments[argument].default is inspect.Parameter.empty,
            )
    return keys


def _scheme_keys(name: str) -> Keys:
    keys = _setting_keys(name, SCHEMES[name])
    if name in schemes_taking("calibration"):
        keys["file"] = Key("path")
        keys["dissipation_m2_s3"] = Key(argument="dissipation", low=0, high=1)
    return keys | _STEPPING


SCHEME_KEYS: dict[str, Keys] = {
    **{name: _scheme_keys(name) for name in SCHEMES},
    "bott": {
        "flux": Key("word", words=("linear", "exponential", "cubic")),
        "bins_per_doubling": Key("whole"),
        "bins": Key("whole"),
        "first_radius_um": _radius("first_radius"),
        "threshold_radius_um": _radius("threshold_radius"),
        "smoothing": Key("switch"),
        "log_courant": Key("switch"),
        "threshold_on_edge": Key("switch"),
        "dt_s": TIME_STEP,
    },
    "reference": {"tolerance": Key(low=1e-6, high=1)},
}
TAKES_A_KERNEL = (*schemes_taking("kernel"), "bott", "reference")
KERNEL_KEYS: dict[str, Keys] = {name: _setting_keys(name, kind) for name, kind in _KERNELS.items()}
