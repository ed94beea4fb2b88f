"""The rain shaft's forcing and budgets, and the bin column against independent values."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import gammainc

import warmrain as wr
from warmrain._base.drops import drop_mass
from warmrain._runs import shaft_reference
from warmrain._runs.shaft_drivers import shaft_solver

HALL = wr.kernels.Hall()
RAIN = wr.Cloud(2e-5, 400e-6)
# From another bin column with implicit upwind fall, extrapolated from 48 and 96 levels: the rain
# fallen and the rain and cloud water paths at 5400 s [g m-2], and how well the second is known.
CHECKS = [
    (wr.RainShaft(400, 0.7e-3, 16e-6, 1, 1500), (37.6, 3.97, 128.1), 0.02),
    (wr.RainShaft(500, 0.9e-3, 13e-6, 1, 1500), (24.1, 3.72, 216.3), 0.02),
    (wr.RainShaft(1500, 1.5e-3, 11e-6, 0, 900), (1927, 308, 701), 0.05),
    (wr.RainShaft(1000, 0.8e-3, 10e-6, 0, 1200, RAIN), (651, 26.9, 340.3), 0.02),
]


def amounts(run):
    return np.array([*run.summary().values()])


def assert_budget_closes(run):
    aloft = run.rain_water_path + run.cloud_water_path
    supplied = aloft[0] + run.rain_entered + run.cloud_renewed
    assert_allclose(aloft + run.rain_fallen + run.cloud_fallen, supplied, rtol=1e-12)
    assert min(moment.min() for moment in (run.nc, run.nr, run.qc, run.qr)) >= 0


@pytest.mark.parametrize(("shaft", "expected", "slack"), CHECKS)
def test_the_bin_column_gives_the_check_values(shaft, expected, slack):
    solver = shaft_solver(HALL, shaft, 3)
    run = wr.simulate(solver, shaft, 5400.0, 30.0, levels=96, output_every=30, density=0.8)
    assert np.all(np.abs(1000 * amounts(run) / expected - 1) < [0.02, slack, 0.02])
    assert_budget_closes(run)


def test_the_reference_meets_its_tolerance_and_its_estimate_covers_its_error():
    shaft, expected, _ = CHECKS[0]
    run = wr.reference(shaft, HALL, 5400.0)
    assert_allclose(1000 * amounts(run), expected, rtol=0.01)
    finer = wr.simulate(shaft_solver(HALL, shaft, 6), shaft, 5400.0, 30.0, levels=192)
    estimate = [run.error.rain_fallen, run.error.rain_water_path, run.error.cloud_water_path]
    assert np.all(np.abs(amounts(run) - amounts(finer)) < estimate)
    assert run.error.relative == pytest.approx(max(estimate / amounts(run)))
    assert run.error.relative < 0.01
    assert run.qr.shape == (run.time.size, run.height.size)
    assert_array_equal(pickle.loads(pickle.dumps(run)).water, run.water)


def test_the_reference_warns_when_its_finest_grid_falls_short(monkeypatch):
    monkeypatch.setattr(shaft_reference, "_RESOLUTIONS", (2,))
    monkeypatch.setattr(shaft_reference, "_LEVELS", (4, 8, 16))
    with pytest.warns(wr.WarmrainWarning, match="misses its tolerance of 0.01"):
        assert wr.reference(CHECKS[2][0], HALL, 1800.0).error.relative > 0.01


@pytest.mark.parametrize("renewal_time", [600.0, math.inf])
def test_a_bulk_shaft_closes_its_budget(scheme, renewal_time):
    shaft = wr.RainShaft(900, 1.5e-3, 15e-6, getattr(scheme, "nu", 0), renewal_time, RAIN)
    run = wr.simulate(scheme, shaft, 1800.0, 20.0, levels=12, density=0.7)
    assert_budget_closes(run)
    assert run.rain_fallen[-1] > run.rain_entered[-1] > 0
    assert (run.cloud_renewed[-1] > 0) == (renewal_time < math.inf)
    assert np.trapezoid(run.rain_rate, run.time) == pytest.approx(run.rain_fallen[-1], rel=1e-3)


def test_bins_and_moments_start_from_the_fresh_cloud():
    shaft = wr.RainShaft(800, 2e-3, 26e-6, 0.5)
    share = (np.arange(10) + 0.5) / 10
    cut = 1.5 * (40 / 26) ** 3 / share
    number, water = 2e-3 / drop_mass(26e-6) * gammainc(1.5, cut), 2e-3 * share * gammainc(2.5, cut)
    for model, slack in (wr.SeifertBeheng2001(0.5), 1e-12), (shaft_solver(HALL, shaft, 8), 2e-3):
        run = wr.simulate(model, shaft, 0.0, levels=10, density=0.5)
        assert_allclose(run.height, 800 * share)
        assert_allclose([run.nc[0], run.qc[0]], [2 * number, 2 * water], rtol=slack)
        assert not run.qr.any()


def test_a_bulk_shaft_is_the_hosts_step_between_two_relaxations():
    scheme, nu = wr.SeifertBeheng2006(), np.linspace(0, 2, 8)
    run = wr.simulate(scheme, wr.RainShaft(900, 2e-3, 16e-6), 1200.0, 20.0, levels=8, nu=nu)
    state, fallen = wr.State(run.nc[0].copy(), 0, run.qc[0].copy(), 0), 0

    def relax():
        for moment, fresh in (state.nc, run.nc[0]), (state.qc, run.qc[0]):
            moment[:] = fresh + (moment - fresh) * math.exp(-10 / 1500)

    for _ in range(60):
        relax()
        fallen += scheme.step_column(state, 20.0, 900 / 8, out=state, nu=nu)[1].qr
        relax()
    assert_allclose([run.nc[-1], run.nr[-1], run.qc[-1], run.qr[-1]], [*state], rtol=1e-7)
    assert run.rain_fallen[-1] == pytest.approx(fallen, rel=1e-7)


def test_rain_from_above_crosses_clear_air_at_beards_speed():
    air = wr.Air(7e4, 273.15)
    kernel, drops = wr.kernels.Hall(air=air), wr.Lognormal(1e-8, 300e-6, 1.1)
    shaft = wr.RainShaft(200, 0, rain_above=drops)
    radius = np.geomspace(150e-6, 600e-6, 400)
    water = np.exp(-0.5 * (np.log(radius / 300e-6) / np.log(1.1) - 1.5 * np.log(1.1)) ** 2)
    flux = 1e-8 * np.average(wr.kernels.fall_speed(radius, air=air), weights=water)
    for model in shaft_solver(kernel, shaft, 4), wr.Stochastic(kernel=kernel):
        run = wr.simulate(model, shaft, 600.0, 10.0, levels=10)
        assert run.rain_rate[-1] == pytest.approx(flux, rel=2e-3)


def test_a_shaft_pickles_and_compares():
    shaft = wr.RainShaft(renewal_time=math.inf, rain_above=RAIN)
    assert pickle.loads(pickle.dumps(shaft)) == shaft != wr.RainShaft()


def simulate(**options):
    return wr.simulate(wr.SeifertBeheng2006(), wr.RainShaft(), 60.0, **options)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: wr.RainShaft(depth=0), r"depth \[m\] is 0"),
        (lambda: wr.RainShaft(lwc=0.9), r"lwc \[kg/m3\] is 0.9"),
        (lambda: wr.RainShaft(radius=13), r"radius \[m\] is 13"),
        (lambda: wr.RainShaft(renewal_time=0), r"renewal_time \[s\] is 0"),
        (lambda: wr.RainShaft(rain_above=1e-5), "it must be a spectrum or None"),
        (lambda: wr.reference(wr.RainShaft(), duration=1e6), "a shaft's duration"),
        (lambda: wr.simulate(wr.Bott(), wr.RainShaft(), nu=1), "nu is for bulk schemes"),
        (lambda: simulate(levels=0), "levels is 0"),
        (lambda: simulate(levels=4, nu=[1, 1, 1]), "each of the 4 levels"),
        (lambda: simulate(levels=4, nu=[1, -2, 1, 1]), "at index 1, nu is -2"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_shaft_sets_its_own_thickness():
    with pytest.raises(TypeError, match="unexpected argument 'thickness'"):
        simulate(thickness=10.0)


def test_runs_of_unequal_length_are_compared_at_the_same_time():
    def run(scheme, duration):
        return wr.simulate(scheme, wr.RainShaft(), duration, 10.0, levels=12)

    one, other = wr.KhairoutdinovKogan2000(), wr.Kogan2013()
    ours, truth = run(one, 1800), run(other, 1800)
    expected = {name: value / truth.summary()[name] - 1 for name, value in ours.summary().items()}
    assert run(one, 3600).errors(truth) == pytest.approx(expected)
    assert ours.errors(run(other, 3600)) == pytest.approx(expected)


def test_shafts_run_one_at_a_time():
    with pytest.raises(ValueError, match="or one RainShaft"):
        wr.simulate(wr.Kogan2013(), [wr.RainShaft()] * 2)


def test_accuracy_that_was_lost_in_an_early_step_is_reported():
    """The front crosses thousands of layers in the first steps, and the last is steady."""
    shaft = wr.RainShaft(170, 0, rain_above=wr.Cloud(3e-2, 1e-3))
    with pytest.warns(wr.WarmrainWarning, match="accuracy"):
        wr.simulate(wr.Kogan2013(step_tolerance=1e-6), shaft, 80, 20, levels=2500)
