"""Writes a series in each layout, as its specification has it."""

import itertools
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

EXAMPLE = Path(__file__).parents[2] / "examples" / "probe_series.ict"


def _lines(rows, delimiter):
    return [delimiter.join(c if isinstance(c, str) else f"{c:.10g}" for c in row) for row in rows]


def _ames(variables, rows, *, comments=(), delimiter=" ", scale=1, fill=999999.9999, wrap=10**6):
    def wrapped(rows):
        return _lines(
            (row[i : i + wrap] for row in rows for i in range(0, len(row), wrap)), delimiter
        )

    count = len(variables)
    head = [
        "Name",
        "Place",
        "Probe",
        "Mission",
        *_lines([[1, 1], [2024, 6, 1] * 2], delimiter),
        "1",
    ]
    head += ["Time [s]" if delimiter == " " else "Time_Start, seconds", str(count)]
    head += wrapped([np.broadcast_to(each, count) for each in (scale, fill)])
    head += [*variables, "0", str(len(comments)), *comments]
    return "\n".join([f"{len(head) + 1}{delimiter}1001", *head, *wrapped(rows), ""])


def _badc(metadata, references, rows):
    head = ["Conventions,G,BADC-CSV,1", "long_name,Time,time,seconds since 2024-06-01", *metadata]
    return "\n".join([*head, "data", *_lines([["Time", *references], *rows], ","), "end data", ""])


def _table(headings, rows, delimiter=",", above=()):
    return "\n".join([*above, *_lines([headings, *rows], delimiter), ""])


@pytest.fixture
def layouts():
    """Functions that give a file's text."""
    return SimpleNamespace(ames=_ames, badc=_badc, table=_table)


@pytest.fixture
def save(tmp_path):
    def save(content, encoding="utf-8"):
        path = tmp_path / "flight.dat"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture
def netcdf(tmp_path):
    """Takes name=(dimensions, values as stored, attributes) for each variable."""
    netCDF4 = pytest.importorskip("netCDF4")

    def write(format="NETCDF4", attributes=None, **variables):
        path = tmp_path / "flight.nc"
        with netCDF4.Dataset(path, "w", format=format) as file:
            file.setncatts(attributes or {})
            for name, (dimensions, values, own) in variables.items():
                values, own = np.asarray(values), dict(own)
                for dimension, size in zip(dimensions.split(), values.shape, strict=True):
                    if dimension not in file.dimensions:
                        file.createDimension(dimension, None if dimension == "Time" else size)
                kind = str if values.dtype.kind == "U" else values.dtype
                fill = own.pop("_FillValue", None)
                variable = file.createVariable(name, kind, dimensions.split(), fill_value=fill)
                variable.set_auto_maskandscale(False)
                variable.setncatts(own)
                variable[:] = values
        return path

    return write


@pytest.fixture
def flight():
    """The example's edges [µm], time [s] and drops [cm-3], read without warmrain."""
    stored = np.loadtxt(EXAMPLE, delimiter=",", skiprows=44)
    drops = np.select([stored == -9999, stored == -8888], [np.nan, 0], stored / 100)[:, 2:]
    edges = np.array([2, 5, 8, 11, 14, 17, 20, 24, 28, 33, 40, 50.0])
    return SimpleNamespace(path=EXAMPLE, edges=edges, time=stored[:, 0], drops=drops)


@pytest.fixture
def texts(flight):
    """The example in each text layout."""
    pairs = list(itertools.pairwise(flight.edges))

    def rows(fill):
        return np.column_stack([flight.time, np.nan_to_num(flight.drops, nan=fill)])

    prose = [
        f"Channel {i} ({a:.3f} µm to {b:.3f} µm diameter) [#/cm3]" for i, (a, b) in enumerate(pairs)
    ]
    metadata = [
        "long_name,C,Number concentration per bin,#/cm3",
        "valid_min,C,0",
        "CellSizes,C," + ",".join(map(str, flight.edges)),
        "CellSizeUnits,C,microns",
        "CellSizeNote,C,bin limits as diameter",
    ]
    headings = ["time_s", *(f"N {a}-{b} µm diameter (cm-3)" for a, b in pairs)]
    return {
        "icartt": EXAMPLE.read_text("utf-8"),
        "ames": _ames(prose, rows(999999.9999), wrap=5),
        "badc": _badc(metadata, ["C"] * len(pairs), rows(-1)),
        "table": _table(headings, rows(np.nan)),
    }


@pytest.fixture
def assert_is_flight(flight):
    def check(series):
        np.testing.assert_allclose(series.time, flight.time, rtol=1e-12)
        np.testing.assert_allclose(series.radii * 4e6, flight.edges[1:] + flight.edges[:-1], 1e-6)
        np.testing.assert_allclose(series.widths * 2e6, np.diff(flight.edges), 1e-5)
        np.testing.assert_allclose(series.concentrations, flight.drops * 1e6, 1e-5, 1e-3)

    return check
