"""The rain shafts that a closure is fitted to."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from ..._base.checks import Array
from ..._bulk.scheme import Scheme
from ..._runs.shaft import RainShaft
from ..._runs.shaft_drivers import run_bin_shaft, run_bulk_shaft, shaft_solver
from ..._spectra.clouds import Cloud
from . import cases
from .cases import LAYERS, NR, OUTPUTS, STEPS, Case, Forcing, History, moments_of_bins
from .domain import Domain, between, mean_radius
from .spectra import sample_of_run

_LEVELS, _BINS_PER_DOUBLING, _STEP = 2 * LAYERS, 3, 20.0  # of the bins and the closure alike [s]
_TIME = np.linspace(0, 5400, OUTPUTS + 1)  # [s]
# Each plain shaft also runs on a host's thick layers, whose number is one of these.
_FEW_LEVELS = np.array([1, 2, 4, 5, 8, 10, 16, 20])
_THICK_LAYERS = 70.0, 300.0  # [m]
_THICK_WEIGHT = {False: 0.3, True: 0.1}  # for four moments, and for six


class _ShapedShaft(RainShaft):
    """A shaft with other profiles of water and droplet size, over clear air.

    The lowest share `clear` of its depth has no cloud. With z from 0 to 1 through the cloud, the
    water goes as z**power (1 - thinning z**4), and the droplet number as exp(-tilt z).
    """

    clear: float
    power: float
    thinning: float
    tilt: float

    def __init__(
        self, clear: float, power: float, thinning: float, tilt: float, **plain: Any
    ) -> None:
        super().__init__(**plain)
        self._configure(clear=clear, power=power, thinning=thinning, tilt=tilt, **plain)

    def _profile(self, height: Array) -> tuple[Array, Array]:
        water, mass = self._shape(np.maximum((height - self.clear) / (1 - self.clear), 0))
        most_water, most_mass = (values.max() for values in self._shape(np.linspace(0, 1, 101)))
        return self.lwc * water / most_water, self.radius * np.cbrt(mass / most_mass)

    def _shape(self, z: Array) -> tuple[Array, Array]:
        water = np.where(z > 0, z**self.power * (1 - self.thinning * z**4), 0)
        return water, np.maximum(water * np.exp(self.tilt * z), 1e-6)


def draw_shaft(domain: Domain, random: np.random.Generator, plain: bool) -> list[Case]:
    """A `plain` shaft, or one that decays, has rain from above or has other profiles."""
    shape, turbulence, size, height, lapse, renewal, kind, *extra = random.random(11).tolist()
    nu, dissipation = domain.nu_at(shape**0.8), domain.dissipation_at(turbulence)
    depth = between(220, 2700, height**1.15)
    lwc = min(depth * between(0.7e-6, 2.2e-6, lapse), 3.2e-3)
    largest = min(mean_radius(0.84 * domain.threshold_radius, nu), 22e-6)
    radius = between(min(9.3e-6, 0.7 * largest), largest, size)
    shaft = RainShaft(depth, lwc, radius, nu, between(400, 12000, renewal))
    if plain:
        case, moments = _solve(domain, dissipation, shaft, random)
        nearest = np.argmin(abs(np.log(depth / _FEW_LEVELS / between(*_THICK_LAYERS, kind))))
        levels, share = int(_FEW_LEVELS[nearest]), _THICK_WEIGHT[domain.triple]
        return [case, _on_thick_layers(case, shaft, moments, levels, share)]
    given = shaft._arguments
    if kind < 0.25:
        given = given | {"renewal_time": math.inf}
    elif kind < 0.5:
        drops = max(between(80e-6, 700e-6, random.random()), 1.5 * domain.threshold_radius)
        above = Cloud(between(1e-8, 3e-4, random.random()), drops, 2 * random.random() ** 2)
        given = given | {"rain_above": above}
    clear = round(max(0.8 * extra[0] - 0.3, 0) * LAYERS) / LAYERS  # whole layers
    form = clear, 1.4 * extra[1], max(1.6 * extra[2] - 0.7, 0), 1.6 * extra[3] - 0.8
    shaft = _ShapedShaft(*form, **given | {"depth": depth / (1 - clear), "lwc": 0.8 * lwc})
    return [_solve(domain, dissipation, shaft, random)[0]]


def _solve(
    domain: Domain, dissipation: float, shaft: RainShaft, random: np.random.Generator
) -> tuple[Case, Array]:
    """The case, and the fresh cloud's moments on all the levels, from the base up."""
    solver = shaft_solver(domain.kernel_at(dissipation), shaft, _BINS_PER_DOUBLING)
    run = run_bin_shaft(solver, shaft, _TIME, _STEP, _LEVELS, 1.0)
    moments, inflow = moments_of_bins(solver, run.water), np.zeros(6)
    if shaft.rain_above is not None:
        flux = solver._start([shaft.rain_above]) * solver._fall_speed
        inflow[NR:] = moments_of_bins(solver, flux)[NR:, 0]
    forcing = Forcing(
        cases.coarsened(moments[0], _LEVELS // LAYERS),
        _TIME[-1] / STEPS,
        shaft.nu,
        dissipation,
        per_thickness=LAYERS / shaft.depth,
        renewal_rate=1 / shaft.renewal_time,
        inflow=inflow,
    )
    history = cases.history_of(run, _LEVELS // LAYERS, moments)
    truth = cases.results_of(history, forcing.per_thickness)
    weight = cases.column_weights(history, of_cells=0.5)
    weight.cells[:, cases.DROPLETS] *= min(shaft.nu + 1, 1) ** 2  # bins miss the tiniest droplets
    local = sample_of_run(solver, run.water, shaft.nu, dissipation, random)
    in_library = partial(_run, shaft, dissipation, _LEVELS)
    return Case(forcing, truth, weight, local, in_library), moments[0]


def _on_thick_layers(case: Case, shaft: RainShaft, fresh: Array, levels: int, share: float) -> Case:
    """The same shaft on a few layers, which are to give the same sums over the column."""
    start = cases.coarsened(fresh.reshape(6, levels, -1).mean(axis=-1), 1)
    forcing = case.forcing._replace(start=start, per_thickness=levels / shaft.depth)
    weight = cases.no_weights()
    weight.paths[:, cases.FALLEN] = share * case.weight.paths[:, cases.FALLEN]
    run = partial(_run, shaft, forcing.dissipation, levels)
    return Case(forcing, case.truth, weight, case.local_rates, run)


def _run(shaft: RainShaft, dissipation: float, levels: int, scheme: Scheme) -> History:
    terms = cases.terms_for(scheme, shaft.nu, dissipation)
    run = run_bulk_shaft(scheme, shaft, _TIME, _STEP, levels, 1.0, terms)
    return cases.history_of(run, math.ceil(levels / LAYERS))
