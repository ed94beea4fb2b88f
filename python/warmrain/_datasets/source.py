"""The way from a variable's stored numbers to values in SI.

The result is the same whether or not xarray has decoded the variable. xarray ignores valid ranges
and default fills, so those are applied to the stored numbers, recovered from the decoded ones.
"""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._base.checks import Array
from .._files.cf_decoding import Coding, cf_coding
from .units import Conversion

_PACKING = ("scale_factor", "add_offset")


class Storage(NamedTuple):
    """How a variable's numbers are stored."""

    coding: Coding
    is_integer: bool  # in the file
    unpack_as: Any  # the type that xarray would unpack them to; None if nothing is left to unpack

    def decode(self, array: Any) -> Array:
        """Float64 values, NaN where missing."""
        given, coding, rounding = np.asarray(array), self.coding, 0.0
        stored = values = given.astype(np.float64, copy=False)
        if self.unpack_as is None and (coding.scale, coding.offset) != (1, 0):
            stored = (values - coding.offset) / coding.scale
            stored = np.rint(stored) if self.is_integer else stored
            rounding = 2 * float(np.finfo(np.result_type(given.dtype, np.float32)).eps)
        if coding.integers:
            shift = coding.with_true_sign(stored) - stored
            stored, values = stored + shift, values + shift * coding.scale
        if precision := self.unpack_as:
            with np.errstate(over="ignore", invalid="ignore"):  # of fill values
                values = stored.astype(precision) * precision(coding.scale)
                values = np.asarray(values + precision(coding.offset), np.float64)
        missing = coding.is_missing(stored, rounding)
        return np.where(missing, np.nan, values) if missing.any() else values


class Source(NamedTuple):
    """The variable or the number that one quantity is read from."""

    name: str
    origin: str  # in words, for messages
    storage: Storage
    to_si: Conversion
    constant: float | None = None  # in SI, if it was given as a number

    def in_si(self, stored: Any) -> Array:
        values, (_, scale, offset) = self.storage.decode(stored), self.to_si
        return np.asarray(values if (scale, offset) == (1, 0) else values * scale + offset)


def storage_of(variable: xr.Variable) -> Storage:
    """Raises ValueError for attributes that leave the values unknown."""
    packing = {key: variable.attrs[key] for key in _PACKING if key in variable.attrs}
    about = {**variable.encoding, **variable.attrs}
    if packing:  # then any in its encoding were for an earlier packing
        about |= dict.fromkeys(_PACKING) | packing | {"dtype": variable.dtype}
    dtype = np.dtype(about.get("dtype", variable.dtype))
    coding = cf_coding(about.get, dtype)
    if not coding.can_unpack:
        scale, offset = map(about.get, _PACKING)
        raise ValueError(
            f"its scale_factor, {scale!r:.40}, or add_offset, {offset!r:.40}, is unusable"
        )
    in_single = "scale_factor" in packing and all(
        np.asarray(v).dtype == "f4" for v in packing.values()
    )
    in_single &= not ("add_offset" in packing and dtype.str[1:] in ("i4", "u4"))
    unpack_as = np.float32 if in_single else np.float64 if packing else None
    return Storage(coding, dtype.kind in "iu", unpack_as)
