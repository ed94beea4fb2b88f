"""Converged solutions of the collection equation."""

import math
from dataclasses import dataclass, replace
from typing import overload

import numpy as np

from .._base.cf import MOMENT_ATTRIBUTES
from .._base.checks import Array, number, whole
from .._base.configured import describe
from .._base.drops import drop_mass
from .._base.errors import warn
from .._base.progress import part
from .._bin.bott import Bott
from .._spectra.clouds import Population
from ..kernels import Kernel, _kernel_or_default
from .bin_run import BinRun, bin_run_fields
from .error_estimate import ErrorEstimate, estimate_error
from .export import Fields, cf_attributes
from .run import CONVERSION_TIMES
from .shaft import RainShaft
from .shaft_reference import converged_shaft
from .shaft_run import ReferenceShaftRun
from .updraught import Updraught, require_its_density
from .updraught_drivers import FIXED_LEVELS
from .updraught_reference import converged_updraught
from .updraught_run import ReferenceUpdraughtRun

# For each number of bins per doubling, the most doublings of mass above the threshold. Without
# breakup, drops grow without bound under a sum kernel, so even the narrowest grid reaches 8 cm.
_WIDEST_GRID = {2: 85, 4: 85, 8: 85, 16: 60, 32: 33}
_QUICK_GRID = dict.fromkeys((2, 4, 8, 16), 27)  # to 2 cm, which serves up to t90
_FIRST_INTERVALS = 15  # output intervals, which are halved for each grid
# Two limits on an output interval, each to be divided by the bins per doubling. The first is on the
# change in the cloud's share of the water or of the drops. The second is on the length of an
# interval that contains t10, t50 or t90, as a share of that time.
_LARGEST_CHANGE = 0.08
_LONGEST_CROSSING = 0.5
_TOLERANCE = 0.01
MAX_FIXED_LEVELS = 1000  # which take some minutes
_NEGLIGIBLE = 1e-9  # share of the water that may lie beyond the grid


@dataclass(frozen=True, eq=False, repr=False)
class ReferenceRun(BinRun):
    """A converged `BinRun`, from `reference`. Its times lie closer where it changes fast.

    Attributes:
        error: An `ErrorEstimate` of how far it is from the true solution.
    """

    error: ErrorEstimate

    def _histories(self) -> Fields:
        described = {
            name: cf_attributes(f"estimated error of {name}", moment["units"])
            for name, moment in MOMENT_ATTRIBUTES.items()
        }
        described["spectrum"] = cf_attributes(
            "estimated L1 error of the spectrum as a share of the water", "1"
        )
        return super()._histories() | self._errors(described)

    def _overall(self) -> Fields:
        described = {
            name: cf_attributes(f"estimated error of {name}", "s") for name in CONVERSION_TIMES
        }
        described["relative"] = cf_attributes(
            "largest estimated relative error of the summary", "1"
        )
        return self._errors(described)

    def _errors(self, described: dict[str, dict[str, str]]) -> Fields:
        return {f"{k}_error": (np.asarray(getattr(self.error, k)), v) for k, v in described.items()}


