"""What the columns of a measured spectrum mean."""

import argparse
import math
from pathlib import Path

import numpy as np
import pytest

import warmrain as wr
from warmrain.cli._spectrum_options import add_spectrum_options, reading_from

EXAMPLE = Path(__file__).parents[2] / "examples" / "probe_spectrum.csv"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        if isinstance(content, dict):
            rows = np.transpose(list(content.values())).tolist()
            content = "\n".join(",".join(map(str, row)) for row in [content, *rows])
        (tmp_path / "probe.csv").write_text(content, encoding="utf-8")
        return wr.read_spectrum(tmp_path / "probe.csv", **options)

    return read


def test_mid_points_give_the_moments():
    lower, upper, drops = np.loadtxt(EXAMPLE, delimiter=",", skiprows=2, unpack=True)
    lwc = np.sum(drops * 1e6 * 1000 * math.pi / 6 * ((lower + upper) / 2e6) ** 3)
    spectrum = wr.read_spectrum(EXAMPLE)
    assert (spectrum.lwc, spectrum.number) == pytest.approx((lwc, drops.sum() * 1e6))
    for model in wr.Bott(), wr.SeifertBeheng2001(spectrum.nu):
        run = wr.simulate(model, spectrum, duration=1)
        assert run.qc[0] + run.qr[0] == pytest.approx(lwc)


@pytest.mark.parametrize("seed", range(3))
def test_every_form_gives_the_same_drops(read, seed):
    rng = np.random.default_rng(seed)
    edges = np.cumsum(rng.uniform(0.5, 4, 8))  # diameter [µm]
    low, high, drops = edges[:-1], edges[1:], rng.uniform(0, 50, 7)  # [cm-3]
    mid, width = (low + high) / 2, high - low
    sizes = [
        {"diameter_lower_um": low, "diameter_upper_um": high},
        {"R max [m]": high / 2e6, "R min [m]": low / 2e6},
        {"Diameter (mm)": mid / 1e3, "Bin width (microns)": width},
        {"radius_lower_nm": low * 500, "dD_um": width},
        {"D_lo_um": low, "D_mid_um": np.sqrt(low * high), "D_hi_um": high},
    ]
    amounts = [
        {"concentration_cm3": drops},
        {"N (1/L)": drops * 1e3},
        {"Number concentration [m⁻³]": drops * 1e6, "concentration_error_m3": drops},
        {"dN/dD (cm^-3 µm^-1)": drops / width},
        {"N(D) [m-3 mm-1]": drops / width * 1e9},
        {"dNdr_m4": drops / (width / 2) * 1e12},
        {"dN/dlogD (#/cc)": drops / np.log10(high / low)},
        {"dN/dln(r) per cm3": drops / np.log(high / low), "conc_cm3": drops},
    ]
    for size in sizes:
        for amount in amounts:
            spectrum = read(size | amount)
            np.testing.assert_allclose(spectrum.radii, mid / 2e6)
            np.testing.assert_allclose(spectrum.widths, width / 2e6)
            np.testing.assert_allclose(spectrum.concentrations, drops * 1e6, err_msg=str(amount))


@pytest.mark.parametrize(
    ("text", "radii_um", "drops_cm3"),
    [
        ("radius_um,n_cm3\n3,1\n4,0\n9,2", [3, 4, 9], [1, 0, 2]),
        ("diameter_edge_um,n_cm3\n0,1\n4,2\n12,", [1, 4], [1, 2]),
        ("diameter_um,dNdD_cm3_um\n4,1\n6,2\n8,3", [2, 3, 4], [2, 4, 6]),
        ("radius_um,dNdD_cm3_um\n2,1\n3,2\n4,3", [2, 3, 4], [2, 4, 6]),
        ("radius_um,concentration_cm3_um\n2,1\n3,2\n4,3", [2, 3, 4], [1, 2, 3]),
        ("diameter_um,dNdlogD_cm3\n2,3\n20,2\n200,0.01", [1, 10, 100], [3, 2, 0.01]),
    ],
)
def test_centres_alone_and_one_column_of_edges(read, text, radii_um, drops_cm3):
    spectrum = read(text)
    np.testing.assert_allclose(spectrum.radii * 1e6, radii_um)
    np.testing.assert_allclose(spectrum.concentrations / 1e6, drops_cm3)


@pytest.mark.parametrize("gap", ["_", " ", " / "])
def test_a_name_never_takes_a_letter_from_its_unit(read, gap):
    per_m3 = {"m3": 1, "cm3": 1e6, "cc": 1e6, "mL": 1e6, "L": 1e3, "dm-3": 1e3}
    for name in "N", "Nc", "N_d", "con", "conc", "count", "number":
        for unit, expected in per_m3.items():
            assert read({"r_um": [5], name + gap + unit: [1]}).number == pytest.approx(expected)
    for name in "D", "dia", "diam", "Dp", "diameter", "D_mid":
        for unit, size in {"m": 1e-5, "cm": 1e-3, "mm": 0.01, "um": 10, "nm": 1e4}.items():
            assert read({name + gap + unit: [size], "n_m3": [1]}).radius == pytest.approx(5e-6)


