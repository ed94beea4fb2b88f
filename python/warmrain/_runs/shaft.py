"""The rain shaft: a cloud layer in which rain falls out while it grows."""

import math
from typing import Any

import numpy as np

from .._base import native
from .._base.checks import Array, number
from .._base.configured import Configured
from .._base.drops import THRESHOLD_RADIUS, drop_mass
from .._base.state import TAIL
from .._spectra.clouds import Population
from .._spectra.partial_moments import gamma_moments

_GAUSS_POINTS = 5  # in each layer


class RainShaft(Configured):
    """A cloud layer in still air whose rain falls out, for `simulate` and `reference`.

    The fresh cloud's water rises linearly from the base to the top, and its droplet number is the
    same at all heights. It is gamma in mass, without its drops above the threshold of rain. The
    shaft starts as the fresh cloud, and its droplets relax back to that.

    Args:
        depth: From the base to the top, from 10 to 2e4 [m].
        lwc: The water content at the top, up to 0.02 [kg m-3].
        radius: The mean radius at the top, from 2e-6 to 40e-6 [m].
        nu: The shape of the gamma distribution, from -0.9 to 100.
        renewal_time: The e-folding time of the relaxation, at least 30 [s]; `math.inf` for a cloud
            that decays.
        rain_above: A steady spectrum over the top, such as `Cloud(2e-5, 400e-6)`, whose raindrops
            fall in.

    Raises:
        ValueError: If an argument is out of range.

    Example:
        >>> import warmrain as wr
        >>> shaft = wr.RainShaft(depth=1000.0, lwc=1.5e-3, radius=16e-6, nu=1.0)
        >>> run = wr.simulate(wr.Calibrated(nu=1.0), shaft, 3600.0, dt=10.0, density=1.225)
        >>> run.qr.shape  # time, height
        (361, 96)
        >>> print(f"{run.rain_fallen[-1]:.1f} mm in an hour")
        1.0 mm in an hour
    """

    depth: float
    lwc: float
    radius: float
    nu: float
    renewal_time: float
    rain_above: Population | None

    def __init__(
        self,
        depth: float = 500.0,
        lwc: float = 0.9e-3,
        radius: float = 13e-6,
        nu: float = 1.0,
        renewal_time: float = 1500.0,
        rain_above: Population | None = None,
    ) -> None:
        if not (rain_above is None or isinstance(rain_above, Population)):
            raise ValueError(f"rain_above is {rain_above!r:.60}; it must be a spectrum or None")
        decays = isinstance(renewal_time, float | np.floating) and renewal_time == math.inf
        self._configure(
            depth=number("depth [m]", depth, 10, 2e4),
            lwc=number("lwc [kg/m3]", lwc, 0, 0.02),
            radius=number("radius [m]", radius, 2e-6, THRESHOLD_RADIUS),
            nu=number("nu", nu, -0.9, 100),
            renewal_time=math.inf if decays else number("renewal_time [s]", renewal_time, 30, 1e30),
            rain_above=rain_above,
        )

    def _profile(self, height: Array) -> tuple[Array, Array]:
        """The fresh cloud's water [kg m-3] and mean radius [m] at these shares of the depth."""
        return self.lwc * height, self.radius * np.cbrt(height)

    def _layers(self, levels: int) -> tuple[Array, Array]:
        """`_profile` at the centres of equal layers, from the top down."""
        return self._profile(1 - (np.arange(levels) + 0.5) / levels)

    def _fresh_moments(
        self, levels: int, threshold_radius: float, third_moments: bool = False
    ) -> Any:
        """The fresh cloud's droplet number [m-3] and water [kg m-3] in the layers of `_layers`.

        With `third_moments`, a third row has its `tail` [kg m-3]. That grows as the fourth power of
        the height, so it is the mean over each layer, as in a host's thick layer.
        """
        lwc, radius = self._layers(levels)
        of_number, of_water = native.drops.shares_below(self.nu, (threshold_radius / radius) ** 3)
        fresh = [of_number * lwc / drop_mass(radius), of_water * lwc]
        if third_moments:
            points, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
            height = 1 - (np.arange(levels)[:, None] + (1 + points) / 2) / levels
            tail = gamma_moments(*self._profile(height.ravel()), self.nu, threshold_radius)[TAIL]
            fresh.append(tail.reshape(height.shape) @ weights / 2)
        return np.array(fresh)
