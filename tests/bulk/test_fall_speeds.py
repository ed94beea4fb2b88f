"""Each law of fall speed against its printed formula, or a sum over its spectrum."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats

import warmrain as wr
from warmrain._base.drops import drop_mass, drop_radius

RADII = np.geomspace(41e-6, 1.5e-3, 25)
LAWS = ("own", "beard", "stevens_seifert", "pumas", "kogan")


def rain_speeds(law, radius, density=1.225):
    state = wr.State(0, 1e-4 / drop_mass(np.asarray(radius)), 0, 1e-4)
    speeds = wr.Kogan2013(speeds=law).fall_speeds(state, density=density)
    return np.array([speeds.nr, speeds.qr])


def test_stevens_and_seiferts_check_values():
    found = rain_speeds("stevens_seifert", [50e-6, 500e-6])
    assert_allclose(found.T, [[0.229, 0.866], [3.657, 5.037]], atol=6e-4)


@pytest.mark.parametrize("density", [1.225, 0.5])
def test_the_hosts_formulas(density):
    diameter = 2 * RADII
    mu = 10 * (1 + np.tanh(1200 * (diameter - 1.5e-3)))
    slope = np.cbrt((mu + 1) * (mu + 2) * (mu + 3)) / diameter
    les = np.array([9.65 - 9.796 * (1 + 600 / slope) ** -(mu + k) for k in (1, 4)])
    expected = np.maximum(les, 0.1) * (1.225 / density) ** 0.35
    assert_allclose(rain_speeds("stevens_seifert", RADII, density), expected, rtol=1e-9)

    per_slope = (diameter / np.cbrt(6)).clip(20e-6, 500e-6)
    pumas = 841.997 * special.poch([[1], [4]], 0.8) * per_slope**0.8
    expected = pumas * (85000 / (287.04 * 273.15) / density) ** 0.54
    assert_allclose(rain_speeds("pumas", RADII, density), expected, rtol=1e-9)

    microns = np.array([45, 100, 400])
    expected = [0.00385 * microns + 0.0576, 0.024 * microns - 0.62]
    assert_allclose(rain_speeds("kogan", microns * 1e-6, density), expected, rtol=1e-9)


def test_pumas_bounds_the_slope_of_its_rain():
    state = wr.State(0, 1e-4 / drop_mass(np.array([5e-6, 15e-6, 0.5e-3, 1.5e-3])), 0, 1e-4)
    scheme = wr.KhairoutdinovKogan2000(min_rain_radius=1e-6)
    speeds = scheme.fall_speeds(state, density=1.084)
    assert_allclose(speeds.qr, [0.4359, 0.4359, 5.724, 5.724], rtol=1e-3)
    assert_allclose(speeds.nr, [0.1365, 0.1365, 1.793, 1.793], rtol=1e-3)


@pytest.mark.parametrize(("air", "slack"), [(None, 0.01), (wr.Air(5e4, 253.15), 0.025)])
def test_beards_speeds_over_a_gamma_that_starts_at_the_threshold(air, slack):
    radius = 40e-6 + np.geomspace(1e-10, 3e-2, 2000)

    def drops(scale):
        return radius**2 * np.exp((40e-6 - radius) / scale) * (radius - 40e-6)

    def excess(scale, mean):
        return np.cbrt(np.average(radius**3, weights=drops(scale))) - mean

    speed = wr.kernels.fall_speed(radius, air=air)
    for mean in RADII[::3]:
        number = drops(optimize.brentq(excess, 1e-8, 1e-3, mean, xtol=1e-14))
        expected = [np.average(speed, weights=number * radius**power) for power in (0, 3)]
        found = rain_speeds("beard", mean, air.density if air else 1.225)
        assert_allclose(found, expected, rtol=slack)


@pytest.mark.parametrize("nu", [-0.7, 0, 5])
def test_droplets_fall_at_beards_speed_over_their_spectrum(nu):
    mass = np.geomspace(1e-14, 200, 4000) * drop_mass(10e-6)
    number = stats.gamma.pdf(mass, nu + 1, scale=drop_mass(10e-6) / (nu + 1)) * mass
    speed = wr.kernels.fall_speed(drop_radius(mass))
    found = wr.SeifertBeheng2001(nu).fall_speeds(wr.Cloud(1e-3, 10e-6).state(), density=1.225)
    expected = [np.average(speed, weights=number * mass**power) for power in (0, 1)]
    assert_allclose([found.nc, found.qc], expected, rtol=0.02)


@pytest.mark.parametrize(
    ("make", "law"),
    [
        (wr.Stochastic, "beard"),
        (wr.SeifertBeheng2001, "stevens_seifert"),
        (wr.SeifertBeheng2006, "stevens_seifert"),
        (wr.KhairoutdinovKogan2000, "pumas"),
        (wr.Kogan2013, "kogan"),
    ],
)
def test_a_rival_has_the_law_of_its_hosts(make, law, random_states):
    state = random_states(20)
    assert_array_equal([*make().fall_speeds(state)], [*make(speeds=law).fall_speeds(state)])


@pytest.mark.parametrize("law", LAWS)
def test_mass_falls_at_least_as_fast_as_number(scheme, law, random_states):
    chosen = pickle.loads(pickle.dumps(type(scheme)(speeds=law)))
    state = random_states(200)
    speeds = chosen.fall_speeds(state)
    assert np.all((speeds.nc > 0) & (speeds.nc <= speeds.qc) & (speeds.qc < 0.3))
    assert np.all((speeds.nr > 0.05) & (speeds.nr <= speeds.qr) & (speeds.qr < 12))
    assert_array_equal(chosen.tendencies(state).qr, scheme.tendencies(state).qr)


def test_an_empty_category_does_not_fall(scheme):
    speeds = scheme.fall_speeds(wr.State([1e8, 1e8, 0], [0, 1e4, 0], [1e-3, 0, 0], [0, 1e-4, 0]))
    assert_array_equal(np.array([*speeds]) > 0, [[1, 0, 0], [0, 1, 0]] * 2)


def test_an_unknown_law_is_refused():
    with pytest.raises(ValueError, match="speeds is 'stokes'; it must be one of own, beard"):
        wr.Kogan2013(speeds="stokes")
