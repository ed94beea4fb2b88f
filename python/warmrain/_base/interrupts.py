"""Keeps an interrupt from being lost in a library that catches every exception."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from .progress import cancellable

_STOP_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


@contextmanager
def kept_interrupts() -> Iterator[None]:
    """Make sure that an interrupt ends the block, even if a library catches its exception.

    The exception is raised again at the latest when the block's next `progress.part` starts.
    """
    if threading.current_thread() is not threading.main_thread():  # handlers run only in that one
        yield
        return
    raised: list[BaseException] = []
    handlers = {
        stop: handler for stop in _STOP_SIGNALS if callable(handler := signal.getsignal(stop))
    }

    def handle(original_handler: Callable[..., Any], *arguments: Any) -> None:
        try:
            original_handler(*arguments)
        except BaseException as interrupt:
            raised.append(interrupt)
            if len(raised) == 1:  # a second signal may strike while `set` holds its lock
                cancelled.set()
            raise

    with cancellable() as cancelled:
        try:
            for stop, handler in handlers.items():
                signal.signal(stop, partial(handle, handler))
            yield
        finally:
            for stop, handler in handlers.items():
                signal.signal(stop, handler)
            if raised:
                raise raised[0] from None
