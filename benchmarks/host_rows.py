"""Single precision and OpenMP, which only a Fortran host has."""

import ctypes
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import build
import warmrain as wr
from baselines import pointer
from fields import IN_CACHE, mixed_states
from measure import (
    Effort,
    Result,
    Target,
    UnavailableError,
    compare,
    interleave,
    require,
    require_close,
    seconds,
)

THREADED_CELLS, THREADED_DT = 131_072, 1800.0


class Host:
    """Calls the driver for a scheme: the rates if `dt` is None, else a step."""

    def __init__(
        self,
        precision: str,
        state: wr.State,
        dt: float | None,
        threads: int = 1,
        name: bytes = b"calibrated",
    ) -> None:
        driver = build.host_driver(precision)
        require(driver.host_init(len(name), name) == 0, "the host could not set its scheme up")
        before = np.array(list(state), np.float32 if precision == "single" else np.float64)
        self.result = np.empty_like(before)
        arrays = [pointer(array) for array in (np.ones_like(before[0]), before, self.result)]
        step = () if dt is None else (threads, ctypes.c_double(dt))
        self._routine = driver.host_rates if dt is None else driver.host_step
        self._arguments = (state.qc.size, *step, *arrays)

    def __call__(self) -> None:
        require(self._routine(*self._arguments) == 0, "the library returned a status")


def single_precision(effort: Effort) -> Iterator[Result]:
    scheme, state = wr.Calibrated(), mixed_states(IN_CACHE)
    # Rounding may change a cell's sub-steps, so steps agree only to the step's own accuracy.
    for work, dt, tolerance in ("rates", None, 1e-3), ("30 s step", 30.0, 1e-2):
        single, double = Host("single", state, dt), Host("double", state, dt)
        times = interleave(effort, single, double)
        expected = scheme.tendencies(state) if dt is None else scheme.step(state, dt)
        require_close("the host's results and Python's", double.result, expected, 0)
        require_close("single and double precision", single.result, expected, tolerance)
        work = f"`Calibrated` {work}, single precision"
        yield compare(work, "double", times, Target("at least", 1.6), (IN_CACHE, IN_CACHE))


def openmp(effort: Effort) -> Iterator[Result]:
    require_two_cores()
    state = mixed_states(THREADED_CELLS)
    hosts = [Host("double", state, THREADED_DT, threads) for threads in (2, 1)]
    times = interleave(effort, *hosts)
    expected = wr.Calibrated().step(state, THREADED_DT)
    for host in hosts:
        require_close("the host's results and Python's", host.result, expected, 0)
    yield versus_one_thread("an OpenMP host", times)


def require_two_cores() -> None:
    if (os.cpu_count() or 1) < 2:
        raise UnavailableError("this machine has one core")


def versus_one_thread(caller: str, times: list[list[float]]) -> Result:
    work = f"`Calibrated` {THREADED_DT:g} s step, two threads from {caller}"
    counts = THREADED_CELLS, THREADED_CELLS
    note = f"pure vector arithmetic runs {_best_gain():.2f}× as fast on two threads here"
    return compare(work, "one thread", times, Target("at least", 1.8), counts, note=note)


def _best_gain() -> float:
    """The speed-up of pure arithmetic on two threads: 2 on two cores, 1 on two threads of one."""

    def churn(_: int) -> None:
        values = np.zeros(48)
        build.baselines().churn(10_000_000, pointer(values))

    with ThreadPoolExecutor(2) as pool:
        two, one = (
            min(seconds(lambda n=n: list(pool.map(churn, range(n)))) for _ in range(7))
            for n in (2, 1)
        )
    return 2 * one / two
