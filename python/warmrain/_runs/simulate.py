"""Runs a scheme or the bin solver in closed boxes, a rain shaft or an updraught."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, overload

from .._base.checks import Array, number, whole
from .._base.configured import describe
from .._base.state import State
from .._bin.bott import Bott
from .._bulk.scheme import Scheme
from .._spectra.clouds import Cloud, Population
from .bin_run import BinRun
from .box_drivers import (
    as_list,
    check_bulk_step,
    initial_state,
    output_times,
    run_bin_boxes,
    run_boxes,
)
from .default_nu import warn_of_default_nu
from .run import Run
from .shaft import RainShaft
from .shaft_drivers import LEVELS, run_bin_shaft, run_bulk_shaft, shaft_step
from .shaft_run import ShaftRun
from .size_limits import (
    MAX_STEPS,
    column_cost,
    require_within_limits,
)
from .third_moments import moments_carried_by
from .updraught import Updraught, require_its_density
from .updraught_drivers import (
    OUTPUT_INTERVAL,
    default_levels,
    run_bin_updraught,
    run_bulk_updraught,
    updraught_steps,
)
from .updraught_run import UpdraughtRun

_MAX_LEVELS = 10_000
_METHODS = ("ab3", "host")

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
    passing it. `TripleMoment` has no `nu`, and takes its `tail` and `zr` from the spectrum or the
    case.

    Args:
        scheme: A `Scheme` or a `Bott`. Array parameters of `Stochastic` broadcast against the
            boxes.
        cloud: A spectrum such as a `Cloud`, a list of them with one for each box, a `RainShaft` or
            an `Updraught`. A bulk scheme also takes a `State`, with the moments that it carries.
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
        time = output_times(dt, every, outputs)
        run = _run_column(scheme, cloud, time, dt, levels, density, options)
        return replace(run, settings=describe(settings | {"levels": levels, **options}))
    if isinstance(scheme, Bott):
        if options or method != "ab3":
            raise ValueError(f"{min(options, default='method')} is for bulk schemes, not Bott")
        fields = run_bin_boxes(scheme, cloud, dt, every, outputs, density)
        return BinRun(**fields, settings=describe(settings))
    start = initial_state(scheme, cloud, density)
    history = run_boxes(scheme, start, dt, every, outputs, density, method, options)
    if method == "ab3":
        check_bulk_step(scheme, start, history, dt, every, density, options)
    scheme._warn_about_start(start)
    if not isinstance(cloud, State) and options.get("nu") is None:
        warn_of_default_nu(scheme, as_list(cloud))
    settings |= {"method": method, **options}
    moments = dict(zip(moments_carried_by(scheme), history, strict=True))
    return Run(output_times(dt, every, outputs), **moments, settings=describe(settings))


def _run_column(
    model: Scheme | Bott,
    column: RainShaft | Updraught,
    time: Array,
    dt: float,
    levels: int,
    density: float,
    options: dict[str, Any],
) -> ShaftRun:
    if isinstance(column, Updraught):
        require_its_density(density)
    cost = column_cost(model, column, levels, time[-1], dt, time.size)
    require_within_limits(cost, "shorten the run, or take fewer levels or bins")
    if isinstance(model, Bott):
        if options:
            raise ValueError(f"{min(options)} is for bulk schemes, not Bott")
    elif options.get("nu") is None:
        lwc = column.lwc if isinstance(column, RainShaft) else 1e-3
        warn_of_default_nu(model, [Cloud(lwc, nu=column.nu)])
    if isinstance(column, RainShaft):
        dt = shaft_step(model, column, dt)
        if isinstance(model, Bott):
            return run_bin_shaft(model, column, time, dt, levels, density)
        return run_bulk_shaft(model, column, time, dt, levels, density, options)
    steps = updraught_steps(model, column, levels, dt)
    if isinstance(model, Bott):
        return run_bin_updraught(model, column, time, steps, levels)
    return run_bulk_updraught(model, column, time, steps, levels, options)
