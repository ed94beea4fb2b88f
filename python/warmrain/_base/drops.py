"""The mass and radius of a water sphere, and the moments of drops, with Fortran's constants."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from . import native
from .checks import Array, Mask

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


def six_moments(of_cloud: Callable[[int], Any], of_rain: Callable[[int], Any]) -> Array:
    """nc, nr, qc, qr, tail and zr, along a first axis.

    Each argument gives the sum of x**k over its drops for an order k, where x is a drop's mass.
    """
    tail = of_cloud(4) / drop_mass(THRESHOLD_RADIUS) ** 3  # whatever the threshold in use
    zr = of_rain(2) / drop_mass(0.5) ** 2  # a drop's mass is D**3 times that at a diameter of 1 m
    return np.array([of_cloud(0), of_rain(0), of_cloud(1), of_rain(1), tail, zr])


def moments_per_drop(mass: Array, is_rain: Mask) -> Array:
    """What one drop of each mass [kg] adds to the `six_moments`."""
    return six_moments(lambda k: mass**k * ~is_rain, lambda k: mass**k * is_rain)


def split_moments(radii: Array, numbers: Array, threshold_radius: float) -> Array:
    """The sums of 1, x and x**2 over drops of mass x, for cloud (row 0) and rain (row 1)."""
    moments = np.empty((1, 2, 3))
    native.drops.moments_of_drops(radii, numbers[:, None], threshold_radius, moments.T)
    return moments.reshape(2, 3)
