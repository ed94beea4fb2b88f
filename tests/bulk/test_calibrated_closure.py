import pickle

import numpy as np
import pytest

import warmrain as wr

KERNELS = {
    "long_golovin": wr.kernels.LongGolovin(),
    "hall": wr.kernels.Hall(),
    "turbulent": wr.kernels.Turbulent(0.04),
}
each_scheme = pytest.mark.parametrize(
    "scheme",
    [wr.Calibrated(kernel, nu) for kernel in KERNELS.values() for nu in (0, 1.3, 3)],
    ids=[f"{name}-{nu}" for name in KERNELS for nu in (0, 1.3, 3)],
)


def mass(radius):
    return 4000 / 3 * np.pi * radius**3


def random_states(count, smallest=3e-6):
    random = np.random.default_rng(5)
    water = 10 ** random.uniform(-6, -2.3, count)
    qr = water * 10 ** random.uniform(-7, -0.001, count)
    xc = mass(random.uniform(smallest, 39e-6, count))
    xr = mass(random.uniform(25e-6, 1.4e-3, count))
    return wr.State((water - qr) / xc, qr / xr, water - qr, qr)


@each_scheme
def test_the_parameters_and_kernels_reproduce_the_papers_equations(scheme):
    s = random_states(500, smallest=7e-6)
    p, rates = scheme.parameters(s), scheme.tendencies(s)
    born = (1 - 2 * p.mu_1n) / 4 * p.k_cc * s.nc**2
    merged = (0.75 - p.mu_4nc) * p.k_rr * s.nr**2
    lost = (3 - 2 * p.mu_1n) / 4 * p.k_cc * s.nc**2 + p.k_cr * s.nc * s.nr
    moved = (0.5 - p.mu_1m) * p.k_cc * s.qc * s.nc + p.k_cr * s.qc * s.nr
    np.testing.assert_allclose(rates.nc, -lost, rtol=1e-10)
    np.testing.assert_allclose(rates.qr, moved, rtol=1e-6)
    # mu_1n is so near 1/2 that it carries the birth rate to a few digits only.
    assert np.all(np.abs(rates.nr - (born - merged)) <= 1e-3 * (born + merged))


@each_scheme
@pytest.mark.parametrize("spread", [0, 2])
def test_every_state_is_in_the_region_of_validity(scheme, spread):
    s = random_states(2000)
    jumps = wr.JumpProcess(spread, 600).start(np.arange(2000))
    p = scheme.parameters(s, perturbation=jumps)
    assert np.all((np.abs(p.mu_1n) <= 0.5) & (p.mu_1m <= 0.5) & (p.mu_4nc <= 0.75))
    born = scheme.process_rates(s, perturbation=jumps).autoconversion
    newborn = born.qr / born.nr / mass(40e-6)
    assert np.all((newborn >= 1) & (newborn <= 2))


@each_scheme
def test_the_parameters_pass_the_regions_own_check(scheme):
    for radius in (5e-6, 8e-6, 14e-6, 20e-6, 30e-6):
        p = scheme.parameters(wr.Cloud(1e-3, radius).state())
        assert wr.ValidityRegion(radius).contains(p.mu_1n, p.mu_1m)


@each_scheme
def test_autoconversion_never_grows_with_droplet_number(scheme):
    s = random_states(200)
    nc = s.qc / mass(np.geomspace(60e-6, 0.5e-6, 300))[:, None]
    rates = scheme.process_rates(wr.State(nc, s.nr, s.qc, s.qr))
    assert np.all(np.diff(rates.autoconversion.qr, axis=0) <= 0)
    assert np.all(rates.autoconversion.qr[-1] < 1e-5 * rates.autoconversion.qr[0])
    assert np.all(np.diff(rates.accretion.qr, axis=0) <= 1e-6 * rates.accretion.qr[1:])


