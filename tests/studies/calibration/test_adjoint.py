"""The fit's derivatives, against differences of whole runs."""

import numpy as np
import pytest

import warmrain as wr
from warmrain._studies.calibration import boxes, layout, shafts

KERNEL = wr.kernels.Hall()
DOMAIN = layout.Domain(KERNEL, (0.5, 0.5))


@pytest.fixture(scope="module")
def coefficients():
    """The shipped coefficients at one nu."""
    words = wr.Calibrated(KERNEL)._text().split("coefficients")[-1].split()[:-1]
    nodes = np.array(words, float).reshape(-1, layout.TERMS)
    return layout.Domain(KERNEL, (-0.9, 5)).blend(0.5, 0) @ nodes


@pytest.fixture(scope="module")
def trials():
    given, random = (KERNEL, 0.5, DOMAIN.droplet_radii), np.random.default_rng(1)
    in_boxes = [boxes.draw_box(*given, turn, random.random(4)) for turn in (0, 1)]
    in_shafts = [shafts.draw_shaft(*given, turn, np.full(8, 0.6)) for turn in (0, 3)]
    return {
        "boxes": boxes.BoxResiduals(in_boxes),
        "shafts": shafts.ShaftResiduals(in_shafts, 40, 40e-6),
    }


def closure(coefficients):
    return wr.Calibrated(calibration=DOMAIN.text(coefficients, digits=7), step_tolerance=1e6)


@pytest.mark.parametrize(
    ("where", "function", "tolerance"),
    [
        ("boxes", "autoconversion", 0.05),
        ("boxes", "accretion", 0.05),
        ("boxes", "cloud_self_collection", 0.05),
        ("shafts", "autoconversion", 0.2),
        ("shafts", "accretion", 0.2),
        ("shafts", "rain_speed", 0.33),
        ("shafts", "rain_sorting", 0.33),
    ],
)
def test_the_adjoint_gives_the_change_of_the_results(
    coefficients, trials, where, function, tolerance
):
    runs, nudge = trials[where], np.zeros(layout.TERMS)
    nudge[layout.TERM_SLICES[function]] = 0.02
    after, before = (closure(coefficients + sign * nudge) for sign in (1, -1))
    change = (runs.residuals(after, runs.run(after)) - runs.residuals(before, runs.run(before))) / 2
    scheme = closure(coefficients)
    predicted = runs.jacobian(scheme, runs.run(scheme)) @ nudge
    assert np.linalg.norm(predicted - change) < tolerance * np.linalg.norm(change)
