"""Putting drops on a grid keeps their water, their number and their shape."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import warmrain as wr

PER_RADIUS_CUBED = 4000 / 3 * np.pi
RADII, COUNTS = np.array([0.4e-6, 5e-6, 11e-6, 18e-6, 300e-6]), np.array([1e7, 8e7, 6e7, 4e6, 100])
MEASURED = (PER_RADIUS_CUBED * COUNTS @ RADII**3, COUNTS.sum())


def number(lwc, radius):
    return lwc / (PER_RADIUS_CUBED * radius**3)


SPECTRA = {
    "exponential": (wr.POLLUTED, 1e-3, number(1e-3, 10e-6)),
    "wide": (wr.Cloud(2e-3, 4e-6, -0.8), 2e-3, number(2e-3, 4e-6)),
    "narrow": (wr.Cloud(1e-3, 13e-6, 100), 1e-3, number(1e-3, 13e-6)),
    "lognormal": (wr.Lognormal(5e-4, 12e-6, 1.4), 5e-4, number(5e-4, 12e-6)),
    "spike": (wr.Lognormal(5e-4, 12e-6, 1.001), 5e-4, number(5e-4, 12e-6)),
    "with rain": (
        wr.CLEAN + wr.Cloud(1e-4, 4e-4),
        1.1e-3,
        number(1e-3, 16e-6) + number(1e-4, 4e-4),
    ),
    "sizes": (wr.Spectrum(RADII, COUNTS), *MEASURED),
    "bins": (wr.Spectrum(RADII, COUNTS, widths=RADII / 2), *MEASURED),
    "one size": (wr.Spectrum(14e-6, 1e8), 1e8 / number(1, 14e-6), 1e8),
}
every_spectrum = pytest.mark.parametrize(("cloud", "lwc", "drops"), SPECTRA.values(), ids=SPECTRA)


def on_grid(cloud, resolution=8, **settings):
    return wr.simulate(wr.Bott(bins_per_doubling=resolution), cloud, 0.0, **settings)


@every_spectrum
@pytest.mark.parametrize("resolution", [1, 2, 8])
def test_water_and_number_are_kept_on_any_grid(cloud, lwc, drops, resolution):
    run = on_grid(cloud, resolution, density=0.8)
    assert_allclose(run.qc + run.qr, lwc / 0.8, rtol=1e-12)
    assert_allclose(run.nc + run.nr, drops / 0.8, rtol=1e-11)


@every_spectrum
def test_a_bulk_scheme_starts_with_the_same_totals(cloud, lwc, drops):
    for spectrum in cloud, pickle.loads(pickle.dumps(cloud)):
        state = spectrum.state(density=0.8)
        assert_allclose([state.qc + state.qr, state.nc + state.nr], [lwc / 0.8, drops / 0.8])
        assert_allclose([spectrum.lwc, spectrum.number], [lwc, drops])


@pytest.mark.parametrize(
    ("cloud", "distribution"),
    [
        (wr.Cloud(nu=0), stats.expon()),
        (wr.Cloud(nu=2), stats.gamma(3, scale=1 / 3)),
        (
            wr.Lognormal(1e-3, 10e-6, 1.3),
            stats.lognorm(3 * np.log(1.3), scale=np.exp(-4.5 * np.log(1.3) ** 2)),
        ),
    ],
    ids=["exponential", "gamma", "lognormal"],
)
def test_shape_and_reflectivity(cloud, distribution):
    run = on_grid(cloud)
    x = run.mass / (PER_RADIUS_CUBED * 10e-6**3)
    exact = 3e-3 * x**2 * distribution.pdf(x)
    assert abs(run.spectrum[0] - exact).sum() < 1e-4 * exact.sum()
    factor = cloud.number * 20e-6**6 * distribution.moment(2)
    assert run.reflectivity[0] == pytest.approx(factor, rel=1e-4, abs=0)
    assert run.dbz[0] == pytest.approx(10 * np.log10(factor / 1e-3**6), abs=1e-3)


def test_the_width_of_any_spectrum_is_given_as_a_gamma_shape():
    run = on_grid(wr.Cloud(nu=2))
    assert wr.Spectrum(run.radius, run.water[0] / run.mass).nu == pytest.approx(2, abs=1e-3)
    assert (wr.Cloud(nu=1) + wr.Cloud(1e-4, 5e-4)).nu == pytest.approx(1)


@pytest.mark.parametrize("flux", ["linear", "exponential", "cubic"])
def test_a_run_from_a_single_bin(flux):
    errors = []
    for resolution in 1, 2, 8:
        solver = wr.Bott(wr.kernels.Golovin(1.5), flux, resolution, bins=26 * resolution)
        x = solver.mass[12 * resolution]
        run = wr.simulate(solver, wr.Spectrum(np.cbrt(x / PER_RADIUS_CUBED), 1e-3 / x), 600.0, 2.0)
        assert run.water[0].max() == pytest.approx(1e-3, rel=1e-12)
        assert run.water.min() >= 0
        assert_allclose(run.qc + run.qr, 1e-3, rtol=1e-12)
        errors.append(abs((run.nc + run.nr) / (1e-3 / x * np.exp(-1.5e-3 * run.time)) - 1).max())
    # Bott's fluxes keep a collision's water, but on a spiky spectrum not its number, on any grid.
    assert max(errors) < (1e-7 if flux == "cubic" else 0.02)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: wr.Cloud(lwc=1.0), r"lwc \[kg/m3\] is 1.0"),
        (lambda: wr.Cloud(radius=10), r"radius \[m\] is 10"),
        (lambda: wr.Cloud(nu=-1), "nu is -1"),
        (lambda: wr.Lognormal(1e-3, 1e-5, 0.3), "sigma is 0.3"),
        (lambda: wr.Spectrum([1e-5, 2e-5], [1e8]), "one length"),
        (lambda: wr.Spectrum([1e-5], [-1.0]), "concentrations.* is -1"),
        (lambda: wr.Spectrum([1e-5], [0.0]), "no drops"),
        (lambda: wr.Spectrum([1e-5], [1e8], [1e-4]), "below zero"),
        (lambda: wr.Spectrum([1e-3], [1e8]), "water content"),
        (lambda: wr.CLEAN + 1, "not a Cloud"),
        (lambda: on_grid(wr.Spectrum([1e-5, 5e-3], [1e8, 1.0])), "largest drop"),
    ],
)
def test_bad_spectra_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
