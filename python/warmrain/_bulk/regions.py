"""The regions of (mu_1n, mu_1m) in Collins and Khouider (2016), sections 2 and 3."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Array, bounded_array, common_shape, number
from .._base.dimensions import shared_dimensions
from .._base.drops import NU_RANGE, THRESHOLD_RADIUS
from .._base.errors import warn
from .._base.state import State
from .polygons import LARGEST, TOLERANCE, Bound, Intersection, Region, format_mu, margins_of
from .seifert_beheng_2001 import SeifertBeheng2001

__all__ = [
    "Intersection",
    "Region",
    "SeifertBehengRegion",
    "ValidityRegion",
    "format_mu",
    "warn_outside_validity",
]

_TEST_MASS = 1e-11  # any droplet mass within the scheme's limits would do [kg]
_SEIFERT_BEHENG_NU = (0.0, 3.0)


class _CloudRegion(Region):
    cloud_radius: float
    threshold_radius: float

    def _configure_cloud(self, cloud_radius: float, threshold_radius: float) -> None:
        threshold = number("threshold_radius [m]", threshold_radius, 1e-6, 1e-2)
        radius = number("cloud_radius [m]", cloud_radius, 1e-7, 1e-2)
        if radius >= threshold:
            raise ValueError(
                f"cloud_radius is {radius:g} m; it must be below threshold_radius, {threshold:g} m"
            )
        self._configure(cloud_radius=radius, threshold_radius=threshold)
        self._beta = (threshold / radius) ** 3  # x*/xc


class ValidityRegion(_CloudRegion):
    """The triangle of pairs (mu_1n, mu_1m) that make physical sense in `Stochastic`.

    Within it, a newborn raindrop weighs between one and two threshold masses.

    Args:
        cloud_radius: The droplets' mean radius, from 1e-7 to below the threshold [m].
        threshold_radius: Where rain starts, from 1e-6 to 1e-2 [m].

    Raises:
        ValueError: If a radius is out of range.
    """

    def __init__(
        self, cloud_radius: float = 10e-6, threshold_radius: float = THRESHOLD_RADIUS
    ) -> None:
        self._configure_cloud(cloud_radius, threshold_radius)
        self._bounds = _triangle(self._beta)
        self._corners = np.array([[0, 0], [1, self._beta / 2], [1, self._beta]])

    def pair(self, strength: ArrayLike, newborn_radius: ArrayLike | None = None) -> tuple[Any, Any]:
        """The pair with this strength of autoconversion and size of new raindrops.

        Args:
            strength: 1/2 - mu_1m, so that autoconversion is `strength` Kcc Nc qc. The paper's best
                values are 0.00096 at 10 µm and 0.27 at 16 µm.
            newborn_radius: From the threshold radius, its default, to 2^(1/3) times that [m].

        Returns:
            `(mu_1n, mu_1m)`, as floats or as arrays of the arguments' common shape.

        Raises:
            ValueError: If the pair would lie outside the triangle.
        """
        smallest, slack = self.threshold_radius, 1 + TOLERANCE / 4
        newborn = smallest if newborn_radius is None else newborn_radius
        given = {
            "strength": bounded_array("strength", strength, 0, LARGEST),
            "newborn_radius": bounded_array(
                "newborn_radius [m]", newborn, smallest / slack, smallest * 2 ** (1 / 3) * slack
            ),
        }
        shared_dimensions({"strength": strength, "newborn_radius": newborn})
        mass_margin = given["strength"] * np.ones(common_shape(given))
        strongest = (given["newborn_radius"] / self.cloud_radius) ** 3 / 2
        number_margin = mass_margin / strongest
        if np.any(number_margin > 1 + 1e-12):
            worst = np.argmax(number_margin)
            asked, margin = (
                np.ravel(mass_margin)[worst],
                np.ravel(number_margin)[worst],
            )
            raise ValueError(
                f"strength is {asked:g}; for this cloud and newborn radius it must be at most "
                f"{asked / margin:g}, where every collision of droplets makes a raindrop"
            )
        return _plain(0.5 - np.minimum(number_margin, 1)), _plain(0.5 - mass_margin)

    def newborn_radius(self, mu_1n: ArrayLike, mu_1m: ArrayLike) -> Any:
        """The size of the raindrops that a pair makes.

        Args:
            mu_1n, mu_1m: Numbers, or arrays that broadcast together.

        Returns:
            Their radius [m]; NaN if the pair makes none.

        Raises:
            ValueError: If a mu is not finite.
        """
        return _plain(_newborn_radius(*margins_of(mu_1n, mu_1m), self.cloud_radius))


class SeifertBehengRegion(_CloudRegion):
    """The rectangle of pairs (mu_1n, mu_1m) that Seifert and Beheng's (2001) autoconversion spans.

    It encloses `matching_pair` for nu from 0 to 3 and every tau.

    Args:
        cloud_radius, threshold_radius: As for `ValidityRegion` [m].

    Raises:
        ValueError: If a radius is out of range.
    """

    def __init__(
        self, cloud_radius: float = 10e-6, threshold_radius: float = THRESHOLD_RADIUS
    ) -> None:
        self._configure_cloud(cloud_radius, threshold_radius)
        widest, narrowest = _SEIFERT_BEHENG_NU
        n_least, m_least = map(float, self._matching_margins(narrowest, 0.0))
        n_most, m_most = (
            float(margin.max())
            for margin in self._matching_margins(widest, np.linspace(0, 1, 10001))
        )
        beyond = "autoconversion {} than Seifert and Beheng's at any nu and tau"
        self._bounds = (
            Bound("mu_1n", "low", n_most, 0, beyond.format("makes more drops")),
            Bound("mu_1n", "high", n_least, 0, beyond.format("makes fewer drops")),
            Bound("mu_1m", "low", m_most, 0, beyond.format("moves more water")),
            Bound("mu_1m", "high", m_least, 0, beyond.format("moves less water")),
        )
        self._corners = np.array(
            [[n_most, m_most], [n_least, m_most], [n_least, m_least], [n_most, m_least]]
        )

    def matching_pair(self, nu: ArrayLike, tau: ArrayLike) -> tuple[Any, Any]:
        """The pair that gives Seifert and Beheng's autoconversion of rain number and mass.

        Their rain self-collection is always mu_4nc = 1/4.

        Args:
            nu: The shape of the droplets' gamma distribution in mass, from -0.9 to 100.
            tau: The rain's share of the water, from 0 to 1.

        Returns:
            `(mu_1n, mu_1m)`, as floats or as arrays of the arguments' common shape.

        Raises:
            ValueError: If an argument is out of range.
        """
        given = {"nu": bounded_array("nu", nu, *NU_RANGE), "tau": bounded_array("tau", tau, 0, 1)}
        shared_dimensions({"nu": nu, "tau": tau})
        common_shape(given)
        number_margin, mass_margin = self._matching_margins(*given.values())
        return _plain(0.5 - number_margin), _plain(0.5 - mass_margin)

    def _matching_margins(self, nu: Any, tau: Any) -> tuple[Any, Any]:
        # Their autoconversion is k_c/(20 x*) Lc² xc² times a factor in nu and tau. With k_c = 1 and
        # xc = x*, that factor can be read from the scheme's own rate.
        scheme = SeifertBeheng2001(k_c=1.0, threshold_mass=_TEST_MASS)
        cloud = 1e-3 * np.maximum(1 - np.asanyarray(tau), 1e-20)
        state = State(cloud / _TEST_MASS, 1.0, cloud, 1e-3 * np.asanyarray(tau))
        factor = scheme.process_rates(state, nu=nu).autoconversion.qr / (_TEST_MASS / 20 * cloud**2)
        return factor / (20 * self._beta**2), factor / (40 * self._beta)


def warn_outside_validity(
    mu_1n: Array, mu_1m: Array, cloud_radius: Array, threshold_radius: float
) -> None:
    """Warn if a pair lies outside the triangle for its cloud. A box with no cloud passes."""
    given = (np.ma.filled(array, np.nan) for array in (mu_1n, mu_1m, cloud_radius))
    mu_1n, mu_1m, radius = np.broadcast_arrays(*given)
    number_margin, mass_margin = 0.5 - mu_1n, 0.5 - mu_1m
    with np.errstate(all="ignore"):
        bounds = _triangle((threshold_radius / radius) ** 3)
        outside = sum(bound.excess(number_margin, mass_margin, TOLERANCE) for bound in bounds) > 0
    if not np.any(outside):
        return
    first = np.unravel_index(np.argmax(outside), radius.shape)
    newborn = _newborn_radius(number_margin[first], mass_margin[first], radius[first])
    if np.isnan(newborn):
        made = "raindrops but no rain water" if number_margin[first] else "rain water but no drops"
    else:
        made = (
            f"raindrops of {newborn * 1e6:.4g} µm, where two droplets can only make "
            f"{threshold_radius * 1e6:.4g} to {threshold_radius * 2 ** (1 / 3) * 1e6:.4g} µm"
        )
    count = np.count_nonzero(outside)
    boxes = f"in {count} of {radius.size} boxes, the first shown, " if radius.size > 1 else ""
    warn(
        f"{boxes}(mu_1n, mu_1m) = ({format_mu(mu_1n[first])}, {format_mu(mu_1m[first])}) lies "
        f"outside the region of validity of a {radius[first] * 1e6:.4g} µm cloud: it makes {made}; "
        "ValidityRegion.pair gives a valid pair"
    )


def _triangle(beta: Any) -> tuple[Bound, ...]:
    """The bounds of the region of validity, where beta = x*/xc."""
    return (
        Bound("mu_1n", "low", 1, 0, "a raindrop forms from fewer than two droplets", exact=True),
        Bound("mu_1n", "high", 0, 0, "autoconversion destroys raindrops", exact=True),
        Bound("mu_1m", "low", 0, beta, "a newborn raindrop outweighs any two droplets"),
        Bound("mu_1m", "high", 0, beta / 2, "a newborn raindrop is too light to be rain"),
    )


def _newborn_radius(number_margin: Any, mass_margin: Any, cloud_radius: Any) -> Any:
    makes_rain = np.where((number_margin > 0) & (mass_margin > 0), 1.0, np.nan)
    return cloud_radius * np.cbrt(2 * mass_margin / (number_margin * makes_rain))


def _plain(value: Any) -> Any:
    return value if np.ndim(value) or np.ma.is_masked(value) else float(value)
