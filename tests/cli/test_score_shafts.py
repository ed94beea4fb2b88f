"""`warmrain score --shafts`, and the statistics behind it."""

import json
import re

import numpy as np
import pytest
from release.records import STORED

import warmrain as wr
from warmrain._bulk.register import SCHEMES
from warmrain._bulk.scheme_core import SPEEDS
from warmrain._studies.entrants import RIVALS
from warmrain._studies.rain_split import rain_starts_at, split_at
from warmrain._studies.shaft_ranking import Ranking
from warmrain._studies.shaft_score import (
    ShaftScore,
    ShaftTrial,
    draw_shafts,
    first_raining,
    quick_shaft,
    score_shaft,
    shaft_statistics,
)
from warmrain.cli import main

ONE_SHAFT = ["score", "--kernel", "hall", "--shafts", "1", "--seed", "4"]


def factor(one, other):
    return max(one / other, other / one)


def test_the_errors_are_those_of_the_same_runs_in_python(capsys):
    assert main([*ONE_SHAFT, "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    found, hall = printed["in_shafts"]["hall"], wr.kernels.Hall()
    assert (printed["shafts"], printed["truth"], printed["clouds"]) == (1, "quick", 0)
    assert list(found["errors"]) == list(SCHEMES)
    shaft = draw_shafts(found["drawn"], printed["nu"]["hall"], lambda _: hall, 4)[-1].shaft
    column = quick_shaft(shaft, hall, 5400)
    errors = {}
    for law in SPEEDS:
        run = wr.simulate(
            wr.SeifertBeheng2006(shaft.nu, speeds=law), shaft, 5400, 10, density=1.225
        )
        errors[law] = factor(run.rain_fallen[-1], column.rain_fallen[-1]) - 1
    scored = found["errors"]["seifert_beheng_2006"]
    assert {law: scored[law]["rain_fallen"]["worst"] for law in scored} == pytest.approx(errors)
    assert found["best_speeds"]["seifert_beheng_2006"] == min(errors, key=errors.get)

    run = wr.simulate(wr.KhairoutdinovKogan2000(), shaft, 5400, 10, density=1.225)
    below_25_um = column.water[-1][:, column.radius < 25e-6].sum() * column.thickness
    error = found["errors"]["khairoutdinov_kogan_2000"]["own"]["cloud_water_path"]["median"]
    assert error == pytest.approx(factor(run.cloud_water_path[-1], below_25_um) - 1)


def test_the_schemes_take_thick_layers_and_a_fixed_nu_and_the_truth_does_not(capsys):
    assert main([*ONE_SHAFT, "--layer-m", "250", "--scheme-nu", "1", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["layer_thickness"], printed["scheme_nu"]) == (250, 1)
    found, hall = printed["in_shafts"]["hall"], wr.kernels.Hall()
    shaft = draw_shafts(found["drawn"], (-0.9, 5), lambda _: hall, 4)[-1].shaft
    truth, levels = quick_shaft(shaft, hall, 5400).rain_fallen[-1], round(shaft.depth / 250)
    for scheme in wr.Calibrated(hall, 1), wr.TripleMoment(hall), wr.SeifertBeheng2001(1):
        run = wr.simulate(scheme, shaft, 5400, 10, density=1.225, levels=levels)
        error = found["errors"][scheme._name]["own"]["rain_fallen"]["median"]
        assert error == pytest.approx(factor(run.rain_fallen[-1], truth) - 1, rel=1e-4)


def test_cells_and_rates_are_compared_with_the_spectra_of_the_bin_column():
    hall, shaft = wr.kernels.Hall(), wr.RainShaft(800, 1.2e-3, 16e-6)
    column = quick_shaft(shaft, hall, 5400)
    schemes = {"four": wr.Calibrated(hall, 1), "six": wr.TripleMoment(hall)}
    score = score_shaft(ShaftTrial(shaft, hall), schemes, lambda *_: column, 1.225, 100)
    rain = (column.water * (column.radius > 40e-6)).reshape(19, 8, 9, -1).mean(axis=2)
    wet = rain.sum(axis=-1) > 1.225e-6
    drops = rain[wet] / column.mass
    radius = np.cbrt(drops @ column.radius**3 / drops.sum(axis=1))
    dbz = 10 * np.log10(drops @ (2e3 * column.radius) ** 6)
    for name, scheme in schemes.items():
        run = wr.simulate(scheme, shaft, 5400, 10, density=1.225, output_every=30, levels=8)
        if name == "six":
            echo = 10 * np.log10(run.zr[wet] * 1.225e18)
        else:
            echo = scheme.dbz(wr.State(0, run.nr, 0, run.qr), density=1.225)[wet]
        in_radius = np.expm1(np.abs(np.log(run.rain_radius[wet] / radius)))
        found = shaft_statistics([score], name)
        for key, errors in ("cell_rain_radius", in_radius), ("cell_reflectivity", abs(echo - dbz)):
            expected = np.quantile(errors, [0.5, 0.9, 1])
            assert [*found[key].values()] == pytest.approx(expected, rel=0.05)

    six = {m: getattr(column, m) / 1.225 for m in ("nc", "nr", "qc", "qr", "tail", "zr")}
    ours = schemes["six"].process_rates(wr.State(**six), 1.225).autoconversion.qr.sum() * 1.225
    truth = column.process_rates().autoconversion.qr.sum()
    assert score.errors["six"]["autoconversion"] == pytest.approx(factor(ours, truth) - 1)


def test_a_fixed_nu_counts_in_boxes_too(capsys):
    def t50_error(*flags):
        assert main(["score", "--kernel=hall", "--clouds=1", "--nu=3", "--json", *flags]) == 0
        return json.loads(capsys.readouterr().out)["errors"]["hall"]["calibrated"]["t50"]["worst"]

    assert t50_error() < 0.05 < 0.2 < t50_error("--scheme-nu", "0")


def ranking_of(errors):
    """Every scheme and law that is not given is off by a factor of 100."""
    entrants = [f"{name} {law}" for name in RIVALS for law in SPEEDS]
    scores = []
    for row in zip(*errors.values(), strict=True):
        found = dict.fromkeys(entrants, 99.0) | dict(zip(errors, row, strict=True))
        scores.append(ShaftScore(1.0, {name: {"rain_fallen": e} for name, e in found.items()}))
    return Ranking(scores)


def test_each_percentile_has_its_own_best_rival_and_law():
    ranking = ranking_of(
        {
            "calibrated own": [0.05] * 5,
            "kogan_2013 beard": [0.1, 0.1, 0.1, 9, np.inf],
            "kogan_2013 pumas": [0.7] * 5,
            "seifert_beheng_2001 kogan": [0.5] * 5,
        }
    )
    median, tail = (vars(ranking.standings(by)["best_rival"]) for by in ("median", "nine_in_ten"))
    assert [*median.values()] == ["kogan_2013", "beard", 0.1, None]
    assert [*tail.values()] == ["seifert_beheng_2001", "kogan", 0.5, None]
    assert (ranking.best_rival(), ranking.best_law("kogan_2013")) == (tail["scheme"], "pumas")


@pytest.mark.parametrize(("percentile", "share"), [("median", 0.5), ("nine_in_ten", 0.9)])
def test_the_interval_is_that_of_a_percentile_of_uniform_errors(percentile, share):
    errors = np.linspace(0, 1, 400)
    ranking = ranking_of({"calibrated own": errors, "kogan_2013 own": 2 * errors})
    ours, rival = ranking.standings(percentile).values()
    half_width = 1.96 * np.sqrt(share * (1 - share) / errors.size)
    assert ours.interval == pytest.approx((share - half_width, share + half_width), abs=0.008)
    assert rival.interval == pytest.approx(2 * np.array(ours.interval))


def test_the_table_names_its_truth_and_a_figure_is_drawn(tmp_path, capsys):
    assert main([*ONE_SHAFT, "--plot", str(tmp_path / "shafts.png")]) == 0
    printed = capsys.readouterr().out
    assert "Truth: the bin column on one grid" in printed
    assert re.search(r"^Kogan 2013 +own +[\d.]+ / [\d.]+ / [\d.]+ ", printed, re.M)
    assert re.search(r"^90th percentile( +[\d.]+){3}: .* speeds", printed, re.M)
    assert re.search(r"^Triple moment( +[\d.]+ / [\d.]+){2}$", printed, re.M)
    assert (tmp_path / "shafts.png").read_bytes().startswith(b"\x89PNG")


def test_clouds_cover_the_range_of_a_calibration(capsys):
    file = STORED / "turbulent_calibration.txt"
    flags = ["--kernel", "turbulent", "--dissipation-m2-s3", "0.01", "--calibration", str(file)]
    assert main(["score", *flags, "--clouds", "1", "--json"]) == 0
    stated = re.search(r"^nu_range (.*)", file.read_text(), re.M)[1].split()
    assert json.loads(capsys.readouterr().out)["nu"] == {"turbulent": list(map(float, stated))}


def test_a_scheme_without_a_calibration_for_the_kernel_is_left_out(capsys):
    flags = ["--kernel", "golovin", "--calibration", str(STORED / "golovin_calibration.txt")]
    assert main(["score", *flags, "--clouds", "1", "--no-rivals", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert list(printed["errors"]["golovin"]) == ["calibrated"]
    assert printed["notes"][0].startswith("Triple moment is left out")


def test_only_shafts_that_rain_are_counted():
    rain = [0.5, 0.002, 0.0, 0.01, 0.001, 3.0, 1.0]

    def scores(count):
        return first_raining(count, lambda _: rain, lambda mm: ShaftScore(mm, {}))

    assert [score.rain_fallen for score in scores(3)] == rain[:6]
    with pytest.raises(ValueError, match="only 4 of 7 shafts"):
        scores(5)


def test_a_column_split_at_25_um_has_the_rates_of_that_split():
    solver = wr.Bott(wr.kernels.Hall(), "cubic", 8)
    shaft = wr.RainShaft(5000, 2e-3, 16e-6, renewal_time=np.inf)
    column = wr.simulate(solver, shaft, 20, 1, levels=1)
    assert (
        rain_starts_at(wr.Kogan2013(), column) == rain_starts_at(wr.Calibrated(), column) == 40e-6
    )
    split = split_at(column, rain_starts_at(wr.KhairoutdinovKogan2000(), column))
    np.testing.assert_allclose(split.mass, column.mass, rtol=1e-12)
    rates = split.process_rates()
    speed = wr.kernels.fall_speed(split.radius) * (split.radius > 25e-6)
    falling_out = split.water @ speed / shaft.depth
    gain = np.trapezoid(
        (rates.autoconversion.qr + rates.accretion.qr - falling_out)[:, 0], split.time
    )
    assert gain == pytest.approx(split.qr[-1, 0] - split.qr[0, 0], rel=0.02)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--shafts 0", "--shafts is 0"),
        ("--truth reference", "--truth needs --shafts"),
        ("--layer-m 100", "--layer-m needs --shafts"),
        ("--shafts 1 --layer-m 0", "--layer-m is 0"),
        ("--shafts 1 --scheme-nu 8", "--scheme-nu is 8; the calibration covers -0.9 to 5"),
        ("--shafts 1 --clouds 1 --plot both.png", "--clouds or --shafts alone"),
        ("--shafts 1 --kernel golovin", "calibrate"),
        ("--shafts 1 --nu 50", "nu is 50"),
        ("--shafts 1 --layer-m 25 100", "for updraughts alone"),
        ("--shafts 1 --broadening 1", "--broadening needs --updraughts"),
        ("--follow-density", "--pressure-hpa"),
    ],
)
def test_bad_input_ends_with_one_line(flags, words, capsys):
    assert main(["score", *flags.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
