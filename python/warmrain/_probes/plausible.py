"""Tells measured concentrations from fill values and from what no cloud holds."""

import re
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._base.drops import drop_mass

_SMALLEST_DROPLET = 0.5e-6  # in radius [m]
_AEROSOL_ALLOWANCE = 1000  # smaller particles can be this many times as numerous
_LARGEST_INTEGERS = (2**15 - 1, 2**16 - 1, 2**31 - 1, 2**32 - 1)
_HUGE = 1e19  # no spectrum is as large in any unit, but fills such as 1e20 and 1e30 are


class Limits(NamedTuple):
    number: float  # [m-3]
    water: float  # [kg m-3]

    def __str__(self) -> str:
        return f"{self.number / 1e6:,.0f} drops/cm3 or {self.water * 1e3:g} g/m3"


# Several times the most that polluted clouds and the cores of storms hold.
UNLIKELY = Limits(1e10, 0.03)
IMPOSSIBLE = Limits(1e11, 0.1)


def share_of_limits(radii: Array, limits: Limits) -> Array:
    """The share of each limit that one drop per m3 takes up, by (limit, bin)."""
    weight = np.where(radii < _SMALLEST_DROPLET, 1 / _AEROSOL_ALLOWANCE, 1.0)
    return np.array([weight / limits.number, drop_mass(radii) / limits.water])


def looks_like_fill(value: float) -> bool:
    """A run of nines from 999 up, the largest of an integer type, or a huge number."""
    nines = value >= 999 and re.fullmatch(r"9\.99+0*e.*", f"{value:.11e}")
    in_single_precision = np.format_float_scientific(np.float32(np.clip(value, 0, _HUGE)))
    single_nines = value >= 999 and re.fullmatch(r"9\.9{4,}e.*", in_single_precision)
    return bool(nines or single_nines or value in _LARGEST_INTEGERS or value >= _HUGE)
