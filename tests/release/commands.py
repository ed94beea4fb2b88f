"""The command line: what it accepts, and what it prints with --json."""

import argparse
import contextlib
import io
import json
import shutil
import sys
from pathlib import Path
from unittest import mock

from release.records import RELEASES, folder_of, offers
from release.samples import fitted

import warmrain as wr
from warmrain.cli import main

# These run in a `workspace`.
JSON_COMMANDS = {
    "compare": "compare --radius-um 16",
    "compare-spectrum": "compare --spectrum probe_spectrum.csv --kernel hall --duration-s 300",
    "reproduce": "reproduce --out paper --no-figures",
    "region": "region",
    "region-pair": "region --radius-um 12 --mu-1n 0.3 --mu-1m 0.49999",
    "run": "run schemes.toml",
    "run-dry": "run case.toml --dry-run",
    "calibrate": "calibrate --kernel golovin --nu 2 --out mine.txt",
    "score": "score --kernel golovin --calibration golovin_calibration.txt --clouds 2",
    "apply": "apply model.nc rates.nc --no-progress",
}
# The numbers of the others come from a shipped calibration, a host step or a clock.
WITH_PINNED_VALUES = ("region", "region-pair", "run-dry", "run-shafts-dry")

if offers("0.2.0"):
    JSON_COMMANDS |= {
        "compare-series": "compare --spectrum probe_series.ict --spectrum-start-s 43203 "
        "--scheme kogan_2013 --duration-s 300",
        "shaft": "shaft --lwc-g-m3 1.5 --radius-um 18 --duration-s 240 --tolerance 1 "
        "--rain-above-lwc-g-m3 0.02 --rain-above-radius-um 300",
        "run-shafts-dry": "run shafts.toml --dry-run",
        "run-series": "run settings.toml",
        "calibrate-version-2": "calibrate --kernel golovin --nu 2 --out version_2.txt",
        "score-shafts": "score --kernel golovin --calibration golovin_version_2.txt --shafts 1",
    }


class _Parsed(BaseException):
    """Carries the parser out of `main` before the command starts."""


@contextlib.contextmanager
def workspace(folder):
    """Work among copies of the input files, so that no output holds an absolute path."""
    folder.mkdir(parents=True, exist_ok=True)
    for source in (Path(__file__).parent / "inputs", *map(folder_of, RELEASES)):
        for path in filter(Path.is_file, source.glob("*")):
            shutil.copy(path, folder)
    with contextlib.chdir(folder):
        yield


def parse(words):
    """The parser, if `main` accepts this command line; None if it refuses it."""
    parse_args = argparse.ArgumentParser.parse_args

    def parse_and_stop(parser, *arguments):
        parse_args(parser, *arguments)
        raise _Parsed(parser)

    try:
        with mock.patch.object(argparse.ArgumentParser, "parse_args", parse_and_stop):
            main(words)
    except _Parsed as parsed:
        return parsed.args[0]
    except SystemExit:
        return None
    raise AssertionError("main ran the command without calling parse_args")


def run(line):
    """The exit status of a command, and the JSON that it prints."""
    words, printed = [*line.split(), "--json"], io.StringIO()
    fitting = _without_fitting(words) if words[0] == "calibrate" else contextlib.nullcontext()
    with fitting, contextlib.redirect_stdout(printed):
        status = main(words)
    return status, json.loads(printed.getvalue())


def keys(document, path=""):
    """The path of every value in a JSON document, with the kind of value unless it is null."""
    if isinstance(document, dict):
        inner = (keys(item, f"{path}.{key}") for key, item in document.items())
    elif isinstance(document, list):
        inner = (keys(item, f"{path}[]") for item in document)
    else:
        kind = {bool: "bool", str: "text", int: "number", float: "number"}.get(type(document))
        inner = [{f"{path}: {kind}"}] if kind else []
    return {path}.union(*inner)


@contextlib.contextmanager
def _without_fitting(words):
    """A fit is slow, so `calibrate` gives a stored one wherever it was imported."""
    parse(words)  # imports the command
    stored = fitted(2 if "version_2.txt" in words else 1)
    real, stand_in = wr.calibrate, mock.Mock(return_value=stored)
    with contextlib.ExitStack() as patches:
        for name, module in list(sys.modules.items()):
            if name.startswith("warmrain") and vars(module).get("calibrate") is real:
                patches.enter_context(mock.patch.object(module, "calibrate", stand_in))
        yield
    stand_in.assert_called_once()
