"""What holds for `tail` and `zr` in cells, whatever the scheme's coefficients."""

import pickle

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from scipy.special import gammaln
from third_moments import (
    X40,
    C,
    assert_possible,
    drop_mass,
    held_possible,
    replaced,
    stacked,
    unstacked,
)

import warmrain as wr

SCHEME = wr.TripleMoment()
AIR = {"temperature": 288.0, "pressure": 9e4, "relative_humidity": 0.7}
TERMS = {"density": 0.9, "cloud_fraction": 0.4, "precipitation_fraction": 0.7}


@pytest.fixture
def states(random_states):
    def make(count, seed=0):
        random = np.random.default_rng(seed)
        state = random_states(count, seed).with_third_moments(random.uniform(0, 8, count))
        return replaced(state, zr=state.zr * np.exp(random.uniform(np.log(0.1), 0, count)))

    return make


def advected(state, seed=0):
    """With third moments that may be negative, zero, too small or far too large."""
    factors = np.random.default_rng(seed).choice([-1, 0, 1e-6, 1, 1e4], (2, *state.shape))
    return replaced(state, tail=state.tail * factors[0], zr=state.zr * factors[1])


def total(rates):
    return sum(stacked(process) for process in vars(rates).values())


def gamma_shape(nu):
    return stats.gamma(nu + 1).moment(4) / (nu + 1) ** 4


def shape_of(state):
    return state.tail / (state.qc * (state.qc / state.nc / X40) ** 3)


def test_assumed_moments_are_those_of_gamma_droplets_and_exponential_rain():
    state = wr.State([1e8, 0, 1e6], [1e4, 0, 0], [5e-4, 0, 1e-3], [1e-4, -1e-9, 1e-4])
    third = state.with_third_moments(nu=[2.0, np.nan, 0.0])
    diameters = stats.expon(scale=(1e-8 / (1000 * np.pi)) ** (1 / 3))
    assert third.qc is state.qc
    assert third.tail == pytest.approx([5e-4 * (5e-12 / X40) ** 3 * gamma_shape(2), 0, 1e-3])
    assert third.zr * 1e18 == pytest.approx(
        [1e22 * diameters.moment(6), 0, 1e18 * 1e-4 * 1e-2**6 / drop_mass(5e-3)]
    )
    with pytest.raises(ValueError, match="nu is -2"):
        state.with_third_moments(-2.0)
    masked = wr.State(np.ma.masked_equal([1e8, -9], -9), 0, 1e-3, 0).with_third_moments()
    assert masked.tail.mask.tolist() == masked.zr.mask.tolist() == [False, True]


def test_a_state_unpacks_as_four_and_pickles_as_six(states):
    state = states(3)
    assert len(list(state)) == 4
    assert np.array_equal(stacked(pickle.loads(pickle.dumps(state))), stacked(state))
    with pytest.raises(ValueError, match="both tail and zr"):
        wr.State(*state, tail=0.0)


def test_a_scheme_refuses_to_step_other_moments_than_its_own(states):
    six, other = states(3), wr.Kogan2013()
    four = wr.State(*six)
    for method, arguments in {
        "step": (1.0,),
        "condense": (0.0,),
        "step_column": (1.0, 50.0),
        "sediment": (1.0, 50.0),
    }.items():
        with pytest.raises(ValueError, match="with_third_moments"):
            getattr(SCHEME, method)(four, *arguments)
        with pytest.raises(ValueError, match="leave behind"):
            getattr(other, method)(six, *arguments)
    assert np.array_equal(stacked(other.tendencies(six)), stacked(other.tendencies(four)))
    with pytest.raises(ValueError, match="out has no tail"):
        SCHEME.step(six, 1.0, out=four)
    with pytest.raises(ValueError, match="out has tail"):
        other.tendencies(four, out=six)
    for setting in {"speeds": "beard"}, {"evaporation_law": "seifert"}:
        with pytest.raises(ValueError, match="scheme's own"):
            wr.TripleMoment(**setting)


def test_a_dataset_is_refused():
    data = xr.Dataset({name: ("x", [0.0]) for name in ("nc", "nr", "qc", "qr")})
    with pytest.raises(ValueError, match="not read from a Dataset"):
        SCHEME.tendencies(data, density=1.0)
    with pytest.raises(ValueError, match="not read from a Dataset"):
        SCHEME.step_column(data, 1.0, 100.0, dim="x", top_first=True, density=1.0)


def test_masks_orders_and_pieces_reach_all_six_moments(states, monkeypatch):
    y = stacked(states(12)).reshape(6, 3, 4)
    expected = stacked(SCHEME.step(unstacked(y), 30.0))
    scheme = wr.TripleMoment()
    monkeypatch.setattr(scheme, "_steps_at_once", 5)
    state = unstacked([np.asfortranarray(moment) for moment in y])
    state.zr = np.ma.masked_where(np.eye(3, 4), state.zr)
    after, rates = scheme.step(state, 30.0, return_rates=True)
    for found in after.qc, after.tail, rates.accretion.zr:
        assert np.array_equal(found.mask, state.zr.mask)
    assert np.array_equal(stacked(after)[:, ~state.zr.mask], expected[:, ~state.zr.mask])


