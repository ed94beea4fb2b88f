"""ICARTT, NASA Ames, BADC-CSV and plain tables with a column for each bin."""

import itertools
import os
import re
import threading

import numpy as np
import pytest

import warmrain as wr
from warmrain._files import records, text

LAYOUTS = ["icartt", "ames", "badc", "table"]
EDGES = np.array([2.0, 4.5, 8.0, 20.0, 30.0])  # diameters [µm]
LOW, HIGH = EDGES[:-1], EDGES[1:]
DROPS = np.array([[10.0, 20.0, 40.0, 5.0], [1.5, 0.25, 80.0, 2.0], [3.0, 3.0, 30.0, 3.0]])  # [cm-3]
PER_UM, PER_DECADE = DROPS / (HIGH - LOW), DROPS / np.log10(HIGH / LOW)
SIZED = "{a}-{b} um diameter [cm-3]"
LISTED = "Bin edges (diameter in um): 2, 4.5, 8, 20, 30"


def labels(template):
    sizes = enumerate(itertools.pairwise(EDGES), start=1)
    return [
        template.format(i=i, a=a, b=b, mid=(a + b) / 2, ra=a / 2, rb=b / 2) for i, (a, b) in sizes
    ]


def timed(*values):
    return np.column_stack([10 + np.arange(len(values[0])), *values])


def assert_drops(series, drops=DROPS):
    np.testing.assert_allclose(series.radii, (LOW + HIGH) / 4e6)
    np.testing.assert_allclose(series.concentrations, drops * 1e6, rtol=1e-7)


def european(content):
    """As a spreadsheet saves it where the decimal mark is a comma."""
    return re.sub(r"(?<=\d)\.(?=\d)", ",", content.replace(",", ";"))


SAVED = {
    "as it is": str.encode,
    "utf-8-sig": lambda content: content.encode("utf-8-sig"),
    "utf-16": lambda content: content.encode("utf-16"),
    "utf-16-be": lambda content: content.encode("utf-16-be"),
    "latin-1": lambda content: content.encode("latin-1"),
    "crlf": lambda content: content.replace("\n", "\r\n").encode() + b"\x1a",
    "cr": lambda content: content.replace("\n", "\r").encode(),
    "upper": lambda content: content.upper().encode(),
    "lower": lambda content: content.lower().encode(),
    "tabs": lambda content: content.replace(",", "\t").encode(),
    "semicolons": lambda content: content.replace(",", ";").encode(),
    "decimal commas": lambda content: european(content).encode(),
}


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_however_it_is_saved(texts, save, assert_is_flight, layout, form):
    assert_is_flight(wr.read_spectra(save(SAVED[form](texts[layout]))))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_pieces_may_end_anywhere(texts, save, assert_is_flight, monkeypatch, layout):
    for size, form in itertools.product((7, 64, 301), ("crlf", "utf-16", "decimal commas")):
        monkeypatch.setattr(text, "_PIECE_BYTES", size)
        assert_is_flight(wr.read_spectra(save(SAVED[form](texts[layout]))))


@pytest.mark.parametrize(
    ("template", "values"),
    [
        ("channel {i} concentration [#/cm^3] ({a:.3f} um to {b:.3f} um diameter)", DROPS),
        ("Number per litre between {a} and {b} microns in diameter", DROPS * 1e3),
        ("N in bin {i}: radius {ra}um-{rb}um (m⁻³)", DROPS * 1e6),
        ("conc_diameter_{a}_{b}_um_cm3", DROPS),
        ("conc_diameter_um_{a}_{b}_cm3", DROPS),
        ("D {a}–{b} µm (1/cc)", DROPS),
        ("dN/dD [cm-3 um-1] for diameters {a} - {b} um", PER_UM),
        ("dN/dD (#/L/um) radius {ra} to {rb} um", PER_UM * 1e3),
        ("dN/dr (m-4) diameter {a} to {b} um", PER_UM * 2e12),
        ("concentration (cm-3 um-1) radius {ra} to {rb} um", PER_UM * 2),
        ("dN/dlogD (cm-3) {a}-{b} um diameter", PER_DECADE),
        ("dNdlog10Dp_cm3 {a}-{b} um diameter", PER_DECADE),
        ("dN/dln(D) {a}-{b} um diameter [cm**-3]", PER_DECADE / np.log(10)),
        ("ΔN/ΔlogD {a}-{b} um diameter (cm-3)", PER_DECADE),
        ("dN/d(log Da) {a}-{b} um diameter (cm-3)", PER_DECADE),
        ("CDPdNdlnr {a}-{b} um diameter (cm-3)", PER_DECADE / np.log(10)),
        ("N per decade {a}-{b} um diameter (cm-3)", PER_DECADE),
        ("N normalised by sample volume {a}-{b} um diameter (cm-3)", DROPS),
        ("log10 N(D) [mm-1 m-3] {a}-{b} um diameter", np.log10(PER_UM * 1e9)),
        ("Drops of diameter {mid} um (per cm3)", DROPS),
        ("Lower diameter {a} um and upper diameter {b} um (cm-3)", DROPS),
    ],
)
def test_sizes_and_units_in_words(layouts, save, template, values):
    assert_drops(wr.read_spectra(save(layouts.ames(labels(template), timed(values)))))
    assert_drops(wr.read_spectra(save(layouts.table(["Time", *labels(template)], timed(values)))))


