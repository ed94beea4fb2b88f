"""The fit's copy of the equations, in JAX, is held to the library's."""

import os
import re

import jax
import numpy as np
import pytest

import warmrain as wr
from warmrain._runs.updraught_drivers import Steps
from warmrain._studies.calibration import (
    cases,
    coarse_model,
    fitting,
    losses,
    shafts,
    training,
    updraughts,
)
from warmrain._studies.calibration.cases import NC, NR, QC, QR, TAIL, ZR
from warmrain._studies.calibration.domain import Domain
from warmrain._studies.calibration.network import LEAST_RISE, Form

SCHEMES = {"four": wr.Calibrated, "six": wr.TripleMoment}
# JAX takes half a minute to compile the runs of six moments, so those are left to .ci/run.
IN_RUNS = [*SCHEMES] if os.environ.get("WARMRAIN_TEST_FULL_FIT") else ["four"]


def shipped(moments, kernel, max_dissipation=0.0):
    """The scheme, its domain, and the unknowns of the search that give it."""
    scheme, triple = SCHEMES[moments](kernel), moments == "six"
    domain, text = Domain(kernel, (-0.9, 5.0), max_dissipation, triple), scheme._text()
    like = Form.of(domain).first_guess(
        np.random.default_rng(0), dict.fromkeys(fitting.FUNCTIONS, 0)
    )
    numbers = [np.array(words.split(), "f") for words in re.findall(r"layer([-\d.e\s+]*\d)", text)]
    narrowing = float(re.search(r"narrowing (.*)", text)[1]) if triple else 1 / 3
    layers = [values.reshape(layer.shape) for values, layer in zip(numbers, like, strict=True)]
    layers[2][0, 0] -= 0 if triple else LEAST_RISE
    return scheme, domain, [*layers, np.full((1, 1), np.log(3 * narrowing), "f")]


def random_cells(random_states, triple):
    """Some have tiny droplets, some little rain, and some little cloud."""
    random, state = np.random.default_rng(1), random_states(300)
    cloud, rain = np.where(random.random((2, 300)) < 0.2, 1e-3, 1)
    rain = np.maximum(rain, 30 / state.nr)  # the copy adds 0.004 raindrops to each kg
    state = wr.State(
        state.nc * random.choice([1, 30], 300) * cloud,
        state.nr * rain,
        state.qc * cloud,
        state.qr * rain,
    )
    y = cases.scaled_moments(state.with_third_moments())
    y[TAIL] = np.minimum(y[TAIL] * 10 ** random.uniform(-0.7, 2, 300), 0.9 * y[QC])
    y[TAIL] = np.maximum(y[TAIL], y[QC] * (y[QC] / y[NC]) ** 3)
    y[ZR] *= 10 ** random.uniform(-1.2, 0, 300)
    return (
        y,
        cases.unscaled_state(y, triple),
        random.uniform(-0.9, 5, 300),
        random.uniform(0, 0.1, 300),
    )


@pytest.mark.parametrize("moments", SCHEMES)
def test_the_rates_are_the_librarys(moments, random_states):
    scheme, domain, unknowns = shipped(moments, wr.kernels.Turbulent(0.03), 0.1)
    form = Form.of(domain)
    y, state, nu, dissipation = random_cells(random_states, form.triple)
    terms = cases.terms_for(scheme, nu, dissipation)
    found = jax.jit(coarse_model.find_rates, static_argnums=0)(
        form, form.layers(unknowns[:-1]), dict(enumerate(y)), nu, dissipation
    )
    k = jax.tree.map(np.float64, found)
    converted, accreted = k.by_cloud[QC] * y[QC] ** 2, k.by_rain[QC] * y[QC] * y[QR]
    gains = {NC: 0, NR: converted / form.newborn, QR: converted + accreted}
    if form.triple:
        gains[TAIL] = k.growth[TAIL] * y[QC] * y[TAIL]
        gains[ZR] = converted * form.newborn + accreted * k.zr_of_accreted
        gains[ZR] += k.growth[ZR] * y[QR] * y[ZR]
    tendencies = cases.scaled_moments(scheme.tendencies(state, **terms))
    speeds = scheme.fall_speeds(state, **terms)
    air = {"temperature": 288.0, "pressure": 9e4, "relative_humidity": 0.8}
    drying = cases.scaled_moments(scheme.evaporation(state, **air, **terms)) / y
    for m, gain in gains.items():
        loss = (k.by_cloud.get(m, 0) * y[QC] + k.by_rain.get(m, 0) * y[QR]) * y[m]
        assert np.all(abs(tendencies[m] - (gain - loss)) <= 2e-3 * (gain + loss)), m
    for m, coefficient in k.evaporation.items():  # G is 1.1072e-7 in that air
        np.testing.assert_allclose(-drying[m], coefficient * 1.1072e-7 * 0.2, rtol=2e-3)
    np.testing.assert_allclose(k.speed[QR], speeds.qr, rtol=1e-3)
    np.testing.assert_allclose(k.speed[QC], speeds.qc, rtol=1e-3)
    usual = state.rain_radius < 6e-4  # near the limit of size, a column speeds the number up
    np.testing.assert_allclose(k.speed[NR][usual], speeds.nr[usual], rtol=1e-3)
    usual = (state.cloud_radius > 2e-6) & (state.cloud_radius < 20e-6)
    np.testing.assert_allclose(k.speed[NC][usual], speeds.nc[usual], rtol=1e-3)
    if form.triple:  # a column also slows these near their greatest values
        usual = (y[TAIL] < 0.01 * y[QC]) & (y[ZR] < 1e5 * y[QR])
        np.testing.assert_allclose(k.speed[TAIL][usual], speeds.tail[usual], rtol=1e-3)
        np.testing.assert_allclose(k.speed[ZR][usual], speeds.zr[usual], rtol=1e-3)