def test_bad_third_moments_are_faults(states):
    state = states(3)
    with pytest.raises(ValueError, match=r"index 1, zr .*not mm6"):
        SCHEME.tendencies(replaced(state, zr=[0, 100.0, 0]))
    with pytest.warns(wr.WarmrainWarning, match="index 2, tail is NaN"):
        after = SCHEME.step(replaced(state, tail=[0, 0, np.nan]), 10.0)
    assert (after.qc < state.qc).tolist() == [True, True, False]


@pytest.mark.parametrize("terms", [{}, TERMS | {"relative_variance": 0.7}])
def test_rates_are_those_of_the_nearest_possible_moments(states, terms):
    scheme, state = wr.TripleMoment(breakup=True), advected(states(300))
    nearest = unstacked(held_possible(stacked(state)))
    for method, air in (scheme.tendencies, {}), (scheme.fall_speeds, {}), (scheme.evaporation, AIR):
        found, expected = (stacked(method(s, **terms, **air)) for s in (state, nearest))
        np.testing.assert_allclose(found, expected, rtol=1e-4)
    rates = scheme.process_rates(state, **terms)
    size = sum(abs(stacked(process)) for process in vars(rates).values())
    assert np.all(abs(total(rates) - stacked(scheme.tendencies(state, **terms))) <= 1e-12 * size)
    assert np.all(rates.breakup.zr * rates.rain_self_collection.nr >= 0)


@pytest.mark.parametrize(
    ("radius", "shape"), [(530e-6, 2), (530e-6, 200), (1400e-6, 20), (2e-4, 3)]
)
def test_breakup_brings_any_rain_to_one_size_and_shape(radius, shape):
    nr = 3e-3 / (4000 / 3 * np.pi * radius**3)
    state = wr.State(0, nr, 0, 3e-3, tail=0, zr=shape * nr * (2 * radius) ** 6)
    after = wr.TripleMoment(breakup=True).step(state, 3600.0)
    assert after.rain_radius == pytest.approx(528e-6, rel=0.02)
    assert after.zr / (after.nr * (2 * after.rain_radius) ** 6) == pytest.approx(5.6, rel=0.05)


def test_a_held_number_does_not_turn_dilution_into_a_tail():
    scheme, cloud = wr.TripleMoment(fixed_droplet_number=True), wr.State(2e8, 0, 5e-4, 0)
    cloud, share = cloud.with_third_moments(), np.array([1, 0.5, 0.1, 1e-9])
    mixed = wr.State(2e8, 0, share * cloud.qc, 0, tail=share * cloud.tail, zr=0)
    ratio = scheme.condense(mixed, (1 - share) * cloud.qc).tail / cloud.tail
    np.testing.assert_allclose(ratio, share ** (-3 * share), rtol=1e-3)
    assert scheme.condense(cloud, cloud.qc).tail == pytest.approx(16 * cloud.tail, rel=1e-9)


@pytest.mark.parametrize("nu", [-0.5, 1, 4])
def test_cycles_of_condensation_at_a_held_number_keep_the_shape(nu):
    scheme = wr.TripleMoment(fixed_droplet_number=True)
    state = start = wr.State(2e8, 0, 5e-4, 0).with_third_moments(nu)
    for water in [-2.5e-5, 2.5e-5, 1e-5, -1e-5] * 50:
        state = scheme.condense(state, water)
    assert state.tail == pytest.approx(start.tail, rel=1e-6)
    assert scheme.condense(start, -4.9e-4).tail <= 0.02 * start.tail * (1 + 1e-9)
    diluted = wr.State(2e8, 0, 1e-3 * start.qc, 0, tail=1e-3 * start.tail, zr=0)
    assert scheme.condense(diluted, -0.9 * diluted.qc).tail <= 0.1 * diluted.tail * (1 + 1e-9)


def test_variance_averages_sub_cells_of_one_shape():
    scheme, variance = wr.TripleMoment(breakup=True), 0.1
    x = np.linspace(0.01, 4, 400)
    weight = stats.gamma(1 / variance, scale=variance).pdf(x)
    weight /= weight.sum()
    parts = wr.State(2e8, 30.0, 6e-4 * x, 1e-5).with_third_moments(1.0)
    mean = wr.State(2e8, 30.0, 6e-4, 1e-5, tail=parts.tail @ weight, zr=parts.zr[0])
    found = scheme.process_rates(mean, relative_variance=variance)
    assert found.breakup.zr < 0
    for name, rates in vars(scheme.process_rates(parts)).items():
        np.testing.assert_allclose(
            stacked(getattr(found, name)), stacked(rates) @ weight, rtol=0.06
        )
    speeds = stacked(scheme.fall_speeds(mean, relative_variance=variance))
    plain = wr.State(*mean).with_third_moments(1.0)
    np.testing.assert_allclose(speeds, stacked(scheme.fall_speeds(plain)), rtol=0.01)


