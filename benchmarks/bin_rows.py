"""The bin solvers, on the paper's clouds and kernel."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

import warmrain as wr
from baselines import THRESHOLD_MASS, baseline_b
from fields import Array
from measure import (
    Effort,
    Result,
    Target,
    UnavailableError,
    Work,
    WrongAnswerError,
    compare,
    interleave,
    require,
    seconds,
)
from pysdm_peer import OUTPUT_STEPS, SuperDroplets

Results = Iterator[Result]
FLUXES = ("linear", "exponential")
PAPER_STEPS = 2700
T50_STEPS = 2250  # a little past the polluted cloud's t50
T50_TOLERANCE = 0.005
RESOLUTIONS = (1, 2, 3, 4, 5, 6, 8, 12, 16)


def one_box(effort: Effort) -> Results:
    for flux in FLUXES:
        yield _same_method(effort, flux, [wr.POLLUTED], "one box", Target("at least", 2))


def many_boxes(effort: Effort) -> Results:
    clouds = [wr.Cloud(radius=radius) for radius in np.linspace(10e-6, 16e-6, 64)]
    for flux in FLUXES:
        yield _same_method(effort, flux, clouds, "64 boxes", Target("at least", 8))


def _same_method(
    effort: Effort, flux: str, clouds: list[wr.Cloud], boxes: str, target: Target
) -> Result:
    """Our solver against baseline B. B takes boxes one by one, so only every ninth is timed."""
    solver, steps = wr.Bott(flux=flux), PAPER_STEPS // (5 if effort.quick else 1)
    ours = partial(wr.simulate, solver, clouds, steps, output_every=steps)
    start, end = ours().water[:, ::9]
    sweeps = [baseline_b(solver.mass, water, steps, flux) for water in start]
    times = interleave(effort, ours, lambda: [sweep() for sweep in sweeps])
    error = np.abs([sweep()[-1] for sweep in sweeps] - end).sum() / end.sum()
    require(error < 1e-5, f"B's spectra and ours differ by {error:.2g} of the water")
    counts = steps * len(clouds), steps * len(sweeps)
    return compare(f"Bin solver, {flux} flux, {boxes}", "B", times, target, counts, per="box step")


@dataclass(frozen=True)
class Contestant:
    """A call that returns the polluted cloud's t50. Ours include their set-up; B's do not."""

    name: str
    t50: Callable[[], Any]

    def error(self) -> float:
        return float(self.t50() / _true_t50() - 1)

    def describe(self) -> str:
        return f"{self.name} is off by {self.error():+.2%}"


def converged_time(effort: Effort) -> Results:
    rivals = [_coarsest(partial(_bott_sweep, flux)) for flux in FLUXES]
    rival = min(rivals, key=lambda contestant: seconds(contestant.t50))
    ours = _our_contestants()
    *our_times, theirs = interleave(effort, *(c.t50 for c in ours.values()), rival.t50)
    for (work, contestant), times in zip(ours.items(), our_times, strict=True):
        note = f"{contestant.describe()}; {rival.describe()}"
        target = Target("at least", 20)
        yield compare(work, "B", [times, theirs], target, (1, 1), per="run", note=note)


def super_droplets(effort: Effort) -> Results:
    if effort.quick:
        raise UnavailableError("a quick run leaves PySDM out")
    peer, answers = SuperDroplets(wr.POLLUTED, 2**16), []

    def theirs() -> None:
        answers.append(_half_time(peer.rain_fraction(T50_STEPS), OUTPUT_STEPS))

    ours = _our_contestants()
    works: list[Work] = [*(contestant.t50 for contestant in ours.values()), theirs]
    *our_times, their_times = interleave(effort, *works)
    error = answers[-1] / _true_t50() - 1
    note = f"PySDM is off by {error:+.2%}"
    require(abs(error) < 0.04, note)  # its runs scatter by about 1 %
    for work, times in zip(ours, our_times, strict=True):
        rival, target = "PySDM, 2¹⁶ super-droplets", Target("at least", 100)
        yield compare(work, rival, [times, their_times], target, (1, 1), per="run", note=note)


@cache
def _true_t50() -> float:
    """The converged t50 [s], from a far finer grid than any contestant's."""
    solver = wr.Bott(flux="cubic", bins_per_doubling=24)
    return float(wr.simulate(solver, wr.POLLUTED, T50_STEPS, 5.0).conversion_time())


def _our_contestants() -> dict[str, Contestant]:
    reference = Contestant(
        "`reference`", lambda: wr.reference(wr.POLLUTED, duration=T50_STEPS).conversion_time()
    )
    require(abs(reference.error()) <= T50_TOLERANCE, reference.describe())
    return {
        "t50 within 0.5 %, cubic flux": _coarsest(_cubic_flux),
        "t50 within 0.5 %, `reference`": reference,
    }


def _coarsest(on_grid: Callable[[int], Contestant]) -> Contestant:
    for contestant in map(on_grid, RESOLUTIONS):
        if abs(contestant.error()) <= T50_TOLERANCE:
            return contestant
    raise WrongAnswerError(f"even {contestant.describe()}")


def _cubic_flux(resolution: int) -> Contestant:
    def t50() -> Any:
        solver = wr.Bott(flux="cubic", bins_per_doubling=resolution)
        return wr.simulate(solver, wr.POLLUTED, T50_STEPS, OUTPUT_STEPS).conversion_time()

    return Contestant(f"the cubic flux on {resolution} bins a doubling", t50)


def _bott_sweep(flux: str, resolution: int) -> Contestant:
    start = wr.simulate(wr.Bott(bins_per_doubling=resolution), wr.POLLUTED, 0.0)
    sweep = baseline_b(start.mass, start.water[0], T50_STEPS, flux)
    is_rain = start.mass >= THRESHOLD_MASS

    def t50() -> float:
        return _half_time(sweep()[:, is_rain].sum(axis=1) / wr.POLLUTED.lwc, 1.0)

    return Contestant(f"B with the {flux} flux on {resolution} bins a doubling", t50)


def _half_time(rain_fraction: Array, interval: float) -> float:
    times = interval * np.arange(rain_fraction.size)
    return float(np.interp(0.5, rain_fraction, times, right=np.nan))
