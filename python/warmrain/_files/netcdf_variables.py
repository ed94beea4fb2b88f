"""Opens a local NetCDF file that may be damaged, and reads its variables as stored."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from .._base.checks import Array
from .._base.errors import require
from .._base.progress import pieces
from .cf_decoding import Coding, cf_coding, text_in
from .netcdf import netcdf_lock
from .netcdf_damage import require_sound
from .records import MAX_VALUES

_MOST_RECORDS, _MOST_VALUES = 20_000, 2_000_000  # in one call of the library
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


def attribute_of(variable: Any, name: str) -> Any:
    """The attribute with this name in any case, or None."""
    found = next((own for own in variable.ncattrs() if own.casefold() == name.casefold()), None)
    return found and variable.getncattr(found)


def text_of(variable: Any, *attributes: str) -> str:
    return " | ".join(filter(None, (text_in(attribute_of(variable, name)) for name in attributes)))


def is_numeric(variable: Any) -> bool:
    return isinstance(variable.datatype, np.dtype) and variable.dtype.kind in "fiu"


def coding_of(variable: Any) -> Coding:
    return cf_coding(partial(attribute_of, variable), variable.dtype, "fill_value")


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
    result, coding = np.empty(shape), coding_of(variable)
    step = min(_MOST_RECORDS, _MOST_VALUES // max(math.prod(shape[1:]), 1))
    for rows in pieces(shape[0], max(step // chunks[order[0]], 1) * chunks[order[0]]):
        picks[order[0]] = rows
        piece = coding.with_true_sign(np.asarray(variable[tuple(picks)]))
        result[rows] = piece.transpose([sorted(order).index(axis) for axis in order])
    return result


def read_coordinate(variable: Any) -> Array:
    return coding_of(variable).unpacked(read_stored(variable, {}, list(range(variable.ndim))))
