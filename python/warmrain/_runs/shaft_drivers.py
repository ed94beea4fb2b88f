"""Runs a bulk scheme or the bin solver in a rain shaft."""

import math
from functools import partial
from typing import Any

import numpy as np

from .._base import native
from .._base.checks import Array
from .._base.drops import drop_radius, moments_per_drop
from .._base.progress import part, pieces, tracked
from .._base.state import ALL_MOMENTS, MOMENTS, NC, QC, QR, TAIL, state_from
from .._bin.bott import Bott
from .._bulk.calibrated import Calibrated
from .._bulk.cells import TERMS, UNUSED
from .._bulk.scheme import Scheme
from .._bulk.triple_moment import TripleMoment
from .._spectra.clouds import Cloud
from ..kernels import Kernel, Long, LongGolovin, _kernel_or_default
from .shaft import RainShaft
from .shaft_run import BinShaftRun, ShaftRun
from .third_moments import moments_carried_by

LEVELS = 96  # of a bulk shaft, whose drizzle is then converged to about 3 %
_LARGEST_RADIUS = 5e-3  # larger drops would long have broken up; they stay in the top bin [m]
_STEPS_AT_ONCE = 2**17  # of one layer, in one call to Fortran
_SWEEPS_AT_ONCE = 5e7  # layers times steps times bins squared
_LONGEST_STEP = 20.0  # [s]
_LONGEST_FIRST_ORDER_STEP = 1.0  # [s]
_STEPS_PER_RENEWAL = 6


def shaft_step(model: Scheme | Bott, shaft: RainShaft, dt: float) -> float:
    """The longest step within dt that keeps a shaft accurate to about 2 % [s].

    The renewal is split from the collisions once in each step, and so is the fall of bins. The step
    must therefore be short beside the renewal time, and beside the minute or two in which heavy
    rain collects a cloud. Bott's own fluxes are of first order in time, and need a shorter one.
    So do the calibrated closures, whose drizzle feeds its own growth.
    """
    longest = column_step(model) / (2 if isinstance(model, Calibrated | TripleMoment) else 1)
    return min(dt, longest, shaft.renewal_time / _STEPS_PER_RENEWAL)


def column_step(model: Scheme | Bott) -> float:
    """The longest step in which a forcing may be split from a column's collisions [s]."""
    first_order = isinstance(model, Bott) and model.flux != "cubic"
    return _LONGEST_FIRST_ORDER_STEP if first_order else _LONGEST_STEP


def run_bulk_shaft(
    scheme: Scheme,
    shaft: RainShaft,
    time: Array,
    dt: float,
    levels: int,
    density: float,
    options: dict[str, Any],
) -> ShaftRun:
    """Run a bulk scheme in a shaft, in steps of at most dt.

    A per-cell option is one value, or one for each level. Rain from above falls in at its speed in
    the option `air`, or else in the air of the scheme's kernel.
    """
    threshold, third_moments = scheme._threshold_radius, scheme._has_third_moments
    fresh = shaft._fresh_moments(levels, threshold, third_moments) / density
    options = dict(options)
    air = options.pop("air", None)
    kernel = _kernel_or_default(getattr(scheme, "kernel", None)) if air is None else Long(air=air)
    inflow = rain_inflow(shaft, kernel, threshold, third_moments)
    _check_options(scheme, levels, density, options)
    from_top = {
        name: np.flip(value, 0) if np.ndim(value) > (name == "perturbation") else value
        for name, value in options.items()
    }
    history, fallen, renewed = advance_bulk_shaft(
        scheme, shaft, fresh, inflow, time, dt, density, from_top
    )
    nc, nr, qc, qr, *third = history[..., ::-1].transpose(1, 0, 2)
    tail, zr = third or (None, None)
    budget = (
        fallen[:, QR],
        fallen[:, QC],
        inflow[QR] * time,
        renewed * density * shaft.depth / levels,
    )
    height = layer_heights(shaft.depth, levels)
    return ShaftRun(time, height, nc, nr, qc, qr, *budget, density, tail=tail, zr=zr)


