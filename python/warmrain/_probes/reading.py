"""Opens a file of measured drops, whatever its layout."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from .._base.output import StrPath
from .._files import table
from .._files.netcdf import is_netcdf, open_netcdf, text_of
from .._files.numerals import DECIMAL_MARKS
from .._files.text import TextStream, file_name, read_whole
from .._spectra.clouds import Spectrum
from .._spectra.series import SpectrumSeries
from .decoding import Decoder
from .mean import checked_window, reading_of
from .netcdf_probes import netcdf_probes
from .probe_bins import checked_edges
from .row_per_bin import Columns, has_row_per_bin, read_row_per_bin
from .text_probes import find_sheet, text_probes


def read_spectrum(
    path: StrPath,
    *,
    columns: Columns = None,
    decimal: str | None = None,
    variable: str | None = None,
    edges: ArrayLike | None = None,
    start: float | None = None,
    end: float | None = None,
) -> Spectrum:
    """Read a table with a row for each size bin, or the mean of a probe's time series.

    The mean is over the records that hold at least 0.01 g m-3 and are not marked as bad. The
    manual's File formats page has the headings, layouts and limits.

    Args:
        path: The file.
        columns: What a table's columns hold, if its header does not say. Either a name for each in
            order, with None or "-" to skip one, or a mapping from the file's headings to names. As
            text, these are "diameter_um,-,dNdlogD_cm3" and "Size=radius_um,Conc=concentration_m3".
        decimal: The decimal mark, "point" or "comma", if the numbers leave it open.
        variable, edges: For a time series, as in `read_spectra`.
        start, end: The first and last time to average, in the file's seconds.

    Returns:
        A `Spectrum`.

    Raises:
        ValueError: If the file is malformed or ambiguous, or has no cloudy record to average.
        OSError: If it cannot be read.
        ImportError: For NetCDF without the `xarray` extra.

    Example:
        >>> import warmrain as wr
        >>> with open("two_bins.csv", "w") as file:
        ...     print("diameter_lower_um,diameter_upper_um,concentration_cm3", file=file)
        ...     print("10,20,60", file=file)
        ...     print("20,30,40", file=file)
        >>> probe = wr.read_spectrum("two_bins.csv")
        >>> print(f"{probe.number / 1e6:.0f} per cm3, {probe.lwc * 1e3:.2f} g/m3")
        100 per cm3, 0.43 g/m3
    """
    window = checked_window(start, end)
    content = read_measured(path, columns, decimal, variable, edges)
    return reading_of(file_name(path), content, window).spectrum


def read_spectra(
    path: StrPath,
    *,
    decimal: str | None = None,
    variable: str | None = None,
    edges: ArrayLike | None = None,
) -> SpectrumSeries:
    """Read every record of a probe's time series.

    Args:
        path: An ICARTT, NASA Ames 1001, BADC-CSV or NetCDF file, or a plain table; see the manual's
            File formats page.
        decimal: The decimal mark, "point" or "comma", if the numbers leave it open.
        variable: The probe's name or a part of it, if the file has several.
        edges: The diameters of the bins' edges [m], in place of any that the file gives.

    Returns:
        A `SpectrumSeries`.

    Raises:
        ValueError: If the file is malformed or ambiguous, or holds no time series.
        OSError: If it cannot be read.
        ImportError: For NetCDF without the `xarray` extra.
    """
    with _opened(path, decimal) as (name, file):
        series = _read_series(name, file, decimal, variable, edges)
    if series is None:
        raise ValueError(
            f"{name}: found no time series; it needs a column headed 'time' and one for each bin, "
            "and read_spectrum reads a table with a row for each bin"
        )
    return series


def read_measured(
    path: StrPath,
    columns: Columns = None,
    decimal: str | None = None,
    variable: str | None = None,
    edges: ArrayLike | None = None,
) -> Spectrum | SpectrumSeries:
    """The one spectrum or the time series, whichever the file holds."""
    choice = "variable" if variable is not None else "edges" if edges is not None else None
    if columns is not None and choice:
        raise ValueError(f"columns is for a table of one spectrum, and {choice} for a time series")
    with _opened(path, decimal) as (name, file):
        series = None if columns is not None else _read_series(name, file, decimal, variable, edges)
        if series is not None:
            return series
        if choice:
            raise ValueError(
                f"{name}: {choice} is for a time series, with a column headed 'time' and one for "
                "each bin, and this file is none"
            )
        file.seek(0)
        text = read_whole(name, file, table.MAX_BYTES)
    return read_row_per_bin(text, columns, decimal)


@contextmanager
def _opened(path: StrPath, decimal: str | None) -> Iterator[tuple[str, BinaryIO]]:
    if decimal not in (None, *DECIMAL_MARKS):
        raise ValueError(f"decimal is {decimal!r:.60}; it must be 'point' or 'comma'")
    name = file_name(path)
    with open(path, "rb") as file:
        if file.seekable():
            yield name, file
            return
        content = file.read(table.MAX_BYTES + 1)  # a pipe can be read only once
    if len(content) > table.MAX_BYTES:
        raise ValueError(
            f"{name} is a pipe, and larger than their limit of {table.MAX_BYTES / 1e6:g} MB"
        )
    yield name, io.BytesIO(content)


def _read_series(
    name: str, file: BinaryIO, decimal: str | None, variable: str | None, edges: ArrayLike | None
) -> SpectrumSeries | None:
    """None if the file is text, but no time series."""
    if not isinstance(variable, str | None):
        raise ValueError(f"variable is {variable!r:.60}; it must be the name of a probe")
    diameters = None if edges is None else checked_edges(edges)
    with np.errstate(all="ignore"):  # a damaged number may overflow; the checks then refuse it
        if is_netcdf(file):
            with open_netcdf(name, file) as dataset:
                probes = list(netcdf_probes(name, dataset, {}))
                is_cloudnet = text_of(dataset, "cloudnet_file_type") == "disdrometer"
                return Decoder(name, probes, variable, diameters).read(masks_empty_bins=is_cloudnet)
        stream, sheet = TextStream(name, file), None
        try:
            sheet = find_sheet(stream, decimal)
            if sheet is None:
                return None
            decoder = Decoder(name, text_probes(stream, sheet, decimal), variable, diameters)
        except ValueError:
            # One spectrum may have a column of times too, or stand below a NASA Ames header.
            scaled = sheet and any(column.coding.scale != 1 for column in sheet.columns)
            if variable is None and edges is None and not scaled and has_row_per_bin(stream.head):
                return None
            raise
        return decoder.read()
