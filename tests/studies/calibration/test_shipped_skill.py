"""The shipped calibrations: their skill, and whether they still belong to this code."""

import re
import runpy
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import warmrain as wr
from warmrain._base.drops import drop_mass
from warmrain._runs.shaft_drivers import shaft_solver
from warmrain._studies.shaft_score import draw_shafts, score_shaft, shaft_statistics

GENERATOR = runpy.run_path(str(Path(__file__).parents[3] / "tools/make_calibrations.py"))
STALE = "the shipped calibrations are stale; run `make calibrations`"
LIMITS = {  # median and worst
    "t10": (0.03, 0.10),
    "t50": (0.02, 0.06),
    "t90": (0.02, 0.06),
    "rain_radius": (0.05, 0.15),
    "cloud_number": (0.05, 0.15),
}
# Of the median of a few shafts, which scatters about that of a hundred.
SHAFT_LIMITS = {"rain_fallen": 0.08, "rain_water_path": 0.25, "accretion": 0.05}
KERNELS = {
    "long_golovin": lambda _: wr.kernels.LongGolovin(),
    "hall": lambda _: wr.kernels.Hall(),
    "turbulent": lambda u: wr.kernels.Turbulent(0.1 * u),
}


def errors(kernel, cloud, nu):
    run = wr.simulate(wr.Calibrated(kernel, nu), cloud, 9 / cloud.lwc)
    return run.errors(wr.reference(cloud, kernel, 1.15 * run.conversion_time(0.9)))


@pytest.mark.parametrize("name", KERNELS)
def test_skill_on_new_clouds(name):
    """A quick sample; `warmrain score` takes fifty clouds a kernel."""
    found = []
    for u in np.random.default_rng(7).random((9, 4)):
        cloud = wr.Cloud(0.3e-3 * 10 ** u[0], 8e-6 + 12e-6 * u[1], 3 * u[2])
        found.append(errors(KERNELS[name](u[3]), cloud, cloud.nu))
    for quantity, (median, worst) in LIMITS.items():
        sizes = np.abs([error[quantity] for error in found])
        assert np.median(sizes) < median, quantity
        assert sizes.max() < worst, quantity


@pytest.mark.parametrize("name", KERNELS)
def test_skill_with_rain_at_the_start(name):
    sizes = []
    for u in np.random.default_rng(8).random((7, 5)):
        share = 0.01 * 20 ** u[0]
        cloud = wr.Cloud(1e-3 * (1 - share), 8e-6 + 12e-6 * u[1], 3 * u[2])
        rain = wr.Cloud(1e-3 * share, 100e-6 + 400e-6 * u[3])
        sizes.append(abs(errors(KERNELS[name](u[4]), cloud + rain, cloud.nu)["t50"]))
    assert np.median(sizes) < 0.05
    assert max(sizes) < 0.15


@pytest.mark.parametrize("name", KERNELS)
def test_skill_in_new_shafts(name):
    """A quick sample; `warmrain score --shafts` takes any number."""
    scores = []
    for trial in draw_shafts(7, (-0.9, 5), KERNELS[name], seed=9):
        schemes = {"ours": wr.Calibrated(trial.kernel, trial.shaft.nu)}
        scores.append(score_shaft(trial, schemes, coarse_shaft))
    medians = {key: errors["median"] for key, errors in shaft_statistics(scores, "ours").items()}
    for key, limit in SHAFT_LIMITS.items():
        assert medians[key] < limit, key


def coarse_shaft(shaft, kernel, duration):
    solver = shaft_solver(kernel, shaft, 3)
    return wr.simulate(solver, shaft, duration, 20, output_every=15, levels=48)


@pytest.mark.parametrize("name", KERNELS)
def test_a_trace_of_large_drops_accretes_at_the_true_rate(name):
    sizes = []
    for u in np.random.default_rng(10).random((15, 5)):
        kernel, share, nu = KERNELS[name](u[0]), 1e-4 * 100 ** u[1], 3 * u[2]
        cloud = wr.Cloud(1e-3, 8e-6 + 12e-6 * u[3], nu) + wr.Cloud(1e-3 * share, 200e-6 * 5 ** u[4])
        start = wr.simulate(wr.Bott(kernel, "cubic", 3, bins=126), cloud, 0)
        state = wr.State(start.nc, start.nr, start.qc, start.qr)
        ours = wr.Calibrated(kernel, nu).process_rates(state).accretion.qr
        sizes.append(abs(ours / start.process_rates().accretion.qr - 1))
    assert np.median(sizes) < 0.2


