"""Profiles from a second file, put on the cells' levels by their coordinates."""

import os
import re
from collections.abc import Collection, Hashable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .._base.checks import Array
from .._files.netcdf import is_netcdf, netcdf_lock
from .._files.table import Table
from .advice import listing
from .axes import direction, levels_among
from .catalogue import label
from .groups import joined, opened
from .models import MODELS
from .roles import ROLES
from .source import storage_of
from .units import conversion

MAX_VALUES = 10_000_000  # in all that is read of a NetCDF file
_TOLERANCE = 0.02  # of the distance to the next level; it allows for rounding in text

_AIR = {name: role for name, role in ROLES.items() if role.of_air}
_AIR_NAMES = {*_AIR, *(name for model in MODELS for name in model.names_for(*_AIR))}
_STANDARD_NAMES = {name for role in _AIR.values() for name in role.standard_names}
_HEADINGS = {name.lower(): name for name in sorted(_AIR_NAMES)}
_HEADINGS |= {"air_density": "density", "p": "pressure", "t": "temperature"}
_UNIT_ENDINGS = {"kg_m3": "kg m-3", "m": "m", "km": "km", "pa": "Pa", "hpa": "hPa", "k": "K"}
_HEADING = re.compile(
    rf"(?i)(.*?)(?:\s*[(\[](.*)[)\]]|_({'|'.join(_UNIT_ENDINGS)})|\s+(k?m|h?Pa|K|\S*[-/]\S*))?"
)
_HEIGHT = re.compile(r"(?i)z[a-z]?$|h$|height|alt")


def load_profile(source: Any, named: Collection[str]) -> xr.Dataset | None:
    """A Dataset, or a file's profiles of the air and `named` variables, with coordinates."""
    if source is None or isinstance(source, xr.Dataset):
        return source
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"profile is a {type(source).__name__}; it must be a path or a Dataset")
    path = Path(source)
    if not path.is_file():
        raise FileNotFoundError(f"there is no file {path}")
    with path.open("rb") as file:
        read = _from_netcdf if is_netcdf(file) else _from_table
    profile = read(path, named)
    profile.encoding["source"] = str(path)
    return profile


def on_cells(
    variable: xr.Variable, profile: xr.Dataset, dataset: xr.Dataset, dims: Collection[Hashable]
) -> xr.Variable:
    """The profile's values at the cells' coordinates. Nothing is interpolated."""
    selected = [name for name, coordinate in dataset.coords.items() if not coordinate.ndim]
    levels = levels_among(dims, dataset) or levels_among(selected, dataset)
    own_levels = levels_among(variable.dims, profile)
    renamed: dict[Hashable, Hashable] = {}
    for dim in variable.dims:
        like = [d for d in dims if direction(d, dataset) == direction(dim, profile) is not None]
        partners = [dim] if dim in dims else levels if dim in own_levels else like
        try:
            if len(partners) != 1:
                raise ValueError(f"none of the cells' dimensions ({listing(dims)}) is its {dim}")
            renamed[dim] = partners[0]
            variable = variable.isel({dim: _places(profile, dim, dataset, partners[0])})
        except ValueError:
            # A base state is the same at all times, so its times need not match the cells'.
            varies = not variable.size or (variable != variable.isel({dim: 0})).any()
            if dim in own_levels or varies:
                raise
            variable = variable.isel({dim: 0})
    new_dims = [renamed[dim] for dim in variable.dims]
    if len(set(new_dims)) < len(new_dims):
        raise ValueError(f"two of its dimensions {variable.dims} stand for one of the cells'")
    return xr.Variable(new_dims, variable.data, variable.attrs, variable.encoding)


def _from_netcdf(path: Path, named: Collection[str]) -> xr.Dataset:
    with netcdf_lock(), opened(path) as groups:
        whole = joined(groups, list(groups), named)
        wanted = [
            name
            for name, variable in whole.variables.items()
            if name in named
            or str(name).rpartition("/")[2] in _AIR_NAMES
            or str(variable.attrs.get("standard_name")) in _STANDARD_NAMES
        ]
        profile = whole[wanted]
        if (size := sum(variable.size for variable in profile.variables.values())) > MAX_VALUES:
            raise ValueError(f"{path} has {size:,} values to read; the limit is {MAX_VALUES:,}")
        profile.encoding = {"names": list(whole.data_vars)}
        try:
            return profile.load()
        except RuntimeError as error:  # how the library reports damage
            raise OSError(f"{path} cannot be read as NetCDF: {error}") from error