@pytest.mark.parametrize(
    ("template", "comments", "values"),
    [
        ("CDP_Bin{i:02}, #/cm3", [f"OTHER_COMMENTS: {LISTED}"], DROPS),
        ("cbin{i:02}, #/L/um, concentration ({a} - {b} um diameter)", [], PER_UM * 1e3),
        (
            "cbin{i:02}, #/L/um, concentration ({a}-{b})",
            ["Sizes are diameters in um"],
            PER_UM * 1e3,
        ),
        (
            "dNdlogD_{i:03}_FCDP, cm-3, CldMicro_NumSizeDist_InSitu_Optical_Drop_AMB",
            [LISTED],
            PER_DECADE,
        ),
        ("Bin{i}, #/cm3", ["DATA_INFO: bins are reported as dN/dlogD", LISTED], PER_DECADE),
        (
            "N{i}, cm-3",
            ["Lower radii (um) = [1 2.25 4 10]", "Upper radii (um) = [2.25 4 10 15]"],
            DROPS,
        ),
        ("N{i}, cm-3", ["Bin limits, as diameters in microns:", "2.0 4.5 8.0", "20.0 30.0"], DROPS),
        ("N{i}, m-3 mm-1", ["The data are log10 of N(D)", LISTED], np.log10(PER_UM * 1e9)),
        ("N{i}, cm-3", labels("Bin {i}: {a} to {b} um diameter"), DROPS),
        ("N{i}, cm-3", ["Bin mid-point diameters: 3.25, 6.25, 14, 25 um"], DROPS),
    ],
)
@pytest.mark.filterwarnings("ignore:.*which its own (description|unit) does not say")
def test_icartt_with_sizes_in_descriptions_or_comments(layouts, save, template, comments, values):
    variables = ["Time_Stop, s", "Total, #/cm3, 2 to 30 um diameter", *labels(template)]
    names = ", ".join(["Time_Start", *(variable.partition(",")[0] for variable in variables)])
    rows = timed(np.ones((3, 2)), values)
    content = layouts.ames(variables, rows, comments=[*comments, names], delimiter=", ", fill=-9999)
    assert_drops(wr.read_spectra(save(content)))
    assert_drops(wr.read_spectra(save(content.replace("1001", "1001, V02_2016", 1))))


