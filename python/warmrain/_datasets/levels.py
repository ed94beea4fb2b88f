"""Finds the levels of a Dataset's columns, and their thickness or their heights."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from .._base.checks import switch
from .advice import listing
from .axes import direction, levels_among
from .catalogue import label
from .layers import Layers, end
from .reader import Reader
from .units import Conversion, conversion

_GRAVITY = 9.80665  # that defines geopotential height [m s-2]


def take_layers(
    reader: Reader, dim: Any, top_first: Any, thickness: Any, height: Any
) -> Layers | None:
    """Each argument is None if it was not given. The result is None only after a refusal."""
    given = {}
    for role, value in ("thickness", thickness), ("height", height):
        if value is not None and role in reader.variables:
            reader.refuse(f"{role} is given twice: in variables, and by an option of its own")
        if value is not None or role in reader.variables:
            given[role] = reader.variables.get(role, value)
    if len(given) > 1:
        reader.refuse("give thickness= or height=, not both")
    elif not given:
        offers = (reader.offer(role, always=False) for role in ("thickness", "height"))
        reader.refuse(
            "the layers are needed: give their thickness= with top_first=, or the height= of "
            "their centres or interfaces" + "".join(f"; {offer}" for offer in offers if offer)
        )
    if not _is_levels(reader, dim):
        return None
    shown = _top_first_by_coordinate(reader.dataset, dim)
    layers = Layers(dim, shown, f"the coordinate {dim}")
    if top_first is not None:
        layers = Layers(dim, switch("top_first", top_first), f"top_first={top_first}")
        if shown not in (None, layers.top_first):
            reader.refuse(
                f"{layers.witness}, but the coordinate {dim} puts the {end(bool(shown))} first"
            )
    elif given.keys() == {"thickness"}:
        reader.refuse(
            f"a thickness does not tell which way is up; give top_first=True if the first of {dim} "
            "is the highest, or top_first=False if it is the lowest"
            + f" (its coordinate suggests {shown})"
            * (shown is not None)
        )
    if given.keys() == {"thickness"}:
        reader.take_option("thickness", "thickness", given["thickness"])
    elif given.keys() == {"height"}:
        _take_height(reader, dim, given["height"])
    return layers


def _is_levels(reader: Reader, dim: Any) -> bool:
    if reader.dims is None:  # the moments have been refused
        return False
    levels = levels_among(reader.dims, reader.dataset)
    if not isinstance(dim, Hashable) or dim not in reader.dims:
        fault = "is needed" if dim is None else f"is {dim!r:.60}"
    elif (kind := direction(dim, reader.dataset)) == "time" or (
        levels and kind in ("horizontal", "cases")
    ):
        fault = f"is {dim!r}, which is not vertical"
    elif not reader.dataset.sizes[dim]:
        fault = f"is {dim!r}, which is empty"
    else:
        return True
    reader.refuse(
        f"dim {fault}; it must name the levels among the cells' dimensions ({listing(reader.dims)})"
        + "".join(f", perhaps dim={level!r}" for level in levels if level != dim)
    )
    return False


def _top_first_by_coordinate(dataset: xr.Dataset, dim: Hashable) -> bool | None:
    """None unless it is a length or a pressure that runs one way."""
    coordinate = dataset.variables.get(dim)
    if coordinate is None or coordinate.dims != (dim,) or coordinate.dtype.kind not in "fiu":
        return None
    is_pressure = bool(conversion(label(coordinate), "pressure"))
    steps = set(np.sign(np.diff(coordinate.values.astype(float))))
    if steps not in ({1}, {-1}) or not (is_pressure or conversion(label(coordinate), "length")):
        return None
    counts_down = is_pressure or str(coordinate.attrs.get("positive")).lower() == "down"
    return counts_down == (steps == {1})


def _take_height(reader: Reader, dim: Hashable, height: Any) -> None:
    """Heights at interfaces become two for each cell: its "height" and its "next height"."""
    cells, count = reader.dims or (), reader.dataset.sizes[dim]
    field = reader.main.variables.get(height) if isinstance(height, str) else height
    sizes = field.sizes if isinstance(field, xr.Variable | xr.DataArray) else {}
    faces = [d for d in sizes if d not in cells and sizes[d] == count + 1 and dim not in sizes]
    on_levels = (dim in sizes and count > 1) or len(faces) == 1
    if field is not None and not on_levels:
        shape = listing(f"{d}: {size}" for d, size in sizes.items())
        reader.refuse(
            f"height has the dimensions ({shape}); it must be a variable's name or a DataArray, "
            f"with the {count + 1} interfaces of {dim} or, for two levels or more, their centres "
            f"along {dim}; else give thickness="
        )
        return
    reader.dims = tuple(faces[0] if faces and d == dim else d for d in cells)
    reader.take_option("height", "height", height)
    reader.dims = cells
    for key in [key for key in ("height", "height base") if key in reader.sources]:
        source, array = reader.sources[key], reader.arrays[key]
        if source.to_si.si != "m":  # a geopotential
            source = source._replace(to_si=Conversion("m", source.to_si.scale / _GRAVITY))
        reader.sources[key] = source
        for face in faces:
            reader.labels.pop(face, None)
            dims = [dim if d == face else d for d in array.dims]
            for name, span in (key, slice(-1)), (f"next {key}", slice(1, None)):
                part = array.isel({face: span}, missing_dims="ignore")
                reader.sources[name], reader.arrays[name] = source, xr.Variable(dims, part.data)
