"""Rain that evaporates as it falls, into air that it moistens and cools."""

from functools import partial

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import warmrain as wr
from warmrain._base.drops import drop_mass

AIR = {"temperature": 288.0, "pressure": 9e4, "relative_humidity": 0.8}
DRIZZLE = wr.State(0, [3e-3 / drop_mass(60e-6)], 0, [3e-3])


@pytest.mark.parametrize("dt", [0.5, 300.0, 1e5])
def test_water_is_kept_and_saturation_is_never_passed(advance, tool, dt):
    columns = tool["random_columns"](10, 20, seed=4).with_dry_air(4)
    before, terms = columns.state, columns.terms
    after, fallen, budget = advance(before, dt, return_budget=True, **terms)
    assert min(field.min() for field in (*after, *fallen, budget.evaporated)) >= 0
    air = terms["density"] * terms["thickness"]
    kept = (air * (after.qc + after.qr + budget.evaporated)).sum(-1) + fallen.qc + fallen.qr
    assert_allclose(kept, (air * (before.qc + before.qr)).sum(-1), rtol=1e-13)
    assert_allclose(budget.rates.evaporation.qr * dt, -budget.evaporated, rtol=1e-13)
    humidity = tool["moistened"](terms, budget.evaporated)["relative_humidity"]
    assert budget.evaporated.any()
    assert (humidity <= np.maximum(terms["relative_humidity"], 1) + 1e-12).all()


@pytest.mark.parametrize("seed", [2, 3])
def test_a_long_step_matches_short_ones_between_which_the_air_changes(scheme, tool, seed):
    columns = tool["random_columns"](10, 16, seed).with_dry_air(seed)
    step = scheme.step_column if seed % 2 else scheme.sediment
    for dt, truth in zip(tool["HOST_STEPS"], columns.in_short_steps(step), strict=True):
        assert columns.errors(step, dt, truth).max() < 1


def test_a_short_step_follows_the_rates(scheme):
    budget = scheme.sediment(DRIZZLE, 1e-3, 1e4, return_budget=True, **AIR)[2]
    assert_allclose([*budget.rates.evaporation], [*scheme.evaporation(DRIZZLE, **AIR)], rtol=1e-3)


@pytest.mark.parametrize("cools", [True, False])
@pytest.mark.parametrize("cover", [{}, {"cloud_fraction": 0.6, "precipitation_fraction": 1.0}])
def test_heavy_drizzle_saturates_the_clear_air(tool, cools, cover):
    scheme = wr.SeifertBeheng2001(evaporative_cooling=cools)
    budget = scheme.sediment(DRIZZLE, 3600.0, 1e6, return_budget=True, **AIR, **cover)[2]
    after = tool["moistened"](AIR | cover, budget.evaporated, cools)
    assert 0.998 < after["relative_humidity"] <= 1 + 1e-12


def test_a_cloud_fraction_of_one_is_not_the_same_as_none(advance):
    def evaporated(**cover):
        return advance(DRIZZLE, 10.0, 100.0, return_budget=True, **AIR, **cover)[2].evaporated

    assert evaporated() > 1e-5
    assert evaporated(cloud_fraction=1.0) == 0


def test_saturated_air_changes_nothing(scheme, tool):
    columns = tool["random_columns"](10, 12, seed=5)
    moist = columns.terms | AIR | {"relative_humidity": 1.2}
    after, fallen = scheme.step_column(columns.state, 300.0, **moist)
    expected, expected_fallen = scheme.step_column(columns.state, 300.0, **columns.terms)
    assert_array_equal([*after], [*expected])
    assert_array_equal([*fallen], [*expected_fallen])
    assert not scheme.sediment(columns.state, 300.0, return_budget=True, **moist)[
        2
    ].evaporated.any()


@pytest.mark.parametrize(
    ("pressure", "rain", "refused"),
    [
        ([9e4, 920, 8e4, 100], [0, 0, 1e-4, 0], True),  # rain would fall into it
        ([950, 920, 900, 880], [0, 0, 0, 0], True),  # no ground is so high
        ([9e4, 8e4, 920, 100], [0, 1e-4, 0, 1e-20], False),  # the stratosphere
    ],
)
def test_hectopascals_are_found_in_dry_layers_too(pressure, rain, refused):
    state = wr.State(0, 1e8 * np.array(rain), 0, np.array(rain, float))
    step = partial(wr.Kogan2013().sediment, state, 600.0, 200.0, **AIR | {"pressure": pressure})
    if refused:
        with pytest.raises(ValueError, match="hPa"):
            step()
    else:
        assert step(return_budget=True)[2].evaporated[0] > 0


def test_a_dataset_is_refused():
    dataset = xr.Dataset({"qr": ("lev", [1e-4], {"units": "kg kg-1"})})
    with pytest.raises(ValueError, match="evaporation is for a State"):
        wr.Calibrated().step_column(dataset, 60.0, 100.0, dim="lev", top_first=True, **AIR)
