"""Run a sweep over clouds, schemes and kernels from a case file, and save the results."""

import argparse
import contextlib
import warnings
from pathlib import Path
from typing import Any

from .._base.errors import WarmrainWarning, require, warn
from .._base.progress import part, progress_bar, tracked
from .._base.version import __version__
from .._cases.case import FORMAT_VERSION, Case, Combination, read_case
from .._cases.results import require_replaceable, run_file_name, whole_folder, write_summary
from .._cases.runner import CaseRunner
from .._cases.sweeps import Choice
from .._probes.mean import Reading
from .._runs.reference import ReferenceRun
from .._runs.run import CONVERSION_TIMES
from .._runs.shaft_run import SHAFT_SUMMARY, ReferenceShaftRun
from .._runs.updraught_run import UPDRAUGHT_SUMMARY, ReferenceUpdraughtRun
from ._printing import SUMMARY_COLUMNS, cell, print_json, table
from ._spectrum_options import reading_document, reading_report

_CSV_COLUMNS = {
    **{name: f"{name}_s" for name in CONVERSION_TIMES},
    "rain_radius": "rain_radius_m",
    "cloud_number": "cloud_number_per_kg",
    **{name: f"{name}_kg_m2" for name in (*SHAFT_SUMMARY, *UPDRAUGHT_SUMMARY)},
    "error_estimate": "error_estimate",
}
_SHAFT_COLUMNS = {name: SUMMARY_COLUMNS[name] for name in SHAFT_SUMMARY}
_UPDRAUGHT_COLUMNS = {name: SUMMARY_COLUMNS[name] for name in UPDRAUGHT_SUMMARY}
_MAX_WARNINGS_SHOWN = 10

_Record = dict[str, Any]
_Reference = ReferenceRun | ReferenceShaftRun | ReferenceUpdraughtRun

