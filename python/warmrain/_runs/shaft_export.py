"""Rain shafts and updraughts as Datasets, NetCDF files and CSV files."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol

import numpy as np

from .._base.cf import MOMENT_ATTRIBUTES, provenance
from .._base.checks import Array
from .._base.output import StrPath
from .export import Fields, cf_attributes, csv_column, third_moment_fields, timed_dataset, write_csv

if TYPE_CHECKING:
    from xarray import Dataset

_DENSITY = cf_attributes("density of the air", "kg m-3", "air_density")


class Layout(NamedTuple):
    """What one kind of column saves, beside its moments."""

    kind: str
    format_version: int
    title: str
    height: str  # its long name
    by_time: dict[str, dict[str, str]]  # the CF attributes, by name


def _by_time(at_base: str, fallen: str, renewed: str) -> dict[str, dict[str, str]]:
    return {
        "rain_rate": cf_attributes(f"rain rate {at_base}", "kg m-2 s-1", "rainfall_flux"),
        "rain_fallen": cf_attributes(f"rain that has {fallen}", "kg m-2", "rainfall_amount"),
        "rain_water_path": cf_attributes(
            "rain water path", "kg m-2", "atmosphere_mass_content_of_liquid_precipitation"
        ),
        "cloud_water_path": cf_attributes(
            "cloud water path", "kg m-2", "atmosphere_mass_content_of_cloud_liquid_water"
        ),
        "cloud_fallen": cf_attributes(f"cloud water that has {fallen}", "kg m-2"),
        "rain_entered": cf_attributes("rain that has come in at the top", "kg m-2"),
        "cloud_renewed": cf_attributes(f"cloud water that {renewed}", "kg m-2"),
    }


SHAFT_LAYOUT = Layout(
    "shaft",
    1,
    "Rain in a shaft",
    "height above the base of the cloud",
    _by_time("at the base", "left through the base", "the renewal has added"),
)
UPDRAUGHT_LAYOUT = Layout(
    "updraught",
    1,
    "Rain in an updraught",
    "height above the ground",
    _by_time("at the ground", "reached the ground", "has condensed, less what has evaporated")
    | {"rain_evaporated": cf_attributes("rain that has evaporated", "kg m-2")},
)


class ExportableShaft(Protocol):
    """What the export needs of a shaft, beside what its layout names. See `ShaftRun`."""

    _layout: ClassVar[Layout]

    @property
    def time(self) -> Array: ...
    @property
    def height(self) -> Array: ...
    @property
    def density(self) -> float: ...
    @property
    def settings(self) -> dict[str, Any]: ...
    def _by_bin(self) -> tuple[Fields, Fields]: ...
    def _overall(self) -> Fields: ...


def to_xarray(run: ExportableShaft) -> Dataset:
    layout = run._layout
    height = cf_attributes(layout.height, "m", "height")
    coords = {"height": ("height", run.height, height | {"positive": "up", "axis": "Z"})}
    variables: dict[str, Any] = {
        name: (dims, getattr(run, name), dict(cf))
        for dims, group in ((("time", "height"), MOMENT_ATTRIBUTES), ("time", layout.by_time))
        for name, cf in group.items()
    }
    variables |= {name: (("time", "height"), *f) for name, f in third_moment_fields(run).items()}
    bins, spectra = run._by_bin()
    coords |= {name: ("radius", *field) for name, field in bins.items()}
    for name, (values, cf) in spectra.items():  # CF puts any other axis before the vertical
        variables[name] = ("time", "radius", "height"), values.swapaxes(1, 2), cf
    variables |= {name: ((), *field) for name, field in _scalars(run).items()}
    return timed_dataset(layout.title, _origin(run), run.time, variables, coords)


def to_csv(run: ExportableShaft, path: StrPath, force: bool) -> None:
    """One row for each time and level; what belongs to the whole column is in each of its rows."""
    columns = {"time_s": run.time[:, None], "height_m": run.height}
    columns |= {csv_column(name, cf): getattr(run, name) for name, cf in MOMENT_ATTRIBUTES.items()}
    for name, cf in run._layout.by_time.items():
        columns[csv_column(name, cf)] = getattr(run, name)[:, None]
    columns |= {csv_column(name, cf): v for name, (v, cf) in third_moment_fields(run).items()}
    write_csv(path, force, _origin(run), _scalars(run), columns)


def error_fields(error: dict[str, float]) -> Fields:
    """A reference run's estimated errors: in each figure of its summary, and the relative one."""
    attributes = {
        name: cf_attributes(f"estimated error of the last {name}", "kg m-2") for name in error
    }
    attributes["relative"] = cf_attributes("largest estimated relative error", "1")
    return {f"{name}_error": (np.array(error[name]), cf) for name, cf in attributes.items()}


def _scalars(run: ExportableShaft) -> Fields:
    return {"air_density": (np.array(run.density), dict(_DENSITY))} | run._overall()


def _origin(run: ExportableShaft) -> dict[str, Any]:
    return provenance(run._layout.kind, run._layout.format_version, run.settings)
