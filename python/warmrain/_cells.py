"""Lays a state and its per-cell inputs out as the flat arrays that Fortran takes."""

import re
from typing import Any, Literal

import numpy as np

from . import _native
from ._checks import Array, common_shape, real_array, require_size
from ._errors import warn
from ._state import MOMENTS, State, state_of

UNUSED = np.zeros(1)  # f2py cannot pass an absent array
_OPTIONAL = ("cloud_fraction", "dissipation", "mu_1n", "mu_1m", "mu_4nc", "perturbation")
_FLOAT = np.dtype(np.float64)


class Cells:
    """One call's cells. Contiguous float64 arrays in a common order are viewed, not copied.

    `moments` are the four flat moments, and `inputs` the remaining arguments of the binding.
    """

    __slots__ = ("inputs", "mask", "moments", "order", "shape", "size")

    def __init__(self, state: State, density: Any, optional: dict[str, Any]) -> None:
        if not isinstance(state, State):
            raise ValueError(f"state is a {type(state).__name__}; it must be a State or a Dataset")
        nc, nr, qc, qr = state.nc, state.nr, state.qc, state.qr
        self.mask: Any = None
        self.order: Literal["C", "F"] = "C"
        if (
            not optional
            and type(nc) is type(nr) is type(qc) is type(qr) is np.ndarray
            and nc.dtype is nr.dtype is qc.dtype is qr.dtype is _FLOAT
            and nc.shape == nr.shape == qc.shape == qr.shape
            and type(density) is float
            and qc.flags.c_contiguous
        ):  # the common call, spared the general path's cost
            self.shape, self.size = qc.shape, qc.size
            self.moments = [nc.ravel(), nr.ravel(), qc.ravel(), qr.ravel()]
            self.inputs: list[Any] = [0, np.array((density,)), *[UNUSED] * len(_OPTIONAL)]
        else:
            self._lay_out(dict(zip(MOMENTS, state, strict=True), density=density, **optional))

    def _lay_out(self, given: dict[str, Any]) -> None:
        fields = {name: real_array(name, value) for name, value in given.items()}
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
        if full.flags.fnc:
            self.order = "F"
        masks = [np.ma.getmask(a) for a in fields.values() if isinstance(a, np.ma.MaskedArray)]
        if masks:
            self.mask = np.zeros(self.shape, bool)
            for mask in masks:
                self.mask |= mask

        self.moments = [self._flat(fields[name], masked_as=0.0) for name in MOMENTS]
        self.inputs = [0, self._input(fields["density"], masked_as=1.0)]
        for bit, name in enumerate(_OPTIONAL):
            if name in fields:
                self.inputs.append(self._input(fields[name], masked_as=0.0))
            elif name in given:
                parts = [self._flat(fields[f"{name} {i}"], masked_as=0.0) for i in range(3)]
                self.inputs.append(np.concatenate(parts))
            else:
                self.inputs.append(UNUSED)
            self.inputs[0] |= (name in given) << bit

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
        """Four flat arrays to write to, and whether they are views of `out`.

        With `in_place`, an output may be the very input that it replaces.
        """
        if out is not None:
            self._check_out(out)
            flat = [array.ravel(self.order) for array in out]
            if self.mask is None and self._can_write(out, flat, in_place):
                return flat, True
        size = self.size
        return [np.empty(size), np.empty(size), np.empty(size), np.empty(size)], False

    def _check_out(self, out: State) -> None:
        if not isinstance(out, State):
            raise ValueError(f"out is a {type(out).__name__}; it must be a State")
        for array in out:
            if not isinstance(array, np.ndarray) or array.shape != self.shape:
                raise ValueError(f"out has shape {np.shape(array)}; it must have {self.shape}")
            if not array.flags.writeable:
                raise ValueError("out holds a read-only array; it must be writable")

    def _can_write(self, out: State, flat: list[Array], in_place: bool) -> bool:
        """Whether Fortran may write straight to `flat`: it must be `out`, and overlap no input."""
        owners = [_owner(array) for array in flat]
        if len(set(owners)) < 4 and any(
            np.shares_memory(flat[i], flat[j]) or np.shares_memory(a, b)
            for i, a in enumerate(out)
            for j, b in enumerate(out)
            if i < j
        ):
            raise ValueError("the four arrays of out share memory; they must be separate")
        for array, view in zip(out, flat, strict=True):
            if type(array) is not np.ndarray or array.dtype is not _FLOAT or view.base is None:
                return False
            if not array.flags[self.order]:
                return False
        for i, source in enumerate(self.moments + self.inputs[1:]):
            if source is UNUSED or (0 not in owners and _owner(source) not in (*owners, 0)):
                continue
            for j, view in enumerate(flat):
                same = in_place and i == j and view.ctypes.data == source.ctypes.data
                if not same and np.may_share_memory(view, source):
                    return False
        return True

    def result(self, flat: list[Array], out: State | None, written: bool) -> State:
        """The flat outputs as a State, which is `out` if that was given."""
        if out is None:
            if len(self.shape) == 1 and self.mask is None:
                return state_of(*flat)
            return state_of(*map(self.shaped, flat))
        if not written:
            for name, values in zip(MOMENTS, map(self.shaped, flat), strict=True):
                target = getattr(out, name)
                target[...] = values
                if self.mask is not None and not isinstance(target, np.ma.MaskedArray):
                    setattr(out, name, np.ma.MaskedArray(target, self.mask.copy()))
        return out

    def report(self, status: int, cell: int, message: bytes, nan_is_error: bool = False) -> None:
        """Raise or warn for the library's status, naming the cell by its NumPy index."""
        text = _native.decode(message)
        if cell:
            index = tuple(int(i) for i in np.unravel_index(cell - 1, self.shape, self.order))
            where = f"at index {index[0] if len(index) == 1 else index}, " if index else ""
            text = re.sub(r"^cell \d+: ", where, text)
        if status == _native.NOT_FINITE and not nan_is_error and self._inputs_are_usable():
            warn(f"{text}; that cell and any like it were skipped")
        elif status > 0:
            raise ValueError(text)
        else:
            warn(text)

    def _inputs_are_usable(self) -> bool:
        """False if an input that stands for all cells is not finite."""
        return all(a.size > 1 or np.isfinite(a[0]) for a in self.inputs[1:])


def _owner(array: Array) -> int:
    """An id shared by all views of one NumPy allocation; 0 for memory that NumPy does not own."""
    base = array if array.base is None else array.base
    return id(base) if isinstance(base, np.ndarray) and base.base is None else 0
