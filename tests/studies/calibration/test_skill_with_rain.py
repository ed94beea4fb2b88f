"""Both shipped closures against the bin solver, where rain falls, sorts and evaporates.

These are quick samples; `warmrain score` takes any number of cases.
"""

from itertools import product

import numpy as np
import pytest
from scipy import stats

import warmrain as wr
from warmrain._base.drops import drop_mass
from warmrain._runs.shaft_drivers import shaft_solver
from warmrain._runs.updraught_drivers import updraught_solver

HALL = wr.kernels.Hall()
KERNELS = [wr.kernels.LongGolovin(), HALL, wr.kernels.Turbulent(0.04)]
each_kernel = pytest.mark.parametrize("kernel", KERNELS, ids=repr)
each_closure = pytest.mark.parametrize("kind", [wr.Calibrated, wr.TripleMoment])


def as_wanted(scheme, state):
    return state.with_third_moments() if isinstance(scheme, wr.TripleMoment) else state


@each_kernel
@pytest.mark.filterwarnings("ignore:water piles up")  # long after t50
def test_six_moments_time_any_cloud_without_being_told_its_shape(kernel):
    clouds = [wr.Cloud(1e-3, 10e-6, -0.5), wr.Cloud(2e-3, 13e-6, 4), wr.Lognormal(1e-3, 12e-6, 1.3)]
    clouds += [wr.Cloud(0.7e-3, 9e-6, 3) + wr.Cloud(0.3e-3, 18e-6, 1)]
    ours = wr.simulate(wr.TripleMoment(kernel), clouds, 3000, 20, method="host")
    truth = wr.simulate(updraught_solver(kernel, 4), clouds, 3000, 20)
    errors = abs(ours.conversion_time() / truth.conversion_time() - 1)
    allowed = 1.5 if isinstance(kernel, wr.kernels.Turbulent) else 1
    assert np.all(errors < allowed * np.array([0.06, 0.06, 0.08, 0.15]))


@each_kernel
@pytest.mark.parametrize("fixed_levels", [False, True])
def test_the_rain_of_an_updraught_lands_and_evaporates_as_in_the_bins(kernel, fixed_levels):
    case, levels = (
        wr.Updraught(2.2, 650, 90e6, 1.5, fixed_levels=fixed_levels),
        60 if fixed_levels else 110,
    )
    truth = wr.simulate(updraught_solver(kernel, 3), case, 3600, levels=levels, output_every=15)
    for scheme in wr.TripleMoment(kernel), *[wr.Calibrated(kernel, case.nu)] * (not fixed_levels):
        errors = wr.simulate(scheme, case, 3600, levels=levels, output_every=15).errors(truth)
        assert max(abs(errors["rain_fallen"]), abs(errors["rain_evaporated"])) < 0.15, scheme


def test_six_moments_show_a_clouds_age():
    """Four moments cannot tell these two shafts apart; see test_shipped_skill.py."""
    shafts = wr.RainShaft(600, 0.8e-3, 12e-6, 3, 600), wr.RainShaft(600, 0.8e-3, 11.88e-6, 3, 3000)
    young, old = (
        wr.simulate(wr.TripleMoment(), shaft, 5400, 20).rain_fallen[-1]
        / wr.simulate(shaft_solver(HALL, shaft, 3), shaft, 5400, 20).rain_fallen[-1]
        for shaft in shafts
    )
    assert old == pytest.approx(1, abs=0.3)
    assert 0.12 < young < 1.5  # the faintest drizzle, which docs/calibration.md gives as a limit


@each_kernel
@each_closure
def test_droplets_settle_at_their_speed_with_or_without_rain(kernel, kind):
    share = np.array([0, 1e-6, 1e-4, 1e-2])
    for nu, radius in product((-0.5, 1, 4), (6e-6, 10e-6, 16e-6)):
        by_mass = stats.gamma(nu + 2, scale=1 / (nu + 1)).ppf(np.arange(0.5, 100) / 100)
        exact = wr.kernels.fall_speed(np.minimum(radius * np.cbrt(by_mass), 40e-6)).mean()
        qc, qr = 1e-3 * (1 - share), 1e-3 * share
        state = wr.State(qc / drop_mass(radius), qr / drop_mass(50e-6), qc, qr)
        if kind is wr.Calibrated:
            speed = kind(kernel, nu).fall_speeds(state).qc
        else:
            speed = kind(kernel).fall_speeds(state.with_third_moments(nu)).qc
        np.testing.assert_allclose(speed, exact, rtol=0.15 if kind is wr.Calibrated else 0.4)


