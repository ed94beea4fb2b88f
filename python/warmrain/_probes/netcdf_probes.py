"""The probes of a NetCDF file: its variables on (time, bin), with the sizes of their bins."""

import re
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any

import numpy as np

from .._base.errors import warn
from .._files.headings import LENGTHS, Size
from .._files.netcdf import (
    Picks,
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
from .probe import MAX_BINS, UNCERTAINTY, Probe, Sizes, Stored
from .prose import find_measure, find_role, naming_words, plain
from .quality import bad_in_netcdf
from .remarks import Remarks, plain_lines

_SIZE = re.compile(r"diam|radi[ui]|size|bin|class|channel|width|edge|bound|bnds|\b(?:d[pdr]?|r)\b")
_NOT_SIZE = re.compile(
    r"depth|\bdof\b|area|height|altitude|range gate|veloc|wavelen|error|uncert|half.?width"
)
_LETTERS = {"d": "diameter", "dp": "diameter", "dd": "diameter", "r": "radius", "dr": "radius"}
_TIME_NAME = re.compile(r"(?:utc_?)?time(?:_?offset|stamp|_?utc|_?sec\w*|_s)?$|utc|datetime")
_SAMPLES = re.compile(r"sps\d+", re.IGNORECASE)  # NCAR's dimension of samples in each second
_MOST_CHOICES = 8  # along a third dimension, such as DISDRODB's velocity_method
_WORDS = ("long_name", "standard_name", "description")


def netcdf_probes(file: str, group: Any, outer: dict[str, Any]) -> Iterator[Probe]:
    """Those of a group and of the groups within it. It sees the `outer` groups' variables too."""
    visible = outer | group.variables
    yield from _Group(file, group, visible).probes()
    for inner in group.groups.values():
        yield from netcdf_probes(file, inner, visible)


class _Group:
    def __init__(self, file: str, group: Any, visible: dict[str, Any]) -> None:
        self._file, self._group, self._visible = file, group, visible
        self._numeric = [variable for variable in visible.values() if is_numeric(variable)]
        self._times: dict[str, Any] = {}  # the best variable of times along each dimension
        lines = [variable for variable in self._numeric if variable.ndim == 1]
        for variable in sorted(filter(_time_rank, lines), key=_time_rank, reverse=True):
            self._times.setdefault(variable.dimensions[0], variable)
        self._size_variables = [v for v in self._numeric if v.ndim in (1, 2) and self._is_size(v)]
        fields = (v for v in self._numeric if v.ndim > 1 and find_amount(plain(_unit_of(v)), ""))
        self._probe_names = {name for field in fields for name in _probe_names(field.name)}

    def probes(self) -> Iterator[Probe]:
        """The bins lie along a dimension that has sizes, or else along the longest."""
        with_sizes = {variable.dimensions[0] for variable in self._size_variables}
        for variable in filter(is_numeric, self._group.variables.values()):
            sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
            in_time = [name for name in sizes if name in self._times or "time" in name.lower()][:1]
            in_time += [name for name in sizes if _SAMPLES.fullmatch(name) and in_time][:1]
            others = [name for name in sizes if name not in in_time]
            others.sort(key=lambda name: (name in with_sizes, sizes[name]))
            if not (in_time and others) or not len(sizes) == len(in_time + others) == variable.ndim:
                continue
            *rest, bins = others
            choices, picks = [name for name in rest if sizes[name] != 1], dict.fromkeys(rest, 0)
            if sizes[bins] > 1 and not choices:
                yield self._probe(variable, [*in_time, bins], picks, "")
            elif sizes[bins] > 1 and len(choices) == 1 and sizes[choices[0]] <= _MOST_CHOICES:
                for at, label in enumerate(self._labels(choices[0], sizes[choices[0]])):
                    yield self._probe(variable, [*in_time, bins], picks | {choices[0]: at}, label)

    def _labels(self, dimension: str, count: int) -> list[str]:
        coordinate = self._visible.get(dimension)
        if coordinate is not None and coordinate.dtype is str and coordinate.shape == (count,):
            return [str(label)[:60] for label in coordinate[:]]
        return [f"{dimension} {at}" for at in range(count)]

    def _probe(self, variable: Any, order: list[str], picks: Picks, label: str) -> Probe:
        """`order` has the dimensions of time and then that of the bins."""
        bins, unit = variable.shape[variable.dimensions.index(order[-1])], _unit_of(variable)
        words, beside = _words_of(variable), self._beside(variable, order[-1], bins)
        valid, sizes = range(bins), partial(self._sizes, beside, bins, words)
        if has_cell_sizes := bool(text_of(variable, "CellSizes")):
            cell_sizes = CellSizes(partial(attribute_of, variable), bins, by_convention=True)
            valid, sizes = cell_sizes.valid, partial(cell_sizes.sizes)
        if bins > MAX_BINS:
            valid = range(0)
        picks = {**picks, order[-1]: slice(valid.start, valid.stop)}
        amount, caveat = find_amount(plain(unit), words), None
        if amount:
            amount, caveat = _comment(variable, f"{words} | {plain(unit)}").refined(amount)
        return Probe(
            name=f"{self._group.path}/{variable.name}{label and f'[{label}]'}".lstrip("/"),
            description=text_of(variable, "long_name"),
            unit=unit,
            amount=amount,
            bins=bins,
            valid=valid,
            codings=[coding_of(variable)] * len(valid),
            sizes=sizes,
            read=partial(self._read, variable, picks, order, len(valid)),
            aliases=[variable.name],
            likely=(has_cell_sizes or bool(beside)) and not UNCERTAINTY.search(words),
            caveat=caveat,
        )

    def _read(self, variable: Any, picks: Picks, order: list[str], bins: int) -> Stored:
        sizes, dimension = dict(zip(variable.dimensions, variable.shape, strict=True)), order[0]
        seconds, samples = sizes[dimension], sizes[order[1]] if len(order) == 3 else 1
        require_within_limits(self._file, seconds * samples, bins)
        if not seconds * samples:
            raise ValueError(f"{self._file}: {variable.name!r} has no records")
        clock = self._times.get(dimension)
        if clock is None or clock.shape != (seconds,):
            warn(f"{self._file} has no variable of times; its records are numbered from 0 instead")
            time = np.arange(float(seconds))
        else:
            time = in_seconds(read_coordinate(clock), _unit_of(clock) or text_of(clock, *_WORDS))
        time = (time[:, None] + np.arange(samples) / samples).ravel()
        stored = read_stored(variable, picks, order)
        bad = bad_in_netcdf(self._file, variable, self._visible, picks, order)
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
        """Its unit, if that is a length [m]. In CF, bounds have the unit of their coordinate."""
        unit = _unit_of(variable)
        owners = (v for v in self._numeric if text_of(v, "bounds") == variable.name)
        if not unit and variable.ndim == 2 and 2 in variable.shape:
            unit = next((text_of(owner, "units") for owner in owners), "")
        return LENGTHS.get(plain(unit).strip("[]() "))

    def _beside(self, variable: Any, dimension: str, bins: int) -> list[Any]:
        """The variables of sizes for its bins. Among several probes', those that share its name."""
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
            letters = plain(variable.name).partition(" ")[0]  # as in D, Dp_mid or r_edges
            measure = find_measure(own) or _LETTERS.get(letters) or _comment(variable, own).measure
            if values.ndim == 2:
                pairs = np.sort(values if values.shape == (bins, 2) else values.T)
                sizes.append((Size("lower", measure, unit), pairs[:, 0]))
                sizes.append((Size("upper", measure, unit), pairs[:, 1]))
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
    return Remarks(plain_lines([text_of(variable, "comment")]), words)


@lru_cache(maxsize=1024)
def _probe_names(name: str) -> frozenset[str]:
    return frozenset(word for word in naming_words(name) if len(word) > 2 and not find_role(word))


def _role(variable: Any) -> str:
    described = re.sub(r"maximum (?:dim|length)", "", plain(text_of(variable, "long_name")))
    named = find_role(plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", variable.name)))
    if named in (None, "edge"):
        named = find_role(described) or named
    return named or ("width" if "interval" in described else "centre")


def _time_rank(variable: Any) -> int:
    """The higher, the more surely the variable is the time; 0 if it is not."""
    name, unit = variable.name.lower(), text_of(variable, "units").lower()
    is_time = name == "time" or text_of(variable, "standard_name") == "time"
    return 4 * is_time + 2 * (" since " in unit) + bool(_TIME_NAME.match(name))