@pytest.mark.parametrize(
    ("template", "message"),
    [
        (
            "conc {a}-{b} um (cm-3)",
            r"radii or diameters \(the edges are 2,4.5,8,20,30 um\).*edges=",
        ),
        ("conc {a}-{b} diameter (cm-3)", "the unit of its sizes"),
        ("conc bin {i} (cm-3)", "does not give the edges of its 4 bins.*--spectrum-edges-um"),
        ("conc {a}-50 um diameter (cm-3)", "overlap"),
        ("upper edge at {b} um diameter (cm-3)", "does not give the edges"),
        ("{a}-{b} um diameter", "a unit is never assumed"),
        ("counts {a}-{b} um diameter [#]", "counts cannot be read"),
        ("water {a}-{b} um diameter (g m-3)", "no drops per volume"),
        ("volume {a}-{b} um diameter (um3/cm3)", "no drops per volume"),
        ("sample volume {a}-{b} um diameter (cm3)", "no drops per volume"),
        ("conc {a}-{b} um diameter (10^6 m-3)", "no drops per volume"),
        ("conc {a}-{b} um diameter (10³ m⁻³)", "no drops per volume"),
        ("conc {a}-{b} um diameter (cm-3 s-1)", "no drops per volume"),
        ("conc {a}-{b} um diameter (cm-3 ?m-1)", "no drops per volume"),
        ("dN/dD {a}-{b} um diameter (cm-3)", "does not say in what unit"),
        ("normalised conc {a}-{b} um diameter (cm-3)", "does not say in what unit"),
        ("conc {a}-{b} um diameter (per 100 cm3)", "no drops per volume"),
        ("conc {a}-{b} um diameter (millions per m3)", "no drops per volume"),
        ("water {a}-{b} um diameter (grams per m3)", "no drops per volume"),
        ("dV/dlogD {a}-{b} um diameter (cm-3)", "no drops per volume"),
        ("dN/dlogM {a}-{b} um diameter (cm-3)", "no drops per volume"),
        ("conc {a}-{b} um diameter [cm-3] [um-1]", "does not say in what unit"),
        ("conc divided by bin width {a}-{b} um diameter (cm-3)", "does not say in what unit"),
        ("cumulative conc {a}-{b} um diameter (cm-3)", "is cumulative"),
        ("conc >{a} um diameter (cm-3)", "is cumulative"),
        ("log N(D) {a}-{b} um diameter (m-3 mm-1)", "unknown base"),
        ("dN/dD at diameter {mid} um (cm-3 um-1)", "needs the widths"),
    ],
)
def test_nothing_is_guessed(layouts, save, template, message):
    for content in (
        layouts.ames(labels(template), timed(DROPS)),
        layouts.table(["time", *labels(template)], timed(DROPS)),
    ):
        with pytest.raises(ValueError, match=rf"flight\.dat.*{message}"):
            wr.read_spectrum(save(content))


def test_a_form_that_the_comments_only_hint_at_is_warned_of(layouts, save):
    comments = ["Divide by the bin's width in decades to get dN/dlogD"]
    with pytest.warns(wr.WarmrainWarning, match="read as drops per bin"):
        assert_drops(
            wr.read_spectra(save(layouts.ames(labels(SIZED), timed(DROPS), comments=comments)))
        )


@pytest.mark.parametrize(
    "comment",
    ["Scale factor: 0.01", "Values are multiplied by 100", "Data are dN/dD", "Data are at STP"],
)
def test_a_comment_that_may_change_the_numbers_is_quoted(layouts, save, comment):
    path = save(layouts.table(["time", *labels(SIZED)], timed(DROPS), above=[f"# {comment}"]))
    with pytest.warns(wr.WarmrainWarning, match=f"not by the comment '{comment.lower()}'"):
        assert_drops(wr.read_spectra(path))


@pytest.mark.parametrize(
    "comment",
    [
        "Missing data 10:00 to 10:30",
        "The probe was missing for 20 minutes",
        "Missing values were filled with 0",
        "ULOD_FLAG: -7777 (see note 2)",
        "LLOD_FLAG: N/A for bins 3 to 5",
        "Scale factor: 1.0",
    ],
)
def test_a_number_in_a_remark_is_no_flag(layouts, save, comment):
    drops = np.vstack([DROPS, [0, 1, 1, 1]])
    for content in (
        layouts.table(["time", *labels(SIZED)], timed(drops), above=[f"# {comment}"]),
        layouts.ames(labels(SIZED), timed(drops), comments=[comment]),
    ):
        assert_drops(wr.read_spectra(save(content)), drops)


def test_a_plain_table_may_declare_its_fill_value(layouts, save):
    above = ["# Missing values are marked as 80"]
    path = save(layouts.table(["time", *labels(SIZED)], timed(DROPS), above=above))
    assert wr.read_spectra(path).missing.tolist() == [False, True, False]


@pytest.mark.parametrize("order", [[2, 3, 0, 1], [3, 2, 1, 0]])
def test_columns_may_come_in_any_order(layouts, save, order):
    def table(headings, above=()):
        rows = timed(DROPS[:, order])
        return save(layouts.table(["time", *np.take(headings, order)], rows, above=above))

    numbered = [f"bin{i}_cm3" for i in range(8, 12)]
    assert_drops(wr.read_spectra(table(numbered), edges=EDGES / 1e6))
    assert_drops(wr.read_spectra(table(numbered, [f"# {LISTED}"])))
    assert_drops(wr.read_spectra(table(labels("N {a}-{b} um (cm-3)")), edges=EDGES / 1e6))
    if order[0] == 3:
        assert_drops(wr.read_spectra(table(numbered, ["# Bin diameters (um): 25, 14, 6.25, 3.25"])))


