import os
import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import warmrain as wr
from warmrain._studies.calibration import procedure
from warmrain._studies.calibration.training import Effort
from warmrain.cli import main

EXAMPLE = Path(__file__).parents[3] / "examples/own_kernel.py"


@pytest.mark.usefixtures("small_fits")
def test_a_custom_kernel_from_fit_to_file(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = runpy.run_path(str(EXAMPLE))
    kernel, scheme = example["kernel"], example["scheme"]
    report = capsys.readouterr().err
    percentages = np.array(re.findall(r"calibrating: +(\d+)%", report), int)
    assert np.any((percentages > 45) & (percentages < 80)), "the bar moves during the fit"
    assert f"t50 error: median {scheme.skill['t50']['median']:.1%}" in report

    for cloud in (wr.Cloud(2e-3, 10e-6, 1), wr.Cloud(0.5e-3, 15e-6, 1), wr.Cloud(1e-3, 20e-6, 1)):
        t50 = wr.simulate(scheme, cloud, 6 / cloud.lwc).conversion_time()
        assert t50 == pytest.approx(wr.reference(cloud, kernel, 1.2 * t50).conversion_time(), 0.06)

    scheme.save(tmp_path / "mine.txt")
    loaded, state = wr.Calibrated.load(tmp_path / "mine.txt"), wr.State(1e8, 1e4, 1e-3, 1e-4)
    assert (loaded.nu, loaded.skill) == (1, scheme.skill)
    np.testing.assert_array_equal(list(loaded.step(state, 300)), list(scheme.step(state, 300)))
    with pytest.raises(ValueError, match="nu is 2; it must be from 1 to 1"):
        wr.Calibrated.load(tmp_path / "mine.txt", nu=2)


@pytest.mark.usefixtures("small_fits")
def test_calibrate_saves_a_file_that_score_takes(tmp_path, capsys):
    file = str(tmp_path / "golovin.txt")
    assert main(["calibrate", "--kernel", "golovin", "--nu", "2", "--out", file]) == 0
    skill = wr.Calibrated.load(file).skill["t50"]
    assert f"{skill['median']:.1%}" in capsys.readouterr().out
    assert main(["score", "--kernel", "golovin", "--calibration", file, "--clouds", "3"]) == 0
    row = next(r for r in capsys.readouterr().out.splitlines() if r.startswith("Calibrated"))
    assert float(row.split()[6]) < 6  # the worst error in t50 [%]


def test_six_moments_from_fit_to_file(tmp_path, monkeypatch):
    """Through whole runs if WARMRAIN_TEST_FULL_FIT is set, and else to the local rates alone."""
    steps = 300 * bool(os.environ.get("WARMRAIN_TEST_FULL_FIT"))
    effort = Effort(rounds=0.5 if steps else 0.01, steps=steps, batch=8, checks=2)
    monkeypatch.setattr(procedure, "effort_for", lambda _: effort)
    monkeypatch.setattr(procedure, "warn", lambda _: None)
    file, kernel = tmp_path / "long.txt", wr.kernels.Long()
    assert main(["calibrate", "--kernel", "long", "--triple", "--out", str(file)]) == 0
    scheme, cloud = wr.TripleMoment.load(file), wr.Cloud(1e-3, 14e-6, 1)
    t50 = wr.simulate(scheme, cloud, 4000, 20, method="host").conversion_time()
    assert t50 == pytest.approx(
        wr.reference(cloud, kernel, 2000).conversion_time(), 0.1 if steps else 0.3
    )
    with pytest.raises(ValueError, match="for 6 moments; it needs TripleMoment"):
        wr.Calibrated.load(file)


@pytest.mark.parametrize(
    ("kernel", "options", "words"),
    [
        (wr.kernels.Golovin(0), {}, "nothing to fit"),
        (lambda x, y: x + y, {}, "Custom"),
        (wr.kernels.Hall(), {"nu": (2, 1)}, "highest nu"),
        (wr.kernels.Hall(), {"nu": float("nan")}, "nu is nan"),
        (wr.kernels.Hall(), {"max_dissipation": 0.1}, "Turbulent"),
        (wr.kernels.Hall(), {"triple": True, "nu": 1}, "TripleMoment takes none"),
        (wr.kernels.Hall(), {"triple": "yes"}, "triple is 'yes'"),
    ],
)
def test_bad_input_is_refused(kernel, options, words):
    with pytest.raises(ValueError, match=words):
        wr.calibrate(kernel, progress=False, **options)
