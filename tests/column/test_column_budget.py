"""What a column says that it did: the fluxes, and each process's mean rate."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import warmrain as wr


def by_process(budget):
    return np.array([[*rates] for rates in vars(budget.rates).values()])


def assert_closes(before, after, budget, dt, air):
    """For levels that run along the last axis, from the ground up."""
    flux = np.array([*budget.flux]) / air
    entering = np.append(np.array([*budget.flux])[..., 1:], 0 * flux[..., :1], -1) / air
    terms = dt * np.array([*by_process(budget), entering, -flux])
    start, end = np.array([*before]), np.array([*after])
    scale = abs(terms).sum(0) + abs(start) + 1e-300
    assert_allclose((start + terms.sum(0) - end) / scale, 0, atol=1e-12)


@pytest.mark.parametrize("dt", [0.5, 60.0, 1800.0])
def test_the_budget_adds_up_to_the_change(advance, tool, dt):
    columns = tool["random_columns"](15, 40, seed=4)
    after, fallen, budget = advance(columns.state, dt, return_budget=True, **columns.terms)
    air = columns.terms["density"] * columns.terms["thickness"]
    assert_closes(columns.state, after, budget, dt, air)
    assert_allclose(dt * np.array([*budget.flux])[..., 0], [*fallen], rtol=1e-12, atol=1e-300)
    assert min(flux.min() for flux in budget.flux) >= 0
    assert_array_equal([*after], [*advance(columns.state, dt, **columns.terms)[0]])


@pytest.mark.parametrize("fixed", [False, True])
def test_adjustments_account_for_impossible_input(scheme, fixed):
    random = np.random.default_rng(8)

    def wild(low, high):
        sign = random.choice([1, 0, -1e-3], (20, 6), p=[0.7, 0.15, 0.15])
        return sign * 10 ** random.uniform(low, high, sign.shape)

    before = wr.State(wild(2, 11), wild(-3, 8), wild(-9, -3), wild(-9, -3))
    step = type(scheme)(fixed_droplet_number=fixed).step_column
    after, _, budget = step(before, 30.0, 100.0, return_budget=True)
    assert_closes(before, after, budget, 30.0, 100.0)
    assert [rate.any() for rate in budget.rates.adjustment] == [not fixed, True, True, True]


def test_a_short_step_has_the_rates_and_speeds_of_its_start(scheme):
    state, terms = wr.State(np.full(5, 8e7), 2e3, 1e-3, 2e-4), {"density": 0.8}
    budget = scheme.step_column(state, 1e-3, 100.0, return_budget=True, **terms)[2]
    for name, expected in vars(scheme.process_rates(state, **terms)).items():
        assert_allclose(
            [*getattr(budget.rates, name)],
            [*expected],
            rtol=1e-3,
            atol=1e-3 * (name == "adjustment"),
        )
    flux = 0.8 * np.array([*state]) * [*scheme.fall_speeds(state, **terms)]
    assert_allclose([*budget.flux], flux, rtol=1e-3)


def test_the_means_of_a_long_step_are_those_of_its_parts(scheme):
    state = wr.State(np.full(8, 5e7), 0, np.linspace(2e-4, 1.5e-3, 8), 0)
    whole, parts = scheme.step_column(state, 900.0, 100.0, return_budget=True)[2], 0
    for _ in range(90):
        state, _, part = scheme.step_column(state, 10.0, 100.0, return_budget=True)
        parts += (
            np.array([part.rates.autoconversion.qr, part.rates.accretion.qr, part.flux.qr]) / 90
        )
    found = np.array([whole.rates.autoconversion.qr, whole.rates.accretion.qr, whole.flux.qr])
    assert_allclose(found.sum(-1), parts.sum(-1), rtol=0.05)


def test_the_budget_has_the_layout_of_the_state(random_states):
    step, state = wr.Calibrated().step_column, random_states((3, 7))
    expected = step(state, 60.0, 80.0, return_budget=True)[2]
    turned = wr.State(*(moment.T[::-1] for moment in state))
    budget = step(turned, 60.0, 80.0, axis=0, top_first=True, return_budget=True)[2]
    budget = pickle.loads(pickle.dumps(budget))
    assert_array_equal(budget.flux.qr[::-1].T, expected.flux.qr)
    assert_array_equal(budget.rates.accretion.nc[::-1].T, expected.rates.accretion.nc)


def test_clear_masked_and_skipped_columns_have_no_budget():
    rain = np.ma.masked_equal([[1e-4, 1e-4], [0, 0], [1e-4, np.nan], [1e-4, -9]], -9)
    with pytest.warns(wr.WarmrainWarning, match="skipped"):
        budget = wr.Calibrated().step_column(
            wr.State(0, 1e3, 0, rain), 9.0, 80.0, return_budget=True
        )[2]
    assert budget.flux.qr.any(-1).tolist() == [True, False, False, None]
    assert budget.rates.rain_self_collection.nr.any(-1).tolist() == [True, False, False, None]


def test_a_column_has_the_same_bits_in_any_batch(advance, tool):
    columns = tool["random_columns"](60, 14, seed=5)
    together = advance(columns.state, 300.0, return_budget=True, **columns.terms)
    for i in range(0, 60, 7):
        terms = {name: values[i] for name, values in columns.terms.items()}
        alone = advance(
            wr.State(*(x[i] for x in columns.state)), 300.0, return_budget=True, **terms
        )
        assert_array_equal([*alone[0]], [x[i] for x in together[0]])
        assert_array_equal(by_process(alone[2]), by_process(together[2])[:, :, i])
