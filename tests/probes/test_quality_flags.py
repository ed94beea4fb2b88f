"""Records that a file marks as bad are left out and counted."""

import json
import pickle

import numpy as np
import pytest

import warmrain as wr
from warmrain.cli import main

EDGES = [10.0, 20.0, 30.0, 40.0]  # diameters [µm]
DROPS = np.outer([1, 2, 4, 8], [10.0, 20.0, 5.0])  # [cm-3]
ASSESSED = {"bit_1_assessment": "Indeterminate", "bit_3_assessment": "Bad"}
IN_THE_FILE = {f"qc_{name}": word for name, word in ASSESSED.items()}


@pytest.fixture
def flagged(netcdf):
    def write(flags, own, dimensions="time", name="qc_conc", in_file=None, drops=DROPS, **of_conc):
        link = {} if name == "qc_conc" else {"ancillary_variables": f"conc_error {name}"}
        return netcdf(
            attributes=in_file,
            time=("time", np.arange(4.0), {"units": "s"}),
            diameter_edges=("edge", EDGES, {"units": "um"}),
            conc=("time bin", drops, {"units": "cm-3"} | link | of_conc),
            conc_error=("time bin", DROPS / 7, {"units": "cm-3"}),
            **{name: (dimensions, np.array(flags, "i4"), own)},
        )

    return write


def assert_third_is_left_out(path):
    with pytest.warns(wr.WarmrainWarning, match="marked as bad in 1 of 4 records, first at 2 s"):
        series, mean = wr.read_spectra(path), wr.read_spectrum(path)
    assert series.marked_bad.tolist() == series.missing.tolist() == [False, False, True, False]
    assert mean.number == pytest.approx(35e6 * (1 + 2 + 8) / 3)
    return series


@pytest.mark.parametrize(
    ("flags", "own", "in_file"),
    [
        ([0, 1, 5, 0], ASSESSED, None),
        ([0, 1, 4, 0], {}, IN_THE_FILE),
        ([0, 1, 4, 0], ASSESSED, {"qc_bit_1_assessment": "Bad"}),
        ([0, 0, -(2**31), -2147483647], {"bit_32_assessment": "Bad", **ASSESSED}, None),
        ([0, 3, 2, 0], {"flag_2_assessment": "Bad", "flag_3_assessment": "Indeterminate"}, None),
        (
            [0, 1, 3, 0],
            {
                "flag_masks": [1, 2],
                "flag_meanings": "failed_delta_check wet_lens",
                "flag_assessments": "Indeterminate Bad",
            },
            None,
        ),
    ],
)
def test_arm_leaves_out_bad_and_keeps_indeterminate(flagged, flags, own, in_file):
    assert_third_is_left_out(flagged(flags, own, in_file=in_file))


@pytest.mark.parametrize(
    ("flags", "table", "meanings"),
    [
        ([1, 3, 4, 1], {"flag_values": [1, 3, 4]}, "good_data suspect bad_data"),
        ([1, 1, 0, 1], {"flag_values": [0, 1]}, "not_valid no_test_failed"),
        ([0, 1, 3, 0], {"flag_masks": [1, 2]}, "questionable outside_valid_range"),
        ([4, 5, 9, 12], {"flag_masks": [12] * 3, "flag_values": [4, 8, 12]}, "good invalid ok"),
    ],
)
def test_cf_flags_among_the_ancillary_variables(flagged, flags, table, meanings):
    assert_third_is_left_out(flagged(flags, table | {"flag_meanings": meanings}, name="status"))


@pytest.mark.parametrize(
    "meanings",
    [
        "error_free bad",
        "data_without_errors bad",
        "valid_no_missing_bins bad",
        "all_tests_passed_no_failures bad",
        "ok not_ok",
        "good instrument_malfunction",
        "no_error do_not_use",
    ],
)
def test_a_meaning_may_be_denied(flagged, meanings):
    own = {"flag_values": [1, 2], "flag_meanings": meanings}
    assert_third_is_left_out(flagged([1, 1, 2, 1], own, name="marks"))


@pytest.mark.parametrize("table", [{"flag_values": [1, 3]}, {"flag_masks": [1, 2]}])
def test_any_linked_flag_that_is_not_understood_is_named(flagged, table):
    path = flagged([0, 1, 3, 0], table | {"flag_meanings": "good iced"}, name="marks")
    with pytest.warns(wr.WarmrainWarning, match="'marks' is set for 1 of its values"):
        assert not wr.read_spectra(path).missing.any()


