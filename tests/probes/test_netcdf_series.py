"""NetCDF on (time, bin), as NCAR, ARM, DISDRODB and Cloudnet write it."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import warmrain as wr

SECONDS = {"units": "seconds since 2024-06-01 00:00:00 +0000"}
DIAMETER = {"units": "mm", "long_name": "Diameter of drop size class"}
CENTRES, WIDTHS = np.array([0.5, 1.0, 2.0, 12.0]), np.array([0.25, 0.5, 1.0, 2.0])  # [mm]
DENSITY = np.array([[900, 200, 10, 0], [0, 0, 0, 0], [50, 20, 0, 0.0]])  # [m-3 mm-1]


@pytest.fixture
def raf(netcdf, flight):
    def write(legacy, samples=1, drops=flight.drops, format="NETCDF3_CLASSIC", **attributes):
        stored = np.pad(np.nan_to_num(drops, nan=-32767), [(0, 0), (legacy, 0)], constant_values=77)
        stored = stored.reshape(-1, samples, stored.shape[1]).astype("f4")
        own = {
            "_FillValue": -32767.0,
            "units": "#/cm3",
            "FirstBin": np.int32(legacy),
            "LastBin": np.int32(10 + legacy),
            "CellSizes": flight.edges.astype("f4"),
            "CellSizeUnits": "micrometers",
            "CellSizeNote": f"CellSizes are {'upper' if legacy else 'lower'} bin limits",
        }
        dimensions = f"Time sps{samples} Vector"
        return netcdf(
            format,
            Time=("Time", flight.time[: len(stored)].astype("i4"), SECONDS),
            ACDP_LWO=(dimensions, stored, {"units": "count"}),
            CCDP_LWO=(dimensions, stored, own | attributes),
        )

    return write


@pytest.fixture
def disdrometer(netcdf):
    def write(values=DENSITY, attributes=None, **own):
        return netcdf(
            attributes=attributes,
            time=("time", [0.0, 60.0, 120.0], SECONDS),
            mean_diam=("class", CENTRES, DIAMETER),
            delta_diam=("class", WIDTHS, {"units": "mm", "long_name": "Diameter interval"}),
            fall_vel=("class", CENTRES, {"units": "m/s"}),
            num_drop=("time class", DENSITY, {"units": "none"}),
            nd=("time class", values, {"units": "1/(m^3-mm)"} | own),
        )

    return write


def assert_rain(series, density=DENSITY):
    np.testing.assert_allclose(series.radii, CENTRES / 2e3)
    np.testing.assert_allclose(series.concentrations, density * WIDTHS, rtol=1e-6)


@pytest.mark.parametrize(
    "format", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA", "NETCDF4"]
)
@pytest.mark.parametrize("legacy", [0, 1])
def test_raf_in_both_edge_conventions(raf, assert_is_flight, flight, legacy, format):
    assert_is_flight(wr.read_spectra(raf(legacy, format=format)))
    assert_is_flight(wr.read_spectra(raf(legacy, drops=flight.drops * 1e3, units="#/L")))
    assert_is_flight(wr.read_spectra(raf(legacy, CellSizeNote="")))


@pytest.mark.parametrize("legacy", [0, 1])
def test_raf_first_and_last_bin_are_inclusive(raf, flight, legacy):
    path = raf(legacy, FirstBin=2 + legacy, LastBin=8 + legacy)
    for edges in None, flight.edges / 1e6, flight.edges[2:10] / 1e6:
        series = wr.read_spectra(path, edges=edges)
        np.testing.assert_allclose(series.radii * 4e6, flight.edges[2:9] + flight.edges[3:10])
        np.testing.assert_allclose(series.concentrations, flight.drops[:, 2:9] * 1e6, rtol=1e-6)


def test_raf_samples_within_a_second_are_records(raf, flight):
    series = wr.read_spectra(raf(0, samples=4))
    np.testing.assert_allclose(series.time, 43200 + np.arange(12) / 4, rtol=1e-14)
    np.testing.assert_allclose(series.concentrations, flight.drops * 1e6, rtol=1e-6)


def test_raf_sizes_that_contradict_their_note_are_refused(raf):
    with pytest.raises(ValueError, match=r"11 bins and 12 CellSizes.*edges="):
        wr.read_spectra(raf(0, CellSizeNote="CellSizes are upper bin limits"))


def test_an_aerosol_probe_is_read_but_is_no_cloud(raf, flight):
    path = raf(1, drops=flight.drops * 1e3, CellSizes=flight.edges / 100)
    assert np.nanmax(wr.read_spectra(path).state().nc) > 1e11
    with pytest.raises(
        ValueError, match=r"from 0\.02 to 0\.5 um in diameter, has no cloudy record"
    ):
        wr.read_spectrum(path)


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("sizes", ["bounds", "edges", "lower and upper", "radius and width"])
def test_sizes_as_variables_in_either_order(netcdf, flight, assert_is_flight, sizes, transposed):
    low, high, um = flight.edges[:-1], flight.edges[1:], {"units": "µm"}
    variables = {
        "bounds": {
            "size": ("size", np.sqrt(low * high), um | {"long_name": "diameter", "bounds": "bnds"}),
            "bnds": ("size nv", np.column_stack([low, high]), {}),
        },
        "edges": {"diameter_edges": ("edge", flight.edges / 1e6, {"units": "m"})},
        "lower and upper": {"D_min": ("size", low, um), "D_max": ("size", high, um)},
        "radius and width": {
            "radius": ("size", (low + high) / 4, um),
            "bin_width": ("size", (high - low) / 2, um),
        },
    }[sizes]
    values = flight.drops / np.log10(high / low)
    stored = ("size t", values.T) if transposed else ("t size", values)
    path = netcdf(
        t=("t", flight.time / 3600, {"units": "hours since 2024-06-01"}),
        psd=(*stored, {"units": "1/cm^3", "long_name": "Number concentration (dN/dlogDp)"}),
        psd_error=(*stored, {"units": "1/cm^3"}),
        sample_volume=(*stored, {"units": "cm3"}),
        **variables,
    )
    assert_is_flight(wr.read_spectra(path))


@pytest.mark.parametrize(
    ("units", "factor"),
    [
        *(
            (units, 1)
            for units in ("1/(m^3-mm)", "1(m^3 mm)", "1/(m3*mm)", "mm^-1 m^-3", "m⁻³ mm⁻¹")
        ),
        ("#/m4", 1e3),
        ("cm-4", 1e-5),
        ("# L-1 um-1", 1e-6),
    ],
)
def test_spellings_of_a_unit(disdrometer, units, factor):
    assert_rain(wr.read_spectra(disdrometer(DENSITY * factor, units=units)))


@pytest.mark.parametrize(
    "units", ["", "1", "m-3 mm", "g m-3", "J m-3", "1000 m-3", "dB", "m-2 mm-1"]
)
def test_other_units_are_refused(disdrometer, units):
    with pytest.raises(ValueError, match="a unit is never assumed"):
        wr.read_spectra(disdrometer(units=units), variable="nd")


@pytest.mark.parametrize(
    "attributes",
    [
        {"units": "log10(m-3 mm-1)"},
        {"units": "log10 1/(m3*mm)", "_FillValue": -9.999},
        {"units": "m-3 mm-1", "long_name": "Base-10 logarithm of N(D)"},
        {"units": "m-3 mm-1", "comment": "Values are stored as log10."},
    ],
)
@pytest.mark.filterwarnings("ignore:.*which its own (description|unit) does not say")
def test_logarithms_with_the_parsivels_mark_for_no_drops(disdrometer, attributes):
    stored = np.log10(DENSITY, where=DENSITY > 0, out=np.full(DENSITY.shape, -9.999))
    assert_rain(wr.read_spectra(disdrometer(stored.astype("f4"), **attributes)))
    with pytest.raises(ValueError, match="like a logarithm"):
        wr.read_spectra(disdrometer(stored))


def test_empty_bins_that_are_stored_as_a_logarithm_of_0_or_as_missing(disdrometer):
    logarithm = np.log10(np.maximum(DENSITY, 1))
    with pytest.warns(wr.WarmrainWarning, match="exactly 0 in many bins"):
        assert_rain(wr.read_spectra(disdrometer(logarithm, units="log10 1/(m3*mm)")))
    gaps, cloudnet = np.where(DENSITY > 0, 1, np.nan), {"cloudnet_file_type": "disdrometer"}
    for values, own in (
        (logarithm, {"units": "log10(m-3 mm-1)"}),
        (DENSITY, {"attributes": cloudnet}),
    ):
        with pytest.warns(wr.WarmrainWarning, match="taken as empty"):
            series = wr.read_spectra(disdrometer(values * gaps, **own))
        assert_rain(series, DENSITY * [[1], [np.nan], [1]])


@pytest.mark.parametrize(
    ("mark", "attributes"),
    [
        (65535, {"_FillValue": np.int16(-1)}),
        (7, {"missing_value": np.int16([5, 7])}),
        (60001, {"valid_range": np.uint16([0, 60000]).view("i2")}),
    ],
)
def test_packed_unsigned_values(disdrometer, mark, attributes):
    stored = ((DENSITY + 1) * 50).astype("u2")
    stored[2, 0] = mark
    packing = {"scale_factor": 0.02, "add_offset": -1.0, "_Unsigned": "true"}
    series = wr.read_spectra(disdrometer(stored.view("i2"), **packing, **attributes))
    assert_rain(series, DENSITY * [[1], [1], [np.nan]])


def test_a_fractional_valid_range_on_packed_integers_is_unpacked(disdrometer):
    path = disdrometer((DENSITY * 10).astype("i2"), scale_factor=0.1, valid_range=[0.0, 50.0])
    assert_rain(wr.read_spectra(path), DENSITY * [[np.nan], [1], [1]])


@pytest.mark.parametrize("scale", [0.0, "1,5", "none"])
def test_a_scale_factor_that_cannot_unpack_is_refused(disdrometer, scale):
    with pytest.raises(ValueError, match="scale factor"):
        wr.read_spectra(disdrometer(scale_factor=scale))


def test_a_probe_never_takes_the_sizes_of_another(netcdf, flight, assert_is_flight):
    um, drops = {"units": "um"}, ("time bin", flight.drops, {"units": "cm-3"})
    both = {"time": ("time", flight.time, SECONDS), "conc_cdp": drops, "conc_fssp": drops}
    both["diameter_edges_fssp"] = "edge", flight.edges * 2, um
    with pytest.raises(ValueError, match="does not give the edges"):
        wr.read_spectra(netcdf(**both), variable="conc_cdp")
    path = netcdf(**both, diameter_edges_cdp=("edge", flight.edges, um))
    assert_is_flight(wr.read_spectra(path, variable="conc_cdp"))


def test_the_largest_bin_may_come_first(netcdf, flight, assert_is_flight):
    um, centres = {"units": "um"}, (flight.edges[1:] + flight.edges[:-1])[::-1] / 2
    series = {
        "time": ("time", flight.time, SECONDS),
        "conc": ("time bin", flight.drops[:, ::-1], {"units": "cm-3"}),
        "size": ("bin", centres, um),
    }
    assert_is_flight(wr.read_spectra(netcdf(**series), edges=flight.edges / 1e6))
    assert_is_flight(wr.read_spectra(netcdf(**series, D_edges=("edge", flight.edges[::-1], um))))
    with pytest.raises(ValueError, match="centres that lie outside"):
        wr.read_spectra(netcdf(**series, D_edges=("edge", flight.edges, um)))


def test_a_half_width_is_no_width(netcdf):
    path = netcdf(
        time=("time", [0, 60, 120], SECONDS),
        diameter=("bin", CENTRES, DIAMETER),
        bin_half_width=("bin", WIDTHS / 2, {"units": "mm"}),
        nd=("time bin", DENSITY, {"units": "m-3 mm-1"}),
    )
    with pytest.raises(ValueError, match="needs the widths"):
        wr.read_spectra(path)


def test_a_third_dimension_and_groups_give_probes_to_choose_from(netcdf):
    both = np.stack([DENSITY * 2, DENSITY], axis=-1)
    path = netcdf(
        time=("time", [0, 60, 120], SECONDS),
        diameter_bin_center=("bin", CENTRES, DIAMETER),
        diameter_bin_width=("bin", WIDTHS, DIAMETER),
        method=("method", ["theory", "measured"], {}),
        Nt=("time method", both.sum(axis=1), {"units": "m-3"}),
        **{"roof/nd": ("time bin method", both, {"units": "m-3 mm-1"})},
    )
    with pytest.raises(ValueError, match=r"2 probes.*roof/nd\[theory\].*roof/nd\[measured\]"):
        wr.read_spectra(path)
    assert_rain(wr.read_spectra(path, variable="roof/nd[measured]"))


def test_a_size_is_not_taken_for_a_diameter(netcdf):
    path = netcdf(
        time=("time", [0, 60, 120], SECONDS),
        particle_size=("bin", [1.0, 2.0, 3.0, 4.0], {"units": "mm"}),
        nd=("time bin", DENSITY, {"units": "m-3"}),
    )
    with pytest.raises(ValueError, match=r"radii or diameters \(the edges are 500,1500,2500,"):
        wr.read_spectra(path)
    assert wr.read_spectra(path, edges=np.arange(0.5, 5) / 1e3)[0].number == pytest.approx(1110)


@pytest.mark.parametrize(("records", "bins"), [(10**10, 60), (10**6, 60), (3, 10**9)])
def test_a_small_file_that_declares_a_huge_variable_is_refused(tmp_path, records, bins):
    with pytest.importorskip("netCDF4").Dataset(tmp_path / "huge.nc", "w") as file:
        file.createDimension("time", records)
        file.createDimension("bin", bins)
        file.createVariable("time", "f8", "time", chunksizes=[3]).units = "s"
        file.createVariable("n", "f4", ("time", "bin"), chunksizes=[3, 60]).units = "cm-3"
    with pytest.raises(ValueError, match="limit"):
        wr.read_spectra(tmp_path / "huge.nc", edges=np.arange(1, 62) / 1e6)


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_cut_off_file_is_not_read_as_zeros(raf, format):
    path = raf(0, format=format)
    path.write_bytes(path.read_bytes().rstrip(b"\0")[:-4])
    with pytest.raises(ValueError, match="damaged"):
        wr.read_spectra(path)


def test_a_heap_that_would_hang_the_library_is_refused(raf):
    path = raf(0, format="NETCDF4")
    content = bytearray(path.read_bytes())
    content[content.index(b"GCOL") + 25] = 8  # the first object now ends among the free zeros
    path.write_bytes(content)
    with pytest.raises(ValueError, match="damaged in its header"):
        wr.read_spectra(path)


def test_threads_may_read_at_once(raf, assert_is_flight):
    with ThreadPoolExecutor(4) as pool:
        for series in pool.map(wr.read_spectra, [raf(0, format="NETCDF4")] * 16):
            assert_is_flight(series)
