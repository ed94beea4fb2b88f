"""The layers of a Dataset's columns: their dimension, their thickness, and which is the top."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._base.checks import Array, switch
from .advice import listing
from .axes import direction, levels_among
from .catalogue import label
from .reader import Reader
from .roles import LAYERS
from .units import Conversion, conversion

_GRAVITY = 9.80665  # that defines geopotential height [m s-2]


class Layers(NamedTuple):
    """What is known of the layers before any values are read."""

    dim: Hashable
    top_first: bool | None  # None if only the heights can tell
    evidence: str  # what has told it, in words
    axis: int = -1  # of `dim` in a block, counted from the end

    def measure(self, fields: dict[str, Array], origin: str) -> tuple[Array, bool]:
        """The thickness, and whether the top is first. `origin` is that of any heights."""
        if "thickness" in fields:
            return fields["thickness"], bool(self.top_first)
        heights = fields["height"]
        if "next height" in fields:
            rises = across = fields["next height"] - heights
        else:  # Faces lie midway between centres, and an end layer is symmetric about its own.
            rises, across = np.diff(heights, axis=self.axis), np.gradient(heights, axis=self.axis)
        up, down = bool((rises >= 0).any()), bool((rises <= 0).any())
        if up and down:
            raise ValueError(
                f"{origin}, the height, must rise at every level of {self.dim} or fall at every "
                "one, in all columns alike; if it is the layers' thickness, give it as thickness="
            )
        if (up or down) and self.top_first not in (None, down):
            raise ValueError(
                f"{origin}, the height, puts the {_end(down)} first, but {self.evidence} puts the "
                f"{_end(up)} first; correct one of them"
            )
        return abs(across), down

    def greatest_above(self, top_first: bool, shape: tuple[int, ...], values: Array) -> Array:
        """In each cell of a block, the greatest of its own value and those above it."""
        turned = () if top_first else self.axis
        downward = np.flip(np.broadcast_to(values, shape), turned)
        return np.flip(np.fmax.accumulate(downward, self.axis), turned)


def _end(is_top: bool) -> str:
    return "top" if is_top else "ground"


def take_layers(reader: Reader, column: dict[str, Any], options: dict[str, Any]) -> Layers | None:
    """`column` has dim and top_first, and `options` a thickness or a height. None if refused."""
    dim, top_first = column["dim"], column["top_first"]
    given = {role: options[role] for role in LAYERS if role in options}
    if len(given) > 1:
        reader.refuse("give thickness= or height=, not both")
    elif not given:
        offers = (reader.offer(role, always=False) for role in LAYERS)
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
                f"{layers.evidence}, but the coordinate {dim} puts the {_end(bool(shown))} first"
            )
    elif given.keys() == {"thickness"}:
        reader.refuse(
            f"a thickness does not tell which way is up; give top_first=True if the first of {dim} "
            "is the highest, or top_first=False if it is the lowest"
            + ("" if shown is None else f" (its coordinate suggests {shown})")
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
    """None unless the coordinate is a length or a pressure that only rises or only falls."""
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
