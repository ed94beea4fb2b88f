"""Values that real air cannot have are refused or warned of by name, and no others."""

import warnings

import numpy as np
import pytest
import xarray as xr

import warmrain as wr

SCHEME = wr.SeifertBeheng2006()


def complaints(dataset, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", wr.WarmrainWarning)
        try:
            SCHEME.tendencies(dataset, **options).compute()
        except ValueError as error:
            return [str(error)]
    return [str(w.message) for w in caught if w.category is wr.WarmrainWarning]


@pytest.fixture(params=["eager", "lazy"])
def form(request):
    return lambda dataset: dataset.chunk({"time": 1}) if request.param == "lazy" else dataset


@pytest.mark.parametrize(
    ("name", "factor", "offset", "cause"),
    [
        ("qc", 1e3, 0, "g/kg labelled kg/kg"),
        ("qc", 20, 0, "g/kg labelled kg/kg"),
        ("qr", 1e3, 0, "g/kg labelled kg/kg"),
        ("qv", 1e3, 0, "g/kg labelled kg/kg"),
        ("qnc", 1e-6, 0, "cm-3 labelled m-3"),
        ("qnr", 1e-6, 0, "cm-3 labelled m-3"),
        ("qnc", 1e6, 0, "m-3 labelled cm-3"),
        ("qnr", 1e6, 0, "m-3 labelled cm-3"),
        ("qnc", 0, 0, "droplet_number"),
        ("qnr", 0, 0, "rain_intercept"),
        ("pres", 0.01, 0, "hPa labelled Pa"),
        ("pres", 100, 0, "hPa labelled Pa"),
        ("temp", 1, -273.15, "Celsius labelled K"),
        ("temp", 1, 273.15, "Celsius labelled K"),
        ("rho", 1e-3, 0, "g cm-3 labelled"),
        ("rho", 1e3, 0, "g m-3"),
        ("clc", 100, 0, "per cent"),
    ],
)
def test_a_field_in_other_units(icon, air, form, name, factor, offset, cause):
    icon["clc"] = icon.qc.dims, np.full(icon.qc.shape, 0.5)
    if name == "rho":
        icon["rho"] = icon.qc.dims, air.moist.reshape(icon.qc.shape), {"units": "kg m-3"}
    icon[name].values = icon[name].values * factor + offset
    found = complaints(form(icon), cloud_fraction="clc")
    assert any(f"{name} [" in text and cause in text for text in found), found
    assert len(found) == len(set(found)) <= 2


@pytest.mark.parametrize(
    ("name", "fill"),
    [
        *[
            ("qc", -999),
            ("qr", 1e20),
            ("qv", 9999),
            ("pres", 999999),
            ("temp", 999),
            ("temp", 1e30),
        ],
        *[("qnc", -9999), ("qnc", 999999.9999), ("qnr", 99999), ("qnr", 1e15)],
    ],
)
def test_one_undeclared_fill_value(icon, form, name, fill):
    icon[name][1, 2, 3] = fill
    assert any(f"{name} [" in text and "fill" in text.lower() for text in complaints(form(icon)))
    icon[name].attrs["_FillValue"] = fill
    assert complaints(form(icon)) == []


def test_all_impossible_fields_are_named_with_their_place(icon):
    icon.qc[1, 2, 3] = icon.temp[0, 1, 2] = 5
    (text,) = complaints(icon)
    assert "is 5 at (time 1, height 2, ncells 3)" in text
    assert "is 5 at (time 0, height 1, ncells 2)" in text


def test_si_under_the_label_of_a_smaller_unit(icon):
    icon["clc"] = icon.qc.dims, np.full(icon.qc.shape, 0.9), {"units": "%"}
    assert "--units clc='1'" in complaints(icon, cloud_fraction="clc")[0]
    icon.qc.attrs["units"] = "g/kg"
    assert "--units qc='1'" in complaints(icon)[0]


@pytest.mark.parametrize("chunks", [None, 1])
@pytest.mark.parametrize("options", [{}, {"droplet_number": 1e8, "rain_intercept": 8e6}])
def test_no_false_alarm_up_to_the_thermosphere(labelled, chunks, options):
    levels = [  # pressure, temperature, vapour, qc, nc, qr, nr, cloud fraction
        (1.06e5, 325, 0.04, 0, 0, 0, 0, 0),
        (9e4, 290, 0.015, 8e-3, 3e9, 0.015, 2e3, 1),
        (8e4, 285, 0.01, 1e-5, 3e3, 2e-6, 0.1, 0.01),  # a cloud's edge
        (7e4, 275, -1e-9, -1e-6, -5e3, -1e-8, -3.0, 0),
        (2e4, 230, 1e-5, 2e-6, 1e8, 1e-30, 1e-12, 1.001),
        (100, 270, 3e-6, 1e-20, 1e-12, 0, 0, 0),
        (0.3, 120, 1e-6, 0, 0, 0, 0, 0),
        (4e-7, 1500, 0, 0, 0, 0, 0, 0),
    ]
    names = ["pressure", "temperature", "specific_humidity", "qc", "nc", "qr", "nr", "cover"]
    units = ["Pa", "K", "1", "1", "kg-1", "1", "kg-1", "1"]
    fields = zip(np.array(levels).T, units, strict=True)
    column = labelled("lev", dict(zip(names, fields, strict=True)))
    column = column.chunk(chunks) if chunks else column
    for part in (column, column.isel(lev=slice(5, None))):
        assert complaints(part, cloud_fraction="cover", **options) == []


@pytest.mark.parametrize(
    ("role", "name", "description", "dims"),
    [
        ("pressure", "pres", "", ("time", "ncells")),
        ("pressure", "pres", "", ()),
        ("pressure", "pres", "Surface pressure", ("time", "height", "ncells")),
        ("temperature", "temp", "", ("ncells",)),
        ("specific_humidity", "qv", "humidity at 2 m", ("time", "ncells")),
    ],
)
def test_a_surface_value_aloft(icon, role, name, description, dims):
    flat = icon[name].isel({dim: 0 for dim in icon.qc.dims if dim not in dims}, drop=True)
    icon["flat"] = flat.assign_attrs(long_name=description)
    (text,) = complaints(icon, variables={role: "flat"})
    assert text.startswith(f"flat, the {role}, is one value for all of height")
    assert complaints(icon.isel(height=[0]), variables={role: "flat"}) == []


@pytest.mark.parametrize(
    ("methods", "warned"),
    [
        ("time: mean", True),
        ("area: time: mean (interval: 1 hr)", True),
        ("lev: point Time:maximum", True),
        ("area: mean time: point", False),
        ("time: point (comment: not a time: mean)", False),
    ],
)
def test_time_means(icon, methods, warned):
    icon.qc.attrs["cell_methods"] = methods
    assert ["qc holds time means" in text for text in complaints(icon)] == [True] * warned


@pytest.mark.parametrize("names", [("QCL", "QPL", "NC", "NR"), ("qc", "qr", "ncc", "ncr")])
def test_an_les_profile_is_a_mean_over_levels_but_a_picked_column_is_not(plain, names):
    les = plain.rename(dict(zip(("qc", "qr", "nc", "nr"), names, strict=True)))
    assert complaints(les) == complaints(les.isel(x=0, y=0)) == []
    (found,) = complaints(les.mean(("x", "y"), keep_attrs=True))
    assert f"{', '.join(names)} hold means over whole levels" in found


@pytest.mark.parametrize(
    ("attributes", "dropped", "warned"),
    [
        ({"cell_methods": "x: mean"}, ["x"], True),
        ({"cell_methods": "area: mean"}, ["x", "y"], True),
        ({"long_name": "Slab-averaged cloud water"}, ["x", "y"], True),
        ({"cell_methods": "x: y: mean"}, [], False),
        ({}, ["x", "y"], False),
    ],
)
def test_any_model_may_declare_a_mean_over_levels(plain, attributes, dropped, warned):
    part = plain.isel(dict.fromkeys(dropped, 0), drop=True)
    part.qc.attrs |= attributes
    assert ["qc holds means over whole" in text for text in complaints(part)] == [True] * warned


def test_water_described_as_ice(icon):
    icon.qc.attrs["long_name"] = "Condensate (water + ice)"
    assert "described as ice" in complaints(icon)[0]
    icon.qc.attrs["long_name"] = "Condensate, excluding ice"
    assert complaints(icon) == []


def test_water_without_cloud_fraction_fills_its_cell(labelled):
    cover = np.array([1, 0.5, 0, -1e-9, 1e-6, 1e-3, 0.02, 1e-3, 0])
    qc = np.array([3e-4] * 7 + [3e-7, 0])
    fields = {"qc": (qc, "1"), "qr": (qc / 10, "1"), "cover": (cover, "1")}
    options = {"droplet_number": 1e8, "rain_intercept": 8e6, "cloud_fraction": "cover"}
    with pytest.warns(wr.WarmrainWarning, match="in 5 cells; .* fill the cell"):
        rates = wr.KhairoutdinovKogan2000().process_rates(labelled("x", fields), 1.0, **options)
    used = np.array([1, 0.5, 1, 1, 1, 1, 1, 1e-3, 1])
    xr.testing.assert_allclose(
        rates.accretion_qr.variable,
        xr.Variable("x", used * 67 * (qc * qc / 10 / used**2) ** 1.15),
        atol=0,
    )


def test_a_moment_on_two_kinds_of_level_is_no_outer_product(plain):
    column = plain.isel(t=0, y=0, x=0)
    column["nr"] = column.nr.expand_dims(zh=3)
    assert "different grids" in complaints(column)[0]
    assert not complaints(column.rename(zh="case"))


def test_rain_at_one_level_only(plain):
    assert (
        "is one value for all of z" in complaints(plain.assign(qr=plain.qr.isel(z=0, drop=True)))[0]
    )


@pytest.mark.parametrize(
    ("attributes", "cause"),
    [
        ({"long_name": "In-cloud liquid water"}, "described as in-cloud"),
        ({"cell_method": "time: mean"}, "time means"),
    ],
)
def test_water_that_is_another_mean(plain, attributes, cause):
    plain.qc.attrs |= attributes
    (found,) = complaints(plain)
    assert cause in found


def test_theta_is_no_temperature(icon):
    icon["theta"] = icon.temp.dims, icon.temp.values * 1.05, {"units": "K"}
    (found,) = complaints(icon, variables={"temperature": "theta"})
    assert "--variable potential_temperature=theta" in found


def test_a_short_integers_fill_value_among_floats(plain):
    plain.nc.values[0, 0, 0] = -32767
    assert "-32767 or the like in 5 cells" in complaints(plain)[0]
