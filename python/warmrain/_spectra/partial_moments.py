"""The moments of gamma and lognormal distributions on either side of a threshold."""

import math

import numpy as np

from .._base import native
from .._base.checks import Array
from .._base.drops import drop_mass, six_moments

_SMALL_SHARE = 1e-3  # a smaller one would lose digits as the difference of the other from 1
_FRACTION_TERMS = 200


def gamma_moments(lwc: Array, radius: Array, nu: float, threshold_radius: float) -> Array:
    """The `six_moments` per m3 of gamma clouds with these waters [kg m-3] and mean radii [m]."""
    mean, ratio = drop_mass(radius), (threshold_radius / radius) ** 3

    def whole(k: int) -> Array:
        return lwc * mean ** (k - 1) * math.prod(1 + j / (nu + 1) for j in range(k))

    def below(k: int) -> Array:
        # Weighted by x**k, the distribution is a gamma with the shape nu + k.
        share: Array = native.drops.shares_below(nu + k, ratio * (nu + 1) / (nu + 1 + k))[0]
        return share

    def above(k: int) -> Array:
        share = 1 - below(k)
        if (small := (share < _SMALL_SHARE) & np.isfinite(ratio)).any():
            share[small] = _upper_gamma(nu + 1 + k, (nu + 1) * ratio[small])
        return share

    return six_moments(lambda k: whole(k) * below(k), lambda k: whole(k) * above(k))


def _upper_gamma(a: float, x: Array) -> Array:
    """The regularised upper incomplete gamma function for x > a, by Legendre's fraction."""
    rest = np.zeros_like(x)
    for n in range(_FRACTION_TERMS, 0, -1):
        rest = n * (a - n) / (x + 2 * n + 1 - a + rest)
    with np.errstate(under="ignore"):
        return np.exp(a * np.log(x) - x - math.lgamma(a)) / (x + 1 - a + rest)


def lognormal_moments(lwc: float, radius: float, sigma: float, threshold_radius: float) -> Array:
    """The same for one cloud whose radii have the geometric standard deviation `sigma`."""
    spread = 3 * math.log(sigma)  # the standard deviation of ln(mass)
    log_ratio = 3 * math.log(threshold_radius / radius) if threshold_radius else -math.inf

    def part(k: int, side: int) -> float:
        whole = lwc * drop_mass(radius) ** (k - 1) * math.exp(k * (k - 1) * spread**2 / 2)
        deviations = log_ratio / spread + (0.5 - k) * spread
        return whole * math.erfc(side * deviations / math.sqrt(2)) / 2

    return six_moments(lambda k: part(k, -1), lambda k: part(k, 1))
