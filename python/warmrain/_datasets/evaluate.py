"""Runs a scheme on labelled inputs, chunk by chunk if they are Dask arrays."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np
import xarray as xr

from .._base.cf import MOMENT_ATTRIBUTES
from .._base.checks import Array
from .._base.errors import warn
from .._base.state import MOMENTS, State
from .._bulk.cells import fill_unused_nu
from .._bulk.scheme import Scheme
from ..kernels import Turbulent
from .inputs import Inputs
from .recipe import Recipe
from .roles import OPTIONAL
from .survey import Survey

# The rates that are written. The others are zero, but for those of qc, which are minus those of qr.
_TERMS = (
    ("autoconversion", "qr"),
    ("autoconversion", "nc"),
    ("autoconversion", "nr"),
    ("accretion", "qr"),
    ("accretion", "nc"),
    ("cloud_self_collection", "nc"),
    ("rain_self_collection", "nr"),
    ("breakup", "nr"),
)
_CLEAR_CELL = {"nc": 1e8, "nr": 0.0, "qc": 0.0, "qr": 0.0}  # any other input is 1
_FEW_DROPLETS = 1e4  # the library warns of a call in which no cell has as many [kg-1]


@dataclass
class Operation:
    """A method of a scheme, with the name and the attributes of each array that it gives."""

    compute: Callable[..., Any]
    outputs: dict[str, dict[str, str]]

    def __call__(self, values: dict[str, Array], survey: Survey | None = None) -> list[Array]:
        """The outputs; NaN where any input is missing."""
        values, missing = missing_cells(values)
        if missing.size and not np.any((values["nc"] >= _FEW_DROPLETS) & ~missing):
            # The library would warn of this block alone, while the survey judges all blocks
            # together. One more cell, clear and with many droplets, keeps the library silent.
            padded = {
                name: np.append(np.broadcast_to(array, missing.shape), _CLEAR_CELL.get(name, 1.0))
                for name, array in values.items()
            }
            return [result[:-1].reshape(missing.shape) for result in self(padded)]
        given = {name: _masked(array) for name, array in values.items()}
        state = State(*(given.pop(name) for name in MOMENTS))
        return [np.ma.filled(result, np.nan) for result in self.compute(state, **given)]

    def try_out(self, inputs: Iterable[str]) -> None:
        """Refuse an input that the scheme does not take, before any work is done."""
        names = (*MOMENTS, "density", *(name for name in inputs if name in OPTIONAL))
        self({name: np.array(_CLEAR_CELL.get(name, 1.0)) for name in names})


def missing_cells(values: dict[str, Array]) -> tuple[dict[str, Array], Any]:
    """The values, with a stand-in for nu in cells without droplets; and the cells with a NaN."""
    if "nu" in values:
        values = values | {"nu": fill_unused_nu(values["nu"], values["nc"], values["qc"])}
    return values, reduce(np.logical_or, map(np.isnan, values.values()))


def takes(scheme: Scheme, role: str) -> bool:
    """Whether the scheme has a use for this input."""
    if role == "dissipation":
        return isinstance(getattr(scheme, "kernel", None), Turbulent)
    return role != "nu" or "nu" in scheme._arguments


def require_four_moments(scheme: Scheme) -> None:
    if scheme._has_third_moments:
        raise ValueError(
            f"{type(scheme).__name__} needs tail and zr, which are not read from a Dataset or a "
            "model's file; pass it a State that has them, or use a scheme with four moments"
        )


def tendencies_of(scheme: Scheme) -> Operation:
    cause = "collision and coalescence"
    return Operation(scheme.tendencies, {name: _about_rate(name, cause) for name in MOMENTS})


def process_rates_of(scheme: Scheme) -> Operation:
    outputs = {
        f"{process}_{moment}": _about_rate(moment, process.replace("_", " "))
        for process, moment in _TERMS
    }
    return Operation(partial(_terms, scheme), outputs)


def step_of(scheme: Scheme, dt: float) -> Operation:
    return Operation(partial(scheme.step, dt=dt), MOMENT_ATTRIBUTES)


def fall_speeds_of(scheme: Scheme) -> Operation:
    names = {m: about["long_name"].partition(" per ")[0] for m, about in MOMENT_ATTRIBUTES.items()}
    outputs = {m: {"long_name": f"fall speed of {names[m]}", "units": "m s-1"} for m in MOMENTS}
    return Operation(scheme.fall_speeds, outputs)


def evaluate(operation: Operation, inputs: Inputs) -> dict[str, xr.Variable]:
    """The operation's outputs on the cells' dimensions."""
    operation.try_out(inputs.arrays)
    for warning in inputs.warnings:
        warn(warning)
    arrays = list(inputs.arrays.values())
    if layers := inputs.recipe.layers:  # a chunk must hold whole columns
        arrays = [a.chunk({layers.dim: -1}) if layers.dim in a.chunksizes else a for a in arrays]
    results = xr.apply_ufunc(
        partial(_evaluate_chunk, operation, inputs.recipe, {}),
        *arrays,
        output_core_dims=[()] * len(operation.outputs),
        dask="parallelized",
        output_dtypes=[np.float64] * len(operation.outputs),
        dask_gufunc_kwargs={"allow_rechunk": True},
    )
    return {
        name: xr.Variable(result.dims, result.data, dict(about)).transpose(*inputs.recipe.sizes)
        for (name, about), result in zip(operation.outputs.items(), results, strict=True)
    }


def _evaluate_chunk(
    operation: Operation, recipe: Recipe, warned: dict[str, Survey], *arrays: Any
) -> tuple[Array, ...]:
    """Each chunk is judged alone: to judge them together, any slice would have to read them all.

    Hundreds of chunks may share a fault, so `warned` has the first survey to find each kind.
    """
    whole = math.prod(np.broadcast_shapes(*map(np.shape, arrays))) == recipe.cells
    survey, where = recipe.new_survey(whole), "" if whole else "in one chunk, "
    try:
        values = recipe.prepare(dict(zip(recipe.sources, arrays, strict=True)), survey)
        results = operation(values, survey)
    except ValueError as error:
        raise ValueError(f"{where}{error}") from None
    for kind, warning in survey.warnings.items():
        if whole or warned.setdefault(kind, survey) is survey:
            warn(warning if whole else f"{where}{warning}; other chunks may have the same")
    return tuple(results)


def _masked(array: Any) -> Any:
    missing = np.isnan(array)
    return np.ma.MaskedArray(array, missing) if missing.any() else array


def _terms(scheme: Scheme, state: State, **given: Any) -> list[Array]:
    rates = scheme.process_rates(state, **given)
    return [getattr(getattr(rates, process), moment) for process, moment in _TERMS]


def _about_rate(moment: str, cause: str) -> dict[str, str]:
    about = MOMENT_ATTRIBUTES[moment]
    long_name = f"tendency of {about['long_name']} due to {cause}"
    return {"long_name": long_name, "units": f"{about['units']} s-1"}
