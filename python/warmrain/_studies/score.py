"""Scores bulk schemes against `reference` over random clouds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from .._base import native
from .._base.checks import Array
from .._base.progress import part, tracked
from .._base.state import QC
from .._bulk.scheme import Scheme
from .._runs.box_drivers import run_boxes
from .._runs.reference import cubic_solver, reference
from .._runs.run import Run
from .._spectra.clouds import Cloud, Population
from ..kernels import Kernel
from .kernel_air import box_density

QUANTITIES = ("t10", "t50", "t90", "rain_radius", "cloud_number")
RAINY = "t50_with_rain"
_STEPS = 1500
_SPANS = (1.5, 8, 64)  # the run lengths to try until a scheme rains, in multiples of the true t90
_MAX_TIME = 5e6  # [s]


@dataclass(frozen=True)
class Trial:
    """A cloud, the shape `nu` of its droplets, and its kernel."""

    cloud: Population
    nu: float
    kernel: Kernel

    @property
    def rainy(self) -> bool:
        return not isinstance(self.cloud, Cloud)


def draw_trials(
    count: int,
    rainy: int,
    nu: tuple[float, float],
    kernel_at: Callable[[float], Kernel],
    seed: int,
) -> list[Trial]:
    """`count` rain-free clouds of 8-20 µm and 0.3-3 g m-3, then `rainy` with rain in them.

    The rain holds 1-20 % of the water, with a mean radius of 100-500 µm and a nu of 0-2.
    `kernel_at` gives each cloud its kernel, from a random number in [0, 1].
    """
    trials = []
    for i, u in enumerate(np.random.default_rng(seed).random((count + rainy, 7)).tolist()):
        lwc, shape, kernel = (
            0.3e-3 * 10 ** u[0],
            float(np.interp(u[2], (0, 1), nu)),
            kernel_at(u[6]),
        )
        radius = droplet_radius(u[1], 8e-6, shape, kernel)
        share = 0.01 * 20 ** u[3] if i >= count else 0.0
        cloud: Population = Cloud(lwc * (1 - share), radius, shape)
        if share:
            cloud += Cloud(lwc * share, 100e-6 + 400e-6 * u[4], 2 * u[5])
        trials.append(Trial(cloud, shape, kernel))
    return trials


def droplet_radius(position: float, smallest: float, nu: float, kernel: Kernel) -> float:
    """The mean radius at a position from 0 to 1 in the range that is scored [m].

    The range runs from `smallest` to 20 µm, or to where 5 % of the water lies beyond the threshold.
    """
    radii = np.linspace(smallest, 20e-6, 121)
    below = native.drops.shares_below(nu, (kernel._threshold_radius / radii) ** 3)[1]
    return smallest + position * float(radii[below > 0.95].max(initial=smallest) - smallest)


def score_trial(
    trial: Trial,
    schemes: Mapping[str, Scheme],
    solve: Callable[[Population, Kernel, float], Run] = reference,
) -> dict[str, dict[str, float]]:
    """Each scheme's relative errors.

    An error is infinite if the scheme never reaches that stage.
    """
    with part(0.1):
        duration = 1.1 * _rough_t90(trial)
    with part(0.8):
        truth = solve(trial.cloud, trial.kernel, duration)
    span = float(np.nan_to_num(truth.conversion_time(0.9), nan=truth.time[-1]))
    density = box_density(trial.kernel)
    threshold = trial.kernel._threshold_radius
    scores = {}
    for name, scheme in tracked(schemes.items()):
        start = trial.cloud.state(density, threshold, third_moments=scheme._has_third_moments)
        for multiple in _SPANS:
            dt = multiple * span / _STEPS
            history = run_boxes(scheme, start, dt, 1, _STEPS, density, "host", {})
            nc, nr, qc, qr, *_ = (moment * density for moment in history)  # per m3, as the truth
            run = Run(np.linspace(0, multiple * span, _STEPS + 1), nc, nr, qc, qr)
            if run.rain_fraction[-1] >= 0.9:
                break
        scores[name] = {
            quantity: float(np.nan_to_num(error, nan=np.inf, posinf=np.inf))
            for quantity, error in run.errors(truth).items()
        }
    return scores


def _rough_t90(trial: Trial) -> float:
    solver = cubic_solver(trial.kernel, trial.cloud, 4, 40)
    water, time = solver._start([trial.cloud]), 0.0
    while solver._moments(water)[QC, 0] > 0.1 * trial.cloud.lwc and time < _MAX_TIME:
        dt = 1 + 0.05 * time
        solver._advance(water, dt)
        time += dt
    return max(time, 1.0)


def statistics(trials: list[Trial], errors: list[dict[str, float]]) -> dict[str, dict[str, float]]:
    """The median and the worst size of one scheme's errors in each quantity."""
    pairs = list(zip(trials, errors, strict=True))
    samples: dict[str, Array] = {
        quantity: np.abs([error[quantity] for trial, error in pairs if not trial.rainy])
        for quantity in QUANTITIES
    }
    samples[RAINY] = np.abs([error["t50"] for trial, error in pairs if trial.rainy])
    return {
        name: {"median": float(np.median(sample)), "worst": float(sample.max())}
        for name, sample in samples.items()
        if sample.size
    }
