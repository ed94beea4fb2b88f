"""From the spectra that hosts assume to the nu that rains as soon."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._base import native
from .._base.checks import Array, bounded_array, real_array
from .._base.dimensions import shared_dimensions


def nu_from_diameter_gamma(mu: ArrayLike, radius: ArrayLike) -> Array:
    """The nu that rains as soon as droplets with n(D) ~ D^mu exp(-lambda D).

    A scheme's `nu` is the shape of a gamma distribution in mass. The tail of a spectrum sets its
    time to rain, so this matches t50 under Hall's kernel, and not the variance.

    Args:
        mu: The shape in diameter, from 0 to 1e6.
        radius: The droplets' mean radius, up to 1e-3 [m]; it broadcasts against `mu`. Beyond 4 to
            24 µm, the result is that at the edge.

    Returns:
        The nu, from -0.9 to 100. It is NaN where an argument is, which a scheme accepts in a cell
        without droplets.

    Raises:
        ValueError: If an argument is out of range.

    Example:
        >>> import warmrain as wr
        >>> print(wr.nu_from_diameter_gamma([2, 8, 15], radius=10e-6).round(1))
        [-0.8 -0.4  0.1]
    """
    return _matched(native.drops.match_diameter_gamma, "mu", mu, (0, 1e6), radius)


def nu_from_lognormal(sigma: ArrayLike, radius: ArrayLike) -> Array:
    """The nu that rains as soon as droplets that are lognormal in radius.

    Args:
        sigma: The geometric standard deviation of the radius, from 1 to 3.
        radius: The radius of the mean mass [m], as for `nu_from_diameter_gamma`.

    Returns:
        The nu, as from `nu_from_diameter_gamma`.

    Raises:
        ValueError: If an argument is out of range.

    Example:
        >>> import warmrain as wr
        >>> print(wr.nu_from_lognormal([1.2, 1.34], radius=10e-6).round(1))
        [ 0.7 -0.5]
    """
    return _matched(native.drops.match_lognormal, "sigma", sigma, (1, 3), radius)


def _matched(
    match: Callable[..., None],
    name: str,
    shape: ArrayLike,
    allowed: tuple[float, float],
    radius: ArrayLike,
) -> Array:
    def checked(name: str, value: ArrayLike, low: float, high: float) -> Array:
        array = real_array(name, value)
        known = np.ma.filled(array, low)
        bounded_array(name, np.where(np.isnan(known), low, known), low, high)
        return array

    def fill(shapes: Array, radii: Array, nu: Array) -> None:
        match(shapes, radii, nu)
        nu[np.isnan(shapes + radii)] = np.nan

    given = {name: checked(name, shape, *allowed), "radius": checked("radius [m]", radius, 0, 1e-3)}
    shared_dimensions({name: shape, "radius": radius})
    return native.elementwise(fill, given)
