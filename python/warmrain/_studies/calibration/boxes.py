"""The closed boxes that a closure is fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._base.checks import Array
from ..._base.state import NC, NR, QC, State
from ..._bulk.calibrated import Calibrated
from ..._runs.reference import cubic_solver
from ..._runs.simulate import run_boxes
from ..._spectra.clouds import Cloud, Population
from ...kernels import Kernel
from .adjoint import MOMENT_FLOORS, Histories, sensitivities
from .layout import between, mean_radius
from .local_rates import LocalRates

LWC = 1e-3  # [kg m-3]; times scale exactly as 1/LWC, so one water content serves
# The stages at which runs are compared: this share of the initial cloud water has become rain.
_STAGES = np.array([0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.96])
_BINS_PER_DOUBLING, _DOUBLINGS = 6, 42
_MAX_TIME = 2e6  # [s]
# The weights of the errors in ln(time), ln(rain number) and ln(cloud number) at each stage.
_RAIN_FREE_WEIGHTS = np.array(
    [
        [1, 46, 5, 85, 5, 45, 2],
        [0.3, 0.6, 1, 6, 1, 0.6, 0.3],
        [3, 3, 3, 38, 2, 0.5, 0.1],
    ]
)
_RAINY_WEIGHTS = np.array(
    [
        [0.5, 2, 4, 32, 4, 5, 1.5],
        [0.1, 0.2, 0.3, 0.8, 0.3, 0.2, 0.1],
        [8, 4, 2, 3, 0.5, 0.1, 0.03],
    ]
)


class _Kind(NamedTuple):
    """A kind of box.

    Its droplet size is drawn from `smallest` to 1, as a position in the range of u.
    """

    smallest: float
    weight: float
    rain_share: tuple[float, float] | None = None  # the range of the initial rain fraction
    rain_radius: tuple[float, float] = (0, 0)  # the range of the initial rain's mean radius [m]
    initial_accretion_weight: float = 0.0  # of the error in accretion at the start
    tail_starts_as_rain: bool = False  # drops beyond x* are rain at once, as in a measured spectrum


_RAIN_FREE = _Kind(0.01, 1.0)
_KINDS = (  # successive boxes cycle through these
    _RAIN_FREE,
    _Kind(0.14, 2.5, (0.008, 0.25), (90e-6, 550e-6), 2.0),
    _RAIN_FREE,
    _Kind(0.14, 0.3, (1e-5, 0.8), (60e-6, 1e-3), 1.0),
    _RAIN_FREE,
    _Kind(0.14, 0.25, (1e-4, 1e-2), (200e-6, 1e-3), 10.0),
    _Kind(0.5, 0.8, tail_starts_as_rain=True),
)
# Trial runs take fixed steps, which keeps them smooth in the coefficients. Each entry is a step
# length, as a share of the true time to the last stage, and a count.
_SCHEDULE = ((1 / 3200, 8), (1 / 1600, 12), (1 / 400, 36), (1 / 120, 132))


@dataclass(frozen=True)
class TrainingBox:
    """One cloud, and the bin solver's results for it.

    `truth` holds the logarithms of time, rain number and cloud number, by (quantity, stage).
    `reliability` has the same shape, and lowers the weight of what a bulk scheme cannot match.
    """

    start: State
    truth: Array
    reliability: Array
    local_rates: LocalRates
    initial_rates: LocalRates
    kind: _Kind

    @property
    def weights(self) -> Array:
        usual = _RAINY_WEIGHTS if self.kind.rain_share else _RAIN_FREE_WEIGHTS
        weights: Array = self.kind.weight * self.reliability * usual
        return weights


def draw_box(
    kernel: Kernel, nu: float, radii: tuple[float, float], index: int, point: Array
) -> TrainingBox:
    """Make and solve the box that a point of the four-dimensional unit cube stands for."""
    size, amount, drop_size, shape = point.tolist()
    kind = _KINDS[index % len(_KINDS)]
    size = kind.smallest + size * (1 - kind.smallest)
    radius = mean_radius(between(*radii, size), nu)
    # Rain takes the large droplets of a wide spectrum first. The paper's equations cannot do that,
    # so the cloud number counts for less when nu is below 0.
    reliability = np.array([[1], [1], [min(nu + 1, 1) ** 2]]) * (1 if size > 0.12 else 0.5)
    if kind.rain_share is None:
        return _solve(kernel, Cloud(LWC, radius, nu), reliability, kind)
    share = between(*kind.rain_share, amount)
    rain_radius = max(between(*kind.rain_radius, drop_size), 1.5 * kernel._threshold_radius)
    cloud = Cloud(LWC * (1 - share), radius, nu) + Cloud(LWC * share, rain_radius, 2 * shape**2)
    return _solve(kernel, cloud, reliability, kind)


def _solve(kernel: Kernel, cloud: Population, reliability: Array, kind: _Kind) -> TrainingBox:
    """Run the bin solver through all the stages, or as many as the cloud reaches."""
    solver = cubic_solver(kernel, cloud, _BINS_PER_DOUBLING, _DOUBLINGS)
    water = solver._start([cloud])
    times, spectra, moments = [0.0], [water[0].copy()], [solver._bulk_moments(water)[:, 0]]
    whole = cloud.state(threshold_radius=kernel._threshold_radius)
    start, dt = State(*moments[0]) if kind.tail_starts_as_rain else whole, 1e-3
    while moments[-1][QC] > (1 - _STAGES[-1]) * start.qc and times[-1] < _MAX_TIME:
        solver._advance(water, dt)
        times.append(times[-1] + dt)
        spectra.append(water[0].copy())
        moments.append(solver._bulk_moments(water)[:, 0])
        change = 1 - moments[-1][QC] / moments[-2][QC]
        dt *= min(3, 0.03 / max(change, 1e-9))
        dt = min(dt, 0.04 * times[-1] + 1)  # conversion can set in abruptly
    if moments[-1][QC] > 0.5 * start.qc:
        raise ValueError(
            f"with this kernel, half of 1 g/m3 of {cloud.radius * 1e6:.0f} µm drops has not become "
            f"rain after {_MAX_TIME:g} s, so there is nothing to fit; is it in m3/s, for kg?"
        )
    truth = _Stages(np.array(times)[:, None], np.array(moments)[:, None], start.qc[None]).values[0]
    # A bulk scheme cannot match an early stage that the spectrum's tail has all but reached.
    usable = (start.qc - moments[0][QC] < 0.05 * _STAGES * start.qc) | (_STAGES >= 0.1)
    reached = moments[-1][QC] <= (1 - _STAGES) * start.qc
    evenly = np.searchsorted(times, np.linspace(0, times[-1], 16)).clip(max=len(times) - 1)
    local_rates = LocalRates.of(solver, np.array(spectra)[evenly])
    initial_rates = LocalRates.of(solver, spectra[0][None])
    return TrainingBox(
        start, truth, reliability * usable * reached, local_rates, initial_rates, kind
    )


class BoxResiduals:
    """A trial closure's errors in boxes that share a nu and a kernel, and their derivatives."""

    outlier_threshold = 10.0

    def __init__(self, boxes: Sequence[TrainingBox]) -> None:
        self._rainy = [box for box in boxes if box.kind.initial_accretion_weight]
        self._start = State(*np.transpose([tuple(box.start) for box in boxes]))
        self._truth = np.array([box.truth for box in boxes])
        self._weights = np.array([box.weights for box in boxes])
        # Rates are proportional to density. So each box gets the density that makes it last as long
        # as the slowest, and all can take the same time steps.
        span = np.exp(self._truth[:, 0, -1])
        self._density = span / span.max()
        self._dt = [share * span.max() for share, _ in _SCHEDULE]
        steps = np.repeat(self._dt, [count for _, count in _SCHEDULE])
        self._time = np.concatenate([[0], steps.cumsum()])[:, None] * self._density

    def run(self, scheme: Calibrated) -> Array:
        """The moments, by (time, box, moment)."""
        parts = [np.array(list(self._start))[:, None]]
        for dt, (_, count) in zip(self._dt, _SCHEDULE, strict=True):
            state = State(*parts[-1][:, -1])
            history = run_boxes(scheme, state, dt, 1, count, self._density, "host", {})
            parts.append(np.array(history)[:, 1:])
        return np.concatenate(parts, axis=1).transpose(1, 2, 0)

    def residuals(self, scheme: Calibrated, history: Array) -> Array:
        error = _Stages(self._time, history, self._start.qc).values - self._truth
        initial_accretion = [
            box.kind.initial_accretion_weight
            * box.initial_rates.total_errors(scheme, ("accretion",))
            for box in self._rainy
        ]
        return np.concatenate([(self._weights * error).ravel(), *initial_accretion])

    def jacobian(self, scheme: Calibrated, history: Array) -> Array:
        """The residuals' derivatives with respect to the coefficients, by (residual, term)."""
        seeds = _Stages(self._time, history, self._start.qc).seeds() * self._weights[:, None]
        seeds = seeds.reshape(*history.shape, -1)[:, None]
        stages = sensitivities(scheme, Histories(self._time, history[:, None]), seeds)
        initial_accretion = [
            box.kind.initial_accretion_weight
            * box.initial_rates.total_derivatives(scheme, ("accretion",))
            for box in self._rainy
        ]
        return np.concatenate([*stages, *initial_accretion])


