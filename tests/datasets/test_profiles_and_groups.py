"""Profiles from a second file, and files with groups."""

import contextlib
import runpy
import shlex
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

import warmrain as wr
from warmrain.cli import main

SCHEME = wr.SeifertBeheng2006()
DENSITY = np.array([1.15, 1.1, 1.05])  # at 100, 500 and 900 m
TABLES = [
    " #baseprofiles\n #height rhobf\n  100.0 0.115E+01\n  500.0 0.11E+01\n  900.0 0.105E+01\n",
    "HEIGHT (KM);Density (G/M3)\n1,3;1000\n0,9;1050\n0,5;1100\n0,1;1150\n",
    "level,z_m,RHO_kg_m3,note\n1,100.04,1.15,a\n2,499.96,1.1,b\n3,900,1.05,c\n",
    "z [m]\tp [hPa]\tT [K]\n100\t990.288\t300\n500\t915.6576\t290\n900\t843.8976\t280\n",
]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cells(plain):
    return plain.drop_vars("density")


def assert_density(result, air, density):
    expected = SCHEME.tendencies(air.state, density)
    np.testing.assert_allclose(result.qr, expected.qr, rtol=1e-9)


@pytest.mark.parametrize("text", TABLES)
def test_a_text_table(cells, air, text):
    Path("profile.txt").write_text(text)
    assert_density(SCHEME.tendencies(cells, profile="profile.txt"), air, DENSITY[:, None, None])


def test_a_field_in_every_cell_comes_before_a_profile(cells, air):
    Path("profile.txt").write_text(TABLES[3])
    cells["potential_temperature"] = cells.qc.dims, air.temperature, {"units": "K"}
    pressure = np.array([99028.8, 91565.76, 84389.76])[:, None, None]
    density = pressure / (287.04 * air.temperature * (pressure / 1e5) ** (2 / 7))
    assert_density(SCHEME.tendencies(cells, profile="profile.txt"), air, density)


def test_one_level_and_lazy_cells(cells):
    Path("profile.txt").write_text(TABLES[0])
    level = SCHEME.tendencies(cells.isel(z=1).chunk(), profile="profile.txt")
    assert level.chunks
    np.testing.assert_array_equal(level.qr, SCHEME.tendencies(cells.isel(z=1), 1.1).qr)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("height rhobf\n0 1.2\n300 1.1\n700 1\n", "lacks 3 of the cells' 3 values of z, first 100"),
        ("height rhobf\n100 1.2\n500 1.1\n", "first 900"),
        ("height rhobf\n100 1.2\n500 1.1\n500 1\n900 1\n", "repeats"),
        ("height (hPa),rhobf\n100,1.2\n500,1.1\n900,1\n", "cannot be compared"),
        ("height,rhobf\n100,1.2\n500,\n900,1\n", "line 3"),
        ("100 1.2\n500 1.1\n900 1\n", "needs a column of levels"),
        ("height density\n100 1.2\n500 1.1\n900 1\n", "density has no units"),
        ("height wind\n100 1.2\n500 1.1\n900 1\n", "nothing is read from the profile.*wind"),
    ],
)
def test_a_table_that_does_not_fit(cells, text, cause):
    Path("profile.txt").write_text(text)
    with pytest.raises(ValueError, match=cause):
        SCHEME.tendencies(cells, profile="profile.txt")


def test_levels_without_coordinates_are_not_matched_by_count(cells):
    Path("profile.txt").write_text(TABLES[0])
    with pytest.raises(ValueError, match="the cells have no coordinate z"):
        SCHEME.tendencies(cells.drop_vars("z"), profile="profile.txt")


def test_a_damaged_table_gives_a_result_or_a_refusal(cells):
    mutants = runpy.run_path(str(Path(__file__).parents[1] / "mutations.py"))["mutants"]
    read = 0
    for seed, text in enumerate(TABLES):
        for mutant in mutants(text.encode(), seed, 25):
            Path("profile.txt").write_bytes(mutant)
            with contextlib.suppress(ValueError, wr.WarmrainWarning):
                assert np.isfinite(SCHEME.tendencies(cells, profile="profile.txt").qr).all()
                read += 1
    assert read > 5


def test_a_netcdf_profile_is_matched_in_time_too(cells, air):
    cells["t"] = "t", [1.0, 3.0], {"units": "hours since 2020-01-01"}
    values = np.outer(DENSITY[::-1], [1.0, 0.98, 0.96, 0.94])
    coords = {
        "zt": ("zt", [0.9, 0.5, 0.1], {"units": "km"}),
        "time": ("time", [0.0, 60, 120, 180], {"units": "minutes since 2020-01-01"}),
    }
    fields = {"rhof": (("zt", "time"), values, {"units": "kg/m^3"})}
    fields["qr"] = ("zt", "time"), values * 1e-5, {"units": "kg/kg"}
    profile = xr.Dataset(fields, coords)
    profile.to_netcdf("profile.nc")
    expected = np.outer([0.98, 0.94], DENSITY)[..., None, None]
    for data in (cells, xr.decode_cf(cells)):
        for given in ("profile.nc", profile, xr.decode_cf(profile)):
            assert_density(SCHEME.tendencies(data, profile=given), air, expected)
    with pytest.raises(ValueError, match="its time lacks 1 of"):
        SCHEME.tendencies(cells, profile=profile.isel(time=slice(3)))
    with pytest.raises(ValueError, match="no variable for qr"):  # a mean is no field
        SCHEME.tendencies(cells.drop_vars("qr"), profile=profile)
    steady = profile.isel(time=[0])
    assert_density(SCHEME.tendencies(cells, profile=steady), air, DENSITY[:, None, None])


