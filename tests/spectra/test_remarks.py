"""A comment decides what the numbers mean only if all it does is describe the columns."""

from itertools import pairwise

import numpy as np
import pytest

import warmrain as wr

EDGES = np.array([4.0, 8.0, 16.0, 24.0])  # diameters [µm]
VALUES = np.array([3.0, 2.0, 1.0])
PER_DECADE = VALUES * np.log10(EDGES[1:] / EDGES[:-1])
SIZED = "{a}-{b} um diameter (cm-3)"
PASSING = [
    "R1: changed from dN/dlogD to concentration per bin",
    "R0: first release; data are dN/dlogD",
    "dN/dlogD is available on request",
    "Earlier versions were given as dN/dlogD",
    "In the merged product, data are dN/dlogD",
    "For dN/dlogD, values are divided by dlogD",
    "PCASP data are dN/dlogD",
    "In the quicklooks the values are log10 of the concentration",
]


@pytest.fixture
def table(layouts, save):
    def write(comments, *templates):
        bins = list(pairwise(EDGES))
        headings = [t.format(a=a, b=b, mid=(a + b) / 2) for t in templates for a, b in bins]
        above = [f"# {comment}" for comment in comments]
        return save(
            layouts.table(
                ["time", *headings], [[0, *VALUES.tolist() * len(templates)]], above=above
            )
        )

    return write


@pytest.fixture(params=["above a table", "of BADC columns", "of a NetCDF variable"])
def commented(request, table, layouts, save, netcdf):
    def write(comment):
        if request.param == "above a table":
            return table([comment], SIZED)
        if request.param == "of BADC columns":
            rows = ["long_name,2:4,concentration,cm-3", f"comments,2:4,{comment}"]
            rows += ["CellSizes,2:4,4,8,16,24", "CellSizeNote,2:4,diameters in um"]
            return save(layouts.badc(rows, "234", [[0, *VALUES]]))
        return netcdf(
            time=("time", [0.0], {"units": "s"}),
            diameter_edges=("edge", EDGES, {"units": "um"}),
            conc=("time bin", [VALUES], {"units": "cm-3", "comment": comment}),
        )

    return write


def assert_read(path, drops=VALUES, **choices):
    series = wr.read_spectra(path, **choices)
    np.testing.assert_allclose(series.radii * 4e6, EDGES[1:] + EDGES[:-1])
    np.testing.assert_allclose(series.concentrations[0], drops * 1e6)


@pytest.mark.parametrize("comment", PASSING)
def test_a_passing_remark_is_quoted_and_not_acted_on(commented, comment):
    with pytest.warns(wr.WarmrainWarning, match=f"the comment '{comment.lower()}'"):
        assert_read(commented(comment))


@pytest.mark.parametrize(
    "comment",
    [
        "DATA_INFO: Size distributions are reported as dN/dlogD",
        "Flown on the left wing. Values are dN/dlog10(Dp), where Dp is the optical size",
        "CDP data are dN/dlogD at ambient temperature and pressure",
        "Units: dN/dlogD (#/cm3)",
    ],
)
def test_a_statement_about_the_columns_is_their_description(commented, comment):
    assert_read(commented(comment), PER_DECADE)


def test_a_statement_is_for_the_probe_that_it_names(table):
    path = table(["FSSP bins are dN/dlogD"], f"CDP {SIZED}", f"FSSP {SIZED}")
    assert_read(path, PER_DECADE, variable="FSSP")
    with pytest.warns(wr.WarmrainWarning, match="read as drops per bin"):
        assert_read(path, variable="CDP")


@pytest.mark.parametrize(
    ("template", "comment", "lack"),
    [
        ("{a}-{b} um (cm-3)", "R1: bin sizes are radii", "radii or diameters"),
        ("{a}-{b} um (cm-3)", "The smallest bin suffers from the beam's radius", "radii or diam"),
        ("{a}-{b} diameter (cm-3)", "Data are limited by the 2 mm aperture", "unit of its sizes"),
        ("{a}-{b} um diameter", "Concentrations below 0.1 cm-3 are noise", "never assumed"),
        ("{a}", "Units: cm-3. Diameters in um. We head bins by lower edge", "not give the edges"),
        ("bin {a:.0f} (cm-3)", "Glass bead diameters (um): 5, 10, 20, 30", "not give the edges"),
        ("bin {a:.0f} (cm-3)", "Old bin edges (diameter, um): 5, 10, 20, 30", "not give the edges"),
    ],
)
def test_a_passing_remark_does_not_supply_what_the_columns_lack(table, template, comment, lack):
    with pytest.raises(ValueError, match=lack):
        wr.read_spectra(table([comment], template))


@pytest.mark.parametrize(
    ("template", "comment"),
    [
        ("{a}-{b} um (cm-3)", "Sizes are diameters. The smallest bin depends on the beam radius"),
        ("{mid} um diameter (cm-3)", "Bin centre radii (um): 6, 12, 20"),
        ("bin {a:.0f} (cm-3)", "Bin edges after Mie correction (diameter, um): 4, 8, 16, 24"),
        (f"{SIZED} not normalized by dlogD", "Missing 2 minutes after take-off"),
    ],
)
def test_the_columns_own_words_prevail(table, template, comment):
    assert_read(table([comment], template))


def test_a_remark_on_a_netcdf_size_does_not_make_it_a_radius(netcdf):
    def write(name, comment):
        return netcdf(
            time=("time", [0.0], {"units": "s"}),
            conc=("time bin", [VALUES], {"units": "cm-3"}),
            **{name: ("edge", EDGES, {"units": "um", "comment": comment})},
        )

    assert_read(write("D_edges", "Twice the radius"))
    assert_read(write("bin_edges", "Sizes are diameters"))
    with pytest.raises(ValueError, match="radii or diameters"):
        wr.read_spectra(write("bin_edges", "Twice the radius"))