@each_kernel
@each_closure
@pytest.mark.parametrize("radius", [100e-6, 200e-6])
def test_the_front_of_a_falling_slab_keeps_the_exact_drop_sizes(kernel, kind, radius):
    """Exponential rain from 1250 to 1500 m. Each size falls as a slab of its own."""
    scheme, qr = kind(kernel), np.where(np.arange(60) >= 50, 5e-5, 0.0)
    state = as_wanted(scheme, wr.State(0, qr / drop_mass(radius), 0, qr))
    r = np.arange(2e-6, 4e-3, 4e-6)
    drops = np.exp(-r * 6 ** (1 / 3) / radius)
    drops *= 5e-5 / (drops @ drop_mass(r))
    height, largest, exact = 12.5 + 25 * np.arange(60)[:, None], 0, 0
    for time in range(10, 610, 10):
        state, _ = scheme.sediment(state, 10.0, 25.0)
        here = drops * (abs(height + wr.kernels.fall_speed(r) * time - 1375) < 125)
        true = wr.State(0, here.sum(axis=1), 0, here @ drop_mass(r))
        largest = max(largest, state.rain_radius[state.qr > 1e-7].max(initial=0))
        exact = max(exact, true.rain_radius[true.qr > 1e-7].max(initial=0))
    # Four moments stop sorting at 0.7 mm, and so fall short of the larger drops' 1.5 mm.
    assert (0.7 if kind is wr.TripleMoment else 0.5) < largest / exact < 1.4


@each_closure
def test_exponential_rain_evaporates_as_its_drops_do_and_less_in_thin_air(kind):
    """By Beard and Pruppacher's ventilation, in air whose G is 1.1072e-7 kg m-1 s-1."""
    scheme, r = kind(HALL, follow_density=True), np.arange(2e-6, 4e-3, 4e-6)
    x = 0.62 ** (1 / 3) * np.sqrt(2 * r * wr.kernels.fall_speed(r) * 1.225 / 1.818e-5)
    loss = 4 * np.pi * r * np.where(x < 1.4, 1 + 0.108 * x**2, 0.78 + 0.308 * x) * 1.1072e-7 * 0.2
    air = {"temperature": 288.0, "pressure": 9e4, "relative_humidity": 0.8}
    for radius in 150e-6, 300e-6, 500e-6:
        drops = np.exp(-r * 6 ** (1 / 3) / radius)
        state = as_wanted(scheme, wr.State(0, 1e-4 / drop_mass(radius), 0, 1e-4))
        low, high = (-scheme.evaporation(state, density=rho, **air).qr for rho in (1.225, 0.7))
        exact = 1e-4 * (drops @ loss) / (drops @ drop_mass(r))
        if kind is wr.TripleMoment:
            assert low == pytest.approx(exact, rel=0.2)
        else:  # four moments take the narrower rain that is usual below a cloud
            assert exact < low < 1.1e-4 * np.interp(radius, r, loss / drop_mass(r))
        assert 0.85 < high / low < 0.98


@each_kernel
def test_with_six_moments_too_smaller_droplets_make_less_rain(kernel):
    for nu in -0.5, 1, 10:
        clouds = [wr.Cloud(1e-3, radius, nu) for radius in np.geomspace(1.2e-6, 9e-6, 12)]
        run = wr.simulate(wr.TripleMoment(kernel), clouds, 1200, dt=300, method="host")
        assert np.all(np.diff(run.qr[1:], axis=1) > 0)


@each_closure
def test_a_trace_of_droplets_leaves_the_rain_alone(kind):
    scheme, qc = kind(HALL), np.array([0, 1e-12, 1e-12, 1e-9])
    state = wr.State(qc / drop_mass(np.array([1, 3e-6, 30e-6, 10e-6])), 3e3, qc, 3e-4)
    speeds = scheme.fall_speeds(as_wanted(scheme, state))
    np.testing.assert_allclose(
        [speeds.qr, speeds.nr], [[speeds.qr[0]] * 4, [speeds.nr[0]] * 4], 1e-3
    )


@each_kernel
@each_closure
def test_a_trace_of_rain_leaves_the_cloud_alone(kernel, kind):
    """A host's advection leaves such traces. Smaller droplets feel them more."""
    qr, radius = np.array([0, 1e-12, 1e-10, 1e-9, 1e-7]), np.array([1, 1e3, 300, 150, 300]) * 1e-6
    state = wr.State(1e-3 / drop_mass(14e-6), qr / drop_mass(radius), 1e-3, qr)
    scheme = kind(kernel, **{"nu": 1} if kind is wr.Calibrated else {})
    t50 = wr.simulate(scheme, as_wanted(scheme, state), 3000, 20, method="host").conversion_time()
    np.testing.assert_allclose(t50[:-1], t50[0], rtol=0.05)
    assert t50[-1] == pytest.approx(t50[0], rel=0.25)


@each_kernel
def test_no_part_of_a_cloud_falls_faster_than_its_largest_droplet(kernel, random_states):
    state = random_states(500).with_third_moments()
    state.tail[:] = np.minimum(state.tail * np.geomspace(0.1, 1e6, 500), state.qc)
    speeds = wr.TripleMoment(kernel).fall_speeds(state)
    assert np.all((speeds.nc <= speeds.qc) & (speeds.qc <= speeds.tail))
    assert speeds.tail.max() < 1.001 * wr.kernels.fall_speed(40e-6)
