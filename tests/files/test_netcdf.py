"""An interrupt that the NetCDF library swallows still ends each use of it."""

import contextlib
import signal

import numpy as np
import pytest
import xarray as xr

import warmrain as wr
from warmrain._base import progress
from warmrain._files import netcdf
from warmrain._runs import export as _export


def swallow(stop=signal.SIGINT):
    with contextlib.suppress(KeyboardInterrupt):
        signal.raise_signal(stop)


@pytest.fixture(params=[signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def stop(request):
    usual = signal.signal(request.param, signal.default_int_handler)
    yield request.param
    assert signal.signal(request.param, usual) is signal.default_int_handler


def test_the_work_ends_at_its_next_part_and_later_work_runs(stop):
    done = []

    def work():
        with netcdf.netcdf_lock():
            for item in progress.tracked(range(5)):
                done.append(item)
                if len(done) == 2:
                    swallow(stop)

    with pytest.raises(KeyboardInterrupt):
        work()
    work()
    assert done == [0, 1, 0, 1, 2, 3, 4]


def test_a_run_is_saved_in_pieces_and_not_at_all_once_interrupted(stop, tmp_path, monkeypatch):
    run = wr.simulate(wr.Bott(), [wr.CLEAN, wr.POLLUTED], 10.0)
    monkeypatch.setattr(_export, "_NETCDF_VALUES_AT_ONCE", 500)
    run.to_netcdf(tmp_path / "whole.nc")
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "whole.nc").water, run.water)

    def pieces(*arguments):
        for piece in progress.pieces(*arguments):
            written.append(piece)
            swallow(stop)
            yield piece

    written = []
    monkeypatch.setattr(_export, "pieces", pieces)
    with pytest.raises(KeyboardInterrupt):
        run.to_netcdf(tmp_path / "stopped.nc")
    assert (written, [path.name for path in tmp_path.iterdir()]) == ([slice(0, 3)], ["whole.nc"])
