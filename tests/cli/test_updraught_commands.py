"""`warmrain updraught` and `warmrain score --updraughts`, against the same runs in Python."""

import json
import re

import numpy as np
import pytest

import warmrain as wr
from warmrain._runs.updraught_reference import quick_updraught
from warmrain._studies.updraught_score import draw_updraughts
from warmrain.cli import main

HALL = wr.kernels.Hall()
BRIEF = "updraught --kernel hall --duration-s 1200 --tolerance 1 --layer-m 163"
ONE_CASE = "score --kernel hall --updraughts 1 --layer-m 163"


def test_every_flag_reaches_the_runs(capsys):
    flags = "--speed-m-s 2.5 --period-s 500 --number-cm3 30 --nu 2 --broadening 0.8 --json"
    laws = {"speeds": "pumas", "evaporation_law": "kogan"}
    assert main(f"{BRIEF} {flags} --speeds pumas --evaporation-law kogan".split()) == 0
    models = json.loads(capsys.readouterr().out)["models"]
    case = wr.Updraught(2.5, 500, 30e6, 2, 0.8, fixed_levels=True)
    column = wr.reference(case, HALL, 1200, tolerance=1, levels=20)
    assert {k: models["reference"][k] for k in column.summary()} == pytest.approx(column.summary())
    for scheme in wr.Calibrated(HALL, 2), wr.TripleMoment(HALL), wr.SeifertBeheng2006(2, **laws):
        run, found = wr.simulate(scheme, case, 1200, levels=20), models[scheme._name]
        assert {k: found[k] for k in run.summary()} == pytest.approx(run.summary(), rel=0.01)
        assert found["errors"] == pytest.approx(run.errors(column), rel=0.03, abs=0.01)
    assert models["khairoutdinov_kogan_2000"]["errors"].keys() == column.summary().keys()


def test_the_table_has_the_rain_evaporated_and_a_figure_is_drawn(tmp_path, capsys):
    assert main([*BRIEF.split(), "--plot", str(tmp_path / "updraught.png")]) == 0
    printed = capsys.readouterr().out
    assert "fixed levels of 163 m" in printed
    assert "Evaporated [mm]" in printed
    assert re.search(r"^Kogan 2013( +\S+){8}$", printed, re.M)
    assert (tmp_path / "updraught.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("updraught --number-cm3 5e7", "--number-cm3"),
        ("updraught --speed-m-s 10", "column's top"),
        ("updraught --layer-m 1", "--layer-m"),
        ("score --updraughts 0", "--updraughts"),
        ("score --updraughts 1 --layer-m 100 25", "a lowest and a highest"),
        ("score --updraughts 1 --layer-m 25 1000", "--layer-m is 1000"),
        ("score --updraughts 1 --broadening 2", "--broadening is 2"),
        ("score --updraughts 1 --shafts 1 --plot both.png", "alone"),
    ],
)
def test_bad_input_ends_with_its_cause(flags, cause, capsys):
    assert main(flags.split()) == 2
    assert cause in capsys.readouterr().err


def test_the_scores_are_those_of_the_same_runs_in_python(capsys):
    assert main([*ONE_CASE.split(), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["in_updraughts"]["hall"]
    case = draw_updraughts(found["drawn"], (0, 3), lambda _: HALL, 1, True)[-1].updraught
    truth, scored = quick_updraught(case, HALL, levels=20), found["errors"]["seifert_beheng_2001"]
    scheme = wr.SeifertBeheng2001(case.nu, speeds="beard", evaporation_law="pumas")
    for name, error in wr.simulate(scheme, case, 3600, levels=20).errors(truth).items():
        factor = max(1 + error, 1 / (1 + error))
        assert 1 + scored["beard+pumas"][name]["median"] == pytest.approx(factor, rel=0.01)
    best = min(scored, key=lambda laws: scored[laws]["rain_fallen"]["worst"])
    assert (len(scored), found["best_laws"]["seifert_beheng_2001"]) == (17, best)


def test_our_schemes_alone_are_scored_on_drawn_levels_with_one_broadening(capsys):
    assert main(f"{ONE_CASE} 326 --broadening 0.6 --no-rivals --json".split()) == 0
    found = json.loads(capsys.readouterr().out)["in_updraughts"]["hall"]
    assert (list(found["errors"]), found["best_rival"]) == (["calibrated", "triple_moment"], None)
    assert list(found["standings"]["median"]) == list(found["errors"])
    drawn = draw_updraughts(found["drawn"], (0, 3), lambda _: HALL, 1)[-1].updraught
    case = wr.Updraught(drawn.speed, drawn.period, drawn.number, drawn.nu, 0.6, fixed_levels=True)
    levels = round(20 / 2 ** np.random.default_rng([1, 1]).random(found["drawn"])[-1])
    run = wr.simulate(wr.TripleMoment(HALL), case, 3600, 300, levels=levels)
    error = run.errors(quick_updraught(case, HALL, levels=levels))["rain_evaporated"]
    scored = found["errors"]["triple_moment"]["own"]["rain_evaporated"]["median"]
    assert 1 + scored == pytest.approx(max(1 + error, 1 / (1 + error)))


def test_the_scores_make_a_table_and_a_figure(tmp_path, capsys):
    assert main([*ONE_CASE.split(), "--plot", str(tmp_path / "scores.png")]) == 0
    assert re.search(r"^Kogan 2013 +own( +\S+ / \S+ / \S+){2} ", capsys.readouterr().out, re.M)
    assert (tmp_path / "scores.png").read_bytes().startswith(b"\x89PNG")


def test_the_drawn_updraughts_fill_their_ranges():
    cases = [trial.updraught for trial in draw_updraughts(1000, (0, 3), lambda _: HALL, 0)]
    ranges = {"lift": (250, 1100), "period": (400, 1200), "number": (25e6, 400e6)}
    for name, expected in (ranges | {"broadening": (0.5, 1)}).items():
        values = [getattr(case, name) for case in cases]
        assert (min(values), max(values)) == pytest.approx(expected, rel=0.02)
    assert np.median([case.number for case in cases]) == pytest.approx(100e6, rel=0.1)
    assert np.mean([case.broadening == 1 for case in cases]) == pytest.approx(0.25, abs=0.04)
