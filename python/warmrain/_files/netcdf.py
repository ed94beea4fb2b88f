"""The way into the NetCDF library, which two threads crash and which swallows Ctrl-C."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from .._base.errors import require
from .._base.interrupts import kept_interrupts

_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def is_netcdf(file: BinaryIO) -> bool:
    file.seek(0)
    return file.read(4) in _SIGNATURES


@contextmanager
def netcdf_lock() -> Iterator[None]:
    """Hold xarray's lock on the library, so that the caller's own xarray threads wait too.

    The lock is not re-entrant: within it, xarray may touch only files opened with `lock=False`.
    An interrupt that the library swallows is raised again, so `whole_file` goes outside.
    """
    require("netCDF4", "xarray")
    with kept_interrupts(), require("xarray.backends.netCDF4_", "xarray").NETCDF4_PYTHON_LOCK:
        yield
