"""Runs a bulk scheme or the bin solver in an updraught."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base import native
from .._base.checks import Array
from .._base.drops import THRESHOLD_RADIUS
from .._base.errors import warn
from .._base.progress import part, pieces, tracked
from .._base.state import MOMENTS, state_from
from .._bin.bott import Bott
from .._bulk.cells import TERMS
from .._bulk.scheme import Scheme
from .._spectra.clouds import Cloud
from ..kernels import Kernel
from .shaft_drivers import column_solver, column_step, layer_heights
from .third_moments import moments_carried_by
from .updraught import DENSITY, TOP, Updraught
from .updraught_run import BinUpdraughtRun, UpdraughtRun

OUTPUT_INTERVAL = 20.0  # unless the caller gives a dt [s]
_RISING_LEVELS, FIXED_LEVELS = 652, 130  # layers of 5 m, and of 25 m as in KiD
_LONGEST_STEP_ON_FIXED_LEVELS = 10.0  # [s]
_SECONDS_PER_METRE = 2.0  # of a layer; longer steps leave ripples in a bulk scheme's drizzle
_STEPS_PER_LIFT = 30
_COURANT_NUMBER = 0.04  # of the advection; halving it adds up to 3 % to a light rain
_DOUBLINGS_BELOW_RAIN = 13  # of mass, which reach down to a radius of 2 µm
_STEPS_AT_ONCE = 2**16  # of one layer, in one call to Fortran
_SWEEPS_AT_ONCE = 5e7  # layers times steps times bins squared
_MOST_UNCONDENSED = 0.01  # as a share of what has condensed
_FILLS_EACH_LAYER = ("cloud_fraction", "precipitation_fraction")


class Steps(NamedTuple):
    """The longest steps, while the air rises and after that [s]."""

    rising: float
    resting: float

    def number(self, updraught: Updraught, duration: float) -> float:
        rising = min(duration, updraught.period)
        return rising / self.rising + (duration - rising) / self.resting


class Start(NamedTuple):
    """What a column holds at first, in place of the clear air of the sounding.

    The layers run from the top down.
    """

    drops: Array  # by (layer, moment or bin)
    vapour: Array  # [kg kg-1]


def default_levels(updraught: Updraught) -> int:
    return FIXED_LEVELS if updraught.fixed_levels else _RISING_LEVELS


def updraught_steps(
    model: Scheme | Bott, updraught: Updraught, levels: int, dt: float = math.inf
) -> Steps:
    """The longest steps within dt that keep an updraught accurate to a few per cent."""
    resting, rising = column_step(model), updraught.period / _STEPS_PER_LIFT
    if isinstance(model, Scheme):
        resting = min(resting, _SECONDS_PER_METRE * TOP / levels)
    if updraught.fixed_levels and updraught.speed:
        resting = min(resting, _LONGEST_STEP_ON_FIXED_LEVELS)
        rising = min(rising, _COURANT_NUMBER * TOP / levels / updraught.speed)
    return Steps(min(rising, resting, dt), min(resting, dt))


def updraught_solver(kernel: Kernel, resolution: int) -> Bott:
    """A solver with the cubic flux, whose grid spans new droplets and raindrops."""
    below = _DOUBLINGS_BELOW_RAIN + round(
        3 * math.log2(kernel._threshold_radius / THRESHOLD_RADIUS)
    )
    return column_solver(kernel, resolution, max(below, 1))


def run_bulk_updraught(
    scheme: Scheme,
    updraught: Updraught,
    time: Array,
    steps: Steps,
    levels: int,
    options: dict[str, Any],
    start: Start | None = None,
) -> UpdraughtRun:
    """Run a bulk scheme in an updraught. Each per-cell option is one value."""
    _check_options(scheme, options)
    moments = np.zeros((len(moments_carried_by(scheme)), levels))
    terms = options | {"thickness": TOP / levels}
    cells = scheme._cells(state_from(list(moments)), DENSITY, None, terms, (*TERMS, "thickness"))

    def advance(*arguments: Any) -> Any:
        *stepping, fallen, sums = arguments
        return native.updraught.run_bulk(
            scheme._handle.address, *stepping, moments.T, fallen, sums, *cells.inputs
        )

    at_once = _STEPS_AT_ONCE // levels
    history, fallen, fields = _run(advance, moments.T, updraught, time, steps, at_once, start)
    fields |= dict(zip(moments_carried_by(scheme), history.transpose(2, 0, 1), strict=True))
    landed = dict(zip(moments_carried_by(scheme), fallen.T, strict=True))
    return UpdraughtRun(rain_fallen=landed["qr"], cloud_fallen=landed["qc"], **fields)


def run_bin_updraught(
    solver: Bott,
    updraught: Updraught,
    time: Array,
    steps: Steps,
    levels: int,
    start: Start | None = None,
) -> BinUpdraughtRun:
    """Run the bin solver in an updraught."""
    is_rain = solver._is_rain
    water = np.zeros((levels, is_rain.size))

    def advance(*arguments: Any) -> Any:
        *stepping, fallen, sums = arguments
        handles = solver._handle.address, solver.kernel._handle.address
        return native.updraught.run_bins(*handles, *stepping, water.T, fallen, sums)

    at_once = int(_SWEEPS_AT_ONCE / (levels * is_rain.size**2))
    history, fallen, fields = _run(advance, water, updraught, time, steps, at_once, start)
    fields |= dict(zip(MOMENTS, solver._bulk_moments(history) / DENSITY, strict=True))
    return BinUpdraughtRun(
        rain_fallen=fallen[:, is_rain].sum(axis=1),
        cloud_fallen=fallen[:, ~is_rain].sum(axis=1),
        water=history,
        solver=solver,
        **fields,
    )


def _run(
    advance: Callable[..., Any],
    drops: Array,
    updraught: Updraught,
    time: Array,
    steps: Steps,
    steps_at_once: int,
    start: Start | None,
) -> tuple[Array, Array, dict[str, Any]]:
    """Call `advance`, which changes the `drops` (layer from the top, moment or bin), to each time.

    Returns:
        The drops by (time, fixed level from the ground up, moment or bin); those that have landed
        by (time, moment or bin) [m-2, kg m-2]; and the fields that every run has alike.
    """
    forcing, thickness = updraught._forcing, TOP / len(drops)
    air, depth = native.updraught.start(forcing, time, len(drops))
    history = np.zeros((time.size, *drops.shape))
    below_ground, fallen = np.zeros((2, time.size, drops.shape[1]))
    sums = np.zeros((time.size, 2))
    if start is not None:
        drops[:], air[:, 0] = start
        history[0] = drops[::-1]
    for t in tracked(range(1, time.size)):
        fallen[t], sums[t] = fallen[t - 1], sums[t - 1]
        for first, dt, count in _stretches(time[t - 1], time[t], updraught.period, steps):
            for span in pieces(count, max(steps_at_once, 1)):
                stepping = first + span.start * dt, dt, span.stop - span.start
                status, message = advance(forcing, *stepping, air, fallen[t], sums[t])
                native.check(max(status, 0), message)
        below_ground[t] = _to_fixed_heights(drops[::-1], depth[t] / thickness, history[t])
    if native.updraught.supersaturation(forcing, time[-1], air) > _MOST_UNCONDENSED * sums[-1, 0]:
        warn(
            "in some layers of this updraught no droplets were left to take the vapour, so over "
            f"{_MOST_UNCONDENSED:.0%} of it stayed uncondensed; give more nuclei or a shorter lift"
        )
    condensed, evaporated = sums.T * (DENSITY * thickness)
    height = layer_heights(TOP, len(drops))
    fields: dict[str, Any] = {"time": time, "height": height, "density": DENSITY}
    fields |= {"cloud_renewed": condensed, "rain_evaporated": evaporated}
    fields["rain_entered"] = np.zeros(time.size)
    return history, fallen + below_ground * (DENSITY * thickness), fields


def _stretches(
    start: float, end: float, period: float, steps: Steps
) -> list[tuple[float, float, int]]:
    """The start, step and number of steps of the parts of an interval before and after `period`."""
    middle, stretches = min(max(period, start), end), []
    for first, last, longest in (start, middle, steps.rising), (middle, end, steps.resting):
        if last > first:
            count = math.ceil((last - first) / longest * (1 - 1e-12))
            stretches.append((first, (last - first) / count, count))
    return stretches


def _to_fixed_heights(drops: Array, depth: float, out: Array) -> Array:
    """Share layers that reach `depth` layers below the ground among the levels that they overlap.

    Both run from the bottom up. Returns the sum of what is below the ground.
    """
    whole, share = int(depth), depth % 1
    above = drops[whole:]
    out[: len(above)] = (1 - share) * above
    out[: len(above) - 1] += share * above[1:]
    below: Array = drops[:whole].sum(axis=0) + share * above[0]
    return below


def _check_options(scheme: Scheme, options: dict[str, Any]) -> None:
    for name, value in options.items():
        if name in _FILLS_EACH_LAYER:
            raise ValueError(f"{name} is not for an updraught, whose cloud and rain fill a layer")
        if np.ndim(value) != (name == "perturbation") or np.ma.is_masked(value):
            raise ValueError(
                f"{name} has shape {np.shape(value)}; in an updraught it must be one value for "
                "all levels"
            )
    with part(0):  # a step of zero length checks every value
        cloud = Cloud().state(third_moments=scheme._has_third_moments)
        scheme.step(cloud, 0.0, DENSITY, **options)