def advance_bulk_shaft(
    scheme: Scheme,
    shaft: RainShaft,
    fresh: Array,
    inflow: Array,
    time: Array,
    dt: float,
    density: float,
    options: dict[str, Any],
) -> tuple[Array, Array, Array]:
    """The moments by (time, moment, layer from the top), and what has fallen and been renewed."""
    levels = fresh.shape[1]
    history = np.zeros((time.size, inflow.size, levels))
    history[0, [NC, QC, TAIL][: len(fresh)]] = fresh
    fallen, renewed = np.zeros((time.size, inflow.size)), np.zeros(time.size)
    terms = options | {"thickness": shaft.depth / levels}
    cover = terms.pop("cloud_fraction", 1.0)
    cells = scheme._cells(
        state_from(list(history[0])), density, cover, terms, (*TERMS, "thickness")
    )
    with part(0):  # a step of zero length checks every input
        cells.compute(partial(scheme._step, 0.0), levels, list(history[0]), UNUSED, True)
    intervals = np.diff(time, prepend=0)
    steps = np.maximum(np.ceil(intervals / dt * (1 - 1e-12)), 1).astype(np.intc)
    outcomes: dict[int, bytes] = {}
    for span in pieces(time.size - 1, max(_STEPS_AT_ONCE // (levels * int(steps.max())), 1)):
        at = slice(span.start, span.stop + 1)
        stepping = (intervals / steps)[at], steps[at], 1 / shaft.renewal_time
        results = history[at].T, fallen[at].T, renewed[at]
        status, message = native.column.run_bulk(
            scheme._handle.address, *stepping, fresh.T, inflow, *results, *cells.inputs
        )
        native.check(max(status, 0), message)
        outcomes[status] = message
    for status, message in outcomes.items():  # each warning once
        native.check(status, message)
    return history, fallen, renewed


def run_bin_shaft(
    solver: Bott, shaft: RainShaft, time: Array, dt: float, levels: int, density: float
) -> BinShaftRun:
    """Run the bin solver in a shaft, in steps of at most dt."""
    thickness, is_rain, speed = shaft.depth / levels, solver._is_rain, solver._fall_speed
    lwc, radius = shaft._layers(levels)
    radius = np.maximum(radius, 1.01 * drop_radius(solver.mass[0]))
    water = np.zeros((time.size, levels, is_rain.size))
    water[0] = solver._start([Cloud(*layer, shaft.nu) for layer in zip(lwc, radius, strict=True)])
    water[0] *= ~is_rain
    above = _rain_above(shaft, solver)
    forcing = 1 / shaft.renewal_time, speed / thickness, water[0][:, ~is_rain].T, above
    fallen, renewed = np.zeros((time.size, is_rain.size)), np.zeros(time.size)
    at_once = max(int(_SWEEPS_AT_ONCE / (levels * is_rain.size**2)), 1)
    for t in tracked(range(1, time.size)):
        water[t], fallen[t], renewed[t] = water[t - 1], fallen[t - 1], renewed[t - 1]
        steps = math.ceil((time[t] - time[t - 1]) / dt * (1 - 1e-12))
        for span in pieces(steps, at_once):
            stepping = (time[t] - time[t - 1]) / steps, span.stop - span.start
            added, status, message = native.column.run_bins(
                solver._handle.address, *stepping, *forcing, water[t].T, fallen[t]
            )
            native.check(max(status, 0), message)
            renewed[t] += added
    water = np.ascontiguousarray(water[:, ::-1])
    nc, nr, qc, qr = solver._bulk_moments(water) / density
    budget = (
        fallen[:, is_rain].sum(axis=1) * thickness,
        fallen[:, ~is_rain].sum(axis=1) * thickness,
        above @ speed * time,
        renewed * thickness,
    )
    height = layer_heights(shaft.depth, levels)
    return BinShaftRun(time, height, nc, nr, qc, qr, *budget, density, water, solver)


def shaft_solver(kernel: Kernel, shaft: RainShaft, resolution: int) -> Bott:
    """A solver with the cubic flux, whose grid spans the shaft's droplets and raindrops."""
    below = math.ceil(3 * math.log2(8 * kernel._threshold_radius / shaft.radius))
    largest = 0.0 if shaft.rain_above is None else 3 * shaft.rain_above.radius
    return column_solver(kernel, resolution, below, max(largest, _LARGEST_RADIUS))


def column_solver(
    kernel: Kernel, resolution: int, below: int, largest_radius: float = _LARGEST_RADIUS
) -> Bott:
    """A solver with the cubic flux, from `below` doublings of mass under the threshold of rain."""
    threshold = kernel._threshold_radius
    above = math.ceil(3 * math.log2(largest_radius / threshold))
    first_radius = threshold * 2 ** ((0.5 / resolution - below) / 3)
    bins = resolution * (below + above + 1)
    return Bott(kernel, "cubic", resolution, bins=bins, first_radius=first_radius)


def _check_options(scheme: Scheme, levels: int, density: float, options: dict[str, Any]) -> None:
    """Check profiles before they are flipped, so that an error names the caller's own level."""
    for name, value in options.items():
        shape = np.shape(value)[:-1] if name == "perturbation" else np.shape(value)
        if shape not in ((), (levels,)) or np.ma.is_masked(value):
            raise ValueError(
                f"{name} has shape {np.shape(value)}; in a shaft it must be one value, or an "
                f"unmasked one for each of the {levels} levels"
            )
    with part(0):
        scheme.step(
            state_from(list(np.zeros((len(moments_carried_by(scheme)), levels)))),
            0.0,
            density,
            **options,
        )


def layer_heights(depth: float, levels: int) -> Array:
    """The centres of equal layers, from the base up [m]."""
    return (np.arange(levels, dtype=np.float64) + 0.5) * (depth / levels)


def _rain_above(shaft: RainShaft, solver: Bott) -> Array:
    """The water in each bin of the rain above the shaft [kg m-3]."""
    if shaft.rain_above is None or not shaft.rain_above.lwc:
        return np.zeros(solver.mass.size)
    water: Array = solver._start([shaft.rain_above])[0] * solver._is_rain
    return water


def rain_inflow(
    shaft: RainShaft, kernel: Kernel, threshold_radius: float, third_moments: bool = False
) -> Array:
    """What the bin column gets from above, as fluxes of four or six moments per m2 and second."""
    count = len(ALL_MOMENTS if third_moments else MOMENTS)
    if shaft.rain_above is None:
        return np.zeros(count)
    solver = shaft_solver(LongGolovin(threshold_radius), shaft, 4)
    drops = _rain_above(shaft, solver) / solver.mass * kernel._fall_speed(drop_radius(solver.mass))
    return moments_per_drop(solver.mass, solver._is_rain)[:count] @ drops
