"""The updraughts that a closure is fitted to, and slabs of rain that fall through clear air."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._base import native
from ..._base.checks import Array
from ..._bulk.scheme import Scheme
from ..._runs.shaft_drivers import layer_heights
from ..._runs.updraught import TOP, Updraught
from ..._runs.updraught_drivers import (
    Start,
    Steps,
    run_bin_updraught,
    run_bulk_updraught,
    updraught_solver,
)
from . import cases
from .cases import LAYERS, OUTPUTS, QR, STEPS_PER_OUTPUT, X40, Case, Forcing, History
from .domain import Domain, between
from .spectra import any_rain, sample_of_run

_DURATION = 3600.0  # [s]
_RISING_OUTPUTS = 6  # those that fall within the lift
_LOWEST_NU = -0.2  # of new droplets; the bins do not reach the smallest of a wider spectrum
_BINS_PER_DOUBLING = 4


class _Column(NamedTuple):
    """How the bin solver and the closure both run a case. `merged` levels make a coarse layer."""

    updraught: Updraught
    time: Array
    steps: Steps
    levels: int
    merged: int


def draw_updraught(
    domain: Domain,
    random: np.random.Generator,
    fixed_levels: bool,
    broadens: bool,
    polluted: bool = False,
) -> list[Case]:
    """One whose droplets keep their shape as they grow if it `broadens`, and else narrow.

    A `polluted` one has many droplets, and a lift that just makes them rain. That rain is the
    hardest to get right, and even draws of the lift would seldom give it.
    """
    height, pace, nuclei, shape, growth, turbulence, grid, step = random.random(8).tolist()
    lift, period = 230 + 900 * height**0.8, between(350, 2000, pace**1.2)
    number = between(20e6, 500e6, nuclei**1.2)
    if polluted:
        number = between(60e6, 500e6, nuclei**0.7)
        lift = between(570, 850, height) * (number / 150e6) ** 0.27
    updraught = Updraught(
        math.pi * lift / (2 * period),
        period,
        number,
        domain.nu_at(shape, _LOWEST_NU),
        1.0 if broadens else 0.45 + 0.55 * growth,
        fixed_levels,
    )
    time = np.concatenate(
        [
            np.linspace(0, period, _RISING_OUTPUTS + 1),
            np.linspace(period, _DURATION, OUTPUTS - _RISING_OUTPUTS + 1)[1:],
        ]
    )
    # The coarse layers need reach only a little above the cloud.
    thinnest = min(1250 + 1.8 * lift, TOP) / LAYERS
    merged = 3 if not fixed_levels else 2 if grid < 0.4 else 1
    thickness = thinnest if merged > 1 else between(thinnest, 110, (grid - 0.4) / 0.6)
    levels, rising = int(merged * TOP / thickness), min(period / 30, 20)
    if fixed_levels:  # hosts differ in their Courant numbers
        rising = min(between(0.04, 0.3, step**2) * TOP / levels / updraught.speed, 10)
    column = _Column(updraught, time, Steps(rising, 20.0), levels, merged)
    case = _solve(domain, domain.dissipation_at(turbulence), column, random)
    if not fixed_levels:  # until the lift ends, the coarse layers are not at the outputs' heights
        case.weight.cells[: _RISING_OUTPUTS - 1] = 0
    return [case]


def draw_slab(domain: Domain, random: np.random.Generator) -> list[Case]:
    """A slab of rain that sorts by size as it falls, through saturated or dry air."""
    dissipation, wild = domain.dissipation_at(random.random()), domain.triple
    solver = updraught_solver(domain.kernel_at(dissipation), _BINS_PER_DOUBLING)
    water = any_rain(domain, solver, random, wild and random.random() < 0.5)
    amount, depth, dryness, grid = random.random(4).tolist()
    levels, content = round(between(50, 200, grid)), between(1e-5, 1e-3, amount)
    drops = np.zeros((levels, water.size))
    drops[-LAYERS + 2 : -LAYERS + round(between(6, 20, depth))] = content * water
    saturation = native.updraught.sounding(layer_heights(TOP, levels)[::-1])[1]
    vapour = saturation * min(1.25 - 0.7 * dryness, 1)
    duration = 1.2 * LAYERS * TOP / levels / (water @ solver._fall_speed)
    steps = Steps(*[min(duration / cases.STEPS, 20)] * 2)
    time = np.linspace(0, duration, OUTPUTS + 1)
    column = _Column(Updraught(0.0, nu=domain.nu_at(0.5)), time, steps, levels, 1)
    case = _solve(domain, dissipation, column, random, Start(drops, vapour))
    case.weight.paths[:] *= 0.3
    return [case]


def _solve(
    domain: Domain,
    dissipation: float,
    column: _Column,
    random: np.random.Generator,
    start: Start | None = None,
) -> Case:
    solver = updraught_solver(domain.kernel_at(dissipation), _BINS_PER_DOUBLING)
    run = run_bin_updraught(solver, *column[:4], start)
    moments = cases.moments_of_bins(solver, run.water)
    history = cases.history_of(run, column.merged, moments)
    forcing = _forcing(column, cases.coarsened(moments[0], column.merged), dissipation)
    weight = cases.column_weights(history, of_cells=1.0)
    if start is not None:  # a slab's front, where sorting is strongest, holds little of its water
        content, rain = moments[0, QR].max(), history.moments[:, None, QR]
        weight = cases.column_weights(history, 4.0 if domain.triple else 8.0, 1e-3 * content)
        weight.cells[:] *= 1 - 0.8 * rain / (rain + 0.05 * content)
        forcing = forcing._replace(vapour=1e3 * start.vapour[-LAYERS:])
        start = Start(moments[0, :, ::-1], start.vapour)
    truth = cases.results_of(history, forcing.per_thickness)
    local = sample_of_run(solver, run.water, column.updraught.nu, dissipation, random)
    return Case(forcing, truth, weight, local, partial(_run, column, dissipation, start))


def _forcing(column: _Column, start: Array, dissipation: float) -> Forcing:
    """The air of the coarse layers, half-way through each step."""
    updraught, thickness = column.updraught, column.merged * TOP / column.levels
    dt = np.repeat(np.diff(column.time) / STEPS_PER_OUTPUT, STEPS_PER_OUTPUT)
    time = np.concatenate([[0], np.cumsum(dt) - dt / 2])
    rising = Updraught(**updraught._arguments | {"fixed_levels": False})
    to_rise = native.updraught.start(rising._forcing, time, 1)[1]
    height = thickness * (np.arange(LAYERS)[::-1] + 0.5) + np.zeros((time.size, 1))
    if not updraught.fixed_levels:
        height -= to_rise[:, None]
    air = native.updraught.sounding(np.minimum(height, TOP).ravel())
    vapour, saturation, g = (values.reshape(height.shape) for values in air)
    above_ground = np.clip(height / thickness + 0.5, 0, 1)
    return Forcing(
        start,
        dt,
        updraught.nu,
        dissipation,
        per_thickness=1 / thickness,
        vapour=1e3 * vapour[0],
        nuclei=1e3 * X40 * updraught.number,
        broadening=updraught.broadening,
        shift=-np.diff(to_rise) / thickness * updraught.fixed_levels,
        saturation=1e3 * saturation[1:],
        drying=(above_ground * g / (1e3 * saturation))[1:],
    )


def _run(column: _Column, dissipation: float, start: Start | None, scheme: Scheme) -> History:
    terms = cases.terms_for(scheme, column.updraught.nu, dissipation)
    if start is not None:
        state = cases.unscaled_state(start.drops, triple="nu" not in terms)
        moments = [*state, *([] if state.tail is None else [state.tail, state.zr])]
        start = Start(np.transpose(moments), start.vapour)
    return cases.history_of(run_bulk_updraught(scheme, *column[:4], terms, start), column.merged)