@overload
def reference(
    cloud: Updraught,
    kernel: Kernel | None = ...,
    duration: float = ...,
    *,
    tolerance: float = ...,
    density: float = ...,
    levels: int | None = ...,
) -> ReferenceUpdraughtRun: ...
@overload
def reference(
    cloud: RainShaft,
    kernel: Kernel | None = ...,
    duration: float = ...,
    *,
    tolerance: float = ...,
    density: float = ...,
) -> ReferenceShaftRun: ...
@overload
def reference(
    cloud: Population,
    kernel: Kernel | None = ...,
    duration: float = ...,
    *,
    tolerance: float = ...,
    density: float = ...,
) -> ReferenceRun: ...
def reference(
    cloud: Population | RainShaft | Updraught,
    kernel: Kernel | None = None,
    duration: float = 2700.0,
    *,
    tolerance: float = _TOLERANCE,
    density: float = 1.0,
    levels: int | None = None,
) -> ReferenceRun | ReferenceShaftRun | ReferenceUpdraughtRun:
    """Solve the collection equation to a tolerance, as the truth to compare a scheme with.

    In a box, the grid is as wide as the run needs. It is refined with the time step, up to 32 bins
    a doubling, until `error.relative` meets the tolerance and the conversion times meet half of it.
    That takes about 0.1 s for the paper's clouds. Narrow spectra of droplets below 7 µm take from
    seconds to minutes, which a larger tolerance shortens.

    In a shaft, the bins, the step and the levels are refined until the rain fallen and both water
    paths meet the tolerance. That takes seconds. In an updraught the rain evaporated must meet it
    too, which takes up to half a minute. Fixed levels are not refined, since their error is part of
    the case.

    Args:
        cloud: One spectrum, such as a `Cloud`; or a `RainShaft` or an `Updraught`.
        kernel: One from `warmrain.kernels`; `LongGolovin()` unless given.
        duration: At most 1e7, or 1e5 for a shaft or an updraught [s].
        tolerance: The relative error to aim for, from 1e-6 to 1.
        density: The air's density [kg m-3]. It only turns the moments into values per kg; the
            drops collide and fall in the kernel's air. An updraught's is always 1.
        levels: The number of an updraught's fixed levels, up to 1000; 130 unless given.

    Returns:
        A `ReferenceRun`, a `ReferenceShaftRun` or a `ReferenceUpdraughtRun`.

    Raises:
        ValueError: If an argument is out of range, or no grid holds the drops.

    Warns:
        WarmrainWarning: If the finest grid misses the tolerance.

    Example:
        >>> import warmrain as wr
        >>> truth = wr.reference(wr.CLEAN, duration=1200.0)
        >>> print(f"t50 = {truth.conversion_time(0.5):.0f} s")
        t50 = 756 s
        >>> run = wr.simulate(wr.SeifertBeheng2001(), wr.CLEAN, duration=1200.0)
        >>> print(f"{run.errors(truth)['t50']:+.0%}")
        -10%
    """
    if not isinstance(cloud, Population | RainShaft | Updraught):
        raise ValueError(
            f"cloud is {cloud!r:.60}; it must be one Cloud or other spectrum, or a RainShaft or "
            "an Updraught"
        )
    if isinstance(cloud, Updraught) and cloud.fixed_levels:
        levels = whole("levels", FIXED_LEVELS if levels is None else levels, 1, MAX_FIXED_LEVELS)
    elif levels is not None:
        raise ValueError(
            f"levels is {levels!r:.60}, but only an Updraught with fixed_levels=True takes it; "
            "elsewhere the reference chooses its own"
        )
    kernel = _kernel_or_default(kernel)
    duration = number("duration", duration, 1e-6, 1e7)
    tolerance = number("tolerance", tolerance, 1e-6, 1)
    density = number("density", density, 1e-6, 100)
    settings = {"scheme": "reference", "kernel": kernel, "cloud": cloud, "duration": duration}
    settings |= {"tolerance": tolerance, "density": density}

    if isinstance(cloud, Updraught):
        require_its_density(density)
        column = converged_updraught(cloud, kernel, duration, tolerance, levels or FIXED_LEVELS)
        return replace(column, settings=describe(settings | {"levels": levels}))
    if isinstance(cloud, RainShaft):
        shaft = converged_shaft(cloud, kernel, duration, tolerance, density)
        return replace(shaft, settings=describe(settings))
    run, error = _refine(cloud, kernel, duration, tolerance, density, _WIDEST_GRID)
    if not _meets(tolerance, run, error):
        warn(
            f"the reference run misses its tolerance of {tolerance:g} on the finest grid: its "
            f"error may be {error.relative:.2g}, and {_worst_time_error(run, error):.2g} in the "
            "conversion times, which should meet half the tolerance"
        )
    return ReferenceRun(**vars(run) | {"settings": describe(settings)}, error=error)


def quick_reference(cloud: Population, kernel: Kernel, duration: float) -> BinRun:
    """`reference` on grids whose cost is bounded for any kernel."""
    return _refine(cloud, kernel, duration, _TOLERANCE, 1.0, _QUICK_GRID)[0]


def _refine(
    cloud: Population,
    kernel: Kernel,
    duration: float,
    tolerance: float,
    density: float,
    grids: dict[int, int],
) -> tuple[BinRun, ErrorEstimate]:
    runs: list[BinRun] = []
    below = _doublings_below(kernel, cloud)
    time, doublings = np.linspace(0, duration, _FIRST_INTERVALS + 1), math.inf
    for resolution, above in grids.items():
        solver = cubic_solver(kernel, cloud, resolution, int(min(doublings, below + above)))
        with part(_share_of_work(resolution)):
            run = _solve(solver, cloud, time, density)
        runs = [*runs[-2:], run]
        time, doublings = run.time, _doublings_needed(run)
        if len(runs) == 3 and _meets(tolerance, run, error := estimate_error(cloud, *runs)):
            break
    return run, error


