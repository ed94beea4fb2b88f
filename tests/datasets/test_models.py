"""Each row of the table of models reads the test atmosphere as that model would write it."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import warmrain as wr
from warmrain._datasets.models import MODELS
from warmrain._datasets.roles import ROLES
from warmrain.cli import main

SCHEME = wr.KhairoutdinovKogan2000()


@pytest.fixture
def outputs(air, labelled, wrf, cam, icon):
    """For each model, Datasets with the density that they imply."""
    s, dims = air.state, ("time", "z", "y", "x")
    theta = air.temperature * (1e5 / air.pressure) ** (287.0 / 1004.5)
    specific, ratio = air.vapour / air.moist, air.vapour / air.dry
    profile, levels = np.array([1.1, 1.0, 0.9]), np.array([700.0, 850.0, 950.0])
    column, base = profile[:, None, None], np.ones(s.shape)
    on_levels = levels[:, None, None] * 100 / (287.0 * air.temperature)

    def moments(names, water, number):
        values = (s.qc, water), (s.qr, water), (s.nc, number), (s.nr, number)
        return dict(zip(names.split(), values, strict=False))

    scream = moments("qc qr nc nr", "1", "kg^-1") | {
        "p_mid": (air.pressure, "m^-1 s^-2 kg"),
        "T_mid": (air.temperature, "K"),
        "qv": (specific, "1"),
    }
    scream = labelled(dims, scream, attrs={"source": "E3SM Atmosphere Model (EAMxx)"})
    hybrid = {"hyam": ("z", air.a), "hybm": ("z", air.b)}
    hybrid["ps"] = ("time", "y", "x"), air.surface, {"units": "Pa"}
    mpas = moments("qc qr nc nr", "kg kg^{-1}", "nb kg^{-1}") | {
        "pressure_p": (air.pressure - 8e4, "Pa", ("long_name", "Perturbation pressure")),
        "pressure_base": (8e4 * base, "Pa"),
        "theta": (theta, "K"),
        "qv": (ratio, "kg kg^{-1}"),
        "rho_zz": (2 * air.dry, "kg m^{-3}"),
    }
    cm1 = moments("qc qr ncc ncr", "kg/kg", "#/kg") | {
        "prs": (air.pressure, "Pa"),
        "thpert": (theta - 290, "K", ("long_name", "perturbation potential temperature")),
        "th0": (290 * base, "K"),
        "qv": (ratio, "kg/kg"),
    }
    sam = {
        "QC": (s.qc * 1e3, "g/kg"),
        "QN": (s.qc * 2e3, "g/kg", ("long_name", "Non-precipitating Condensate (Water+Ice)")),
        "QR": (s.qr * 1e3, "g/kg"),
        "NC": (s.nc * on_levels / 1e6, "#/cm3"),
        "NR": (s.nr * on_levels / 1e6, "#/cm3"),
        "TABS": (air.temperature, "K"),
        "PP": (base, "Pa"),
    }
    dales = {"ql": (s.qc, "kg/kg"), "sv002": (s.qr, "(kg/kg)"), "sv001": (s.nr * column, "(kg/kg)")}
    dales = labelled(("time", "zt", "yt", "xt"), dales, attrs={"Source": "DALES 4.4.2"})
    microhh = moments("ql qr", "kg kg-1", "") | {
        "nr": (s.nr * column, "m-3"),
        "p": (base, "m2 s-2"),
    }
    era5 = moments("clwc crwc", "kg kg**-1", "") | {
        "t": (air.temperature, "K"),
        "q": (specific, "kg kg**-1"),
    }
    era5 = labelled(("time", "level", "latitude", "longitude"), era5)
    era5["level"] = "level", levels.astype("i4"), {"units": "millibars"}
    moist_levels = on_levels / (1 + (461.6 / 287.0 - 1) * specific)
    return {
        "WRF": [(wrf, air.dry)],
        "CAM": [(cam, air.moist)],
        "E3SM": [(cam.assign_attrs(source="E3SM Atmosphere Model"), air.moist)],
        "ICON": [(icon, air.moist)],
        "SCREAM": [(scream, air.moist), (scream.drop_vars("p_mid").assign(hybrid), air.moist)],
        "MPAS": [(labelled(("Time", "nVertLevels", "y", "nCells"), mpas), air.dry)],
        "CM1": [(labelled(dims, cm1, attrs={"CM1 version": "cm1r21.1"}), air.dry)],
        "SAM": [(labelled(dims, sam).assign(p=("z", levels, {"units": "mb"})), on_levels)],
        "DALES": [(dales.assign(rhof=("zt", profile, {"units": "kg/m^3"})), column)],
        "MicroHH": [(labelled(dims, microhh).assign(rhoref=("z", profile)), column)],
        "ERA5": [(era5, moist_levels), (era5.rename(level="pressure_level"), moist_levels)],
    }


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
def test_a_models_output(outputs, air, tmp_path, capsys, model):
    """The tolerance allows for the models' gas constants; mistaking the vapour would exceed it."""
    source, target = str(tmp_path / "in.nc"), str(tmp_path / "out.nc")
    for dataset, density in outputs[model.name]:
        nc, nr, flags, options = air.state.nc, air.state.nr, [], {}
        if "nc" not in model.names:
            nc, options["droplet_number"] = 7e7 / density, 7e7
            flags += ["--droplet-number-cm3", "70"]
        if "nr" not in model.names:
            nr, options["rain_intercept"] = None, 8e6
            flags += ["--rain-intercept-m4", "8e6"]
        read = SCHEME.step(dataset, 0.0, **options)
        for name, truth in ("nc", nc), ("nr", nr), ("qc", air.state.qc), ("qr", air.state.qr):
            if truth is not None:
                values = read[name].values.reshape(air.state.shape)
                np.testing.assert_allclose(values, np.broadcast_to(truth, values.shape), rtol=3e-4)
        dataset.to_netcdf(source)
        assert (
            main(["apply", source, target, "--scheme", "kk2000", "--force", "--json", *flags]) == 0
        )
        report = json.loads(capsys.readouterr().out)
        assert (report["model"], report["warnings"]) == (model.name, [])
        written = xr.load_dataset(target).khairoutdinov_kogan_2000_autoconversion_qr
        expected = 1350 * air.state.qc**2.47 * (nc * density / 1e6) ** -1.79
        np.testing.assert_allclose(written.values.reshape(air.state.shape), expected, rtol=6e-4)


