"""Runs a scheme on labelled inputs, chunk by chunk if they are Dask arrays."""

import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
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

# The terms that are not zero by definition. Each rate of qc is minus that of qr.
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
    """A method of a scheme that gives one array for each of `outputs`, a name and attributes."""

    compute: Callable[..., Any]
    outputs: dict[str, dict[str, str]]

    def __call__(self, values: dict[str, Array], survey: Survey | None = None) -> list[Array]:
        """The outputs; NaN where any input is missing."""
        values, missing = missing_cells(values)
        if missing.size and not np.any((values["nc"] >= _FEW_DROPLETS) & ~missing):
            # The survey judges the droplets of all blocks, so a clear cell quiets the library.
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
    """The values with a nu where none is needed, and the cells that still lack one of them."""
    if "nu" in values:
        values = values | {"nu": fill_unused_nu(values["nu"], values["nc"], values["qc"])}
    return values, reduce(np.logical_or, map(np.isnan, values.values()))


def takes(scheme: Scheme, role: str) -> bool:
    """Whether the scheme has a use for this input."""
    if role == "dissipation":
        return isinstance(getattr(scheme, "kernel", None), Turbulent)
    return role != "nu" or "nu" in scheme._arguments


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
    for doubt in inputs.doubts:
        warn(doubt)
    cells = math.prod(inputs.sizes.values())
    arrays = list(inputs.arrays.values())
    if layers := inputs.recipe.layers:  # a chunk must hold whole columns
        arrays = [a.chunk({layers.dim: -1}) if layers.dim in a.chunksizes else a for a in arrays]
    results = xr.apply_ufunc(
        _ChunkTask(operation, inputs.recipe, tuple(inputs.arrays), tuple(inputs.sizes), cells),
        *arrays,
        output_core_dims=[()] * len(operation.outputs),
        dask="parallelized",
        output_dtypes=[np.float64] * len(operation.outputs),
        dask_gufunc_kwargs={"allow_rechunk": True},
    )
    return {
        name: xr.Variable(result.dims, result.data, dict(about)).transpose(*inputs.sizes)
        for (name, about), result in zip(operation.outputs.items(), results, strict=True)
    }


@dataclass(frozen=True)
class _ChunkTask:
    """Each chunk is judged alone: to judge them together, any slice would have to read them all."""

    operation: Operation
    recipe: Recipe
    keys: tuple[str, ...]
    dims: tuple[Hashable, ...]
    cells: int
    warned: dict[str, Survey] = field(default_factory=dict)  # what one chunk has, hundreds have

    def __call__(self, *arrays: Any) -> tuple[Array, ...]:
        survey = self.recipe.new_survey(self.dims)
        whole = math.prod(np.broadcast_shapes(*map(np.shape, arrays))) == self.cells
        where = "" if whole else "in one chunk, "
        try:
            values = self.recipe.prepare(dict(zip(self.keys, arrays, strict=True)), survey)
            results = self.operation(values, survey)
        except ValueError as error:
            raise ValueError(f"{where}{error}") from None
        for kind, finding in survey.findings(whole).items():
            if whole or self.warned.setdefault(kind, survey) is survey:
                warn(finding if whole else f"{where}{finding}; other chunks may have the same")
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
