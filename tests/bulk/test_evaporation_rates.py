"""The laws of evaporation, against their sums over the spectrum in plain NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import gamma

import warmrain as wr
from warmrain._base.drops import drop_mass

AIR = {"temperature": 288.0, "pressure": 9e4, "relative_humidity": 0.8}
DENSITY, VISCOSITY = 1.09, 1.79e-5
DRYNESS = 1.1072e-7 * 0.2  # G (1 - RH) in that air
RADII = np.geomspace(45e-6, 1.2e-3, 17)
RAIN = wr.State(0, 1e-4 / drop_mass(RADII), 0, 1e-4)


def summed(diameter, mu, speed):
    """The mean of 2 pi D f over a gamma spectrum with this diameter of the mean mass."""
    scale = diameter / (gamma(mu + 4) / gamma(mu + 1)) ** (1 / 3)
    d = scale * np.linspace(0, 120, 6001)[1:]
    reynolds = d * np.maximum(speed(d), 0) * DENSITY / VISCOSITY
    ventilation = 0.78 + 0.308 * 0.62 ** (1 / 3) * np.sqrt(reynolds)
    return np.trapezoid(2 * np.pi * d * ventilation * stats.gamma.pdf(d, mu + 1, scale=scale), d)


def seifert(d):
    slope, rise = (4000, 6) if d < 1.1e-3 else (1000, 30)
    mu = 1 + rise * np.tanh((slope * (d - 1.1e-3)) ** 2)
    faster = (1.225 / DENSITY) ** 0.35
    mass = summed(d, mu, lambda d: faster * (9.65 - 9.796 * np.exp(-600 * d)))
    return mass, min(1.1e-3 / d * np.exp(-0.2 * mu), 1)


def pumas(d):
    clamped = min(d, 6 ** (1 / 3) * 500e-6)  # PUMAS then counts more drops
    faster = (85000 / (287.04 * 273.15) / DENSITY) ** 0.54
    return summed(clamped, 0, lambda d: faster * 841.997 * d**0.8) * (d / clamped) ** 3, 1


LAWS = {
    "seifert": seifert,
    "pumas": pumas,
    "khairoutdinov_kogan": lambda d: (0.87 * 2 * np.pi * d, 1),
    "kogan": lambda d: ((0.45 + 23e-6 / (d / 2)) * 2 * np.pi * d, 1),
}


@pytest.mark.parametrize("law", LAWS)
def test_each_law_is_its_sum_over_the_spectrum(law):
    rates = wr.SeifertBeheng2001(evaporation_law=law).evaporation(RAIN, density=DENSITY, **AIR)
    per_drop, number_over_mass = np.array([LAWS[law](2 * radius) for radius in RADII]).T
    assert_allclose(rates.qr, -per_drop * DRYNESS * RAIN.nr, rtol=0.005)
    assert_allclose(rates.nr / RAIN.nr, number_over_mass * rates.qr / RAIN.qr, rtol=0.02)
    assert_array_equal([rates.nc, rates.qc], 0)


def test_a_scheme_has_the_law_of_its_hosts(scheme):
    others = {wr.KhairoutdinovKogan2000: "pumas", wr.Kogan2013: "kogan", wr.Calibrated: "fitted"}
    own = others.get(type(scheme), "seifert")
    for law in LAWS:
        rates = type(scheme)(evaporation_law=law).evaporation(RAIN, **AIR)
        assert np.array_equal(rates.qr, scheme.evaporation(RAIN, **AIR).qr) == (law == own)


@pytest.mark.parametrize("humidity", [1.0, 1.001, 1.5])
def test_saturated_air_takes_nothing(scheme, humidity):
    rates = scheme.evaporation(RAIN, **AIR | {"relative_humidity": humidity})
    assert_array_equal([*rates], 0)


@pytest.mark.parametrize(("cloud", "rainy", "exposed"), [(0, 1, 1), (0.2, 0.8, 0.75), (1, 1, 0)])
def test_only_rain_outside_the_cloud_evaporates(scheme, cloud, rainy, exposed):
    partial = scheme.evaporation(RAIN, cloud_fraction=cloud, precipitation_fraction=rainy, **AIR)
    whole = scheme.evaporation(RAIN, **AIR)
    assert_allclose([*partial], exposed * np.array([*whole]), rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("temperature", 15.0, "Celsius"),
        ("pressure", 900.0, "hPa"),
        ("relative_humidity", 80.0, "per cent"),
        ("relative_humidity", -0.5, "relative_humidity"),
        ("pressure", None, "all three"),
    ],
)
def test_air_that_cannot_be_is_refused_with_its_cause(name, value, cause):
    scheme, air = wr.Calibrated(), AIR | {name: value}
    with pytest.raises(ValueError, match=cause):
        scheme.evaporation(RAIN, **air)
    for advance in (scheme.step_column, scheme.sediment):
        column = wr.State(*(np.array(moment) for moment in RAIN))
        with pytest.raises(ValueError, match=cause):
            advance(column, 60.0, 100.0, out=column, **air)
        assert_array_equal([*column], [*RAIN])


def test_an_unknown_law_is_refused():
    with pytest.raises(ValueError, match=r"evaporation_law.*seifert"):
        wr.Calibrated(evaporation_law="kessler")
