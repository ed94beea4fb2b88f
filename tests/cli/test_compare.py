"""`warmrain compare`."""

import json
import math
import re
import subprocess
import sys
from pathlib import Path

import pytest

import warmrain as wr
from warmrain._bulk.register import SCHEMES
from warmrain.cli import main

QUICK = ("--radius-um", "18")


@pytest.fixture
def clouds(capsys):
    def compare(*flags):
        assert main(["compare", "--json", *map(str, flags)]) == 0
        return json.loads(capsys.readouterr().out)["clouds"]

    return compare


def without_extras(*flags):
    code = (
        "import sys; from importlib import import_module;"
        "sys.modules.update(dict.fromkeys(['matplotlib', 'scipy', 'xarray', 'tqdm', 'pint']));"
        "sys.exit(import_module('warmrain.cli').main(sys.argv[1:]))"
    )
    command = [sys.executable, "-c", code, "compare", *flags]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


def test_the_main_job_needs_numpy_alone_and_gives_the_known_times():
    result = without_extras()
    assert (result.returncode, result.stderr) == (0, "")
    for label, expected, tolerance in (
        ("Converged reference", [2091, 757], 0.005),
        ("Bott, 70 bins", [1985, 721], 0.015),
        ("Stochastic, fitted pair", [1985, 721], 0.015),
        ("Stochastic, paper's pair", [1944, 726], 0.01),
        ("Seifert-Beheng 2001", [2253, 678], 0.005),
    ):
        half_times = re.findall(rf"^{label} +\d+ +(\d+) +\d+", result.stdout, re.MULTILINE)
        assert list(map(int, half_times)) == pytest.approx(expected, rel=tolerance)
    assert len(re.findall(r"^Calibrated +\d", result.stdout, re.MULTILINE)) == 2


def test_a_plot_without_matplotlib_names_the_extra(tmp_path):
    result = without_extras("--plot", str(tmp_path / "figure.png"))
    assert result.returncode == 2
    assert "warmrain[plot]" in result.stderr


@pytest.mark.parametrize(
    ("flags", "cloud", "kernel"),
    [
        ("--radius-um 13 --lwc-g-m3 0.4 --nu 1", wr.Cloud(0.4e-3, 13e-6, 1), None),
        ("--radius-um 15 --kernel hall", wr.Cloud(radius=15e-6), wr.kernels.Hall()),
        ("--radius-um 24 --lwc-g-m3 5", wr.Cloud(5e-3, 24e-6), None),
    ],
)
def test_the_fitted_pair_is_valid_and_matches_bott(clouds, flags, cloud, kernel):
    models = clouds(*flags.split())[0]["models"]
    assert all(model["t10"] < model["t50"] < model["t90"] for model in models.values())
    fitted = models["stochastic"]
    pair, duration = (fitted["mu_1n"], fitted["mu_1m"]), 1.1 * fitted["t50"]
    assert fitted["fitted"]
    assert wr.ValidityRegion(cloud.radius).contains(*pair, tolerance=0)
    closure, bott = (
        wr.simulate(model, cloud, duration, duration / 1500).conversion_time()
        for model in (wr.Stochastic(*pair, kernel=kernel), wr.Bott(kernel))
    )
    assert closure == pytest.approx(bott, rel=0.005)


def test_the_duration_follows_the_water_content(clouds):
    thin, thick = (clouds(*QUICK, "--lwc-g-m3", lwc)[0]["models"] for lwc in (0.02, 20))
    for model in ("reference", "bott", "stochastic", "seifert_beheng_2001"):
        assert thin[model]["t90"] == pytest.approx(1000 * thick[model]["t90"], rel=0.005)


def test_a_given_pair_gives_its_row_of_table_4(clouds):
    flags = "--radius-um 16 --mu-1n 0.493013 --mu-1m 0.390833 --no-size-ratio"
    closure = clouds(*flags.split())[0]["models"]["stochastic"]
    assert math.ceil(closure["t50"]) == 880
    assert closure["errors"]["t50"] == pytest.approx(880 / 757 - 1, abs=0.005)
    assert (closure["fitted"], closure["valid"]) == (False, True)


