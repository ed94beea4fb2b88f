"""The paper's benchmark, `Bott()`, as a solver of the collection equation."""

import numpy as np
import pytest

import warmrain as wr


def golovin_spectrum(mass, time, b=1.5, lwc=1e-3):
    """Golovin's exact water per unit ln(radius), from an exponential start at 10 µm."""
    scaled_bessel = pytest.importorskip("scipy.special").i1e
    x, root = mass / (4000 / 3 * np.pi * 10e-6**3), np.sqrt(1 - np.exp(-b * lwc * time))
    shape = scaled_bessel(2 * x * root) * np.exp(-x * (1 - root) ** 2)
    return 3 * lwc * x * (1 - root**2) / root * shape


def test_it_converges_to_golovins_solution():
    errors = []
    for resolution in (1, 2, 4):
        solver = wr.Bott(wr.kernels.Golovin(), bins_per_doubling=resolution)
        run = wr.simulate(solver, wr.POLLUTED, 1800, output_every=1800)
        exact = golovin_spectrum(run.mass, 1800)
        errors.append(np.abs(run.spectrum[-1] - exact).sum() / exact.sum())
    assert errors[1] < 0.65 * errors[0]
    assert errors[2] < 0.65 * errors[1]
    assert errors[2] < 0.1


@pytest.mark.filterwarnings("ignore:water piles up", "ignore:dt = 300 s is too long")
@pytest.mark.parametrize("cloud", [wr.POLLUTED, wr.CLEAN, wr.Cloud(5e-3, 25e-6)], ids=repr)
def test_it_keeps_its_sign_and_its_water_at_long_steps(cloud):
    run = wr.simulate(wr.Bott(), cloud, duration=7200, dt=300)
    assert run.water.min() >= 0
    assert run.rain_fraction[-1] > 0.9
    np.testing.assert_allclose(run.water.sum(axis=1), cloud.lwc, rtol=1e-12)