class _Stages:
    """Interpolates histories, by (time, box, moment), to the stages of conversion.

    `values` are the logarithms of time, nr and nc, by (box, quantity, stage). Past the end of a
    history the time is extrapolated, so that a trial that rains too slowly still has a derivative.
    """

    def __init__(self, time: Array, history: Array, initial_qc: Array) -> None:
        passed = (history[..., QC, None] > (1 - _STAGES) * initial_qc[:, None]).sum(axis=0)
        after = np.clip(passed, 1, len(history) - 1)
        self._shape = history.shape
        self._brackets = np.stack([after - 1, after]), np.arange(history.shape[1])[:, None]
        logs = np.log(np.maximum(history[self._brackets], MOMENT_FLOORS))
        self._log_change = logs[1] - logs[0]
        self._log_change[..., QC] = np.minimum(self._log_change[..., QC], -1e-12)
        wanted = np.log((1 - _STAGES) * initial_qc[:, None])
        self._share = (wanted - logs[0, ..., QC]) / self._log_change[..., QC]
        earlier, later = time[self._brackets]
        when = np.maximum(earlier + self._share * (later - earlier), 1e-3 * later)
        self._log_time_per_share = (later - earlier) / when
        numbers = logs[0] + np.clip(self._share, 0, 1)[..., None] * self._log_change
        self.values: Array = np.stack([np.log(when), numbers[..., NR], numbers[..., NC]], axis=1)

    def seeds(self) -> Array:
        """The derivatives of `values` with respect to the moments' logarithms.

        They are by (time, box, moment, quantity, stage).
        """
        seeds = np.zeros((*self._shape, 3, _STAGES.size))
        share, inside = np.clip(self._share, 0, 1), self._share <= 1
        weights = np.stack([1 - share, share])
        delay = -np.stack([1 - self._share, self._share]) / self._log_change[..., QC]
        at, stage = self._brackets, np.arange(_STAGES.size)
        seeds[*at, QC, 0, stage] = delay * self._log_time_per_share
        for quantity, moment in (1, NR), (2, NC):
            seeds[*at, moment, quantity, stage] = weights
            seeds[*at, QC, quantity, stage] = delay * self._log_change[..., moment] * inside
        return seeds
