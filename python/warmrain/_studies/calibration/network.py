"""The closure's networks in JAX, which gives their derivatives.

This is a copy of warmrain_coordinates, warmrain_network and warmrain_fitted_functions at sea level,
and a test holds it to them. Masses are in units of X40 here.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from ..._base.checks import Array
from ..._base.drops import drop_mass
from .cases import NC, NR, QC, QR, TAIL, X40, ZR
from .domain import NU_OFFSET, TRACE_CLOUD, TRACE_RAIN, Domain
from .local_rates import FUNCTIONS, OF_COLLISIONS, OF_FALL, OF_FOUR_MOMENTS

NEWBORN_LOGIT = 1.5  # a newborn drop of 1.1 x*, as in the bin solver
LEAST_RISE = 1.0  # of ln(autoconversion) with u, for four moments
# Of the two hidden layers, in the networks of collisions and of the fall; for four moments and six.
WIDTHS = {False: ((16, 8), (8, 8)), True: ((20, 16), (8, 8))}
_INPUTS, _DIRECT_INPUTS = 6, 4
_FASTEST_RADIUS = 3e-3  # no drop falls faster than one of this radius [m]
_MIN_SIZED_RAIN, _RAIN_RAMP, _EARLY_ACCRETION_POWER = 1e-7, 2.5, 0.7
_WIDEST_CLOUD, _WIDEST_RAIN = 5.0, 9.0
# The default limits of the mean masses, and that of zr, as logarithms.
LOG_CLOUD, LOG_RAIN = 3 * np.log([1 / 40, 1]), 3 * np.log([20 / 40, 1500 / 40])
LOG_LARGEST = 3 * math.log(5000 / 40)
_LOG_SORTED = 3 * math.log(700 / 40)  # with four moments, larger rain does not sort
TRACE = 1e-12  # keeps the logarithm of an empty category finite [g kg-1]
# Beyond the range of u, these functions go on as such powers of xt: below it, and above it.
_POWERS = {
    "autoconversion": (2, 1),
    "cloud_self_collection": (1, 1),
    "cloud_speed": (2 / 3, 2 / 3),
    "tail_speed": (2 / 3, 2 / 3),
}
_SPEEDS = {"cloud_speed": 0, "tail_speed": 0, "rain_speed": 1, "zr_speed": 1}  # in log_fastest
_RISING = ("autoconversion", "accretion")  # these never fall as the droplets grow
# The rain's functions take no direct input from the droplets' size, nor the cloud's from the rain.
_OF_CLOUD = ("autoconversion", "cloud_self_collection", "tail_growth")
_OF_RAIN = ("rain", "zr_growth", "zr_speed", "zr_evaporation", "number_evaporation")


class Sizes(NamedTuple):
    """The logarithms of the mean masses, and of the masses that the third moments give."""

    droplet: Any
    tail: Any
    raindrop: Any
    reflecting: Any


@dataclass(frozen=True)
class Form:
    """The networks for a domain: their first guess, their constraints, and their functions.

    Domains with equal forms share what JAX has compiled.
    """

    triple: bool
    threshold: float  # x*
    max_dissipation: float
    droplets: tuple[float, ...]  # the range of ln(xt)
    raindrops: tuple[float, ...]  # and of ln(xr)
    log_fastest: tuple[float, ...]  # of a droplet and of a raindrop [m s-1]

    @classmethod
    def of(cls, domain: Domain) -> "Form":
        ranges = domain.droplet_radii, domain.rain_radii
        droplets, raindrops = (tuple(math.log(drop_mass(r) / X40) for r in ends) for ends in ranges)
        largest = np.array([domain.threshold_radius, _FASTEST_RADIUS])
        fastest = tuple(np.log(domain.kernel._fall_speed(largest)).tolist())
        threshold = drop_mass(domain.threshold_radius) / X40
        return cls(domain.triple, threshold, domain.max_dissipation, droplets, raindrops, fastest)

    @property
    def functions(self) -> list[tuple[str, ...]]:
        """The outputs of each network."""
        return [of if self.triple else of[:OF_FOUR_MOMENTS] for of in (OF_COLLISIONS, OF_FALL)]

    @property
    def newborn(self) -> float:
        """The mass of a new raindrop."""
        return self.threshold / (1 - 0.5 / (1 + math.exp(NEWBORN_LOGIT)))

    @property
    def _masks(self) -> list[tuple[Array, Array]]:
        return [*self._constraints(0), *self._constraints(1)]

    def _constraints(self, network: int) -> list[tuple[Array, Array]]:
        """For each layer, the weights that are not held at zero, and those that are held positive.

        With four moments, the functions of _RISING reach the droplets' size only through positive
        weights. Some units of each layer do not see that size, and their weights stay free.
        """
        (first, second), functions = WIDTHS[self.triple][network], self.functions[network]
        shapes = (first, _INPUTS), (second, first), (len(functions), second + _DIRECT_INPUTS)
        free = [np.ones((units, inputs + 1)) for units, inputs in shapes]
        positive = [np.zeros_like(layer) for layer in free]
        free[0][:, 4] = free[2][:, 3] = self.triple  # the rain's width
        free[0][:, 5] = self.max_dissipation > 0
        for f, name in enumerate(functions):
            free[2][f, 0] = not name.startswith(_OF_RAIN)
            free[2][f, [1, 3]] *= name not in _OF_CLOUD
            free[2][f] *= name != "newborn_logit"
            if name == "cloud_speed" and not self.triple:
                # A power law, like Stokes'. Left free, it would stand in for the tail's fall.
                free[2][f, [1, 3]] = free[2][f, _DIRECT_INPUTS:-1] = 0
        if not self.triple and "autoconversion" in functions:
            sized, rising = 7 * first // 12, 5 * second // 8  # the units that see the size
            outputs = [functions.index(name) for name in _RISING]
            free[0][sized:, 0] = free[1][rising:, :sized] = 0
            positive[0][:, 0] = positive[1][:rising, :sized] = positive[2][outputs, 0] = 1
            positive[2][outputs, _DIRECT_INPUTS : _DIRECT_INPUTS + rising] = 1
        return list(zip(free, positive, strict=True))

    def first_guess(self, random: np.random.Generator, typical: dict[str, float]) -> list[Array]:
        """Small random unknowns, which give about the `typical` value of each function."""
        layers = [random.normal(0, 0.4 / math.sqrt(f.shape[1]), f.shape) for f, _ in self._masks]
        for outputs, functions in zip(layers[2::3], self.functions, strict=True):
            outputs[:, -1] = [typical[name] for name in functions]
        return [layer.astype(np.float32) for layer in layers]

    def layers(self, unknowns: list[Any]) -> list[Any]:
        """The three layers of each network, by (unit, input), with each unit's bias last."""
        masks = zip(unknowns, self._masks, strict=True)
        layers: list[Any] = [free * jnp.where(positive, abs(w), w) for w, (free, positive) in masks]
        layers[2] = layers[2].at[FUNCTIONS.index("newborn_logit"), -1].set(NEWBORN_LOGIT)
        if not self.triple:  # so autoconversion grows with u even where the hidden units saturate
            layers[2] = layers[2].at[FUNCTIONS.index("autoconversion"), 0].add(LEAST_RISE)
        return layers

    def sizes(self, y: Any, nu: Any) -> Sizes:
        """Of the moments y, whose first axis is the moment."""
        cloud, rain = jnp.log(y[QC] + TRACE), jnp.log(y[QR] + TRACE)
        droplet = jnp.clip(cloud - jnp.log(y[NC] + 1e3 * TRACE), *LOG_CLOUD)
        raindrop = jnp.clip(rain - jnp.log(y[NR] + TRACE), *LOG_RAIN)
        if not self.triple:
            return Sizes(droplet, droplet + jnp.log((nu + NU_OFFSET) / (nu + 1)), *[raindrop] * 2)
        tail = jnp.minimum((jnp.log(y[TAIL] + 1e-22) - cloud) / 3, math.log(self.threshold))
        reflecting = jnp.minimum(jnp.log(y[ZR] + TRACE) - rain, LOG_LARGEST)
        return Sizes(
            droplet, jnp.maximum(tail, droplet), raindrop, jnp.maximum(reflecting, raindrop)
        )

    def logarithms(
        self, layers: list[Any], y: Any, sizes: Sizes, dissipation: Any
    ) -> dict[str, Any]:
        """The logarithm of each function, in SI."""
        tau = y[QR] / (y[QC] + y[QR] + TRACE)
        cloud_share = 1 - tau + TRACE_CLOUD
        of_cloud = (1 + TRACE_CLOUD) * (1 - tau) / cloud_share
        of_rain = jnp.minimum(tau / _MIN_SIZED_RAIN, 1)
        of_rain *= 2 - of_rain
        tail = jnp.clip(sizes.tail, *self.droplets)
        u, beyond = _scaled(tail, *self.droplets), sizes.tail - tail
        ends = math.log(TRACE_RAIN / (1 + TRACE_CLOUD)), math.log((1 + TRACE_RAIN) / TRACE_CLOUD)
        v = _scaled(jnp.log((tau + TRACE_RAIN) / cloud_share), *ends)
        w = of_rain * (jnp.clip(_scaled(sizes.raindrop, *self.raindrops), -1, 1) + 1) - 1
        cloud_width = of_cloud * jnp.minimum(sizes.tail - sizes.droplet, _WIDEST_CLOUD)
        rain_width = of_rain * jnp.minimum(sizes.reflecting - sizes.raindrop, _WIDEST_RAIN)
        turbulence = jnp.sqrt(dissipation / max(self.max_dissipation, 1e-12)) + 0 * u
        direct = jnp.stack([u, w, cloud_width, rain_width])
        ramp = jnp.minimum(_RAIN_RAMP * (v + 1), 1)
        found: dict[str, Any] = {}
        for network, functions in enumerate(self.functions):
            seen = ramp * ramp * (3 - 2 * ramp) if "autoconversion" in functions else 1
            rain = seen * (w + 1) - 1, cloud_width, seen * rain_width
            inputs = jnp.stack([of_cloud * u, v, *rain, turbulence])
            first, second, last = layers[3 * network : 3 * network + 3]
            hidden = _activated(_affine(second, _activated(_affine(first, inputs))))
            outputs = _affine(last, jnp.concatenate([direct, hidden]))
            found |= dict(zip(functions, jnp.unstack(outputs), strict=True))
        for name in filter(_SPEEDS.__contains__, found):
            found[name] = jnp.minimum(found[name], self.log_fastest[_SPEEDS[name]])
        below, above = jnp.minimum(beyond, 0), jnp.maximum(beyond, 0)
        for name in filter(_POWERS.__contains__, found):
            found[name] += _POWERS[name][0] * below + _POWERS[name][1] * above
        if self.triple:
            found["autoconversion"] += 2 * below
        found["accretion"] += _EARLY_ACCRETION_POWER * below * (1 - v) ** 2 / 4
        if not self.triple:
            room = (
                (self.raindrops[1] - self.raindrops[0])
                / 2
                * (_scaled(_LOG_SORTED, *self.raindrops) - w)
            )
            found["rain_sorting"] = jnp.minimum(found["rain_sorting"], room / 3)
        return found


def _scaled(value: Any, low: float, high: float) -> Any:
    return (value - (low + high) / 2) * (2 / (high - low))


def _affine(layer: Any, inputs: Any) -> Any:
    sums = layer[:, :-1] @ inputs.reshape(len(inputs), -1) + layer[:, -1:]
    return sums.reshape(len(layer), *inputs.shape[1:])


def _activated(x: Any) -> Any:
    x = jnp.clip(x, -1, 1)
    return x * (2 - abs(x))
