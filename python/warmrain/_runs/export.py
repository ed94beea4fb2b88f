"""Runs as Datasets, NetCDF files and CSV files."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from .._base.cf import global_attributes, provenance
from .._base.checks import Array
from .._base.drops import drop_radius
from .._base.errors import require
from .._base.output import StrPath, whole_file
from .._base.progress import pieces
from .._files.netcdf import netcdf_lock

if TYPE_CHECKING:
    from xarray import Dataset

_FORMAT_VERSION = 1
# CF knows no time axis without a date, so a run starts at an arbitrary one.
_TIME_ATTRIBUTES = {
    "standard_name": "time",
    "long_name": "time",
    "units": "seconds since 2000-01-01",
    "units_metadata": "leap_seconds: none",
    "calendar": "standard",
    "comment": "the date is arbitrary",
}
_THIRD_MOMENTS = {  # the long name and the units
    "tail": ("cloud water weighted by (droplet radius / 40 um)**9 per mass of air", "kg kg-1"),
    "zr": ("sum of raindrop diameter**6 per mass of air", "m6 kg-1"),
}
_CSV_ROWS_AT_ONCE = 50_000
_NETCDF_VALUES_AT_ONCE = 2**22
_CHUNK_VALUES = 2**14
_JSON_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')
_FORMULA_STARTS = {ord(sign): f"\\u{ord(sign):04x}" for sign in "=+-@"}

Fields = dict[str, tuple[Array, dict[str, str]]]  # values and their CF attributes, by name


class Exportable(Protocol):
    """What the export needs of a run. `Run` describes each member."""

    @property
    def time(self) -> Array: ...
    @property
    def settings(self) -> dict[str, Any]: ...
    def _histories(self) -> Fields: ...
    def _along_last_axis(self) -> tuple[Fields, Fields]: ...
    def _overall(self) -> Fields: ...


def cf_attributes(long_name: str, units: str, standard_name: str | None = None) -> dict[str, str]:
    standard = {"standard_name": standard_name} if standard_name else {}
    return {"long_name": long_name, "units": units, **standard}


def third_moment_fields(run: object) -> Fields:
    """`tail` and `zr` if the run has them. They are a CSV file's last columns."""
    return {
        name: (np.ma.filled(values, np.nan), cf_attributes(*described))
        for name, described in _THIRD_MOMENTS.items()
        if (values := getattr(run, name)) is not None
    }


def bin_coordinates(mass: Array) -> Fields:
    return {
        "radius": (drop_radius(mass), cf_attributes("central radius of the bin", "m")),
        "mass": (mass, cf_attributes("central mass of the bin", "kg")),
    }


def to_xarray(run: Exportable) -> Dataset:
    histories = run._histories() | third_moment_fields(run)
    dims = ("time", *_box_names(_shape(histories)))
    variables = {name: (dims, *field) for name, field in histories.items()}
    labels, fields = run._along_last_axis()
    axis = next(iter(labels), "")
    coords = {name: (axis, *field) for name, field in labels.items()}
    variables |= {name: ((*dims, axis), *field) for name, field in fields.items()}
    variables |= {name: ((), *field) for name, field in run._overall().items()}
    title = "Collision and coalescence in a closed box"
    return timed_dataset(title, _origin(run), run.time, variables, coords)


