"""Comments supply what the columns leave out, and never set dN/dlogD in silence."""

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
    "For dN/dlogD, values are divided by dlogD",
    "R2: the values are log10 of the concentration",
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
        "The size distribution is archived as dN/dlogD",
        "Data are 1 second averages of dN/dlogD",
        "DMT CDP data are dN/dlogD",
        "dN/dlogD values are listed for each of the four bins",
        "OTHER_COMMENTS: CAS data are dN/dlogD",
    ],
)
def test_a_form_that_only_a_comment_sets_is_applied_with_a_warning(commented, comment):
    with pytest.warns(wr.WarmrainWarning, match="read as dN/dlogD, which its own description"):
        assert_read(commented(comment), PER_DECADE)


def test_a_logarithm_that_only_a_comment_sets_is_undone_with_a_warning(commented):
    with pytest.warns(wr.WarmrainWarning, match="read as a logarithm, which its own unit"):
        assert_read(commented("The values are log10 of the concentration"), 10**VALUES)


def test_columns_that_state_their_form_overrule_a_comment(table):
    assert_read(table(["Data are dN/dlogD"], f"dN/dlogD {SIZED}"), PER_DECADE)
    with pytest.warns(wr.WarmrainWarning, match="read as drops per bin"):
        assert_read(table(["Data are dN/dlogD"], f"{SIZED} per bin"))


@pytest.mark.parametrize(
    ("template", "comment"),
    [
        ("{a}-{b} um (cm-3)", "Bin sizes are droplet diameters determined by Mie theory"),
        ("{a}-{b} um (cm-3)", "Bins are defined by diameter"),
        ("{a}-{b} um (cm-3)", "Bin limits denote diameter"),
        ("{a}-{b} um (cm-3)", "Sizes refer to particle diameter, not radius"),
        ("bin {a:.0f} (cm-3)", "The bin edges were 4, 8, 16, 24 um diameter"),
        ("bin {a:.0f} (cm-3)", "Threshold diameters (um): 4, 8, 16, 24"),
        ("{a}-{b} um diameter", "Concentrations were measured in cm-3"),
    ],
)
def test_comments_supply_what_the_columns_lack(table, template, comment):
    assert_read(table([comment], template))


def test_each_badc_column_may_have_its_sizes_and_unit_in_a_comment(layouts, save):
    rows = ["long_name,2:4,concentration", "comments,3,noisy"]
    bins = enumerate(pairwise(EDGES), start=2)
    rows += [f"comments,{i},{a} to {b} um diameter; in cm-3" for i, (a, b) in bins]
    assert_read(save(layouts.badc(rows, "234", [[0, *VALUES]])))


def test_a_statement_is_for_the_probe_that_it_names(table):
    path = table(["FSSP bins are dN/dlogD"], f"CDP {SIZED}", f"FSSP {SIZED}")
    with pytest.warns(wr.WarmrainWarning, match="read as dN/dlogD"):
        assert_read(path, PER_DECADE, variable="FSSP")
    with pytest.warns(wr.WarmrainWarning, match="read as drops per bin"):
        assert_read(path, variable="CDP")


@pytest.mark.parametrize(
    ("template", "comment", "lack"),
    [
        ("{a}-{b} um (cm-3)", "R1: bin sizes are radii", "radii or diameters"),
        ("{a}-{b} um (cm-3)", "The smallest bin suffers from the beam's radius", "radii or diam"),
        ("{a}-{b} diameter (cm-3)", "Data are limited by the 2 mm aperture", "unit of its sizes"),
        ("{a}-{b} um diameter", "R1: concentrations are in cm-3", "never assumed"),
        ("{a}", "Units: cm-3. Diameters in um. We head bins by lower edge", "not give the edges"),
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
