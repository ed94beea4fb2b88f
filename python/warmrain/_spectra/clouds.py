"""Initial drop spectra. Any of them starts a bulk scheme or the bin solver, and they add."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._base import native
from .._base.checks import Array, bounded_array, number, switch
from .._base.configured import Configured, frozen_copy
from .._base.dimensions import shared_dimensions
from .._base.drops import (
    NU_RANGE,
    THRESHOLD_RADIUS,
    drop_mass,
    drop_radius,
    moments_per_drop,
    split_moments,
)
from .._base.state import State
from ..kernels import Golovin
from .partial_moments import gamma_moments, lognormal_moments

_MAX_LWC = 0.1  # [kg m-3]
_MAX_SIZES = 2_000_000


class Population(Configured, ABC):
    """The base of `Cloud`, `Lognormal`, `Spectrum` and `Mixture`.

    Attributes:
        lwc: The water content [kg m-3].
        radius: The mean radius of all the drops [m].
        nu: The shape of the gamma distribution in mass that is as wide as the cloud droplets.
    """

    lwc: float
    radius: float
    nu: float

    @property
    def number(self) -> float:
        """The number of drops [m-3]."""
        return self.lwc / drop_mass(self.radius)

    @cached_property
    def equivalent_nu(self) -> float:
        """The nu to give a scheme, that of the gamma in mass which rains as soon as the droplets.

        That gamma has their water and number, and their t50 in the bin solver with Hall's kernel.
        The search goes from -0.9 to 30 and takes a tenth of a second; it raises ValueError if no
        grid holds the droplets. A `Cloud`, or rain alone, gives its `nu`.
        """
        if not self._moments(THRESHOLD_RADIUS)[0, 1]:
            return self.nu
        nu, status, message = native.drops.match_time(*self._droplets())
        native.check(status, message)
        return float(nu)

    def state(
        self,
        density: float = 1.0,
        threshold_radius: float = THRESHOLD_RADIUS,
        *,
        third_moments: bool = False,
    ) -> State:
        """The moments that start a bulk scheme.

        Args:
            density: Of the air [kg m-3].
            threshold_radius: Where rain starts [m]. A `Spectrum` is split there. A `Cloud` or a
                `Lognormal` is all cloud, or all rain if its mean radius is at least this.
            third_moments: Whether to give `tail` and `zr` too, for `TripleMoment`. Every kind of
                spectrum is then split at the threshold, in all six moments.

        Returns:
            A `State` of one cell, per kg of air.

        Raises:
            ValueError: If the density is not from 1e-6 to 100, or the radius is negative.
        """
        threshold = number("threshold_radius [m]", threshold_radius, 0, np.inf)
        density = number("density", density, 1e-6, 100)
        if switch("third_moments", third_moments):
            *four, tail, zr = self._six_moments(threshold) / density
            return State(*four, tail=tail, zr=zr)
        cloud, rain = self._moments(threshold) / density
        return State(nc=cloud[0], nr=rain[0], qc=cloud[1], qr=rain[1])

    def __add__(self, other: Population) -> Mixture:
        return Mixture([self, other])

    def _describe_by_moments(self) -> None:
        moments = self._moments(THRESHOLD_RADIUS)
        drops, lwc, _ = moments.sum(axis=0)
        count, water, square = moments[0] if moments[0, 1] > 0 else moments[1]
        self.__dict__.update(
            lwc=number("the water content [kg/m3]", lwc, 0, _MAX_LWC),
            radius=float(drop_radius(lwc / drops)),
            nu=native.drops.nu_with_width(square * count / water**2),
        )

    @abstractmethod
    def _moments(self, threshold_radius: float) -> Array:
        """Moments 0 to 2 of mass per unit volume, for the cloud and for the rain."""

    @abstractmethod
    def _six_moments(self, threshold_radius: float) -> Array:
        """nc, nr, qc, qr, tail and zr per unit volume, with each drop on its own side."""

    @abstractmethod
    def _droplets(self) -> tuple[Array, Array]:
        """The radii [m] and numbers [m-3] of the drops that a bulk scheme takes as cloud."""

    @abstractmethod
    def _smallest_radius(self) -> float:
        """Where a grid may start: smaller drops can join its first bin with no effect [m]."""

    @abstractmethod
    def _add_to(self, solver: int, water: Array) -> None:
        """Add the drops to the water in each bin of a Fortran solver."""


class _Mode(Population):
    """A bulk scheme takes a whole mode as cloud, or as rain if its mean mass is that of rain."""

    _width: float  # the mean square mass over the mean mass squared

    def _configure_mode(self, lwc: float, radius: float, **shape: float) -> None:
        self._configure(
            lwc=number("lwc [kg/m3]", lwc, 0, _MAX_LWC),
            radius=number("radius [m]", radius, 1e-7, 1e-2),
            **shape,
        )

    def _moments(self, threshold_radius: float) -> Array:
        moments = np.zeros((2, 3))
        square = self.lwc * drop_mass(self.radius) * self._width
        moments[int(self.radius >= threshold_radius)] = self.number, self.lwc, square
        return moments

    def _droplets(self) -> tuple[Array, Array]:
        if self.radius >= THRESHOLD_RADIUS:
            return np.empty(0), np.empty(0)
        grid = {"bins_per_doubling": 24, "bins": 720, "first_radius": max(self.radius / 64, 2e-8)}
        kernel = Golovin()  # any kernel serves to lay the drops on a grid
        created = native.bins.new_solver(kernel._handle.address, "cubic", *native.pack(grid))
        solver, water = native.Handle(created, native.bins.free_solver), np.zeros(720)
        self._add_to(solver.address, water)
        mass = native.bins.masses(solver.address, water.size)
        return drop_radius(mass), water / mass

    def _smallest_radius(self) -> float:
        return self.radius / (8 if self.nu >= 0 else 32)


class Cloud(_Mode):
    """Drops that are gamma in mass x, with n(x) ~ x^nu exp(-(nu + 1) x/mean).

    Like every spectrum, it starts a bulk scheme or the bin solver, and adds to others with `+`.

    Args:
        lwc: The water content, up to 0.1 [kg m-3].
        radius: The radius of the mean mass, from 1e-7 to 1e-2 [m].
        nu: The shape, from -0.9 to 100. At 0 it is exponential, and above that narrower.

    Raises:
        ValueError: If an argument is out of range.

    Example:
        >>> import warmrain as wr
        >>> cloud = wr.Cloud(lwc=1e-3, radius=14e-6, nu=1.0)
        >>> print(f"{cloud.number / 1e6:.0f} droplets per cm3")
        87 droplets per cm3
        >>> shower = cloud + wr.Cloud(lwc=0.25e-3, radius=300e-6)
        >>> print(f"{shower.state().rain_fraction:.0%} rain")
        20% rain
    """

    def __init__(self, lwc: float = 1e-3, radius: float = 10e-6, nu: float = 0.0) -> None:
        self._configure_mode(lwc, radius, nu=number("nu", nu, *NU_RANGE))
        self._width = native.drops.width_of_gamma(self.nu)
        self.__dict__["equivalent_nu"] = self.nu

    def _six_moments(self, threshold_radius: float) -> Array:
        lwc, radius = np.array([[self.lwc], [self.radius]])
        return gamma_moments(lwc, radius, self.nu, threshold_radius)[:, 0]

    def _add_to(self, solver: int, water: Array) -> None:
        native.check(*native.bins.add_gamma(solver, self.lwc, self.radius, self.nu, water))


class Lognormal(_Mode):
    """Drops that are lognormal in radius; it goes wherever a `Cloud` does.

    Args:
        lwc: The water content, up to 0.1 [kg m-3].
        radius: The radius of the mean mass, not the median, from 1e-7 to 1e-2 [m].
        sigma: The geometric standard deviation of the radius, from 1.001 to 3.

    Attributes:
        nu: The shape of the gamma in mass that is as wide. A scheme needs `equivalent_nu` instead.

    Raises:
        ValueError: If an argument is out of range.
    """

    sigma: float

    def __init__(self, lwc: float, radius: float, sigma: float) -> None:
        self._configure_mode(lwc, radius, sigma=number("sigma", sigma, 1.001, 3))
        self._width = native.drops.width_of_lognormal(self.sigma)
        self.__dict__["nu"] = native.drops.nu_with_width(self._width)

    def _six_moments(self, threshold_radius: float) -> Array:
        return lognormal_moments(self.lwc, self.radius, self.sigma, threshold_radius)

    def _add_to(self, solver: int, water: Array) -> None:
        native.check(*native.bins.add_lognormal(solver, self.lwc, self.radius, self.sigma, water))


class Spectrum(Population):
    """Drops of listed sizes, as a probe counts them; it goes wherever a `Cloud` does.

    Args:
        radii: Up to 2 million radii, from 1e-9 to 0.1 [m].
        concentrations: The number of drops at each [m-3].
        widths: The width in radius of a bin centred on each [m]. Its drops keep the mean mass of
            that radius, and are spread evenly across the bin.

    Attributes:
        lwc: The water content [kg m-3].
        radius: The mean radius of all the drops [m].
        nu: The shape of the gamma in mass that is as wide as the cloud droplets. A scheme needs
            `equivalent_nu` instead.

    Raises:
        ValueError: If the lists differ in length, a value is out of range, or there are no drops or
            over 0.1 kg m-3 of water.
    """

    radii: Array
    concentrations: Array
    widths: Array | None

    def __init__(
        self, radii: ArrayLike, concentrations: ArrayLike, widths: ArrayLike | None = None
    ) -> None:
        arrays = {
            "radii": bounded_array("radii [m]", radii, 1e-9, 0.1),
            "concentrations": bounded_array("concentrations [1/m3]", concentrations, 0, 1e16),
        }
        if widths is not None:
            arrays["widths"] = bounded_array("widths [m]", widths, 0, 0.2)
        shared_dimensions({"radii": radii, "concentrations": concentrations, "widths": widths})
        arrays = {k: frozen_copy(np.atleast_1d(np.ma.filled(v, np.nan))) for k, v in arrays.items()}
        size = arrays["radii"].size
        for name, array in arrays.items():
            if array.shape != (size,) or size > _MAX_SIZES or np.isnan(array).any():
                raise ValueError(
                    f"{name} has shape {array.shape}; radii, concentrations and widths must be "
                    f"unmasked lists of one length, at most {_MAX_SIZES:,}"
                )
        if not arrays["concentrations"].any():
            raise ValueError("the spectrum holds no drops; a concentration must be positive")
        if widths is not None and np.any(arrays["widths"] > 2.000001 * arrays["radii"]):
            raise ValueError("a bin reaches below zero; widths must be at most twice the radii")
        self._configure(**{"widths": None} | arrays)
        self._describe_by_moments()

    def _drops(self) -> tuple[Array, Array]:
        if self.widths is None:
            return self.radii, self.concentrations
        radii = spread_over_bins(self.radii, self.widths)
        parts = radii.shape[1]
        return radii.ravel(), np.repeat(self.concentrations / parts, parts)

    def _moments(self, threshold_radius: float) -> Array:
        return split_moments(*self._drops(), threshold_radius)

    def _six_moments(self, threshold_radius: float) -> Array:
        radii, drops = self._drops()
        return moments_per_drop(drop_mass(radii), radii >= threshold_radius) @ drops

    def _droplets(self) -> tuple[Array, Array]:
        radii, drops = self._drops()
        return radii[radii < THRESHOLD_RADIUS], drops[radii < THRESHOLD_RADIUS]

    def _smallest_radius(self) -> float:
        radii, drops = self._drops()
        typical = np.exp(np.average(np.log(radii), weights=drops))
        return float(max(radii[drops > 0].min() / 1.2, typical / 32))

    def _add_to(self, solver: int, water: Array) -> None:
        native.check(*native.bins.add_drops(solver, *self._drops(), water))


def spread_over_bins(radii: Array, widths: Array) -> Array:
    """Evenly spaced radii across each bin, (bin, part), with the mean mass of its centre."""
    parts = max(1, min(64, _MAX_SIZES // radii.size))
    offsets = (np.arange(parts) + 0.5) / parts - 0.5
    spread: Array = radii[:, None] + widths[:, None] * offsets
    spread *= (radii / np.cbrt(np.mean(spread**3, axis=1)))[:, None]
    return np.maximum(spread, 1e-10)


class Mixture(Population):
    """A sum of spectra, such as a cloud and the rain falling into it; also written `cloud + rain`.

    Args:
        modes: The spectra to add up.

    Attributes:
        lwc: The water content of them all [kg m-3].
        radius: Their mean radius [m].
        nu: As for a `Spectrum`.

    Raises:
        ValueError: If a mode is no spectrum, or they hold no water or over 0.1 kg m-3.
    """

    modes: tuple[Population, ...]

    def __init__(self, modes: Iterable[Population]) -> None:
        flat: list[Population] = []
        for mode in modes:
            if not isinstance(mode, Population):
                raise ValueError(f"{mode!r:.60} is not a Cloud, Lognormal or Spectrum")
            flat += mode.modes if isinstance(mode, Mixture) else [mode]
        if not any(mode.lwc for mode in flat):
            raise ValueError("modes holds no water; it needs a spectrum with lwc above 0")
        self._configure(modes=tuple(flat))
        self._describe_by_moments()
        cloudy = [mode for mode in flat if mode._moments(THRESHOLD_RADIUS)[0, 1]]
        if len(cloudy) == 1 and isinstance(cloudy[0], Cloud):
            self.__dict__["equivalent_nu"] = cloudy[0].nu

    def _droplets(self) -> tuple[Array, Array]:
        radii, drops = zip(*(mode._droplets() for mode in self.modes), strict=True)
        return np.concatenate(radii), np.concatenate(drops)

    def _moments(self, threshold_radius: float) -> Array:
        return sum((mode._moments(threshold_radius) for mode in self.modes), np.zeros((2, 3)))

    def _six_moments(self, threshold_radius: float) -> Array:
        return sum((mode._six_moments(threshold_radius) for mode in self.modes), np.zeros(6))

    def _smallest_radius(self) -> float:
        return min(mode._smallest_radius() for mode in self.modes)

    def _add_to(self, solver: int, water: Array) -> None:
        for mode in self.modes:
            mode._add_to(solver, water)


POLLUTED = Cloud(lwc=1e-3, radius=10e-6)
POLLUTED.__doc__ = "Collins and Khouider's polluted `Cloud`, of 1 g m-3 and 10 µm, with nu = 0."
CLEAN = Cloud(lwc=1e-3, radius=16e-6)
CLEAN.__doc__ = "Collins and Khouider's clean `Cloud`, of 1 g m-3 and 16 µm, with nu = 0."
