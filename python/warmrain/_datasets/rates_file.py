"""Lays out the file that `apply` writes. The caller holds the NetCDF lock."""

from collections.abc import Hashable
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from .grid import as_cf, grid_variables, projection
from .inputs import Inputs
from .tiles import Sizes, tile_sizes, tiles

_CELLS_COPIED = 2**22  # of a coordinate at once, at most
_CELLS_IN_CHUNK = 2**18


def chunks_of(variable: xr.Variable) -> Sizes:
    """How the file stores it; empty if it is contiguous."""
    return dict(zip(variable.dims, variable.encoding.get("chunksizes") or (), strict=False))


def start_file(
    file: netCDF4.Dataset, dataset: xr.Dataset, inputs: Inputs, fields: dict[str, Any], block: Sizes
) -> None:
    """Write the grid, and define the `fields`, which are names with their attributes."""
    grid = {k: v for k, v in grid_variables(dataset, inputs).items() if k not in fields}
    dims = tuple(inputs.recipe.sizes)
    # As in the models' own files, time is the record dimension, along which files can be joined.
    unlimited = dataset.encoding.get("unlimited_dims", ())
    records = [dim for dim in dims[:1] if dim in unlimited or str(dim).lower() == "time"]
    for dim in dict.fromkeys([*dims, *(dim for v in grid.values() for dim in v.dims)]):
        file.createDimension(str(dim), None if dim in records else dataset.sizes[dim])
    for name in grid:
        _copy(file, name, grid)
    shared = projection(dataset, inputs, grid)
    auxiliary = [str(name) for name in grid if name in dataset.coords and name not in dataset.dims]
    if auxiliary:
        shared["coordinates"] = " ".join(auxiliary)
    for name, attributes in fields.items():
        _create(file, name, np.float64, block, np.nan).setncatts(attributes | shared)


def _copy(file: netCDF4.Dataset, name: Hashable, grid: dict[Hashable, xr.Variable]) -> None:
    variable, (attributes, factor) = grid[name], as_cf(name, grid)
    block = tile_sizes(variable.sizes, _CELLS_COPIED, chunks_of(variable))
    text = variable.dtype.kind in "OUT"
    dtype = str if text else variable.dtype.newbyteorder("=")
    chunks = tile_sizes(block, _CELLS_IN_CHUNK)
    copy = _create(file, name, dtype, chunks, attributes.pop("_FillValue", None))
    copy.setncatts(attributes)
    copy.set_auto_chartostring(False)
    for where in tiles(variable.sizes, block):
        values = variable.isel(where).values
        values = values.astype(object) if text else values if factor == 1 else values * factor
        copy[tuple(where.values()) or ...] = values


def _create(file: netCDF4.Dataset, name: Hashable, dtype: Any, chunks: Sizes, fill: Any) -> Any:
    """A variable with the dimensions of its `chunks`, whose values are written as they are."""
    dims, sizes = tuple(map(str, chunks)), list(chunks.values()) or None
    variable = file.createVariable(str(name), dtype, dims, fill_value=fill, chunksizes=sizes)
    variable.set_auto_maskandscale(False)
    return variable
