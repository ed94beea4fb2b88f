"""What the Python layer costs, and how time and memory grow with the number of cells."""

import multiprocessing
import re
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import build
import warmrain as wr
from bulk_rows import calibrated_calls
from fields import blank, mixed_states
from host_rows import THREADED_CELLS, THREADED_DT, require_two_cores, versus_one_thread
from measure import (
    Effort,
    Result,
    Target,
    UnavailableError,
    compare,
    interleave,
    require_close,
    seconds,
)

Results = Iterator[Result]
PROCESS_STATUS = Path("/proc/self/status")


def threads(effort: Effort) -> Results:
    require_two_cores()
    scheme, state = wr.Calibrated(), mixed_states(THREADED_CELLS)
    shared, alone = blank(THREADED_CELLS), blank(THREADED_CELLS)

    def step_half(half: int) -> None:
        before, after = (wr.State(*(a.reshape(2, -1)[half] for a in s)) for s in (state, shared))
        scheme.step(before, THREADED_DT, out=after)

    with ThreadPoolExecutor(2) as pool:
        times = interleave(
            effort,
            lambda: list(pool.map(step_half, range(2))),
            partial(scheme.step, state, THREADED_DT, out=alone),
        )
    require_close("the results on one and two threads", shared, alone, 0)
    yield versus_one_thread("Python", times)


def overhead(effort: Effort) -> Results:
    for name, call in calibrated_calls().items():
        state, out = mixed_states(1), blank(1)
        (times,) = interleave(effort, partial(call, state, out=out))
        require_close("the results with and without out=", out, call(state), 0)
        micros, target = [1e6 * t for t in times], Target("at most", 10, " µs")
        work = f"Python, {name}"
        yield Result(work, "a whole call on one cell", micros, target)

        state, out = mixed_states(100_000), blank(100_000)
        tracemalloc.start()
        call(state, out=out)
        copies = tracemalloc.get_traced_memory()[1] // state.qc.nbytes
        tracemalloc.stop()
        yield Result(work, "hidden copies of an array", [copies], Target("at most", 0, ""))
    gil_shares = [100 * _share_holding_gil() for _ in range(effort.rounds)]
    yield Result(
        "Python, a long step", "longest hold of the GIL", gil_shares, Target("at most", 10, " %")
    )


def reproduce(effort: Effort) -> Results:
    """The command checks its own numbers, and fails if one is out of tolerance."""
    times = []
    for _ in range(1 if effort.quick else 3):
        with tempfile.TemporaryDirectory() as folder:
            command = sys.executable, "-m", "warmrain", "reproduce", "--no-figures", "--out", folder
            times.append(seconds(partial(build.run, *command)))
    yield Result("`warmrain reproduce`, numbers only", "time", times, Target("at most", 10, " s"))


def scaling(effort: Effort) -> Results:
    if not PROCESS_STATUS.exists():
        raise UnavailableError("peak memory is read from Linux's /proc")
    sizes = effort.many_cells, effort.many_cells // 10
    many, many_out, few_out = mixed_states(sizes[0]), blank(sizes[0]), blank(sizes[1])
    few = wr.State(*(moment[: sizes[1]].copy() for moment in many))
    for name, call in calibrated_calls().items():
        work = f"`Calibrated` {name}, {sizes[0]:,} cells"
        works = partial(call, many, out=many_out), partial(call, few, out=few_out)
        times = interleave(effort, *works)
        require_close("the shared cells", (a[: sizes[1]] for a in many_out), few_out, 0)
        yield compare(work, f"{sizes[1]:,}, per cell", times, Target("at most", 1.15), sizes)

        spawn = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as fresh_processes:
            extra = list(fresh_processes.map(partial(_extra_megabytes, name), sizes))
        yield Result(
            work,
            f"working memory beyond that for {sizes[1]:,}",
            [round(extra[0] - extra[1], 2)],
            Target("at most", 1, " MB"),
            note=f"peak beyond inputs and outputs: {extra[0]:.2f} and {extra[1]:.2f} MB",
        )


def _share_holding_gil() -> float:
    """The longest that a call on another thread keeps this one waiting, as a share of the call."""
    step = partial(wr.Calibrated().step, mixed_states(500_000), 1800.0, out=blank(500_000))
    with ThreadPoolExecutor(1) as pool:
        ticks = [time.perf_counter()]
        running = pool.submit(step)
        while not running.done():
            time.sleep(1e-4)
            ticks.append(time.perf_counter())
        running.result()
        ticks.append(time.perf_counter())
    return float(np.diff(ticks).max() / (ticks[-1] - ticks[0]))


def _extra_megabytes(name: str, cells: int) -> float:
    """How far one call raises the peak memory of a fresh process that holds its arrays."""

    def megabytes(key: str) -> float:
        return int(re.findall(rf"{key}:\s*(\d+)", PROCESS_STATUS.read_text())[0]) * 1024 / 1e6

    call = calibrated_calls()[name]
    state = wr.State(*(np.tile(moment, cells // 1000) for moment in mixed_states(1000)))
    out = blank(cells)
    before = megabytes("VmRSS")
    call(state, out=out)
    return megabytes("VmHWM") - before