def test_a_dales_dump_takes_two_attempts(cells, air, capsys):
    dump = cells.rename(z="zt", qc="ql", qr="sv002", nr="sv001").drop_vars("nc")
    dump.sv001.values = air.state.nr * DENSITY[:, None, None]
    dump.sv001.attrs["units"] = "(kg/kg)"
    dump.assign_attrs(Source="DALES 4.4.2").to_netcdf("dump.nc")
    Path("baseprof.inp.001").write_text(TABLES[0])
    command = "apply dump.nc out.nc --scheme sb2006"
    assert main(shlex.split(command)) == 2
    message = capsys.readouterr().err
    assert all(hint in message for hint in ("--profile", "baseprof.inp", "--droplet-number-cm3"))
    assert main(shlex.split(f"{command} --profile baseprof.inp.001 --droplet-number-cm3 70")) == 0
    s, density = air.state, DENSITY[:, None, None]
    rates = SCHEME.process_rates(wr.State(7e7 / density, s.nr, s.qc, s.qr), density)
    written = xr.load_dataset("out.nc").seifert_beheng_2006_rain_self_collection_nr
    np.testing.assert_allclose(written, rates.rain_self_collection.nr, rtol=1e-12)


@pytest.fixture
def statistics(air):
    """As MicroHH writes them, and the self-collection of their rain with rhoref and with rho."""
    qc, qr, nr = (moment[:, :, 0, 0] for moment in (air.state.qc, air.state.qr, air.state.nr))
    variables = {
        "time": ([0.0, 60], "seconds since start", ("time",)),
        "z": ([100.0, 500, 900], "m", ("z",)),
        "default/rhoref": (DENSITY, "kg m-3", ("z",)),
        "default/area": (DENSITY, "-", ("z",)),
        "thermo/area": (DENSITY, "-", ("z",)),
        "thermo/rho": (DENSITY / 2, "kg m-3", ("z",)),
        "thermo/ql": (qc, "kg kg-1", ("time", "z")),
        "thermo/qr": (qr, "kg kg-1", ("time", "z")),
        "thermo/nr": (nr, "m-3", ("time", "z")),
    }
    with netCDF4.Dataset("in.nc", "w") as file:
        file.createDimension("time", None)
        file.createDimension("z", 3)
        for name, (values, units, dims) in variables.items():
            file.createVariable(name, "f8", dims).units = units
            file[name][:] = values
    return [
        SCHEME.process_rates(wr.State(7e7 / rho, nr / rho, qc, qr), rho).rain_self_collection.nr
        for rho in (DENSITY, DENSITY / 2)
    ]


@pytest.mark.filterwarnings("ignore:.*means over whole levels")
@pytest.mark.parametrize(
    ("flags", "options", "which"),
    [
        ("--group thermo", {"group": "thermo"}, 1),
        ("--group /thermo --group default", {"group": ["/thermo", "default"]}, 0),
        ("--group thermo --profile in.nc", {"group": "thermo", "profile": "in.nc"}, 0),
        (
            "--group thermo --variable density=default/rhoref",
            {"group": "thermo", "density": "/default/rhoref"},
            0,
        ),
    ],
)
def test_groups_share_the_roots_coordinates(statistics, flags, options, which):
    assert main(f"apply in.nc out.nc --scheme sb2006 --droplet-number-cm3 70 {flags}".split()) == 0
    written = xr.load_dataset("out.nc", decode_times=False)
    with xr.open_datatree("in.nc", decode_times=False) as tree:
        rates = SCHEME.process_rates(tree, droplet_number=7e7, **options).rain_self_collection_nr
    for result in (written.seifert_beheng_2006_rain_self_collection_nr, rates):
        np.testing.assert_array_equal(result.sel(z=[100, 500, 900]), statistics[which])


def test_a_node_of_a_tree_is_its_group(statistics):
    with xr.open_datatree("in.nc", decode_times=False) as tree:
        with pytest.warns(wr.WarmrainWarning, match="means over whole levels"):
            rates = SCHEME.process_rates(tree["thermo"], droplet_number=7e7)
        np.testing.assert_array_equal(rates.rain_self_collection_nr, statistics[1])
        with pytest.raises(ValueError, match="open_datatree"):
            SCHEME.process_rates(tree.to_dataset(), group="thermo")


@pytest.mark.usefixtures("statistics")
def test_a_refusal_lists_the_groups(capsys):
    assert main(["apply", "in.nc", "out.nc"]) == 2
    message = capsys.readouterr().err
    assert "default (with rhoref), thermo (with ql, qr, nr, rho)" in message
    assert "--group thermo" in message


def test_groups_on_different_levels_are_not_joined(cells, plain):
    other = plain[["density"]].assign_coords(z=plain.z + 200)
    tree = xr.DataTree.from_dict({"a": cells, "b": other})
    for options in ({"group": ["a", "b"]}, {"group": "a", "density": "b/density"}):
        with pytest.raises(ValueError, match="coordinate z differs"):
            SCHEME.tendencies(tree, **options)
