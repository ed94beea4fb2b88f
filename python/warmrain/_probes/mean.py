"""The one spectrum that a file stands for, and an account of where it came from."""

import math
from dataclasses import dataclass

import numpy as np

from .._base.checks import number
from .._base.errors import warn
from .._spectra.clouds import Spectrum
from .._spectra.series import SpectrumSeries

_CLOUDY = 1e-5  # the least water of a record that counts in the mean [kg m-3]
_ALWAYS = (-math.inf, math.inf)


@dataclass(frozen=True)
class Records:
    """How many records of a series went into its mean, and why the others were left out."""

    total: int
    used: int
    left_out: int
    missing: int
    too_little_water: int
    outside_window: int
    marked_bad: int


@dataclass(frozen=True)
class Reading:
    """A file's spectrum. Only the mean of a time series has a `variable` and `records`."""

    file: str
    spectrum: Spectrum
    variable: str | None = None
    records: Records | None = None


def checked_window(start: float | None, end: float | None) -> tuple[float, float]:
    first = -math.inf if start is None else number("start [s]", start)
    last = math.inf if end is None else number("end [s]", end)
    if first > last:
        raise ValueError(f"start is {first:.12g} s; it must not lie after end, {last:.12g} s")
    return first, last


def reading_of(
    file: str, content: Spectrum | SpectrumSeries, window: tuple[float, float]
) -> Reading:
    """A spectrum as it is, or the mean of a series' cloudy records within the window [s]."""
    if isinstance(content, Spectrum):
        if window != _ALWAYS:
            raise ValueError(f"{file} holds one spectrum; start and end are for a time series")
        return Reading(file, content)
    time, lwc = content.time, content.lwc
    inside = ~((time < window[0]) | (time > window[1]))
    used, bad = inside & (lwc >= _CLOUDY), inside & content.marked_bad
    missing, measured = inside & content.missing & ~bad, inside & ~content.missing
    subject = f"{file}: {content.variable[:80]!r}"
    if not inside.any():
        raise ValueError(
            f"{subject} has no record from {window[0]:.12g} to {window[1]:.12g} s; its times run "
            f"from {time.min():.12g} to {time.max():.12g} s"
        )
    if not used.any():
        most = np.max(lwc, where=measured, initial=0)
        marked = f"{bad.sum():,} are marked as bad, " if bad.any() else ""
        raise ValueError(
            f"{subject}, a time series of {_bins(content)}, has no cloudy record: of "
            f"{inside.sum():,}, {marked}{missing.sum():,} are missing and none holds "
            f"{_CLOUDY * 1e3:g} g/m3 (the most is {most * 1e3:.2g})"
        )
    if window != _ALWAYS and np.any(np.diff(time) < 0):
        warn(f"{subject} has times that run backwards, so the window may span several days")
    mean = content.concentrations.mean(axis=0, where=used[:, None])
    kinds = used, ~used, missing, measured & ~used, ~inside, bad
    records = Records(len(content), *(int(flags.sum()) for flags in kinds))
    return Reading(file, Spectrum(content.radii, mean, content.widths), content.variable, records)


def _bins(series: SpectrumSeries) -> str:
    widths = 0 if series.widths is None else series.widths
    smallest, largest = (2 * series.radii - widths)[0], (2 * series.radii + widths)[-1]
    return (
        f"{series.radii.size} bins from {smallest * 1e6:.4g} to {largest * 1e6:.4g} um in diameter"
    )