@each_scheme
def test_small_droplets_make_less_rain(scheme):
    clouds = [wr.Cloud(1e-3, radius) for radius in np.geomspace(1.2e-6, 9e-6, 25)]
    run = wr.simulate(scheme, clouds, 3600, dt=60, method="host")
    assert np.all(np.diff(run.qr[1:], axis=1) > 0)


@pytest.mark.filterwarnings("ignore:water piles up")  # centimetre drops, which do not matter here
@pytest.mark.parametrize("name", ["long_golovin", "hall"])
def test_droplets_below_the_fit_rain_about_as_late_as_they_should(name):
    cloud, kernel = wr.Cloud(3e-3, 5e-6), KERNELS[name]
    closure = wr.simulate(wr.Calibrated(kernel), cloud, 6000)
    solver = wr.Bott(kernel, "cubic", 6, first_radius=0.5e-6, bins=420)
    truth = wr.simulate(solver, cloud, 1.25 * closure.conversion_time(), dt=50)
    assert closure.conversion_time() == pytest.approx(truth.conversion_time(), rel=0.2)


@each_scheme
def test_residues_of_rain_change_nothing(scheme):
    """Advection and evaporation leave water without drops, and drops without water."""
    residues = wr.State(2.4e8, [0, 0, 1e5], 1e-3, [0, 1e-20, 0])
    rates, after = scheme.tendencies(residues).qr, scheme.step(residues, 1800).qr
    np.testing.assert_allclose(rates, rates[0], rtol=1e-5)
    np.testing.assert_allclose(after, after[0], rtol=1e-5)


def test_it_has_no_memory_and_scales_with_the_water():
    scheme = wr.Calibrated(wr.kernels.Hall(), 1)
    thin, thick = (wr.simulate(scheme, wr.Cloud(lwc, 14e-6, 1), 3600) for lwc in (1e-3, 2e-3))
    assert thin.conversion_time() == pytest.approx(2 * thick.conversion_time(), rel=2e-3)
    later = wr.State(thin.nc[600], thin.nr[600], thin.qc[600], thin.qr[600])
    resumed = wr.simulate(scheme, later, 3000).conversion_time()
    assert 600 + resumed == pytest.approx(thin.conversion_time(), rel=1e-5)


def test_each_cell_may_have_its_own_dissipation_rate():
    rates = np.array([0, 0.003, 0.04, 0.1, 0.5])
    state = wr.State(1e8, 1e4, np.full(5, 1e-3), 1e-4)
    together = wr.Calibrated(wr.kernels.Turbulent(0.02)).step(state, 60, dissipation=rates)
    for i, rate in enumerate(np.minimum(rates, 0.1)):
        alone = wr.Calibrated(wr.kernels.Turbulent(rate)).step(state, 60)
        # The networks are in single precision, and so is a cell's own rate.
        np.testing.assert_allclose([m[i] for m in together], [m[i] for m in alone], rtol=1e-5)
    assert np.all(np.diff(together.qr[:4]) > 0)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"nu": 5.5}, "nu is 5.5; it must be from -0.9 to 5"),
        ({"kernel": wr.kernels.Golovin()}, "calibrate"),
        ({"kernel": wr.kernels.LongGolovin(30e-6)}, "calibrate"),
        ({"kernel": wr.kernels.Turbulent(0.2)}, "dissipation is 0.2"),
        ({"kernel": wr.kernels.Turbulent(0.01, rms_speed=0.5)}, "calibrate"),
    ],
)
def test_what_is_not_shipped_is_refused(arguments, words):
    with pytest.raises(ValueError, match=words):
        wr.Calibrated(**arguments)


def test_it_pickles():
    scheme, state = wr.Calibrated(wr.kernels.Turbulent(0.04), 2), random_states(10)
    copy = pickle.loads(pickle.dumps(scheme))
    np.testing.assert_array_equal(list(copy.step(state, 60)), list(scheme.step(state, 60)))