def test_the_users_edges_show_what_a_unit_of_length_measures(layouts, save):
    for sizes, values in ("{a}-{b}", PER_UM), ("{ra}-{rb}", PER_UM * 2):
        headings = ["time", *labels(f"conc {sizes} um (cm-3 um-1)")]
        path = save(layouts.table(headings, timed(values)))
        assert_drops(wr.read_spectra(path, edges=EDGES / 1e6))


@pytest.mark.parametrize(("place", "sizes"), [(0, "<2"), (4, "30+")])
def test_an_open_bin_is_not_left_out_in_silence(layouts, save, place, sizes):
    headings = labels(SIZED)
    headings.insert(place, f"{sizes} um diameter [cm-3]")
    path = save(layouts.table(["time", *headings], timed(np.insert(DROPS, place, 7, axis=1))))
    with pytest.warns(wr.WarmrainWarning, match=f"leaves out '{re.escape(sizes)} um"):
        assert_drops(wr.read_spectra(path))


def test_edges_complete_or_replace_those_of_the_file(layouts, save):
    for template in "bin{i}_cm3", "{i}-{i}.5 um diameter (cm-3)", "conc {ra}-{rb} um (cm-3)":
        path = save(layouts.table(["time", *labels(template)], timed(DROPS)))
        assert_drops(wr.read_spectra(path, edges=EDGES / 1e6))
    for edges, message in (EDGES, "rising list of diameters"), (LOW / 1e6, "needs 5 edges, not 4"):
        with pytest.raises(ValueError, match=message):
            wr.read_spectra(path, edges=edges)


def test_several_probes_are_listed_and_chosen(layouts, save):
    variables = [*labels("CDP1_Bin{i}, cm-3"), *labels("CDP2_Bin{i}, L-1"), *labels("Raw{i}, #")]
    comments = [f"CDP2 {LISTED}", "CDP1 bin edges (diameter in um): 1, 2, 3, 4, 5"]
    rows = timed(DROPS * 7, DROPS * 1e3, DROPS)
    path = save(layouts.ames(variables, rows, comments=comments, delimiter=","))
    with pytest.raises(
        ValueError, match=r"2 probes.*variable=\): CDP1_Bin \(.*; CDP2_Bin \([^;]*$"
    ):
        wr.read_spectra(path)
    for name in "CDP2_Bin", "cdp2", "CDP2_Bin3":
        assert_drops(wr.read_spectra(path, variable=name))
    assert wr.read_spectra(path, variable="CDP1").radii[0] == pytest.approx(0.75e-6)
    for name, message in ("Raw", "counts cannot be read"), ("FSSP", "no probe 'FSSP'.*CDP1_Bin"):
        with pytest.raises(ValueError, match=message):
            wr.read_spectra(path, variable=name)


def test_probes_that_differ_only_in_a_number_are_kept_apart(layouts, save):
    headings = ["time", *labels("probe 1: " + SIZED), *labels("probe 2: " + SIZED)]
    path = save(layouts.table(headings, timed(DROPS * 2, DROPS)))
    assert_drops(wr.read_spectra(path, variable="probe 2"))


def test_short_names_may_run_on_over_totals_and_probes(layouts, save):
    variables = ["Total (cm-3)", *labels("FSSP " + SIZED), *labels("CDP " + SIZED)]
    names = " ".join(f"V{i}" for i in range(10))
    path = save(layouts.ames(variables, timed(DROPS[:, 0], DROPS * 2, DROPS), comments=[names]))
    assert_drops(wr.read_spectra(path, variable="CDP"))


def test_a_bin_in_other_words_is_not_lost(layouts, save):
    variables = labels(SIZED)
    variables[-1] += " (noisy)"
    assert_drops(wr.read_spectra(save(layouts.ames(variables, timed(DROPS)))))


def test_scale_factors_apply_after_fill_values_and_flags(layouts, save):
    scale = np.array([0.01, 0.25, 10, 1])
    stored, expected = np.tile(DROPS, (2, 1)) / scale, np.tile(DROPS, (2, 1))
    stored[1, 0], stored[2, 1], stored[3, 2], stored[4, 3] = 99, -7777, -8888, 1e6
    expected[[1, 2, 4]], expected[3, 2] = np.nan, 0
    fill = [99, -1, -1, 999999.9999]
    content = layouts.ames(labels(SIZED), timed(stored), scale=scale, fill=fill)
    assert_drops(wr.read_spectra(save(content)), expected)


