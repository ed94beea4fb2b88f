"""Packing, fill values and valid ranges, as CF and the NetCDF guide define them."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array, Mask

# Gives a variable's attribute by its name, or None, whichever library or format holds it.
Attributes = Callable[[str], Any]

# What a cell holds that was never written, by type. The guide gives bytes no such value.
_DEFAULT_FILLS = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}
_DEFAULT_FILLS |= {"i8": -9223372036854775806, "u8": 18446744073709551614}
_FLOAT_FILL = 9.969209968386869e36
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_MOST_FILLS = 10


class Coding(NamedTuple):
    """How stored numbers stand for values, which are stored * scale + offset."""

    scale: float = 1.0
    offset: float = 0.0
    fills: tuple[float, ...] = ()  # the stored numbers that mean a missing value
    below_detection: tuple[float, ...] = ()  # those that mean too few drops to measure
    lowest: float = -math.inf  # of the valid stored numbers
    highest: float = math.inf
    integers: tuple[int, int] | None = None  # their range, if their type has the wrong sign

    @property
    def can_unpack(self) -> bool:
        return bool(self.scale) and math.isfinite(self.scale + self.offset)

    def with_true_sign(self, stored: Any) -> Any:
        """Unsigned integers from the signed ones that hold them in a file, or the reverse."""
        if self.integers is None:
            return stored
        low, high = self.integers
        stored, span = np.asarray(stored, np.float64), float(high - low + 1)
        return stored + span * (stored < low) - span * (stored > high)

    def is_missing(self, stored: Array, rounding: float = 0.0) -> Mask:
        """`rounding` is the relative error of the stored numbers."""
        missing = is_any_of(stored, self.fills, rounding)
        for limit, sign, beyond in (self.lowest, -1, np.less), (self.highest, 1, np.greater):
            if math.isfinite(limit):
                missing |= beyond(stored, limit + sign * rounding * abs(limit or 1))
        return missing

    def unpacked(self, stored: Array) -> Array:
        """The values of a coordinate, NaN at a fill value. Its valid range is not applied."""
        return np.where(is_any_of(stored, self.fills), np.nan, stored * self.scale + self.offset)


def cf_coding(attribute: Attributes, dtype: np.dtype[Any], *other_fills: str) -> Coding:
    """Of a variable that is stored as `dtype`. `other_fills` name further attributes with fills."""
    scale, offset = _packing(attribute("scale_factor"), 1), _packing(attribute("add_offset"), 0)
    is_integer, limits = dtype.kind in "iu", _valid_limits(attribute)
    coding = Coding(scale, offset, integers=_true_range(dtype, attribute) if is_integer else None)

    def as_stored(number: Any) -> float:
        with np.errstate(over="ignore"):  # a double attribute on single-precision data
            return float(np.float32(number) if dtype == "f4" else coding.with_true_sign(number))

    valid = [-math.inf, math.inf]
    for end, limit in limits.items():
        # CF wants a limit in the packed type. A fractional type on integers is the unpacked one.
        if is_integer and limit.dtype.kind == "f" and coding.can_unpack:
            valid[end if scale > 0 else 1 - end] = float(np.rint((float(limit) - offset) / scale))
        else:
            valid[end] = as_stored(limit)
    lowest, highest = valid if valid[0] < valid[1] else (-math.inf, math.inf)
    names = ("_FillValue", "missing_value", *other_fills)
    fills = [as_stored(fill) for name in names for fill in _typed(attribute(name))[:_MOST_FILLS]]
    if not is_integer:
        fills.append(_FLOAT_FILL)
    elif attribute("_FillValue") is None and (default := _DEFAULT_FILLS.get(dtype.str[1:])):
        is_declared_valid = -math.inf < lowest <= as_stored(default) <= highest < math.inf
        fills += [] if is_declared_valid else [as_stored(default)]
    distinct = tuple(fill for fill in dict.fromkeys(fills) if not math.isnan(fill))
    return coding._replace(fills=distinct, lowest=lowest, highest=highest)


def is_any_of(stored: Array, codes: tuple[float, ...], rounding: float = 0.0) -> Mask:
    found = np.zeros(stored.shape, bool)
    for code in codes:
        margin = abs(code) * rounding if math.isfinite(code) else 0
        found |= (stored >= code - margin) & (stored <= code + margin) if margin else stored == code
    return found


def numbers_in(value: Any) -> list[float]:
    """An attribute's numbers, with the digits that were written: 0.1 in single precision is 0.1."""
    return [float(str(number)) for number in _typed(value)[:100_000]]


def text_in(value: Any) -> str:
    return "" if value is None else " ".join(map(str, np.ravel(value)))[:400]


def _typed(value: Any) -> Any:
    """An attribute's numbers in their own type. Some files write them as text."""
    array = np.ravel([] if value is None else value)
    if array.dtype.kind in "fiu":
        return array
    return np.array(_NUMBER.findall(" ".join(map(str, array))), float)


def _packing(value: Any, default: float) -> float:
    """NaN if the attribute is there but is not one number."""
    numbers = numbers_in(value)
    return numbers[0] if len(numbers) == 1 else math.nan if text_in(value) else float(default)


def _valid_limits(attribute: Attributes) -> dict[int, Any]:
    """The valid minimum under the key 0 and the maximum under 1, where they are given."""
    both = _typed(attribute("valid_range"))
    limits = dict(enumerate(both)) if len(both) == 2 else {}
    for end, name in enumerate(("valid_min", "valid_max")):
        for limit in _typed(attribute(name)):
            limits[end] = limit
    return limits


def _true_range(dtype: np.dtype[Any], attribute: Attributes) -> tuple[int, int] | None:
    """Signed integers are unsigned by `_Unsigned`, or by a valid range that only those can fill."""
    span, unsigned = 2 ** (8 * dtype.itemsize), text_in(attribute("_Unsigned")).lower()
    if dtype.kind == "u":
        return (-span // 2, span // 2 - 1) if unsigned == "false" else None
    limits = {end: int(n) for end, n in _valid_limits(attribute).items() if n.dtype.kind in "iu"}
    by_range = limits.get(0, 0) >= 0 and span / 2 <= limits.get(1, 0) < span
    return (0, span - 1) if unsigned == "true" or (by_range and unsigned != "false") else None
