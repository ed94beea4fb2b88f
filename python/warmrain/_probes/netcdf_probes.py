"""The probes of a NetCDF file: its variables on (time, bin), with the sizes of their bins."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from .._base.checks import Array, Mask
from .._base.errors import warn
from .._files.headings import LENGTHS, Size
from .._files.netcdf_variables import (
    attribute_of,
    coding_of,
    is_numeric,
    read_coordinate,
    read_stored,
    text_of,
)
from .._files.records import require_within_limits
from .._files.times import in_seconds
from .amounts import find_amount
from .cell_sizes import CellSizes
from .netcdf_flags import bad_values
from .probe import MAX_BINS, UNCERTAINTY, Probe, Sizes
from .prose import find_measure, find_role, plain
from .remarks import Remarks, read_remarks

_SIZE = re.compile(r"diam|radi[ui]|size|bin|class|channel|width|edge|bound|bnds|\b(?:d[pdr]?|r)\b")
_NOT_SIZE = re.compile(
    r"depth|\bdof\b|area|height|altitude|range gate|veloc|wavelen|error|uncert|half.?width"
)
_GENERAL = re.compile(r"bin|drop|size|diam|radi|class|particle|num|conc|raw")
_SAMPLES = re.compile(r"sps\d+", re.IGNORECASE)  # NCAR's dimension of samples in each second
_MOST_CHOICES = 8  # along a third dimension, such as DISDRODB's velocity_method
_WORDS = ("long_name", "standard_name", "description")


def netcdf_probes(file: str, dataset: Any) -> list[Probe]:
    # Cloudnet masks a disdrometer's empty bins.
    masks_empty_bins = text_of(dataset, "cloudnet_file_type") == "disdrometer"
    return [
        replace(probe, masks_empty_bins=masks_empty_bins)
        for group, visible in _groups(dataset, {})
        for probe in _Group(file, group, visible).probes()
    ]


def _groups(group: Any, outer: dict[str, Any]) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Each group, with its own variables and those of the groups around it."""
    visible = outer | group.variables
    yield group, visible
    for inner in group.groups.values():
        yield from _groups(inner, visible)


