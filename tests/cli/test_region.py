"""`warmrain region`."""

import json

import pytest

from warmrain.cli import main


def region(capsys, flags):
    status = main(["region", *flags.split()])
    return status, *capsys.readouterr()


def test_the_papers_pair_is_inside(capsys):
    status, output, _ = region(capsys, "--mu-1n 0.49997 --mu-1m 0.49904")
    assert status == 0
    assert "newborn raindrops of 40 µm" in output
    assert output.count(": inside") == 2


def test_a_pair_outside_gives_status_1_and_the_reason(capsys):
    status, output, _ = region(capsys, "--mu-1n 0.49 --mu-1m 0.3")
    assert status == 1
    assert "mu_1m is 0.12 above its upper bound, 0.18" in output
    _, output, _ = region(capsys, "--mu-1n 0.49 --mu-1m 0.3 --json")
    validity = json.loads(output)["regions"]["validity"]
    assert validity["contains"] is False
    assert validity["violations"] == pytest.approx({"mu_1m_high": 0.12})


def test_a_pair_from_a_strength(capsys):
    flags = "--radius-um 16 --strength 0.270583 --newborn-radius-um 50.4 --json"
    status, output, _ = region(capsys, flags)
    pair = json.loads(output)["pair"]
    assert status == 0
    assert (pair["mu_1n"], pair["mu_1m"]) == pytest.approx((0.482682, 0.229417), abs=5e-6)


def test_the_vertices_follow_the_threshold(capsys):
    _, output, _ = region(capsys, "--radius-um 12.5 --threshold-radius-um 25 --json")
    assert json.loads(output)["regions"]["validity"]["vertices"][2] == pytest.approx([-0.5, -7.5])


@pytest.mark.parametrize("flags", ["", "--radius-um 35 --mu-1n 0.7 --mu-1m 0.5"])
def test_the_regions_are_drawn_once(capsys, tmp_path, monkeypatch, flags):
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    assert "Wrote regions.svg" in region(capsys, f"{flags} --plot regions.svg")[1]
    assert "Region of validity" in (tmp_path / "regions.svg").read_text("utf-8")
    assert "--force" in region(capsys, "--plot regions.svg")[2]
    assert "must end in .png" in region(capsys, "--plot regions")[2]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--mu-1n 0.49", "both"),
        ("--mu-1n nan --mu-1m 0.4", "--mu-1n"),
        ("--strength 0.1 --mu-1n 0.49", "either"),
        ("--strength 100", "at most 32"),
        ("--strength 0.1 --newborn-radius-um 60", "--newborn-radius-um"),
        ("--newborn-radius-um 45", "needs --strength"),
        ("--radius-um 50", "--radius-um"),
    ],
)
def test_bad_input_gets_one_line(capsys, flags, cause):
    status, output, error = region(capsys, flags)
    assert (status, output, error.count("\n")) == (2, "", 1)
    assert cause in error
