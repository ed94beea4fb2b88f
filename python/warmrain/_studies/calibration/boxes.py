"""The closed boxes that a closure is fitted to. One case holds a box in each of its layers."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..._base.checks import Array
from ..._base.state import State
from ..._bin.bott import Bott
from ..._bulk.scheme import Scheme
from ..._spectra.clouds import Cloud, Population
from . import cases
from .cases import LAYERS, NR, OUTPUTS, QC, QR, STEPS, Case, Forcing, History, moments_of_bins
from .domain import Domain, between
from .local_rates import LocalRates, local_rates_of
from .spectra import LWC, any_cloud, box_solver, gamma_cloud

_MAX_TIME = 2e6  # [s]
# Rates are proportional to the density. So each box gets the density at which half of its cloud
# has become rain half-way through this time [s].
_DURATION = 2000.0
_MIDDLE = OUTPUTS // 2 - 1  # the output at that time
_LARGEST = (1400 / 40) ** 3  # a mean raindrop mass that schemes may not reach, over X40
_SLOW = 4000.0  # a box that takes longer to rain counts for less, with six moments [s]
_TIMING_SCALE = 3.0  # an error in time counts as much as one this many times as large in an amount


class _Rain(NamedTuple):
    """The ranges of a box's first rain, and the weight of such a box."""

    share: tuple[float, float]
    radius: tuple[float, float]  # [m]
    weight: float


_RAINS = (  # successive boxes cycle through these
    None,
    _Rain((0.008, 0.25), (90e-6, 550e-6), 0.8),
    None,
    None,
    _Rain((1e-5, 0.8), (60e-6, 1e-3), 0.2),
    None,
    None,
    _Rain((1e-4, 1e-2), (200e-6, 1e-3), 0.15),
)


def draw_boxes(domain: Domain, random: np.random.Generator, gamma: bool) -> list[Case]:
    """Boxes of `gamma` clouds, or of any others, some of them with rain."""
    boxes = [_solve(domain, random, gamma, box) for box in range(LAYERS)]
    *by_box, local = zip(*boxes, strict=True)
    start, nu, dissipation, density, importance, moments = (np.stack(v, axis=-1) for v in by_box)
    forcing = Forcing(start, _DURATION / STEPS, nu, dissipation, density)
    truth = cases.results_of(History(moments, *np.zeros((2, OUTPUTS))), 0.0)
    converted = 1 - moments[:, QC] / start[QC]
    # An error in the conversion counts as the error in time that would cause it. The other
    # quantities are compared at the same stage of conversion, and not at the same time.
    slopes = np.gradient(truth.cells, np.log(np.arange(1, OUTPUTS + 1)), axis=0)
    delay = 1 / np.maximum(slopes[:, cases.CONVERSION], 0.3)
    coupling = -slopes * delay[:, None]
    coupling[:, cases.CONVERSION] = _TIMING_SCALE * delay - 1
    weight, under_way = cases.no_weights(), (converted > 0.04) & (converted < 0.96)
    stages = under_way / np.maximum(under_way.sum(axis=0), 1) + 0.03 * (converted < 0.04)
    weight.cells[:, cases.CONVERSION] = 1.5 * stages
    weight.cells[_MIDDLE, cases.CONVERSION] += 2.5
    reachable = moments[_MIDDLE, QR] < _LARGEST * moments[_MIDDLE, NR]
    weight.cells[_MIDDLE, cases.RAIN_RADIUS] = (0.3 if domain.triple else 1.2) * reachable
    # Without these, the search may leave a few early drops to grow huge, and stay stuck there.
    early = (moments[:_MIDDLE, QR] > 1e-7) * reachable
    weight.cells[:_MIDDLE, cases.RAIN_RADIUS] = (0.05 if domain.triple else 0.15) * early
    coupling[:_MIDDLE, cases.RAIN_RADIUS] = 0
    weight.cells[:_MIDDLE, cases.DROPLETS] = 0.03
    # Rain takes the large droplets of a wide spectrum first, which four moments cannot do.
    weight.cells[_MIDDLE, cases.DROPLETS] = 0.4 if domain.triple else 4 * np.minimum(nu + 1, 1) ** 2
    slow = density * _DURATION / 2 > _SLOW
    weight.cells[:] *= np.where(slow & domain.triple, 0.6, 1) * importance / LAYERS
    return [
        Case(forcing, truth, weight, LocalRates.joined(local), partial(_run, forcing), coupling)
    ]


def _solve(
    domain: Domain, random: np.random.Generator, gamma: bool, box: int
) -> tuple[Array, float, float, float, float, Array, LocalRates]:
    shape, turbulence, size, amount, drop_size, drop_shape = random.random(6).tolist()
    nu, dissipation = domain.nu_at(shape), domain.dissipation_at(turbulence)
    cloud = gamma_cloud(domain, size**0.8, nu) if gamma else any_cloud(domain, random)
    solver, importance = box_solver(domain, dissipation, 4 if cloud.nu < 6 else 6), 1.0
    if rain := _RAINS[box % len(_RAINS)]:
        share, importance = between(*rain.share, amount), rain.weight
        radius = max(between(*rain.radius, drop_size), 1.5 * domain.threshold_radius)
        cloud += Cloud(LWC * share / (1 - share), radius, 2 * drop_shape**2)
    density = 2 * _half_time(solver, cloud) / _DURATION
    water = solver._history(solver._start([cloud]), density * _DURATION / OUTPUTS, 1, OUTPUTS)[:, 0]
    moments = moments_of_bins(solver, water)
    local = local_rates_of(solver, water[:12], moments[:, :12], nu, dissipation)
    start = moments[:, 0]
    if not domain.triple and box % len(_RAINS) != 6:  # all of a Cloud starts as cloud, even past x*
        whole = cloud.state(threshold_radius=domain.threshold_radius)
        start = cases.moments_of(State(*np.reshape(tuple(whole), (-1, 1))))[:, 0]
    return start, nu, dissipation, density, importance, moments[:, 1:].T, local


def _half_time(solver: Bott, cloud: Population) -> float:
    """When about half of the droplets' water has become rain [s]."""
    water, is_cloud = solver._start([cloud]), ~solver._is_rain
    times, left = [0.0], [water[0, is_cloud].sum()]
    while left[-1] > left[0] / 2:
        if times[-1] > _MAX_TIME:
            raise ValueError(
                f"with this kernel, half of 1 g/m3 of {cloud.radius * 1e6:.0f} µm drops has not "
                f"become rain after {_MAX_TIME:g} s, so there is nothing to fit; is it in m3/s, "
                "for kg?"
            )
        dt = 0.15 * times[-1] + 5 if left[-1] > 0.98 * left[0] else 0.05 * times[-1] + 1
        solver._advance(water, dt)
        times.append(times[-1] + dt)
        left.append(water[0, is_cloud].sum())
    return float(np.interp(left[0] / 2, left[:-3:-1], times[:-3:-1]))


def _run(forcing: Forcing, scheme: Scheme) -> History:
    terms = cases.terms_for(scheme, forcing.nu, forcing.dissipation)
    states = [cases.state_of(forcing.start, triple="nu" not in terms)]
    for _ in range(OUTPUTS):
        states.append(scheme.step(states[-1], _DURATION / OUTPUTS, forcing.density, **terms))
    return History(np.array([*map(cases.moments_of, states[1:])]), *np.zeros((2, OUTPUTS)))