def test_detection_flags_of_the_files_own(layouts, save):
    stored, expected = DROPS.copy(), DROPS.copy()
    stored[0, 0], stored[1, 1], expected[0, 0], expected[1] = -88, -77, 0, np.nan
    content = layouts.ames(
        labels(SIZED), timed(stored), comments=["LLOD_FLAG: -88", "ULOD_FLAG: -77"]
    )
    assert_drops(wr.read_spectra(save(content)), expected)


def test_badc_with_numbered_columns_packing_and_a_valid_range(layouts, save):
    metadata = ["valid_max,G,500"]
    for i, label in enumerate(labels("drops of {a} to {b} um diameter"), start=2):
        metadata += [f"long_name,{i},{label},cm-3", f"scale_factor,{i},0.5", f"add_offset,{i},-1"]
    stored, expected = (DROPS + 1) * 2, DROPS.copy()
    stored[1, 2], expected[1] = 501, np.nan
    content = layouts.badc(metadata, "2345", timed(stored))
    assert_drops(wr.read_spectra(save(content)), expected)
    with pytest.warns(wr.WarmrainWarning, match="may be cut off"):
        wr.read_spectra(save(content.replace("end data", "")))


@pytest.mark.parametrize("bins", ["2:5", "2-5", "02:05"])
@pytest.mark.filterwarnings("ignore:.*which its own (description|unit) does not say")
def test_any_badc_row_may_name_a_range_of_columns(layouts, save, bins):
    rows = ["long_name,{},concentration,L-1", "scale_factor,{},500", "add_offset,{},-1000"]
    rows += ["valid_range,{},0,1000", "missing_value,{},77", "comments,{},dN/dlogD"]
    rows += ["CellSizes,{},2,4.5,8,20,30", "CellSizeUnits,{},um", "CellSizeNote,{},diameters"]
    metadata = ["scale_factor,4,250", "comments,4,noisy", *(row.format(bins) for row in rows)]
    stored = (np.vstack([PER_DECADE, PER_DECADE[:2]]) + 1) * [2, 2, 4, 2]
    stored[3, 0], stored[4, 3] = 77, 1001
    expected = np.vstack([DROPS, np.full((2, 4), np.nan)])
    assert_drops(wr.read_spectra(save(layouts.badc(metadata, "2345", timed(stored)))), expected)


@pytest.mark.parametrize(
    ("names", "variable"),
    [(["short_name,2:5,FSSP", "short_name,6:9,CDP"], "CDP"), ([], "column 6")],
)
def test_badc_ranges_keep_probes_apart(layouts, save, names, variable):
    metadata = ["long_name,2:9,concentration,cm-3", "CellSizeNote,2:9,diameters in um", *names]
    metadata += ["CellSizes,2:5,1,2,3,4,5", "CellSizes,6:9,2,4.5,8,20,30"]
    path = save(layouts.badc(metadata, [*"2345678", "9.0"], timed(DROPS * 3, DROPS)))
    assert_drops(wr.read_spectra(path, variable=variable))


def test_badc_cell_sizes_need_their_measure(texts, save):
    with pytest.raises(ValueError, match="radii or diameters"):
        wr.read_spectra(save(texts["badc"].replace(" as diameter", "")))


@pytest.mark.parametrize(
    "head",
    [
        "time,{sized}",
        "Time series of flight 3\n\n# time,{sized}",
        "# units: cm-3\n# sizes are diameters in um\ntime,{ranges}",
        "time,{ranges}\nUTC,cm-3,cm-3,cm-3,cm-3\n# bins are diameters in um",
        "# Concentration (cm-3) by the bins' central diameter (um)\ntime,3.25,6.25,14,25",
        f"# {LISTED}\nUTC,n1_cm3,n2_cm3,n3_cm3,n4_cm3",
        "t,c1_cc,c2_cc,c3_cc,c4_cc\nlower diameter um,2,4.5,8,20\nupper diameter um,4.5,8,20,30",
    ],
)
def test_headers_of_plain_tables(layouts, save, head):
    head = head.format(sized=",".join(labels(SIZED)), ranges=",".join(labels("{a}-{b}")))
    assert_drops(wr.read_spectra(save(layouts.table([head], timed(DROPS)))))


