"""The three fluxes against check values, exact solutions and a plain transcription."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import warmrain as wr

FLUXES = ["linear", "exponential", "cubic"]
GOLOVIN = wr.kernels.Golovin(1.5)

# Some tests take long steps on purpose.
pytestmark = pytest.mark.filterwarnings(
    "ignore:water piles up:warmrain.WarmrainWarning", "ignore:dt = .* is too long"
)


def bott_step(g, x, kernel, dt, exponential):
    """One step of Bott's method, pair by pair, on the water per unit ln(radius)."""
    n, dy = len(x), math.log(x[1] / x[0]) / 3
    padded = np.pad(kernel, 1, mode="edge")
    around = padded[:-2, 1:-1] + padded[2:, 1:-1] + padded[1:-1, :-2] + padded[1:-1, 2:]
    kernel = (kernel / 2 + around / 8) * (1 - np.eye(n) / 2)
    for i, j in zip(*np.triu_indices(n), strict=True):
        product = x[i] + x[j]
        k = np.searchsorted(x, product * (1 + 1e-13), side="right") - 1
        q = min(kernel[i, j] * g[i] * g[j] * dy * dt, g[i] * x[j] / (2 if i == j else 1))
        if k != j:
            q = min(q, g[j] * x[i])
        g[i] = max(g[i] - q / x[j], 0)
        g[j] -= q / x[i]
        formed = q / x[j] + q / x[i]
        g[k] += formed
        if k == n - 1 or g[k] < 1e-60:
            continue
        if exponential:
            c, a = math.log(product / x[k]) / (3 * dy), math.log(g[k + 1] / g[k] + 1e-60)
            flux = formed / a * (math.exp(a / 2) - math.exp(a * (0.5 - c)))
        else:
            c = (product - x[k]) / (x[k + 1] - x[k])
            flux = formed * (c + c * (1 - c) * (g[k + 1] - g[k]) / (2 * g[k]))
        flux = max(min(flux, formed, g[k]), 0)
        g[k] -= flux
        g[k + 1] += flux


@pytest.mark.parametrize(("resolution", "dt"), [(1, 10.0), (2, 10.0), (3, 10.0), (2, 300.0)])
@pytest.mark.parametrize(("flux", "tolerance"), [("linear", 1e-11), ("exponential", 1e-6)])
def test_the_vectorised_sweep_is_the_plain_one(flux, tolerance, resolution, dt):
    solver = wr.Bott(flux=flux, bins_per_doubling=resolution, bins=24 * resolution)
    run = wr.simulate(solver, wr.CLEAN + wr.Cloud(1e-4, 100e-6), 5 * dt, dt)
    g, x = run.spectrum[0].copy(), run.mass
    for _ in range(5):
        bott_step(g, x, solver.kernel(x[:, None], x), dt, flux == "exponential")
    assert abs(run.spectrum[-1] - g).sum() < tolerance * g.sum()


def test_the_default_grid_is_the_papers():
    radius = wr.simulate(wr.Bott(), wr.CLEAN, 0.0).radius
    assert radius.size == 70
    assert_allclose(radius[[0, -1]], [1e-6, 2.896e-3], rtol=2e-4)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [1998, 712]),
        ({"log_courant": True}, [1913, 697]),
        ({"flux": "exponential"}, [2027, 707]),
        ({"flux": "exponential", "smoothing": False}, [2159, 764]),
    ],
    ids=str,
)
def test_half_conversion_times_of_each_variant(settings, expected):
    run = wr.simulate(wr.Bott(**settings), [wr.POLLUTED, wr.CLEAN], 2200.0)
    assert_allclose(run.conversion_time(), expected, atol=1)


def test_the_default_is_near_the_papers_benchmark():
    run = wr.simulate(wr.Bott(), [wr.POLLUTED, wr.CLEAN], 2100.0)
    assert_allclose(run.conversion_time(), [1985, 721], rtol=0.015)


@pytest.mark.parametrize("dt", [5.0, 300.0])
@pytest.mark.parametrize("kernel", [wr.kernels.LongGolovin(), wr.kernels.Hall()], ids=repr)
@pytest.mark.parametrize("flux", FLUXES)
def test_water_is_kept_and_never_negative(flux, kernel, dt):
    run = wr.simulate(wr.Bott(kernel, flux), [wr.POLLUTED, wr.Cloud(3e-3, 16e-6)], 3600.0, dt)
    assert run.water.min() >= 0
    assert_allclose((run.qc + run.qr) / [1e-3, 3e-3], 1, rtol=1e-12)
    assert run.rain_fraction[-1, 1] > 0.9


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, 0.22),
        ({"log_courant": True}, 0.021),
        ({"flux": "exponential"}, 0.050),
        ({"flux": "exponential", "bins_per_doubling": 4}, 0.024),
        ({"flux": "exponential", "bins_per_doubling": 8}, 0.0083),
    ],
    ids=str,
)
def test_errors_against_golovin_are_those_of_botts_program(golovin_error, settings, expected):
    run = wr.simulate(wr.Bott(GOLOVIN, **settings), wr.POLLUTED, 3600.0, output_every=3600)
    assert golovin_error(run, wr.POLLUTED) == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize(("flux", "order"), [("linear", 1), ("cubic", 2.5)])
