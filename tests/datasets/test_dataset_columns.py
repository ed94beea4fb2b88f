"""Columns of a Dataset, against the same columns as a State."""

import json
from types import SimpleNamespace

import dask
import numpy as np
import pytest
import xarray as xr

import warmrain as wr
from warmrain._base import native

SCHEME = wr.SeifertBeheng2006()
MOMENTS = ("nc", "nr", "qc", "qr")
DT = 300.0
FACES = np.array([1500.0, 1100, 800, 500, 250, 100, 0])  # from the top down
THICKNESS, CENTRES = -np.diff(FACES), (FACES[:-1] + FACES[1:]) / 2
DIMS, SHAPE = ("time", "lev", "ncol"), (2, 6, 3)
DENSITY = np.broadcast_to(1.2 * np.exp(-CENTRES / 9000)[:, None], SHAPE)
COVER = np.broadcast_to(np.array([0, 0.4, 0.3, 0, 0, 0])[:, None], SHAPE)
AMOUNT = np.random.default_rng(2).uniform(0.5, 1.5, SHAPE)
STATE = wr.State(nc=8e7 * COVER, nr=3e3 * AMOUNT, qc=1e-3 * COVER * AMOUNT, qr=3e-5 * AMOUNT)
BY_THICKNESS = {"thickness": "dz", "dim": "lev", "top_first": True}


@pytest.fixture
def data():
    def field(values, units, dims=DIMS):
        return dims, np.array(values), {"units": units}

    ground = np.array([0.0, 300, 900])
    return xr.Dataset(
        {
            "nc": field(STATE.nc, "kg-1"),
            "nr": field(STATE.nr, "kg-1"),
            "qc": field(STATE.qc * DENSITY * 1e3, "g m-3"),
            "qr": field(STATE.qr, "kg kg-1"),
            "rho": field(DENSITY, "kg m-3"),
            "cover": field(COVER, "1"),
            "dz": field(THICKNESS, "m", "lev"),
            "zi": field(FACES / 1e3, "km", "ilev"),
            "Z3": field(CENTRES[:, None] + ground, "m", ("lev", "ncol")),
            "phi": field(9.80665 * (FACES + ground[:, None]), "m2 s-2", ("ncol", "ilev")),
        },
        {"time": [0.0, 1.0], "lev": np.arange(6)},
    )


def expected(method="step_column", thickness=THICKNESS, state=STATE, **terms):
    step = getattr(SCHEME, method)
    return step(state, DT, thickness, density=DENSITY, axis=1, top_first=True, **terms)


def assert_same(datasets, states):
    for dataset, state in zip(datasets, states, strict=True):
        for name in MOMENTS:
            values = getattr(state, name)
            np.testing.assert_allclose(dataset[name], values, rtol=1e-4, atol=1e-9 * values.max())


@pytest.mark.parametrize("method", ["step_column", "sediment"])
@pytest.mark.parametrize(
    ("options", "terms"),
    [
        ({}, {}),
        ({"cloud_fraction": "cover"}, {"cloud_fraction": COVER}),
        ({"precipitation_fraction": 0.6, "nu": 2.0}, {"precipitation_fraction": 0.6, "nu": 2.0}),
    ],
)
def test_it_equals_a_state_and_its_budget_closes(data, method, options, terms):
    after, fallen = getattr(SCHEME, method)(data, DT, **BY_THICKNESS, **options)
    assert_same((after, fallen), expected(method, **terms))
    start = (DENSITY * THICKNESS[:, None] * (STATE.qc + STATE.qr)).sum(1)
    left = (after.air_mass * (after.qc + after.qr)).sum("lev")
    np.testing.assert_allclose(after.initial_water_path, start, rtol=1e-12)
    np.testing.assert_allclose(left + fallen.qc + fallen.qr, start, rtol=1e-12)
    assert (after.qr.dims, fallen.qr.dims, list(fallen.coords)) == (DIMS, DIMS[::2], ["time"])
    assert [fallen[name].units for name in fallen] == ["m-2", "m-2", "kg m-2", "kg m-2"]
    assert (after.warmrain_format, fallen.warmrain_format) == (method, f"{method}_fallen")
    assert json.loads(fallen.warmrain_settings)["inputs"]["thickness"] == "dz [m]"


