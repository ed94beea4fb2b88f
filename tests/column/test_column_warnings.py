"""What a column says when its result cannot be trusted."""

import numpy as np
import pytest

import warmrain as wr
from warmrain._base.drops import drop_mass

HEIGHT = np.arange(50.0, 1600, 100)
RAIN = wr.State(0, 1e3, 0, np.full(HEIGHT.size, 1e-4))


@pytest.mark.parametrize("top_first", [False, True])
def test_a_density_that_rises_with_height_draws_a_warning(advance, top_first):
    density = 1.2 * np.exp(-HEIGHT / 9e3)[:: -1 if top_first else 1]
    advance(RAIN, 10.0, 100.0, density=density, top_first=top_first)
    with pytest.warns(wr.WarmrainWarning, match="density rises .* top_first"):
        advance(RAIN, 10.0, 100.0, density=density, top_first=not top_first)


@pytest.mark.parametrize(
    "density",
    [np.linspace(1.15, 1.17, 16), np.resize([1.0, 1.1], 16)],
    ids=["over hot ground", "without a trend"],
)
def test_other_densities_draw_none(density):
    assert wr.Calibrated().step_column(RAIN, 10.0, 100.0, density=density)[1].qr > 0


def test_one_column_among_many_is_named():
    density = np.tile(1.2 * np.exp(-HEIGHT / 9e3), (5000, 1))
    density[4321] = density[4321, ::-1]
    state = wr.State(0, 1e3, 0, np.full(density.shape, 1e-4))
    with pytest.warns(wr.WarmrainWarning, match=r"index \(4321, 15\)"):
        wr.Calibrated().sediment(state, 1.0, 100.0, density=density)


def test_a_column_that_runs_out_of_sub_steps_says_so():
    """A sharp front of rain has to cross thousands of layers."""
    rain = np.where(np.arange(4000) >= 3990, 5e-3, 0)
    state = wr.State(0, rain / drop_mass(1.5e-3), 0, rain)
    with pytest.warns(wr.WarmrainWarning, match="ran out of sub-steps and lost its accuracy"):
        wr.Kogan2013().sediment(state, 2000.0, 5.0)


def test_breakup_in_a_sliver_settles_at_its_balance():
    """Within its fraction this rain is 50 kg a cubic metre, and breaks up in microseconds."""
    state = wr.State(0, 5e-3 / drop_mass(4e-4), 0, np.full(8, 5e-3))
    terms = {"precipitation_fraction": 0.0, "cloud_fraction": 0.0}
    after = wr.Kogan2013(breakup=True).step_column(state, 600.0, 1000.0, **terms)[0]
    np.testing.assert_allclose(2 * after.rain_radius, 1.06e-3, rtol=0.03)


def test_a_downpour_of_the_largest_drops_keeps_its_accuracy():
    state = wr.State(0, 5e-3 / drop_mass(6e-4), 0, np.full(80, 5e-3))
    once, often = wr.Kogan2013().step_column(state, 400.0, 50.0)[0], state
    for _ in range(200):
        often = wr.Kogan2013().step_column(often, 2.0, 50.0)[0]
    assert once.qr.sum() == pytest.approx(often.qr.sum(), rel=0.1)