EDGES = "diameter_lower_um,diameter_upper_um"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("size_um,n_cm3\n5,1", "'size_um' does not say whether it is a radius or a diameter"),
        ("radius,n_cm3\n5,1", "'radius' has no unit"),
        ("radius_um,concentration\n5,1", "'concentration' has no known unit"),
        ("radius_um,concentration (10^6 m-3)\n5,1", "no known unit"),
        ("radius_um,counts\n5,1", "no column holds drops per volume"),
        ("5,1\n6,2", "the table has no header"),
        (f"{EDGES},dNdD_cm3\n2,4,1", "does not say which"),
        (f"{EDGES},N(D) cm-3\n2,4,1", "does not say which"),
        (f"{EDGES},dNdlogD_cm3_um\n2,4,1", "cannot be per length"),
        (f"{EDGES},dNdlogD_cm3\n0,4,1", "lower edge above 0"),
        (f"{EDGES},n_cm3,dNdD_cm3_um\n2,4,1,1", "different spectra"),
        (f"{EDGES},n_cm3\n4,2,1", "line 2: .* above the bin's lower edge"),
        (f"{EDGES},n_cm3\n2,4,1\n3,6,1", "line 3: .*overlaps that on line 2"),
        ("radius_um,n_cm3\n5,1\n6,1\n5,2", "line 4: the bin repeats"),
        ("radius_um,n_cm3\n5,1\n6,-999", "line 3: .*'-999'"),
        ("radius_um,n_cm3\n5,1\n6,", "line 3: .*is empty"),
        ("radius_um,n_cm3\n5,0", "holds no drops"),
        ("radius_m,n_cm3\n5,1", "line 2: .*heading's unit"),
        ("radius_mm,n_cm3\n5,100", "water content.*units"),
        ("radius_um,diameter_um,n_cm3\n5,5,1", "must agree with column 'radius_um'"),
        ("diameter_upper_um,n_cm3\n5,1\n6,1", "alone does not define the bins"),
        ("diameter_um,dNdD_cm3_um\n4,1\n5,1\n6,1\n12,1\n13,1", "unevenly spaced"),
    ],
)
def test_an_ambiguous_or_impossible_file_is_refused(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("", "radius_um,-,concentration_cm3"),
        ("Leg 3 of flight 12\n", ["radius_um", None, "concentration_cm3"]),
        ("Größe,Fehler,Anzahl\n", "radius_um,,concentration_cm3"),
        ("Size,conc_m3,Y\n", {"size": "radius_um", "Y": "concentration_cm3"}),
        ("Size,conc_m3,Y\n", "Size=radius_um, Y=concentration_cm3"),
    ],
)
def test_columns_say_what_the_header_does_not(read, header, columns):
    spectrum = read(header + "5,9,1\n8,9,2\n", columns=columns)
    np.testing.assert_allclose(
        [spectrum.radii, spectrum.concentrations], [[5e-6, 8e-6], [1e6, 2e6]]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "radius_um"}, "2 columns and 1 are named"),
        ({"columns": "radius,n_cm3"}, "columns holds 'radius'"),
        ({"columns": "a=radius_um,n_cm3"}, "for all or for none"),
        ({"columns": {"c": "radius_um"}}, "no columns are headed 'c'"),
        ({"columns": 3}, "columns is 3"),
        ({"decimal": "dot"}, "decimal is 'dot'"),
    ],
)
def test_bad_options(read, options, message):
    with pytest.raises(ValueError, match=message):
        read("a,b\n5,1\n", **options)


def test_a_damaged_first_row_is_not_taken_for_a_header(read):
    with pytest.raises(ValueError, match="line 1: column 1 is 'n/a'"):
        read("n/a,1\n5,2\n", columns="radius_um,n_cm3")


def test_command_line_options(tmp_path):
    parser = argparse.ArgumentParser()
    add_spectrum_options(parser)
    (tmp_path / "bare.txt").write_text("5;1,250\n")
    options = ["--spectrum-columns", "radius_um,n_cm3", "--spectrum-decimal", "comma"]
    args = parser.parse_args(["--spectrum", str(tmp_path / "bare.txt"), *options])
    assert reading_from(args).spectrum.number == pytest.approx(1.25e6)
    assert reading_from(parser.parse_args([])) is None
    with pytest.raises(ValueError, match="--spectrum-columns needs --spectrum"):
        reading_from(parser.parse_args(options))
