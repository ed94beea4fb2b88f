"""At a long `dt`, `simulate` keeps its accuracy or says that it was lost."""

import json
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import warmrain as wr
from warmrain._runs.shaft_drivers import shaft_solver
from warmrain.cli import main

HALL = wr.kernels.Hall()
SHAFTS = {
    "drizzle": wr.RainShaft(),
    "quickly renewed": wr.RainShaft(1000, 1.5e-3, 16e-6, 1, 30),
    "heavy rain": wr.RainShaft(2500, 3e-3, 18e-6, 1, 1500),
}


def amounts(model, shaft, dt, levels=8):
    run = wr.simulate(model, shaft, 1800, dt, levels=levels, output_every=1800 // dt)
    return [*run.summary().values()]


@pytest.mark.parametrize("name", SHAFTS)
def test_a_bulk_shaft_in_one_step_is_that_in_steps_of_a_second(scheme, name):
    shaft = SHAFTS[name]
    shaft = wr.RainShaft(**shaft._arguments | {"nu": getattr(scheme, "nu", 1)})
    assert_allclose(amounts(scheme, shaft, 1800), amounts(scheme, shaft, 1), rtol=0.03)


@pytest.mark.parametrize("name", SHAFTS)
@pytest.mark.parametrize("flux", ["cubic", "linear"])
def test_a_bin_shaft_in_one_step_is_that_in_steps_of_a_second(flux, name):
    shaft = SHAFTS[name]
    solver = shaft_solver(HALL, shaft, 2) if flux == "cubic" else wr.Bott(HALL, flux, 1)
    assert_allclose(amounts(solver, shaft, 1800), amounts(solver, shaft, 1), rtol=0.03)


def test_a_bin_shaft_at_a_long_step_gives_the_rain_of_another_bin_column():
    shaft = wr.RainShaft(1500, 1.5e-3, 11e-6, 0, 900)
    run = wr.simulate(shaft_solver(HALL, shaft, 3), shaft, 5400, 1800, levels=48)
    assert run.time.tolist() == [0, 1800, 3600, 5400]
    assert run.rain_fallen[-1] == pytest.approx(1.927, rel=0.02)


def test_a_case_file_with_a_long_step_gives_the_same_rain(tmp_path, capsys):
    case = tmp_path / "case.toml"
    case.write_text(
        "duration_s = 1800\n[[clouds]]\ndepth_m = 1000\nlwc_g_m3 = 1.5\nradius_um = 16\n"
        'renewal_time_s = 300\nlevels = 8\n[[schemes]]\ntype = "kk2000"\ndt_s = [1, 1800]\n'
    )
    assert main(["run", str(case), "--json"]) == 0
    short, long = (run["rain_fallen"] for run in json.loads(capsys.readouterr().out)["runs"])
    assert long == pytest.approx(short, rel=0.01)


def test_a_shaft_passes_on_that_its_column_lost_its_accuracy():
    """Heavy rain falls into a very dense cloud, under a tolerance that cannot be met."""
    shaft = wr.RainShaft(100, 2e-2, 30e-6, rain_above=wr.Cloud(5e-3, 1.5e-3))
    with pytest.warns(wr.WarmrainWarning, match="lost its accuracy"):
        wr.simulate(wr.Kogan2013(step_tolerance=1e-6), shaft, 20, 20, levels=100)


def test_a_shaft_counts_the_steps_that_it_takes():
    with pytest.raises(ValueError, match="steps of at most 20 s whatever the dt"):
        wr.simulate(wr.Kogan2013(), wr.RainShaft(), 1e9, 1e6)
    with pytest.raises(ValueError, match="shorten the run"):
        wr.simulate(wr.Bott(), wr.RainShaft(), 1e6, 1e6)


@pytest.mark.filterwarnings("ignore:water piles up")
@pytest.mark.parametrize(
    ("model", "dt", "advice"),
    [
        (wr.SeifertBeheng2001(), 1200, "10 s or less, or method='host'"),
        (wr.SeifertBeheng2001(), 2400, "10 s or less, or method='host'"),
        (wr.Bott(), 120, "5 s or less, or flux='cubic'"),
        (wr.Bott(flux="exponential"), 2400, "5 s or less, or flux='cubic'"),
    ],
)
def test_a_box_says_how_far_a_long_step_puts_it_off(model, dt, advice):
    with pytest.warns(wr.WarmrainWarning, match=f"dt = {dt} s is too long .* {advice}") as seen:
        long = wr.simulate(model, wr.POLLUTED, 2400, dt)
    short = wr.simulate(model, wr.POLLUTED, 2400, 0.5, output_every=2 * dt)
    error = max(
        np.abs(ours - right).max() / max(ours.max(), right.max())
        for ours, right in ((getattr(long, m), getattr(short, m)) for m in ("nc", "nr", "qc", "qr"))
    )
    stated = float(re.search(r"off by (\d+)%", str(seen[-1].message))[1])
    assert stated == pytest.approx(100 * error, rel=0.1)


def test_only_the_boxes_that_are_off_are_counted():
    qc = np.ma.masked_less([1e-3, 1e-5, 0, -9], 0)
    with pytest.warns(wr.WarmrainWarning, match="too long for Adams-Bashforth 3 in 1 of 4 boxes"):
        wr.simulate(wr.SeifertBeheng2001(), wr.State(2.4e8, 0, qc, 0), 2400, 1200)


def test_the_water_of_a_small_cloud_counts_where_it_lies():
    state = wr.State(2.4e5, 0, 1e-6, 0)
    with pytest.warns(wr.WarmrainWarning, match="too long"):
        wr.simulate(wr.SeifertBeheng2001(), state, 2400, 1200, cloud_fraction=1e-3)


def test_a_step_that_keeps_the_accuracy_draws_no_warning():
    wr.simulate(wr.SeifertBeheng2001(), wr.POLLUTED, 2400, 30)
    wr.simulate(wr.SeifertBeheng2001(), wr.POLLUTED, 2400, 1200, method="host")
    wr.simulate(wr.Bott(), wr.POLLUTED, 2000, 10)
    wr.simulate(wr.Bott(flux="cubic"), wr.POLLUTED, 2000, 1000)


@pytest.mark.filterwarnings("ignore:water piles up")
def test_a_run_that_is_too_large_to_check_says_so():
    with pytest.warns(wr.WarmrainWarning, match="may be too long .* too large to check"):
        wr.simulate(wr.Bott(), wr.POLLUTED, 1e8, 1e6)
