"""Writes the process rates for a NetCDF file, holding only a block of it in memory."""

import json
import math
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from .._base.cf import global_attributes, provenance
from .._base.checks import Array
from .._base.output import require_room, whole_file
from .._base.progress import part
from .._bulk.scheme import Scheme
from .._files.netcdf import netcdf_lock
from .evaluate import process_rates_of, require_four_moments, takes
from .grid import with_cf_dimensions
from .groups import about_groups, joined, opened
from .inputs import Inputs, gather
from .methods import FORMAT_VERSION
from .profiles import load_profile
from .rates_file import chunks_of, start_file
from .tiles import Sizes, Tile, tile_sizes, tiles

_CELLS_READ = 2**22  # at once, at most: only where the file's chunks are that large
_CELLS_COMPUTED = 2**18
_CHUNK_CACHE = 2**20  # for each variable [bytes]; chunks are read and written whole
_TITLE = "Collision and coalescence: process rates"
_DENSITY = {"long_name": "density of the air", "standard_name": "air_density", "units": "kg m-3"}


@dataclass(frozen=True)
class Summary:
    cells: int
    missing_cells: int
    inputs: dict[str, str]
    variables: list[str]
    model: str | None
    frozen_cells: int
    cloudless_cells: int
    warnings: list[str]


def write_process_rates(
    source: Path, target: Path, schemes: dict[str, Scheme], options: dict[str, Any], force: bool
) -> Summary:
    """`options` are those of a Dataset. Each variable's name starts with that of its scheme."""
    for scheme in schemes.values():
        require_four_moments(scheme)
    options = dict(options)
    named, group = options["variables"].values(), options.pop("group")
    options["profile"] = load_profile(options["profile"], named)
    try:
        # The lock is held throughout. Were it taken for each block, an interrupt could strike
        # before its release, and closing the files would then wait for ever.
        with whole_file(target, force) as partial, netcdf_lock(), ExitStack() as stack:
            stack.callback(netCDF4.set_chunk_cache, *netCDF4.get_chunk_cache())
            netCDF4.set_chunk_cache(_CHUNK_CACHE)
            groups = stack.enter_context(opened(source))
            dataset = with_cf_dimensions(joined(groups, group, named))
            inputs = gather(dataset, lambda: about_groups(groups), **options)
            settings = {"schemes": schemes, "input_file": source.resolve().name}
            settings |= {"inputs": inputs.origins, **({"groups": group} if group else {})}
            require_room(target, 8 * len(_fields(schemes)) * inputs.recipe.cells)
            with netCDF4.Dataset(partial, "w") as file:
                origin = provenance("apply", FORMAT_VERSION, settings)
                file.setncatts(global_attributes(_TITLE, origin))
                return _write(file, dataset, inputs, schemes)
    except RuntimeError as error:  # how the NetCDF library reports damage or a full disk
        raise OSError(f"reading {source} or writing {target} failed: {error}") from error


def _fields(schemes: dict[str, Scheme]) -> dict[str, dict[str, str]]:
    """The name and the attributes of each variable that is written."""
    return {
        f"{name}_{term}": about | {"long_name": f"{about['long_name']} ({name})"}
        for name, scheme in schemes.items()
        for term, about in process_rates_of(scheme).outputs.items()
    } | {"air_density": _DENSITY}


def _write(
    file: netCDF4.Dataset, dataset: xr.Dataset, inputs: Inputs, schemes: dict[str, Scheme]
) -> Summary:
    fields, recipe = _fields(schemes), inputs.recipe
    chunks = chunks_of(dataset.variables[inputs.cloud_water])
    at_once = min(max(math.prod(chunks.values()), _CELLS_COMPUTED), _CELLS_READ)
    read = tile_sizes(recipe.sizes, at_once, chunks)
    computed = tile_sizes(read, _CELLS_COMPUTED)
    with part(0.01):
        start_file(file, dataset, inputs, fields, computed)
    survey, missing = recipe.new_survey(whole=True), 0
    for where, stored in _blocks(inputs, read, computed):
        try:
            missing += int(_write_block(file, where, schemes, recipe.prepare(stored, survey)).sum())
        except ValueError as error:
            corner = ", ".join(f"{dim} {span.start}" for dim, span in where.items())
            raise ValueError(f"in the block that starts at ({corner}), {error}") from error
    warnings = [*inputs.warnings, *survey.warnings.values()]
    file.setncattr("warmrain_warnings", json.dumps(warnings))
    counts = survey.counts["frozen"], survey.counts["small cloud_fraction"]
    return Summary(
        recipe.cells, missing, inputs.origins, [*fields], inputs.model, *counts, warnings
    )


def _blocks(inputs: Inputs, read: Sizes, computed: Sizes) -> Iterator[tuple[Tile, dict[str, Any]]]:
    """Each block's place in the file, and its stored values with an axis for each dimension."""
    dims = tuple(inputs.recipe.sizes)
    for outer in tiles(inputs.recipe.sizes, read):
        loaded = {key: _part(array, outer).load() for key, array in inputs.arrays.items()}
        for inner in tiles({dim: span.stop - span.start for dim, span in outer.items()}, computed):
            where = {
                dim: slice(outer[dim].start + span.start, outer[dim].start + span.stop)
                for dim, span in inner.items()
            }
            stored = {k: _part(v, inner).set_dims(dims).values.copy() for k, v in loaded.items()}
            yield where, stored
        del loaded  # before the next part is read


def _part(array: xr.Variable, tile: Tile) -> Any:
    return array.isel(tile, missing_dims="ignore")


def _write_block(
    file: netCDF4.Dataset, where: Tile, schemes: dict[str, Scheme], values: dict[str, Array]
) -> Any:
    """Returns which of the cells lack a result."""
    place = tuple(where.values())
    absent = np.zeros([span.stop - span.start for span in place], bool)
    for name, scheme in schemes.items():
        taken = {role: v for role, v in values.items() if takes(scheme, role)}
        operation = process_rates_of(scheme)
        for term, rate in zip(operation.outputs, operation(taken), strict=True):
            file[f"{name}_{term}"][place] = rate
            absent |= np.isnan(rate)
    file["air_density"][place] = np.broadcast_to(values["density"], absent.shape)
    return absent