def cases_on_the_copys_layers(domain, monkeypatch):
    """In the fit the library has finer layers than the copy, which would hide other differences."""
    monkeypatch.setattr(shafts, "_LEVELS", cases.LAYERS)
    shaft, random = wr.RainShaft(800.0, 1.2e-3, 14e-6, 1.0), np.random.default_rng(0)
    drawn = {"shafts": shafts._solve(domain, 0.0, shaft, random)[0]}
    drawn["slabs"] = training.solve_case(domain, "slabs", 2)[0]
    time = np.concatenate([np.linspace(0, 600, 7), np.linspace(900, 3600, 10)])
    for kind, broadening, fixed in ("rising", 1, False), ("narrow", 0.7, False), ("fixed", 1, True):
        updraught = wr.Updraught(2.0, 600.0, 70e6, 1.0, broadening, fixed)
        column = updraughts._Column(updraught, time, Steps(10.0, 20.0), levels=48, merged=1)
        drawn[kind] = updraughts._solve(domain, 0.0, column, random)
    return drawn


@pytest.mark.parametrize("moments", IN_RUNS)
def test_runs_and_their_derivatives_are_near_the_librarys(moments, monkeypatch):
    """The derivatives are those of the rain fallen, with respect to a factor on accretion.

    The copy's own differences must be the library's. JAX leaves out some terms on purpose.
    """
    _, domain, unknowns = shipped(moments, wr.kernels.Hall())
    form, drawn = Form.of(domain), cases_on_the_copys_layers(domain, monkeypatch)
    accretion = fitting.FUNCTIONS.index("accretion"), -1  # its bias

    def library(shift):
        layers = [np.array(layer) for layer in form.layers(unknowns[:-1])]
        layers[2][accretion] += shift
        text = domain.text(layers, float(losses.narrowing_of(unknowns)))
        scheme = SCHEMES[moments](calibration=text)
        return {name: fitting.library_results(scheme, c).paths[-1] for name, c in drawn.items()}

    def copy(shift, batch):
        shifted = [np.array(matrix) for matrix in unknowns]
        shifted[2][accretion] += shift
        gradient, found = losses.gradient_of(losses.run_loss, form)(shifted, batch)
        return gradient[2][accretion] / 2, found.paths[-1, :, 0]

    more, less = library(0.05), library(-0.05)
    for kind, case in drawn.items():
        above, below, weight = more[kind], less[kind], cases.no_weights()
        # Far above its goal, an error's penalty has a slope of 2.
        weight.paths[-1, cases.FALLEN] = 1
        goal = cases.Results(case.truth.paths - 100, case.truth.cells)
        goal = losses.Goal(goal, case.forcing.in_full(), weight, 0 * weight.cells)
        batch = jax.tree.map(lambda v: np.stack([v] * 8, axis=-1, dtype=np.float32), goal)
        slope, paths = copy(0, batch)
        np.testing.assert_allclose(paths[:2], (above + below)[:2] / 2, atol=0.07)
        exact = (above - below)[cases.FALLEN] / 0.1
        own = (copy(0.05, batch)[1] - copy(-0.05, batch)[1])[cases.FALLEN] / 0.1
        assert own == pytest.approx(exact, rel=0.25, abs=0.02)
        assert 0.75 * exact <= slope <= 5 * exact
