"""The files that the package writes, and what a program that reads them would find."""

import csv
import json
from pathlib import Path

import numpy as np
import xarray as xr
from release import commands, samples
from release.records import offers

import warmrain as wr

_EVERY_SCHEME = "--scheme calibrated --scheme stochastic --scheme sb2001 --scheme sb2006"
_ONE_MOMENT = "--droplet-number-cm3 70 --rain-intercept-m4 8e6 --density-kg-m3 1.05"
# Prose, which may be reworded, and what holds the version.
_FREE_TO_CHANGE = {
    *("title", "long_name", "comment", "warnings", "warmrain_warnings"),
    *("source", "history", "warmrain_version"),
}


def write_outputs():
    """Write every kind of output into the folder `out` of a workspace."""
    out = Path("out")
    out.mkdir()
    for name in ("run-boxes", "bin-run", "reference-run"):
        run = samples.RUNS[name]()
        run.to_csv(out / f"{name}.csv")
        run.to_netcdf(out / f"{name}.nc")
    samples.SCHEMES["calibrated-file"]().save(out / "calibration.txt")
    for line in (
        *(f"run {case}.toml --output out/{case}" for case in ("clouds", "schemes", "kernels")),
        f"apply model.nc out/apply.nc {_EVERY_SCHEME} --calibration golovin_calibration.txt",
        f"apply model.nc out/apply-options.nc --scheme kk2000 {_ONE_MOMENT} "
        "--variable cloud_fraction=cover --units qr=g/kg",
    ):
        assert commands.run(line)[0] == 0
    _write_dataset_results(out)
    if offers("0.2.0"):
        _write_shafts(out)
        _write_with_host_terms(out)
    return out


def _write_shafts(out):
    """Each of these has "shaft" in its name, and its numbers hold to the accuracy of a column."""
    for name, make in samples.SHAFT_RUNS.items():
        run = make()
        run.to_csv(out / f"{name}.csv")
        run.to_netcdf(out / f"{name}.nc")
    assert commands.run("run every_shaft.toml --output out/shafts")[0] == 0


def _write_with_host_terms(out):
    samples.SCHEMES["calibrated-2-settings"]().save(out / "calibration-version-2.txt")
    for line in (
        "run settings.toml --output out/settings",
        "apply model.nc out/apply-terms.nc --scheme calibrated --scheme kogan_2013 --nu 1.5 "
        "--calibration turbulent_version_2.txt --follow-density --cloud-fraction 0.8 "
        "--precipitation-fraction 0.9 --relative-variance 0",
    ):
        assert commands.run(line)[0] == 0
    model = xr.load_dataset("model.nc")
    tree = xr.DataTree.from_dict({"cloud": model[["qc", "nc"]]})
    profile = xr.Dataset({"rho": ("z", [1.15, 1.05], {"units": "kg m-3"})}, {"z": model.z})
    rates = wr.Kogan2013().tendencies(tree, group="cloud", profile=profile, no_rain=True)
    rates.to_netcdf(out / "tendencies-group.nc")


def _write_dataset_results(out):
    model = xr.load_dataset("model.nc")
    scheme = samples.SCHEMES["calibrated-turbulent"](step_tolerance=1e-6)
    results = {
        "tendencies": scheme.tendencies(model, cloud_fraction="cover", dissipation=0.02),
        "process_rates": wr.SeifertBeheng2006().process_rates(
            model.rename(qc="water"),
            density=1.1,
            variables={"qc": "water"},
            units={"qr": "g/kg"},
            droplet_number=70e6,
            rain_intercept=8e6,
        ),
        "step": scheme.step(model, 60.0),
    }
    for name, dataset in results.items():
        dataset.to_netcdf(out / f"{name}.nc")


def contents(path):
    """A file as plain values and arrays."""
    readers = {".nc": _netcdf, ".csv": _table, ".json": _json, ".txt": _calibration}
    return _pinned(readers[path.suffix](path))


def columns(path):
    return next(csv.reader(_rows_and_notes(path)[0]))


def _pinned(value):
    if isinstance(value, list):
        return [_pinned(item) for item in value]
    if not isinstance(value, dict):
        return value
    kept = {key: item for key, item in value.items() if key not in _FREE_TO_CHANGE}
    if "warmrain_settings" in kept:
        settings = kept["warmrain_settings"] = json.loads(kept["warmrain_settings"])
        if "inputs" in settings:  # where each came from is prose too
            settings["inputs"] = dict.fromkeys(settings["inputs"])
    return {key: _pinned(item) for key, item in kept.items()}


def _json(path):
    return json.loads(path.read_text("ascii"))


def _calibration(path):
    return {"scheme": list(wr.Calibrated.load(path).tendencies(samples.STATE))}


def _netcdf(path):
    dataset = xr.load_dataset(path, decode_times=False, decode_timedelta=False)
    variables = {
        name: {"dims": variable.dims, "values": variable.values, "attributes": variable.attrs}
        for name, variable in dataset.variables.items()
    }
    return {"variables": variables, "attributes": dataset.attrs}


def _rows_and_notes(path):
    lines = path.read_text("utf-8-sig").splitlines()
    notes = dict(line[2:].split(": ", 1) for line in lines if line.startswith("#"))
    return [line for line in lines if not line.startswith("#")], notes


def _table(path):
    rows, notes = _rows_and_notes(path)
    by_column = zip(*csv.reader(rows), strict=True)
    return {
        "notes": {name: _number_or_text(text) for name, text in notes.items()},
        "columns": {name: _column(cells) for name, *cells in by_column},
    }


def _column(cells):
    values = [_number_or_text(cell) for cell in cells]
    return values if any(isinstance(value, str) for value in values) else np.array(values)


def _number_or_text(text):
    try:
        return float(text)
    except ValueError:
        return text