def _from_table(path: Path, named: Collection[str]) -> xr.Dataset:
    def is_level(name: str) -> bool:
        return direction(name, xr.Dataset()) == "vertical" or bool(_HEIGHT.match(name))

    def is_wanted(heading: str) -> bool:
        name = _column(heading, named)[0]
        return name in named or name in _AIR_NAMES or is_level(name)

    table = Table(path, is_wanted)
    columns = {i: _column(h, named) for i, h in enumerate(table.headings) if is_wanted(h)}
    names = [name for name, _ in columns.values()]
    # A height comes before a level's number, and before a pressure.
    levels = sorted(filter(is_level, names), key=lambda name: not _HEIGHT.match(name))
    if not levels or len(set(names)) < len(names):
        raise table.header_error(
            "a profile needs a column of levels, such as 'height (m)', and distinct headings, "
            f"such as 'density (kg/m3)'; {table.listed_headings()}"
        )
    values = table.numbers(columns)
    for column in columns:
        table.require(np.isfinite(values[column]), column, "a profile needs a number in each row")
    profile = xr.Dataset(
        {name: (levels[0], values[i], {"units": units}) for i, (name, units) in columns.items()}
    )
    profile.variables[levels[0]].attrs["axis"] = "Z"
    profile.encoding = {"names": table.headings}
    return profile


def _column(heading: str, named: Collection[str]) -> tuple[str, str]:
    """The name and units in a heading such as "Density (kg/m3)" or "height_m"."""
    match = _HEADING.fullmatch(heading)
    name, bracketed, ending, following = match.groups("") if match else (heading, "", "", "")
    units = bracketed or following or _UNIT_ENDINGS.get(ending.lower(), "")
    if heading in named:
        return heading, units
    if name not in named:
        name = _HEADINGS.get(name.lower().replace(" ", "_"), name)
    return name, units


def _places(profile: xr.Dataset, own: Hashable, dataset: xr.Dataset, dim: Hashable) -> Any:
    """For each of the cells' coordinates along `dim`, its index in the profile."""
    for owner, name, whose in (profile, own, "the profile has"), (dataset, dim, "the cells have"):
        if name not in owner.variables or owner.variables[name].ndim > 1:
            raise ValueError(f"{whose} no coordinate {name} to match by")
    if _HEIGHT.match(str(own)) and conversion(label(dataset.variables[dim]), "pressure"):
        raise ValueError(f"its {own} is a height, but the cells' {dim} is a pressure")
    wanted, offered = _comparable(dataset.variables[dim], profile.variables[own])
    order = np.argsort(offered)
    ranked = offered[order]
    if not ranked.size or not np.all(np.diff(ranked) > 0):
        raise ValueError(f"its {own} is empty, has gaps or repeats a value")
    nearest = np.searchsorted((ranked[:-1] + ranked[1:]) / 2, wanted)
    gaps = np.diff(ranked) if ranked.size > 1 else np.zeros(1)
    spacing = np.minimum(np.append(gaps, gaps[-1]), np.append(gaps[0], gaps))[nearest]
    finest = np.diff(np.unique(wanted)).min(initial=np.inf)
    allowed = np.maximum(_TOLERANCE * np.minimum(spacing, finest), 2e-7 * abs(wanted))
    absent = np.ravel(~(abs(ranked[nearest] - wanted) <= allowed))
    if absent.any():
        first, given = absent.argmax(), np.ravel(dataset.variables[dim].values)
        closest = profile.variables[own].values[order[np.ravel(nearest)[first]]]
        raise ValueError(
            f"its {own} lacks {absent.sum()} of the cells' {absent.size} values of {dim}, first "
            f"{given[first]} (its nearest is {closest}); interpolate it to them"
        )
    return order[nearest]


def _comparable(cells: xr.Variable, profile: xr.Variable) -> tuple[Array, Array]:
    """Two coordinates in one unit. One without units is taken to have the other's."""
    pair = [cells, profile]
    labels = [label(variable) for variable in pair]
    if all(variable.dtype.kind in "fiu" for variable in pair):
        first, second = (storage_of(variable).decode(variable.values) for variable in pair)
        if labels[0] == labels[1] or not all(labels):
            return first, second
        for kind in ("length", "pressure", "time"):
            one, other = (conversion(units, kind) for units in labels)
            if one and other:
                return first * one.scale, second * other.scale
    try:
        times = [_times(variable) for variable in pair]
        start = np.ravel(times[0])[0]
        first, second = (np.asarray(t - start, "m8[us]") / np.timedelta64(1, "s") for t in times)
    except (ValueError, TypeError, IndexError, OverflowError):
        raise ValueError(
            f"its coordinate in {labels[1]!r} cannot be compared with the cells' in {labels[0]!r}"
        ) from None
    return first, second


def _times(variable: xr.Variable) -> Any:
    decoded = xr.decode_cf(xr.Dataset({"_": variable.to_base_variable()}), decode_timedelta=True)
    if decoded["_"].dtype.kind not in "mMO":
        raise ValueError("not a time")
    return decoded["_"].values
