"""Every scheme of four moments, seeded states for it, and an exact solution for the bin solver."""

import numpy as np
import pytest
from scipy.special import ive

import warmrain as wr
from warmrain._bulk.register import FOUR_MOMENT_SCHEMES
from warmrain._studies.calibration import procedure
from warmrain._studies.calibration.training import Effort


@pytest.fixture(params=FOUR_MOMENT_SCHEMES)
def scheme(request):
    return FOUR_MOMENT_SCHEMES[request.param]()


@pytest.fixture
def small_fits(monkeypatch):
    """`calibrate` takes a few cases and a short search. .ci/run makes a whole fit."""
    effort = Effort(rounds=0.1, steps=200, batch=8, checks=3)
    monkeypatch.setattr(procedure, "effort_for", lambda _: effort)


@pytest.fixture
def random_states():
    """Makes cloudy, raining cells whose mean masses lie within the default limits."""

    def make(shape, seed=0):
        random = np.random.default_rng(seed)

        def log_uniform(low, high):
            return np.exp(random.uniform(np.log(low), np.log(high), shape))

        water, share = log_uniform(5e-5, 5e-3), log_uniform(1e-5, 0.99)
        xc, xr = (4000 / 3 * np.pi * log_uniform(*r) ** 3 for r in ((5e-6, 25e-6), (45e-6, 1e-3)))
        qc, qr = water * (1 - share), water * share
        return wr.State(nc=qc / xc, nr=qr / xr, qc=qc, qr=qr)

    return make


@pytest.fixture
def golovin_error():
    """The L1 error of a run's spectrum as a share of the water, for K = 1.5 (x + y).

    A bin's water is compared with the exact spectrum at its centre.
    """

    def error(run, cloud, output=-1):
        mean = cloud.lwc / cloud.number
        x, t = run.mass / mean, -np.expm1(-1.5 * cloud.lwc * run.time[output])
        root = np.sqrt(t)
        argument = np.minimum(2 * x * root, 1e9)  # SciPy's limit, where the exponential is nothing
        exact = 3 * cloud.lwc * x * (1 - t) / root * ive(1, argument) * np.exp(-x * (1 - root) ** 2)
        return abs(run.spectrum[output] - exact).sum() / exact.sum()

    return error
