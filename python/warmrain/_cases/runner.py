"""Turns the entries of a case into clouds, kernels and schemes, and runs them."""

import functools
import math
from collections.abc import Callable
from typing import Any

from .._base.air import Air
from .._base.checks import whole
from .._base.drops import drop_radius
from .._base.errors import warn
from .._base.progress import tracked
from .._bin.bott import MAX_BINS, Bott, count_bins
from .._bulk.calibrated import Calibrated
from .._bulk.register import SCHEMES
from .._bulk.scheme import Scheme
from .._probes.mean import Reading, checked_window, reading_of
from .._probes.reading import read_measured
from .._runs.reference import MAX_FIXED_LEVELS, reference
from .._runs.run import Run
from .._runs.shaft import RainShaft
from .._runs.shaft_drivers import LEVELS
from .._runs.shaft_run import ShaftRun
from .._runs.simulate import simulate
from .._runs.size_limits import (
    MAX_STEPS,
    MAX_STORED_VALUES,
    MAX_WORK,
    Cost,
    bin_cost,
    bulk_cost,
    column_cost,
)
from .._runs.updraught import DENSITY, Updraught
from .._runs.updraught_drivers import OUTPUT_INTERVAL, default_levels
from .._spectra.clouds import CLEAN, POLLUTED, Cloud, Lognormal, Mixture, Population
from .._studies.kernel_air import at_sea_level, box_density, shaft_density
from ..kernels import _KERNELS, _TABLE_ARGUMENTS, Kernel, _table
from .case import Case, Combination
from .sweeps import Choice

# A reference run chooses its own grid and steps, so its work and stored values are estimates.
_REFERENCE_COST = Cost(2e8, 1e5)
_REFERENCE_COST_PER_SECOND = {
    "box": Cost(0, 0),
    "shaft": Cost(1e5, 200),
    "updraught": Cost(1e6, 2e3),
}
_TIME_STEP = 1.0  # in a box or a shaft, unless the file gives one [s]
_CACHE_SIZE = 32  # objects of each kind, so that a long sweep does not hold all its tables at once
_SERIES_CACHE_SIZE = 2  # a sweep of time windows reads its file once


