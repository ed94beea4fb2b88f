"""Opens a local NetCDF file that may be damaged, and reads its variables as stored."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np

from .._base.checks import Array
from .._base.errors import require
from .._base.progress import pieces
from .netcdf import netcdf_lock
from .netcdf_damage import require_sound
from .records import MAX_VALUES
from .sheet import Coding

_MOST_RECORDS, _MOST_VALUES = 20_000, 2_000_000  # in one call of the library
_VALID = ("valid_min", "valid_max", "valid_range")
# What netCDF4 raises when the library fails, or a name or an attribute cannot be decoded.
_DAMAGE = (OSError, RuntimeError, AttributeError, UnicodeError, KeyError, IndexError)


@contextmanager
def open_netcdf(name: str, file: BinaryIO) -> Iterator[Any]:
    """The netCDF4.Dataset of a file that is open already, and so is known to be no URL."""
    if not os.path.isfile(name):
        raise ValueError(
            f"{name} is NetCDF, which cannot be read from a pipe; give the file itself"
        )
    require_sound(name, file)
    with netcdf_lock():
        try:
            with require("netCDF4", "xarray").Dataset(os.path.realpath(name)) as dataset:
                dataset.set_auto_maskandscale(False)
                dataset.set_auto_chartostring(False)
                yield dataset
        except _DAMAGE as error:
            reason = getattr(error, "strerror", None) or error
            raise ValueError(f"{name} is damaged, or is not NetCDF: {reason}") from None


def text_of(variable: Any, *attributes: str) -> str:
    """The attributes that it has of these, whatever their case."""
    names = {name.casefold(): name for name in variable.ncattrs()}
    found = (names[key] for key in map(str.casefold, attributes) if key in names)
    return " | ".join(str(variable.getncattr(name))[:400] for name in found)


def numbers_of(variable: Any, attribute: str) -> list[float]:
    """An attribute's numbers, even if it holds them as text."""
    name = next((n for n in variable.ncattrs() if n.casefold() == attribute.casefold()), None)
    value = np.ravel([] if name is None else variable.getncattr(name))
    if value.dtype.kind in "fiu":
        return [float(str(number)) for number in value[:100_000]]  # 0.1f is 0.1
    words = re.findall(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", " ".join(map(str, value)))
    return list(map(float, words))


def is_numeric(variable: Any) -> bool:
    return isinstance(variable.datatype, np.dtype) and variable.dtype.kind in "fiu"


def coding_of(variable: Any) -> Coding:
    """As CF and the NetCDF guide define packing, fill values and valid ranges."""
    kind, size = variable.dtype.kind, variable.dtype.itemsize
    wrap = 2 ** (8 * size) if _is_unsigned(variable) else 0

    def stored(numbers: list[float]) -> list[float]:
        return [number + wrap if number < 0 else number for number in numbers[:10]]

    default = require("netCDF4", "xarray").default_fillvals[f"{kind}{size}"]
    fills = numbers_of(variable, "_FillValue") or [float(default)] * (size > 1)
    fills += numbers_of(variable, "missing_value") + numbers_of(variable, "fill_value")
    limits = stored(numbers_of(variable, "valid_range"))
    lowest = min(stored(numbers_of(variable, "valid_min")) or limits, default=-math.inf)
    highest = max(stored(numbers_of(variable, "valid_max")) or limits[1:], default=math.inf)
    if variable.dtype == np.float32:
        lowest, highest = float(np.float32(lowest)), float(np.float32(highest))
    scale, offset = _packing(variable, "scale_factor", 1.0), _packing(variable, "add_offset", 0.0)
    valid = (variable.getncattr(name) for name in variable.ncattrs() if name in _VALID)
    if kind != "f" and scale > 0 and any(np.asarray(limit).dtype.kind == "f" for limit in valid):
        # CF wants the packed type. A fractional type on packed integers is the unpacked one.
        lowest, highest = np.rint((np.array([lowest, highest]) - offset) / scale).tolist()
    if not lowest < highest:
        lowest, highest = -math.inf, math.inf
    return Coding(scale, offset, tuple(stored(fills)), (), lowest, highest)


def read_stored(variable: Any, index: dict[int, int | slice], order: list[int]) -> Array:
    """The axes in `order`, a piece of the first at a time. `index` picks along the others."""
    chunks = variable.chunking()
    chunks = chunks if isinstance(chunks, list) else [1] * variable.ndim
    if math.prod(chunks) > MAX_VALUES:
        raise ValueError(
            f"{variable.group().filepath()}: each chunk of {variable.name!r} is larger than the "
            f"limit of {MAX_VALUES:,} values"
        )
    picks = [index.get(axis, slice(None)) for axis in range(variable.ndim)]
    shape = [np.size(np.broadcast_to(0, variable.shape[axis])[picks[axis]]) for axis in order]
    result = np.empty(shape)
    step = min(_MOST_RECORDS, _MOST_VALUES // max(math.prod(shape[1:]), 1))
    for rows in pieces(shape[0], max(step // chunks[order[0]], 1) * chunks[order[0]]):
        picks[order[0]] = rows
        piece = np.asarray(variable[tuple(picks)])
        if _is_unsigned(variable):
            piece = piece.astype(f"u{piece.itemsize}")
        result[rows] = piece.transpose([sorted(order).index(axis) for axis in order])
    return result


def read_values(variable: Any) -> Array:
    """A coordinate, unpacked; NaN where it is missing."""
    values, coding = read_stored(variable, {}, list(range(variable.ndim))), coding_of(variable)
    values[
        np.isin(values.astype(variable.dtype), np.array(coding.missing).astype(variable.dtype))
    ] = np.nan
    return values * coding.scale + coding.offset


def _packing(variable: Any, attribute: str, default: float) -> float:
    """NaN if the attribute is there but is not one number."""
    numbers = numbers_of(variable, attribute)
    return (
        numbers[0] if len(numbers) == 1 else math.nan if text_of(variable, attribute) else default
    )


def _is_unsigned(variable: Any) -> bool:
    return variable.dtype.kind == "i" and text_of(variable, "_Unsigned").lower() == "true"
