"""Lays a state and its per-cell inputs out as the flat arrays that Fortran takes."""

import copy
import math
from collections.abc import Callable, Iterator
from typing import Any, Literal

import numpy as np

from .._base import native
from .._base.checks import MAX_CELLS, Array, common_shape, real_array, require_size
from .._base.dimensions import Dimensions, dimensions_of, joined, without_axis
from .._base.errors import warn
from .._base.progress import pieces
from .._base.state import ALL_MOMENTS, State, name_cell, named_moments, state_from
from .out_arrays import check_out, view_out, view_six

UNUSED = np.zeros(1)  # f2py cannot pass an absent array
# What the binding's `others` describes, in order: the host's terms after the density. A name that
# stands several times has a last axis.
_OTHERS = [name for (name,) in native.rows(native.register.host_terms())[1:]]
AIR_TERMS = ("temperature", "pressure", "relative_humidity")
CONDENSATION_TERMS = ("water", "droplets", "broadening")
# The keywords that every method takes. The mu's come from the scheme's own settings.
_OF_SOME_METHODS = ("thickness", "mu_1n", "mu_1m", "mu_4nc", *AIR_TERMS, *CONDENSATION_TERMS)
TERMS = tuple(name for name in dict.fromkeys(_OTHERS) if name not in _OF_SOME_METHODS)
_PLACES = {name: [2 * i for i, other in enumerate(_OTHERS) if other == name] for name in _OTHERS}
_NO_OTHERS = np.zeros(2 * len(_OTHERS), np.int64)
# What stands in for a masked value, where 0 would be out of range.
_MASKED_AS = {"density": 1.0, "thickness": 1.0, "temperature": 288.0, "pressure": 1e5}
_UNIT_DENSITY = np.ones(1)
_FLOAT = np.dtype(np.float64)


def fill_unused_nu(nu: Array, nc: Array, qc: Array) -> Array:
    """A cell without droplets has no shape, but its rain must go on: there a NaN counts as 0."""
    if not (nu.size and math.isnan(np.maximum.reduce(nu, None))):
        return nu
    return np.where(np.isnan(nu) & ((nc <= 0) | (qc <= 0)), 0.0, nu)


def cell_dimensions(name: str, value: Any, last_axis: int = -1) -> Dimensions:
    """Those of a moment or a term. The last axis of a perturbation is not one of the cells'."""
    if name != "perturbation":
        return dimensions_of(name, value, last_axis)
    own = without_axis(dimensions_of(name, value), -1)
    return {axis + 1 + last_axis: dimension for axis, dimension in own.items()}