class CaseRunner:
    """Runs a case. Creating it checks every run, so that a fault shows before any work is done."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self.readings: dict[Choice, Reading] = {}  # of the clouds and modes that are files
        self._read_measured = functools.lru_cache(_SERIES_CACHE_SIZE)(read_measured)
        self._read_pair_table = functools.cache(_table)
        self._kernel = functools.lru_cache(_CACHE_SIZE)(self._new_kernel)
        self._model = functools.lru_cache(_CACHE_SIZE)(self._new_model)
        self._cloud = functools.cache(self._new_cloud)
        self._shaft = functools.cache(_new_shaft)
        self._updraught = functools.cache(self._new_updraught)
        self._first_kernel = next((each.kernel for each in case.combinations if each.kernel), None)
        work = values = 0.0
        for combination in case.combinations:
            cost = self._cost(combination)
            work, values = work + cost.work, values + cost.values
            with combination.scheme.errors_at_entry():
                _require_within_limits(work, values)
        for combination in tracked(case.combinations):
            self._check(combination)

    def run(self, combination: Combination) -> Run | ShaftRun:
        cloud, model = self._start(combination), self._model_of(combination)
        duration, given = self._case.duration, combination.scheme.arguments()
        options: dict[str, Any] = {"density": self.density(combination)}
        nu = self._nu_from_cloud(combination)
        if isinstance(model, Calibrated) and nu not in (None, model.nu):
            warn(f"Calibrated uses nu = {model.nu:g}, the nearest that it covers to {nu:.3g}")
        with combination.scheme.errors_at_entry():
            if isinstance(model, Kernel):
                if isinstance(cloud, Updraught) and cloud.fixed_levels:
                    options["levels"] = self._levels(combination)
                return reference(cloud, model, duration, **options, **given)
            dt, options["output_every"] = self._stepping(combination)
            if combination.kind == "box":
                options["method"] = given.get("method", "ab3")
            else:
                options["levels"] = self._levels(combination)
            if combination.kind == "shaft" and isinstance(model, Scheme):
                options["air"] = getattr(self._kernel_for_air(combination), "air", None)
            return simulate(model, cloud, duration, dt, **options)

    def density(self, combination: Combination) -> float:
        """The air's density for a run: the case file's, or else that of the kernel's air."""
        if combination.kind == "updraught":
            return DENSITY
        if self._case.density is not None:
            return self._case.density
        kernel = self._kernel_for_air(combination)
        return shaft_density(kernel) if combination.kind == "shaft" else box_density(kernel)

    def _kernel_for_air(self, combination: Combination) -> Kernel | None:
        """The kernel whose air a run is in: its own, or the case's first if it has none."""
        choice = combination.kernel or self._first_kernel
        return self._kernel(choice) if choice else None

    def _cost(self, combination: Combination) -> Cost:
        scheme, duration = combination.scheme, self._case.duration
        if scheme.entry.type == "reference":
            fixed, rate = _REFERENCE_COST, _REFERENCE_COST_PER_SECOND[combination.kind]
            values = fixed.values if combination.kind == "box" else duration * rate.values
            return Cost(fixed.work + duration * rate.work, values)
        with scheme.errors_at_entry():
            dt, every = self._stepping(combination)
            steps, outputs = duration / dt, duration / (dt * every)
            if combination.kind == "box" and scheme.entry.type == "bott":
                bins = min(count_bins(**scheme.arguments()), MAX_BINS)  # Bott refuses more
                return bin_cost(bins, 1, steps, outputs)
        if combination.kind == "box":
            return bulk_cost(SCHEMES[scheme.entry.type], 1, steps, outputs)
        column, model = self._start(combination), self._model_of(combination)
        assert not isinstance(column, Population)
        assert not isinstance(model, Kernel)
        with scheme.errors_at_entry():
            return column_cost(model, column, self._levels(combination), duration, dt, outputs)

    def _check(self, combination: Combination) -> None:
        cloud, model = self._start(combination), self._model_of(combination)
        with combination.cloud.errors_at_entry():
            if isinstance(model, Bott):
                _require_on_grid(model, cloud)
            elif isinstance(model, Kernel) and isinstance(cloud, Updraught) and cloud.fixed_levels:
                whole("levels for a reference run", self._levels(combination), 1, MAX_FIXED_LEVELS)

    def _start(self, combination: Combination) -> Population | RainShaft | Updraught:
        if combination.kind == "updraught":
            return self._updraught(combination.cloud)
        return (self._shaft if combination.kind == "shaft" else self._cloud)(combination.cloud)

    def _levels(self, combination: Combination) -> int:
        column = self._start(combination)
        default = default_levels(column) if isinstance(column, Updraught) else LEVELS
        return int(combination.cloud.settings.get("levels", default))

    def _default_step(self, combination: Combination) -> float:
        """An updraught divides its step, so there it is only the time between outputs [s]."""
        if combination.kind != "updraught":
            return _TIME_STEP
        duration = self._case.duration
        return self._case.interval or duration / math.ceil(duration / OUTPUT_INTERVAL)

    def _stepping(self, combination: Combination) -> tuple[float, int]:
        """The time step, and the steps between outputs."""
        case = self._case
        dt = combination.scheme.arguments().get("dt", case.dt or self._default_step(combination))
        if case.duration / dt > MAX_STEPS:
            raise ValueError(
                f"duration_s/dt_s is {case.duration / dt:.3g} steps; the limit is {MAX_STEPS:,}"
            )
        interval = case.interval or dt
        if interval > case.duration or not math.isclose(interval / dt, round(interval / dt)):
            raise ValueError(
                f"the output's interval_s is {interval:g}; it must be a multiple of dt_s, "
                f"{dt:g}, and at most duration_s, {case.duration:g}"
                if case.interval
                else f"dt_s is {dt:g}; it must be at most duration_s, {case.duration:g}"
            )
        return dt, round(interval / dt)

    def _model_of(self, combination: Combination) -> Scheme | Bott | Kernel:
        return self._model(combination.scheme, combination.kernel, self._nu_from_cloud(combination))

    def _nu_from_cloud(self, combination: Combination) -> float | None:
        """The cloud's nu if the scheme asks for it with nu = "cloud", and otherwise None."""
        if combination.scheme.settings.get("nu") != "cloud":
            return None
        cloud = self._start(combination)
        with combination.cloud.errors_at_entry():
            return cloud.equivalent_nu if isinstance(cloud, Population) else cloud.nu

    def _new_model(
        self, scheme: Choice, kernel: Choice | None, nu: float | None
    ) -> Scheme | Bott | Kernel:
        """The scheme or solver. A reference run needs only its kernel."""
        arguments = {k: v for k, v in scheme.arguments().items() if k not in ("dt", "method")}
        if kernel is not None:
            if scheme.entry.type == "reference":
                return self._kernel(kernel)
            arguments["kernel"] = self._kernel(kernel)
            if arguments.get("follow_density"):
                arguments["kernel"] = at_sea_level(arguments["kernel"])
        with scheme.errors_at_entry():
            if "dissipation" in arguments and "file" not in arguments:
                raise ValueError("dissipation_m2_s3 goes with file, or in a turbulent kernel")
            if scheme.entry.type == "bott":
                return Bott(**arguments)
            kind: Any = SCHEMES[scheme.entry.type]
            make: Callable[..., Scheme] = kind
            if "file" in arguments:
                make = functools.partial(kind.load, arguments.pop("file"))
            if nu is not None:
                arguments["nu"] = make(**arguments | {"nu": None})._nearest_nu(nu)
            return make(**arguments)

    def _new_kernel(self, kernel: Choice) -> Kernel:
        arguments = kernel.arguments()
        with kernel.errors_at_entry():
            for name in _TABLE_ARGUMENTS:
                if name in arguments:
                    arguments[name] = self._read_pair_table(name, arguments[name])
            if air := {k: arguments.pop(k) for k in ("pressure", "temperature") if k in arguments}:
                if len(air) == 1:
                    raise ValueError("give both pressure_hpa and temperature_k, or neither")
                arguments["air"] = Air(**air)
            return _KERNELS[kernel.entry.type](**arguments)

    def _new_cloud(self, cloud: Choice) -> Population:
        kind, modes = cloud.entry.type, [self._cloud(mode) for mode in cloud.modes]
        with cloud.errors_at_entry():
            if kind == "mixture":
                return Mixture(modes)
            if kind == "spectrum":
                return self._measured(cloud)
            if kind in ("gamma", "lognormal"):
                return (Cloud if kind == "gamma" else Lognormal)(**_with_radius(cloud.arguments()))
        return POLLUTED if kind == "polluted" else CLEAN

    def _new_updraught(self, updraught: Choice) -> Updraught:
        arguments = updraught.arguments()
        arguments.pop("levels", None)
        with updraught.errors_at_entry():
            if self._case.density not in (None, DENSITY):
                raise ValueError(
                    f"density_kg_m3 is {self._case.density:g}, but an updraught's is always "
                    f"{DENSITY:g}, as in KiD; leave it out"
                )
            return Updraught(**arguments)

    def _measured(self, cloud: Choice) -> Population:
        arguments = cloud.arguments()
        window = checked_window(arguments.pop("start", None), arguments.pop("end", None))
        reading = reading_of(str(arguments["path"]), self._read_measured(**arguments), window)
        self.readings[cloud] = reading
        return reading.spectrum


