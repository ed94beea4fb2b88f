"""Turns a probe's stored numbers into drops per bin, with NaN in each missing record.

The arrays may be hundreds of megabytes, so they are changed in place.
"""

import math

import numpy as np

from .._base.checks import Array, Mask
from .._base.errors import warn
from .._files.cf_decoding import Coding, is_any_of
from .amounts import Amount
from .plausible import IMPOSSIBLE, UNLIKELY, excess, looks_like_fill
from .probe import Probe
from .size_bins import Bins

_NO_DROPS = -9.999  # the logarithm that an OTT Parsivel gives an empty bin
_FILL_ROUNDING = 2e-6  # 999999.9999 in a header is 1.0000E+06 in the rows
_LARGEST_RAINDROP = 5e-3  # in radius [m]
_FEW_RECORDS = 10
_PIECE = 1 << 16  # values at a time, which then stay in the processor's cache


class Decoder:
    """`subject` names the file and the probe in each warning."""

    def __init__(self, subject: str, time: Array, values: Array, bins: Bins) -> None:
        self._subject, self._time, self._values, self._radii = subject, time, values, bins.radii

    def drops(
        self, probe: Probe, amount: Amount, per_value: Array, bad: Mask
    ) -> tuple[Array, Mask]:
        """The drops [m-3], and the records that were left out for a `bad` value."""
        values, is_log = self._values, amount.log_base is not None
        self._apply_flags(list(probe.codings), is_log)
        marked_bad = self._leave_out_bad(bad)
        self._leave_out_undeclared_fills()
        values *= [coding.scale for coding in probe.codings]
        values += [coding.offset for coding in probe.codings]
        if amount.log_base is not None:
            self._undo_logarithm(amount.log_base)
        elif amount.length == 1e-3 and amount.volume == 1:
            self._refuse_logarithms()
        self._leave_out(values < 0, "a negative value")
        self._fill_gaps(may_be_empty=is_log or probe.masks_empty_bins)
        values *= per_value
        self._check_totals()
        values[np.isnan(values).any(axis=1) | ~np.isfinite(self._time)] = np.nan
        return values, marked_bad

    def _apply_flags(self, codings: list[Coding], is_log: bool) -> None:
        """A value below detection becomes what stands for no drops, and a missing one NaN."""
        groups: dict[Coding, list[int]] = {}
        for index, coding in enumerate(codings):
            groups.setdefault(coding, []).append(index)
        rows = max(_PIECE // len(codings), 1) * len(groups)
        for start in range(0, len(self._values), rows):
            piece = self._values[start : start + rows]
            for coding, columns in groups.items():
                stored = piece[:, columns]
                empty = is_any_of(stored, coding.below_detection, _FILL_ROUNDING)
                if is_log:
                    empty |= is_any_of(
                        stored * coding.scale + coding.offset, (_NO_DROPS,), _FILL_ROUNDING
                    )
                stored[coding.is_missing(stored, _FILL_ROUNDING)] = np.nan
                nothing = -math.inf if is_log else -coding.offset
                stored[empty] = np.divide(nothing, coding.scale)
                piece[:, columns] = stored

    def _leave_out_bad(self, bad: Mask) -> Mask:
        """A bad value costs its record, unless its bin is of no use in any record."""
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
        """Such a value is the largest in its bin; a 999 among larger values is data."""
        for _ in range(3):
            largest = np.fmax.reduce(self._values, axis=0)
            fills = np.where(list(map(looks_like_fill, largest)), largest, np.nan)
            if not self._leave_out(self._values == fills, "an undeclared fill value"):
                return

    def _undo_logarithm(self, base: float) -> None:
        values = self._values
        values[values < -100] = np.where(np.isinf(values[values < -100]), -np.inf, np.nan)
        zeros = values == 0
        too_large = zeros[:, self._radii > _LARGEST_RAINDROP].any()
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
        """Missing values that stand for no drops, or that would leave no record at all."""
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
            sizes = ", ".join(f"{radius * 2e6:.4g}" for radius in self._radii[unused][:8])
            self._warn(
                f"is bad or missing in every record at diameters of {sizes} um; taken as no drops"
            )
            values[gaps & unused] = 0
            partial = int((gaps & ~unused).any(axis=1).sum())
        if partial > max(total / 2, _FEW_RECORDS):
            self._warn(f"lacks some bins in {partial:,} of {total:,} records, which are left out")

    def _check_totals(self) -> None:
        values = self._values
        load = (values @ excess(self._radii, IMPOSSIBLE).T).max(axis=1)
        impossible = (load > 1) | np.isinf(values).any(axis=1)
        if impossible.sum() > (load > 0).sum() / 2:
            raise ValueError(
                f"{self._subject} is above {IMPOSSIBLE} in {self._where(impossible)}; check its "
                "unit, its sizes and its fill value"
            )
        if impossible.any():
            self._warn(f"is above {IMPOSSIBLE} in {self._where(impossible)}; taken as missing")
            values[impossible] = np.nan
        unlikely = (values @ excess(self._radii, UNLIKELY).T).max(axis=1) > 1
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
