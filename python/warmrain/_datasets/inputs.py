"""Finds all that a scheme needs in a Dataset, or refuses it with one message for all faults."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import xarray as xr

from .._base.checks import switch
from .._base.state import MOMENTS
from .advice import refusal, where_else
from .air import check_profile_is_used, take_density, take_temperature_for_ice
from .axes import direction
from .catalogue import Entry
from .layers import take_layers
from .reader import Reader, strings
from .recipe import Recipe
from .roles import LAYERS, OPTIONAL, QUANTITIES
from .screening import warnings_of_droplet_number, warnings_of_means

_OPTIONS = ("variables", "units", "profile", "group", "droplet_number", "rain_intercept", "no_rain")
_STAND_INS = {
    "nc": "for one-moment cloud give droplet_number= in m-3 (--droplet-number-cm3 N)",
    "nr": "for one-moment rain give rain_intercept= in m-4 (--rain-intercept-m4 N0), which is 8e6 "
    "for Marshall-Palmer rain",
    "qr": "if there is no rain, say so with no_rain=True (--no-rain)",
}


@dataclass(frozen=True)
class Inputs:
    """Stored values, none of them read yet, and the recipe that makes a scheme's inputs of them."""

    arrays: dict[str, xr.Variable]  # by quantity, those with the most dimensions first
    recipe: Recipe
    origins: dict[str, str]
    model: str | None
    warnings: list[str]  # those that are known before any value is read
    cloud_water: str  # the name of that variable
    labels: dict[Hashable, xr.DataArray]  # the coordinates of DataArrays that were given


def gather(
    dataset: xr.Dataset,
    about_file: Callable[[], str],
    column: dict[str, Any] | None = None,
    /,
    *,
    density: Any = None,
    variables: Any = None,
    units: Any = None,
    profile: xr.Dataset | None = None,
    droplet_number: Any = None,
    rain_intercept: Any = None,
    no_rain: Any = False,
    **optional: Any,
) -> Inputs:
    """`optional` has the roles that are read on request. `about_file()` is added to a refusal.

    `column` has the arguments that describe the layers, for a method that needs them.
    """
    if unknown := optional.keys() - OPTIONAL:
        raise TypeError(
            f"unexpected argument {min(unknown)!r} for a Dataset; the options are "
            f"{', '.join((*OPTIONAL, *_OPTIONS))}"
        )
    reader = Reader(dataset, profile, strings("variables", variables), strings("units", units))
    given = {"nc": droplet_number, "nr": rain_intercept, "density": density, **optional}
    given |= {role: column[role] for role in LAYERS if column}
    given = {role: value for role, value in given.items() if value is not None}
    for role in sorted(given.keys() & reader.variables.keys()):
        reader.refuse(f"{role} is given twice: in variables, and by an option of its own")
    dry = ("qr", "nr") if switch("no_rain", no_rain) else ()
    if set(dry) & {*given, *reader.variables}:
        reader.refuse("no_rain (--no-rain) contradicts a rain variable or a rain intercept")

    _take_moments(reader, [role for role in ("qc", "qr", "nc", "nr") if role not in {*given, *dry}])
    for role in dry:
        reader.take_option(role, "no_rain", 0.0)
    if "nc" in given:
        reader.take_option("nc", "droplet_number", droplet_number, "m-3")
    if "nr" in given:
        reader.take_option("rain_intercept", "rain_intercept", rain_intercept)
    if "density" in given:
        reader.take_option("density", "density", density)
    else:
        take_density(reader)
    for role in OPTIONAL:
        if (value := given.get(role, reader.variables.get(role))) is not None:
            reader.take_option(role, role, value)
    layers = take_layers(reader, column, reader.variables | given) if column else None
    ice = {e.name: e.quirk.ice_below for e in reader.entries.values() if e.quirk.ice_below}
    if ice:
        take_temperature_for_ice(reader, list(ice))
    for role in reader.variables.keys() & QUANTITIES.keys() - reader.entries.keys():
        reader.named(role, reader.variables[role])  # even one that is not needed must exist
    check_profile_is_used(reader)

    arrays = dict(sorted(reader.arrays.items(), key=lambda item: -item[1].ndim))
    sizes = {dim: size for array in arrays.values() for dim, size in array.sizes.items()}
    recipe = Recipe({key: reader.sources[key] for key in arrays}, sizes, ice, "nc" in given, layers)
    origins = recipe.origins() | dict.fromkeys(dry, "none, as stated")
    shown = ["qc", "qr", "nc", "nr", "density", *OPTIONAL, *LAYERS] + (
        ["temperature"] if ice else []
    )
    origins = {role: origins[role] for role in shown if role in origins}
    if reader.problems:
        raise ValueError(refusal(reader.problems, origins, reader.main, about_file()))
    for role, array in arrays.items():
        if any(sizes[dim] != size for dim, size in array.sizes.items()):
            raise ValueError(f"{role} has the sizes {dict(array.sizes)}, but others have {sizes}")
    moments = {
        e.name: e.variable for m, e in reader.entries.items() if m in MOMENTS and e.catalogue
    }
    warnings = [*warnings_of_means(moments, reader.main), *reader.warnings]
    if "cloud_fraction" in arrays and reader.dims:
        warnings += warnings_of_droplet_number(reader.entries["nc"], "nc" in given)
    if layers:
        axis = list(sizes).index(layers.dim) - len(sizes)
        recipe = replace(recipe, layers=layers._replace(axis=axis))
    model, cloud_water = reader.main.model.name or None, reader.entries["qc"].name
    return Inputs(arrays, recipe, origins, model, warnings, cloud_water, reader.labels)


def _take_moments(reader: Reader, roles: list[str]) -> None:
    """The moment with the most dimensions gives those of the cells."""
    entries: dict[str, Entry] = {}
    dims: tuple[Hashable, ...] = ()

    def fits(variable: xr.Variable) -> bool:
        return set(variable.dims) <= set(dims) or set(variable.dims) >= set(dims)

    def widens(others: tuple[Hashable, ...]) -> bool:
        """Whether they add to the dimensions so far. A second vertical one is another grid."""
        kinds = (set(dims), set(others) - set(dims))
        levels = ("vertical" in {direction(dim, reader.dataset) for dim in kind} for kind in kinds)
        return set(others) > set(dims) and not all(levels)

    for role in roles:
        # A variable on another grid is taken only if none fits, so that the refusal can name it.
        names = [] if role in reader.variables else reader.main.candidates(role, fits)
        if entry := reader.choose(role, reader.main, names) or reader.find(role):
            entries[role] = entry
            if entry.catalogue is reader.main and widens(entry.variable.dims):
                dims = entry.variable.dims
    reader.dims = dims if entries else None
    if "qc" in entries and entries["qc"].catalogue is not reader.main:
        reader.refuse("qc sets the grid, so it cannot come from the profile")
    for role, entry in entries.items():
        reader.take(role, entry)
    for role in roles:
        if role not in entries and role not in reader.variables:
            stand_in = f", or {_STAND_INS[role]}" if role in _STAND_INS else ""
            place = where_else(reader.main, role)
            reader.refuse(f"found no variable for {role}{place}; {reader.offer(role)}{stand_in}")
