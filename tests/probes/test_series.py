"""A series' records, moments and mean, and values that cannot be drops."""

import math
import pickle

import numpy as np
import pytest

import warmrain as wr

HEADINGS = [
    "time",
    "2-4 um diameter (cm-3)",
    "10-20 um diameter (cm-3)",
    "70-90 um diameter (cm-3)",
]


@pytest.fixture
def series(flight):
    return wr.read_spectra(flight.path)


def water(flight):
    """Of each record, with drops at the bins' mid-points [g m-3]."""
    return flight.drops @ (math.pi / 6 * ((flight.edges[1:] + flight.edges[:-1]) / 2) ** 3 / 1e6)


def test_the_mean_is_of_the_cloudy_records_within_the_window(flight):
    cloudy = water(flight) >= 0.01
    assert cloudy.sum() == 7
    window = (flight.time >= 43203) & (flight.time <= 43207)
    for used, choices in (cloudy, {}), (cloudy & window, {"start": 43203, "end": 43207}):
        mean = wr.read_spectrum(flight.path, **choices)
        assert mean.lwc * 1e3 == pytest.approx(water(flight)[used].mean())
        assert mean.number / 1e6 == pytest.approx(flight.drops[used].sum(axis=1).mean())


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"start": 0, "end": 100}, "its times run from 43200 to 43211 s"),
        ({"end": 43201}, "no cloudy record: of 2, 0 are missing"),
        ({"start": 2, "end": 1}, "must not lie after end"),
        ({"start": "noon"}, "start .* must be a single number"),
        ({"variable": 3}, "variable is 3"),
        ({"variable": "CDP", "columns": "radius_um,n_cm3"}, "columns is for a table of one"),
    ],
)
def test_bad_choices(flight, choices, message):
    with pytest.raises(ValueError, match=message):
        wr.read_spectrum(flight.path, **choices)


@pytest.mark.parametrize("threshold", [40e-6, 11.3e-6])
def test_the_state_is_that_of_each_record(series, flight, threshold):
    density = np.linspace(0.8, 1.2, len(series))
    state = series.state(density, threshold)
    each = [list(record.state(rho, threshold)) for record, rho in zip(series, density, strict=True)]
    np.testing.assert_allclose([m.filled(np.nan) for m in state], np.transpose(each), rtol=1e-12)
    np.testing.assert_allclose((state.qc + state.qr).filled(np.nan) * density * 1e3, water(flight))
    with pytest.raises(ValueError, match="one for each of the 12 records"):
        series.state(density[:, None])


def test_a_flights_rates_are_one_call(series):
    scheme = wr.SeifertBeheng2001()
    rates = scheme.tendencies(series.state())
    assert np.flatnonzero(rates.qr.mask).tolist() == np.flatnonzero(series.missing).tolist() == [6]
    assert rates.qr[0] == 0
    assert rates.qr[4] == pytest.approx(
        float(scheme.tendencies(series[4].state()).qr), rel=1e-12, abs=0
    )


def test_indices_slices_and_blank_records(series):
    assert series[-3] == series[9] == series[series.lwc > 1e-5][-1]
    assert series[2:9:3].time.tolist() == [43202, 43205, 43208]
    assert series[3:3].state().shape == (0,)
    assert pickle.loads(pickle.dumps(series))[4] == series[4]
    with pytest.raises(IndexError, match="12 records"):
        series[12]
    clear, missing = series[0], series[6]
    assert (clear.lwc, clear.number, clear.radii.size) == (0, 0, 11)
    assert np.isnan([missing.lwc, missing.number, clear.radius]).all()
    for record, message in (clear, "holds no drops"), (missing, "is missing"):
        with pytest.raises(ValueError, match=message):
            wr.simulate(wr.Bott(), record, 10.0)
        with pytest.raises(ValueError, match=message):
            wr.reference(record, duration=10.0)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        *((fill, "undeclared fill") for fill in (999, 9999, 999999.9999, 32767, 1e20, 9.96921e36)),
        (-9999, "negative value, -9999"),
        (4e5, "above 100,000 drops/cm3"),
    ],
)
def test_an_undeclared_fill_leaves_its_record_out_with_a_warning(layouts, save, value, message):
    rows = [[0, 5, 50, 0.1], [1, value, 80, 0], [2, 5, 50, 0.1]]
    with pytest.warns(wr.WarmrainWarning, match=f"{message}.* 1 of 3 records, first at 1 s"):
        mean = wr.read_spectrum(save(layouts.table(HEADINGS, rows)))
    assert mean.number == pytest.approx(55.1e6)


def test_nines_among_larger_values_are_data_and_a_declared_fill_is_quiet(layouts, save):
    rows = [[0, 999, 50, 0], [1, 1200, 50, 0], [2, 5, -1, 0]]
    series = wr.read_spectra(save(layouts.table(HEADINGS, rows, above=["# missing value: -1"])))
    assert series.missing.tolist() == [False, False, True]


def test_a_bin_that_is_never_measured_does_not_cost_the_flight(layouts, save):
    with pytest.warns(wr.WarmrainWarning, match="missing in every record at diameters of 3 um"):
        mean = wr.read_spectrum(save(layouts.table(HEADINGS, [[t, "", 50, 0] for t in range(3)])))
    assert mean.number == pytest.approx(50e6)


def test_a_wrong_unit_is_refused_and_an_unlikely_cloud_is_warned_of(layouts, save):
    with pytest.raises(ValueError, match=r"2 of 2 records.*check its unit"):
        wr.read_spectra(save(layouts.table(HEADINGS, [[t, 5e6, 5e7, 0] for t in range(2)])))
    with pytest.warns(wr.WarmrainWarning, match="above 10,000 drops/cm3"):
        assert wr.read_spectra(save(layouts.table(HEADINGS, [[0, 2e4, 0, 0]])))[0].number > 1e10


def test_fill_values_in_a_table_of_one_spectrum(save):
    table = "diameter_lower_um,diameter_upper_um,concentration_{}\n2,3,{}\n10,12,50\n"
    for value in "999999.9999", "99999", "1e20", "65535":
        with pytest.raises(ValueError, match=f"line 2: .*'{value}', which is more than any cloud"):
            wr.read_spectrum(save(table.format("cm3", value)))
    for unit, value in ("cm3", "999.9"), ("m3", "999999.9999"), ("cm3", "250000"):
        with pytest.warns(wr.WarmrainWarning, match=f"line 2: .*'{value}'"):
            wr.read_spectrum(save(table.format(unit, value)))
