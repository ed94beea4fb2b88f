"""`warmrain shaft`, against the same runs in Python."""

import json
import math
import re

import pytest

import warmrain as wr
from warmrain.cli import main

BRIEF = ["--duration-s", "240", "--tolerance", "1"]


@pytest.fixture
def shaft(capsys):
    def shaft(flags):
        assert main(["shaft", *BRIEF, *flags.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return shaft


def test_every_flag_reaches_the_runs(shaft):
    models = shaft(
        "--depth-m 300 --lwc-g-m3 2 --radius-um 17 --nu 2 --renewal-time-s inf --speeds pumas "
        "--rain-above-lwc-g-m3 0.02 --rain-above-radius-um 400 --rain-above-nu 1 --kernel hall"
    )["models"]
    cloud, hall = (
        wr.RainShaft(300, 2e-3, 17e-6, 2, math.inf, wr.Cloud(2e-5, 4e-4, 1)),
        wr.kernels.Hall(),
    )
    column = wr.reference(cloud, hall, 240, tolerance=1)
    assert {k: models["reference"][k] for k in column.summary()} == pytest.approx(column.summary())
    schemes = {
        "calibrated": wr.Calibrated(hall, 2),
        "seifert_beheng_2006": wr.SeifertBeheng2006(2, speeds="pumas"),
        "kogan_2013": wr.Kogan2013(speeds="pumas"),
    }
    for name, scheme in schemes.items():
        run = wr.simulate(scheme, cloud, 240, 5, density=1.225)
        assert {k: models[name][k] for k in run.summary()} == pytest.approx(run.summary())
        assert models[name]["errors"] == pytest.approx(run.errors(column))

    rival = models["khairoutdinov_kogan_2000"]
    from_25_um = column.water[-1][:, column.radius > 25e-6].sum() * column.thickness
    assert rival["threshold_radius"] == pytest.approx(25e-6, rel=0.01)
    assert rival["errors"]["rain_water_path"] == pytest.approx(
        rival["rain_water_path"] / from_25_um - 1
    )


def test_a_calibration_goes_to_the_scheme_that_it_is_for(shaft, tmp_path, capsys):
    flags = "--kernel hall"
    for scheme in wr.Calibrated(wr.kernels.Hall()), wr.TripleMoment():
        scheme.save(tmp_path / scheme._name)
        flags += f" --calibration {tmp_path / scheme._name}"
    models = shaft(flags)["models"]
    for name in "calibrated", "triple_moment":
        assert models[name]["scheme"]["calibration"] == (tmp_path / name).read_text()
    assert main(["shaft", *flags.split(), "--scheme", "calibrated"]) == 2
    assert "needs --scheme triple_moment" in capsys.readouterr().err


def test_in_thin_air_the_calibration_follows_the_density(shaft):
    found = shaft("--kernel hall --pressure-hpa 600 --temperature-k 260 --scheme calibrated")
    density = 6e4 / (287.05 * 260)
    scheme = wr.Calibrated(wr.kernels.Hall(), 1, follow_density=True)
    run = wr.simulate(scheme, wr.RainShaft(), 240, 5, density=density)
    assert found["density"] == pytest.approx(density)
    assert found["models"]["calibrated"]["rain_water_path"] == pytest.approx(
        run.rain_water_path[-1]
    )


@pytest.mark.parametrize("flags", ["--nu 20", "--lwc-g-m3 0 --scheme calibrated --nu 20"])
def test_the_table_and_the_picture(flags, tmp_path, capsys):
    assert main(["shaft", *BRIEF, *flags.split(), "--plot", str(tmp_path / "shaft.png")]) == 0
    printed = capsys.readouterr().out
    assert re.search(r"^Bin column .*\n^Calibrated ", printed, re.M)
    assert "the nearest that it covers to 20" in printed
    assert (tmp_path / "shaft.png").read_bytes().startswith(b"\x89PNG")


def test_a_kernel_without_a_calibration_loses_only_that_row(shaft):
    found = shaft("--kernel golovin")
    assert "calibrated" not in found["models"]
    assert "kogan_2013" in found["models"]
    assert found["notes"][0].startswith("Calibrated is left out")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--depth-m 0", "--depth-m is 0"),
        ("--radius-um 13e-6", "--radius-um is 1.3e-05"),
        ("--nu -1", "--nu is -1"),
        ("--renewal-time-s nan", "--renewal-time-s"),
        ("--duration-s 1e9", "--duration-s"),
        ("--rain-above-nu 1", "needs --rain-above-lwc-g-m3"),
        ("--kernel hall --pressure-hpa 700", "both --pressure-hpa and --temperature-k"),
        ("--kernel hall --pressure-hpa 70000 --temperature-k 270", "from 100 to 1200"),
        ("--pressure-hpa 700 --temperature-k 270", "needs --kernel long or hall"),
        ("--kernel golovin --scheme calibrated", "calibrate"),
        ("--scheme kk2000 --follow-density", "need --scheme calibrated"),
        ("--plot shaft.doc", ".png"),
    ],
)
def test_bad_input_ends_with_one_line(flags, words, capsys):
    assert main(["shaft", *flags.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line


def test_rain_from_above_enters_every_model_through_the_kernels_air(shaft):
    models = shaft(
        "--lwc-g-m3 0 --depth-m 100 --rain-above-lwc-g-m3 0.1 --rain-above-radius-um 400 "
        "--kernel hall --pressure-hpa 600 --temperature-k 265 --scheme sb2001 --speeds beard"
    )["models"]
    fallen = [model["rain_fallen"] for model in models.values()]
    assert fallen == pytest.approx([fallen[0]] * 2, rel=0.02)
