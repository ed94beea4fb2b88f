"""The updraught: a column of rising air in which a cloud forms, and rains through dry air."""

import math

import numpy as np

from .._base import checks, native
from .._base.checks import Array
from .._base.configured import Configured

TOP, HIGHEST_LIFT = native.updraught.limits()  # [m]
DENSITY = 1.0  # of the air at all heights, as in KiD [kg m-3]


class Updraught(Configured):
    """The kinematic column KiD of Shipway and Hill (2012), for `simulate` and `reference`.

    All the air of a column of 3260 m rises at `speed` sin(π t/`period`), and then rests. A cloud
    condenses, and its rain falls through dry air to the ground. The air's density is 1 kg m-3. The
    manual's Updraught page has the whole definition.

    Args:
        speed: The air's greatest speed, from 0 to 20 [m s-1].
        period: The time for which it rises, from 60 to 1e5 [s].
        number: Of nuclei, each of which makes one droplet, from 1e6 to 1e10 [kg-1].
        nu: The shape of the new droplets' gamma distribution, from -0.9 to 100.
        broadening: From 0, at which droplets grow by diffusion and their spectrum narrows, to 1, at
            which it keeps its shape. Below 0.5 it gets narrower than the usual bins resolve.
        fixed_levels: Whether everything is advected through fixed levels, with the errors of a host
            model. Otherwise the layers rise with the air. Results are on fixed heights either way.

    Raises:
        ValueError: If an argument is out of range, or the lift would bring the cloud to the top.

    Example:
        >>> import warmrain as wr
        >>> case = wr.Updraught(speed=2.0, period=600.0, number=50e6)
        >>> print(f"the air rises {case.lift:.0f} m")
        the air rises 764 m
        >>> run = wr.simulate(wr.SeifertBeheng2006(nu=1.0), case, duration=3600.0)
        >>> print(f"{run.cloud_renewed[-1]:.1f} mm condense")
        1.4 mm condense
    """

    speed: float
    period: float
    number: float
    nu: float
    broadening: float
    fixed_levels: bool

    def __init__(
        self,
        speed: float = 2.0,
        period: float = 600.0,
        number: float = 50e6,
        nu: float = 1.0,
        broadening: float = 1.0,
        fixed_levels: bool = False,
    ) -> None:
        self._configure(
            speed=checks.number("speed [m/s]", speed, 0, 20),
            period=checks.number("period [s]", period, 60, 1e5),
            number=checks.number("number [per kg]", number, 1e6, 1e10),
            nu=checks.number("nu", nu, -0.9, 100),
            broadening=checks.number("broadening", broadening, 0, 1),
            fixed_levels=checks.switch("fixed_levels", fixed_levels),
        )
        if self.lift >= HIGHEST_LIFT:
            raise ValueError(
                f"a speed of {self.speed:g} m/s and a period of {self.period:g} s lift the air by "
                f"{self.lift:.0f} m, so that the cloud would reach the column's top at {TOP:g} m; "
                f"the lift, 2 speed period/pi, must be under {math.floor(HIGHEST_LIFT)} m"
            )

    @property
    def lift(self) -> float:
        """How far the air rises in all [m]."""
        return float(native.updraught.total_lift(self._forcing))

    @property
    def _forcing(self) -> Array:
        """The components of Fortran's updraught_t, which are in the order of the arguments."""
        return np.array([*self._arguments.values()], dtype=np.float64)


def require_its_density(density: float) -> None:
    if density != DENSITY:
        raise ValueError(f"density is {density:g}; an updraught's is {DENSITY:g} kg/m3, as in KiD")
