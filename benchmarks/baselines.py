"""The baselines that warmrain is timed against. Each function returns a call, ready to time."""

import ctypes
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

import build
import warmrain as wr
from fields import IN_CACHE, Array, blank, drop_mass, mixed_states
from measure import Work

K_C, K_R = 9.44e9, 5.78
THRESHOLD_MASS = float(drop_mass(np.array(40e-6)))


def pointer(array: NDArray[Any]) -> ctypes.c_void_p:
    """The array's address, which keeps the array alive."""
    if not array.flags.c_contiguous:
        raise ValueError("Fortran needs a contiguous array")
    return array.ctypes.data_as(ctypes.c_void_p)


def baseline_a(state: wr.State, out: wr.State) -> Work:
    arguments = state.qc.size, ctypes.c_double(0.0), *map(pointer, (*state, *out))
    return functools.partial(build.baselines().seifert_beheng_rates, *arguments)


def usual_baseline_a() -> Work:
    """On the usual cells, for a row that has cells of its own."""
    return baseline_a(mixed_states(IN_CACHE), blank(IN_CACHE))


def streaming_copy(state: wr.State, out: wr.State) -> Work:
    arguments = state.qc.size, *map(pointer, (*state, *out))
    return functools.partial(build.baselines().copy_four, *arguments)


def read_arrays(state: wr.State, density: Array) -> Work:
    arguments = density.size, *map(pointer, (*state, density))
    return functools.partial(build.baselines().read_five, *arguments)


def numpy_closure(state: wr.State, scheme: wr.Stochastic) -> tuple[Array, Array, Array, Array]:
    """The paper's eq. 3 with the Long-Golovin kernel, arranged to need a single division."""
    nc, nr, qc, qr = state
    xc = qc / np.maximum(nc, 1e-20)
    cloud_pairs = 2 * K_C * qc**2  # Kcc Nc²
    swept = K_R * (qr + xc * nr)  # Kcr Nr
    dnc = -(3 - 2 * scheme.mu_1n) / 4 * cloud_pairs - swept * nc
    dnr = (1 - 2 * scheme.mu_1n) / 4 * cloud_pairs - (0.75 - scheme.mu_4nc) * 2 * K_R * qr * nr
    dqr = (0.5 - scheme.mu_1m) * cloud_pairs * xc + swept * qc
    return dnc, dnr, -dqr, dqr


def baseline_b(mass: Array, start: Array, steps: int, flux: str) -> Callable[[], Array]:
    """Steps of 1 s with the smoothed Long-Golovin kernel; the call returns water by (time, bin)."""
    bins, x, y = mass.size, mass[:, None], mass
    kernel = np.where(np.maximum(x, y) < THRESHOLD_MASS, K_C * (x**2 + y**2), K_R * (x + y))
    k = np.pad(kernel, 1, mode="edge")
    kernel = kernel / 2 + (k[:-2, 1:-1] + k[2:, 1:-1] + k[1:-1, :-2] + k[1:-1, 2:]) / 8
    rate = kernel / (x * y) * (1 - np.eye(bins) / 2)
    landing = np.searchsorted(mass, (x + y) * (1 + 1e-13), side="right").astype(np.intc)
    excess, ratio = np.maximum((x + y) / mass[landing - 1] - 1, 0), mass[1] / mass[0]
    courant = np.log1p(excess) / np.log(ratio) if flux == "exponential" else excess / (ratio - 1)
    history = np.tile(start, (steps + 1, 1))
    arrays = [pointer(array) for array in (mass, rate, landing, courant, history)]
    bott_run = build.baselines().bott_run

    def run() -> Array:
        bott_run(bins, steps, flux == "exponential", *arrays)
        return history

    return run
