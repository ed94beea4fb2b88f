"""Water below `min_water` stays where it is, and a column ends where its water cannot reach."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import warmrain as wr
from warmrain._base.drops import drop_mass

AIR = {"temperature": 288.0, "pressure": 9e4, "relative_humidity": 0.5}


def rain_of(qr, radius=1e-4):
    return wr.State(0, np.asarray(qr) / drop_mass(radius), 0, qr)


@pytest.mark.parametrize("air", [{}, AIR])
def test_a_trace_neither_falls_nor_evaporates(advance, air):
    state = rain_of(np.array([9e-13, 1e-15, 0, -1e-14, 1e-13]))
    after, fallen = advance(state, 600.0, 40.0, **air)
    assert_array_equal([*after], [*state])
    assert_array_equal([*fallen], 0)


def test_the_setting_says_what_a_trace_is():
    state = rain_of(np.full(5, 1e-10))
    assert wr.Calibrated(min_water=1e-9).sediment(state, 600.0, 40.0)[1].qr == 0
    for least in 1e-12, 1e-16:
        after, fallen = wr.Calibrated(min_water=least).sediment(state, 36000.0, 40.0)
        assert after.qr.max() < max(least, 1e-14)
        assert fallen.qr + 40 * after.qr.sum() == pytest.approx(200 * 1e-10, rel=1e-13)
    with pytest.raises(ValueError, match="min_water is 0"):
        wr.Calibrated(min_water=0)


def test_traces_around_a_shower_change_neither_it_nor_the_water(scheme):
    random = np.random.default_rng(4)
    shower = np.where(abs(np.arange(300) - 210) < 8, 1e-4, 0) * random.random((20, 1))
    traces = (shower == 0) * 1e-13 * random.random(shower.shape)
    thickness = random.uniform(20, 200, 300)
    clean, noisy = (scheme.step_column(rain_of(shower + t), 20.0, thickness) for t in (0, traces))
    assert_allclose(noisy[0].qr, clean[0].qr, rtol=1e-3, atol=1e-11)
    assert_array_equal(noisy[0].qr[:, 220:], traces[:, 220:])
    assert_allclose(noisy[0].qr @ thickness, (shower + traces) @ thickness, rtol=1e-13)


@pytest.mark.parametrize("dt", [1.0, 10.0, 100.0])
@pytest.mark.parametrize("thickness", [5.0, 40.0, 500.0])
def test_the_layers_out_of_reach_would_have_stayed_dry(scheme, dt, thickness):
    """A little rain on the ground makes the column take in all its layers."""
    qr = np.where(np.arange(700) >= 690, 3e-3, 0)
    qr[689] = 2e-12  # a fringe says nothing of what lies above it
    cut, whole = (
        scheme.sediment(rain_of(qr + on_ground * (np.arange(700) == 0), 1.2e-3), dt, thickness)[0]
        for on_ground in (0, 1e-11)
    )
    assert_allclose(cut.qr, whole.qr, rtol=1e-3, atol=1e-8)


def test_third_moments_are_made_possible_even_in_a_trace():
    possible = rain_of(np.full(6, 1e-14)).with_third_moments()
    given = wr.State(*possible, tail=[0, 0, 0, 0, 0, 1e-9], zr=possible.zr * [1, 0, 1, 1e9, 1, 1])
    after = wr.TripleMoment().step_column(given, 4.0, 40.0)[0]
    assert_array_equal(after.qr, given.qr)
    assert_array_equal(after.tail, 0)
    assert 0 < after.zr[1] < possible.zr[1] < after.zr[3] < given.zr[3]


def test_short_steps_of_one_evaluation_delay_the_rain_by_a_few_steps():
    """The rain of this thin cloud grows so slowly that most steps take one evaluation."""
    qc = np.where(np.arange(20) >= 8, 3e-4, 0)
    arrival = []
    for tolerance in 0.01, 1e-4:
        scheme = wr.Calibrated(wr.kernels.Hall(), 1, step_tolerance=tolerance)
        state, fallen = wr.State(qc / drop_mass(14e-6), 0, qc, 0), [0.0]
        while fallen[-1] < 0.001:
            state, landed = scheme.step_column(state, 4.0, 40.0)
            fallen.append(fallen[-1] + landed.qr)
        arrival.append(np.interp(0.001, fallen, np.arange(len(fallen))))
    assert 0.01 < abs(arrival[0] - arrival[1]) < 4
