"""The variables that say where and when the cells are."""

import re
from collections.abc import Collection, Hashable
from typing import Any

import numpy as np
import xarray as xr

from .inputs import Inputs
from .models import MODELS
from .roles import HYBRID_LEVELS

_REFERENCES = ("bounds", "climatology", "formula_terms", "grid_mapping")
_DEGREES = {"latitude": "degrees_north", "longitude": "degrees_east"}
_NAMED_BY_UNITS = {
    r"degrees?_?(north|N)$": "latitude",
    r"degrees?_?(east|E)$": "longitude",
    r"\w+ since \d": "time",
}
_CALENDARS_WITH_LEAP_SECONDS = ("standard", "gregorian", "proleptic_gregorian", "julian")
_OWN_TO_BOUNDS = ("formula_terms", "scale_factor", "add_offset")  # CF has them inherit the rest


def grid_variables(dataset: xr.Dataset, inputs: Inputs) -> dict[Hashable, xr.Variable]:
    """The cells' coordinates, and all that those refer to: bounds, formula terms, a projection."""
    variables, dims = dataset.variables, inputs.recipe.sizes.keys()
    names = [name for name in dataset.coords if _axes(variables[name]) <= dims]
    names += _referred_to(variables[inputs.cloud_water])
    names += [name for model in MODELS for name in model.grid]
    found: dict[Hashable, xr.Variable] = {}
    while names:
        name = names.pop(0)
        if name in variables and name not in found:
            found[name] = variables[name]
            names += _referred_to(variables[name])
    return found


def projection(dataset: xr.Dataset, inputs: Inputs, kept: Collection[Hashable]) -> dict[str, str]:
    """The grid_mapping attribute that a result inherits, if what it names is kept."""
    water = dataset.variables[inputs.cloud_water]
    mapping = {**water.encoding, **water.attrs}.get("grid_mapping")
    return {"grid_mapping": mapping} if mapping and set(_names_in(mapping)) <= set(kept) else {}


def with_cf_dimensions(dataset: xr.Dataset) -> xr.Dataset:
    """Rename ICON's dimension "height", which counts levels; CF wants a height in metres."""
    if "height" in dataset.coords and _counts_levels(dataset.variables["height"].attrs):
        return dataset.rename_dims(height="model_level").rename_vars(height="model_level")
    return dataset


def as_cf(name: Hashable, grid: dict[Hashable, xr.Variable]) -> tuple[dict[str, Any], float]:
    """A grid variable's attributes as CF wants them, and a factor on its values.

    The factor turns ICON's latitudes and longitudes from radians to degrees.
    """
    variable = grid[name]
    attributes = {
        key: value
        for key, value in variable.attrs.items()
        if key not in _REFERENCES or set(_names_in(value)) <= grid.keys()
    }
    for parent, other in grid.items():
        if parent != name and str(other.attrs.get("bounds")) == name:
            own = {key: attributes[key] for key in _OWN_TO_BOUNDS if key in attributes}
            return own, as_cf(parent, {parent: other})[1]
    if variable.dims == (name,):
        attributes.pop("_FillValue", None)
        attributes.pop("missing_value", None)
    attributes.setdefault("long_name", str(attributes.get("description") or name))
    _complete(attributes)
    degrees = _DEGREES.get(str(attributes.get("standard_name")))
    if degrees and attributes.get("units") in ("radian", "radians") and variable.dtype.kind == "f":
        return attributes | {"units": degrees}, 180 / np.pi
    return attributes, 1.0


def _complete(attributes: dict[str, Any]) -> None:
    """Add what the models leave out, and withdraw standard names that their units contradict."""
    units = str(attributes.pop("units", "")).strip()
    if units:
        attributes["units"] = units
    for pattern, name in _NAMED_BY_UNITS.items():
        if re.match(pattern, units):
            attributes.setdefault("standard_name", name)
    standard_name = str(attributes.get("standard_name"))
    if standard_name == "time":
        if attributes.setdefault("calendar", "standard") in _CALENDARS_WITH_LEAP_SECONDS:
            attributes.setdefault("units_metadata", "leap_seconds: unknown")
    elif _counts_levels(attributes):
        del attributes["standard_name"]
        attributes.pop("axis", None)
        attributes |= {"long_name": "model level number", "units": "1"}
    elif standard_name == HYBRID_LEVELS and units == "hPa":  # CAM's nominal pressures
        del attributes["standard_name"]
        if "formula_terms" in attributes:
            attributes["comment"] = f"{HYBRID_LEVELS} with {attributes.pop('formula_terms')}"
    elif standard_name == HYBRID_LEVELS and "formula_terms" in attributes:
        attributes.setdefault("computed_standard_name", "air_pressure")


def _counts_levels(attributes: dict[Any, Any]) -> bool:
    """Whether it is ICON's level number, which has the standard name of a height."""
    generalized = str(attributes.get("long_name")) in ("generalized_height", "generalized height")
    return generalized and "standard_name" in attributes


def _axes(variable: xr.Variable) -> set[Hashable]:
    """Its dimensions, apart from the length of the strings that it stores as characters."""
    return set(variable.dims[:-1] if variable.dtype == "S1" else variable.dims)


def _referred_to(variable: xr.Variable) -> list[Hashable]:
    attributes = {**variable.encoding, **variable.attrs}
    return [name for key in _REFERENCES for name in _names_in(attributes.get(key, ""))]


def _names_in(attribute: Any) -> list[str]:
    """The variables that an attribute such as "time_bnds" or "a: hyam b: hybm" names."""
    return [word for word in str(attribute).split() if not word.endswith(":")]
