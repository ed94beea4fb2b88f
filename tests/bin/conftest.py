"""Exact solutions of the collection equation."""

import numpy as np
import pytest
from scipy.special import ive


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