def _share_of_work(resolution: int) -> float:
    """A grid's share of the remaining work. Each costs six times the last; most runs end by 16."""
    return min(math.pow(resolution / 20, 2.6), 0.8)


def _meets(tolerance: float, run: BinRun, error: ErrorEstimate) -> bool:
    return error.relative <= tolerance and _worst_time_error(run, error) <= tolerance / 2


def cubic_solver(kernel: Kernel, cloud: Population, resolution: int, doublings: int) -> Bott:
    """A solver whose bin edges include the threshold and those of all coarser such solvers."""
    first_mass_ratio = 2.0 ** (0.5 / resolution - _doublings_below(kernel, cloud))
    return Bott(
        kernel,
        "cubic",
        resolution,
        bins=resolution * doublings,
        first_radius=kernel._threshold_radius * first_mass_ratio ** (1 / 3),
    )


def _doublings_below(kernel: Kernel, cloud: Population) -> int:
    """The doublings of mass from the grid's lower edge, at least 0.01 µm, to the threshold."""
    smallest = max(cloud._smallest_radius(), 1.3e-8)
    return max(math.ceil(3 * math.log2(kernel._threshold_radius / smallest) - 1e-9), 9)


def _doublings_needed(run: BinRun) -> int:
    """The width of the next grid: what this run reached, and a margin."""
    reached = run.water.max(axis=0) > _NEGLIGIBLE * run.water[0].sum()
    reached |= run.mass < 8 * drop_mass(run.solver.kernel._threshold_radius)
    return int(np.flatnonzero(reached)[-1]) // run.solver.bins_per_doubling + 3


def _solve(solver: Bott, cloud: Population, coarser: Array, density: float) -> BinRun:
    """A run with outputs at the coarser times, half-way between, and wherever it changes fast."""
    mass, start = solver.mass, solver._start([cloud])
    weights = np.array([np.ones_like(mass), 1 / mass])
    is_cloud = mass < drop_mass(solver.kernel._threshold_radius)
    weights *= is_cloud / np.maximum(weights @ start[0], 1e-100)[:, None]

    halves = (coarser[1:] + coarser[:-1]) / 2
    pending = np.column_stack([halves, coarser[1:]]).ravel().tolist()[::-1]
    times, spectra, cloud_shares = [0.0], [start], (weights @ start[0]).tolist()
    while pending:
        water, dt = spectra[-1].copy(), pending[-1] - times[-1]
        if water[0, :-1].any():  # else all is in the top bin, and stays there
            with part(dt / (coarser[-1] - times[-1])):
                solver._advance(water, dt)
        new_shares = (weights @ water[0]).tolist()
        excess = (
            _excess_length(cloud_shares, new_shares, dt / pending[-1]) * solver.bins_per_doubling
        )
        if excess > 1 and dt > 1e-12 * coarser[-1]:
            parts = min(math.ceil(excess), 8)
            pending += [times[-1] + dt * i / parts for i in range(parts - 1, 0, -1)]
        else:
            times.append(pending.pop())
            spectra.append(water)
            cloud_shares = new_shares
    return BinRun(**bin_run_fields(solver, np.array(times), np.concatenate(spectra), density))


def _excess_length(before: list[float], after: list[float], share_of_time: float) -> float:
    """By what factor an output interval is too long for a grid of one bin a doubling.

    `before` and `after` are the shares of the water and of the drops that are left in the cloud.
    """
    change = max(abs(a - b) for a, b in zip(before, after, strict=True)) / _LARGEST_CHANGE
    if any(after[0] <= 1 - share < before[0] for share in CONVERSION_TIMES.values()):
        return max(change, share_of_time / _LONGEST_CROSSING)
    return change


def _worst_time_error(run: BinRun, error: ErrorEstimate) -> float:
    times = {name: run.conversion_time(share) for name, share in CONVERSION_TIMES.items()}
    return float(max((getattr(error, name) / t for name, t in times.items() if t > 0), default=0))
