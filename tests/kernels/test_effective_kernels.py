"""The closure's Kcc, Kcr and Krr against direct averages over exponential spectra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import warmrain as wr


def mass(radius):
    return 4000 / 3 * np.pi * np.asarray(radius) ** 3


def state(cloud_radius, rain_radius):
    return wr.State(nc=1e-3 / mass(cloud_radius), nr=1e-4 / mass(rain_radius), qc=1e-3, qr=1e-4)


def average(kernel, mean_x, mean_y):
    share = np.geomspace(1e-4, 30, 200)
    weight = share * np.exp(-share)
    return weight @ kernel(mean_x * share[:, None], mean_y * share) @ weight / weight.sum() ** 2


@pytest.fixture(scope="module")
def turbulent():
    return wr.Stochastic(kernel=wr.kernels.Turbulent(0.04))


@pytest.mark.parametrize(
    "kernel", [wr.kernels.Hall(), wr.kernels.Long(), wr.kernels.Turbulent(0.013)], ids=repr
)
def test_tables_hold_the_mean_kernel(kernel):
    scheme = wr.Stochastic(kernel=kernel)
    for radii in (7e-6, 60e-6), (11e-6, 170e-6), (19e-6, 800e-6):
        xc, xr = mass(radii)
        found = scheme.parameters(state(*radii))
        expected = [average(kernel, *means) for means in ((xc, xc), (xc, xr), (xr, xr))]
        assert_allclose([found.k_cc, found.k_cr, found.k_rr], expected, rtol=0.02)


def test_long_golovin_keeps_the_papers_point_values():
    xc, xr = mass([12e-6, 200e-6])
    found = wr.Stochastic().parameters(state(12e-6, 200e-6))
    expected = [2 * 9.44e9 * xc**2, 5.78 * (xc + xr), 2 * 5.78 * xr]
    assert_allclose([found.k_cc, found.k_cr, found.k_rr], expected, rtol=1e-13)


def test_halls_kernel_rains():
    run = wr.simulate(wr.Stochastic(kernel=wr.kernels.Hall()), wr.POLLUTED, 5400.0, 5.0)
    assert run.rain_fraction[-1] > 0.9


def test_dissipation_may_differ_from_cell_to_cell(turbulent):
    cell, rates = state(12e-6, 100e-6), [0.0, 0.01, 0.04, 0.1]
    dqr = turbulent.tendencies(cell, dissipation=rates).qr
    assert (np.diff(turbulent.process_rates(cell, dissipation=rates).autoconversion.qr) > 0).all()
    assert_array_equal(dqr[2], turbulent.tendencies(cell).qr)
    assert_allclose(dqr[0], wr.Stochastic(kernel=wr.kernels.Hall()).tendencies(cell).qr, rtol=1e-6)
    stepped = turbulent.step(cell, 300.0, dissipation=rates).qr
    assert_array_equal(stepped, [turbulent.step(cell, 300.0, dissipation=e).qr for e in rates])


def test_dissipation_is_refused_where_it_would_be_ignored_or_is_in_cgs(turbulent):
    with pytest.raises(ValueError, match="dissipation"):
        wr.Stochastic().tendencies(state(12e-6, 100e-6), dissipation=0.01)
    with pytest.raises(ValueError, match=r"dissipation.* is 400"):
        turbulent.tendencies(state(12e-6, 100e-6), dissipation=400.0)
