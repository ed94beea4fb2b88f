"""A term as a profile, or as one value, gives what it gives when repeated for each column."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import warmrain as wr

SCHEME = wr.Calibrated(wr.kernels.Turbulent(0.01))
RANGES = {
    "thickness": (20, 200),
    "density": (0.6, 1.2),
    "cloud_fraction": (0.1, 1),
    "precipitation_fraction": (0.1, 1),
    "relative_variance": (0, 1),
    "nu": (-0.5, 3),
    "dissipation": (0, 0.05),
    "perturbation": (-1, 1),
}


def outcome(method, state, axis, terms):
    """The results' types, masks and values, and the warnings; or the error."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            after, fallen = method(state, 30.0, axis=axis, **terms)
        except ValueError as error:
            return str(error)
    results = [(type(x), np.ma.getmaskarray(x), np.ma.filled(x, 0)) for x in (*after, *fallen)]
    return results, [str(warning.message) for warning in said]


def random_state(rng, shape, axis):
    """With one level that has no droplets, and now and then a masked cell or level."""
    order = rng.choice(["C", "F"])
    moments = [
        np.array(x * rng.uniform(0.2, 1, shape), order=order) for x in (1e8, 1e4, 1e-3, 1e-4)
    ]
    np.moveaxis(moments[2], axis, 0)[0] = 0
    if rng.random() < 0.3:
        mask = rng.random(shape) < 0.1
        np.moveaxis(mask, axis, 0)[0] = rng.random() < 0.5
        moments[3] = np.ma.MaskedArray(moments[3], mask)
    return wr.State(*moments)


def random_profile(rng, name, levels):
    """Now and then with a level that is NaN, out of range or masked."""
    profile = rng.uniform(*RANGES[name], (levels, 3) if name == "perturbation" else levels)
    level = rng.choice([0, 0, levels - 1])
    if rng.random() < (0.6 if name == "nu" else 0.1):
        profile[level] = rng.choice([np.nan, np.nan, np.nan, -999.0])
    if rng.random() < 0.08:
        profile = np.ma.masked_invalid(profile)
    return profile


def repeated(profile, shape, axis):
    return profile[np.indices(shape)[axis]]


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("method", [SCHEME.step_column, SCHEME.sediment])
def test_a_profile_is_that_profile_repeated(method, seed):
    rng = np.random.default_rng(seed)
    for _ in range(30):
        shape = rng.integers(1, 5, rng.integers(1, 4))
        axis = int(rng.integers(shape.size))
        shape[axis] = levels = rng.integers(2, 5)
        state = random_state(rng, tuple(shape), axis)
        names = [name for name in RANGES if name == "thickness" or rng.random() < 0.5]
        profiles = {name: random_profile(rng, name, levels) for name in names}
        cells = {name: repeated(profile, shape, axis) for name, profile in profiles.items()}
        mixed = {name: (profiles if rng.random() < 0.7 else cells)[name] for name in names}
        upright = {"top_first": bool(rng.integers(2))}
        np.testing.assert_equal(
            outcome(method, state, axis, mixed | upright),
            outcome(method, state, axis, cells | upright),
        )


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("name", RANGES)
def test_one_value_is_that_value_repeated(name, seed):
    rng = np.random.default_rng(seed)
    shape, axis = (3, 4, 2), seed % 3
    state = random_state(rng, shape, axis)
    own = (3,) if name == "perturbation" else ()
    values = [rng.uniform(*RANGES[name], own), np.ma.masked_all(own)]
    for value in [*values, np.array(np.nan)] if name == "nu" else values:
        one, each = (
            outcome(SCHEME.step_column, state, axis, {"thickness": 50.0, name: term})
            for term in (value, value * np.ones(shape + own))
        )
        np.testing.assert_equal(one, each)


@pytest.mark.parametrize("axis", [0, 1])
def test_nu_may_be_nan_at_the_levels_without_droplets(axis):
    column = wr.State(nc=[0, 0, 8e7], nr=1e3, qc=[0, 0, 1.2e-3], qr=1e-5)
    expected = SCHEME.step_column(column, 600.0, 80.0, nu=[0, 0, 2.0])[1].qr
    assert expected > 0
    columns = wr.State(*(np.stack([moment] * 3, 1 - axis) for moment in column))
    fallen = SCHEME.step_column(columns, 600.0, 80.0, nu=[np.nan, np.nan, 2.0], axis=axis)[1]
    assert_array_equal(fallen.qr, [expected] * 3)


def test_one_nan_for_nu_serves_rain_without_droplets():
    rain = wr.State(nc=0, nr=[1e3, 1e4], qc=0, qr=1e-4)
    assert_array_equal([*SCHEME.step(rain, 60.0, nu=np.nan)], [*SCHEME.step(rain, 60.0, nu=0.0)])
