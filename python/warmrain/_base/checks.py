"""Conversion and checking of arguments."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .si_units import require_si, stated_unit, wanted_unit

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

MAX_CELLS = 200_000_000  # in one call: ten process rates for each still fit a Fortran integer


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """`value` as a finite float in [low, high]."""
    if type(value) is float and low <= value <= high and math.isfinite(value):
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if not isinstance(value, numbers.Real) or isinstance(value, bool | np.timedelta64):
        if (unit := stated_unit(value)) is not None:
            raise ValueError(
                f"{name} has units {unit!r:.60}; it must be a single number, a plain one in "
                f"{wanted_unit(name) or 'SI units'}"
            )
        raise ValueError(f"{name} is {value!r:.60}; it must be a single number")
    try:
        plain = float(value)
    except OverflowError:
        plain = math.inf
    if not low <= plain <= high or not math.isfinite(plain):
        allowed = "finite" if (low, high) == (-math.inf, math.inf) else f"from {low:g} to {high:g}"
        raise ValueError(f"{name} is {value!s:.60}; it must be {allowed}")
    return plain


def whole(name: str, value: Any, low: int, high: int) -> int:
    """`value` as an integer in [low, high]."""
    if not number(name, value, low, high).is_integer():
        raise ValueError(f"{name} is {value}; it must be a whole number from {low} to {high}")
    return int(value)


def switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} is {value!r:.60}; it must be True or False")
    return bool(value)


def real_array(name: str, value: Any) -> Array:
    """`value` as a float64 array, masked if it was, and not copied unless its type differs.

    If it states a unit, that must be the SI unit of the argument `name`.
    """
    if type(value) is np.ndarray and value.dtype == np.float64:
        return value
    require_si(name, value)
    if hasattr(value, "dims"):  # a DataArray, which may hold a Pint quantity
        value = getattr(getattr(value, "data", None), "magnitude", value)
    try:
        array = value if isinstance(value, np.ma.MaskedArray) else np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not an array of numbers: {error}") from None
    if array.dtype.kind not in "fiu":
        raise ValueError(f"{name} is {value!r:.60}; it must hold real numbers")
    require_size(name, array.size)
    return array.astype(np.float64, copy=False)


def bounded_array(name: str, value: Any, low: float, high: float) -> Array:
    """A float64 array whose unmasked values are finite and in [low, high]."""
    array = real_array(name, value)
    require_size(name, array.size)
    bad = np.ma.filled(~((array >= low) & (array <= high) & np.isfinite(array)), False)
    if np.any(bad):
        index = tuple(int(i) for i in np.unravel_index(np.argmax(bad), array.shape))
        where = f" at index {index}" if index else ""
        raise ValueError(f"{name} is {array[index]}{where}; it must be from {low:g} to {high:g}")
    return array


def common_shape(arrays: dict[str, Array]) -> tuple[int, ...]:
    """The shape that the arrays broadcast to."""
    distinct = {array.shape for array in arrays.values()}
    try:
        shape = distinct.pop() if len(distinct) == 1 else np.broadcast_shapes(*distinct)
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise ValueError(f"the shapes do not broadcast together: {shapes}") from None
    require_size("the broadcast state", math.prod(shape))
    return shape


def require_size(name: str, size: int) -> None:
    if size > MAX_CELLS:
        raise ValueError(f"{name} has {size:,} cells; the limit is {MAX_CELLS:,} in one call")
