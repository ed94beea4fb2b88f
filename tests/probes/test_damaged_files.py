"""A damaged table or probe file gives a result or a ValueError, and nothing else."""

import warnings
from functools import partial

import numpy as np
import pytest
from mutations import mutants

import warmrain as wr
from warmrain._files.pair_table import read_pair_table


def read_probe(path):
    mean = wr.read_spectrum(path)
    assert 0 < mean.lwc <= 0.1
    assert np.isfinite(mean.concentrations).all()


def survive(read, data, save, count):
    """Both outcomes must occur, or the mutants test little."""
    outcomes = set()
    for mutant in mutants(data, seed=len(data), default_count=count):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", wr.WarmrainWarning)
            try:
                read(save(mutant))
                outcomes.add("result")
            except ValueError as error:
                outcomes.add("refusal" if "flight.dat" in str(error) else repr(error))
    assert outcomes == {"result", "refusal"}


@pytest.mark.parametrize("layout", ["icartt", "ames", "badc", "table"])
def test_text_series(texts, save, layout):
    survive(read_probe, texts[layout].encode(), save, 80)


def test_one_spectrum(flight, save):
    survive(read_probe, flight.path.with_name("probe_spectrum.csv").read_bytes(), save, 150)


@pytest.mark.parametrize("name", ["efficiency", "enhancement"])
def test_kernel_tables(flight, save, name):
    data = (
        flight.path.with_name("efficiency.csv").read_bytes().replace(b"efficiency", name.encode())
    )
    survive(partial(read_pair_table, name=name), data, save, 150)


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize("sizes", ["attribute", "variable"])
def test_netcdf(flight, netcdf, save, sizes, format):
    own, variables = {"units": "#/cm3", "scale_factor": 1.0, "_FillValue": -1.0}, {}
    if sizes == "attribute":
        own |= {"CellSizes": flight.edges, "FirstBin": np.int32(1), "CellSizeUnits": "um"}
    else:
        variables["diameter_edges"] = "edge", flight.edges, {"units": "um"}
    drops = "Time sps1 bin", np.nan_to_num(flight.drops, nan=-1)[:, None], own
    path = netcdf(format, Time=("Time", flight.time, {"units": "s"}), C=drops, **variables)
    survive(read_probe, path.read_bytes(), save, 80)
