"""The host step against a finely resolved Runge-Kutta solution of the same equations.

For the figures in docs/physics.md, run this file with `-s` and WARMRAIN_TEST_CELLS=45000.
"""

import os
import warnings

import numpy as np
import pytest
from third_moments import held_possible, stacked, unstacked

import warmrain as wr
from warmrain._bulk import register

CELLS = int(os.environ.get("WARMRAIN_TEST_CELLS", "1800"))
BATCH = 3000
HOST_STEPS = (30.0, 300.0, 1800.0)
SCHEMES = {
    **register.FOUR_MOMENT_SCHEMES,
    "stochastic clean": lambda: wr.Stochastic(0.482682, 0.229417),
    "stochastic hall": lambda: wr.Stochastic(kernel=wr.kernels.Hall()),
    "calibrated nu 3": lambda: wr.Calibrated(nu=3),
    "calibrated hall": lambda: wr.Calibrated(wr.kernels.Hall(), 2),
    "calibrated turbulent": lambda: wr.Calibrated(wr.kernels.Turbulent(0.1), 0.5),
}
WITH_THIRD_MOMENTS = {"triple moment": wr.TripleMoment}


def mass(radius):
    return 4000 / 3 * np.pi * radius**3


def random_cells(random, count):
    """A quarter rain-free, a quarter with traces of rain, and the rest with up to 99 %."""
    water = 0.05e-3 * 100 ** random.random(count)
    choices = 0, 10 ** random.uniform(-8, -1, count), *[random.uniform(0, 0.99, count)] * 2
    qr = water * np.choose(random.integers(0, 4, count), choices)
    nc = (water - qr) / mass(random.uniform(5e-6, 25e-6, count))
    return wr.State(nc, qr / mass(40e-6 * 25 ** random.random(count)), water - qr, qr)


def resolved(scheme, state, duration, **terms):
    """Classical Runge-Kutta, in steps that start at 0.1 ms, with rain held to its size limit."""

    def rates(y):
        return stacked(scheme.tendencies(unstacked(y), **terms))

    y, time = stacked(state), 0.0
    while time < duration:
        left = duration - time  # short steps at the end too: Kogan's raindrops run out abruptly
        h = min(1e-4 + 0.12 * time, 2.5, 0.05 + 0.1 * left, left)
        k1 = rates(y)
        k2 = rates(y + h / 2 * k1)
        k3 = rates(y + h / 2 * k2)
        y = y + h / 6 * (k1 + 2 * (k2 + k3) + rates(y + h * k3))
        y[1] = np.maximum(y[1], y[3] / mass(1.5e-3))
        y = held_possible(y)
        time += h
    return unstacked(y)


