"""Each command's help gives units and defaults, and ends with examples that work."""

import argparse
import re
import shlex
import textwrap
from pathlib import Path

import pytest
import xarray as xr

from warmrain.cli import _parser, main

TOP = _parser()
(COMMANDS,) = (a.choices for a in TOP._actions if isinstance(a, argparse._SubParsersAction))
PARSERS = {"warmrain": TOP, **COMMANDS}
UNITS = {  # by the end of a flag; the first that fits
    "-g-m3": "g/m3",
    "-kg-m3": "kg/m3",
    "-m2-s3": "m2/s3",
    "-cm3": "1/cm3",
    "-m4": "1/m4",
    "-hpa": "hPa",
    "-um": "um",
    "-m-s": "m/s",
    "-m": "m",
    "-s": "s",
    "-k": "K",
}
SLOW = {"warmrain", "shaft", "updraught", "score", "calibrate"}  # the first repeats compare


def examples(parser):
    """The words of each command line with which the help ends."""
    *_, last = parser.format_help().split("\nexamples:\n")
    lines = [shlex.split(line, comments=True) for line in last.splitlines()]
    assert {words[0] for words in lines if words} == {"warmrain"}
    return [words[1:] for words in lines if words]


@pytest.mark.parametrize("name", PARSERS)
def test_the_help_fits_a_terminal(name, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    text = PARSERS[name].format_help()
    assert text.isascii()
    assert max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_has_help_with_its_units_and_default(name):
    assert COMMANDS[name].description
    for action in COMMANDS[name]._actions:
        assert action.help, action.dest
        if not action.option_strings or action.nargs == 0:
            continue
        flag = action.option_strings[-1]
        meaning, _, default = action.help.partition("; default: ")
        assert meaning, flag
        assert default, flag
        units = next((units for end, units in UNITS.items() if flag.endswith(end)), None)
        assert re.findall(r"\[(.*?)\]", meaning) == ([units] if units else []), flag
        if isinstance(action.default, str):
            assert default == action.default, flag
        elif isinstance(action.default, int | float):
            assert float(default.partition(",")[0]) == action.default, flag


@pytest.mark.parametrize("name", PARSERS)
def test_the_examples_are_understood(name):
    for words in examples(PARSERS[name]):
        assert name in ("warmrain", TOP.parse_args(words).command)


@pytest.mark.parametrize("name", [name for name in PARSERS if name not in SLOW])
def test_the_examples_run(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    case = re.findall(r"^    .*\n", COMMANDS["run"].description, re.M)
    Path("case.toml").write_text(textwrap.dedent("".join(case)))
    cell = {"qc": (1e-3, "kg/kg"), "qr": (1e-4, "kg/kg"), "rho": (1.1, "kg m-3")}
    cell |= {"nc": (1e8, "kg-1"), "nr": (1e4, "kg-1")}
    model = {key: ("x", [value], {"units": units}) for key, (value, units) in cell.items()}
    xr.Dataset(model).to_netcdf("model.nc")
    for words in examples(PARSERS[name]):
        assert main(words) == 0
        printed = capsys.readouterr()
        assert printed.out
        assert "warning" not in printed.err