DESCRIPTION = """\
Run every cloud of a case file with every scheme and kernel in it. The results
are a folder with each run's history, summary.csv and summary.json.

A case file is TOML, in which a list of values is a sweep. The manual's File
formats page has all its keys. This case.toml makes four runs:

    duration_s = 1800
    clouds = [{lwc_g_m3 = 1.0, radius_um = [14, 16]}]
    schemes = ["calibrated", "reference"]
"""
EXAMPLES = """\
# List the runs, and then make them
warmrain run case.toml --dry-run
warmrain run case.toml --output results
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", metavar="CASE.toml", help="the case file")
    parser.add_argument(
        "--output",
        metavar="FOLDER",
        help="where the results go; default: the case's output.folder, or CASE-results beside it",
    )
    parser.add_argument("--force", action="store_true", help="replace earlier results")
    parser.add_argument(
        "--dry-run", action="store_true", help="check the case and list its runs, and stop there"
    )


def run(args: argparse.Namespace) -> int:
    case = read_case(args.case)
    folder = case.folder if args.output is None else Path(args.output)
    if case.format == "netcdf":
        require("xarray", "xarray")
        require("netCDF4", "xarray")
    if not args.dry_run:
        require_replaceable(folder, args.force)
    with progress_bar("checking"):
        runner = CaseRunner(case)
    records = [
        _record(case, number, each) | {"density": runner.density(each)}
        for number, each in enumerate(case.combinations, 1)
    ]
    document = {
        "format_version": FORMAT_VERSION,
        "warmrain_version": __version__,
        "title": case.title,
        "duration": case.duration,
        "density": records[0]["density"],
        "runs": records,
    }
    if runner.readings:
        document["spectra"] = [
            {"cloud": cloud.label, **reading_document(reading)}
            for cloud, reading in runner.readings.items()
        ]
    if not args.dry_run:
        with whole_folder(folder, args.force) as partial, progress_bar("running"):
            for record, combination in zip(tracked(records), case.combinations, strict=True):
                record |= _run_one(runner, combination, partial / record["file"])
            write_summary(partial / "summary.csv", list(map(_csv_row, records, case.combinations)))
            with (
                (partial / "summary.json").open("w", encoding="ascii") as file,
                contextlib.redirect_stdout(file),
            ):
                print_json(document)
        _pass_on_warnings(records)
    if args.json:
        print_json(document | {"folder": None if args.dry_run else str(folder)})
    else:
        _print_report(case, records, runner.readings, None if args.dry_run else folder)
    return 0


def _record(case: Case, number: int, combination: Combination) -> _Record:
    parts = {role: choice and choice.describe() for role, choice in combination.parts.items()}
    return {"run": number, **parts, "file": run_file_name(number, case.format)}


def _run_one(runner: CaseRunner, combination: Combination, path: Path) -> _Record:
    with warnings.catch_warnings(record=True) as caught, part(0.9):
        warnings.simplefilter("always", WarmrainWarning)
        result = runner.run(combination)
    (result.to_netcdf if path.suffix == ".nc" else result.to_csv)(path)
    error = result.error if isinstance(result, _Reference) else None
    return {name: float(value) for name, value in result.summary().items()} | {
        "error_estimate": error and error.relative,
        "warnings": [str(warning.message) for warning in caught],
    }


def _csv_row(record: _Record, combination: Combination) -> _Record:
    row = {"run": record["run"], "file": record["file"]}
    row |= {role: choice and choice.entry.name for role, choice in combination.parts.items()}
    row |= {column: record[name] for name, column in _CSV_COLUMNS.items() if name in record}
    row["warnings"] = " | ".join(record["warnings"])
    for role, choice in combination.parts.items():
        row |= {f"{role}_{key}": value for key, value in (choice.swept() if choice else {}).items()}
    return row


def _pass_on_warnings(records: list[_Record]) -> None:
    messages = [f"run {record['run']}: {text}" for record in records for text in record["warnings"]]
    for message in messages[:_MAX_WARNINGS_SHOWN]:
        warn(message)
    if len(messages) > _MAX_WARNINGS_SHOWN:
        warn(f"{len(messages) - _MAX_WARNINGS_SHOWN} more warnings are in summary.csv")


def _print_report(
    case: Case, records: list[_Record], readings: dict[Choice, Reading], folder: Path | None
) -> None:
    if case.title:
        print(case.title, end="\n\n")
    for cloud, reading in readings.items():
        spectrum = reading.spectrum
        print(
            f"{reading_report(reading)}\nCloud {cloud.label}: water {spectrum.lwc * 1e3:.4g} g/m3, "
            f"{spectrum.number / 1e6:.4g} drops/cm3, mean radius {spectrum.radius * 1e6:.4g} µm\n"
        )
    for kind in sorted({each.kind for each in case.combinations}):
        runs = zip(records, case.combinations, strict=True)
        _print_runs([run for run in runs if run[1].kind == kind], case, folder is not None)
    print(f"Wrote {folder}" if folder else "The case is valid. Nothing was run or written.")


def _print_runs(runs: list[tuple[_Record, Combination]], case: Case, done: bool) -> None:
    """A table of boxes, of shafts or of updraughts."""
    kind = runs[0][1].kind
    header = ["Run", "Cloud", "Scheme", "Kernel"]
    rows = [
        [str(record["run"]), *(choice.label if choice else "-" for choice in each.parts.values())]
        for record, each in runs
    ]
    if done:
        seconds = ".0f" if case.duration >= 500 else ".4g"
        in_box = {name: (f"{name} [s]", 1.0, seconds) for name in CONVERSION_TIMES}
        in_box["rain_radius"] = "Rain radius [µm]", 1e6, ".1f"
        columns = {"box": in_box, "shaft": _SHAFT_COLUMNS, "updraught": _UPDRAUGHT_COLUMNS}[kind]
        for name, (heading, per_si, spec) in columns.items():
            header.append(heading)
            for row, (record, _) in zip(rows, runs, strict=True):
                row.append(cell(record[name] * per_si, spec))
    print(table(header, rows, text_columns=4), end="\n\n")
    if done and kind != "box":
        print(f"The values are those at the end of the run, {case.duration:g} s.\n")
    elif done:
        print("t10, t50, t90: when 10, 50 and 90 % of the water is rain; - if not within the run.")
        print("The rain radius is the mean at t50.\n")
