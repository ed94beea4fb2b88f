"""Random spectra for the training cases, and local rates over all that a cell may hold."""

from __future__ import annotations

import numpy as np

from ..._base.checks import Array
from ..._base.drops import drop_mass, drop_radius
from ..._base.state import State
from ..._bin.bott import Bott
from ..._bulk.stochastic import Stochastic
from ..._runs.shaft_drivers import column_solver
from ..._spectra.clouds import Cloud, Lognormal, Population, Spectrum
from .cases import NR, QR, X40, moments_of_bins
from .domain import Domain, between, mean_radius
from .local_rates import FUNCTIONS, LocalRates, local_rates_of

LWC = 1e-3  # [kg m-3]; rates scale exactly with the water, so one content serves
_DOUBLINGS_BELOW_RAIN = 17  # of mass; they reach down to a radius of 0.8 µm


def box_solver(domain: Domain, dissipation: float, resolution: int = 4) -> Bott:
    below = _DOUBLINGS_BELOW_RAIN + round(np.log2(drop_mass(domain.threshold_radius) / X40))
    return column_solver(domain.kernel_at(dissipation), resolution, below)


def gamma_cloud(domain: Domain, size: float, nu: float, lwc: float = LWC) -> Cloud:
    """`size` runs from 0 to 1, where about 5 % of the water is beyond the threshold of rain."""
    smallest, largest = (mean_radius(radius, nu) for radius in domain.droplet_radii)
    if domain.triple and nu < 0.5:
        # A very wide gamma with a small mean has the moments of small droplets with a thin tail,
        # but rains sooner. Real clouds are of the second kind.
        smallest = max(smallest, 0.17 * domain.threshold_radius)
    return Cloud(lwc, between(1.05 * smallest, 0.84 * largest, size), nu)


def any_cloud(domain: Domain, random: np.random.Generator) -> Population:
    """A narrow gamma, a lognormal, a ragged spectrum, two clouds, or one with a few large drops."""
    kind, size, shape, other, nu, amount = random.random(6).tolist()
    first = gamma_cloud(domain, size**0.7, between(0.3, 12, shape) - 1)
    if kind < 0.1:
        return gamma_cloud(domain, 0.3 + 0.7 * size, between(5, 25, shape))
    if kind < 0.22:
        return Lognormal(LWC, gamma_cloud(domain, size**0.7, 1).radius, 1.15 + 0.4 * shape)
    if kind < 0.6:
        return _ragged_cloud(domain, random)
    if kind < 0.88:
        return first + gamma_cloud(domain, other**0.7, between(0.7, 12, nu) - 1, LWC * 10**-amount)
    radius = domain.threshold_radius * between(0.4, 1.3, other)
    return first + Cloud(LWC * between(1e-5, 0.1, amount), radius, between(0.5, 10, nu) - 1)


def _ragged_cloud(domain: Domain, random: np.random.Generator) -> Spectrum:
    """A mode with a second one or a long tail, with noise, and without its extreme sizes."""
    radii = np.geomspace(0.03, 1.3, 48)  # over that of the threshold
    first, second, width, slope, share, kind = random.random(6).tolist()

    def mode(radius: float, narrowness: float) -> Array:
        water: Array = (radii / radius * np.exp(1 - radii / radius)) ** narrowness
        return water

    peak = between(0.13, 0.5, first**1.5)
    other = mode(between(0.12, 0.5, second), between(5, 30, slope))
    if kind < 0.6:
        other = (radii > peak) * (radii / peak) ** -between(1, 6, slope)
    water = mode(peak, between(6, 40, width)) + between(3e-3, 1, share**0.7) * other
    water *= random.lognormal(0, 0.2, radii.size)
    radii *= domain.threshold_radius
    below = np.cumsum(water) / water.sum()
    least, most = between(1e-4, 0.1, random.random()), 1 - between(1e-5, 0.03, random.random())
    water *= (below > least) & (np.roll(below, 1) < most)
    return Spectrum(radii, LWC * water / water.sum() / drop_mass(radii), 0.08 * radii)


def any_rain(domain: Domain, solver: Bott, random: np.random.Generator, wild: bool) -> Array:
    """The water in each bin of 1 kg m-3 of rain. A `wild` one may be very narrow, or bimodal."""

    def mode() -> Array:
        size, shape, family = random.random(3).tolist()
        radius = between(domain.threshold_radius, 1.4e-3, size)
        if family < 0.4:  # a gamma in diameter, as hosts assume; mu is 0 for exponential rain
            mu, radii = max(10 * shape - 3, 0), drop_radius(solver.mass)
            scaled = radii / radius * ((mu + 1) * (mu + 2) * (mu + 3)) ** (1 / 3)
            water: Array = scaled ** (mu + 4) * np.exp(-scaled) * solver._is_rain
        else:
            nu = between(0.3 + 2 * size**8, 20 if wild else 3, shape) - 1
            water = solver._start([Cloud(1e-7, radius, nu)])[0] * solver._is_rain
        return water / float(water.sum())

    share = between(1e-3, 1, random.random()) * (wild and random.random() < 0.5)
    return (1 - share) * mode() + share * mode()


def survey(domain: Domain, wild: bool, random: np.random.Generator, count: int = 60) -> LocalRates:
    """Local rates for clouds and rain of all sizes and in all shares, equally weighted.

    Runs visit only part of what a host may give, and elsewhere the network would be free.
    """
    nu, dissipation = domain.nu_at(random.random()), domain.dissipation_at(random.random())
    solver, water = box_solver(domain, dissipation), []
    for size, share in random.random((count, 2)).tolist():
        cloud = any_cloud(domain, random) if wild else gamma_cloud(domain, size, nu)
        rain = 0.0 if share < 0.1 else min(between(1e-7, 10, share), 1)
        droplets = solver._start([cloud])[0] * ~solver._is_rain
        water.append((1 - rain) * droplets + rain * LWC * any_rain(domain, solver, random, wild))
    moments = moments_of_bins(solver, np.array(water))
    local = local_rates_of(solver, np.array(water), moments, nu, dissipation, evenly=True)
    # The rain's effective kernel enters no rate. It only turns one into the paper's mu_4nc.
    xr = X40 * (moments[QR] + 1e-30) / (moments[NR] + 1e-30)
    parameters = Stochastic(kernel=solver.kernel).parameters(State(1e8, LWC / xr, LWC, LWC))
    local.truth[FUNCTIONS.index("rain_kernel")] = parameters.k_rr / xr
    local.importance[FUNCTIONS.index("rain_kernel")] = (moments[QR] > 0) / count
    return local


def sample_of_run(
    solver: Bott, water: Array, nu: float, dissipation: float, random: np.random.Generator
) -> LocalRates:
    """The local rates of some wet cells of a run, whose bins are the last axis of `water`."""
    spectra = water.reshape(-1, water.shape[-1])
    chance = np.sqrt(np.maximum(spectra.sum(axis=1), 0))
    chosen = spectra[random.choice(len(spectra), 48, p=chance / chance.sum())]
    return local_rates_of(solver, chosen, moments_of_bins(solver, chosen), nu, dissipation)