@pytest.mark.parametrize("height", ["zi", "phi", "Z3"])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("by_name", [True, False])
def test_heights_give_the_thickness_and_the_direction(data, height, order, by_name):
    turned = data.isel(lev=slice(None, None, order), ilev=slice(None, None, order))
    given = height if by_name else turned[height]
    after, fallen = SCHEME.step_column(turned, DT, height=given, dim="lev")
    thickness = np.array([350, 325, 287.5, 237.5, 162.5, 125]) if height == "Z3" else THICKNESS
    np.testing.assert_allclose(after.layer_thickness.sortby("lev")[0, :, 0], thickness)
    assert_same((after.sortby("lev"), fallen), expected(thickness=thickness))


def test_wrfs_geopotential_has_a_base_state(wrf):
    dims, about = ("Time", "bottom_top_stag"), {"units": "m2 s-2"}
    wrf["PHB"] = dims, 9.80665 * np.array([[900.0, 500, 200, 0]] * 2), about
    departure = about | {"description": "perturbation geopotential"}
    wrf["PH"] = dims, 9.80665 * np.array([[30.0, 20, 10, 0]] * 2), departure
    after, _ = SCHEME.sediment(wrf, DT, height="PH", dim="bottom_top")
    np.testing.assert_allclose(after.layer_thickness[0, :, 0, 0], [410, 310, 210])
    with pytest.raises(ValueError, match="keep PHB beside it"):
        SCHEME.sediment(wrf.drop_vars("PHB"), DT, height="PH", dim="bottom_top")


def test_one_column_of_a_tree(data):
    tree = xr.DataTree.from_dict({"run": data.isel(time=1, ncol=2)})
    _, fallen = SCHEME.step_column(tree, DT, height="zi", dim="lev", group="run")
    assert fallen.qr.item() == pytest.approx(expected()[1].qr[1, 2], rel=1e-4)


@pytest.mark.parametrize("scheduler", ["threads", "processes"])
def test_chunks_along_the_levels_stay_lazy(data, scheduler):
    def forbidden(*_, **__):
        raise AssertionError("something was computed")

    options = {"height": "phi", "dim": "lev", "cloud_fraction": "cover"}
    with dask.config.set(scheduler=forbidden):
        lazy = SCHEME.step_column(data.chunk(lev=2, ilev=3, ncol=2), DT, **options)
    assert all(field.chunks for result in lazy for field in result.values())
    computed = dask.compute(*lazy, scheduler=scheduler, num_workers=2)
    for ours, eager in zip(computed, SCHEME.step_column(data, DT, **options), strict=True):
        xr.testing.assert_allclose(ours, eager, rtol=1e-14, atol=0)


def test_the_result_steps_on_with_its_droplets_under_the_cloud(data):
    options = BY_THICKNESS | {"cloud_fraction": "cover"}
    later = data.assign(SCHEME.step_column(data, DT, **options)[0])
    assert (later.qc[:, 3] > 1e-10).all()
    state = wr.State(*(later[name].values for name in MOMENTS))
    again = SCHEME.step_column(later, DT, **options)
    assert_same(again, expected(state=state, cloud_fraction=COVER))


def test_one_moment_rain_has_the_cover_of_the_cloud_above(data):
    options = BY_THICKNESS | {"rain_intercept": 8e6}
    overcast = SCHEME.sediment(data, 0.0, **options)[0].nr
    partly = SCHEME.sediment(data, 0.0, cloud_fraction="cover", **options)[0].nr
    np.testing.assert_allclose((partly / overcast)[0, :, 0], [1] + [0.4**0.75] * 5)


@pytest.mark.parametrize("name", ["qr", "rho", "Z3"])
def test_a_missing_cell_takes_its_column_alone(data, name):
    whole = SCHEME.step_column(data, DT, height="Z3", dim="lev")
    data[name][{"lev": 0, "ncol": 1}] = np.nan
    with pytest.warns(wr.WarmrainWarning, match="2 of the 6 columns lack an input"):
        results = SCHEME.step_column(data, DT, height="Z3", dim="lev")
    for result, reference in zip(results, whole, strict=True):
        assert all(field.isnull().all() for field in result.isel(ncol=1).values())
        xr.testing.assert_allclose(result.isel(ncol=[0, 2]), reference.isel(ncol=[0, 2]))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"dim": "lev"}, "give their thickness= .* thickness='dz'.* perhaps 'Z3'"),
        ({"height": "Z3"}, "dim is needed.* perhaps dim='lev'"),
        ({"height": "Z3", "dim": "ilev"}, "dim is 'ilev'"),
        ({"height": "Z3", "dim": "ncol"}, "not vertical"),
        ({"thickness": "dz", "dim": "lev"}, "give top_first=True if"),
        ({"height": "Z3", "dim": "lev", "top_first": False}, "top first, but top_first=False"),
        ({"height": "Z3", **BY_THICKNESS}, "not both"),
        ({"height": 100.0, "dim": "lev"}, "the 7 interfaces of lev"),
        ({"height": "lev", "dim": "lev"}, "lev has no units"),
        ({"height": "cover", "dim": "lev", "units": {"cover": "km"}}, "must rise at every level"),
        (BY_THICKNESS | {"thickness": "zi"}, "different grids"),
        (BY_THICKNESS | {"thickness": -50.0}, "thickness .* is -50"),
        (BY_THICKNESS | {"thickness": THICKNESS}, "array without dimension names"),
        (BY_THICKNESS | {"top_first": "yes"}, "top_first is 'yes'"),
        (BY_THICKNESS | {"axis": 1}, "with dim="),
    ],
)
def test_what_is_absent_or_uncertain_is_refused(data, options, cause):
    with pytest.raises(ValueError, match=cause):
        SCHEME.step_column(data, DT, **options)