@pytest.mark.parametrize(
    ("heading", "cells", "seconds"),
    [
        ("time (min)", ["1", "2", "2.5"], [60, 120, 150]),
        ("Time of day [hours]", ["1", "2", "2.5"], [3600, 7200, 9000]),
        ("Time (s) US Eastern", ["1", "2", "3"], [1, 2, 3]),
        ("Time of the 10 s mean (hours)", ["1", "2", "3"], [3600, 7200, 10800]),
        ("Time (0-24 hours)", ["1", "2", "3"], [3600, 7200, 10800]),
        ("sample_time_s,UTC_s", ["1,7", "1,8", "1,9"], [7, 8, 9]),
        ("date,time", [f"0{day}.06.2024,1:00:00" for day in (1, 2, 4)], [3600, 90000, 262800]),
        ("date,time", [f"2024060{day},1:00:00" for day in (1, 2, 4)], [3600, 90000, 262800]),
        ("date,time_s", ["20240601,7", "20240602,8", "20240602,9"], [7, 8, 9]),
        (
            "time_yyyymmddhhmmss",
            [f"2024060{day}010000" for day in (1, 2, 4)],
            [3600, 90000, 262800],
        ),
        ("time_hhmmss", ["235959", "0", "101"], [86399, 86400, 86461]),
        ("time", ["23:59:59", "0:00:00.5", "00:01"], [86399, 86400.5, 86460]),
        ("timestamp", [f"2024-06-0{day}T01:00:00Z" for day in (1, 2, 4)], [3600, 90000, 262800]),
        ("date,time", [f"2024-06-0{day},1:00:00" for day in (1, 2, 4)], [3600, 90000, 262800]),
    ],
)
def test_times_become_seconds(layouts, save, heading, cells, seconds):
    rows = [[cell, *row] for cell, row in zip(cells, DROPS, strict=True)]
    series = wr.read_spectra(save(layouts.table([heading, *labels(SIZED)], rows)))
    assert series.time.tolist() == seconds


@pytest.mark.parametrize(
    "date", ["2024-06-0{}", "2024/06/0{}", "2024060{}", "0{}.06.2024", "{}.6.2024"]
)
@pytest.mark.parametrize(
    ("heading", "time"),
    [
        *(
            (heading, between + time)
            for heading, between in [("time", " "), ("time", "T"), ("Date (UTC);Time", ";")]
            for time in ["09:30:00", "9:30", "09:30:00,0", "09:30:00Z", "9:30 UTC", "11:30+02:00"]
        ),
        ("time", " 093000"),
        ("time (date and HHMMSS)", "T093000"),
        ("date;time (HHMMSS)", ";93000"),
        ("date;time (s)", ";34200"),
        ("date;time (hours)", ";9,5"),
    ],
)
def test_every_date_goes_with_every_time(layouts, save, date, heading, time):
    rows = [[date.format(day) + time, 1, 2, 3, 4] for day in (1, 2, 4)]
    series = wr.read_spectra(save(layouts.table([heading, *labels(SIZED)], rows, ";")))
    assert series.time.tolist() == [34200, 34200 + 86400, 34200 + 3 * 86400]


@pytest.mark.parametrize(
    "cell", ["2020-01-31_12:00:0{}", "2020-01-31-12:00:0{}", "2020-01-31T12:00:0{}+00:00:00"]
)
def test_other_joints_of_date_and_time(layouts, save, cell):
    rows = [[cell.format(second), *DROPS[0]] for second in (1, 2)]
    series = wr.read_spectra(save(layouts.table(["time", *labels(SIZED)], rows)))
    assert series.time.tolist() == [43201, 43202]


def test_a_date_that_no_calendar_has_is_refused(layouts, save):
    path = save(layouts.table(["time", *labels(SIZED)], [["31.02.2024 12:00:00", *DROPS[0]]]))
    with pytest.raises(ValueError, match=r"line 2: .*'31\.02\.2024 12:00:00'; write it as"):
        wr.read_spectra(path)