def _new_shaft(shaft: Choice) -> RainShaft:
    arguments = shaft.arguments()
    arguments.pop("levels", None)
    above = {
        k: arguments.pop(f"above_{k}") for k in ("lwc", "radius", "nu") if f"above_{k}" in arguments
    }
    with shaft.errors_at_entry():
        if above and not above.keys() >= {"lwc", "radius"}:
            raise ValueError("rain from above needs rain_above_lwc_g_m3 and rain_above_radius_um")
        return RainShaft(**arguments, rain_above=Cloud(**above) if above else None)


def _require_on_grid(solver: Bott, cloud: Population | RainShaft | Updraught) -> None:
    if isinstance(cloud, Updraught):
        simulate(solver, cloud, 1.0, 1.0, levels=1)  # the first step checks the new droplets
    elif isinstance(cloud, RainShaft):
        solver._start([Cloud(cloud.lwc, cloud.radius, cloud.nu), *filter(None, [cloud.rain_above])])
    else:
        solver._start([cloud])


def _with_radius(arguments: dict[str, Any]) -> dict[str, Any]:
    if ("radius" in arguments) == ("number" in arguments):
        raise ValueError("give either radius_um or number_cm3")
    if "number" in arguments:
        arguments["radius"] = drop_radius(arguments["lwc"] / arguments.pop("number"))
    return arguments


def _require_within_limits(work: float, values: float) -> None:
    if work > MAX_WORK:
        raise ValueError(
            f"the case passes the limit of {MAX_WORK:g} cell or bin-pair steps, in which a "
            f"reference run counts as {_REFERENCE_COST.work:g} or more; raise dt_s, or use fewer "
            "runs or bins"
        )
    if values > MAX_STORED_VALUES:
        raise ValueError(
            f"the case passes the limit of {MAX_STORED_VALUES:,} stored values; raise interval_s "
            "under [output], or use fewer runs"
        )
