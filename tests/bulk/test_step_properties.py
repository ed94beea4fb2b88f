"""What a host step promises for any state, on seeded random cells."""

import importlib

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import warmrain as wr
from warmrain._base import native
from warmrain._bulk.register import FOUR_MOMENT_SCHEMES

STEPS = [1e-3, 1.0, 30.0, 300.0, 3600.0]


@pytest.fixture
def wild():
    """Moments drawn apart from one another, as advection leaves them, with host inputs."""
    random = np.random.default_rng(11)

    def moment(low, high):
        values = 10 ** random.uniform(low, high, 4000)
        return values * random.choice([1, 0, -1e-6], values.size, p=[0.85, 0.1, 0.05])

    state = wr.State(moment(0, 10), moment(-4, 8), moment(-16, -2), moment(-16, -2))
    fraction = random.choice([0, 0.01, 0.3, 1], 4000)
    return state, {"density": random.uniform(0.05, 1.4, 4000), "cloud_fraction": fraction}


@pytest.mark.parametrize("dt", STEPS)
def test_a_step_is_positive_conservative_and_one_way(scheme, wild, dt):
    before, inputs = wild
    after, water = scheme.step(before, dt, **inputs), before.qc + before.qr
    assert np.isfinite(list(after)).all()
    assert (abs(after.qc + after.qr - water) <= 4e-16 * abs(water)).all()
    wet = water > 0
    assert (np.array([after.nr, after.qc, after.qr])[:, wet] >= 0).all()
    assert (after.nc[wet & (before.nc >= 0)] >= 0).all()
    assert (after.nc <= np.maximum(before.nc, 0)).all()
    assert (after.qc <= np.maximum(before.qc, 0)).all()


@pytest.mark.parametrize("dt", STEPS)
def test_the_mean_rates_account_for_the_whole_change(scheme, wild, dt):
    before, inputs = wild
    after, rates = scheme.step(before, dt, return_rates=True, **inputs)
    assert_array_equal(list(after), list(scheme.step(before, dt, **inputs)))
    terms = dt * np.array([list(process) for process in vars(rates).values()])
    start, end = np.array(list(before)), np.array(list(after))
    scale = abs(terms).sum(axis=0) + abs(start)
    scale[2:] = scale[2:].sum(axis=0)
    assert (abs(start + terms.sum(axis=0) - end) <= 1e-12 * scale).all()
    assert min(rates.autoconversion.qr.min(), rates.accretion.qr.min()) >= 0
    assert max(rates.cloud_self_collection.nc.max(), rates.rain_self_collection.nr.max()) <= 0


def test_the_mean_rates_of_a_short_step_lie_between_those_at_its_ends(scheme, random_states):
    before = random_states(500)
    after, mean = scheme.step(before, 1e-6, return_rates=True)
    for name in vars(mean).keys() - {"adjustment"}:
        ends = [list(getattr(scheme.process_rates(state), name)) for state in (before, after)]
        rates = np.array(list(getattr(mean, name)))
        outside = abs(rates - rates.clip(np.min(ends, axis=0), np.max(ends, axis=0)))
        rounding = 1e-15 * np.array(list(after)) / 1e-6
        assert (outside <= 1e-3 * abs(rates) + rounding).all(), name


def test_the_mean_rates_of_a_long_step_are_those_of_its_parts(scheme):
    state, moved = wr.State(1e8, 1e3, 1e-3, 1e-5), np.zeros(2)
    whole = scheme.step(state, 600.0, return_rates=True)[1]
    for _ in range(100):
        state, part = scheme.step(state, 6.0, return_rates=True)
        moved += np.array([part.autoconversion.qr, part.accretion.qr]) / 100
    assert_allclose([whole.autoconversion.qr, whole.accretion.qr], moved, rtol=0.05)


def test_a_step_of_no_length_changes_nothing(scheme, random_states):
    state = random_states(50)
    after, rates = scheme.step(state, 0.0, return_rates=True)
    assert_array_equal(list(after), list(state))
    assert np.isfinite(list(rates.accretion)).all()


@pytest.mark.parametrize(("settings", "limit"), [({}, 1.5e-3), ({"max_rain_radius": 3e-4}, 3e-4)])
def test_rain_does_not_outgrow_its_limit(random_states, settings, limit):
    radius = wr.Stochastic(**settings).step(random_states(500), 3600.0).rain_radius
    assert radius.max() == pytest.approx(limit, rel=1e-9)


