"""Holds the values that are read against those of real air, over any number of blocks."""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from math import inf
from typing import Any

import numpy as np

from .._base.checks import Array
from .advice import how_to_label, listing
from .roles import ANY, FRACTIONS, QUANTITIES, ROLES, Range
from .source import Source
from .units import SI

WET = 1e-6  # water from which on a cell is cloudy or rainy [kg kg-1]
TRACE = 1e-12  # water that is not worth a warning [kg kg-1]
_ENOUGH_WATER = 1e-5  # summed over the wet cells, for their mean drop to be judged
_CHUNK_MARGIN = 10  # on the mean drop of a chunk, which may hold only a cloud's ragged edge
# Fill values that lie within the range of numbers of drops. A few cells may hit one by chance.
_NINES = np.array([999, 9999, 32767, 99999, 999999, 9999999, 999.9, 9999.9, 99999.9, 999999.9999])
_CHANCE = 1e-4


class Survey:
    """Counts and extremes. `dims` name the axes of the blocks; the rest is as in a `Recipe`."""

    def __init__(
        self,
        sources: dict[str, Source],
        origins: dict[str, str],
        ice_below: dict[str, float],
        dims: tuple[Hashable, ...],
    ) -> None:
        self.counts: Counter[str] = Counter()
        self._sources, self._origins, self._ice_below, self._dims = (
            sources,
            origins,
            ice_below,
            dims,
        )
        self.shape: tuple[int, ...] = ()
        self._examples: dict[str, float] = {}
        self._notes: dict[str, str] = {}
        self._peaks: dict[str, float] = {}
        self._drops: dict[str, Array] = {}  # the sums of water and number in wet cells

    def start_block(self, shape: tuple[int, ...]) -> None:
        self.shape = shape
        self.counts["cells"] += int(np.prod(shape))

    def screen(self, fields: dict[str, Array]) -> dict[str, Array]:
        """Refuse every field that has an impossible value. Infinite values become missing."""
        faults, screened = [], {}
        for key, values in fields.items():
            role = QUANTITIES[key]
            if _outside(values, role.possible) is not None:
                self._count(f"infinite {key}", np.isinf(values))
                values = np.where(np.isinf(values), np.nan, values)
                if (bad := _outside(values, role.possible)) is not None:
                    faults.append(self._impossible(key, values, bad))
            screened[key] = values
        if faults:
            raise ValueError(".\n".join(faults))
        return screened

    def judge(self, fields: dict[str, Array], stored: Mapping[str, Any]) -> None:
        """Note what is possible but odd. The moments are per kg."""
        for key in fields.keys() & ROLES.keys() & self._origins.keys():
            role, values = ROLES[key], fields[key]
            if key == "density" and key not in stored:
                continue  # what it was derived from takes the blame
            if role.kind == "number":
                self._weigh_drops(key, fields, stored)
                values = values * fields["density"]  # thin air has many to the kg
            if (odd := _outside(values, role.usual)) is not None:
                self._count(f"usual {key}", odd, values)
            if (odd := _outside(values, role.in_cloud)) is not None:
                wet = (fields["qc"] > WET) | (fields["qr"] > WET)
                self._count(f"in_cloud {key}", odd & wet, values)
            if role.faint:
                self._peaks[key] = np.fmax.reduce(values, None, initial=self._peaks.get(key, -inf))

    def count_frozen(self, frozen: Any, cloud: Array) -> None:
        self._count("frozen", frozen)
        self._count("cloudy", cloud > WET)
        self._count("frozen cloudy", frozen & (cloud > WET))

    def count_crowded(self, fraction: str, crowded: Any, water: Array) -> None:
        self._count(f"crowded {fraction}", crowded & (water > TRACE))

    def count_lost_columns(self, lost: Any) -> None:
        self.counts["columns"] += lost.size
        self.counts["lost columns"] += int(lost.sum())

    def note(self, kind: str, text: str, index: tuple[Any, ...]) -> None:
        """A warning of the library's, about the cell at `index` unless that is empty."""
        if "top_first" in text and "height" in self._origins:
            text += f"; here the direction is that of {self._origins['height']}, the height"
        self._notes.setdefault(kind, f"at ({self._place(index)}), {text}" if index else text)

    def findings(self, whole: bool = True) -> dict[str, str]:
        """A warning for each kind of oddity. Less is concluded from a part of a field."""
        return dict(self._findings(whole)) | self._notes

    def _findings(self, whole: bool) -> Iterator[tuple[str, str]]:
        counts, sources = self.counts, self._sources
        for key, origin in self._origins.items():
            role, what = QUANTITIES[key], f"{origin}, the {key},"
            if count := counts[kind := f"infinite {key}"]:
                yield kind, f"{what} is infinite in {_cells(count)}; the results there are missing"
            for test, where in ("usual", ""), ("in_cloud", " with water"):
                if count := counts[kind := f"{test} {key}"]:
                    limits = _span(getattr(role, test), SI[role.kind][role.kind == "number"])
                    text = f"{what} is {self._examples[kind]:.3g} or the like in {_cells(count)}"
                    yield kind, f"{text}{where}, where real air has {limits}; {self._remedy(key)}"
            if (count := counts[kind := f"nines {key}"]) > _CHANCE * counts["cells"]:
                text = f"{what} is {self._examples[kind]:.10g} or the like in {_cells(count)}"
                yield kind, f"{text}; if that marks missing values, declare it as its _FillValue"
            if role.drops and (sums := self._drops.get(key)) is not None:
                (water, (light, heavy)), margin = role.drops, 1 if whole else _CHUNK_MARGIN
                mass = sums[0] / sums[1] if sums[1] else inf
                if sums[0] >= _ENOUGH_WATER and not light / margin <= mass <= heavy * margin:
                    yield f"drops {key}", self._odd_drops(key, water, mass, (light, heavy))
            scaled = key in sources and sources[key].to_si.scale < 1 and not sources[key].constant
            peak = self._peaks.get(key, -inf)
            if whole and scaled and role.faint and role.faint[0] <= peak <= role.faint[1]:
                text = f"{what} is at most {peak:.3g} in SI, as if it were in SI under that label"
                yield f"faint {key}", f"{text}; if so, pass {how_to_label(sources[key].name, '1')}"
        if counts["frozen"]:
            ice = self._ice_below
            yield "frozen", (
                f"{listing(ice)} may hold ice below {max(ice.values()):g} K, so the results are "
                f"missing in {_cells(counts['frozen'])} that cold, among them "
                f"{counts['frozen cloudy']:,} of the {counts['cloudy']:,} cloudy ones"
            )  # fmt: skip
        if count := counts["lost columns"]:
            yield "lost columns", (
                f"{count:,} of the {counts['columns']:,} columns lack an input at some levels, so "
                "all their results are missing; fill those cells, or select the other levels"
            )  # fmt: skip
        for key in FRACTIONS:
            if count := counts[kind := f"crowded {key}"]:
                words = key.replace("_", " ")
                outcome = f"there the water is taken to fill the cell, as with a {words} of 1"
                if "thickness" in self._origins:
                    outcome = "no wider cover lies above it, so its rates may be far too high"
                yield kind, (
                    f"the {words}, {self._origins[key]}, is 0 or too small for the water in "
                    f"{_cells(count)}; {outcome}"
                )  # fmt: skip

    def _count(self, kind: str, cells: Any, values: Array | None = None) -> None:
        count = int(np.count_nonzero(np.broadcast_to(cells, self.shape)))
        self.counts[kind] += count
        if count and values is not None and kind not in self._examples:
            self._examples[kind] = float(np.broadcast_to(values, np.shape(cells))[cells][0])

    def _weigh_drops(self, key: str, fields: dict[str, Array], stored: Mapping[str, Any]) -> None:
        source = self._sources.get(key) or self._sources["rain_intercept"]
        drops = ROLES[key].drops
        if source.constant is not None or drops is None:
            return
        water, number = (np.broadcast_to(fields[k], self.shape) for k in (drops[0], key))
        wet = (water > WET) & ~np.isnan(number)
        sums = np.array([water[wet].sum(), np.maximum(number[wet], 0).sum()])
        self._drops[key] = self._drops.get(key, 0) + sums
        if key in stored and not source.storage.is_integer:
            numbers = np.asarray(stored[key])
            with np.errstate(over="ignore"):
                fills = _NINES.astype(numbers.dtype)
            # Single precision rounds the last of them to a number that a model may well hold.
            nines = np.isin(abs(numbers), fills[fills % 10 != 0]) & ~np.isnan(fields[key])
            self._count(f"nines {key}", nines, numbers)

    def _odd_drops(self, key: str, water: str, mass: float, limits: Range) -> str:
        number, water = f"{self._origins[key]}, the {key},", self._origins[water]
        if mass == inf:
            option = "droplet_number= (--droplet-number-cm3)"
            option = option if key == "nc" else "rain_intercept= (--rain-intercept-m4)"
            return f"{number} is 0 wherever {water} has water; for one-moment output give {option}"
        source = self._sources.get(key) or self._sources["rain_intercept"]
        return (
            f"{number} with {water} gives drops of {mass:.2g} kg on average, where real ones have "
            f"{_span(limits, 'kg')}; one of the two has other units, such as cm-3 labelled m-3 "
            f"or the reverse; to correct them, pass {how_to_label(source.name)}"
        )

    def _impossible(self, key: str, values: Array, bad: Any) -> str:
        role, source = QUANTITIES[key], self._sources.get(key)
        index = np.unravel_index(np.argmax(np.broadcast_to(bad, self.shape)), self.shape)
        where = f" at ({self._place(index)})" if np.ndim(values) else ""
        value = np.broadcast_to(values, self.shape)[index]
        unit = source.to_si.si if source else SI[role.kind][0]
        return (
            f"{self._origins[key]}, the {key}, is {value:.6g}{where}; it must be "
            f"{_span(role.possible, unit)}; {self._remedy(key)}"
        )

    def _place(self, index: tuple[Any, ...]) -> str:
        return ", ".join(f"{dim} {i}" for dim, i in zip(self._dims, index, strict=True))

    def _remedy(self, key: str) -> str:
        sources = self._sources
        source = sources.get(key) or sources.get(f"potential_{key}")
        source = source or (sources.get("height") if key == "thickness" else None)
        remedy = f"; to correct its units, pass {how_to_label(source.name)}" if source else ""
        return f"the cause may be {QUANTITIES[key].mistake}, or an undeclared fill value{remedy}"


def _outside(values: Array, limits: Range) -> Any:
    """Which values lie outside; None if none does."""
    low, high = limits
    if limits == ANY or (
        np.fmin.reduce(values, None, initial=inf) >= low
        and np.fmax.reduce(values, None, initial=-inf) <= high
    ):
        return None
    return np.asarray((values < low) | (values > high))


def _span(limits: Range, unit: str) -> str:
    low, high = limits
    text = f"from {low:g} to {high:g}"
    text = f"at most {high:g}" if low == -inf else f"at least {low:g}" if high == inf else text
    return text if unit == "1" else f"{text} {unit}"


def _cells(count: int) -> str:
    return f"{count:,} cell{'s' * (count != 1)}"
