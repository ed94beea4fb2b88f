"""Compares the labels of DataArrays, which NumPy pairs by position alone.

Transposed dimensions and reversed coordinates are refused, since they cannot be meant. Another name
or other points can be, as with a thickness on the layers' interfaces, so those draw a warning.
"""

import re
from collections.abc import Hashable, Iterable, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .errors import warn

_MADE_UP_NAME = re.compile(r"dim_\d+")  # xarray's, for an axis that was given none
_ROUNDING = 0.01  # coordinates that differ by this share of their spacing are the same


class Dimension(NamedTuple):
    """A named axis, with the argument that named it and the coordinates along it.

    `top_first` is None unless a coordinate has CF's attribute `positive`, which marks the vertical.
    """

    name: Hashable
    size: int
    argument: str
    coordinates: dict[Hashable, NDArray[Any]]
    top_first: bool | None


# By axis, counted from the end as in broadcasting. An axis of one value pairs with any other, so it
# is left out.
Dimensions = Mapping[int, Dimension]
NO_DIMENSIONS: Dimensions = {}


def dimensions_of(argument: str, value: Any, last_axis: int = -1) -> Dimensions:
    """The dimensions of a DataArray, or of a list of them, whose last axis is at `last_axis`."""
    if isinstance(value, list | tuple):
        if not (value and hasattr(value[0], "dims")):
            return NO_DIMENSIONS
        items = (dimensions_of(f"{argument}[{i}]", v, last_axis) for i, v in enumerate(value))
        return joined(*items)
    names = getattr(value, "dims", None)
    if not isinstance(names, tuple):
        return NO_DIMENSIONS
    coords, found = getattr(value, "coords", {}), {}
    for axis, (name, size) in enumerate(zip(names, value.shape, strict=True)):
        if size > 1 and not _MADE_UP_NAME.fullmatch(str(name)):
            along = {key: c for key, c in coords.items() if c.dims == (name,)}
            values = {key: np.array(c.values) for key, c in along.items()}
            place = last_axis + 1 - len(names) + axis
            found[place] = Dimension(name, size, argument, values, _top_first(along.values()))
    return found


def shared_dimensions(given: Mapping[str, Any]) -> Dimensions:
    """The dimensions of arguments that are broadcast together."""
    found = NO_DIMENSIONS
    for argument, value in given.items():
        if type(value) is not np.ndarray and type(value) is not float:
            found = joined(found, dimensions_of(argument, value))
    return found


def joined(*several: Dimensions) -> Dimensions:
    """The dimensions of several arguments in one mapping, after comparing them."""
    found: dict[int, Dimension] = {}
    for dimensions in several:
        for (axis, new), (old_axis, old) in product(dimensions.items(), found.items()):
            if new.name == old.name and axis != old_axis:
                raise ValueError(
                    f"{new.argument} has the dimension {new.name!r} on axis {axis}, but "
                    f"{old.argument} has it on axis {old_axis}; arrays are paired by position, so "
                    "give them the same dimensions in the same order, as xarray.broadcast does, "
                    "or pass their plain values"
                )
        for axis, new in dimensions.items():
            found[axis] = _paired(new, found[axis]) if axis in found else new
    return found or NO_DIMENSIONS


def without_axis(dimensions: Dimensions, axis: int) -> Dimensions:
    """The dimensions that are left when an axis is taken away."""
    return {i + (i < axis): dimension for i, dimension in dimensions.items() if i != axis}


def require_same_coordinates(new: Dimension, old: Dimension) -> None:
    """No coordinate may run the other way. Only the dimension's own is expected to be equal."""
    for key, values in new.coordinates.items():
        others = old.coordinates.get(key)
        if others is None or others.size != values.size or _agree(values, others):
            continue
        subject = f"the coordinate {key!r} of {new.argument}"
        advice = (
            "arrays are paired by position, so select the same points in the same order, as "
            "reindex_like does, or pass their plain values"
        )
        if _agree(values[::-1], others):
            raise ValueError(f"{subject} runs the other way from that of {old.argument}; {advice}")
        if key == new.name:
            warn(f"{subject} differs from that of {old.argument}; {advice}")


def _paired(new: Dimension, old: Dimension) -> Dimension:
    """What two arguments together say of one axis."""
    require_same_coordinates(new, old)
    if new.name != old.name and new.size == old.size:  # other sizes fail to broadcast
        warn(
            f"{new.argument} has the dimension {new.name!r} where {old.argument} has {old.name!r}; "
            "they were paired by position. If that is meant, rename it or pass its plain values"
        )
    return old._replace(
        coordinates=new.coordinates | old.coordinates,
        top_first=new.top_first if old.top_first is None else old.top_first,
    )


def _top_first(coordinates: Iterable[Any]) -> bool | None:
    for coordinate in coordinates:
        positive = str(coordinate.attrs.get("positive")).lower()
        if positive in ("up", "down") and coordinate.dtype.kind in "fiu":
            first, last = coordinate.values[[0, -1]]
            if first < last or first > last:  # neither, if one is NaN
                return bool(first > last) == (positive == "up")
    return None


def _agree(a: NDArray[Any], b: NDArray[Any]) -> bool:
    if a.dtype.kind not in "fiu" or b.dtype.kind not in "fiu":
        return np.array_equal(a, b)
    with np.errstate(invalid="ignore"):
        spacing = np.abs(np.diff(b.astype(np.float64)))
    slack = _ROUNDING * min(spacing[np.isfinite(spacing)].tolist(), default=0.0)
    return np.allclose(a, b, rtol=0, atol=slack, equal_nan=True)
