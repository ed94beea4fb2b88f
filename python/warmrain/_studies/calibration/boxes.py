"""The closed boxes that a closure is fitted to. One case holds a box in each of its layers."""

from __future__ import annotations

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
from .local_rates import FUNCTIONS, LocalRates, local_rates_of
from .spectra import LWC, any_cloud, box_solver, gamma_cloud

_MAX_TIME = 2e6  # [s]
# Rates are proportional to the density. So each box gets the density at which half of its cloud
# has become rain half-way through this time [s].
_DURATION = 2000.0
_MIDDLE = OUTPUTS // 2 - 1  # the output at that time
_LARGEST = (1400 / 40) ** 3  # a mean raindrop mass that schemes may not reach, over X40
_SLOW = 4000.0  # a box that takes longer to rain is slow [s]
_FIRST_ACCRETION = 2.5  # the importance of the accretion by a box's first rain
_TIMING_SCALE = 3.0  # an error in time counts as much as one this many times as large in an amount


class _Kind(NamedTuple):
    """A kind of box: its weight, and the ranges of its first rain if it has any.

    Four moments take all of a Cloud as cloud, as a user's do, unless the box `is_split` at x*. They
    mistake rain for a sign of the cloud's age, so its timing and rain radius may need more weight.
    """

    weight: float = 1.0
    rain_share: tuple[float, float] | None = None
    rain_radius: tuple[float, float] = (100e-6, 1e-3)  # [m]
    is_split: bool = False
    more_for_four: float = 1.0


_KINDS = (  # successive boxes cycle through these
    _Kind(),
    _Kind(0.8, (0.008, 0.25), (90e-6, 550e-6), more_for_four=3.0),
    _Kind(),
    _Kind(2.1, (1e-9, 1e-4), more_for_four=0.5),  # the traces that a host's advection leaves
    _Kind(0.2, (1e-5, 0.8), (60e-6, 1e-3)),
    _Kind(),
    _Kind(is_split=True),
    _Kind(0.3, (1e-4, 1e-2), (200e-6, 1e-3)),
    _Kind(),
    _Kind(),
)


class _Weights(NamedTuple):
    """Of a box's errors. They are those at the middle, unless the name says otherwise."""

    radius: float
    early_radius: float  # at each earlier output; it keeps a few early drops from growing huge
    droplets: float
    when_slow: float  # a factor on them all
    time: float = 2.5
    time_under_way: float = 1.5  # shared by the outputs at which 4 to 96 % has become rain
    early_time: float = 0.045  # at each output before those
    early_droplets: float = 0.03


_FOR_FOUR, _FOR_SIX = _Weights(1.4, 0.17, 3.5, 1.0), _Weights(0.3, 0.05, 0.4, 0.6)


def draw_boxes(domain: Domain, random: np.random.Generator, gamma: bool) -> list[Case]:
    """Boxes of `gamma` clouds, or of any others, some of them with rain."""
    boxes = [_solve(domain, random, gamma, box) for box in range(LAYERS)]
    *by_box, local = zip(*boxes, strict=True)
    start, nu, dissipation, density, importance, moments = (np.stack(v, axis=-1) for v in by_box)
    forcing = Forcing(start, _DURATION / STEPS, nu, dissipation, density)
    truth = cases.results_of(History(moments, *np.zeros((2, OUTPUTS))), 0.0)
    # An error in the conversion counts as the error in time that would cause it. The other
    # quantities are compared at the same stage of conversion, and not at the same time.
    slopes = np.gradient(truth.cells, np.log(np.arange(1, OUTPUTS + 1)), axis=0)
    delay = 1 / np.maximum(slopes[:, cases.CONVERSION], 0.3)
    coupling = -slopes * delay[:, None]
    coupling[:, cases.CONVERSION] = _TIMING_SCALE * delay - 1
    coupling[:_MIDDLE, cases.RAIN_RADIUS] = 0
    of, converted = _FOR_SIX if domain.triple else _FOR_FOUR, 1 - moments[:, QC] / start[QC]
    weight, is_slow = _weights(of, converted, moments), density * _DURATION / 2 > _SLOW
    if not domain.triple:
        more = np.resize([kind.more_for_four for kind in _KINDS], LAYERS)
        weight.cells[:, [cases.CONVERSION, cases.RAIN_RADIUS]] *= more
        # To rain less in drizzling columns, the fit would let slow boxes make too few raindrops.
        weight.cells[:, cases.RAIN_RADIUS] *= np.where(is_slow, 3, 1)
        # Rain takes a wide spectrum's large droplets first, which four moments cannot do.
        weight.cells[_MIDDLE, cases.DROPLETS] *= np.minimum(nu + 1, 1) ** 2
    weight.cells[:] *= np.where(is_slow, of.when_slow, 1) * importance / LAYERS
    return [
        Case(forcing, truth, weight, LocalRates.joined(local), partial(_run, forcing), coupling)
    ]


