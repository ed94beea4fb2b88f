"""Opens and reads NetCDF files safely: the library crashes in two threads, and swallows Ctrl-C."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import repeat
from typing import Any, BinaryIO

import numpy as np

from .._base.checks import Array
from .._base.errors import require
from .._base.interrupts import kept_interrupts
from .._base.progress import pieces
from .cf_decoding import Coding, cf_coding, text_in
from .netcdf_damage import require_sound
from .records import MAX_VALUES

Picks = Mapping[str, int | slice]  # the part to read, by dimension

_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_MOST_RECORDS, _MOST_VALUES = 20_000, 2_000_000  # in one call of the library
# What netCDF4 raises when the library fails, or a name or an attribute cannot be decoded.
_DAMAGE = (OSError, RuntimeError, AttributeError, UnicodeError, KeyError, IndexError)


def is_netcdf(file: BinaryIO) -> bool:
    file.seek(0)
    return file.read(4) in _SIGNATURES


@contextmanager
def netcdf_lock() -> Iterator[None]:
    """Hold xarray's lock on the library, so that the caller's own xarray threads wait too.

    The lock is not re-entrant: within it, xarray may touch only files opened with `lock=False`.
    An interrupt that the library swallows is raised again, so `whole_file` goes outside.
    """
    require("netCDF4", "xarray")
    with kept_interrupts(), require("xarray.backends.netCDF4_", "xarray").NETCDF4_PYTHON_LOCK:
        yield


@contextmanager
def open_netcdf(name: str, file: BinaryIO) -> Iterator[Any]:
    """The netCDF4.Dataset, with its values as stored. `file` is the same file, opened as bytes."""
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


def read_stored(variable: Any, picks: Picks, order: Sequence[str]) -> Array:
    """The stored numbers along the dimensions in `order`, read a piece of the first at a time."""
    dimensions, chunks = variable.dimensions, variable.chunking()
    chunks = dict(zip(dimensions, chunks if isinstance(chunks, list) else repeat(1), strict=False))
    if math.prod(chunks.values()) > MAX_VALUES:
        raise ValueError(
            f"{variable.group().filepath()}: each chunk of {variable.name!r} is larger than the "
            f"limit of {MAX_VALUES:,} values"
        )
    if not order:
        return np.array(variable[tuple(picks[dimension] for dimension in dimensions)], float)
    index = {dimension: picks.get(dimension, slice(None)) for dimension in dimensions}
    axes = [[d for d in dimensions if d in order].index(dimension) for dimension in order]
    shape = np.broadcast_to(0, variable.shape)[tuple(index.values())].transpose(axes).shape
    result, coding = np.empty(shape), coding_of(variable)
    step, chunk = min(_MOST_RECORDS, _MOST_VALUES // max(math.prod(shape[1:]), 1)), chunks[order[0]]
    for rows in pieces(shape[0], max(step // chunk, 1) * chunk):
        piece = np.asarray(variable[tuple((index | {order[0]: rows}).values())])
        result[rows] = coding.with_true_sign(piece).transpose(axes)
    return result


def read_coordinate(variable: Any) -> Array:
    return coding_of(variable).unpacked(read_stored(variable, {}, variable.dimensions))
