"""Objects that are made today have the released attributes and give the released numbers."""

import numpy as np
import pytest
from release import accuracy
from release.behaviour import (
    STEPPED,
    behaviour,
    columns,
    converged_steps,
    functions,
    rates_with_variance,
    steps,
)
from release.records import FIRST, RELEASES, assert_holds, pins, released
from release.samples import PINNED, SCHEMES, SHAFT_RUNS

BEHAVIOUR, COLUMNS, VARIANCE = pins("behaviour"), pins("columns"), pins("variance")
STEPS = [(release, name) for release in RELEASES for name in released("steps", release)]


@pytest.mark.parametrize("name", BEHAVIOUR)
def test_attributes_and_results(name):
    limits = accuracy.COLUMN if name in SHAFT_RUNS else None
    assert_holds(behaviour(PINNED[name]()), *BEHAVIOUR[name], limits=limits)


def test_functions():
    assert_holds(functions(), *(released("functions", release) for release in RELEASES))


@pytest.mark.parametrize("name", released("steps", FIRST))
def test_a_step_converges_to_the_same_state(name):
    assert_holds(converged_steps(SCHEMES[name]), released("steps", FIRST)[name])


@pytest.mark.parametrize(("release", "name"), STEPS)
def test_an_ordinary_step_is_as_accurate_as_promised(release, name):
    converged = np.array(released("steps", release)[name]["after"])
    water_error, radius_error = accuracy.STEP[release]
    for after, (_, nr, qc, qr) in zip(steps(SCHEMES[name]()), converged, strict=True):
        assert np.max(np.abs(after[3] - qr) / (qc + qr)) < water_error
        assert np.max(np.abs(np.cbrt(after[3] / after[1] * nr / qr) - 1)) < radius_error
        assert np.max(np.abs((after[2] + after[3]) / (STEPPED.qc + STEPPED.qr) - 1)) < 1e-12


@pytest.mark.parametrize("name", COLUMNS)
def test_a_step_of_a_column_agrees_with_the_released_short_steps(name):
    assert_holds(columns(SCHEMES[name]()), *COLUMNS[name], limits=accuracy.COLUMN)


@pytest.mark.parametrize("name", VARIANCE)
def test_rates_with_variance_are_the_mean_of_the_released_rates(name):
    limit = accuracy.VARIANCE["calibrated" if "calibrated" in name else "power law"]
    today = {"rates": rates_with_variance(SCHEMES[name]())}
    assert_holds(today, *VARIANCE[name], limits={"rates": limit})
