"""The moments and the shape of each kind of spectrum, against SciPy's distributions and sums."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import warmrain as wr
from warmrain._base import drops


def mass(radius):
    return 4000 / 3 * np.pi * radius**3


def test_the_constants():
    assert (drops.THRESHOLD_RADIUS, drops.NU_RANGE) == (40e-6, (-0.9, 100))
    assert drops.drop_mass(1e-3) == pytest.approx(4.18879020478639e-6, rel=1e-14, abs=0)


@pytest.mark.parametrize("nu", [-0.9, 0, 2.5, 100])
def test_a_gamma_cloud(nu):
    cloud = wr.Cloud(1e-3, 12e-6, nu)
    masses = stats.gamma(nu + 1, scale=mass(12e-6) / (nu + 1))
    expected = [cloud.number * masses.moment(order) for order in range(3)]
    assert_allclose(cloud._moments(40e-6), [expected, [0, 0, 0]], rtol=1e-12)
    assert wr.Mixture([cloud]).nu == pytest.approx(nu, abs=1e-9)


@pytest.mark.parametrize("sigma", [1.05, 1.3, 1.6])
def test_a_lognormal_has_the_nu_of_its_variance(sigma):
    masses = stats.lognorm(3 * np.log(sigma))
    nu = masses.mean() ** 2 / masses.var() - 1
    assert wr.Lognormal(1e-3, 12e-6, sigma).nu == pytest.approx(nu, rel=1e-12)


def test_nu_is_held_to_the_range_that_a_scheme_takes():
    assert wr.Lognormal(1e-3, 12e-6, 3).nu == -0.9
    assert wr.Lognormal(1e-3, 12e-6, 1.001).nu == wr.Spectrum([1e-5], [1e8]).nu == 100


@pytest.mark.parametrize("seed", range(5))
def test_listed_drops_are_split_at_the_threshold(seed):
    random = np.random.default_rng(seed)
    radii, numbers = random.uniform(1e-6, 8e-5, 200), random.uniform(0, 1e4, 200)
    threshold = radii[0]  # a drop of just that size is rain
    expected = [
        [np.sum(numbers * mass(radii) ** order, where=part) for order in range(3)]
        for part in (radii < threshold, radii >= threshold)
    ]
    assert_allclose(wr.Spectrum(radii, numbers)._moments(threshold), expected, rtol=1e-12)


@pytest.mark.parametrize("radius", [-1.0, float("nan"), "large"])
def test_a_state_needs_a_real_threshold(radius):
    with pytest.raises(ValueError, match="threshold_radius"):
        wr.CLEAN.state(threshold_radius=radius)


def six(state):
    return np.array([*state, state.tail, state.zr])


def six_from(part):
    """From part(order, is_rain), a sum of the powers of mass."""
    tail, zr = part(4, False) / mass(40e-6) ** 3, part(2, True) * (6 / (1000 * np.pi)) ** 2
    return [part(0, False), part(0, True), part(1, False), part(1, True), tail, zr]


@pytest.mark.parametrize("nu", [-0.9, 0, 2.5, 100])
@pytest.mark.parametrize("threshold", [0, 25e-6, 40e-6, 1])
def test_all_six_moments_of_a_gamma_are_split_at_the_threshold(nu, threshold):
    for radius in 12e-6, 21e-6, 35e-6, 300e-6:
        cloud, scale = wr.Cloud(1e-3, radius, nu), mass(radius) / (nu + 1)

        def part(order, is_rain, cloud=cloud, scale=scale):
            share = (special.gammaincc if is_rain else special.gammainc)(
                nu + 1 + order, mass(threshold) / scale
            )
            return cloud.number / 0.8 * scale**order * special.poch(nu + 1, order) * share

        found = six(cloud.state(0.8, threshold, third_moments=True))
        assert_allclose(found, six_from(part), rtol=1e-9, atol=1e-250)


@pytest.mark.parametrize(("radius", "sigma"), [(12e-6, 1.3), (25e-6, 1.6), (200e-6, 1.5)])
def test_a_lognormal_has_the_six_moments_of_its_finely_listed_drops(radius, sigma):
    cloud, step = wr.Lognormal(1e-3, radius, sigma), 2e-4
    radii = 40e-6 * np.exp(step * (np.arange(-25_000, 30_000) + 0.5))
    median = radius * np.exp(-1.5 * np.log(sigma) ** 2)
    numbers = cloud.number * step * stats.norm(np.log(median), np.log(sigma)).pdf(np.log(radii))
    expected = six_from(lambda k, rain: (numbers * mass(radii) ** k)[(radii > 40e-6) == rain].sum())
    for each in cloud, wr.Spectrum(radii, numbers):
        assert_allclose(six(each.state(third_moments=True)), expected, rtol=1e-5)
    both = (cloud + wr.CLEAN).state(third_moments=True)
    assert_allclose(six(both), six(wr.CLEAN.state(third_moments=True)) + expected, rtol=1e-5)


def test_a_series_has_the_six_moments_of_its_records():
    series = wr.read_spectra(Path(__file__).parents[2] / "examples/probe_series.ict")
    state = series.state(1.1, 15e-6, third_moments=True)
    assert_allclose(six(state)[:, 4], six(series[4].state(1.1, 15e-6, third_moments=True)))
    assert (state.zr.mask == series.missing).all()
    assert series.state().tail is wr.CLEAN.state().tail is None