class Cells:
    """One call's cells. Contiguous float64 arrays in a common order are viewed, not copied.

    `moments` are the four or six flat moments, and `inputs` the remaining arguments of the
    binding. The last of those holds addresses, so it is valid only while the Cells live.
    `dimensions` are those that the state remembers, which its results inherit.
    """

    __slots__ = (
        "_sources",
        "_terms",
        "dimensions",
        "has_third_moments",
        "inputs",
        "mask",
        "moments",
        "order",
        "shape",
        "size",
    )

    def __init__(self, state: State, density: Any, optional: dict[str, Any]) -> None:
        self.mask: Any = None
        self.order: Literal["C", "F"] = "C"
        self.dimensions = state._dimensions
        self.has_third_moments = state.tail is not None
        if self.has_third_moments or not self._view(state, density, optional):
            self._lay_out(dict(named_moments(state), density=density, **optional))
        if "nu" in optional:
            self._fill_unused_nu()

    def _fill_unused_nu(self) -> None:
        nu, (nc, _, qc, *_) = self._terms["nu"], self.moments
        if nu.size == 1 and not (math.isnan(nu[0]) and np.any((nc <= 0) | (qc <= 0))):
            return  # one value serves for all cells, or for none
        if (filled := fill_unused_nu(nu, nc, qc)) is not nu:
            self._terms["nu"] = filled
            self._locate_terms()

    def _view(self, state: State, density: Any, optional: dict[str, Any]) -> bool:
        """Lay out the common call, of floats and like arrays, without the general path's cost."""
        nc, nr, qc, qr = state.nc, state.nr, state.qc, state.qr
        if not (
            type(nc) is type(nr) is type(qc) is type(qr) is np.ndarray
            and nc.dtype is nr.dtype is qc.dtype is qr.dtype is _FLOAT
            and nc.shape == nr.shape == qr.shape == (shape := qc.shape)
            and qc.size <= MAX_CELLS
        ):
            return False
        self.shape, self.size = shape, qc.size
        self.moments = self._sources = [nc, nr, qc, qr]
        if len(shape) != 1:
            order = self.order = "F" if qc.flags.fnc else "C"
            self.moments = [nc.ravel(order), nr.ravel(order), qc.ravel(order), qr.ravel(order)]
        self._terms: dict[str, Array] = {"density": _UNIT_DENSITY}
        self.inputs: tuple[Array, Any] = _UNIT_DENSITY, _NO_OTHERS
        if not optional and type(density) is float and density == 1.0:
            return True
        for name, value in ("density", density), *optional.items():
            if name == "perturbation":
                return False
            if isinstance(value, float):
                self._terms[name] = np.array((value,))
            elif type(value) is np.ndarray and value.dtype is _FLOAT and value.shape == shape:
                self._terms[name] = value.ravel(self.order)
                self._sources = [*self._sources, value]
            else:
                return False
        self._locate_terms()
        return True

    def _locate_terms(self) -> None:
        others = _NO_OTHERS
        if len(self._terms) > 1:
            others = others.copy()
            for name, values in self._terms.items():
                if name == "density" or not values.size:
                    continue
                flat = self._terms[name] = np.ascontiguousarray(values)
                address, size = flat.ctypes.data, flat.size // len(_PLACES[name])
                for place in _PLACES[name]:
                    others[place], others[place + 1] = address, size
                    address += size * flat.itemsize
        self.inputs = self._terms["density"], others

    def add_profiles(self, profiles: dict[str, Array]) -> None:
        """Terms with one value for each level, in a shape that broadcasts against the cells.

        Fortran repeats a profile for each column. But a masked cell, or a NaN in nu, is replaced
        cell by cell, so then the profile is repeated here.
        """
        for name, profile in profiles.items():
            if self.mask is not None or (name == "nu" and np.isnan(profile).any()):
                self._terms[name] = self._flat(profile, masked_as=_MASKED_AS.get(name, 0.0))
            else:
                self._terms[name] = profile.ravel()
        self._sources = [*self._sources, *profiles.values()]
        self._locate_terms()
        if "nu" in profiles and self._terms["nu"].size == self.size:
            self._fill_unused_nu()

    def _lay_out(self, given: dict[str, Any]) -> None:
        fields = {name: real_array(name, value) for name, value in given.items()}
        labelled = [item for item in given.items() if not isinstance(item[1], np.ndarray | float)]
        if labelled:
            joined(self.dimensions, *(cell_dimensions(name, value) for name, value in labelled))
        perturbation = fields.pop("perturbation", None)
        if perturbation is not None:
            if perturbation.shape[-1:] != (3,):
                raise ValueError(f"perturbation has shape {perturbation.shape}; it must end in 3")
            fields |= {f"perturbation {i}": perturbation[..., i] for i in range(3)}
        full = fields["qc"]
        if all(a.shape == full.shape or a.ndim == 0 for a in fields.values()):
            self.shape, self.size = full.shape, full.size
            require_size("the state", self.size)
        else:
            self.shape = common_shape(fields)
            self.size = int(np.prod(self.shape))
        self.order = "F" if full.flags.fnc else "C"
        masks = [np.ma.getmask(a) for a in fields.values() if isinstance(a, np.ma.MaskedArray)]
        if masks:
            self.mask = np.zeros(self.shape, bool)
            for mask in masks:
                self.mask |= mask

        self.moments = [self._flat(fields[name], 0.0) for name in ALL_MOMENTS if name in given]
        self._terms = {}
        for name in given.keys() - ALL_MOMENTS:
            if name in fields:
                self._terms[name] = self._input(fields[name], masked_as=_MASKED_AS.get(name, 0.0))
            else:
                parts = [self._flat(fields[f"{name} {i}"], masked_as=0.0) for i in range(3)]
                self._terms[name] = np.concatenate(parts)
        self._locate_terms()
        self._sources = [*self.moments, *self._terms.values()]

    def _flat(self, array: Array, masked_as: float) -> Array:
        if self.mask is not None:
            array = np.where(self.mask, masked_as, np.ma.getdata(array))
        elif array.shape != self.shape:
            array = np.broadcast_to(array, self.shape)
        return array.ravel(self.order)

    def _input(self, array: Array, masked_as: float) -> Array:
        if array.size == 1 and type(array) is np.ndarray:
            return array.ravel()
        return self._flat(array, masked_as)

    def shaped(self, flat: Array) -> Array:
        """A flat result in the caller's shape, with the caller's mask."""
        array = flat.reshape(self.shape, order=self.order)
        return array if self.mask is None else np.ma.MaskedArray(array, self.mask.copy())

    def outputs(self, out: State | None, in_place: bool) -> tuple[list[Array], bool]:
        """A flat array for each moment to write to, and whether they are views of `out`.

        With `in_place`, an output may be the very input that it replaces.
        """
        if out is not None:
            if not isinstance(out, State):
                raise ValueError(f"out is a {type(out).__name__}; it must be a State")
            if out._dimensions and out._dimensions is not self.dimensions:
                of_out = {i: d._replace(argument="out") for i, d in out._dimensions.items()}
                joined(self.dimensions, of_out)
            if self.mask is None and self.size and (out.tail is not None) is self.has_third_moments:
                view = view_six if self.has_third_moments else view_out
                flat = view(out, self.shape, self.order, self._sources, self.moments, in_place)
                if flat:
                    return flat, True
            check_out(out, self.shape, self.has_third_moments)
        size = self.size
        flat = [np.empty(size), np.empty(size), np.empty(size), np.empty(size)]
        if self.has_third_moments:
            flat += [np.empty(size), np.empty(size)]
        return flat, False

    def copy_moments(self, flat: list[Array]) -> None:
        """Start the outputs of a step from the moments."""
        if self.has_third_moments:
            for target, moment in zip(flat, self.moments, strict=True):
                target[...] = moment
        else:  # written out, since a loop would slow a small call
            flat[0][...], flat[1][...], flat[2][...], flat[3][...] = self.moments

    def result(self, flat: list[Array], out: State | None, written: bool) -> State:
        """The flat outputs as a State, which is `out` if that was given."""
        if out is None:
            if self.mask is not None or self.order != "C":
                flat = list(map(self.shaped, flat))
            elif len(self.shape) != 1:
                flat = [array.reshape(self.shape) for array in flat]
            return state_from(flat, self.dimensions)
        if not written:
            for name, values in zip(named_moments(out), map(self.shaped, flat), strict=True):
                target = getattr(out, name)
                if self.mask is None:
                    target[...] = values
                    continue
                # What lies under the mask is the caller's, and stays.
                np.copyto(np.ma.getdata(target), values, where=~self.mask)
                if isinstance(target, np.ma.MaskedArray):
                    target.mask = self.mask
                else:
                    setattr(out, name, np.ma.MaskedArray(target, self.mask.copy()))
        return out

    def pieces(self, most: int) -> Iterator[tuple[slice, "Cells"]]:
        """Runs of at most this many cells, each with its own `moments` and `inputs`."""
        for span in pieces(self.size, most):
            piece = copy.copy(self)
            piece.size = span.stop - span.start
            piece.moments = [moment[span] for moment in self.moments]
            piece._terms = {name: self._within(span, a) for name, a in self._terms.items()}
            piece._locate_terms()
            yield span, piece

    def _within(self, span: slice, flat: Array) -> Array:
        return flat if flat.size == 1 else flat.reshape(-1, self.size)[:, span].ravel()

    def compute(
        self, call: "Call", most: int, flat: list[Array], columns: Array, nan_is_error: bool = False
    ) -> None:
        """Fill `flat` and `columns` in calls of at most `most` cells, and report as one call would.

        `columns` is UNUSED, or has a row for each quantity.
        """
        if self.size <= most:
            if self.size and (outcome := call(self, flat, columns))[0]:
                self._report(*outcome, nan_is_error)
            return
        nc, _, qc, *_ = self.moments
        status, cell, message = native.bulk.check_droplet_units(nc, qc)
        outcomes = {status: (cell, message)}
        for span, piece in self.pieces(most):
            own = columns if columns is UNUSED else np.empty((len(columns), piece.size))
            status, cell, message = call(piece, [array[span] for array in flat], own)
            if own is not UNUSED:
                columns[:, span] = own
            if status > 0:
                outcomes.setdefault(status, (cell and cell + span.start, message))
        self.report_worst(outcomes, nan_is_error)

    def report_worst(self, outcomes: dict[int, tuple[int, bytes]], nan_is_error: bool) -> None:
        """Of the first cell and message that several calls gave for each status."""
        # Out of range comes before not finite, and errors before warnings. Droplet numbers are
        # suspect only if they are so in every call.
        doubts = outcomes.keys() - {0, native.SUSPECT_UNITS}
        if status := max(doubts if 0 in outcomes else outcomes, default=0):
            self._report(status, *outcomes[status], nan_is_error)

    def _report(self, status: int, cell: int, message: bytes, nan_is_error: bool) -> None:
        """Raise or warn for the library's status, naming the cell by its NumPy index."""
        text = name_cell(native.decode(message), cell, self.shape, self.order)
        if status == native.NOT_FINITE and not nan_is_error and self._inputs_are_usable():
            unit = "column" if "thickness" in self._terms else "cell"
            warn(f"{text}; that {unit} and any like it were skipped")
        elif status > 0:
            raise ValueError(text)
        else:
            warn(text)

    def _inputs_are_usable(self) -> bool:
        """False if an input that stands for all cells is not finite."""
        return all(a.size > 1 or np.isfinite(a[0]) for a in self._terms.values())


# A routine of the binding: from cells, flat outputs and columns to a status, a cell and a message.
Call = Callable[[Cells, list[Array], Array], tuple[int, int, bytes]]
