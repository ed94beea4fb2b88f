import json

import pytest

from warmrain._bulk.register import SCHEMES
from warmrain.cli import main


def test_score_ranks_the_calibrated_closure_first(tmp_path, capsys):
    options = ["--kernel", "long-golovin", "--clouds", "4", "--plot", str(tmp_path / "score.png")]
    assert main(["score", *options, "--json"]) == 0
    schemes = json.loads(capsys.readouterr().out)["errors"]["long_golovin"]
    ours = schemes.pop("calibrated")["t50"]["median"]
    assert ["calibrated", *schemes] == list(SCHEMES)
    del schemes["triple_moment"]
    assert 0 < ours < min(rival["t50"]["median"] for rival in schemes.values()) / 4
    assert (tmp_path / "score.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["calibrate", "--out", __file__], "exists"),
        (["calibrate", "--nu", "0", "1", "2"], "--nu has 3 values"),
        (["calibrate", "--triple", "--nu", "1"], "--nu cannot go with --triple"),
        (["calibrate", "--kernel", "turbulent"], "--dissipation-m2-s3"),
        (["score", "--clouds", "0"], "--clouds"),
        (["score", "--kernel", "golovin"], "calibrate"),
        (["score", "--dissipation-m2-s3", "0.01"], "--kernel turbulent"),
        (["score", "--calibration", __file__], "--kernel"),
    ],
)
def test_bad_input_ends_with_one_line(arguments, words, capsys):
    assert main(arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
