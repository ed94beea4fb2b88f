"""At a long `dt`, `simulate` keeps its accuracy or says that it was lost."""

import json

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


def test_a_shaft_counts_the_steps_that_it_takes():
    with pytest.raises(ValueError, match="steps of at most 20 s whatever the dt"):
        wr.simulate(wr.Kogan2013(), wr.RainShaft(), 1e9, 1e6)
    with pytest.raises(ValueError, match="shorten the run"):
        wr.simulate(wr.Bott(), wr.RainShaft(), 1e6, 1e6)