@pytest.mark.parametrize("settings", [{"breakup": True}, {"fixed_droplet_number": True}])
def test_a_step_leaves_any_cell_possible_and_closes_its_budget(states, settings):
    scheme, state, dt = wr.TripleMoment(**settings), advected(states(230)), 200.0
    state.qc[:40] *= np.repeat([0, -1e-3, -1e3 * (state.qr / state.qc).min(), 1e-25], 10)
    state.qr[5:60:3] *= np.resize([0, -1e-3, 1e-25], 19)
    state.nc[60:65] = state.nr[63:70] = 0
    after, rates = scheme.step(state, dt, return_rates=True, **TERMS)
    assert_possible(after)
    np.testing.assert_allclose(after.qc + after.qr, state.qc + state.qr, rtol=1e-12, atol=1e-30)
    size = sum(abs(stacked(process)) for process in vars(rates).values()) * dt + abs(stacked(state))
    assert np.all(abs(stacked(after) - stacked(state) - dt * total(rates)) <= 1e-11 * size)
    assert np.array_equal(after.nc, state.nc) == ("fixed_droplet_number" in settings)

    backwards = unstacked(stacked(state)[:, ::-7])
    assert scheme.step(backwards, dt, out=backwards, **TERMS) is backwards
    assert np.array_equal(stacked(backwards), stacked(after)[:, ::-7])


def test_partial_cloud_steps_as_the_cloud_within_it(states):
    state = states(20)
    mean = unstacked(0.25 * stacked(state))
    found = stacked(SCHEME.step(mean, 100.0, cloud_fraction=0.25))
    np.testing.assert_allclose(found, 0.25 * stacked(SCHEME.step(state, 100.0)), rtol=1e-5)


def test_condensation_keeps_or_narrows_the_shape():
    cloud = wr.State(1e8, 1e3, 1e-4, 1e-6).with_third_moments(2.0)
    assert SCHEME.condense(cloud, 2e-4).tail / cloud.tail == pytest.approx(3**4, rel=1e-12)
    shrunk = stacked(SCHEME.condense(cloud, -0.75e-4)) / stacked(cloud)
    assert shrunk == pytest.approx([0.25, 1, 0.25, 1, 0.25, 1])
    held = wr.TripleMoment(fixed_droplet_number=True).condense(cloud, -0.75e-4)
    assert shape_of(held) == pytest.approx(gamma_shape(2))

    once = SCHEME.condense(cloud, 4e-4, broadening=0.0)
    twice = SCHEME.condense(SCHEME.condense(cloud, 1e-4, broadening=0.0), 3e-4, broadening=0.0)
    assert twice.tail / once.tail == pytest.approx(1, rel=1e-12)
    # By diffusion, each droplet's squared radius grows by the same amount.
    x = stats.gamma(3).ppf((np.arange(4000) + 0.5) / 4000) / 3
    grown = (x ** (2 / 3) + np.linspace(1, 3, 200)[:, None]) ** 1.5
    x = grown[np.argmin(abs(grown.mean(1) - 5))]
    assert shape_of(once) == pytest.approx(np.mean(x**4) / np.mean(x) ** 4, rel=0.15)


def test_new_droplets_bring_their_own_tail():
    cloud = wr.State([0, 0, 1e8, 1e8], 0, [0, 0, 0, 5e-4], 0).with_third_moments()
    new = 5e7 * drop_mass(5e-6)
    after = SCHEME.condense(cloud, [new / 8, 4e-4, 4e-4, new], droplets=[5e7, 5e7, 0, 5e7], nu=3.0)
    assert shape_of(after)[:3] == pytest.approx(gamma_shape(3))
    added = new * (drop_mass(5e-6) / X40) ** 3 * gamma_shape(3)
    assert (after.tail[3] - cloud.tail[3]) / added == pytest.approx(1)


def test_condense_leaves_any_cell_possible(states):
    state = advected(states(100))
    state.qc[:10] = state.qr[5:15] = 0
    assert_possible(SCHEME.condense(state, np.resize([0, 1e-3, -1e-4, -1e-2], 100), broadening=0.3))


def test_radar_and_radiation_see_the_third_moments():
    nu = np.array([-0.5, 0, 2, 20])
    cloud = wr.State(2e8, 0, np.full(4, 3e-4), 0).with_third_moments(nu)
    a = nu + 1
    expected = cloud.cloud_radius * a ** (2 / 3) * np.exp(gammaln(a) - gammaln(a + 2 / 3))
    np.testing.assert_allclose(SCHEME.effective_radius(cloud), expected, rtol=1e-4)
    z = 1e18 * C * cloud.qc**2 / cloud.nc * (a + 1) / a
    np.testing.assert_allclose(SCHEME.dbz(cloud), 10 * np.log10(z), atol=1e-4)
    rain = wr.State(0, 1e4, 0, 1e-4, tail=0, zr=2e-17)
    assert SCHEME.dbz(rain, density=0.5) == pytest.approx(10)
