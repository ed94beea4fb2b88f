"""Evaporation and condensation in bins, against exact solutions."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid, solve_ivp

import warmrain as wr
from warmrain._base import native
from warmrain._base.drops import drop_mass, drop_radius
from warmrain._runs.updraught_drivers import updraught_solver

HALL = wr.kernels.Hall()
SOLVER = updraught_solver(HALL, 4)
MASS = SOLVER.mass


def evaporate(water, loss_of_psi, deficit=1e30):
    handles = SOLVER._handle.address, HALL._handle.address
    return native.updraught.evaporate_bins(*handles, loss_of_psi, deficit, water)


def grow(solver, water, broadening, supply, steps):
    address = solver._handle.address
    return sum(
        native.updraught.grow_bins(address, broadening, supply / steps, water) for _ in range(steps)
    )


def exponential_rain(scale):
    """1 g/m3 with n(r) ~ exp(-r/scale) above 40 um."""
    radius = drop_radius(MASS)
    water = SOLVER._is_rain * MASS * radius * np.exp(-radius / scale)
    return water * 1e-3 / water.sum()


def test_single_drops_evaporate_at_the_tabulated_rates():
    kernel = wr.kernels.Hall(air=wr.Air(9e4, 288.0))
    radius = np.array([50e-6, 200e-6, 500e-6, 1500e-6])
    f, (g,) = native.updraught.drop_evaporation(kernel._handle.address, 288.0, 9e4, radius)
    assert g == pytest.approx(1.1072e-7, rel=1e-3)
    np.testing.assert_allclose(f, [1.123, 2.446, 4.977, 11.11], rtol=5e-3)
    rate = 4 * np.pi * radius * f * g * (1 - 0.8)
    np.testing.assert_allclose(rate, [1.562e-11, 1.361e-10, 6.924e-10, 4.638e-9], rtol=5e-3)


@pytest.mark.parametrize("steps", [1, 15, 300])
@pytest.mark.parametrize(("scale", "left"), [(100e-6, 0.470), (300e-6, 0.818)])
def test_rain_loses_the_exact_share_of_its_water(scale, left, steps):
    water = exponential_rain(scale)
    lost = sum(evaporate(water, 2.2e-8 * 300 / steps) for _ in range(steps))
    assert water.sum() == pytest.approx(1e-3 * left, rel=0.005)
    assert water.sum() + lost == pytest.approx(1e-3, rel=1e-12)
    assert water.min() >= 0


def test_rain_loses_the_drops_that_shrink_below_the_threshold():
    radius = np.linspace(40e-6, 1e-3, 5000)
    f, _ = native.updraught.drop_evaporation(HALL._handle.address, 288.0, 9e4, radius)
    smallest_left = np.interp(6.6e-6, cumulative_trapezoid(1000 * radius / f, radius), radius[1:])
    water = exponential_rain(100e-6)
    before = (water / MASS).sum()
    for _ in range(30):
        evaporate(water, 6.6e-6 / 30)
    exact = np.exp(-(smallest_left - 40e-6) / 100e-6)
    assert (water / MASS).sum() / before == pytest.approx(exact, rel=0.005)


def test_evaporation_stops_at_saturation():
    water = exponential_rain(100e-6)
    assert evaporate(water, 1.0, deficit=1e-4) == pytest.approx(1e-4)
    assert water.sum() == pytest.approx(9e-4)


@pytest.mark.parametrize("steps", [1, 200])
@pytest.mark.parametrize(("broadening", "resolution"), [(1.0, 4), (0.6, 4), (0.0, 16)])
def test_droplets_grow_as_their_equation_says(broadening, resolution, steps):
    """Against 2000 droplets of a gamma spectrum with nu = 1, each followed by itself."""
    start = np.geomspace(1e-4, 30, 2000)  # in units of the mean mass
    share = start**2 * np.exp(-2 * start)
    share /= share.sum()

    def growth(mean, x):
        return broadening * x / mean + (1 - broadening) * np.cbrt(x) / (share @ np.cbrt(x))

    end = solve_ivp(growth, (1, 8), start, rtol=1e-8).y[:, -1] * drop_mass(6e-6)
    solver = updraught_solver(HALL, resolution)
    water = solver._start([wr.Cloud(1e-4, 6e-6, 1.0)])[0]
    assert grow(solver, water, broadening, 7e-4, steps) == pytest.approx(7e-4, rel=1e-6)
    assert water.sum() == pytest.approx(8e-4, rel=1e-6)
    number = water / solver.mass / (1e-4 / drop_mass(6e-6))
    assert number.sum() == pytest.approx(1, rel=1e-12)
    for power, tolerance in (2, 0.003), (3, 0.008):
        assert number @ solver.mass**power / (share @ end**power) == pytest.approx(1, abs=tolerance)


def test_droplets_that_grow_past_the_threshold_are_rain_and_grow_no_further():
    water = SOLVER._start([wr.Cloud(1e-4, 20e-6, 3.0)])[0]
    number, first_rain = (water / MASS).sum(), np.argmax(SOLVER._is_rain)
    larger = water[first_rain + 1 :].copy()
    assert grow(SOLVER, water, 1.0, 1e-2, 50) < 1e-3
    assert water[first_rain] / MASS[first_rain] == pytest.approx(number, rel=1e-3)
    np.testing.assert_array_equal(water[first_rain + 1 :], larger)
