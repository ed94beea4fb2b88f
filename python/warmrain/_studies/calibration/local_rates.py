"""The closure's functions as single spectra have them, which are called local rates here.

A fit to whole runs could hide one wrong rate behind another, so the fit also matches these.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..._base import native
from ..._base.checks import Array
from ..._base.drops import drop_mass, drop_radius
from ..._bin.bott import Bott

# The outputs of the two networks, in the order of the file. docs/calibration.md defines them.
OF_COLLISIONS = (
    *("autoconversion", "accretion", "cloud_self_collection", "rain_self_collection"),
    *("rain_kernel", "newborn_logit"),
    *("tail_growth", "droplet_accretion", "tail_accretion", "zr_accretion", "zr_growth"),
)
OF_FALL = (
    *("rain_speed", "rain_sorting", "cloud_speed", "cloud_sorting"),
    *("rain_evaporation", "number_evaporation"),
    *("zr_speed", "tail_speed", "zr_evaporation"),
)
OF_FOUR_MOMENTS = 6  # the first so many of each
FUNCTIONS = OF_COLLISIONS + OF_FALL
_MIN_WATER = 1e-11  # a category with less is taken as empty [kg m-3]


class LocalRates(NamedTuple):
    """Some spectra, along the last axis of each entry.

    `truth` and `importance` are by function too. The importance sums to at most 1 for each.
    """

    moments: Any
    nu: Any
    dissipation: Any
    truth: Any
    importance: Any

    @classmethod
    def joined(cls, parts: Iterable["LocalRates"]) -> "LocalRates":
        return cls(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))


def local_rates_of(
    solver: Bott, water: Array, moments: Array, nu: float, dissipation: float, evenly: bool = False
) -> LocalRates:
    """Diagnose spectra whose water is by (spectrum, bin) [kg m-3].

    Unless they count `evenly`, each matters to a function as much as that process acts in it.
    """
    truth = np.ones((len(FUNCTIONS), len(water)))
    importance = np.zeros_like(truth)
    with np.errstate(all="ignore"):
        for name, (value, activity) in _diagnose(solver, water).items():
            known = np.isfinite(value) & (value >= 0) & (activity > 0)  # rounding can pass zero
            share = np.where(known, 1.0 if evenly else activity, 0)
            truth[FUNCTIONS.index(name)] = np.where(known, value, 1)
            importance[FUNCTIONS.index(name)] = share / max(share.sum(), 1e-300)
    each = np.ones(len(water))
    return LocalRates(moments, nu * each, dissipation * each, truth, importance)


def _diagnose(solver: Bott, water: Array) -> dict[str, tuple[Array, Array]]:
    """For each function, its value and a measure of how much its process acts."""
    x, speed, is_rain = solver.mass, solver._fall_speed, solver._is_rain
    cloud, rain = (water * chosen / x for chosen in (~is_rain, is_rain))  # [m-3]
    cloud, rain = (drops * (drops @ x > _MIN_WATER)[:, None] for drops in (cloud, rain))
    kernel, other = solver.kernel(x[:, None], x), x[:, None]

    def pairs(first: Array, second: Array, amount: Any) -> Array:
        """The sum of an amount over collisions, in which the first drop has the mass `other`."""
        total: Array = ((first @ (kernel * amount)) * second).sum(axis=1)
        return total

    def mean(drops: Array, power: int, values: Array) -> Array:
        weighted: Array = drops @ (x**power * values) / (drops @ x**power)
        return weighted

    nc, lc, tail = (cloud @ x**power for power in (0, 1, 4))
    nr, lr, zr = (rain @ x**power for power in (0, 1, 2))
    rates = solver._process_rates(water)
    converted, accreted = rates.autoconversion.qr, pairs(cloud, rain, other)
    accretion, cloud_merging = accreted / (lc * lr), -rates.cloud_self_collection.nc / (lc * nc)
    rain_merging = pairs(rain, rain, 0.5) / (lr * nr)
    tail_gain = pairs(cloud, cloud, other * x * (2 * other**2 + 3 * other * x + 2 * x**2))
    zr_gain = pairs(cloud, rain, other * (2 * x + other))
    # Each drop's relative loss of mass, over G (1 - RH). Drops also vanish by shrinking below x*.
    ventilation = native.updraught.drop_evaporation(
        solver.kernel._handle.address, 288.0, 1e5, drop_radius(x)
    )[0]
    drying = 4 * np.pi * drop_radius(x) * ventilation / x
    first, threshold = np.argmax(is_rain), drop_mass(solver._threshold_radius)
    vanishing = rain[:, first] * drying[first] / np.log(x[1] / x[0])
    evaporation = mean(rain, 1, drying) + vanishing * threshold / lr
    in_cloud, in_rain, in_both = np.sqrt(lc), np.sqrt(lr), np.sqrt(accreted)
    return {
        "autoconversion": (converted / lc**2, converted**0.75 + 1e-30 * lc),
        "accretion": (accretion, accreted**0.75),
        "cloud_self_collection": (cloud_merging, lc),
        "rain_self_collection": (rain_merging, lr),
        "rain_speed": (mean(rain, 1, speed), in_rain),
        "rain_sorting": (mean(rain, 1, speed) / mean(rain, 0, speed), in_rain),
        "cloud_speed": (mean(cloud, 1, speed), in_cloud),
        "cloud_sorting": (mean(cloud, 1, speed) / mean(cloud, 0, speed), in_cloud),
        "rain_evaporation": (evaporation, in_rain),
        "number_evaporation": (vanishing / nr / evaporation, in_rain),
        "tail_growth": (tail_gain / (lc * tail) / cloud_merging, lc),
        "droplet_accretion": (pairs(cloud, rain, 1) / (nc * lr) / accretion, in_both),
        "tail_accretion": (pairs(cloud, rain, other**4) / (tail * lr) / accretion, in_both),
        "zr_accretion": (zr_gain / (2 * accreted * zr / lr), in_both),
        "zr_growth": (pairs(rain, rain, other * x) / (lr * zr) / rain_merging, lr),
        "zr_speed": (mean(rain, 2, speed), in_rain),
        "tail_speed": (mean(cloud, 4, speed), in_cloud),
        "zr_evaporation": (
            (2 * mean(rain, 2, drying) + vanishing * threshold**2 / zr) / evaporation,
            in_rain,
        ),
    }
