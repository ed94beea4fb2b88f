"""Divides long work into parts, between which it reports progress and can be stopped.

Python acts on Ctrl-C only between calls to Fortran, so no such call may take long. Work is nested:
whatever runs within a part divides that part further, and need not know whether a bar is shown.
"""

import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_BAR_DELAY = 1.5  # work that ends sooner shows no bar [s]
BAR_FORMAT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"
_POLL_INTERVAL = 0.1  # [s]
_MAX_THREADS = 8


@dataclass
class _Part:
    """One part of a job. `left` is the share of the whole job that it has yet to `report`."""

    left: float = 0.0
    report: Callable[[float], None] = lambda _: None
    cancelled: threading.Event = field(default_factory=threading.Event)


_current: ContextVar[_Part | None] = ContextVar("warmrain_part", default=None)


@contextmanager
def part(share: float) -> Iterator[None]:
    """Run the block as this share of what is left of the work around it."""
    outer = _current.get()
    if outer is None:
        yield
        return
    inner = _Part(outer.left * share, outer.report, outer.cancelled)
    outer.left -= inner.left
    with _within(inner):
        yield


def passed(share: float) -> None:
    """Say that this share of what was left is now done."""
    if _current.get() is not None:
        with part(share):
            pass


def tracked(items: Collection[_Item]) -> Iterator[_Item]:
    """Yield the items, counting the work on each as an equal part of what is left."""
    if _current.get() is None:
        yield from items
        return
    for done, item in enumerate(items):
        with part(1 / (len(items) - done)):
            yield item


def pieces(length: int, most: int) -> Iterator[slice]:
    """Yield slices of at most `most` elements that cover this length, and report progress."""
    for start in tracked(range(0, length, most)):
        yield slice(start, min(start + most, length))


def in_threads(work: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
    """Yield the result for each item in order, computed in threads, and report their progress.

    The Fortran library releases the GIL, so the threads use all the cores. After an error or an
    interrupt, each thread stops at the start of its next part.
    """
    items, outer, cancelled = list(items), _current.get() or _Part(), threading.Event()
    each, outer.left = outer.left / max(len(items), 1), 0.0

    def run(item: _Item) -> _Result:
        with _within(_Part(each, outer.report, cancelled)):
            return work(item)

    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MAX_THREADS))
    try:
        yield from map(_awaited, [pool.submit(run, item) for item in items])
    finally:
        cancelled.set()
        pool.shutdown(cancel_futures=True)


def abandonable(work: Callable[[], _Result]) -> _Result:
    """Run a call that cannot be divided into parts, in such a way that Ctrl-C still acts at once.

    The call runs in a thread, which an interrupt leaves to end by itself. So it must have no side
    effect, and take seconds at most.
    """
    future: Future[_Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return _awaited(future)


@contextmanager
def cancellable() -> Iterator[threading.Event]:
    """Once the event is set, the block's next part raises CancelledError as it starts."""
    outer = _current.get()
    inner = outer or _Part()
    _current.set(inner)
    try:
        yield inner.cancelled
    finally:
        _current.set(outer)
        inner.cancelled.clear()


@contextmanager
def progress_bar(label: str) -> Iterator[None]:
    """Show the block's progress on standard error, if that is a terminal and the work is long."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    try:
        from tqdm import tqdm
    except ImportError:
        with _within(_Part(1.0, _notice(label))):
            yield
        return
    options = {"bar_format": BAR_FORMAT, "delay": _BAR_DELAY, "miniters": 0, "leave": False}
    columns, rows = shutil.get_terminal_size()  # tqdm shows nothing on a terminal of unknown size
    bar = tqdm(desc=label, total=1.0, ncols=min(columns, 80) - 1, nrows=rows, **options)
    with bar, reported_to(bar):
        yield


@contextmanager
def reported_to(bar: Any) -> Iterator[None]:
    """Show the block's progress on a tqdm bar whose total is 1."""
    lock = threading.Lock()

    def report(share: float) -> None:
        with lock:
            bar.update(min(share, 1 - bar.n))

    with _within(_Part(1.0, report)):
        yield


def print_above_bar(line: str) -> None:
    """Print a line on standard error without breaking a bar that is shown there."""
    erase_bar = "\r\x1b[K" if _current.get() and sys.stderr.isatty() else ""
    print(erase_bar + line, file=sys.stderr)


@contextmanager
def _within(inner: _Part) -> Iterator[None]:
    if inner.cancelled.is_set():
        raise CancelledError
    outer = _current.get()
    _current.set(inner)
    try:
        yield
    finally:
        _current.set(outer)
    inner.report(inner.left)


def _awaited(future: Future[_Result]) -> _Result:
    """Wait for a result, waking often, since a signal in another thread does not end a wait."""
    while not wait([future], _POLL_INTERVAL).done:
        passed(0)
    return future.result()


def _notice(label: str) -> Callable[[float], None]:
    """A stand-in for the bar without tqdm, which prints one line once the work proves long."""
    due = [time.monotonic() + _BAR_DELAY]

    def report(_: float) -> None:
        if time.monotonic() > due[0]:
            due[0] = float("inf")
            print(f"{label}: working; install tqdm for a progress bar", file=sys.stderr)

    return report