def test_a_negative_thickness_is_refused(data):
    with pytest.raises(ValueError, match=r"dz \[m\], the thickness, is -400 .* wrong sign"):
        SCHEME.step_column(data.assign(dz=data.dz.copy(data=-THICKNESS)), DT, **BY_THICKNESS)


def test_a_coordinate_in_pressure_must_agree(data):
    data["lev"] = "lev", 1000 - CENTRES / 10, {"units": "hPa"}
    upside_down = data.isel(lev=slice(None, None, -1))  # but not its interfaces
    with pytest.raises(ValueError, match="the coordinate lev puts the ground first"):
        SCHEME.step_column(upside_down, DT, height="zi", dim="lev")
    with pytest.raises(ValueError, match="the coordinate lev puts the ground first"):
        SCHEME.step_column(upside_down.chunk(), DT, **BY_THICKNESS)


def test_a_state_takes_no_names():
    with pytest.raises(TypeError, match="for a Dataset"):
        SCHEME.step_column(STATE, DT, 100.0, dim="lev")


def test_a_warning_of_the_library_is_placed_by_name_and_comes_once(data, monkeypatch):
    def step(*arguments):
        real(*arguments)
        return -9, 2, b"column 1, level 2: look at top_first"

    real = native.column.step
    monkeypatch.setattr(native, "column", SimpleNamespace(step=step))
    with pytest.warns(wr.WarmrainWarning, match=r"^at \(time 0, lev 0, ncol 1\), look .* of Z3"):
        SCHEME.step_column(data, DT, height="Z3", dim="lev")
    lazy = SCHEME.step_column(data.chunk(time=1, ncol=1), DT, **BY_THICKNESS)
    with pytest.warns(wr.WarmrainWarning, match="^in one chunk, ") as said:
        dask.compute(*lazy)
    assert len(said) == 1


def deck_over_a_sliver(sliver):
    """Four layers of cloud with a cover of 0.1, and settled droplets in the layer below."""
    height = np.arange(10) * 100.0 + 50
    water = np.where(height > 600, 8e-5, 1e-5 * (height == 550))
    fields = {
        "qc": (water, "kg/kg"),
        "nc": (water * 7.5e10, "1/kg"),
        "cover": (np.where(height > 600, 0.1, sliver), "1"),
        "z": (height, "m"),
    }
    return xr.Dataset({name: ("z", v, {"units": units}) for name, (v, units) in fields.items()})


DECK = {"height": "z", "dim": "z", "density": 1.0, "no_rain": True, "cloud_fraction": "cover"}


@pytest.mark.parametrize("sliver", [0, 9e-5, 1.1e-4, 1e-3, 0.01])
def test_water_in_a_sliver_falls_as_it_does_in_a_state(sliver):
    deck = deck_over_a_sliver(sliver)
    state = wr.State(deck.nc, 0, deck.qc, 0)
    fallen = SCHEME.step_column(state, 1800.0, 100.0, cloud_fraction=deck.cover)[1]
    assert SCHEME.step_column(deck, 1800.0, **DECK)[1].qr == pytest.approx(fallen.qr, rel=1e-12)


def test_water_with_no_cover_above_it_draws_a_warning():
    deck = deck_over_a_sliver(0)
    deck["cover"] = deck.cover.copy(data=np.zeros(10))
    with pytest.warns(wr.WarmrainWarning, match="too small for the water in 5 cells; no wider"):
        SCHEME.step_column(deck, 60.0, **DECK)
