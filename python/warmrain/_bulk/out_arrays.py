"""Whether Fortran may write a call's results straight into the arrays of the caller's `out`."""

from ctypes import addressof, c_char
from itertools import combinations
from operator import is_, sub

import numpy as np

from .._base.checks import Array
from .._base.state import MOMENTS, State, named_moments

_MOMENT_COUNT = len(MOMENTS)
_FLOAT = np.dtype(np.float64)
# Array flags of NumPy's C interface: contiguous, aligned and writable; and owning its data.
_WRITABLE_IN_ORDER, _OWNS_MEMORY = 0x0501, 0x0004


def check_out(out: State, shape: tuple[int, ...], has_third_moments: bool) -> None:
    """Refuse an `out` that cannot take the results, even by copying."""
    if has_third_moments and out.tail is None:
        raise ValueError("out has no tail and zr; give it both, as with_third_moments does")
    if out.tail is not None and not has_third_moments:
        raise ValueError("out has tail and zr, but this scheme has no results for them")
    targets = named_moments(out)
    for name, array in targets.items():
        if not isinstance(array, np.ndarray) or array.shape != shape:
            raise ValueError(f"out has shape {np.shape(array)}; it must have {shape}")
        if array.dtype.kind != "f":
            raise ValueError(f"out.{name} holds {array.dtype}; it must hold floats")
        if not array.flags.writeable:
            raise ValueError(f"out.{name} is read-only; it must be writable")
    if any(np.shares_memory(a, b) for a, b in combinations(targets.values(), 2)):
        count = "six" if has_third_moments else "four"
        raise ValueError(f"the {count} arrays of out share memory; they must be separate")


def view_out(
    out: State,
    shape: tuple[int, ...],
    order: str,
    sources: list[Array],
    moments: list[Array],
    in_place: bool,
) -> list[Array] | None:
    """Flat views of an `out` of four moments, or None if Fortran may not write straight to it.

    `sources` are all the call's arrays, with the state's moments first, and `moments` are flat
    views of those. This runs on every call, and loops would double its cost, so it is written out:
    a, b, c and d are the moments of `out`, and e, f, g and h those of the state.
    """
    a, b, c, d = targets = [out.nc, out.nr, out.qc, out.qr]
    if not (
        type(a) is type(b) is type(c) is type(d) is np.ndarray
        and (a.dtype is b.dtype is c.dtype is d.dtype is _FLOAT or _are_doubles(targets))
        and a.shape == b.shape == c.shape == d.shape == shape
    ):
        return None
    if order == "F":
        a, b, c, d = a.T, b.T, c.T, d.T
    flags = a.flags.num & b.flags.num & c.flags.num & d.flags.num
    if flags & _WRITABLE_IN_ORDER != _WRITABLE_IN_ORDER:
        return None
    flat = targets if a.ndim == 1 else [a.ravel(), b.ravel(), c.ravel(), d.ravel()]
    if flags & _OWNS_MEMORY:
        e, f, g, h, *terms = sources
        ours = {id(a), id(b), id(c), id(d)}
        apart = len(ours) == _MOMENT_COUNT and (
            (in_place and a is e and b is f and c is g and d is h)
            or (
                e.base is f.base is g.base is h.base is None
                and ours.isdisjoint((id(e), id(f), id(g), id(h)))
            )
        )
        for term in terms:
            apart = apart and term.base is None and id(term) not in ours
        if apart:
            return flat
    return flat if _are_apart(targets, flat, sources, moments, in_place) else None


def view_six(
    out: State,
    shape: tuple[int, ...],
    order: str,
    sources: list[Array],
    moments: list[Array],
    in_place: bool,
) -> list[Array] | None:
    """As `view_out`, for an `out` with third moments."""
    targets = list(named_moments(out).values())
    ordered = [array.T if order == "F" else array for array in targets if type(array) is np.ndarray]
    if len(ordered) < len(targets) or not _are_doubles(targets):
        return None
    if any(array.shape != shape for array in targets):
        return None
    if any(array.flags.num & _WRITABLE_IN_ORDER != _WRITABLE_IN_ORDER for array in ordered):
        return None
    flat = [array.ravel() for array in ordered]
    return flat if _are_apart(targets, flat, sources, moments, in_place) else None


def _are_apart(
    targets: list[Array],
    flat: list[Array],
    sources: list[Array],
    moments: list[Array],
    in_place: bool,
) -> bool:
    """Whether the targets overlap neither each other nor an input.

    Arrays from separate allocations are apart, which is quicker to see than their addresses.
    """
    owners = _owners(targets)
    if len(owners) < len(targets) or None in owners:
        starts = sorted([addressof(c_char.from_buffer(array.data)) for array in flat])
        if min(map(sub, starts[1:], starts)) < flat[0].nbytes:
            return False
    others = _owners(
        sources[len(targets) :] if in_place and all(map(is_, sources, targets)) else sources
    )
    if not others or (owners.isdisjoint(others) and None not in owners | others):
        return True
    return all(
        not np.may_share_memory(target, source)
        or (in_place and i == j and _is_same_view(flat[i], moments[i]))
        for i, target in enumerate(targets)
        for j, source in enumerate(sources)
    )


def _are_doubles(arrays: list[Array]) -> bool:
    return all(array.dtype == _FLOAT for array in arrays)


def _owners(arrays: list[Array]) -> set[int | None]:
    """An id for each NumPy allocation that the arrays view, and None for any other memory."""
    owners: set[int | None] = set()
    for array in arrays:
        base = array.base
        if base is None:
            owners.add(id(array))
        else:
            owners.add(id(base) if type(base) is np.ndarray and base.base is None else None)
    return owners


def _is_same_view(target: Array, source: Array) -> bool:
    return target.ctypes.data == source.ctypes.data and target.strides == source.strides
