"""Turns a probe's stored numbers into drops per bin, with NaN in each missing record.

The arrays may be hundreds of megabytes, so they are changed in place.
"""

import math
import re
from itertools import groupby
from typing import Any

import numpy as np

from .._base.checks import Mask
from .._base.errors import warn
from .._files.cf_decoding import is_any_of
from .._spectra.series import SpectrumSeries
from .plausible import IMPOSSIBLE, UNLIKELY, looks_like_fill, share_of_limits
from .probe import Probe, choose
from .probe_bins import probe_bins
from .prose import plain

_NO_DROPS = -9.999  # the logarithm that an OTT Parsivel gives an empty bin
_ROUNDING = 2e-6  # of fill values: 999999.9999 in a header is 1.0000E+06 in the rows
_LARGEST_RAINDROP = 5e-3  # in radius [m]
_FEW_RECORDS = 10
_PIECE = 1 << 16  # values at a time, which then stay in the processor's cache


class Decoder:
    """Reads one probe. One that is too poorly described is refused before its values are read."""

    def __init__(self, file: str, probes: list[Probe], name: str | None, edges: Any) -> None:
        self._probe, self._amount = choose(file, probes, name)
        self._subject = f"{file}: {self._probe.name[:80]!r}"
        try:
            if self._amount.problem:
                raise ValueError(self._amount.problem)
            if not all(coding.can_unpack for coding in self._probe.codings):
                raise ValueError("has a scale factor of 0, or one or an offset that is no number")
            self._bins, self._per_value = probe_bins(self._probe, self._amount, edges)
        except ValueError as error:
            raise ValueError(f"{self._subject} {error}") from None

    def read(self, masks_empty_bins: bool = False) -> SpectrumSeries:
        """`masks_empty_bins` says that the file may store a bin without drops as missing."""
        probe, amount = self._probe, self._amount
        self._time, values, bad = probe.read()
        self._values, is_log = values, amount.log_base is not None
        if probe.caveat:
            self._warn(probe.caveat)
        if re.search(r"\bstp\b", plain(f"{probe.name} {probe.unit} {probe.description}"[:2000])):
            self._warn("is per volume at STP, and was not converted to the cloud's air")
        self._apply_codings(is_log)
        marked_bad = self._leave_out_bad(bad)
        self._leave_out_undeclared_fills()
        values *= [coding.scale for coding in probe.codings]
        values += [coding.offset for coding in probe.codings]
        if amount.log_base is not None:
            self._undo_logarithm(amount.log_base)
        elif amount.length == 1e-3 and amount.volume == 1:
            self._refuse_logarithms()
        self._leave_out(values < 0, "a negative value")
        self._fill_gaps(may_be_empty=is_log or masks_empty_bins)
        values *= self._per_value
        self._check_totals()
        values[np.isnan(values).any(axis=1) | ~np.isfinite(self._time)] = np.nan
        order, radii, widths = self._bins.in_order()
        drops = values[:, order] if np.any(np.diff(order) < 0) else values
        return SpectrumSeries(probe.name, self._time, radii, widths, drops, marked_bad)

    def _apply_codings(self, is_log: bool) -> None:
        """A missing value becomes NaN, and one below detection what will unpack to no drops."""
        start = 0
        for coding, alike in groupby(self._probe.codings):  # neighbouring bins share a coding
            bins = slice(start, start := start + len(list(alike)))
            rows = max(_PIECE // (bins.stop - bins.start), 1)
            for first in range(0, len(self._values), rows):
                stored = self._values[first : first + rows, bins]
                empty = is_any_of(stored, coding.below_detection, _ROUNDING)
                if is_log:
                    logarithm = stored * coding.scale + coding.offset
                    empty |= is_any_of(logarithm, (_NO_DROPS,), _ROUNDING)
                stored[coding.is_missing(stored, _ROUNDING)] = np.nan
                stored[empty] = np.divide(-math.inf if is_log else -coding.offset, coding.scale)

    def _leave_out_bad(self, bad: Mask) -> Mask:
        """Which records are lost to a bad value. A bin that is always bad is left out instead."""
        if not bad.any():
            return np.zeros(len(bad), bool)
        gaps = np.isnan(self._values)
        useless = (bad | gaps).all(axis=0)
        useless &= not useless.all()
        records = np.asarray((bad & ~gaps & ~useless).any(axis=1))
        if records.any():
            self._warn(f"is marked as bad in {self._where(records)}; they are left out")
        self._values[records[:, None] | useless] = np.nan
        return records

    def _leave_out_undeclared_fills(self) -> None:
        """A fill value is the largest in its bin, so a 999 among larger values is data."""
        for _ in range(3):
            largest = np.fmax.reduce(self._values, axis=0)
            fills = np.where(list(map(looks_like_fill, largest)), largest, np.nan)
            if not self._leave_out(self._values == fills, "an undeclared fill value"):
                return

    def _undo_logarithm(self, base: float) -> None:
        values = self._values
        values[values < -100] = np.where(np.isinf(values[values < -100]), -np.inf, np.nan)
        zeros = values == 0
        too_large = zeros[:, self._bins.radii > _LARGEST_RAINDROP].any()
        if (too_large or zeros.mean() > 0.5) and not (values < -9).any():  # as DISDRODB has it
            self._warn("is a logarithm that is exactly 0 in many bins; they were taken as empty")
            values[zeros] = -np.inf
        values *= math.log(base)
        np.exp(values, out=values)

    def _refuse_logarithms(self) -> None:
        """Some disdrometer files keep the unit m-3 mm-1 on its logarithm."""
        values = self._values
        small = (values < 0) & (values > -10)
        if small.any() and np.nanmax(values) < 8:
            raise ValueError(
                f"{self._subject} has {values[small].min():g} and nothing above "
                f"{np.nanmax(values):.3g}, like a logarithm; if it is one, give it the unit "
                "log10(m-3 mm-1)"
            )

    def _fill_gaps(self, may_be_empty: bool) -> None:
        """Set missing values to 0 where they mean no drops, or would leave no record at all."""
        values = self._values
        gaps = np.isnan(values)
        measured = ~np.asarray(gaps.all(axis=1))
        gaps &= measured[:, None]
        partial, total = int(gaps.any(axis=1).sum()), int(measured.sum())
        if may_be_empty and partial > total / 2 and not (values == 0).any():
            self._warn("has no zeros, and missing bins in most records; they were taken as empty")
            values[gaps] = 0
            return
        unused = gaps.sum(axis=0) == max(total, 1)
        if unused.any():
            sizes = ", ".join(f"{radius * 2e6:.4g}" for radius in self._bins.radii[unused][:8])
            self._warn(
                f"is bad or missing in every record at diameters of {sizes} um; taken as no drops"
            )
            values[gaps & unused] = 0
            partial = int((gaps & ~unused).any(axis=1).sum())
        if partial > max(total / 2, _FEW_RECORDS):
            self._warn(f"lacks some bins in {partial:,} of {total:,} records, which are left out")

    def _check_totals(self) -> None:
        values = self._values
        load = (values @ share_of_limits(self._bins.radii, IMPOSSIBLE).T).max(axis=1)
        impossible = (load > 1) | np.isinf(values).any(axis=1)
        if impossible.sum() > (load > 0).sum() / 2:
            raise ValueError(
                f"{self._subject} is above {IMPOSSIBLE} in {self._where(impossible)}; check its "
                "unit, its sizes and its fill value"
            )
        if impossible.any():
            self._warn(f"is above {IMPOSSIBLE} in {self._where(impossible)}; taken as missing")
            values[impossible] = np.nan
        unlikely = (values @ share_of_limits(self._bins.radii, UNLIKELY).T).max(axis=1) > 1
        if unlikely.any():
            self._warn(f"is above {UNLIKELY} in {self._where(unlikely)}; check it and its unit")

    def _leave_out(self, cells: Mask, what: str) -> bool:
        records = np.asarray(cells.any(axis=1))
        if not records.any():
            return False
        first = records.argmax()
        value = self._values[first, cells[first].argmax()]
        self._warn(f"has {what}, {value:.10g}, in {self._where(records)}; taken as missing")
        self._values[cells] = np.nan
        return True

    def _where(self, records: Mask) -> str:
        first = self._time[records.argmax()]
        return f"{records.sum():,} of {records.size:,} records, first at {first:.12g} s"

    def _warn(self, problem: str) -> None:
        warn(f"{self._subject} {problem}")
