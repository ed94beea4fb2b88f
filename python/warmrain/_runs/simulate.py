"""Runs a scheme or the bin solver in closed boxes, a rain shaft or an updraught."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from .._base import native
from .._base.checks import Array, number, whole
from .._base.configured import describe
from .._base.drops import drop_radius
from .._base.errors import warn
from .._base.progress import part, pieces
from .._base.state import MOMENTS, State
from .._bin.bott import Bott
from .._bulk.cells import UNUSED
from .._bulk.scheme import Scheme
from .._spectra.clouds import Cloud, Population
from .bin_run import BinRun, bin_run_fields
from .default_nu import warn_of_default_nu
from .long_steps import ADAMS_BASHFORTH, BOTTS_FLUXES, warn_of_long_step
from .run import Run
from .shaft import RainShaft
from .shaft_drivers import LEVELS, run_bin_shaft, run_bulk_shaft, shaft_step
from .shaft_run import ShaftRun
from .updraught import Updraught, require_its_density
from .updraught_drivers import (
    OUTPUT_INTERVAL,
    default_levels,
    run_bin_updraught,
    run_bulk_updraught,
    updraught_steps,
)
from .updraught_run import UpdraughtRun

MAX_STEPS = 10_000_000
MAX_STORED_VALUES = 250_000_000  # 2 GB
MAX_WORK = 1e11  # cell steps, or pairs of bins times steps: some ten minutes
CELLS_PER_LEVEL = 8  # a step of one level of a bulk shaft costs as much as this many cell steps
_MAX_CHECKING_WORK = MAX_WORK / 100  # for repeating a run in shorter steps
_MAX_LEVELS = 10_000
_TOP_BIN_LIMIT = 0.01  # a larger share of the water in the top bin gives a warning
_METHODS = ("ab3", "host")
_BOXES_AT_ONCE = 2048
_CALL_OVERHEAD = 8  # a step costs at least as much as for this many boxes

Clouds = Population | Sequence[Population]


@overload
def simulate(
    scheme: Scheme | Bott,
    cloud: Updraught,
    duration: float = ...,
    dt: float | None = ...,
    *,
    output_every: int = ...,
    levels: int = ...,
    **options: Any,
) -> UpdraughtRun: ...
@overload
def simulate(
    scheme: Scheme | Bott,
    cloud: RainShaft,
    duration: float = ...,
    dt: float | None = ...,
    *,
    density: float = ...,
    output_every: int = ...,
    levels: int = ...,
    **options: Any,
) -> ShaftRun: ...
@overload
def simulate(
    scheme: Bott,
    cloud: Clouds,
    duration: float = ...,
    dt: float | None = ...,
    *,
    density: float = ...,
    output_every: int = ...,
) -> BinRun: ...
@overload
def simulate(
    scheme: Scheme | Bott,
    cloud: Clouds | State,
    duration: float = ...,
    dt: float | None = ...,
    *,
    density: float = ...,
    output_every: int = ...,
    method: str = ...,
    **options: Any,
) -> Run: ...
def simulate(
    scheme: Scheme | Bott,
    cloud: Clouds | State | RainShaft | Updraught,
    duration: float = 2700.0,
    dt: float | None = None,
    *,
    density: float = 1.0,
    output_every: int = 1,
    method: str = "ab3",
    **options: Any,
) -> Run | ShaftRun:
    """Run a bulk scheme or a bin solver in closed boxes, a rain shaft or an updraught.

    A scheme keeps its own `nu`, whatever the cloud's. Pass it `nu=cloud.equivalent_nu`, or any
    other value to say that you mean it. A calibration for a single `nu` other than 0 counts as
    passing it.

    Args:
        scheme: A `Scheme` or a `Bott`. Array parameters of `Stochastic` broadcast against the
            boxes.
        cloud: A spectrum such as a `Cloud`, a list of them with one for each box, a `RainShaft` or
            an `Updraught`. A bulk scheme also takes a `State`.
        duration: The run goes on to the first output at or after this time [s].
        dt: The time step [s]; 1 unless given, or 20 in an updraught. A shaft or an updraught
            divides it as its accuracy needs, and so do "host" and the cubic flux. Conversion times
            and rain rates are only as fine as the outputs.
        density: The air's density, one value [kg m-3]. In a shaft the bins fall through the
            kernel's air, so give a scheme that density to compare it with them: 1.225 at sea level.
            An updraught's is always 1.
        output_every: The number of steps from one output to the next.
        method: For a bulk scheme in boxes, the paper's Adams-Bashforth 3 ("ab3"), or `Scheme.step`
            ("host"), which is stable at any `dt`. A column always takes `Scheme.step_column`.
        **options: For a bulk scheme, the host's other terms; see `Scheme`. In a shaft each may be a
            profile from the base up. An updraught takes one value of each, and no fractions.

    Keyword Args:
        levels: The number of a column's equal layers, up to 10,000. Unless given, a shaft has 96,
            and an updraught 652, or 130 if they are fixed.
        air: The `Air` through which a shaft's rain from above enters a bulk scheme; that of the
            scheme's kernel, or sea level, unless given.

    Returns:
        A `Run`, or from `Bott` a `BinRun`. For a shaft, a `ShaftRun` or a `BinShaftRun`, and
        for an updraught, an `UpdraughtRun` or a `BinUpdraughtRun`.

    Raises:
        ValueError: For bad input, or a run of over 10 million steps, 250 million stored values, or
            1e11 steps of a cell or a pair of bins.

    Warns:
        WarmrainWarning: If "ab3" goes negative or unstable; that box is NaN from then on. If the
            scheme's `nu` was left at its default and nu + 1 is over 1 % from the cloud's; of a
            list's spectra that are not gamma distributions, only the first five are examined. In
            boxes, if a pair of `Stochastic` is outside its `ValidityRegion`, if over 1 % of the
            water ends in the top bin, or if `dt` puts a moment off by over 5 % of its largest
            value. To find that out, the run is repeated in shorter steps where `dt` times the water
            content passes 10 s g m-3 for "ab3", or 5 s g m-3 for Bott's two fluxes.

    Example:
        >>> import warmrain as wr
        >>> cloud = wr.Cloud(lwc=1e-3, radius=14e-6, nu=1.0)
        >>> run = wr.simulate(wr.Calibrated(nu=cloud.nu), cloud, duration=2400.0)
        >>> print(f"half is rain after {run.conversion_time(0.5) / 60:.0f} minutes")
        half is rain after 23 minutes
    """
    if not isinstance(scheme, Scheme | Bott):
        raise ValueError(f"scheme is {scheme!r:.60}; it must be a bulk scheme or a Bott()")
    if method not in _METHODS:
        raise ValueError(f"method is {method!r:.60}; it must be 'ab3' or 'host'")
    if dt is None:
        dt = OUTPUT_INTERVAL if isinstance(cloud, Updraught) else 1.0
    duration, dt = number("duration", duration, 0, 1e9), number("dt", dt, 1e-9, 1e6)
    density = number("density", density, 1e-6, 100)
    every = whole("output_every", output_every, 1, MAX_STEPS)
    outputs = math.ceil(duration / (dt * every) * (1 - 1e-12))
    if outputs * every > MAX_STEPS:
        raise ValueError(f"duration/dt is {duration / dt:.3g} steps; the limit is {MAX_STEPS:,}")
    settings: dict[str, Any] = {"scheme": scheme, "cloud": cloud, "duration": duration, "dt": dt}
    settings["density"] = density
    if isinstance(cloud, RainShaft | Updraught):
        usual = LEVELS if isinstance(cloud, RainShaft) else default_levels(cloud)
        levels = whole("levels", options.pop("levels", usual), 1, _MAX_LEVELS)
        time = _output_times(dt, every, outputs)
        if isinstance(cloud, RainShaft):
            run = _run_shaft(scheme, cloud, time, dt, levels, density, options)
        else:
            require_its_density(density)
            run = _run_updraught(scheme, cloud, time, dt, levels, options)
        return replace(run, settings=describe(settings | {"levels": levels, **options}))
    if isinstance(scheme, Bott):
        if options or method != "ab3":
            raise ValueError(f"{min(options, default='method')} is for bulk schemes, not Bott")
        fields = _run_bins(scheme, cloud, dt, every, outputs, density)
        return BinRun(**fields, settings=describe(settings))
    start = _initial_state(scheme, cloud, density)
    history = run_boxes(scheme, start, dt, every, outputs, density, method, options)
    if method == "ab3":
        _check_bulk_step(scheme, start, history, dt, every, density, options)
    scheme._warn_about_start(start)
    if not isinstance(cloud, State) and options.get("nu") is None:
        warn_of_default_nu(scheme, _as_list(cloud))
    settings |= {"method": method, **options}
    return Run(_output_times(dt, every, outputs), *history, settings=describe(settings))


def run_boxes(
    scheme: Scheme,
    start: State,
    dt: float,
    every: int,
    outputs: int,
    density: Any,
    method: str,
    options: dict[str, Any],
) -> list[Array]:
    """The histories of the four moments, time first."""
    history, failed_at = _integrate(scheme, start, dt, every, outputs, density, method, options)
    if failed := np.count_nonzero(failed_at):
        which = f" in {failed} of {failed_at.size} boxes" if failed_at.size > 1 else ""
        warn(
            f"Adams-Bashforth 3 went negative or unstable at t = "
            f"{failed_at[failed_at > 0].min() * dt:g} s{which}, and the run is NaN from there; "
            f"take a dt below {dt:g} s, or method='host'"
        )
    return history


def _integrate(
    scheme: Scheme,
    start: State,
    dt: float,
    every: int,
    outputs: int,
    density: Any,
    method: str,
    options: dict[str, Any],
) -> tuple[list[Array], NDArray[np.intc]]:
    """The histories, and for each box the step at which it failed, or 0."""
    options = dict(options)
    cells = scheme._cells(start, density, options.pop("cloud_fraction", 1.0), options)
    _require_within_limits(len(MOMENTS) * cells.size * (outputs + 1), cells.size * outputs * every)
    history = np.empty((len(MOMENTS), outputs + 1, cells.size))
    history[:, 0] = cells.moments
    failed_at = np.zeros(cells.size, np.intc)
    if np.any(history[:, 0] < 0):
        raise ValueError("the initial state holds a negative value; a run needs none")
    # A step of zero length checks every input and changes nothing.
    with part(0):
        check, start_rows = partial(scheme._step, 0.0), list(history[:, 0])
        cells.compute(check, scheme._steps_at_once, start_rows, UNUSED, nan_is_error=True)
    for span, boxes in cells.pieces(_BOXES_AT_ONCE):
        piece = np.ascontiguousarray(history[..., span])
        state, past_rates = np.array(boxes.moments), np.zeros((3, len(MOMENTS), boxes.size))
        arrays = state.T, past_rates.T, piece.T, failed_at[span]
        steps_at_once = max(scheme._steps_at_once // max(boxes.size, _CALL_OVERHEAD), 1)
        for steps in pieces(every * outputs, steps_at_once):
            stepping = dt, every, steps.start + 1, steps.stop
            native.bulk.run_boxes(
                scheme._handle.address, method == "host", *stepping, *arrays, *boxes.inputs
            )
        history[..., span] = piece
    shaped = history.reshape((len(MOMENTS), outputs + 1, *cells.shape), order=cells.order)
    if cells.mask is not None:
        shaped = np.ma.MaskedArray(shaped, np.broadcast_to(cells.mask, shaped.shape).copy())
    return list(shaped), failed_at


def _check_bulk_step(
    scheme: Scheme,
    start: State,
    history: list[Array],
    dt: float,
    every: int,
    density: float,
    options: dict[str, Any],
) -> None:
    _, _, qc, qr = history
    cover = np.ma.filled(options.get("cloud_fraction", 1.0), 1.0)
    in_cloud = np.ma.filled(qc[0], 0) / np.where(cover > 0, cover, 1) + np.ma.filled(qr[0], 0)
    divisions = ADAMS_BASHFORTH.divisions(dt, density * np.max(in_cloud, initial=0))
    steps, outputs = every * divisions, len(qc) - 1

    def repeat() -> list[Array] | None:
        if not _can_repeat(steps * outputs, in_cloud.size):
            return None
        return _integrate(scheme, start, dt / divisions, steps, outputs, density, "ab3", options)[0]

    if divisions > 1 and not np.isnan(np.ma.filled(qc[-1], np.nan)).all():
        warn_of_long_step(ADAMS_BASHFORTH, dt, divisions, history, repeat)


def _check_bin_step(solver: Bott, water: Array, dt: float, every: int) -> None:
    """`water` is by (time, box, bin) [kg m-3]."""
    divisions = BOTTS_FLUXES.divisions(dt, water[0].sum(axis=-1).max(initial=0))
    steps, outputs = every * divisions, len(water) - 1

    def repeat() -> list[Array] | None:
        if not _can_repeat(steps * outputs, water[0].size * solver.mass.size / 2):
            return None
        return list(solver._bulk_moments(solver._history(water[0], dt / divisions, steps, outputs)))

    if divisions > 1:
        warn_of_long_step(BOTTS_FLUXES, dt, divisions, list(solver._bulk_moments(water)), repeat)


def _can_repeat(steps: int, work_per_step: float) -> bool:
    return steps <= MAX_STEPS and steps * work_per_step <= _MAX_CHECKING_WORK


def _run_shaft(
    scheme: Scheme | Bott,
    shaft: RainShaft,
    time: Array,
    dt: float,
    levels: int,
    density: float,
    options: dict[str, Any],
) -> ShaftRun:
    dt = shaft_step(scheme, shaft, dt)
    _check_column("a shaft", scheme, time, dt, time[-1] / dt, levels, options)
    if isinstance(scheme, Bott):
        return run_bin_shaft(scheme, shaft, time, dt, levels, density)
    if options.get("nu") is None:
        warn_of_default_nu(scheme, [Cloud(shaft.lwc, shaft.radius, shaft.nu)])
    return run_bulk_shaft(scheme, shaft, time, dt, levels, density, options)


def _run_updraught(
    scheme: Scheme | Bott,
    updraught: Updraught,
    time: Array,
    dt: float,
    levels: int,
    options: dict[str, Any],
) -> UpdraughtRun:
    steps = updraught_steps(scheme, updraught, levels, dt)
    count = steps.number(updraught, time[-1])
    _check_column("an updraught", scheme, time, steps.resting, count, levels, options)
    if isinstance(scheme, Bott):
        return run_bin_updraught(scheme, updraught, time, steps, levels)
    if options.get("nu") is None:
        warn_of_default_nu(scheme, [Cloud(nu=updraught.nu, lwc=1e-3, radius=10e-6)])
    return run_bulk_updraught(scheme, updraught, time, steps, levels, options)


def _check_column(
    case: str,
    scheme: Scheme | Bott,
    time: Array,
    longest_step: float,
    steps: float,
    levels: int,
    options: dict[str, Any],
) -> None:
    """Refuse a column that is too large, and options that the bin solver does not take."""
    remedy = "shorten the run, or take fewer levels or bins"
    if round(steps) > MAX_STEPS:
        raise ValueError(
            f"{case} takes steps of at most {longest_step:.3g} s whatever the dt, so "
            f"{time[-1]:g} s are {steps:.3g} steps; the limit is {MAX_STEPS:,}"
        )
    if isinstance(scheme, Scheme):
        values, work = len(MOMENTS) * levels, CELLS_PER_LEVEL * levels * steps
    elif options:
        raise ValueError(f"{min(options)} is for bulk schemes, not Bott")
    else:
        values, work = levels * scheme.mass.size, levels * scheme.mass.size**2 / 2 * steps
    _require_within_limits(values * time.size, work, remedy)


def _run_bins(
    solver: Bott, cloud: Any, dt: float, every: int, outputs: int, density: float
) -> dict[str, Any]:
    clouds = _as_list(cloud)
    values = len(clouds) * solver.mass.size
    _require_within_limits(values * (outputs + 1), values * solver.mass.size / 2 * outputs * every)
    water = solver._history(solver._start(clouds), dt, every, outputs)
    time = _output_times(dt, every, outputs)
    top_share = np.max(water[..., -1] / np.maximum(water.sum(axis=-1), 1e-300), axis=1, initial=0)
    if top_share[-1] > _TOP_BIN_LIMIT:
        start = time[np.argmax(top_share > _TOP_BIN_LIMIT)]
        warn(
            f"water piles up in the top bin ({drop_radius(solver.mass[-1]) * 1e3:.3g} mm) from "
            f"t = {start:g} s and reaches {top_share[-1]:.0%}; "
            "the spectrum is cut off there, so add bins or shorten the run"
        )
    if solver.flux != "cubic":
        _check_bin_step(solver, water, dt, every)
    if isinstance(cloud, Population):
        water = water[:, 0]
    return bin_run_fields(solver, time, water, density)


def _output_times(dt: float, every: int, outputs: int) -> Array:
    return np.arange(outputs + 1, dtype=np.float64) * (dt * every)


def _initial_state(scheme: Scheme, cloud: Any, density: float) -> State:
    if isinstance(cloud, State):
        return cloud
    threshold = scheme._threshold_radius
    if isinstance(cloud, Population):
        return cloud.state(density, threshold)
    states = [tuple(box.state(density, threshold)) for box in _as_list(cloud)]
    return State(*np.reshape(states, (-1, len(MOMENTS))).T)


def _as_list(cloud: Any) -> Sequence[Population]:
    if isinstance(cloud, Population):
        return [cloud]
    if isinstance(cloud, Sequence) and all(isinstance(box, Population) for box in cloud):
        return cloud
    raise ValueError(
        f"cloud is {cloud!r:.60}; it must be a Cloud or other spectrum, or a list of those, or "
        "one RainShaft or Updraught"
    )


def _require_within_limits(
    stored: float, work: float, remedy: str = "raise dt, or run fewer boxes or bins"
) -> None:
    if stored > MAX_STORED_VALUES:
        raise ValueError(
            f"the run would store {stored:.3g} values; the limit is {MAX_STORED_VALUES:,}, so "
            "raise output_every or dt, or run fewer boxes"
        )
    if work > MAX_WORK:
        raise ValueError(
            f"the run would take {work:.3g} cell or bin-pair steps; the limit is {MAX_WORK:g}, so "
            f"{remedy}"
        )
