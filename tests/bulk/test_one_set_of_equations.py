"""Each copy of the rate equations that exists for speed agrees with the original.

The original is `specific_rates` in Fortran, which `process_rates` returns.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import warmrain as wr
from warmrain._bulk.register import FOUR_MOMENT_SCHEMES

TERMS = {
    "overcast": {},
    "partial cloud": {"cloud_fraction": 0.4},
    "every term": {"cloud_fraction": 0.4, "precipitation_fraction": 0.7, "relative_variance": 0.6},
}
pytestmark = pytest.mark.parametrize("terms", TERMS.values(), ids=TERMS)


VARIANTS = {
    **FOUR_MOMENT_SCHEMES,
    "breakup": lambda: wr.Calibrated(breakup=True),
    "fixed number": lambda: wr.Stochastic(fixed_droplet_number=True),
}


@pytest.fixture(params=VARIANTS)
def scheme(request):
    return VARIANTS[request.param]()


def assert_is_the_original(found, scheme, state, terms, rtol):
    parts = np.array([[*part] for part in vars(scheme.process_rates(state, 0.9, **terms)).values()])
    scale = abs(parts).sum(0) + 1e-300
    assert_allclose(np.array([*found]) / scale, parts.sum(0) / scale, atol=rtol)


def rates_of_a_short_step(step, state, dt):
    return (np.array([*step(state, dt)]) - np.array([*state])) / dt


@pytest.fixture
def cells(random_states):
    """Cells whose processes are all slow beside a short step, and fast beside its rounding."""
    state = random_states(300)
    keep = (state.rain_fraction > 1e-3) & (state.cloud_radius > 8e-6)
    return wr.State(*(moment[keep] for moment in state))


def test_the_tendencies(scheme, cells, terms):
    assert_is_the_original(scheme.tendencies(cells, 0.9, **terms), scheme, cells, terms, 1e-6)


def test_the_frozen_rates_of_the_step(scheme, cells, terms):
    found = rates_of_a_short_step(lambda s, dt: scheme.step(s, dt, 0.9, **terms), cells, 1e-6)
    assert_is_the_original(found, scheme, cells, terms, 1e-3)


def test_the_step_of_rain_alone(scheme, cells, terms):
    rain = wr.State(cells.nc, cells.nr, 0, cells.qr)
    found = rates_of_a_short_step(lambda s, dt: scheme.step(s, dt, 0.9, **terms), rain, 1e-4)
    assert_is_the_original(found, scheme, rain, terms, 1e-3)