def test_a_pair_for_another_cloud_is_run_to_its_end_with_one_warning(capsys):
    assert main(["compare", "--json", *QUICK, "--mu-1n", "0.49997", "--mu-1m", "0.49904"]) == 0
    output, warnings = capsys.readouterr()
    models = json.loads(output)["clouds"][0]["models"]
    assert models["stochastic"]["t90"] > 2 * models["reference"]["t90"]
    assert not models["stochastic"]["valid"]
    assert warnings.count("outside the region of validity") == 1


@pytest.mark.parametrize(
    ("flags", "note"),
    [
        ("--radius-um 18 --duration-s 60", "does not reach t90 in 60 s"),
        ("--radius-um 38", "No pair in the region of validity matches"),
        ("--radius-um 25", "in raindrops, and the bulk schemes with 0%"),
        ("--radius-um 20 --nu 20", "the nearest that it covers to 20"),
        ("--radius-um 20 --kernel golovin", "built on Long-Golovin"),
        ("--radius-um 20 --mu-1n 0 --mu-1m -5000", "takes host steps"),
    ],
)
def test_caveats_are_stated(clouds, flags, note):
    assert note in " ".join(clouds(*flags.split())[0]["notes"])


def test_any_registered_scheme_can_be_added(clouds, tmp_path):
    flags = [word for name in SCHEMES for word in ("--scheme", name)]
    (cloud,) = clouds("--radius-um", "18", "--nu", "2", *flags, "--plot", str(tmp_path / "all.png"))
    assert cloud["models"].keys() == {"reference", "bott", *SCHEMES}
    run = wr.simulate(wr.SeifertBeheng2006(nu=2), wr.Cloud(1e-3, 18e-6, 2))
    t50 = cloud["models"]["seifert_beheng_2006"]["t50"]
    assert t50 == pytest.approx(run.conversion_time(0.5), rel=1e-4)
    assert "Seifert-Beheng 2006 takes no kernel: it has its own built in." in cloud["notes"]


def test_a_kernel_without_a_calibration_loses_only_that_row(clouds, monkeypatch):
    def refuse(*_, **__):
        raise ValueError("none is shipped")

    monkeypatch.setattr("warmrain._studies.kernel_air.make_scheme", refuse)
    (cloud,) = clouds(*QUICK)
    assert list(cloud["models"]) == ["reference", "bott", "stochastic", "seifert_beheng_2001"]
    assert "Calibrated is left out: none is shipped." in cloud["notes"]


def test_a_measured_spectrum_is_echoed_and_run(tmp_path, capsys):
    probe = tmp_path / "probe.csv"
    probe.write_text(
        "diameter_lower_um,diameter_upper_um,concentration_cm3\n10,30,60\n30,50,20\n50,70,1\n"
    )
    assert main(["compare", "--spectrum", str(probe)]) == 0
    output = capsys.readouterr().out
    echo = re.search(r"water (\S+) g/m3, (\S+) drops/cm3, mean radius (\S+) µm", output)
    cubes = 60 * 10**3 + 20 * 20**3 + 30**3
    expected = [4 / 3 * math.pi * cubes * 1e-6, 81, (cubes / 81) ** (1 / 3)]
    assert list(map(float, echo.groups())) == pytest.approx(expected, rel=1e-3)
    assert re.search(r"fitted pair +\d+ +\d+ +\d+", output)
    assert main(["compare", "--spectrum", str(probe), "--nu", "1"]) == 2
    assert "--nu cannot go with --spectrum" in capsys.readouterr().err


def test_the_schemes_get_the_equivalent_nu_of_a_measured_spectrum(clouds, tmp_path, capsys):
    probe = tmp_path / "probe.csv"
    probe.write_text("radius_um,concentration_cm3\n10,60\n16,50\n22,20\n30,2\n")
    (cloud,) = clouds("--spectrum", str(probe))
    spectrum = wr.read_spectrum(probe)
    assert (cloud["nu"], cloud["equivalent_nu"]) == (spectrum.nu, spectrum.equivalent_nu)
    by_time, by_variance = (
        wr.simulate(wr.SeifertBeheng2001(nu), spectrum).conversion_time()
        for nu in (spectrum.equivalent_nu, spectrum.nu)
    )
    assert cloud["models"]["seifert_beheng_2001"]["t50"] == pytest.approx(by_time, rel=1e-3)
    assert by_variance != pytest.approx(by_time, rel=5e-3)
    assert main(["compare", "--spectrum", str(probe), "--duration-s", "10"]) == 0
    assert f"equivalent nu, {spectrum.equivalent_nu:.3g}:" in capsys.readouterr().out


