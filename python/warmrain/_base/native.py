"""The compiled library, and the ownership of its objects."""

import importlib
import importlib.util
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np

from .checks import Array, common_shape
from .errors import warn
from .progress import pieces

NOT_FINITE, SUSPECT_UNITS, TOP_BIN = 4, -1, -2  # status codes that Python treats specially
_VALUES_AT_ONCE = 2**19


def _load() -> Any:
    portable = importlib.import_module("warmrain._core")
    if portable.warmrain_f2py_bulk.has_avx2() and importlib.util.find_spec("warmrain._core_avx2"):
        return importlib.import_module("warmrain._core_avx2")
    return portable


_core = _load()
drops = _core.warmrain_f2py_drops
kernels = _core.warmrain_f2py_kernels
bulk = _core.warmrain_f2py_bulk
calibration = _core.warmrain_f2py_calibration
register = _core.warmrain_f2py_register
bins = _core.warmrain_f2py_bin
column = _core.warmrain_f2py_column
updraught = _core.warmrain_f2py_updraught
triple = _core.warmrain_f2py_triple


def decode(message: bytes) -> str:
    return message.decode(errors="replace").strip()


def rows(lines: bytes) -> list[list[Any]]:
    """Split the text that a routine of `register` returns into lines, and each into its fields."""
    return [line.split(",") for line in decode(lines).splitlines()]


class Rule(NamedTuple):
    """One setting of a scheme or kernel, in SI."""

    default: float
    low: float
    high: float
    units: str
    form: Literal["number", "whole", "switch"]


@cache
def rules(name: str) -> Mapping[str, Rule]:
    """The settings of the scheme or kernel with this name in the Fortran registers."""
    return {
        setting: Rule(float(default), float(low), float(high), units, form)
        for setting, default, low, high, units, form in rows(register.rules(name))
    }


def check(status: int, message: bytes) -> None:
    """Raise the library's error, or pass on its warning."""
    if status > 0:
        raise ValueError(decode(message))
    if status < 0:
        warn(decode(message))


def pack(settings: Mapping[str, float]) -> tuple[str, list[float]]:
    """Settings as `settings_from` in the Fortran binding reads them.

    f2py cannot pass an empty string or array, so each has a spare element at its end.
    """
    return "".join(f"{name}," for name in settings) + " ", [*map(float, settings.values()), 0.0]


def elementwise(fill: Callable[..., None], arrays: dict[str, Array]) -> Array:
    """The result that `fill` writes to its last argument, shaped and masked like the inputs."""
    shape = common_shape(arrays)
    result = np.empty(shape)
    flat = [np.broadcast_to(np.ma.filled(a, 0.0), shape).ravel() for a in arrays.values()]
    for span in pieces(result.size, _VALUES_AT_ONCE):
        fill(*(array[span] for array in flat), result.reshape(-1)[span])
    for array in arrays.values():
        if isinstance(array, np.ma.MaskedArray):
            result = np.ma.masked_where(np.broadcast_to(np.ma.getmaskarray(array), shape), result)
    return result[()]


class Handle:
    """Owns one Fortran object, and frees it.

    A handle is never pickled. The object that holds one pickles its arguments, and builds a new
    one.
    """

    def __init__(self, created: tuple[int, int, bytes], free: Callable[[int], None]) -> None:
        self.address, status, message = created
        self._free = free
        check(status, message)

    def __del__(self) -> None:
        self._free(self.address)