def test_order_of_convergence_to_golovin(golovin_error, flux, order):
    errors = []
    for resolution in 2, 4, 8:
        solver, dt = wr.Bott(GOLOVIN, flux, resolution), 16 / resolution
        run = wr.simulate(solver, wr.POLLUTED, 3600.0, 3600.0 if flux == "cubic" else dt)
        errors.append(golovin_error(run, wr.POLLUTED))
    assert (-np.diff(np.log2(errors)) > order).all()


@pytest.mark.parametrize(("flux", "tolerance"), [("exponential", 0.02), ("cubic", 1e-6)])
def test_number_decays_exactly_under_a_constant_kernel(flux, tolerance):
    kernel = wr.kernels.Tabulated([1e-15, 1.0], np.full((2, 2), 1e-11))
    run = wr.simulate(wr.Bott(kernel, flux, 4, bins=80), wr.POLLUTED, 3600.0, 4.0)
    exact = 1 / (1 / wr.POLLUTED.number + 1e-11 * run.time / 2)
    assert_allclose(run.nc + run.nr, exact, rtol=tolerance)


@pytest.mark.parametrize("flux", FLUXES)
def test_halving_the_kernel_doubles_the_times(flux):
    whole, half = wr.kernels.LongGolovin(), wr.kernels.LongGolovin(k_c=4.72e9, k_r=2.89)
    fast = wr.simulate(wr.Bott(whole, flux), wr.CLEAN, 900.0, 3.0)
    slow = wr.simulate(wr.Bott(half, flux), wr.CLEAN, 1800.0, 6.0)
    assert slow.conversion_time() == pytest.approx(2 * fast.conversion_time(), rel=1e-12)


@pytest.mark.parametrize("flux", FLUXES)
def test_many_boxes_are_each_as_if_alone(flux):
    clouds = [wr.Cloud(1e-3 * (i % 4), (8 + i / 3) * 1e-6) for i in range(37)]
    solver = wr.Bott(flux=flux)
    together = wr.simulate(solver, clouds, 200.0, 10.0, output_every=5)
    for i in 0, 1, 31, 35:
        alone = wr.simulate(solver, clouds[i], 200.0, 10.0)
        assert_array_equal(together.water[:, i], alone.water[::5])
    assert wr.simulate(solver, [], 10.0).qr.shape == (11, 0)


def test_water_in_the_top_bin_is_kept_and_warned_of():
    with pytest.warns(wr.WarmrainWarning, match=r"top bin \(2.9 mm\).* reaches \d+%"):
        run = wr.simulate(wr.Bott(), wr.POLLUTED, 3600.0)
    wide = wr.simulate(wr.Bott(bins=140), wr.POLLUTED, 3600.0, output_every=3600)
    assert run.water[-1, -1] == pytest.approx(wide.water[-1, 69:].sum(), rel=0.01)


def test_a_solver_and_its_run_survive_pickling():
    solver = wr.Bott(wr.kernels.Hall(), "exponential", 3, smoothing=False)
    run = wr.simulate(solver, wr.CLEAN, 50.0, 10.0)
    copy = pickle.loads(pickle.dumps(run))
    assert copy.solver == solver
    assert_array_equal(wr.simulate(copy.solver, wr.CLEAN, 50.0, 10.0).water, copy.water)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: wr.Bott(flux="upwind"), "unknown flux 'upwind'.*linear exponential cubic"),
        (lambda: wr.Bott(bins_per_doubling=0), "bins_per_doubling is 0"),
        (lambda: wr.Bott(bins_per_doubling=2.5), "bins_per_doubling is 2.5"),
        (lambda: wr.Bott(bins=10**6), "bins is 1000000"),
        (lambda: wr.Bott(first_radius=1.0), "first_radius is 1"),
        (lambda: wr.Bott(kernel=lambda x, y: x + y), r"Custom\(f\)"),
        (lambda: wr.simulate(wr.Bott(bins=10), wr.CLEAN), "must lie on the grid"),
        (lambda: wr.simulate(wr.Bott(), wr.CLEAN.state()), "cloud is State"),
        (lambda: wr.simulate(wr.Bott(), wr.CLEAN, method="host"), "for bulk schemes"),
        (lambda: wr.simulate(wr.Bott(bins_per_doubling=16), wr.CLEAN, 4e3, 1e-3), "the limit"),
    ],
)
def test_bad_input_is_named(action, message):
    with pytest.raises(ValueError, match=message):
        action()
