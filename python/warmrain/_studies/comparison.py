"""Runs the bulk schemes and the bin solvers on one cloud, each until it has rained out."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from .._base.checks import number
from .._base.errors import WarmrainWarning
from .._base.progress import part
from .._bin.bott import Bott
from .._bulk.regions import ValidityRegion
from .._bulk.register import SCHEMES, make_scheme, schemes_taking
from .._bulk.scheme import Scheme
from .._bulk.stochastic import Stochastic
from .._runs.bin_run import BinRun
from .._runs.reference import ReferenceRun, cubic_solver, reference
from .._runs.run import Run
from .._runs.simulate import simulate
from .._spectra.clouds import Population
from ..kernels import Kernel, LongGolovin
from .entrants import OURS
from .kernel_air import box_density, nearest_calibrated
from .paper.printed import CASES, Pair

# These times [s] are for 1 g m-3. Collision rates are proportional to the water, so for other
# clouds the times are divided by the water content.
_FIRST_DURATION, _SLOW_RUN, _LONGEST_RUN, _LONGEST_BULK_STEP = 1000.0, 4000.0, 2e5, 2.0
_MAX_DURATION = 1e7  # [s], that of `reference`
_MIN_LWC = 1e-7  # [kg m-3]
_MIN_STEPS, _MAX_STEPS = 500, 10_000
_REFERENCE_TOLERANCE = 0.01

_FIT_BOXES, _FIT_ROUNDS, _FIT_TOLERANCE = 32, 3, 0.002
_FIT_NEWBORN = 1.01  # a new raindrop's mass over x*; near the truth, and safely a valid pair
_SMALLEST_MARGIN = 1e-13  # a smaller 1/2 - mu_1n would have under three significant digits

_AnyRun = TypeVar("_AnyRun", bound=Run)


@dataclass
class Comparison:
    """The `runs` by model, the `schemes` behind the bulk ones, and `notes` for the reader."""

    name: str
    cloud: Population
    kernel: Kernel
    region: ValidityRegion
    duration: float
    reference: ReferenceRun
    fitted: bool = False
    runs: dict[str, Run] = field(default_factory=dict)
    schemes: dict[str, Scheme] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def label(self, model: str) -> str:
        own = {
            "reference": "Converged reference",
            "bott": "Bott, 70 bins",
            "stochastic": f"Stochastic, {'fitted' if self.fitted else 'given'} pair",
            "stochastic_paper": "Stochastic, paper's pair",
        }
        return own.get(model) or SCHEMES[model]._title


def compare(
    name: str,
    cloud: Population,
    kernel: Kernel,
    pair: Pair | None = None,
    mu_4nc: float = 0.25,
    size_ratio: bool = True,
    duration: float | None = None,
    others: Sequence[str] = (),
) -> Comparison:
    """Run the bin solvers and the usual bulk schemes on one cloud.

    Without a `pair` (mu_1n, mu_1m), one is fitted to Bott's t50. Without a `duration`, each run
    goes on past its t90. `others` names further registered schemes to run.
    """
    settings: dict[str, Any] = {"mu_4nc": mu_4nc, "kernel": kernel, "size_ratio": size_ratio}
    closure = Stochastic(*pair or (), **settings)  # refuses bad settings before any work
    region = _region_of(cloud, kernel)
    with warnings.catch_warnings():
        # These become notes where they touch a result.
        warnings.filterwarnings("ignore", "water piles up|Adams-Bashforth", WarmrainWarning)
        with part(0.05):
            runner = _Runner(cloud, kernel, duration)
            bott = runner.bins(Bott(kernel))
        with part(0.9):
            converged = runner.reference()
        result = Comparison(name, cloud, kernel, region, runner.duration, converged)
        result.runs |= {"reference": converged, "bott": bott}
        if pair is None:
            result.fitted = True
            closure = Stochastic(*_fit(result, runner, settings), **settings)
        result.schemes["stochastic"] = closure
        for case in CASES:
            if (cloud, kernel, pair) == (case.cloud, LongGolovin(), None):
                result.schemes["stochastic_paper"] = Stochastic(*case.best, **settings)
        _add_calibrated(result)
        for model in ("seifert_beheng_2001", *others):
            if model not in (*OURS, *result.schemes):
                result.schemes[model] = make_scheme(model, kernel=kernel, nu=cloud.equivalent_nu)
        result.runs |= {model: runner.bulk(scheme) for model, scheme in result.schemes.items()}
    result.notes += _notes_on_results(result, bott)
    return result


def _region_of(cloud: Population, kernel: Kernel) -> ValidityRegion:
    if cloud.lwc < _MIN_LWC:
        raise ValueError(
            f"the cloud holds {cloud.lwc * 1e3:.3g} g/m3 of water; a comparison needs at least "
            f"{_MIN_LWC * 1e3:g} g/m3"
        )
    threshold = kernel._threshold_radius
    radius = float(cloud.state(threshold_radius=threshold).cloud_radius)
    if math.isnan(radius):
        raise ValueError(
            f"drops with a mean radius of {cloud.radius * 1e6:.4g} µm are rain already; a "
            f"comparison needs cloud droplets, below {threshold * 1e6:g} µm"
        )
    return ValidityRegion(radius, threshold)


class _Runner:
    """Runs models on one cloud. Unless a duration is given, each goes on until it passes t90."""

    def __init__(self, cloud: Population, kernel: Kernel, duration: float | None) -> None:
        self._cloud, self._kernel = cloud, kernel
        self._time_scale = 1e-3 / cloud.lwc
        longest = min(_LONGEST_RUN * self._time_scale, _MAX_DURATION)
        if duration is not None:
            self.duration = self._longest = number("the duration [s]", duration, 1e-3, longest)
            return
        self.duration, self._longest = min(_FIRST_DURATION * self._time_scale, longest), longest
        coarse = cubic_solver(kernel, cloud, resolution=2, doublings=60)
        rough_run = self._until_rained_out(lambda end: simulate(coarse, cloud, end, end / 100))
        t90 = rough_run.conversion_time(0.9)
        if np.isnan(t90):
            self.duration = longest
        elif t90 > 0:
            self.duration = min(_round_up(1.2 * t90), longest)

    def reference(self) -> ReferenceRun:
        """The reference run. Its tolerance is looser for a slow cloud, which would take minutes."""
        length = self.duration / (_SLOW_RUN * self._time_scale)
        tolerance = 1.0 if length > 4 else _REFERENCE_TOLERANCE * max(length, 1) ** 2
        return self._until_rained_out(
            lambda end: reference(self._cloud, self._kernel, end, tolerance=tolerance)
        )

    def bins(self, solver: Bott) -> BinRun:
        return self._until_rained_out(lambda end: simulate(solver, self._cloud, end, self._dt(end)))

    def bulk(self, scheme: Scheme) -> Run:
        """Run a scheme by the paper's Adams-Bashforth 3, or by host steps if that fails."""
        run = self._until_rained_out(lambda end: self.boxes(scheme, end))
        if np.isnan(run.qr[-1]):
            run = self._until_rained_out(lambda end: self.boxes(scheme, end, "host"))
        return run

    def boxes(self, scheme: Scheme, end: float, method: str = "ab3") -> Run:
        interval = self._dt(end)
        steps = math.ceil(interval / (_LONGEST_BULK_STEP * self._time_scale))
        dt, density = interval / steps, box_density(self._kernel)
        run = simulate(
            scheme, self._cloud, end, dt, density=density, output_every=steps, method=method
        )
        if density == 1:
            return run
        per_m3 = {name: getattr(run, name) * density for name in run._carried_moments()}
        return replace(run, **per_m3)  # like the bins

    def _dt(self, end: float) -> float:
        """The paper's one second, unless the run would then have too few steps or too many."""
        return min(max(1.0, end / _MAX_STEPS), end / _MIN_STEPS)

    def _until_rained_out(self, run_for: Callable[[float], _AnyRun]) -> _AnyRun:
        end = self.duration
        while (run := run_for(end)).rain_fraction[-1] < 0.9 and end < self._longest:
            end = min(2 * end, self._longest)
        return run


