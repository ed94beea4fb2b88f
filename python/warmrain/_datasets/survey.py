"""Compares the values that are read with those of real air, a block of cells at a time."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field
from math import inf, prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Array, Mask
from .advice import how_to_label
from .roles import ANY, QUANTITIES, ROLES, Range
from .source import Source
from .units import SI

Fields = dict[str, Array]  # by quantity

WET = 1e-6  # a cell with more water than this is cloudy or rainy [kg kg-1]
TRACE = 1e-12  # less water than this is not worth a warning [kg kg-1]
_ENOUGH_WATER = 1e-5  # the least sum over the wet cells for which their mean drop is judged
_CHUNK_MARGIN = 10  # widens the range of the mean drop for a chunk, which may be a cloud's edge
# Common fill values that could pass for numbers of drops, and the share of cells that may equal one
# by chance.
_FILLS = np.array([999, 9999, 32767, 99999, 999999, 9999999, 999.9, 9999.9, 99999.9, 999999.9999])
_CHANCE = 1e-4
_ONE_MOMENT_OPTIONS = {
    "nc": "droplet_number= (--droplet-number-cm3)",
    "nr": "rain_intercept= (--rain-intercept-m4)",
}


@dataclass
class Survey:
    """Keeps one warning of each kind, which is brought up to date with every block."""

    sources: dict[str, Source]  # by quantity
    origins: dict[str, str]  # where each quantity comes from, in words
    dims: tuple[Hashable, ...]  # of the blocks
    whole: bool  # whether the blocks make up the whole field; less is concluded from a part
    shape: tuple[int, ...] = ()  # of the present block
    counts: Counter[str] = field(default_factory=Counter)  # of cells so far, by kind
    warnings: dict[str, str] = field(default_factory=dict)  # by kind
    _so_far: dict[str, Any] = field(default_factory=dict)  # first examples, sums and peaks

    def start_block(self, shape: tuple[int, ...]) -> None:
        self.shape = shape
        self.counts["cells"] += prod(shape)

    def count(self, kind: str, cells: Any) -> int:
        """Add this block's cells of a kind, and return how many all the blocks have had."""
        self.counts[kind] += int(np.count_nonzero(np.broadcast_to(cells, self.shape)))
        return self.counts[kind]

    def report(self, kind: str, cells: Any, problem: str, advice: str) -> None:
        """Warn of any such cells. The words before their count stay those of the first block."""
        if count := self.count(kind, cells):
            problem = self._so_far.setdefault(kind, problem)
            self.warnings[kind] = f"{problem} in {count:,} cell{'' if count == 1 else 's'}{advice}"

    def note(self, kind: str, text: str, index: tuple[Any, ...]) -> None:
        """A warning of the Fortran library's, about the cell at `index` unless that is empty."""
        if "top_first" in text and "height" in self.origins:
            text += f"; here the direction is that of {self.origins['height']}, the height"
        self.warnings.setdefault(kind, f"at ({self._place(index)}), {text}" if index else text)

    def refuse_impossible(self, fields: Fields) -> Fields:
        """Raises for any impossible value. Returns the fields, with infinite values as missing."""
        faults, finite = [], dict(fields)
        for key, values in fields.items():
            if _outside(values, QUANTITIES[key].possible) is not None:
                kind, advice = f"infinite {key}", "; the results there are missing"
                self.report(kind, np.isinf(values), f"{self._name(key)} is infinite", advice)
                finite[key] = np.where(np.isinf(values), np.nan, values)
                if (bad := _outside(finite[key], QUANTITIES[key].possible)) is not None:
                    faults.append(self._impossible(key, values, bad))
        if faults:
            raise ValueError(".\n".join(faults))
        return finite

    def warn_of_unusual(self, fields: Fields, stored: Fields) -> None:
        """Warn of values that are possible, but are not found in real air."""
        for key in [key for key in self.origins if key in fields and key in ROLES]:
            role, values, unit = ROLES[key], fields[key], SI[ROLES[key].kind][0]
            if key == "density" and key not in stored:
                continue  # any warning names what it was derived from
            if role.drops:
                self._judge_drops(key, *role.drops, fields, stored)
                values, unit = values * fields["density"], "m-3"  # thin air has many to the kg
            for limits, where in (role.usual, ""), (role.usual_with_water, " with water"):
                if (odd := _outside(values, limits)) is None:
                    continue
                if where:
                    odd = odd & ((fields["qc"] > WET) | (fields["qr"] > WET))
                advice = f"{where}, where real air has {_span(limits, unit)}; {self._remedy(key)}"
                example = self._example(key, values, odd, digits=3)
                self.report(f"unusual {key}{where}", odd, example, advice)
            if role.peak_if_si and self.whole:
                self._judge_peak(key, values, *role.peak_if_si)

    def _judge_peak(self, key: str, values: Array, low: float, high: float) -> None:
        """Water labelled g/kg, or a fraction labelled %, may be tiny because it is in SI."""
        source, kind = self.sources[key], f"peak {key}"
        peak = np.fmax.reduce(values, None, initial=self._so_far.get(kind, -inf))
        self._so_far[kind] = peak
        self.warnings.pop(kind, None)
        if source.to_si.scale < 1 and not source.constant and low <= peak <= high:
            problem = f"{self._name(key)} is at most {peak:.3g} in SI, as if it were in SI"
            warning = f"{problem} under that label; if so, pass {how_to_label(source.name, '1')}"
            self.warnings = {kind: warning} | self.warnings  # first, since it explains the others

    def _judge_drops(
        self, key: str, water: str, masses: Range, fields: Fields, stored: Fields
    ) -> None:
        """A number of drops may hold fill values, or give the `water` an unlikely mean drop."""
        source, kind = self.sources.get(key) or self.sources["rain_intercept"], f"drops {key}"
        if source.constant is not None:
            return
        if key in stored and not source.storage.is_integer:
            self._look_for_fills(key, np.asarray(stored[key]), ~np.isnan(fields[key]))
        content, number = (np.broadcast_to(fields[name], self.shape) for name in (water, key))
        wet = (content > WET) & ~np.isnan(number)
        sums = np.array([content[wet].sum(), np.maximum(number[wet], 0).sum()])
        all_water, all_drops = self._so_far[kind] = self._so_far.get(kind, 0) + sums
        mass = all_water / all_drops if all_drops else inf
        margin = 1 if self.whole else _CHUNK_MARGIN
        if all_water < _ENOUGH_WATER or masses[0] / margin <= mass <= masses[1] * margin:
            self.warnings.pop(kind, None)
        elif mass == inf:
            self.warnings[kind] = (
                f"{self._name(key)} is 0 wherever {self.origins[water]} has water; for one-moment "
                f"output give {_ONE_MOMENT_OPTIONS[key]}"
            )
        else:
            self.warnings[kind] = (
                f"{self._name(key)} with {self.origins[water]} gives drops of {mass:.2g} kg on "
                f"average, where real ones have {_span(masses, 'kg')}; one of the two has other "
                "units, such as cm-3 labelled m-3 or the reverse; to correct them, pass "
                + how_to_label(source.name)
            )

    def _look_for_fills(self, key: str, stored: NDArray[Any], known: Mask) -> None:
        with np.errstate(over="ignore"):
            fills = _FILLS.astype(stored.dtype)
        # Single precision rounds the last of them to 1e6, which a model may well hold.
        found, kind = np.isin(abs(stored), fills[fills % 10 != 0]) & known, f"fill {key}"
        advice = "; if that marks missing values, declare it as its _FillValue"
        self.report(kind, found, self._example(key, stored, found, digits=10), advice)
        if self.counts[kind] <= _CHANCE * self.counts["cells"]:
            self.warnings.pop(kind, None)

    def _impossible(self, key: str, values: Array, bad: Any) -> str:
        role, source = QUANTITIES[key], self.sources.get(key)
        index = np.unravel_index(np.argmax(np.broadcast_to(bad, self.shape)), self.shape)
        where = f" at ({self._place(index)})" if np.ndim(values) else ""
        allowed = _span(role.possible, source.to_si.si if source else SI[role.kind][0])
        value = np.broadcast_to(values, self.shape)[index]
        return f"{self._name(key)} is {value:.6g}{where}; it must be {allowed}; {self._remedy(key)}"

    def _name(self, key: str) -> str:
        return f"{self.origins[key]}, the {key},"

    def _example(self, key: str, values: NDArray[Any], cells: Any, digits: int) -> str:
        first = next(iter(np.broadcast_to(values, np.shape(cells))[cells]), np.nan)
        return f"{self._name(key)} is {first:.{digits}g} or the like"

    def _place(self, index: tuple[Any, ...]) -> str:
        return ", ".join(f"{dim} {i}" for dim, i in zip(self.dims, index, strict=True))

    def _remedy(self, key: str) -> str:
        derived_from = {"temperature": "potential_temperature", "thickness": "height"}
        source = self.sources.get(key) or self.sources.get(derived_from.get(key, key))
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