class _Group:
    def __init__(self, file: str, group: Any, visible: dict[str, Any]) -> None:
        self._file, self._group, self._visible = file, group, visible
        self._numeric = [variable for variable in visible.values() if is_numeric(variable)]
        self._times: dict[str, Any] = {}
        lines = [variable for variable in self._numeric if variable.ndim == 1]
        for variable in sorted(filter(_time_rank, lines), key=_time_rank, reverse=True):
            self._times.setdefault(variable.dimensions[0], variable)
        self._size_variables = [v for v in self._numeric if v.ndim in (1, 2) and self._is_size(v)]
        self._probe_names = {
            name
            for v in self._numeric
            if v.ndim > 1 and find_amount(plain(text_of(v, "units")), "")
            for name in _probe_names(v.name)
        }

    def probes(self) -> Iterator[Probe]:
        for variable in filter(is_numeric, self._group.variables.values()):
            names, shape = variable.dimensions, variable.shape
            timed = [
                a for a, name in enumerate(names) if name in self._times or "time" in name.lower()
            ]
            if not timed or variable.ndim < 2:
                continue
            time_axes = (
                timed[:1] + [a for a, name in enumerate(names) if _SAMPLES.fullmatch(name)][:1]
            )
            others = [axis for axis in range(variable.ndim) if axis not in time_axes]
            sized = {v.dimensions[0] for v in self._size_variables}
            others.sort(key=lambda axis: (names[axis] in sized, shape[axis]))
            if not others or len(set(time_axes)) < len(time_axes) or shape[others[-1]] < 2:
                continue
            *rest, bin_axis = others
            choices = [axis for axis in rest if shape[axis] != 1]
            if not choices:
                yield self._probe(variable, time_axes, bin_axis, dict.fromkeys(rest, 0), "")
            elif len(choices) == 1 and shape[choices[0]] <= _MOST_CHOICES:
                for at, label in enumerate(self._labels(names[choices[0]], shape[choices[0]])):
                    index = dict.fromkeys(rest, 0) | {choices[0]: at}
                    yield self._probe(variable, time_axes, bin_axis, index, f"[{label}]")

    def _labels(self, dimension: str, count: int) -> list[str]:
        coordinate = self._visible.get(dimension)
        if coordinate is not None and coordinate.dtype is str and coordinate.shape == (count,):
            return [str(label)[:60] for label in coordinate[:]]
        return [f"{dimension} {at}" for at in range(count)]

    def _probe(
        self, variable: Any, time_axes: list[int], bin_axis: int, index: dict[int, int], suffix: str
    ) -> Probe:
        bins, unit = variable.shape[bin_axis], _unit_of(variable)
        words = _words_of(variable)
        beside = self._beside(variable, bin_axis)
        valid, sizes = range(bins), partial(self._sizes, beside, bins, words)
        has_cell_sizes = bool(text_of(variable, "CellSizes"))
        if has_cell_sizes:
            cell_sizes = CellSizes(partial(attribute_of, variable), bins, by_convention=True)
            valid, sizes = cell_sizes.valid, partial(cell_sizes.sizes)
        if bins > MAX_BINS:
            valid = range(0)
        picks: dict[int, int | slice] = {**index, bin_axis: slice(valid.start, valid.stop)}
        amount, caveat = find_amount(plain(unit), words), None
        if amount:
            amount, caveat = _comment(variable, f"{words} | {plain(unit)}").refined(amount)
        return Probe(
            name=f"{self._group.path}/{variable.name}{suffix}".lstrip("/"),
            description=text_of(variable, "long_name"),
            unit=unit,
            amount=amount,
            bins=bins,
            valid=valid,
            codings=[coding_of(variable)] * len(valid),
            sizes=sizes,
            read=partial(self._read, variable, picks, [*time_axes, bin_axis], len(valid)),
            aliases=[variable.name],
            likely=(has_cell_sizes or bool(beside)) and not UNCERTAINTY.search(words),
            caveat=caveat,
        )

    def _read(
        self, variable: Any, picks: dict[int, int | slice], order: list[int], bins: int
    ) -> tuple[Array, Array, Mask]:
        seconds, dimension = variable.shape[order[0]], variable.dimensions[order[0]]
        samples = variable.shape[order[1]] if len(order) == 3 else 1
        require_within_limits(self._file, seconds * samples, bins)
        if not seconds * samples:
            raise ValueError(f"{self._file}: {variable.name!r} has no records")
        clock = self._times.get(dimension)
        if clock is None or clock.shape != (seconds,):
            warn(f"{self._file} has no variable of times; its records are numbered from 0 instead")
            time = np.arange(float(seconds))
        else:
            time = in_seconds(
                read_coordinate(clock), text_of(clock, "units") or text_of(clock, *_WORDS)
            )
        time = (time[:, None] + np.arange(samples) / samples).ravel()
        stored = read_stored(variable, picks, order)
        bad = bad_values(self._file, variable, self._visible, picks, order)
        bad = np.broadcast_to(bad, stored.shape)
        return time, stored.reshape(time.size, bins), bad.reshape(time.size, bins)

    def _is_size(self, variable: Any) -> bool:
        words = _words_of(variable)
        return (
            self._times.keys().isdisjoint(variable.dimensions)
            and self._unit(variable) is not None
            and bool(_SIZE.search(words))
            and not _NOT_SIZE.search(words)
        )

    def _unit(self, variable: Any) -> float | None:
        """Its length [m]. In CF, bounds have the unit of their coordinate."""
        unit = _unit_of(variable)
        owners = (v for v in self._numeric if text_of(v, "bounds") == variable.name)
        if not unit and variable.ndim == 2 and 2 in variable.shape:
            unit = next((text_of(owner, "units") for owner in owners), "")
        return LENGTHS.get(plain(unit).strip("[]() "))

    def _beside(self, variable: Any, bin_axis: int) -> list[Any]:
        """The sizes along the variable's bins; of several probes', those named like it."""
        dimension, bins = variable.dimensions[bin_axis], variable.shape[bin_axis]
        found = [
            size
            for size in self._size_variables
            if (dimension in size.dimensions and size.size == bins * size.ndim)
            or (size.shape == (bins + 1,) and _role(size) == "edge")
        ]
        own = [size for size in found if _probe_names(size.name) & _probe_names(variable.name)]
        return own or [size for size in found if not _probe_names(size.name) & self._probe_names]

    def _sizes(self, variables: list[Any], bins: int, words: str) -> Sizes:
        sizes: Sizes = []
        for variable in variables:
            values, unit = read_coordinate(variable), self._unit(variable)
            own = _words_of(variable)
            measure = find_measure(own) or _letter(variable.name) or _comment(variable, own).measure
            if values.ndim == 2:
                pairs = np.sort(values if values.shape == (bins, 2) else values.T)
                sizes += (
                    (Size(role, measure, unit), pairs[:, i])
                    for i, role in enumerate(("lower", "upper"))
                )
            elif (_role(variable) == "edge") == (values.size == bins + 1):
                sizes.append((Size(_role(variable), measure, unit), values))
        if not any(size.measure for size, _ in sizes):
            dimensions = " ".join(name for variable in variables for name in variable.dimensions)
            measure = find_measure(f"{words} | {plain(dimensions)}", remarks=True)
            sizes = [(size._replace(measure=measure), values) for size, values in sizes]
        return sizes


def _words_of(variable: Any) -> str:
    return plain(f"{variable.name} | {text_of(variable, *_WORDS)}")


def _unit_of(variable: Any) -> str:
    return text_of(variable, "units") or text_of(variable, "unit")


def _comment(variable: Any, words: str) -> Remarks:
    return Remarks(read_remarks([text_of(variable, "comment")]), words, variable.name)


@lru_cache(maxsize=1024)
def _probe_names(name: str) -> frozenset[str]:
    """The words of a variable's name that may be a probe's, as in conc_cdp."""
    words = (word for word in plain(name).split() if len(word) > 2 and not find_role(word))
    return frozenset(word for word in words if not _GENERAL.match(word))


def _letter(name: str) -> str | None:
    """The measure in a name such as D, Dp_mid or r_edges."""
    letters = plain(name).partition(" ")[0]
    return (
        "diameter" if letters in ("d", "dp", "dd") else "radius" if letters in ("r", "dr") else None
    )


def _role(variable: Any) -> str:
    described = re.sub(r"maximum (?:dim|length)", "", plain(text_of(variable, "long_name")))
    named = find_role(plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", variable.name)))
    if named in (None, "edge"):
        named = find_role(described) or named
    return named or ("width" if "interval" in described else "centre")


def _time_rank(variable: Any) -> int:
    """Higher for the better clock; 0 for a variable that is none."""
    name, unit = variable.name.lower(), text_of(variable, "units").lower()
    is_time = name == "time" or text_of(variable, "standard_name") == "time"
    named = bool(
        re.match(r"(?:utc_?)?time(?:_?offset|stamp|_?utc|_?sec\w*|_s)?$|utc|datetime", name)
    )
    return 4 * is_time + 2 * (" since " in unit) + named
