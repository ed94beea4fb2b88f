import re
from pathlib import Path

import numpy as np
import pytest
from mutations import mutants

import warmrain as wr
from warmrain._bulk.fitted import Contents
from warmrain._bulk.triple_moment import load_calibration

STATE = wr.State(1e8, 1e4, 1e-3, 1e-4)
STORED = Path(__file__).parents[1] / "release/stored"
VERSION_2 = (STORED / "0.2.0/turbulent_version_2.txt").read_text()


@pytest.fixture
def text(tmp_path):
    wr.Calibrated(wr.kernels.Hall()).save(tmp_path / "hall.txt")
    return (tmp_path / "hall.txt").read_text()


def load(tmp_path, data, **options):
    (tmp_path / "edited.txt").write_bytes(data if isinstance(data, bytes) else data.encode())
    return wr.Calibrated.load(tmp_path / "edited.txt", **options)


def test_a_version_1_file_keeps_its_meaning():
    """Written out by hand: ln(autoconversion) = 1 + u + 2 v - w, and constants for the rest."""
    u, v, w = np.meshgrid(*(np.linspace(0, 1, n) for n in (4, 4, 3)), indexing="ij")
    numbers = [*(1 + u + 2 * v - w).ravel("F"), *[1.5] * 36, *[-2] * 6, *[1.0] * 12, *[2] * 4, 0]
    head = "warmrain-calibration 1 threshold_radius 40e-6 nu_range 0 0 max_dissipation 0 nodes 1 1"
    scheme = wr.Calibrated(calibration=f"{head} coefficients {' '.join(map(str, numbers))} end")
    rates = scheme.process_rates(STATE)

    def place(value, low, high):
        return np.log(value / low) / np.log(high / low)

    exponent = 1 + place(STATE.cloud_radius, 7e-6, 24e-6) - place(STATE.rain_radius, 40e-6, 1.2e-3)
    exponent += 2 * place(1 / 11 + 1e-4, 1e-4, 1 + 1e-4)
    autoconversion = np.exp(exponent) * 1e-3**2
    newborn = 4 / 3 * (4000 / 3 * np.pi * 40e-6**3)
    assert rates.autoconversion.qr == pytest.approx(autoconversion, rel=1e-6, abs=0)
    assert rates.autoconversion.nr == pytest.approx(autoconversion / newborn, rel=1e-6)
    assert rates.accretion.qr == pytest.approx(np.exp(1.5) * 1e-3 * 1e-4, rel=1e-6, abs=0)
    assert rates.cloud_self_collection.nc == pytest.approx(-np.exp(-2) * 1e-3 * 1e8, rel=1e-6)
    assert rates.rain_self_collection.nr == pytest.approx(-np.exp(1) * 1e-4 * 1e4, rel=1e-6)


