"""What a scheme's methods do with a Dataset."""

from typing import Any

import xarray as xr

from .._base.cf import global_attributes, provenance
from .._bulk.cells import AIR_TERMS
from .._bulk.scheme import Scheme
from .columns import FALLEN, OF_COLUMNS, ColumnStep
from .evaluate import (
    Operation,
    evaluate,
    fall_speeds_of,
    process_rates_of,
    require_four_moments,
    step_of,
    tendencies_of,
)
from .grid import grid_variables, projection
from .groups import about_groups, joined
from .inputs import Inputs, gather
from .profiles import load_profile
from .reader import strings
from .roles import LAYERS

FORMAT_VERSION = 1
_SUBJECTS = dict.fromkeys(("fall_speeds", "sediment"), "Fall of drops")  # in a result's title


def tendencies(scheme: Scheme, data: Any, options: dict[str, Any]) -> xr.Dataset:
    return _result("tendencies", tendencies_of(scheme), scheme, *_read(scheme, data, options))


def process_rates(scheme: Scheme, data: Any, options: dict[str, Any]) -> xr.Dataset:
    return _result("process_rates", process_rates_of(scheme), scheme, *_read(scheme, data, options))


def step(scheme: Scheme, data: Any, dt: float, options: dict[str, Any]) -> xr.Dataset:
    return _result("step", step_of(scheme, dt), scheme, *_read(scheme, data, options), dt=dt)


def fall_speeds(scheme: Scheme, data: Any, options: dict[str, Any]) -> xr.Dataset:
    return _result("fall_speeds", fall_speeds_of(scheme), scheme, *_read(scheme, data, options))


def advance_columns(
    scheme: Scheme, data: Any, collides: bool, dt: float, options: dict[str, Any]
) -> tuple[xr.Dataset, xr.Dataset]:
    """The columns after dt, and what reached the ground."""
    if options.keys() & AIR_TERMS:
        raise ValueError(
            "evaporation is for a State, not a Dataset; leave out temperature, pressure and "
            "relative_humidity"
        )
    column = {key: options.pop(key) for key in ("dim", "top_first", *LAYERS)}
    dataset, inputs = _read(scheme, data, options, column)
    layers, kind = inputs.recipe.layers, "step_column" if collides else "sediment"
    assert layers  # or they were refused
    operation = ColumnStep(scheme, collides, dt, layers.axis)
    settings = {"dt": dt, "dim": str(layers.dim), "top_first": layers.top_first}
    result = _result(kind, operation, scheme, dataset, inputs, **settings)
    totals = {name: result.variables[name].isel({layers.dim: 0}).copy() for name in OF_COLUMNS}
    fallen = {name.removeprefix("fallen "): totals.pop(name) for name in FALLEN}
    ground = result.drop_dims([layers.dim]).assign(fallen)
    ground.attrs = result.attrs | {"warmrain_format": f"{kind}_fallen"}
    return result.drop_vars(OF_COLUMNS).assign(totals), ground


def _read(
    scheme: Scheme,
    data: xr.Dataset | xr.DataTree,
    options: dict[str, Any],
    column: dict[str, Any] | None = None,
) -> tuple[xr.Dataset, Inputs]:
    require_four_moments(scheme)
    if scheme._per_cell:
        raise ValueError(
            f"the scheme's {min(scheme._per_cell)} is an array, whose axes have no names to match "
            "a Dataset's; use a scheme for each value, or pass a State"
        )
    if isinstance(options.get("cloud_fraction"), float) and options["cloud_fraction"] == 1:
        del options["cloud_fraction"]  # the default
    named = [*strings("variables", options.get("variables")).values()]
    given = options | {role: column[role] for role in LAYERS if column}
    named += [value for key, value in given.items() if isinstance(value, str) and key != "group"]
    groups, group = _groups(data, options.pop("group", None))
    dataset = joined(groups, group, named)
    options["profile"] = load_profile(options.get("profile"), named)
    return dataset, gather(dataset, lambda: about_groups(groups), column, **options)


def _result(
    kind: str,
    operation: Operation,
    scheme: Scheme,
    dataset: xr.Dataset,
    inputs: Inputs,
    **settings: Any,
) -> xr.Dataset:
    results = evaluate(operation, inputs)
    grid = grid_variables(dataset, inputs).keys() & dataset.coords.keys() - results.keys()
    for variable in results.values():
        variable.attrs |= projection(dataset, inputs, grid)
    coords = dataset.drop_vars(dataset.variables.keys() - grid, errors="ignore").coords
    settings = {"scheme": scheme, **settings, "inputs": inputs.origins}
    title = f"{_SUBJECTS.get(kind, 'Collision and coalescence')}: {kind.replace('_', ' ')}"
    attributes = global_attributes(title, provenance(kind, FORMAT_VERSION, settings))
    added = {dim: label.variable for dim, label in inputs.labels.items() if dim not in coords}
    return xr.Dataset(results, coords, attributes).assign_coords(added)


def _groups(data: xr.Dataset | xr.DataTree, group: Any) -> tuple[dict[str, xr.Dataset], Any]:
    if isinstance(data, xr.DataTree):
        return {node.path: node.to_dataset() for node in data.root.subtree}, group or data.path
    if group is not None:
        raise ValueError("a Dataset has no groups; for group=, open the file with xr.open_datatree")
    return {"/": data}, None
