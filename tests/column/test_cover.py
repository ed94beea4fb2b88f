"""Partial cloud in a column: what the fractions describe, and the cover of falling water."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import warmrain as wr
from warmrain._base.drops import drop_mass

DECK = np.arange(10) >= 6


def deck(cover=1.0, water=8e-4):
    """Four cloudy layers over six clear ones, with this cover."""
    return wr.State(6e7 * cover * DECK, 0, water * cover * DECK, 0)


def rain_made(scheme, state, thickness=100.0, steps=1, duration=1800.0, **terms):
    """The rain fallen and the rain aloft [kg m-2], and the raindrops fallen [m-2]."""
    fallen = drops = 0
    for _ in range(steps):
        state, landed = scheme.step_column(state, duration / steps, thickness, **terms)
        fallen, drops = fallen + landed.qr, drops + landed.nr
    return np.array([fallen, (state.qr * thickness).sum(-1), drops])


def random_decks(random, count=8, levels=12):
    """Decks of uneven cover over clear air, on uneven layers."""
    thickness = 30 * 15 ** random.random((count, levels))
    cloudy = np.arange(levels) >= random.integers(2, levels - 1, (count, 1))
    cover = cloudy * random.uniform(0.1, 1, (count, levels))
    water = cover * random.uniform(3e-4, 1.5e-3, (count, levels))
    return wr.State(cover * random.uniform(3e7, 1e8, (count, 1)), 0, water, 0), thickness, cover


@pytest.mark.parametrize("cover", [1.0, 0.3, 0.01, 1e-3])
@pytest.mark.parametrize("given", [None, 0.0, "overlap"])
def test_a_deck_gives_its_share_of_the_overcast_rain(scheme, cover, given):
    terms = {"cloud_fraction": cover * DECK}
    terms["precipitation_fraction"] = cover if given == "overlap" else given
    overcast = rain_made(scheme, deck())
    assert overcast[0] > 1e-4
    assert_allclose(rain_made(scheme, deck(cover), **terms), cover * overcast, rtol=5e-3)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("steps", [1, 20])
@pytest.mark.parametrize("term", ["cloud_fraction", "precipitation_fraction"])
def test_rain_is_continuous_in_the_fractions_of_clear_air(scheme, term, steps, seed):
    state, thickness, cover = random_decks(np.random.default_rng(seed))

    def rain(sliver):
        terms = {"cloud_fraction": cover, term: np.where(cover > 0, cover, sliver)}
        return rain_made(scheme, state, thickness, steps, **terms)[:2].sum(0)

    at_zero = rain(0.0)
    for sliver in 1e-6, 2e-4, 1e-3, 1e-2:
        assert_allclose(rain(sliver), at_zero, rtol=0.005 + 20 * sliver)


@pytest.mark.parametrize("term", ["cloud_fraction", "precipitation_fraction"])
def test_a_small_change_of_any_fraction_changes_the_rain_little(scheme, term):
    random = np.random.default_rng(5)
    state, thickness, cover = random_decks(random, 20)
    terms = {"cloud_fraction": cover, "precipitation_fraction": random.random(cover.shape)}
    nudged = terms | {term: (terms[term] + 1e-3 * random.normal(size=cover.shape)).clip(0, 1)}
    before, after = (rain_made(scheme, state, thickness, **t)[:2].sum(0) for t in (terms, nudged))
    assert_allclose(after, before, rtol=0.02, atol=1e-5)


@pytest.mark.parametrize("rain_cover", ["diagnosed", "given"])
def test_one_step_agrees_with_short_ones_on_uneven_layers(scheme, rain_cover):
    random = np.random.default_rng(3)
    state, thickness, cover = random_decks(random)
    terms = {
        "cloud_fraction": np.where(cover > 0, cover, 10 ** random.uniform(-5, -1, cover.shape))
    }
    if rain_cover == "given":
        terms["precipitation_fraction"] = random.random(cover.shape) ** 3
    once, often = (rain_made(scheme, state, thickness, steps, **terms) for steps in (1, 360))
    assert_allclose(once[:2], often[:2], rtol=0.1, atol=1e-4)


def test_rain_has_the_cover_of_the_widest_cloud_above(scheme):
    cover = np.array([0, 0, 0.3, 0, 0.7, 0.2, 0, 0.4])
    state = wr.State(6e7 * cover, 1e3, 8e-4 * cover, 1e-6)
    overlap = [0.7] * 5 + [0.4] * 3
    terms = {"cloud_fraction": cover, "duration": 600.0}
    expected = rain_made(scheme, state, precipitation_fraction=overlap, **terms)
    assert_allclose(rain_made(scheme, state, **terms), expected, rtol=5e-3)


@pytest.mark.parametrize("wisp_cover", [1.0, 1e-3])
@pytest.mark.parametrize("level", [2, 11])
def test_a_wisp_changes_nothing(scheme, wisp_cover, level):
    cover = 0.2 * np.append(DECK, [0, 0])
    state = wr.State(6e7 * cover, 0, 8e-4 * cover, 0)
    expected = rain_made(scheme, state, cloud_fraction=cover)
    cover[level], state.qc[level], state.nc[level] = wisp_cover, 1e-9, 1e4
    assert_allclose(rain_made(scheme, state, cloud_fraction=cover)[:2], expected[:2], rtol=0.01)


@pytest.mark.parametrize("call", ["step_column", "sediment"])
def test_rain_spreads_smoothly_over_the_cell_as_its_cloud_vanishes(call):
    step = getattr(wr.Calibrated(), call)
    cloud = np.append(np.geomspace(1e-4, 1e-10, 121), 0)[:, None] * DECK
    state = wr.State(cloud / drop_mass(8e-6), 1e-4 / drop_mass(1e-4), cloud, 1e-4)
    found = step(state, 60.0, 500.0, cloud_fraction=0.2 * DECK)[0].nr[:, 0]
    narrow = step(state, 60.0, 500.0, cloud_fraction=0.2 * DECK, precipitation_fraction=0.2)[0].nr
    overcast = step(state, 60.0, 500.0)[0].nr
    assert_allclose(found[[0, -2, -1]], [narrow[0, 0], *overcast[-2:, 0]], rtol=1e-3)
    assert abs(np.diff(found)).max() < 0.2 * abs(found[0] - found[-1]) + 1e-3 * found[0]


@pytest.mark.parametrize("gap", [0, 1, 2])
def test_cumulus_under_stratocumulus_keeps_its_given_fraction(scheme, gap):
    cumulus, deck = (np.isin(range(12), levels) for levels in ([4, 5, 6, 7], [8 + gap, 9 + gap]))
    state = wr.State(1e7 * cumulus + 4e7 * deck, 0, 1.5e-4 * cumulus + 1.6e-4 * deck, 0)
    terms = {"cloud_fraction": 0.1 * cumulus + 0.8 * deck, "precipitation_fraction": 0.8}
    made = scheme.step_column(state, 0.01, 100.0, **terms)[0].qr[cumulus]
    assert_allclose(made, scheme.step(state, 0.01, **terms).qr[cumulus], rtol=0.01)


@pytest.mark.parametrize("level", [8, 11])
@pytest.mark.parametrize("water", [1e-6, 3e-6, 1e-5])
def test_a_thin_overcast_does_not_dilute_the_rain_of_wet_cumulus(level, water):
    cumulus, thin = np.isin(range(12), [4, 5, 6, 7]), np.arange(12) == level
    alone = wr.State(6e6 * cumulus, 0, 1.5e-4 * cumulus, 0)
    both = wr.State(alone.nc + thin * water / 2e-12, 0, alone.qc + thin * water, 0)
    expected = rain_made(wr.Calibrated(), alone, cloud_fraction=0.1 * cumulus)
    found = rain_made(wr.Calibrated(), both, cloud_fraction=0.1 * cumulus + thin)
    assert found[0] == pytest.approx(expected[0], rel=0.02 + 1.5e4 * water)


@pytest.mark.parametrize("cover", [1.0, 0.2])
def test_settled_water_has_the_prescribed_number_of_its_cloud(scheme, cover):
    fixed = type(scheme)(fixed_droplet_number=True)
    overcast = rain_made(fixed, wr.State(1e8, 0, 3e-4 * DECK, 0))
    state = wr.State(1e8 * cover * DECK, 0, 3e-4 * cover * DECK, 0)
    found = rain_made(fixed, state, cloud_fraction=cover * DECK)
    assert found[:2].sum() == pytest.approx(cover * overcast[:2].sum(), rel=0.01)


def test_layers_too_deep_to_cross_keep_their_given_fractions(scheme, random_states):
    inside, random = random_states((6, 4)), np.random.default_rng(7)
    cloud, rain = np.sort(random.uniform(0.05, 1, (2, 6, 4)), axis=0)
    state = wr.State(inside.nc * cloud, inside.nr * rain, inside.qc * cloud, inside.qr * rain)
    terms = {"cloud_fraction": cloud, "precipitation_fraction": rain}
    tight = type(scheme)(step_tolerance=1e-5)
    column = tight.step_column(state, 20.0, 1e9, **terms)[0]
    for found, expected in zip(column, tight.step(state, 20.0, **terms), strict=True):
        assert_allclose(found, expected, rtol=0.003, atol=1e-5 * expected.max())
