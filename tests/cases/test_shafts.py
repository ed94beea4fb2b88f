"""Rain shafts in case files, against the same runs in Python."""

import csv
import math
from pathlib import Path

import pytest
import xarray as xr

import warmrain as wr
from warmrain.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_a_sweep_of_shafts_is_run_and_saved(command, tmp_path):
    runs = command(
        """
        duration_s = 240
        dt_s = 10
        output = {format = "netcdf", interval_s = 60}
        schemes = [
            {type = "sb2006", nu = "cloud", speeds = "Beard"},
            "triple_moment",
            {type = "bott", bins = 80},
        ]
        [[clouds]]
        depth_m = 300
        lwc_g_m3 = 2
        radius_um = 17
        nu = 2
        renewal_time_s = [600, inf]
        rain_above_lwc_g_m3 = 0.02
        rain_above_radius_um = 400
        levels = 8
        """,
        "--json",
    )
    triple = wr.TripleMoment(wr.kernels.LongGolovin())
    models = wr.SeifertBeheng2006(2, speeds="beard"), triple, wr.Bott(bins=80)
    shafts = (wr.RainShaft(300, 2e-3, 17e-6, 2, t, wr.Cloud(2e-5, 4e-4)) for t in (600, math.inf))
    pairs = [(model, shaft) for shaft in shafts for model in models]
    for run, pair in zip(runs, pairs, strict=True):
        expected = wr.simulate(*pair, 240, 10, density=1.225, levels=8, output_every=6).summary()
        assert {name: run[name] for name in expected} == pytest.approx(expected)
        saved = xr.load_dataset(tmp_path / "case-results" / run["file"])
        assert (saved.qr.shape, saved.rain_fallen[-1]) == ((5, 8), run["rain_fallen"])
        assert ("zr" in saved) == (pair[0] is not models[0])
    with (tmp_path / "case-results/summary.csv").open(encoding="utf-8-sig") as file:
        last = list(csv.DictReader(file))[-1]
    assert float(last["rain_fallen_kg_m2"]) == runs[-1]["rain_fallen"] > 0
    assert last["cloud_renewal_time_s"] == "inf"


def test_shafts_and_boxes_share_a_case(command):
    text = 'duration_s = 60\nclouds = ["shaft", "clean"]\nschemes = ["kk2000", "reference"]\n'
    printed = command(text)
    assert printed.index("t50 [s]") < printed.index("Cloud path [g/m2]")
    runs = command(text, "--json", "--force")
    assert [(run["density"], "t50" in run) for run in runs[1:3]] == [(1.225, False), (1, True)]
    column = wr.reference(wr.RainShaft(), duration=60)
    assert runs[1]["cloud_water_path"] == pytest.approx(column.cloud_water_path[-1])
    assert runs[1]["error_estimate"] == pytest.approx(column.error.relative)


def test_runs_are_in_the_kernels_air_unless_a_density_is_given(command):
    text = (
        'clouds = ["shaft", "clean"]\nschemes = ["kk2000", "stochastic"]\n'
        'kernels = [{type = "hall", pressure_hpa = [500, 800], temperature_k = 260}]\n'
    )
    high, low = (pressure / (287.05 * 260) for pressure in (5e4, 8e4))
    for top, expected in ("", [high, high, low] * 2), ("density_kg_m3 = 1.1\n", [1.1] * 6):
        runs = command(top + text, "--json", "--dry-run")
        assert [run["density"] for run in runs] == pytest.approx(expected)


def test_a_nu_beyond_the_calibration_is_held_with_a_warning(command):
    text = 'duration_s = 2\nclouds = [{type = "shaft", nu = 30}]\n'
    (run,) = command(text + 'schemes = [{type = "calibrated", nu = "cloud"}]', "--json")
    assert "the nearest that it covers to 30" in run["warnings"][0]


def test_the_example_is_valid(capsys):
    assert main(["run", str(EXAMPLES / "shafts.toml"), "--dry-run"]) == 0
    assert "_2000 (speeds=beard)" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("cloud", "scheme", "words"),
    [
        ("depth_m = 1", '"kk2000"', "depth_m is 1; it must be from 10"),
        ("depth = 500", '"kk2000"', "did you mean depth_m"),
        ("renewal_time_s = nan", '"kk2000"', "renewal_time_s is nan"),
        ("renewal_time_s = {start = 60, stop = inf, count = 3}", '"kk2000"', "stop is inf"),
        ("rain_above_lwc_g_m3 = 0.1", '"kk2000"', "needs rain_above_lwc_g_m3 and"),
        ('modes = ["shaft"]', '"kk2000"', "unknown type 'shaft'"),
        ("levels = 10000", '"bott"', "passes the limit"),
        ("depth_m = 500", '{type = "kk2000", speeds = "fast"}', "allowed: own, beard"),
    ],
)
def test_a_fault_is_named_before_any_run(command, cloud, scheme, words):
    text = f"duration_s = 9000\nclouds = [{{{cloud}}}]\nschemes = [{scheme}]"
    assert words in command(text, "--dry-run", status=2)