@pytest.mark.filterwarnings("ignore:.*not per cm3")  # the oracle passes spent clouds back in
@pytest.mark.parametrize("name", SCHEMES | WITH_THIRD_MOMENTS)
def test_random_cells_are_stepped_accurately(name):
    scheme, random = (SCHEMES | WITH_THIRD_MOMENTS)[name](), np.random.default_rng(3)
    found = []
    for dt in HOST_STEPS:
        share, worst = -(-CELLS // len(HOST_STEPS)), np.zeros(3)
        for done in range(0, share, BATCH):
            before = random_cells(random, min(BATCH, share - done))
            if name in WITH_THIRD_MOMENTS:
                before = before.with_third_moments(random.uniform(0, 10, before.shape))
            after, truth = scheme.step(before, dt), resolved(scheme, before, dt)
            water = before.qc + before.qr
            assert min(moment.min() for moment in after) >= 0
            assert np.all(after.nc <= before.nc)
            errors = [
                (after.qr - truth.qr) / water,
                after.rain_radius / truth.rain_radius - 1,
                (after.qc + after.qr) / water - 1,
            ]
            worst = np.maximum(worst, np.abs(errors).max(axis=1))
        print(f"\n{name}, {dt:g} s: qr {worst[0]:.2%}, radius {worst[1]:.2%}, water {worst[2]:.1e}")
        found.append(worst)
    assert np.all(np.array(found) < [0.01, 0.05, 1e-15])


@pytest.mark.filterwarnings("ignore:.*region of validity")  # no constants suit all six clouds
@pytest.mark.parametrize("name", SCHEMES)
def test_many_short_steps_keep_the_timing(name):
    """A host feeds each result back in, so an error in a trace of rain must not grow."""
    scheme = SCHEMES[name]()
    nu = getattr(scheme, "nu", 0)
    clouds = [wr.Cloud(lwc, r, nu) for lwc in (0.5e-3, 2e-3) for r in (11e-6, 15e-6, 20e-6)]
    fine = wr.simulate(scheme, clouds, 6000, dt=1.5, method="host", output_every=20)
    coarse = wr.simulate(scheme, clouds, 6000, dt=30, method="host")
    assert np.count_nonzero(fine.rain_fraction[-1] > 0.9) >= 4
    np.testing.assert_allclose(coarse.rain_fraction, fine.rain_fraction, atol=0.01)


@pytest.mark.parametrize("kernel", [wr.kernels.Hall(), wr.kernels.Turbulent(0.01)], ids=repr)
def test_the_hardest_cells(kernel):
    """A trace of large drops in a wet cloud of small droplets amplifies every error."""
    random = np.random.default_rng(6)
    water = 1e-3 * 5 ** random.random(2000)
    qr = water * 10 ** random.uniform(-8, -2, 2000)
    xc, xr = mass(random.uniform(5e-6, 13e-6, 2000)), mass(100e-6 * 10 ** random.random(2000))
    scheme, before = wr.Calibrated(kernel, 3), wr.State((water - qr) / xc, qr / xr, water - qr, qr)
    after, truth = scheme.step(before, 1800), resolved(scheme, before, 1800)
    assert np.abs((after.qr - truth.qr) / water).max() < 0.01
    np.testing.assert_allclose(after.rain_radius, truth.rain_radius, rtol=0.05)


@pytest.mark.filterwarnings("ignore:.*not per cm3")
@pytest.mark.parametrize("terms", [{"relative_variance": 8.0}, {"perturbation": [0, 2.5, 0]}])
@pytest.mark.parametrize("dt", [30.0, 300.0])
def test_terms_that_hasten_the_rain_keep_the_accuracy(terms, dt):
    scheme = wr.Calibrated(wr.kernels.Turbulent(0.1), 0.5)
    before = random_cells(np.random.default_rng(7), 1500)
    after, truth = scheme.step(before, dt, **terms), resolved(scheme, before, dt, **terms)
    assert np.abs((after.qr - truth.qr) / (before.qc + before.qr)).max() < 0.01
    np.testing.assert_allclose(after.rain_radius, truth.rain_radius, rtol=0.05)


def test_a_tighter_tolerance_gives_a_smaller_error():
    before = random_cells(np.random.default_rng(4), 200)
    truth = resolved(wr.SeifertBeheng2001(), before, 300)
    loose, tight = (
        np.abs(wr.SeifertBeheng2001(step_tolerance=t).step(before, 300).qr - truth.qr).max()
        for t in (1e-2, 1e-4)
    )
    assert tight < loose / 20


@pytest.mark.parametrize("name", SCHEMES)
def test_cells_of_a_large_eddy_model_take_short_steps_accurately(name):
    """Most hold little water or only rain, and take one evaluation."""
    scheme, random = SCHEMES[name](), np.random.default_rng(5)
    qc = 10 ** random.uniform(-7, -3, 3000) * (random.random(3000) < 0.6)
    qr = 10 ** random.uniform(-12, -3, 3000)
    before = wr.State(7e7, qr / mass(25e-6 * 40 ** random.random(3000)), qc, qr)
    for dt in 2.0, 10.0:
        after, truth = scheme.step(before, dt), resolved(scheme, before, dt)
        assert np.abs((after.qr - truth.qr) / (qc + qr)).max() < 0.001
        np.testing.assert_allclose(after.rain_radius, truth.rain_radius, rtol=0.05)


@pytest.mark.parametrize("name", SCHEMES)
def test_steps_of_one_evaluation_keep_the_timing(name):
    """At the longest step that takes one, whose error adds up over a whole run."""
    scheme = SCHEMES[name]()
    clouds = [wr.Cloud(0.4e-3, r, getattr(scheme, "nu", 0)) for r in (14e-6, 17e-6, 20e-6)]
    start = wr.State(*np.transpose([list(cloud.state()) for cloud in clouds]))
    with warnings.catch_warnings(action="ignore"):  # no constants suit all three clouds
        fine = wr.simulate(scheme, start, 8000, dt=1, output_every=20)
        coarse = wr.simulate(scheme, start, 8000, dt=0.8, method="host", output_every=25)
    assert fine.rain_fraction.max() > 0.5
    np.testing.assert_allclose(coarse.rain_fraction, fine.rain_fraction, atol=0.002)


@pytest.mark.parametrize("dt", [3600.0, 1e5, 1e6])
@pytest.mark.parametrize("make", [wr.Calibrated, wr.Kogan2013])
def test_breakup_settles_at_its_balance_in_a_step_of_any_length(make, dt):
    radius = np.array([100e-6, 500e-6, 1.4e-3])
    after = make(breakup=True).step(wr.State(0, 5e-3 / mass(radius), 0, 5e-3), dt)
    np.testing.assert_allclose(2 * after.rain_radius, 1.06e-3, rtol=0.03)
