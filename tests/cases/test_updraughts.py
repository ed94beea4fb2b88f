"""Updraughts in case files, against the same runs in Python."""

import csv
from pathlib import Path

import pytest
import xarray as xr

import warmrain as wr
from warmrain.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_a_sweep_of_updraughts_is_run_and_saved(command, tmp_path):
    runs = command(
        """
        duration_s = 900
        output = {format = "netcdf", interval_s = 150}
        schemes = [{type = "sb2006", nu = "cloud"}, {type = "bott", flux = "cubic", bins = 60}]
        [[clouds]]
        speed_m_s = 4
        period_s = 400
        number_cm3 = 25
        nu = 2
        broadening = 0.8
        fixed_levels = [false, true]
        levels = 12
        """,
        "--json",
    )
    models = wr.SeifertBeheng2006(2), wr.Bott(flux="cubic", bins=60)
    cases = (wr.Updraught(4, 400, 25e6, 2, 0.8, fixed) for fixed in (False, True))
    pairs = [(model, case) for case in cases for model in models]
    for run, pair in zip(runs, pairs, strict=True):
        expected = wr.simulate(*pair, 900, 150, levels=12).summary()
        assert {name: run[name] for name in expected} == pytest.approx(expected)
        saved = xr.load_dataset(tmp_path / "case-results" / run["file"])
        assert (saved.qr.shape, saved.rain_evaporated[-1]) == ((7, 12), run["rain_evaporated"])
    with (tmp_path / "case-results/summary.csv").open(encoding="utf-8-sig") as file:
        last = list(csv.DictReader(file))[-1]
    assert float(last["rain_evaporated_kg_m2"]) == runs[-1]["rain_evaporated"] > 0
    assert last["cloud_fixed_levels"] == "True"


@pytest.mark.parametrize(("fixed", "levels"), [(False, None), (True, 10)])
def test_a_reference_takes_only_fixed_levels(command, fixed, levels):
    cloud = f"speed_m_s = 1, period_s = 60, levels = 10, fixed_levels = {str(fixed).lower()}"
    text = 'duration_s = 60\nschemes = [{type = "reference", tolerance = 1}]\n'
    (run,) = command(f"{text}clouds = [{{{cloud}}}]", "--json")
    case = wr.Updraught(1, 60, fixed_levels=fixed)
    column = wr.reference(case, duration=60, tolerance=1, levels=levels)
    assert run["cloud_water_path"] == pytest.approx(column.cloud_water_path[-1])
    assert run["error_estimate"] == pytest.approx(column.error.relative)


def test_each_kind_of_cloud_has_its_table_and_its_density(command):
    text = 'duration_s = 30\nclouds = ["updraught", "shaft", "clean"]\nschemes = ["kk2000"]\n'
    headings = [line for line in command(text).splitlines() if line.startswith("Run")]
    assert ["Evaporated [mm]" in line for line in headings] == [False, False, True]
    runs = command(text, "--json", "--dry-run")
    assert [run["density"] for run in runs] == [1, 1.225, 1]


@pytest.mark.parametrize(("step", "times"), [("", [0, 15, 30]), ("dt_s = 10", [0, 10, 20, 30])])
def test_the_outputs_end_with_the_run(command, tmp_path, step, times):
    text = 'duration_s = 30\nclouds = [{fixed_levels = true}]\nschemes = ["kk2000"]\n'
    command(f'{text}output.format = "netcdf"\n{step}')
    saved = xr.load_dataset(tmp_path / "case-results/run-0001.nc", decode_times=False)
    assert (saved.time.values.tolist(), saved.height.size) == (times, 130)


def test_the_example_is_valid(capsys):
    assert main(["run", str(EXAMPLES / "updraughts.toml"), "--dry-run"]) == 0
    assert "kid (number_cm3=150)" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("top", "cloud", "scheme", "words"),
    [
        ("", "speed = 2", '"kk2000"', "did you mean speed_m_s"),
        ("", "period_s = 10", '"kk2000"', "period_s is 10; it must be from 60"),
        ("", "speed_m_s = 2, number_cm3 = 5e7", '"kk2000"', "it must be from 1 to 10000"),
        ("", "speed_m_s = 2, nu = -2", '"kk2000"', "cloud 1: updraught: nu is -2"),
        ("", "speed_m_s = 2, lwc_g_m3 = 1", '"kk2000"', "unknown key 'lwc_g_m3'"),
        ("", "speed_m_s = [2, 9]", '"kk2000"', "updraught (speed_m_s=9): a speed of 9 m/s"),
        ("", "fixed_levels = 130", '"kk2000"', "it must be true or false"),
        ("", 'modes = ["updraught"]', '"kk2000"', "unknown type 'updraught'"),
        ("", "fixed_levels = true, levels = 2000", '"reference"', "reference run is 2000"),
        ("", "speed_m_s = 2", '{type = "bott", first_radius_um = 20}', "must lie on the grid"),
        ("", "fixed_levels = true, levels = 10000", '"bott"', "passes the limit"),
        ("duration_s = 2e5", "speed_m_s = 2", '"reference"', "passes the limit"),
        ("density_kg_m3 = 1.2", "speed_m_s = 2", '"kk2000"', "an updraught's is always 1"),
    ],
)
def test_a_fault_is_named_before_any_run(command, top, cloud, scheme, words):
    text = f"{top}\nclouds = [{{{cloud}}}]\nschemes = [{scheme}]"
    assert words in command(text, "--dry-run", status=2)