def test_in_thin_air_the_schemes_run_at_its_density(clouds):
    flags = "--radius-um 18 --kernel hall --pressure-hpa 500 --temperature-k 253 --scheme sb2006"
    models = clouds(*flags.split())[0]["models"]
    density, cloud = 5e4 / (287.05 * 253), wr.Cloud(1e-3, 18e-6)
    following = wr.Calibrated(wr.kernels.Hall(), 0, follow_density=True)
    for name, scheme in ("calibrated", following), ("seifert_beheng_2006", wr.SeifertBeheng2006(0)):
        expected = wr.simulate(scheme, cloud, density=density).summary()
        assert models[name]["t50"] == pytest.approx(expected["t50"], rel=1e-3)
        per_volume = expected["cloud_number"] * density
        assert models[name]["cloud_number"] == pytest.approx(per_volume, rel=1e-3)


def test_the_plot_replaces_a_file_only_when_forced(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    figure = tmp_path / "figure.png"
    figure.write_text("mine")
    assert main(["compare", *QUICK, "--plot", str(figure)]) == 2
    assert "--force" in capsys.readouterr().err
    assert figure.read_text() == "mine"
    assert main(["compare", *QUICK, "--plot", str(figure), "--force"]) == 0
    assert figure.read_bytes().startswith(b"\x89PNG")
    assert list(tmp_path.iterdir()) == [figure]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--radius-um 10e-6", "--radius-um"),
        ("--radius-um 40", "rain already"),
        ("--lwc-g-m3 0", "--lwc-g-m3"),
        ("--nu nan", "--nu"),
        ("--mu-1n 0.49", "--mu-1m"),
        ("--mu-1n 0.6 --mu-1m 0.4", "mu_1n"),
        ("--mu-4nc 0.8", "mu_4nc"),
        ("--duration-s 1e12", "duration"),
        ("--kernel hall --no-size-ratio", "size_ratio"),
    ],
)
def test_bad_input_gets_one_line(capsys, flags, cause):
    assert main(["compare", *flags.split()]) == 2
    output, error = capsys.readouterr()
    assert (output, error.count("\n")) == ("", 1)
    assert cause in error


def test_a_time_series_is_chosen_from_and_accounted_for(clouds, capsys):
    flight = Path(__file__).parents[2] / "examples" / "probe_series.ict"
    edges = [4, 10, 16, 22, 28, 34, 40, 48, 56, 66, 72, 78]
    flags = ["--spectrum", str(flight), "--spectrum-variable", "cdp", "--duration-s", "10"]
    flags += ["--spectrum-edges-um", ",".join(map(str, edges)), "--spectrum-start-s", "43204"]
    flags += ["--spectrum-end-s", "43211"]
    (cloud,) = clouds(*flags)
    mean = wr.read_spectrum(flight, edges=[edge / 1e6 for edge in edges], start=43204)
    assert cloud["spectrum"] == {
        "file": str(flight),
        "variable": "CDP_Bin",
        "bins": 11,
        "records": {
            "total": 12,
            "used": 6,
            "left_out": 6,
            "missing": 1,
            "too_little_water": 1,
            "outside_window": 4,
            "marked_bad": 0,
        },
        "lwc": mean.lwc,
        "number": mean.number,
        "radius": mean.radius,
    }
    assert cloud["lwc"] == mean.lwc
    assert main(["compare", *flags]) == 0
    assert (
        "probe 'CDP_Bin', 11 bins.\nAveraged 6 of 12 records and left out 6: 1 below 0.01 g/m3, "
        "1 missing, 4 outside the time window."
    ) in capsys.readouterr().out
    assert main(["compare", "--spectrum-end-s", "5"]) == 2
    assert "--spectrum-end-s needs --spectrum" in capsys.readouterr().err
    with pytest.raises(SystemExit):
        main(["compare", "--spectrum", str(flight), "--spectrum-edges-um", "2,5,4"])
    assert "not a rising list of diameters" in capsys.readouterr().err
