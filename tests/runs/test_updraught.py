"""The updraught, against its definition and a separately written bin column."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cf_conventions import assert_follows_cf
from scipy.integrate import cumulative_trapezoid

import warmrain as wr
from warmrain._bulk.register import SCHEMES
from warmrain._runs.updraught_drivers import updraught_solver
from warmrain._runs.updraught_reference import quick_updraught

HALL = wr.kernels.Hall()
BINS = updraught_solver(HALL, 2)
BULK = wr.SeifertBeheng2006(nu=1.0)
CASE, FIXED = wr.Updraught(), wr.Updraught(fixed_levels=True)
# From a separately written column, good to about 3 %: the rain at the ground, the rain evaporated,
# the largest rain water path, and the time by which half has landed.
CHECKS = [
    (CASE, [0.535, 0.625, 1.000, 1470]),
    (wr.Updraught(2.0, 600.0, 150e6, 1.0, 0.7), [0.238, 0.465, 0.396, 2595]),
    (wr.Updraught(3.0, 600.0, 300e6, 1.0, 1.0), [1.57, 0.585, 1.460, 1795]),
]
both_models = pytest.mark.parametrize("model", [BULK, BINS], ids=["bulk", "bins"])
both_cases = pytest.mark.parametrize("case", [CASE, FIXED], ids=["rising", "fixed"])


def figures(run):
    half_landed = np.interp(run.rain_fallen[-1] / 2, run.rain_fallen, run.time)
    return [run.rain_fallen[-1], run.rain_evaporated[-1], run.rain_water_path.max(), half_landed]


def assert_water_is_kept(run):
    held = run.cloud_water_path + run.rain_water_path
    gone = run.rain_fallen + run.cloud_fallen + run.rain_evaporated
    np.testing.assert_allclose(
        held + gone, run.cloud_renewed + run.rain_entered, atol=1e-12, rtol=0
    )
    assert min(run.nc.min(), run.nr.min(), run.qc.min(), run.qr.min()) >= 0


def adiabatic_water(height, lift):
    z, given = np.linspace(0, 3260, 3261), [0, 740, 3260]
    theta = np.interp(z, given, [297.9, 297.9, 312.66])
    exner = 1 - cumulative_trapezoid(9.81 / (1005 * theta), z, initial=0)
    t, hpa = theta * exner, 1000 * exner ** (1005 / 287.05)
    saturation = 3.8 / (hpa * np.exp(-17.2693882 * (t - 273.15) / (t - 35.86)) - 6.109)
    vapour = np.interp(height - lift, given, [15e-3, 13.8e-3, 2.4e-3])
    return np.maximum(vapour - np.interp(height, z, saturation), 0)


@pytest.fixture(scope="module")
def truth():
    return wr.reference(CASE, HALL, duration=3600.0)


@both_models
@both_cases
@pytest.mark.parametrize(("speed", "path"), [(2.0, 1.437), (3.0, 3.053)])
def test_a_cloud_too_polluted_to_rain_is_adiabatic(model, case, speed, path):
    polluted = wr.Updraught(speed, 600.0, 5e9, fixed_levels=case.fixed_levels)
    run = wr.simulate(model, polluted, 600.0, dt=200.0, levels=130)
    assert run.cloud_water_path[-1] == pytest.approx(path, rel=0.005)
    for qc, time in zip(run.qc, run.time, strict=True):
        exact = adiabatic_water(run.height, speed * 600 / np.pi * (1 - np.cos(np.pi * time / 600)))
        assert np.abs(qc - exact).sum() <= (0.05 if case.fixed_levels else 0.015) * exact.sum()
    assert np.median(run.nc[-1, run.qc[-1] > 0]) > 1e9


@both_models
def test_each_nucleus_makes_one_droplet(model):
    run = wr.simulate(model, wr.Updraught(1.0, 600.0, 200e6), 600.0, levels=130)
    assert np.median(run.nc[-1, run.qc[-1] > 2e-4]) == pytest.approx(200e6, rel=0.01)


def test_the_reference_matches_the_separate_column(truth):
    np.testing.assert_allclose(figures(truth), CHECKS[0][1], rtol=0.03)
    assert 0 < truth.error.relative <= 0.01
    assert_water_is_kept(truth)


@pytest.mark.parametrize(("case", "expected"), CHECKS[1:])
def test_one_grid_matches_the_separate_column(case, expected):
    np.testing.assert_allclose(
        figures(quick_updraught(case, HALL, levels=326)), expected, rtol=0.03
    )


def test_thinner_fixed_levels_approach_the_rising_layers(truth):
    runs = [wr.simulate(BINS, FIXED, 600.0, levels=levels) for levels in (65, 130, 390)]
    coarse, medium, fine = (abs(run.errors(truth)["cloud_water_path"]) for run in runs)
    assert coarse > medium > 2 * fine


@both_models
@both_cases
def test_a_long_dt_loses_no_accuracy_and_no_water(model, case):
    levels = 50 if case.fixed_levels else 200
    short, long = (wr.simulate(model, case, 1800.0, dt, levels=levels) for dt in (5.0, 1800.0))
    assert max(map(abs, long.errors(short).values())) < 0.04
    assert_water_is_kept(short)


@pytest.mark.parametrize("kind", SCHEMES.values())
@pytest.mark.filterwarnings("ignore:.*default nu")
def test_every_scheme_rains_and_keeps_its_water(kind):
    run = wr.simulate(kind(), wr.Updraught(3.0, nu=0.0), 2400.0, levels=60)
    assert run.rain_evaporated[-1] > 0.01
    assert_water_is_kept(run)


@both_models
@both_cases
@pytest.mark.filterwarnings("ignore:.*no droplets were left")  # as in any lift so long
def test_rain_that_lands_during_the_lift_is_counted(model, case):
    slow = wr.Updraught(0.6, 3600.0, 25e6, fixed_levels=case.fixed_levels)
    run = wr.simulate(model, slow, 3000.0, levels=80)
    assert run.rain_fallen[-1] > 0.5
    assert np.diff(run.rain_fallen).min() > -1e-9
    assert_water_is_kept(run)


def test_the_air_never_cools():
    cooling, not_cooling = (
        wr.simulate(wr.Kogan2013(evaporative_cooling=on), CASE, 1800.0, levels=40)
        for on in (True, False)
    )
    np.testing.assert_array_equal(cooling.qr, not_cooling.qr)


@both_cases
def test_a_held_droplet_number_is_that_of_the_nuclei(case):
    run = wr.simulate(wr.Kogan2013(fixed_droplet_number=True), case, 1800.0, levels=40)
    np.testing.assert_allclose(run.nc[-1], case.number)
    assert_water_is_kept(run)


@both_models
@pytest.mark.parametrize("levels", [1, 30])
def test_still_air_stays_clear(model, levels):
    assert not wr.simulate(model, wr.Updraught(0.0), 100.0, levels=levels).qc.any()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: wr.Updraught(speed=4.0), "lift the air by 1528 m.*under 1492 m"),
        (lambda: wr.Updraught(speed=-1.0), "speed"),
        (lambda: wr.Updraught(period=np.nan), "period"),
        (lambda: wr.Updraught(number=50), "number"),
        (lambda: wr.Updraught(broadening=1.5), "broadening"),
        (lambda: wr.Updraught(fixed_levels="yes"), "True or False"),
        (lambda: wr.simulate(BULK, CASE, density=1.2), "density is 1.2"),
        (lambda: wr.simulate(BULK, CASE, levels=0), "levels"),
        (lambda: wr.simulate(BULK, CASE, cloud_fraction=0.5), "not for an updraught"),
        (lambda: wr.simulate(BULK, CASE, nu=np.ones(652)), "one value"),
        (lambda: wr.simulate(BULK, CASE, relative_variance=-1.0), "relative_variance"),
        (lambda: wr.simulate(BULK, CASE, 1e9, 1e6), "steps"),
        (lambda: wr.simulate(BINS, CASE, nu=1.0), "for bulk schemes"),
        (lambda: wr.simulate(BINS, CASE, 3600.0, 0.1), "would store"),
        (lambda: wr.simulate(wr.Bott(first_radius=1e-5), CASE), "on the grid"),
        (lambda: wr.reference(CASE, levels=100), "fixed_levels=True"),
        (lambda: wr.reference(FIXED, levels=5000), "levels"),
        (lambda: wr.reference(CASE, duration=1e6), "duration"),
        (lambda: wr.reference(CASE, density=1.2), "density is 1.2"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.fixture(scope="module", params=["bulk", "reference"])
def run(request):
    if request.param == "bulk":
        return wr.simulate(BULK, CASE, 1800.0, 300.0, levels=20)
    return wr.reference(FIXED, HALL, 1200.0, tolerance=1, levels=20)


def test_a_run_pickles(run):
    copy = pickle.loads(pickle.dumps(run))
    assert (type(copy), copy.summary(), copy.settings) == (type(run), run.summary(), run.settings)
    assert pickle.loads(pickle.dumps(FIXED)) == FIXED != CASE


def test_netcdf_holds_a_closed_budget_and_passes_cf(run, tmp_path):
    path = tmp_path / "updraught.nc"
    run.to_netcdf(path)
    saved = xr.load_dataset(path, decode_times=False)
    xr.testing.assert_identical(saved, run.to_xarray())
    assert (saved.warmrain_format, saved.warmrain_format_version) == ("updraught", 1)
    assert json.loads(saved.warmrain_settings)["levels"] == saved.height.size == 20
    assert_water_is_kept(saved)
    if isinstance(run, wr.ReferenceUpdraughtRun):
        assert saved.rain_evaporated_error == run.error.rain_evaporated
    assert_follows_cf(path, "strict")


def test_csv_holds_the_rain_evaporated(run, tmp_path):
    run.to_csv(tmp_path / "updraught.csv")
    rows = pd.read_csv(tmp_path / "updraught.csv", comment="#")
    np.testing.assert_allclose(rows.rain_evaporated_kg_m2[::20], run.rain_evaporated)


def test_a_cloud_that_runs_out_of_droplets_says_so():
    solver = updraught_solver(wr.kernels.Hall(), 2)
    with pytest.warns(wr.WarmrainWarning, match="no droplets were left"):
        run = wr.simulate(solver, wr.Updraught(number=1e6), 600.0, levels=40)
    assert run.cloud_renewed[-1] < 0.9 * 1.437