def test_the_portable_and_avx2_extensions_give_the_same_bits(wild, monkeypatch):
    portable = importlib.import_module("warmrain._core")
    if native._core is portable:
        pytest.skip("this machine or build has no AVX2 extension")
    state, inputs = wild

    def compute():
        schemes = [make() for make in FOUR_MOMENT_SCHEMES.values()] + [
            wr.Stochastic(kernel=wr.kernels.Hall())
        ]
        arrays = [a for s in schemes for a in s.tendencies(state, **inputs)]
        arrays += [a for s in schemes for a in s.step(state, 300.0, **inputs)]
        arrays += [wr.simulate(wr.Stochastic(), wr.POLLUTED).qr]
        for flux in "linear", "exponential", "cubic":
            arrays += [wr.simulate(wr.Bott(flux=flux), wr.CLEAN, 600.0, 10.0).water]
        return arrays

    expected = compute()
    monkeypatch.setattr(native, "bulk", portable.warmrain_f2py_bulk)
    monkeypatch.setattr(native, "kernels", portable.warmrain_f2py_kernels)
    monkeypatch.setattr(native, "bins", portable.warmrain_f2py_bin)
    for ours, theirs in zip(compute(), expected, strict=True):
        assert_array_equal(ours, theirs)


@pytest.mark.parametrize("dt", [1e-6, 1e-3])
def test_a_change_below_single_precision_reaches_the_state(scheme, dt):
    before = wr.State(1e8, 1e4, [1e-3, 1e-4, 1e-3, 0], [1e-4, 1e-3, 1e-3, 1e-3])
    after, rates = scheme.step(before, dt), scheme.tendencies(before)
    assert_allclose(np.subtract(list(after), list(before)) / dt, list(rates), rtol=1e-4)


@pytest.mark.parametrize("dt", [2.0, 300.0])
def test_a_cell_gets_the_same_bits_whatever_its_neighbours(scheme, wild, dt):
    """Rain alone is stepped where it lies if there is much of it, and is gathered if not."""
    before, inputs = wild
    before.qc[np.arange(before.qc.size) % 5 > 0] = 0
    packed = scheme.step(before, dt, **inputs)

    def spread(values, between):
        return np.column_stack([values, *[np.full(values.size, between)] * 4]).ravel()

    terms = {name: spread(values, 1.0) for name, values in inputs.items()}
    for neighbour in (0, 0, 0, 0), (1e8, 1e3, 1e-3, 1e-5):
        after = scheme.step(wr.State(*map(spread, before, neighbour)), dt, **terms)
        assert_array_equal([moment[::5] for moment in after], list(packed))


@pytest.mark.parametrize("qr", [1e-60, 1e-44, 1e-38, 1e-31])
def test_rain_too_faint_for_single_precision_is_as_good_as_none(scheme, qr):
    scheme = type(scheme)(step_tolerance=1e-3)  # the two may take other sub-steps
    faint, none = (scheme.step(wr.State(1e8, q * 1e9, 1e-3, q), 600.0) for q in (qr, 0.0))
    assert_allclose(list(faint), list(none), rtol=1e-3)


@pytest.mark.parametrize("settings", [{}, {"fixed_droplet_number": True}, {"breakup": True}])
def test_a_negative_zero_gives_the_same_bits_in_any_company(settings):
    """Stepped where it lies or gathered, and within a vector or after it."""
    scheme = wr.Calibrated(**settings)
    values = [[-0.0, 0.0, typical] for typical in (1e8, 1e4, 1e-3, 1e-3)]
    cells = np.array([moment.ravel() for moment in np.meshgrid(*values)])
    rainy = np.full((4, 1000), [[0], [1e3], [0], [1e-6]])
    rainy[:, 1 : 4 * cells.shape[1] : 4] = cells

    def bits(moments):
        state = wr.State(*moments)
        results = [scheme.tendencies(state), *vars(scheme.process_rates(state)).values()]
        for dt in 0.01, 300.0:
            results += [scheme.step(state, dt)]
            results += vars(scheme.step(state, dt, return_rates=True)[1]).values()
        return np.array([list(result) for result in results]).view(np.int64)

    alone = np.concatenate([bits(cell[:, None]) for cell in cells.T], axis=-1)
    assert_array_equal(bits(cells), alone)
    assert_array_equal(bits(rainy)[..., 1 : 4 * cells.shape[1] : 4], alone)
