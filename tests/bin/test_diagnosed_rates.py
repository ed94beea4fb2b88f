"""Process rates and implied parameters against the spectrum's own evolution."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import cumulative_trapezoid

import warmrain as wr


@pytest.fixture(scope="module", params=[wr.kernels.LongGolovin(), wr.kernels.Hall()], ids=repr)
def run(request):
    solver = wr.Bott(request.param, "cubic", 8, bins=8 * 42)
    return wr.simulate(solver, wr.CLEAN, 1200.0, 10.0, density=0.8)


def test_the_rates_add_up_to_the_change_of_each_moment(run):
    rates = sum(np.array(list(process)) for process in vars(run.process_rates()).values())
    for rate, moment in zip(rates, (run.nc, run.nr, run.qc, run.qr), strict=True):
        change = cumulative_trapezoid(rate, run.time, initial=0)
        assert_allclose(change, moment - moment[0], atol=0.01 * np.ptp(moment))


def test_the_closure_with_the_implied_parameters_has_the_spectrums_rates(run):
    mu, actual = run.implied_parameters(), run.process_rates()
    closure = wr.Stochastic(mu.mu_1n, mu.mu_1m, mu.mu_4nc, run.solver.kernel)
    rates = closure.process_rates(wr.State(run.nc, run.nr, run.qc, run.qr), 0.8)
    assert_allclose(rates.autoconversion.qr, actual.autoconversion.qr, rtol=1e-8)
    assert_allclose(rates.autoconversion.nr, actual.autoconversion.nr, rtol=1e-8)
    assert_allclose(rates.rain_self_collection.nr, actual.rain_self_collection.nr, rtol=1e-8)
    newborn = 2 * run.qc / run.nc * (1 - 2 * mu.mu_1m) / (1 - 2 * mu.mu_1n)
    assert_allclose(newborn / (4000 / 3 * np.pi * 40e-6**3), 1.5, atol=0.5)


def test_a_sum_kernel_has_exact_accretion_and_rain_self_collection():
    solver = wr.Bott(flux="cubic", bins_per_doubling=4)
    run = wr.simulate(solver, [wr.CLEAN, wr.CLEAN + wr.Cloud(1e-4, 2e-4)], 300.0, 100.0)
    rates = run.process_rates()
    assert_allclose(rates.accretion.nc, -5.78 * (run.nc * run.qr + run.nr * run.qc), rtol=1e-12)
    assert_allclose(rates.rain_self_collection.nr, -5.78 * run.nr * run.qr, rtol=1e-12)
    assert_allclose(run.implied_parameters().mu_4nc, 0.25, rtol=1e-10)


def test_the_first_autoconversion_of_an_exponential_cloud():
    """Pairs of droplets are integrated exactly along each line of constant summed mass z."""
    cloud, edge = wr.CLEAN, (40 / 16) ** 3
    mean, solver = cloud.lwc / cloud.number, wr.Bott(flux="cubic", bins_per_doubling=16)
    rates = wr.simulate(solver, cloud, 0.0).process_rates().autoconversion
    z = edge * (1 + (np.arange(2000) + 0.5) / 2000)
    low, high = z - edge, edge  # of either mass, for both to be droplets
    pairs = 9.44e9 * mean**2 * cloud.number**2 / 3 * (high**3 - low**3) * np.exp(-z) * edge / 2000
    assert_allclose([rates.nr[0], rates.qr[0]], [pairs.sum(), mean * pairs @ z], rtol=0.02)


def test_parameters_are_nan_where_their_drops_are_missing():
    mu = wr.simulate(wr.Bott(), wr.Spectrum(10e-6, 1e8), 0.0).implied_parameters()
    assert np.isnan(mu.mu_4nc[0])
    assert mu.mu_1m[0] == 0.5
