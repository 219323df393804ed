"""Ctrl-C, SIGTERM and SIGHUP, which a closing terminal sends, all end a command in the same clean way."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

INTERRUPTED = 130
"""The shell's exit status for Ctrl-C."""


def stop_signals() -> list[signal.Signals]:
    """Under `nohup`, SIGHUP is ignored, and must stay so."""
    hangup = [] if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN else [signal.SIGHUP]
    return [signal.SIGINT, signal.SIGTERM, *hangup]


def stop_at_once() -> AbstractContextManager[None]:
    """Turn each signal into a KeyboardInterrupt, so that unfinished outputs are removed on the way out."""
    return _handling(lambda _: _interrupt())


@contextmanager
def stop_request() -> Iterator[threading.Event]:
    """Turn a signal into a request to stop. A second one stops at once, except SIGHUP: one hangup can send two."""
    stop = threading.Event()

    def request(number: int) -> None:
        if stop.is_set() and number != signal.SIGHUP:
            _interrupt()
        stop.set()

    with _handling(request):
        yield stop


def _interrupt() -> None:
    if not isinstance(sys.exc_info()[1], KeyboardInterrupt):  # Or it would cut short the cleaning up after the first.
        raise KeyboardInterrupt


@contextmanager
def _handling(react: Callable[[int], None]) -> Iterator[None]:
    terminals = [descriptor for descriptor in (1, 2) if os.isatty(descriptor)]

    def handle(number: int, _: object) -> None:
        if number == signal.SIGHUP:  # The terminal is gone, and printing to it would raise an error.
            nowhere = os.open(os.devnull, os.O_WRONLY)
            for descriptor in terminals:
                os.dup2(nowhere, descriptor)
            os.close(nowhere)
        react(number)

    signals = stop_signals() if threading.current_thread() is threading.main_thread() else []
    previous = {number: signal.signal(number, handle) for number in signals}
    try:
        yield
    finally:
        for number, handler in previous.items():
            if signal.getsignal(number) is handle:  # The node sets its own, which must last until the process ends.
                signal.signal(number, handler)