@pytest.mark.parametrize(
    "resave",
    [
        lambda t: t.replace("\n", "\r\n"),
        lambda t: t.replace("\n", "\r"),
        lambda t: t.encode("utf-8-sig"),
        lambda t: t.encode("utf-16"),
        lambda t: ("# r\xe9gl\xe9 \xe0 10 \xb5m\n\n" + t.replace(" ", "\t")).encode("latin-1"),
    ],
)
def test_a_resaved_file_gives_the_same_scheme(tmp_path, text, resave):
    expected = wr.Calibrated(wr.kernels.Hall(), 2).step(STATE, 60)
    loaded = load(tmp_path, resave(text), nu=2)
    assert list(loaded.step(STATE, 60)) == list(expected)
    assert loaded.skill == wr.Calibrated(wr.kernels.Hall()).skill != {}


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda t: re.sub(r"calibration \d", "calibration 4", t), "version 4.*upgrade"),
        (lambda t: t[: t.index("\n", len(t) // 2)], "ends where number"),
        (lambda t: t.replace("\nend", "\n1.0\nend"), "'1.0' where 'end'"),
        (lambda t: re.sub("nu_range .*", "nu_range 0,0 3,0", t), "'0,0' where number 1"),
        (lambda t: t.replace("layer\n", "layer\nnan "), "'nan' where number 1"),
        (lambda t: t.replace("layer\n", "layer\n1e999 "), "'1e999'"),
        (lambda t: re.sub(r"\nfall \d+", "\nfall 6", t), "no multiple of 4"),
        (lambda t: t.replace("moments 4", "moments 5"), "4 or 6 moments"),
        (lambda t: re.sub("nu_range .*", "nu_range 3 0", t), "nu_range that falls"),
        (lambda t: t.replace("layer\n", "layer\n9 "), "where 'layer'"),
        (lambda _: VERSION_2.replace("nodes 4 4", "nodes 16 1"), "where number 1 of 'nodes'"),
        (lambda _: VERSION_2.replace("nodes 4 4", "nodes 4 1"), "nodes that do not fit"),
        (lambda t: "", "must be a file's text"),
        (lambda t: b"\x89PNG\x00\x01", "where 'warmrain-calibration' belongs"),
        (lambda t: t + " " * 1_000_000, "over 1 MB"),
    ],
)
def test_a_damaged_file_is_refused_by_name(tmp_path, text, damage, words):
    with pytest.raises(ValueError, match=f"edited.txt.*{words}"):
        load(tmp_path, damage(text))


def test_a_file_that_makes_more_rain_from_smaller_droplets_is_refused(tmp_path, text):
    with pytest.raises(ValueError, match="less rain from larger droplets"):
        load(tmp_path, re.sub(r"layer\n\S+", "layer\n-1", text, count=3))
    head, numbers = VERSION_2.split("coefficients\n")
    with pytest.raises(ValueError, match="less rain from larger droplets"):
        load(tmp_path, f"{head}coefficients\n9 {numbers.split(maxsplit=1)[1]}")


def test_a_file_for_all_dissipation_rates_takes_them(tmp_path):
    shipped = wr.Calibrated(wr.kernels.Turbulent(0.05))
    wr.Calibrated(wr.kernels.Turbulent(0.01)).save(tmp_path / "turbulent.txt")
    expected = shipped.tendencies(STATE).qr
    assert (
        wr.Calibrated.load(tmp_path / "turbulent.txt", dissipation=0.05).tendencies(STATE).qr
        == expected
    )
    per_cell = wr.Calibrated.load(tmp_path / "turbulent.txt").tendencies(STATE, dissipation=0.05)
    assert per_cell.qr == pytest.approx(expected, rel=1e-5, abs=0)  # single precision


def test_a_scheme_comes_back_as_it_was_saved(tmp_path):
    scheme = wr.Calibrated(wr.kernels.Turbulent(0.05), 2)
    scheme.save(tmp_path / "first.txt")
    loaded = wr.Calibrated.load(tmp_path / "first.txt")
    assert (loaded.nu, loaded.kernel.dissipation) == (2, 0.05)
    assert list(loaded.step(STATE, 60)) == list(scheme.step(STATE, 60))
    wr.Calibrated.load(tmp_path / "first.txt", nu=1, dissipation=0).save(tmp_path / "second.txt")
    expected = wr.Calibrated(wr.kernels.Turbulent(0), 1).step(STATE, 60)
    assert list(wr.Calibrated.load(tmp_path / "second.txt").step(STATE, 60)) == list(expected)


def test_a_file_for_one_kernel_refuses_a_dissipation_rate(tmp_path, text):
    with pytest.raises(ValueError, match="covers no range of dissipation"):
        load(tmp_path, text, dissipation=0.05)


def test_saving_keeps_the_comments_around_the_defaults(tmp_path, text):
    load(tmp_path, text.replace("\ncollisions", " # mine\n# and mine\ncollisions"), nu=2).save(
        tmp_path / "2"
    )
    assert "\ndefaults 2.0 0.0\n# mine\n# and mine\ncollisions" in (tmp_path / "2").read_text()


@pytest.mark.parametrize("kernel", [wr.kernels.Golovin(), wr.kernels.Turbulent(0.01)], ids=repr)
def test_a_kernel_that_the_file_was_not_made_for_is_not_reported(text, kernel):
    with pytest.warns(wr.WarmrainWarning, match=r"made for Hall\(\), so the kernel .* is not used"):
        scheme = wr.Calibrated(kernel, calibration=text)
    assert scheme == wr.Calibrated(calibration=text)
    assert scheme.kernel is None
    assert list(scheme.step(STATE, 60)) == list(wr.Calibrated(wr.kernels.Hall()).step(STATE, 60))


def test_the_kernel_that_the_file_was_made_for_is_kept(text):
    assert wr.Calibrated(wr.kernels.Hall(), calibration=text).kernel == wr.kernels.Hall()


def test_a_file_without_its_comments_still_knows_its_kernel(text):
    bare = re.sub(r"#.*", "", text)
    assert wr.Calibrated(wr.kernels.Hall(), calibration=bare).kernel == wr.kernels.Hall()
    with pytest.warns(wr.WarmrainWarning, match="made for another kernel"):
        wr.Calibrated(wr.kernels.Hall(air=wr.Air(7e4, 270)), calibration=bare)


def test_version_1_without_its_comments_shows_a_mismatch_by_its_threshold():
    stored = STORED / "golovin_calibration.txt"
    bare = re.sub(r"#.*", "", stored.read_text())
    assert wr.Calibrated(wr.kernels.Golovin(), calibration=bare).kernel is None
    with pytest.warns(wr.WarmrainWarning, match="made for another kernel"):
        wr.Calibrated(wr.kernels.LongGolovin(25e-6), calibration=bare)


def test_a_file_for_all_dissipation_rates_brings_its_turbulent_kernel():
    text = wr.Calibrated(wr.kernels.Turbulent(0.0))._text()
    with pytest.warns(wr.WarmrainWarning, match=r"the kernel Hall\(\) is not used"):
        assert wr.Calibrated(wr.kernels.Hall(), calibration=text).kernel == wr.kernels.Turbulent(0)


def test_a_spectrum_is_split_at_the_files_threshold(text):
    lower = re.sub(r"threshold_radius \S+", "threshold_radius 25e-6", text)
    drops = wr.Spectrum([10e-6, 30e-6], [1e8, 1e6])
    assert wr.simulate(wr.Calibrated(nu=0, calibration=lower), drops, 0).nr[0] == 1e6


def test_the_library_describes_a_file(text):
    edited = text.replace("defaults 0.0", "defaults 1.5")
    found = Contents.of(edited)
    assert (found.threshold_radius, found.nu_range, found.max_dissipation) == (40e-6, (-0.9, 5), 0)
    assert (found.default_nu, found.default_dissipation, found.kernel) == (1.5, 0, "Hall()")
    assert (found.before_defaults + b"defaults 1.5 0.0\n" + found.after_defaults).decode() == edited


def test_without_defaults_nu_is_the_nearest_to_zero(text):
    bare = re.sub(r"defaults.*", "", text)
    assert Contents.of(bare).default_nu == 0
    assert Contents.of(re.sub("nu_range .*", "nu_range 1 3", bare)).default_nu == 1


def test_saving_never_replaces_a_file_unasked(tmp_path):
    (tmp_path / "mine.txt").write_text("precious")
    with pytest.raises(FileExistsError):
        wr.Calibrated().save(tmp_path / "mine.txt")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_a_file_for_six_moments_comes_back_as_it_was_saved(tmp_path, text):
    scheme, state = wr.TripleMoment(wr.kernels.Turbulent(0.05)), STATE.with_third_moments()
    scheme.save(tmp_path / "six.txt")
    loaded = wr.TripleMoment.load(tmp_path / "six.txt")
    assert (loaded.kernel, loaded.skill) == (scheme.kernel, scheme.skill)
    assert loaded.step(state, 60).zr == scheme.step(state, 60).zr
    with pytest.raises(ValueError, match="for 4 moments; it needs Calibrated"):
        wr.TripleMoment(calibration=text)


@pytest.mark.parametrize("kind", ["four", "six", "version 2"])
def test_a_mutated_file_is_refused_or_gives_a_sound_scheme(tmp_path, text, kind):
    refused, state = [], STATE.with_third_moments() if kind == "six" else STATE
    text = {"four": text, "six": wr.TripleMoment()._text(), "version 2": VERSION_2}[kind]
    for mutant in mutants(text.encode(), seed=2, default_count=200):
        try:
            (tmp_path / "edited.txt").write_bytes(mutant)
            scheme = load_calibration(tmp_path / "edited.txt")
        except ValueError as error:
            refused.append("edited.txt: " in str(error) or pytest.fail(str(error)))
            continue
        refused.append(False)
        after = scheme.step(state, 300)
        assert after.qc + after.qr == pytest.approx(1.1e-3, rel=1e-12)
        assert all(0 <= moment < np.inf for moment in after)
        scheme.save(tmp_path / "again.txt", force=True)
        again = load_calibration(tmp_path / "again.txt")
        assert list(again.step(state, 300)) == list(after)
        assert again.skill == scheme.skill
    assert 0.1 < np.mean(refused) < 0.9
