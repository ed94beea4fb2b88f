"""nu, the precipitation fraction and the relative variance on Datasets, against the NumPy path."""

import numpy as np
import pytest
import xarray as xr

import warmrain as wr

SCHEME = wr.SeifertBeheng2001(nu=1)
RANGES = {
    "nu": (-0.9, 6),
    "cloud_fraction": (0.3, 0.6),
    "precipitation_fraction": (0.5, 1),
    "relative_variance": (0, 2),
}
NAMED = {role: role.upper() for role in RANGES}


@pytest.fixture
def terms(air):
    random = np.random.default_rng(5)
    return {role: random.uniform(*limits, air.moist.shape) for role, limits in RANGES.items()}


@pytest.fixture
def data(plain, terms):
    return plain.assign({NAMED[role]: (plain.qc.dims, values) for role, values in terms.items()})


def assert_same(dataset, state):
    for name in "nc", "nr", "qc", "qr":
        np.testing.assert_array_equal(dataset[name], getattr(state, name))


def test_variables_reach_rates_and_steps(data, terms, air):
    assert_same(SCHEME.tendencies(data, **NAMED), SCHEME.tendencies(air.state, air.moist, **terms))
    speeds = SCHEME.fall_speeds(data.chunk(z=1), **NAMED)
    assert_same(speeds, SCHEME.fall_speeds(air.state, density=air.moist, **terms))
    assert speeds.qr.units == "m s-1"
    lazy = SCHEME.step(data.chunk(z=1), 60.0, variables=NAMED)
    assert_same(lazy, SCHEME.step(air.state, 60.0, air.moist, **terms))


@pytest.mark.parametrize("role", RANGES)
def test_a_number_counts_and_a_variable_is_not_read_unasked(plain, air, role):
    given = {"cloud_fraction": 0.5} | {role: 0.7}
    rates = SCHEME.tendencies(plain, **given)
    assert_same(rates, SCHEME.tendencies(air.state, air.moist, **given))
    assert (rates.qr != SCHEME.tendencies(plain, cloud_fraction=0.5).qr).any()
    unasked = plain.assign({role: xr.full_like(plain.qc, 0.7).assign_attrs(units="1")})
    assert_same(SCHEME.tendencies(unasked), SCHEME.tendencies(air.state, air.moist))


@pytest.mark.parametrize(
    ("role", "value"), [("nu", -1), ("relative_variance", -0.1), ("precipitation_fraction", 1.5)]
)
def test_an_impossible_cell_is_named_and_a_missing_one_is_missing(data, role, value):
    data[NAMED[role]][1, 2, 3, 4] = value
    with pytest.raises(ValueError, match=rf"the {role}, is {value} at \(t 1, z 2, y 3, x 4\)"):
        SCHEME.tendencies(data, **NAMED)
    with pytest.raises(ValueError, match=f"{role} .* is {value}"):
        SCHEME.tendencies(data, **{role: value})
    data[NAMED[role]][1, 2, 3, 4] = np.nan
    assert np.argwhere(SCHEME.step(data, 9.0, **NAMED).qr.isnull().values).tolist() == [
        [1, 2, 3, 4]
    ]


@pytest.mark.parametrize("trace", [0.0, 1e-20])
def test_rain_below_a_cloud_keeps_its_own_fraction(trace, labelled):
    fields = {"qc": trace, "qr": 1e-4, "nc": 0.0, "nr": 1e4}
    below = labelled(
        "z", {k: (np.array([v]), "1" if "q" in k else "kg-1") for k, v in fields.items()}
    )
    overcast = SCHEME.tendencies(below, density=1.0).nr.item()
    rates = SCHEME.tendencies(below, density=1.0, cloud_fraction=0.0, precipitation_fraction=0.25)
    assert rates.nr.item() == pytest.approx(4 * overcast)  # self-collection is quadratic
    with pytest.warns(wr.WarmrainWarning, match="precipitation fraction, .* too small .* 1 cell"):
        rates = SCHEME.tendencies(
            below, density=1.0, cloud_fraction=0.0, precipitation_fraction=0.0
        )
    assert rates.nr.item() == pytest.approx(overcast)


