"""The rates and the host step of the bulk schemes, called from Python with `out=`."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import warmrain as wr
from baselines import baseline_a, numpy_closure, streaming_copy
from fields import CLOUD_DEPTH, IN_CACHE, LEVELS, Array, blank, cloud_mask, drop_mass, mixed_states
from host_rows import Host
from measure import Effort, Result, Target, compare, interleave, require, require_close

Results = Iterator[Result]
ROUNDING = 1e-10


def stochastic(effort: Effort) -> Results:
    scheme, state, out = wr.Stochastic(), mixed_states(IN_CACHE), blank(IN_CACHE)
    times = _time_beside_a(effort, partial(scheme.tendencies, state, out=out), state)
    require_close("our rates and NumPy's", out, numpy_closure(state, scheme), ROUNDING)
    yield _result_against_a("Stochastic rates, in cache", times, Target("at least", 15))
    host = Host("double", state, None, name=b"stochastic")
    times = _time_beside_a(effort, host, state)
    require_close("the host's rates and Python's", host.result, out, 0)
    yield _result_against_a(
        "The same from Fortran, with a density array", times, Target("at least", 15)
    )


def streaming(effort: Effort) -> Results:
    cells = effort.many_cells
    scheme, state, out, copy = wr.Stochastic(), mixed_states(cells), blank(cells), blank(cells)
    ours, copied, numpy = interleave(
        effort,
        partial(scheme.tendencies, state, out=out),
        streaming_copy(state, copy),
        partial(numpy_closure, state, scheme),
    )
    require_close("our rates and NumPy's", out, numpy_closure(state, scheme), ROUNDING)
    require_close("the copy and its source", copy, state, 0)
    work, counts = f"Stochastic rates, {cells:,} cells", (cells, cells)
    yield compare(work, "a streaming copy", [ours, copied], Target("at most", 1.15), counts)
    yield compare(work, "NumPy", [ours, numpy], Target("at least", 10), counts)


def seifert_beheng(effort: Effort) -> Results:
    state = mixed_states(IN_CACHE)
    ours = partial(wr.SeifertBeheng2001().tendencies, state, out=blank(IN_CACHE))
    times = _time_beside_a(effort, ours, state)
    yield _result_against_a("Seifert–Beheng 2001 rates", times, Target("at least", 3))


def calibrated(effort: Effort) -> Results:
    scheme, state, out = wr.Calibrated(), mixed_states(IN_CACHE), blank(IN_CACHE)
    times = _time_beside_a(effort, partial(scheme.tendencies, state, out=out), state)
    p, (nc, nr, qc, _) = scheme.parameters(state), state
    dqr = (0.5 - p.mu_1m) * p.k_cc * qc * nc + p.k_cr * qc * nr
    dnc = -(3 - 2 * p.mu_1n) / 4 * p.k_cc * nc**2 - p.k_cr * nc * nr
    dnr = (1 - 2 * p.mu_1n) / 4 * p.k_cc * nc**2 - (0.75 - p.mu_4nc) * p.k_rr * nr**2
    require_close("our rates and eq. 3 with our parameters", out, (dnc, dnr, -dqr, dqr), 1e-5)
    yield _result_against_a("`Calibrated` rates", times, Target("at most", 0.33))


def rates_and_speeds(effort: Effort) -> Results:
    """Both calls together. The target of `Calibrated` is a quarter above release 0.2.0."""
    four = mixed_states(IN_CACHE)
    six, six_out = four.with_third_moments(), mixed_states(IN_CACHE).with_third_moments()
    for scheme, state, out, target in (
        (wr.Calibrated(), four, blank(IN_CACHE), Target("at most", 1.67)),
        (wr.TripleMoment(), six, six_out, Target("at most", 3)),
    ):

        def both(scheme: wr.Scheme = scheme, state: wr.State = state, out: wr.State = out) -> None:
            scheme.tendencies(state, out=out)
            scheme.fall_speeds(state)

        times, rates = _time_beside_a(effort, partial(both), four), scheme.process_rates(state)
        require_close("rates", [out.qr], [rates.autoconversion.qr + rates.accretion.qr], ROUNDING)
        yield _result_against_a(f"`{type(scheme).__name__}` rates and speeds", times, target)


def short_step(effort: Effort) -> Results:
    yield _host_step(effort, 30.0, Target("at most", 2))


def long_step(effort: Effort) -> Results:
    yield _host_step(effort, 1800.0, Target("at most", 15))


def clear_sky(effort: Effort) -> Results:
    mask = cloud_mask(columns=128)
    overcast = mixed_states(mask.size)
    broken = wr.State(*(moment * mask for moment in overcast))
    for name, call in calibrated_calls().items():
        sparse, dense = blank(mask.size), blank(mask.size)
        works = partial(call, broken, out=sparse), partial(call, overcast, out=dense)
        times = interleave(effort, *works)
        require_close("the broken and overcast fields", sparse, (a * mask for a in dense), 0)
        yield compare(
            f"`Calibrated` {name}, 90 % clear",
            "overcast",
            times,
            Target("at most", 0.2),
            (mask.size, mask.size),
            note=f"runs of {CLOUD_DEPTH} cloudy levels in columns of {LEVELS}",
        )


def calibrated_calls() -> dict[str, Callable[..., wr.State]]:
    scheme = wr.Calibrated()
    return {"rates": scheme.tendencies, "30 s step": partial(scheme.step, dt=30.0)}


def _host_step(effort: Effort, dt: float, target: Target) -> Result:
    scheme, state, out = wr.Calibrated(), mixed_states(IN_CACHE), blank(IN_CACHE)
    times = _time_beside_a(effort, partial(scheme.step, state, dt, out=out), state)
    note = step_errors(scheme, state, dt, out)
    return _result_against_a(f"`Calibrated`, a whole {dt:g} s step", times, target, note)


def step_errors(scheme: wr.Scheme, state: wr.State, dt: float, out: wr.State, **terms: Any) -> str:
    """Require a step's result to have the manual's accuracy, and describe its worst errors."""
    truth = _converged_solution(scheme, state, dt, terms)
    water_error = np.max(np.abs(out.qr - truth.qr) / (state.qc + state.qr))
    # The step clamps the size of rain and the bare rates do not, so such cells are left out.
    is_within_limits = (state.rain_radius > 20e-6) & (state.rain_radius < 1.5e-3)
    free = (truth.rain_radius < 1e-3) & ((state.nr + state.qr == 0) | is_within_limits)
    radius_error = np.max(np.abs(out.rain_radius / truth.rain_radius - 1)[free])
    note = f"worst errors: qr {water_error:.2%} of the water, rain radius {radius_error:.2%}"
    require(water_error <= 0.01 and radius_error <= 0.05, note)
    return note


def _converged_solution(
    scheme: wr.Scheme, state: wr.State, duration: float, terms: dict[str, Any]
) -> wr.State:
    """Classical Runge-Kutta on the scheme's rates, with the shortest steps first."""

    def rates(y: Array) -> Array:
        return np.array(list(scheme.tendencies(wr.State(*y), **terms)))

    y = np.array(list(state))
    y[1] = np.minimum(state.nr, state.qr / drop_mass(np.array(20e-6)))  # as a step starts
    for h in np.diff(duration * np.linspace(0, 1, 100 + int(duration / 3)) ** 2):
        k1 = rates(y)
        k2 = rates(y + h / 2 * k1)
        k3 = rates(y + h / 2 * k2)
        y = y + h / 6 * (k1 + 2 * k2 + 2 * k3 + rates(y + h * k3))
    return wr.State(*y)


def _time_beside_a(effort: Effort, ours: partial[wr.State], state: wr.State) -> list[list[float]]:
    out = blank(state.qc.size)
    times = interleave(effort, ours, baseline_a(state, out))
    expected = wr.SeifertBeheng2001().tendencies(state)
    require_close("baseline A's rates and ours", out, expected, ROUNDING)
    return times


def _result_against_a(
    work: str, times: list[list[float]], target: Target, note: str = ""
) -> Result:
    return compare(work, "A", times, target, (IN_CACHE, IN_CACHE), note=note)
