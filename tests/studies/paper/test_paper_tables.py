"""Tables 3 to 6 of Collins and Khouider (2016), through the public interface alone."""

import numpy as np
import pytest

import warmrain as wr

SENSITIVITY_PAIR = (0.49997, 0.49808)
STOCHASTIC_ROWS = [  # cloud, pair, seconds, radius, first radius, seconds with the size ratio
    (wr.POLLUTED, (0.49994008, 0.49808267), 1824, 628.2, 40.0, 1822),
    (wr.POLLUTED, (0.49997003, 0.49808213), 1824, 791.5, 50.4, 1823),
    (wr.POLLUTED, (0.49997003, 0.49904107), 1944, 773.9, 40.0, 1941),
    (wr.POLLUTED, (0.49998501, 0.49904053), 1944, 975.2, 50.4, 1943),
    (wr.CLEAN, (0.482682, 0.229417), 726, 132.4, 50.4, 721),
    (wr.CLEAN, (0.493013, 0.390833), 880, 167.4, 50.4, 874),
    (wr.CLEAN, (0.486060, 0.391093), 880, 132.9, 40.0, 870),
]


def first_step_past_half(run):
    step = np.argmax(run.qr > run.qc)
    return run.time[step], run.rain_radius[step] * 1e6


@pytest.mark.parametrize(
    ("cloud", "pair", "seconds", "radius", "first_radius", "with_ratio"), STOCHASTIC_ROWS
)
def test_stochastic_rows(cloud, pair, seconds, radius, first_radius, with_ratio):
    run = wr.simulate(wr.Stochastic(*pair, size_ratio=False), cloud)
    assert first_step_past_half(run) == (seconds, pytest.approx(radius, abs=0.2))
    assert run.rain_radius[1] * 1e6 == pytest.approx(first_radius, abs=0.05)
    assert first_step_past_half(wr.simulate(wr.Stochastic(*pair), cloud))[0] == with_ratio


@pytest.mark.parametrize(
    ("cloud", "seconds", "radius"), [(wr.POLLUTED, 2253, 151.3), (wr.CLEAN, 678, 72.3)]
)
def test_seifert_beheng_rows(cloud, seconds, radius):
    run = wr.simulate(wr.SeifertBeheng2001(), cloud)
    expected = pytest.approx(seconds, rel=0.005), pytest.approx(radius, rel=0.01)
    assert first_step_past_half(run) == expected
    assert run.rain_radius[1] * 1e6 == pytest.approx(39.6, abs=0.05)


@pytest.mark.parametrize(("cloud", "seconds"), [(wr.POLLUTED, 1985), (wr.CLEAN, 721)])
def test_bott_rows(cloud, seconds):
    run = wr.simulate(wr.Bott(), cloud, duration=1.05 * seconds)
    assert first_step_past_half(run)[0] == pytest.approx(seconds, rel=0.015)


@pytest.mark.parametrize("model", [wr.Stochastic(), wr.SeifertBeheng2001(), wr.Bott()], ids=repr)
def test_the_three_models_conserve_water(model):
    run = wr.simulate(model, wr.POLLUTED, duration=2300)
    assert run.rain_fraction[-1] > 0.5
    np.testing.assert_allclose(run.qc + run.qr, 1e-3, rtol=1e-12)


def test_table_5_in_one_sweep():
    scheme = wr.Stochastic(*SENSITIVITY_PAIR, [0.40, 0.30, 0.25, 0.20, 0.10], size_ratio=False)
    run = wr.simulate(scheme, wr.POLLUTED)
    assert run.conversion_time(0.5, interpolate=False).tolist() == [1824] * 5
    radius = run.at_conversion(0.5, interpolate=False).rain_radius * 1e6
    np.testing.assert_allclose(radius, [742.7, 775.0, 791.6, 808.5, 843.3], atol=0.2)


@pytest.mark.filterwarnings("ignore:dt = 120 s is too long")
@pytest.mark.parametrize(
    ("dt", "seconds", "radius"),
    [
        (120, 1920, 812.6),  # the first three radii are those of the textbook start-up
        (60, 1860, 822.1),
        (30, 1830, 796.8),
        (10, 1830, 800.1),
        (1, 1824, 791.6),
        (0.1, 1823.6, 791.0),
    ],
)
def test_table_6(dt, seconds, radius):
    run = wr.simulate(wr.Stochastic(*SENSITIVITY_PAIR, size_ratio=False), wr.POLLUTED, 2040, dt)
    assert first_step_past_half(run) == (pytest.approx(seconds), pytest.approx(radius, abs=0.2))


@pytest.mark.parametrize(("dt", "printed"), [(120, 797.6), (60, 818.0), (30, 795.9)])
def test_the_start_up_slip_explains_table_6_as_printed(dt, printed):
    scheme = wr.Stochastic(*SENSITIVITY_PAIR, size_ratio=False)

    def rates(moments):
        return np.array(list(scheme.tendencies(wr.State(*moments))))

    y = np.array(list(wr.POLLUTED.state()))
    history = [rates(y + dt * rates(y))]  # the slip: the textbook keeps rates(y)
    y = y + dt / 2 * (rates(y) + history[0])
    while y[3] <= y[2]:
        history.append(rates(y))
        weights = [-1 / 2, 3 / 2] if len(history) == 2 else [5 / 12, -16 / 12, 23 / 12]
        y = y + dt * np.dot(weights, history[-3:])
    assert wr.State(*y).rain_radius * 1e6 == pytest.approx(printed, abs=0.2)
