"""The reflectivity and the effective radius, against the moments of their spectra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import poch

import warmrain as wr
from warmrain._base.drops import drop_mass


def cloud(radius):
    return wr.State(1e8, 0, 1e8 * drop_mass(radius), 0)


def rain(radius):
    return wr.State(0, 1e3, 0, 1e3 * drop_mass(radius))


def dbz_if_all_alike(number, radius):
    return 10 * np.log10(number * (2e3 * radius) ** 6)


def test_the_effective_radius_is_that_of_a_gamma_spectrum():
    nu = np.array([-0.5, 0, 1, 3, 10, 20])
    found = wr.SeifertBeheng2001().effective_radius(cloud(np.full(6, 12e-6)), nu=nu)
    assert_allclose(found, 12e-6 * (nu + 1) ** (2 / 3) / poch(nu + 1, 2 / 3), rtol=3e-5)


def test_a_scheme_takes_its_own_shape():
    for make in (wr.SeifertBeheng2001, wr.Calibrated):
        for method in ("effective_radius", "dbz"):
            own = getattr(make(nu=3.0), method)(cloud(12e-6))
            assert own == getattr(make(), method)(cloud(12e-6), nu=3.0)
            assert own < getattr(make(nu=0.0), method)(cloud(12e-6))


def test_clear_air_has_no_radius_and_the_least_echo(scheme):
    clear = wr.State(0, 0, 0, 0)
    assert (scheme.effective_radius(clear), scheme.dbz(clear)) == (0, -99)


def test_the_echo_of_a_cloud():
    found = wr.SeifertBeheng2001(nu=1.0).dbz(cloud(12e-6), density=0.8)
    assert found == pytest.approx(dbz_if_all_alike(0.8e8, 12e-6) + 10 * np.log10(3 / 2), abs=1e-6)


@pytest.mark.parametrize("radius", [60e-6, 200e-6, 400e-6])
def test_the_echo_of_rain_follows_the_spectrum_of_the_speeds(radius):
    stevens_seifert = 10 * (1 + np.tanh(1200 * (2 * radius - 1.5e-3)))
    for speeds, mu in (("pumas", 0), ("stevens_seifert", stevens_seifert)):
        width = 10 * np.log10(poch(mu + 4, 3) / poch(mu + 1, 3))
        found = wr.SeifertBeheng2001(speeds=speeds).dbz(rain(radius))
        assert found == pytest.approx(dbz_if_all_alike(1e3, radius) + width, abs=0.01)


def test_echoes_add_and_no_spectrum_is_narrower_than_one_size(scheme, random_states):
    nc, nr, qc, qr = state = random_states(200)
    of_cloud, of_rain = scheme.dbz(wr.State(nc, 0, qc, 0)), scheme.dbz(wr.State(0, nr, 0, qr))
    both = 10 * np.log10(10 ** (of_cloud / 10) + 10 ** (of_rain / 10))
    assert_allclose(scheme.dbz(state), both, atol=1e-3)
    resolved = state.rain_radius < 450e-6  # PUMAS clamps larger drops
    assert (of_rain >= dbz_if_all_alike(nr, state.rain_radius) - 1e-6)[resolved].all()
    assert (scheme.effective_radius(state) > state.cloud_radius).all()
