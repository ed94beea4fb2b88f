"""What holds for `tail` and `zr` in a column, whatever the scheme's coefficients."""

import numpy as np
import pytest
from third_moments import C, assert_possible, drop_mass, replaced, stacked, unstacked

import warmrain as wr

AIR = {"temperature": 288.0, "pressure": 9e4, "relative_humidity": 0.8}
THICKNESS = 100.0


def columns(rain=0.0):
    """Clouds of three droplet numbers in the middle of 16 layers, from the ground up."""
    qc = np.interp(np.arange(16), [5, 12, 13], [0, 1.2e-3, 0])
    nc = np.outer([4e7, 1e8, 2e8], qc > 0)
    return wr.State(nc, rain * qc / drop_mass(2e-4), qc, rain * qc).with_third_moments(3.0)


@pytest.mark.parametrize(
    ("method", "settings", "terms"),
    [
        ("step_column", {"breakup": True}, AIR | {"relative_humidity": 0.999}),
        ("step_column", {"fixed_droplet_number": True}, {"cloud_fraction": 0.5}),
        ("step_column", {}, {"relative_variance": 0.5}),
        ("sediment", {}, AIR),
        ("sediment", {}, {}),
    ],
)
def test_the_budget_closes_for_all_six_moments(method, settings, terms):
    state, dt = columns(rain=0.3), 200.0
    factors = np.random.default_rng(0).choice([-1, 0, 1, 1, 1e4], (2, *state.shape))
    state = replaced(state, tail=state.tail * factors[0], zr=state.zr * factors[1])
    state.tail[0, -1], state.zr[1, -1] = 1e-9, -1e-18  # left behind in clear air
    state.qc[2], state.qr[2] = 0, 0
    advance = getattr(wr.TripleMoment(**settings), method)
    after, fallen, budget = advance(state, dt, THICKNESS, return_budget=True, **terms)
    assert_possible(after)
    flux = stacked(budget.flux)
    entering = np.concatenate([flux[..., 1:], 0 * flux[..., :1]], axis=-1)
    changes = [stacked(rates) for rates in vars(budget.rates).values()]
    changes = dt * np.array([*changes, entering / THICKNESS, -flux / THICKNESS])
    error = stacked(after) - stacked(state) - changes.sum(0)
    assert np.all(abs(error) <= 1e-11 * (abs(changes).sum(0) + abs(stacked(state))))
    np.testing.assert_allclose(stacked(fallen), dt * flux[..., 0], rtol=1e-12)
    assert np.any(budget.rates.evaporation.zr < 0) == ("pressure" in terms)
    alone = unstacked(stacked(state)[:, 1])
    assert np.array_equal(stacked(advance(alone, dt, THICKNESS, **terms)[0]), stacked(after)[:, 1])


def test_a_short_step_follows_the_rates_and_speeds_of_cells():
    scheme, dt = wr.TripleMoment(), 1e-3
    state = wr.State([1e8], 1e4, 1e-3, 1e-4).with_third_moments()
    _, _, budget = scheme.step_column(state, dt, THICKNESS, return_budget=True, **AIR)
    flux = stacked(state) * stacked(scheme.fall_speeds(state))
    np.testing.assert_allclose(stacked(budget.flux), flux, rtol=1e-3)
    expected = vars(scheme.process_rates(state)) | {"evaporation": scheme.evaporation(state, **AIR)}
    for name in expected.keys() - {"adjustment"}:
        found = getattr(budget.rates, name)
        np.testing.assert_allclose(stacked(found), stacked(expected[name]), rtol=1e-3)


@pytest.mark.parametrize("evaporates", [False, True])
def test_one_long_step_matches_many_short_ones(tool, evaporates):
    varied, step = tool["random_columns"](10, 16, 2), wr.TripleMoment().step_column
    varied.state = varied.state.with_third_moments(3.0)
    if evaporates:
        varied = varied.with_dry_air(2)
    for dt, truth in zip(tool["HOST_STEPS"], varied.in_short_steps(step), strict=True):
        assert varied.errors(step, dt, truth).max() < 1


def test_sorting_does_not_run_away():
    """Rain that starts with all the zr that it can have does not gain any as it falls."""
    qr = np.where(np.arange(40) >= 36, 1e-3, 0)
    state = wr.State(0, qr / drop_mass(5e-4), 0, qr, tail=0, zr=C * qr * drop_mass(5e-3))
    after, fallen = wr.TripleMoment().sediment(state, 120.0, 50.0)
    assert_possible(after)
    assert after.zr.sum() + fallen.zr / 50 <= 1.001 * state.zr.sum()