@pytest.mark.parametrize("transposed", [False, True])
def test_one_bad_bin_costs_its_record_whatever_it_holds(flagged, transposed):
    flags, drops = np.zeros((4, 3)), DROPS.copy()
    flags[2, 1], drops[2, 1] = 4, 1e9
    stored = (flags.T, ASSESSED, "bin time") if transposed else (flags, ASSESSED, "time bin")
    series = assert_third_is_left_out(flagged(*stored, drops=drops))
    assert pickle.loads(pickle.dumps(series))[1:3].marked_bad.tolist() == [False, True]


def test_a_flag_for_each_second_covers_its_samples_and_valid_bins(netcdf):
    own = {"units": "cm-3", "CellSizes": EDGES, "FirstBin": 1, "LastBin": 2}
    path = netcdf(
        Time=("Time", [0, 1], {"units": "s"}),
        conc=("Time sps2 Vector", DROPS.reshape(2, 2, 3), own),
        qc_conc=("Time Vector", [[4, 0, 0], [0, 0, 4]], ASSESSED),
    )
    with pytest.warns(wr.WarmrainWarning, match="marked as bad in 2 of 4"):
        assert wr.read_spectrum(path).number == pytest.approx(25e6 * (1 + 2) / 2)


def test_a_bin_that_is_always_bad_does_not_cost_the_flight(flagged):
    with pytest.warns(wr.WarmrainWarning, match="bad or missing in every record at .* 15 um"):
        mean = wr.read_spectrum(flagged([4, 0, 0], ASSESSED, "bin"))
    assert mean.number == pytest.approx(25e6 * 15 / 4)


@pytest.mark.parametrize(("flag", "quality"), [(4, "Good"), (0, "Bad")])
def test_a_probe_that_is_all_bad_has_no_mean(flagged, flag, quality):
    path = flagged([flag] * 4, ASSESSED, DataQuality=quality)
    with (
        pytest.warns(wr.WarmrainWarning, match="marked as bad in 4 of 4"),
        pytest.raises(ValueError, match="of 4, 4 are marked as bad"),
    ):
        wr.read_spectrum(path)


@pytest.mark.parametrize("own", [{}, {"flag_values": [0, 2], "flag_meanings": "dry drizzle"}])
def test_a_flag_that_does_not_say_what_is_bad_is_named(flagged, own):
    with pytest.warns(wr.WarmrainWarning, match="'qc_conc' is set for 1 of its values"):
        assert not wr.read_spectra(flagged([0, 0, 2, 0], own)).missing.any()


@pytest.mark.parametrize("table", [("1,2", "Final (checked),Bad (iced)"), ("1 2", "good bad")])
def test_badc_flags_count_unless_they_are_another_columns(layouts, save, table):
    metadata = ["long_name,2,QC flag,1", "long_name,3,Altitude,m", "long_name,4,Altitude flag,1"]
    metadata += [f"flag_values,{i},{table[0]}\nflag_meanings,{i},{table[1]}" for i in (2, 4)]
    metadata += ["long_name,5:7,concentration,cm-3", "CellSizes,5:7,10,20,30,40"]
    metadata += ["CellSizeNote,5:7,diameters in um"]
    rows = np.column_stack([range(4), [1, 1, 2, 1], [900] * 4, [2, 1, 1, 1], DROPS])
    assert_third_is_left_out(save(layouts.badc(metadata, "234567", rows)))


@pytest.mark.filterwarnings("default::warmrain.WarmrainWarning")
def test_the_command_counts_bad_records_apart_from_missing_ones(flagged, capsys):
    path = flagged([0, 4, 4, 0], ASSESSED, drops=DROPS * [[1], [np.nan], [1], [1]])
    command = ["compare", "--spectrum", str(path), "--duration-s", "10"]
    assert main(command) == 0
    assert "left out 2: 1 missing, 1 marked as bad." in capsys.readouterr().out
    assert main([*command, "--json"]) == 0
    records = json.loads(capsys.readouterr().out)["clouds"][0]["spectrum"]["records"]
    assert [records[key] for key in ("used", "left_out", "missing", "marked_bad")] == [2, 2, 1, 1]
