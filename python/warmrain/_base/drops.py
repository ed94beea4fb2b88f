"""The mass and radius of a water sphere, and the moments of drops, with Fortran's constants."""

from typing import TypeVar

import numpy as np

from . import native
from .checks import Array

_constants = native.drops.constants()
_MASS_PER_RADIUS_CUBED: float = _constants[0]  # [kg m-3]
THRESHOLD_RADIUS: float = _constants[1]  # smaller drops are cloud, and the others rain [m]
NU_RANGE: tuple[float, float] = tuple(_constants[2].tolist())  # of a gamma distribution in mass

_Value = TypeVar("_Value", float, Array)


def drop_mass(radius: _Value) -> _Value:
    return _MASS_PER_RADIUS_CUBED * radius**3


def drop_radius(mass: _Value) -> _Value:
    radius: _Value = np.cbrt(mass / _MASS_PER_RADIUS_CUBED)
    return radius


def mean_radius(water: Array, number: Array) -> Array:
    """The radius of the mean mass [m]; NaN where either moment is not positive."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return drop_radius(water / number * np.where((water > 0) & (number > 0), 1.0, np.nan))


def split_moments(radii: Array, numbers: Array, threshold_radius: float) -> Array:
    """The sums of 1, x and x**2 over drops of mass x, for cloud (row 0) and rain (row 1)."""
    moments = np.empty((1, 2, 3))
    native.drops.moments_of_drops(radii, numbers[:, None], threshold_radius, moments.T)
    return moments.reshape(2, 3)