def timed_dataset(
    title: str,
    origin: dict[str, Any],
    time: Array,
    variables: dict[str, Any],
    coords: dict[str, Any],
) -> Dataset:
    """A CF Dataset with `time` [s] as its record dimension, beside these other coordinates."""
    coords = {
        "time": ("time", time, dict(_TIME_ATTRIBUTES)),
        "elapsed": ("time", time, cf_attributes("time since the start of the run", "s")),
        **coords,
    }
    attributes = global_attributes(title, origin)
    dataset: Dataset = require("xarray", "xarray").Dataset(variables, coords, attributes)
    for name in coords:
        dataset[name].encoding["_FillValue"] = None
    # CF lets time come before boxes and bins only as the record dimension, which needs chunks.
    dataset.encoding["unlimited_dims"] = {"time"}
    for variable in dataset.variables.values():
        if "time" in variable.dims and variable.size:
            times = min(max(_CHUNK_VALUES // variable[0].size, 1), time.size)
            variable.encoding["chunksizes"] = (times, *variable.shape[1:])
    return dataset


def to_netcdf(run: Exportable, path: StrPath, force: bool = False) -> None:
    write_netcdf(to_xarray(run), path, force)


def write_netcdf(dataset: Dataset, path: StrPath, force: bool) -> None:
    require("netCDF4", "xarray")
    store_type = require("xarray.backends", "xarray").NetCDF4DataStore
    # Dataset.to_netcdf takes the lock for the values alone, and not while it defines them.
    with whole_file(path, force) as partial, netcdf_lock():
        try:
            with store_type.open(partial, "w", lock=False) as store:
                unlimited = dataset.encoding["unlimited_dims"]
                dataset.dump_to_store(store, writer=_InPieces(), unlimited_dims=unlimited)
        except RuntimeError as error:  # how the NetCDF library reports a full disk
            raise OSError(f"{path} could not be written: {error}") from error


class _InPieces:
    """Replaces xarray's writer, which writes a variable in one call and so makes Ctrl-C wait."""

    def add(self, source: Array, target: Any) -> None:
        if source.size <= _NETCDF_VALUES_AT_ONCE:
            target[...] = source
            return
        for times in pieces(len(source), max(_NETCDF_VALUES_AT_ONCE // source[0].size, 1)):
            target[times] = source[times]


def to_csv(run: Exportable, path: StrPath, force: bool = False) -> None:
    """One row for each time and box."""
    histories = run._histories() | third_moment_fields(run)
    shape = _shape(histories)
    times, *boxes = np.indices(shape, sparse=True)
    columns = {"time_s": run.time[times], **dict(zip(_box_names(shape), boxes, strict=True))}
    columns |= {csv_column(name, cf): values for name, (values, cf) in histories.items()}
    write_csv(path, force, _origin(run), run._overall(), columns)


def write_csv(
    path: StrPath, force: bool, origin: dict[str, Any], scalars: Fields, columns: dict[str, Any]
) -> None:
    """Write columns that broadcast together, below comment lines with the origin and scalars."""
    notes = origin | {"warmrain_settings": _without_formulas(origin["warmrain_settings"])}
    notes |= {csv_column(name, cf): float(value) for name, (value, cf) in scalars.items()}
    arrays = np.broadcast_arrays(*columns.values())
    with whole_file(path, force) as partial, partial.open("w", encoding="ascii") as file:
        file.writelines(f"# {name}: {value}\n" for name, value in notes.items())
        file.write(",".join(columns) + "\n")
        for rows in pieces(arrays[0].size, _CSV_ROWS_AT_ONCE):
            index = np.unravel_index(np.arange(rows.start, rows.stop), arrays[0].shape)
            for row in zip(*(array[index].tolist() for array in arrays), strict=True):
                file.write(",".join(map(repr, row)) + "\n")


def csv_column(name: str, cf: dict[str, str]) -> str:
    """The name with its units, as in `nc_per_kg` and `rain_rate_kg_m2_s`."""
    return name_with_units(name, cf["units"].removeprefix("1"))


def name_with_units(name: str, units: str) -> str:
    factors = units.split()
    per = ["per"] if factors and "-" in factors[0] else []
    return "_".join([name, *per, *(re.sub(r"-(1$)?", "", factor) for factor in factors)])


def _shape(histories: Fields) -> tuple[int, ...]:
    return next(iter(histories.values()))[0].shape


def _box_names(shape: tuple[int, ...]) -> list[str]:
    axes = len(shape) - 1
    return ["box"] if axes == 1 else [f"box_{axis}" for axis in range(axes)]


def _origin(run: Exportable) -> dict[str, Any]:
    return provenance("run", _FORMAT_VERSION, run.settings)


def _without_formulas(document: str) -> str:
    """Equivalent JSON in which no text can start a formula, wherever a spreadsheet splits it."""
    return _JSON_STRING.sub(lambda text: text[0].translate(_FORMULA_STARTS), document)