def test_sams_mixed_phases_are_read_only_where_they_are_liquid(outputs, air):
    sam = outputs["SAM"][0][0].drop_vars("QC")
    sam.TABS[:] = np.array([270.0, 280.0, 290.0])[:, None, None]
    for dataset, cold in (sam, [1, 0, 0]), (sam.rename(QR="QP"), [1, 1, 0]):
        with pytest.warns(wr.WarmrainWarning, match="may hold ice"):
            read = SCHEME.step(dataset, 0.0)
        assert list(read.qc.isnull().any(["time", "y", "x"])) == cold
        np.testing.assert_allclose(read.qc[:, 2], 2 * air.state.qc[:, 2])


def test_screams_means_are_told_by_a_global_attribute(outputs):
    scream = outputs["SCREAM"][0][0]
    SCHEME.tendencies(scream.assign_attrs(averaging_type="INSTANT"))
    with pytest.warns(wr.WarmrainWarning, match="time means"):
        SCHEME.tendencies(scream.assign_attrs(averaging_type="AVERAGE"))


def test_era5s_model_levels_are_no_pressures(outputs):
    era5 = outputs["ERA5"][0][0].assign_coords(level=[120, 130, 137])
    with pytest.raises(ValueError, match="nor a pressure in each cell"):
        SCHEME.tendencies(era5, droplet_number=1e8, rain_intercept=8e6)


def test_an_unlabelled_variable_is_refused_with_the_models_units(outputs):
    microhh = outputs["MicroHH"][0][0].drop_attrs()
    with pytest.raises(ValueError, match=r"(?s)--units ql='kg kg-1'.*--units nr='m-3'"):
        SCHEME.tendencies(microhh, droplet_number=1e8)


def manual_rows(first_heading):
    text = (Path(__file__).parents[2] / "docs/model-output.md").read_text("utf-8")
    table = re.search(rf"^\| {first_heading} \|.*?\n\n", text, re.M | re.S)[0]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()[2:-1]]


def test_the_manual_has_the_table_of_models():
    columns = ["qc", "qr", "nc", "nr", "density", "pressure", "temperature", "humidity"]
    listed = {row[0]: [re.findall("`(.*?)`", c) for c in row[1:]] for row in manual_rows("Model")}
    assert listed == {
        model.name: [
            [n for role, names in model.names.items() if column in role for n in names.split()]
            for column in columns
        ]
        for model in MODELS
    }


def test_the_manual_has_the_ranges():
    def numbers(cell):
        return [float(n) for n in re.findall(r"-?[\d.]+(?:e-?\d+)?", cell.replace("−", "-"))]

    listed = {
        role: [numbers(cell) for cell in row[2:]]
        for row in manual_rows("Role")
        for role in re.findall("`(.*?)`", row[0])
    }
    assert listed == {
        name: [
            [x for x in span if np.isfinite(x)]
            for span in (r.possible, r.usual, r.usual_with_water)
        ]
        for name, r in ROLES.items()
    }