@pytest.mark.parametrize("name", KERNELS)
def test_rain_falls_about_as_fast_as_its_drops(name):
    """Mass falls one to two times as fast as the mean drop, for any usual width of spectrum."""
    radius, share = np.geomspace(45e-6, 1e-3, 8), np.array([1e-5, 1e-3, 0.03, 0.5, 1])[:, None]
    qc, qr = 1e-3 * (1 - share), 1e-3 * share
    for nu, droplets in product((-0.5, 1, 5), (7e-6, 12e-6, 18e-6)):
        state = wr.State(qc / drop_mass(droplets), qr / drop_mass(radius), qc, qr)
        speeds = wr.Calibrated(KERNELS[name](0.3), nu).fall_speeds(state).qr
        ratio = speeds / wr.kernels.fall_speed(radius)
        if nu > 1:  # docs/calibration.md gives this limit, for traces of drizzle
            assert ratio.min() > 0.1
            speeds, ratio = speeds[2:], ratio[2:]
        assert 0.25 < ratio.min() < ratio.max() < 3
        assert np.all(np.diff(speeds) > 0)


@pytest.mark.parametrize("name", KERNELS)
def test_droplets_merge_about_as_fast_as_in_the_bin_solver(name):
    kernel = KERNELS[name](0.5)
    solver = wr.Bott(kernel, "cubic", 3, bins=90)
    for nu, radius in product((-0.5, 1, 5), (9e-6, 13e-6, 17e-6)):
        start = wr.simulate(solver, wr.Cloud(1e-3, radius, nu), 0)
        ours = wr.Calibrated(kernel, nu).process_rates(wr.State(start.nc, 0, start.qc, 0))
        assert (
            1 / 3
            < ours.cloud_self_collection.nc / start.process_rates().cloud_self_collection.nc
            < 4
        )


def test_the_moments_do_not_show_a_clouds_age():
    """The limit on the closure's skill in drizzle, as docs/calibration.md gives it."""
    young, old = (
        coarse_shaft(wr.RainShaft(600, 0.8e-3, radius, 3, renewal), wr.kernels.Hall(), 5400)
        for radius, renewal in ((12e-6, 600), (11.88e-6, 3000))
    )
    assert old.cloud_water_path[-1] == pytest.approx(young.cloud_water_path[-1], rel=0.01)
    assert old.nc[-1].sum() == pytest.approx(young.nc[-1].sum(), rel=0.01)
    assert old.rain_fallen[-1] > 10 * young.rain_fallen[-1]


def test_the_rates_follow_thin_air():
    air, cloud = wr.Air(5e4, 253.0), wr.Cloud(1e-3, 12e-6, 0.5)
    truth = wr.reference(cloud, wr.kernels.Hall(air=air), 2000).conversion_time()
    times = [
        wr.simulate(scheme, cloud, density=air.density).conversion_time()
        for scheme in (
            wr.Calibrated(wr.kernels.Hall(), 0.5, follow_density=on) for on in (True, False)
        )
    ]
    assert times[0] == pytest.approx(truth, rel=0.04)
    assert times[1] > 1.1 * truth


@pytest.mark.parametrize("kind", [wr.Calibrated, wr.TripleMoment])
@pytest.mark.parametrize("name", GENERATOR["KERNELS"])
def test_the_kernel_the_solver_and_the_closure_behave_as_at_the_fit(name, kind):
    kernel = GENERATOR["KERNELS"][name][0]
    scheme = kind(kernel)

    def recorded(mark):
        return [float(word) for word in re.search(rf"# {mark} (.*)", scheme._text())[1].split()]

    assert GENERATOR["effort"](name, kind is wr.TripleMoment) == recorded("effort"), STALE
    found = GENERATOR["probe"](scheme, kernel)
    np.testing.assert_allclose(found, recorded("probe"), rtol=2e-3, err_msg=STALE)