def _round_up(value: float) -> float:
    """Round up to two significant digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(value / unit) * unit


def _fit(result: Comparison, runner: _Runner, settings: dict[str, Any]) -> Pair:
    """The pair in the region of validity whose t50 is nearest to Bott's.

    The time hardly depends on mu_1n, so the search is over the strength of autoconversion, with
    the smallest newborn drops that the triangle allows at that strength.
    """
    region, bott = result.region, result.runs["bott"]
    beta = (region.threshold_radius / region.cloud_radius) ** 3

    def pair(strength: Any) -> tuple[Any, Any]:
        newborn_mass = np.maximum(_FIT_NEWBORN, 2 * strength / beta)
        return region.pair(strength, region.threshold_radius * np.cbrt(newborn_mass))

    target, fraction = float(bott.conversion_time(0.5)), 0.5
    if math.isnan(target):
        target, fraction = float(bott.time[-1]), float(bott.rain_fraction[-1])
        result.notes.append("Bott does not reach t50, so the pair is fitted to its final rain.")
    weakest, strongest = _SMALLEST_MARGIN * beta, beta
    for _ in range(_FIT_ROUNDS):
        strengths = np.geomspace(weakest, strongest, _FIT_BOXES)
        sweep = runner.boxes(Stochastic(*pair(strengths), **settings), max(1.05 * target, 1e-3))
        times = sweep.conversion_time(fraction)
        # Only the strongest boxes go unstable.
        early = (times <= target) | (np.isnan(times) & np.isnan(sweep.qr[-1]))
        first = int(np.argmax(early)) if early.any() else _FIT_BOXES - 1
        weakest, strongest = strengths[max(first - 1, 0)], strengths[first]
    if not abs(times[first] - target) <= _FIT_TOLERANCE * target:
        too_weak = strongest <= 1.001 * _SMALLEST_MARGIN * beta
        limit = (
            "that double precision can tell from 1/2" if too_weak else "in the region of validity"
        )
        result.notes.append(f"No pair {limit} matches Bott; this is the nearest.")
    mu_1n, mu_1m = pair(strongest)
    return mu_1n, mu_1m


def _add_calibrated(result: Comparison) -> None:
    for name in OURS:
        scheme, notes = nearest_calibrated(name, result.kernel, result.cloud.equivalent_nu)
        result.notes += notes
        if scheme is not None:
            result.schemes[name] = scheme


def _notes_on_results(result: Comparison, bott: BinRun) -> list[str]:
    notes = []
    if result.reference.error.relative > _REFERENCE_TOLERANCE:
        notes.append(
            "This cloud is so slow to rain that the reference stopped short of 1 %; "
            "warmrain.reference in Python refines it further, which can take minutes."
        )
    if not isinstance(result.kernel, LongGolovin):
        notes.append("Seifert-Beheng 2001 takes no kernel: it is built on Long-Golovin.")
    for model in result.schemes:
        if model in SCHEMES and model not in ("seifert_beheng_2001", *schemes_taking("kernel")):
            notes.append(f"{result.label(model)} takes no kernel: it has its own built in.")
    in_bins, in_bulk = (result.runs[m].rain_fraction[0] for m in ("reference", "stochastic"))
    if abs(in_bins - in_bulk) > 0.01:
        notes.append(
            f"The spectrum starts with {in_bins:.0%} of its water in raindrops, and the bulk "
            f"schemes with {in_bulk:.0%}."
        )
    piled_up = bott.water[:, -1] > 0.01 * bott.water[0].sum()
    if np.any(piled_up & (bott.rain_fraction < 0.5)):
        notes.append(
            f"Water piles up in Bott's top bin from {bott.time[np.argmax(piled_up)]:.0f} s, "
            "before t50, so its rain radius is too small."
        )
    for model, run in result.runs.items():
        if run.settings.get("method") == "host":
            notes.append(f"{result.label(model)} takes host steps, as Adams-Bashforth 3 fails.")
        if np.isnan(run.conversion_time(0.9)):
            notes.append(f"{result.label(model)} does not reach t90 in {run.time[-1]:.0f} s.")
    return notes
