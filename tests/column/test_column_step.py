"""What a step in columns keeps, and the simpler problems that it must reduce to."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import warmrain as wr
from warmrain._base.drops import drop_mass


@pytest.mark.parametrize("dt", [0.5, 60.0, 1e5])
def test_water_is_kept_and_sizes_stay_within_limits_at_any_courant_number(advance, tool, dt):
    columns = tool["random_columns"](10, 20, seed=1)
    before, air = columns.state, columns.terms["density"] * columns.terms["thickness"]
    after, fallen = advance(before, dt, **columns.terms)
    assert min(moment.min() for moment in (*after, *fallen)) >= 0
    kept = (air * (after.qc + after.qr)).sum(-1) + fallen.qc + fallen.qr
    assert_allclose(kept, (air * (before.qc + before.qr)).sum(-1), rtol=1e-13)
    for radius, water, low, high in (
        (after.cloud_radius, after.qc, 1e-6, 40e-6),
        (after.rain_radius, after.qr, 20e-6, 1.5e-3),
    ):
        assert_allclose(radius[water > 1e-200], radius[water > 1e-200].clip(low, high), rtol=1e-12)


def test_wild_columns_stay_positive_and_keep_their_water(advance):
    random = np.random.default_rng(2)

    def wild(low, high, present=0.7):
        return 10 ** random.uniform(low, high, (6, 12)) * (random.random((6, 12)) < present)

    before = wr.State(wild(0, 11), wild(-6, 9), wild(-25, -2), wild(-25, -2))
    thickness, density = wild(-2, 4, 1), wild(-2, 0.2, 1)
    terms = {"cloud_fraction": wild(-5, 0), "relative_variance": wild(-2, 1)}
    after, fallen = advance(before, 200.0, thickness, density=density, **terms)
    assert min(moment.min() for moment in (*after, *fallen)) >= 0
    kept = (density * thickness * (after.qc + after.qr)).sum(-1) + fallen.qc + fallen.qr
    assert_allclose(kept, (density * thickness * (before.qc + before.qr)).sum(-1), rtol=1e-12)


def test_a_negative_value_keeps_its_debt(advance):
    before = wr.State([1e8, 0, 1e8, 0], [1e4, 0, -3, 0], [1e-3, -1e-9, 1e-3, -1e-9], -1e-10)
    after, fallen = advance(before, 60.0, 100.0)
    kept = 100 * (after.qc + after.qr).sum() + fallen.qc + fallen.qr
    assert kept == pytest.approx(100 * (before.qc + before.qr).sum(), rel=1e-13)
    assert min(after.qc[:3].min(), after.qr[[0, 2]].min()) >= 0


@pytest.mark.parametrize("seed", [2, 3])
def test_a_long_step_matches_many_short_ones(advance, tool, seed):
    columns = tool["random_columns"](10, 16, seed)
    for dt, truth in zip(tool["HOST_STEPS"], columns.in_short_steps(advance), strict=True):
        assert columns.errors(advance, dt, truth).max() < 1


@pytest.mark.parametrize("below", [20.0, 100.0, 400.0])
@pytest.mark.parametrize("courant", [0.3, 0.9])
def test_rain_that_falls_into_other_layers_does_not_pile_up(scheme, below, courant):
    thickness, rain = np.array([below] * 12 + [400.0]), 1e-3 * (np.arange(13) == 12)
    often = state = wr.State(0, rain / drop_mass(4e-4), 0, rain)
    dt = courant * 400 / scheme.fall_speeds(state).qr[-1]
    for _ in range(300):
        often = scheme.sediment(often, dt / 300, thickness)[0]
    assert_allclose(scheme.sediment(state, dt, thickness)[0].qr, often.qr, atol=3e-5)


def test_a_thin_layer_under_a_thick_one_does_not_spoil_a_long_step(tool):
    rain, cloud = np.full(4, 3e-4), np.array([0, 0, 0, 5e-4])
    state = wr.State(cloud / drop_mass(12e-6), rain / drop_mass(7e-4), cloud, rain)
    column = tool["Columns"](
        wr.State(*(moment[None] for moment in state)),
        {"thickness": np.array([700.0, 20, 30, 700]), "density": np.ones(4)},
    )
    step = wr.SeifertBeheng2001().step_column
    assert column.errors(step, 300.0, *column.in_short_steps(step, (300,))).max() < 0.5


def test_a_step_may_end_just_as_a_shower_lands(tool):
    rain = np.where(np.arange(30) >= 20, 1e-3, 0)[None]
    state = wr.State(0, rain / drop_mass(3e-4), 0, rain)
    column = tool["Columns"](state, {"thickness": np.full(30, 100.0), "density": np.ones(30)})
    step, times = wr.SeifertBeheng2001().step_column, tuple(range(200, 400, 10))
    truths = np.array([*column.in_short_steps(step, times)])
    assert truths[0, 2] < 1e-3 < 1e-2 < truths[-1, 2]
    for dt, truth in zip(times, truths, strict=True):
        assert column.errors(step, dt, truth).max() < 0.5


def test_in_deep_layers_the_collisions_are_those_of_a_box(scheme, random_states):
    state, tight = random_states((4, 3)), type(scheme)(step_tolerance=1e-4)
    terms = {"density": 0.8, "cloud_fraction": 0.5, "precipitation_fraction": 0.8}
    terms["relative_variance"] = 0.5
    column = tight.step_column(state, 120.0, 1e9, **terms)[0]
    for found, expected in zip(column, tight.step(state, 120.0, **terms), strict=True):
        assert_allclose(found, expected, rtol=3e-3, atol=1e-6 * expected.max())


def test_the_fall_alone_keeps_each_moment(scheme):
    state = wr.State(np.full(8, 1e8), 1e4, 1e-3, 1e-4)
    for dt in (5.0, 100.0):
        after, fallen = scheme.sediment(state, dt, 300.0, density=0.9)
        for before, aloft, landed in zip(state, after, fallen, strict=True):
            assert 270 * aloft.sum() + landed == pytest.approx(270 * before.sum(), rel=1e-13)


@pytest.mark.parametrize("dt", [1.0, 40.0])
def test_uniform_water_lands_at_its_fall_speeds(scheme, dt):
    state = wr.State(np.full(40, 1e8), 1e4, 1e-3, 1e-4)
    speeds = scheme.fall_speeds(state, density=0.7)
    fallen = scheme.sediment(state, dt, np.geomspace(30, 90, 40), density=0.7)[1]
    for moment, speed, landed in zip(state, speeds, fallen, strict=True):
        assert landed == pytest.approx(0.7 * moment[0] * speed[0] * dt, rel=0.02)


@pytest.mark.parametrize("steps", [1, 200])
def test_a_pulse_of_one_size_keeps_its_shape_to_second_order(steps):
    """Rain at its largest size falls as one, here at the 9.1 m s-1 that limits this law."""
    scheme, errors = wr.Kogan2013(step_tolerance=0.01 if steps > 1 else 1e-3), []
    for levels in (50, 100):
        faces = 2000 * np.linspace(0, 1, levels + 1) ** 1.2
        start, end = (
            np.diff(stats.norm.cdf(faces, 1400 - 9.1 * time, 150)) / np.diff(faces) / 10
            for time in (0, 80)
        )
        state = wr.State(0, start / drop_mass(1.5e-3), 0, start)
        for _ in range(steps):
            state = scheme.sediment(state, 80 / steps, np.diff(faces))[0]
        errors.append(np.abs(state.qr - end) @ np.diff(faces) * 10)
    assert errors[1] < min(0.03, errors[0] / 2)


def test_a_fixed_droplet_number_is_the_hosts_and_sets_the_rates(scheme):
    state = wr.State(np.linspace(5e7, 1e8, 6), 1e4, 1e-3, 1e-4)
    fixed = type(scheme)(fixed_droplet_number=True)
    after, fallen = fixed.step_column(state, 120.0, 200.0)
    assert_array_equal(after.nc, state.nc)
    assert fallen.nc == 0
    reset = state
    for _ in range(240):
        reset = scheme.step_column(reset, 0.5, 200.0)[0]
        reset.nc[:] = state.nc
    assert_allclose([after.qc, after.qr], [reset.qc, reset.qr], rtol=0.02)


def test_the_tool_prints_a_row_for_each_scheme(tool, monkeypatch, capsys):
    names = tool["main"].__globals__
    monkeypatch.setitem(names, "SCHEMES", {"one": wr.SeifertBeheng2001})
    monkeypatch.setitem(names, "LEVELS", [10])
    monkeypatch.setattr("sys.argv", ["column_accuracy.py", "--columns", "5"])
    tool["main"]()
    name, *shares = capsys.readouterr().out.splitlines()[-1].replace("/", "").split()
    assert (name, len(shares)) == ("one", 12)
    assert 0 < max(map(float, shares)) < 1