@pytest.mark.parametrize(
    ("cell", "warning"), [("06/0{}/2024,1:00:0{}", "lack whole days"), ("{},360{}", "backwards")]
)
def test_days_that_the_times_do_not_show(layouts, save, cell, warning):
    rows = [[cell.format(day, 3 - day), *row] for day, row in enumerate(DROPS, start=1)]
    with pytest.warns(wr.WarmrainWarning, match=warning):
        wr.read_spectrum(
            save(layouts.table(["date,time", *labels(SIZED)], rows)),
            start=3601 if warning == "backwards" else None,
        )


def test_blank_cells_remarks_and_footers(layouts, save):
    header, first, second, third, _ = layouts.table(["time", *labels(SIZED)], timed(DROPS)).split(
        "\n"
    )
    lines = [
        header,
        first,
        "# a turn",
        second.replace(",80,", ",,"),
        header,
        "",
        third,
        "Total,1,1,1,1",
    ]
    assert_drops(wr.read_spectra(save("\n".join(lines))), DROPS * [[1], [np.nan], [1]])


def test_an_open_decimal_mark_is_asked_for(layouts, save):
    path = save(layouts.table(["time", *labels(SIZED)], [[0, "1,250", 1, 1, 1]], ";"))
    with pytest.raises(ValueError, match=r"line 2: .*may mean 1.25 or 1250.*decimal="):
        wr.read_spectra(path)
    assert wr.read_spectra(path, decimal="comma").concentrations[0, 0] == 1.25e6


@pytest.mark.parametrize(
    ("layout", "old", "new", "message"),
    [
        ("icartt", "44, 1001", "44, 2110", "format 2110; only 1001"),
        ("icartt", "44, 1001", "45, 1001", "line 45: .*not a row of data"),
        ("icartt", "44, 1001", "440, 1001", "ends before them"),
        ("icartt", "44, 1001\n", "", "seems to be NASA Ames or ICARTT"),
        ("badc", "Conventions,G,BADC-CSV,1\n", "", "seems to be BADC-CSV"),
        ("table", "\n43200,", "\nabout 43200,", "line 2: .*'about 43200'"),
        ("icartt", "\n12\n", "\n13\n", "13 scale factors"),
        ("icartt", "43204, 908, ", "43204, ", "line 49: .*13 cells"),
        ("icartt", "43204, 908, 0", "43204, 908, 1_0", "line 49: column 3, 'CDP_Bin01', is '1_0'"),
        ("ames", "\n43204 0 ", "\n43204 ", "12 cells"),
        ("badc", "\ndata\n", "\n", "needs a line 'data'"),
        ("table", "\n43204", "\nSecond leg\n43204", "line 6: more data follow"),
        ("table", "time_s", "when", "head a column 'time'"),
    ],
)
def test_damage_is_named(texts, save, layout, old, new, message):
    assert old in texts[layout]
    with pytest.raises(ValueError, match=message):
        wr.read_spectrum(save(texts[layout].replace(old, new, 1)))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_file_past_a_limit_is_refused_before_its_numbers_are_read(
    texts, save, monkeypatch, layout
):
    path = save(texts[layout])
    monkeypatch.setattr(text, "_PIECE_BYTES", 200)
    monkeypatch.setattr(records.NumberReader, "read", None)
    for limit, value in ("MAX_RECORDS", 8), ("MAX_VALUES", 90), ("MAX_BYTES", 500):
        with monkeypatch.context() as patch:
            patch.setattr(records, limit, value)
            with pytest.raises(ValueError, match="limit"):
                wr.read_spectra(path)


def test_one_spectrum_stays_one_beside_times_or_below_an_ames_header(layouts, save):
    table = "time,diameter_um,concentration_cm3,err1,err2\n0,10,5,1,1\n0,20,7,1,1\n"
    rows, names = [[10, 5], [20, 7]], ["diameter_um concentration_cm3"]
    for content in table, layouts.ames(["Concentration"], rows, comments=names):
        assert wr.read_spectrum(save(content)).number == pytest.approx(12e6)
        with pytest.raises(ValueError, match="found no time series"):
            wr.read_spectra(save(content))
        for choice in {"start": 0}, {"variable": "n"}, {"edges": [0, 1e-6]}:
            with pytest.raises(ValueError, match=r"time series|no probe|no drops"):
                wr.read_spectrum(save(content), **choice)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_read_once(tmp_path, flight):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    for path in flight.path, flight.path.with_name("probe_spectrum.csv"):
        threading.Thread(target=pipe.write_bytes, args=[path.read_bytes()], daemon=True).start()
        assert wr.read_spectrum(pipe) == wr.read_spectrum(path)