@pytest.mark.parametrize(
    ("role", "name", "words"),
    [("relative_variance", "RELVAR", "inverse"), ("nu", "pgam", "nu_from_diameter_gamma")],
)
def test_a_name_that_means_something_else_draws_a_warning(data, role, name, words):
    with pytest.warns(wr.WarmrainWarning, match=words):
        SCHEME.tendencies(data.rename({NAMED[role]: name}), **{role: name})


def test_what_cannot_be_done_is_refused(data):
    with pytest.raises(ValueError, match="nu"):
        wr.KhairoutdinovKogan2000().tendencies(data.chunk(z=1), nu="NU")


def part_cloud(labelled, cover, rain_cover):
    """The same cloud and the same rain within every cover."""
    fields = {"qc": 6e-4 * cover, "qr": 2e-4 * rain_cover, "f": cover, "fr": rain_cover}
    return labelled("x", {name: (values, "1") for name, values in fields.items()})


@pytest.mark.parametrize("droplets", [8e7, "N", xr.DataArray(80.0, attrs={"units": "cm-3"})])
@pytest.mark.parametrize("rain_cover", [None, "fr"])
def test_prescribed_numbers_hold_within_the_cloud_and_the_rain(labelled, droplets, rain_cover):
    cover = np.array([1, 0.4, 0.07, 0])
    wider = np.array([1, 0.8, 0.1, 0.3]) if rain_cover else cover
    data = part_cloud(labelled, cover, wider)
    data["N"] = (), 8e7, {"units": "m-3", "long_name": "in-cloud droplet number"}
    options = {"droplet_number": droplets, "rain_intercept": 8e6, "cloud_fraction": "f"}
    state = SCHEME.step(data, 0.0, 1.25, precipitation_fraction=rain_cover, **options)
    slope = (np.pi * 1000 * 8e6 / (1.25 * 2e-4)) ** 0.25
    np.testing.assert_allclose(state.nc, cover * 8e7 / 1.25)
    np.testing.assert_allclose(state.nr, wider * 8e6 / slope / 1.25)


@pytest.mark.parametrize(
    ("name", "attributes", "warned"),
    [
        ("nc", {"long_name": "Droplet concentration (in cloud)"}, True),
        ("nc", {"description": "number of droplets within the cloud"}, True),
        ("qc", {"long_name": "liquid water, cloudy part only"}, True),
        ("qc", {"cell_methods": "area: mean where convective_cloud"}, True),
        ("qr", {"long_name": "rain_water_in_precipitation"}, True),
        ("nr", {"long_name": "Raindrops, in-rain"}, True),
        ("qc", {"long_name": "grid-box mean, not in-cloud"}, False),
        ("qc", {"standard_name": "mass_fraction_of_cloud_liquid_water_in_air"}, False),
        ("qr", {"long_name": "Rain cloud water"}, False),
        ("nc", {"long_name": "Grid-box mean number of droplets in clouds"}, False),
        ("nc", {"long_name": "number of droplets in cloud water"}, False),
        ("qc", {"long_name": "Water in cloud droplets"}, False),
        ("nc", {"long_name": "cloud-averaged droplet number"}, True),
    ],
)
def test_an_in_cloud_value_is_no_cells_mean(plain, name, attributes, warned, recwarn):
    plain[name].attrs |= attributes
    SCHEME.tendencies(plain, cloud_fraction=0.5)
    said = [f"{name} is described as in-cloud" in str(w.message) for w in recwarn]
    assert said == [True] * warned


def test_the_two_droplet_numbers_are_not_confused(plain):
    with pytest.warns(wr.WarmrainWarning, match="droplet_number='nc'"):
        SCHEME.tendencies(plain.assign(nc=((), 1e8, {"units": "m-3"})), cloud_fraction=0.5)
    plain.nc.attrs["long_name"] = "Grid box averaged cloud liquid number"
    with pytest.warns(wr.WarmrainWarning, match="described as the cell's mean"):
        SCHEME.tendencies(plain, cloud_fraction=0.5, droplet_number="nc")


def test_nu_may_be_missing_where_there_is_no_cloud(data):
    clear = data.assign(qc=data.qc.copy(data=np.zeros(data.qc.shape)))
    rates = SCHEME.tendencies(clear.assign(NU=clear.NU * np.nan), nu="NU")
    np.testing.assert_array_equal(rates.nr, SCHEME.tendencies(clear).nr)
    assert (rates.nr < 0).any()