def _weights(of: _Weights, converted: Array, moments: Array) -> cases.Results:
    weight, under_way = cases.no_weights(), (converted > 0.04) & (converted < 0.96)
    time, radius, droplets = (
        weight.cells[:, quantity]
        for quantity in (cases.CONVERSION, cases.RAIN_RADIUS, cases.DROPLETS)
    )
    time += of.time_under_way * under_way / np.maximum(under_way.sum(axis=0), 1)
    time += of.early_time * (converted < 0.04)
    time[_MIDDLE] += of.time
    radius[:_MIDDLE], radius[_MIDDLE] = of.early_radius * (moments[:_MIDDLE, QR] > 1e-7), of.radius
    radius *= moments[:, QR] < _LARGEST * moments[:, NR]
    droplets[:_MIDDLE], droplets[_MIDDLE] = of.early_droplets, of.droplets
    return weight


def _solve(
    domain: Domain, random: np.random.Generator, gamma: bool, box: int
) -> tuple[Array, float, float, float, float, Array, LocalRates]:
    shape, turbulence, size, amount, drop_size, drop_shape = random.random(6).tolist()
    nu, dissipation = domain.nu_at(shape), domain.dissipation_at(turbulence)
    cloud = gamma_cloud(domain, size**0.8, nu) if gamma else any_cloud(domain, random)
    solver, kind = (
        box_solver(domain, dissipation, 4 if cloud.nu < 6 else 6),
        _KINDS[box % len(_KINDS)],
    )
    if kind.rain_share:
        share = between(*kind.rain_share, amount)
        radius = max(between(*kind.rain_radius, drop_size), 1.5 * domain.threshold_radius)
        cloud += Cloud(LWC * share / (1 - share), radius, 2 * drop_shape**2)
    density = 2 * _half_time(solver, cloud) / _DURATION
    water = solver._history(solver._start([cloud]), density * _DURATION / OUTPUTS, 1, OUTPUTS)[:, 0]
    moments = moments_of_bins(solver, water)
    local = local_rates_of(solver, water[:12], moments[:, :12], nu, dissipation)
    if kind.rain_share and not domain.triple:  # else they could delay rain by slowing its accretion
        local.importance[FUNCTIONS.index("accretion"), 0] = _FIRST_ACCRETION
    start = moments[:, 0]
    if not (domain.triple or kind.is_split):
        whole = cloud.state(threshold_radius=domain.threshold_radius)
        start = cases.scaled_moments(State(*np.reshape(tuple(whole), (-1, 1))))[:, 0]
    return start, nu, dissipation, density, kind.weight, moments[:, 1:].T, local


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
    states = [cases.unscaled_state(forcing.start, triple="nu" not in terms)]
    for _ in range(OUTPUTS):
        states.append(scheme.step(states[-1], _DURATION / OUTPUTS, forcing.density, **terms))
    return History(np.array([*map(cases.scaled_moments, states[1:])]), *np.zeros((2, OUTPUTS)))
