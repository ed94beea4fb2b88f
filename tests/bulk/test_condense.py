"""A host's change of cloud water, and its new droplets."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import warmrain as wr

CLOUD = wr.State(nc=1e8, nr=1e3, qc=1e-3, qr=1e-5)


def test_water_and_droplets_are_added_and_rain_is_left(scheme):
    after = scheme.condense(CLOUD, 5e-4, droplets=2e7, nu=3.0, broadening=0.5)
    assert_allclose([*after], [1.2e8, 1e3, 1.5e-3, 1e-5], rtol=1e-15)


def test_evaporation_keeps_the_droplets_size_and_stops_at_zero(scheme):
    after = scheme.condense(CLOUD, [-2.5e-4, -1e-3, -5e-3])
    assert_allclose([after.nc, after.qc], [[7.5e7, 0, 0], [7.5e-4, 0, 0]], rtol=1e-15)


def test_nothing_changes_nothing(scheme, random_states):
    state = random_states(50)
    assert_array_equal([*scheme.condense(state, 0.0)], [*state])


def test_no_droplet_becomes_rain(scheme):
    after = scheme.condense(wr.State(1e5, 0, 1e-5, 0), 2e-3)
    assert (after.nc, after.nr, after.qr) == (1e5, 0, 0)


def test_a_fixed_droplet_number_is_held():
    scheme = wr.SeifertBeheng2001(fixed_droplet_number=True)
    assert_array_equal(scheme.condense(CLOUD, [1e-4, -5e-4, -1e-2], droplets=1e7).nc, 1e8)


def test_water_without_droplets_is_an_error(scheme):
    with pytest.raises(ValueError, match="droplets"):
        scheme.condense(wr.State([1e8, 0], 0, [1e-3, 0], 0), 1e-4)


@pytest.mark.parametrize(
    ("name", "value"),
    [("water", 2.0), ("water", np.inf), ("droplets", -1e6), ("nu", -2.0), ("broadening", 1.5)],
)
def test_bad_terms_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        wr.Calibrated().condense(CLOUD, **{"water": 1e-4, name: value})
