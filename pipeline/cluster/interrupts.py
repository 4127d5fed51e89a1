"""Turn Ctrl-C and SIGTERM into a request to stop, honoured where stopping loses nothing."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

#: Seconds between looks at the request, wherever the driver waits.
POLL = 0.1

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_requested = False
_at_once: Callable[[], None] | None = None


def is_requested() -> bool:
    return _requested


def check() -> None:
    """Raise `KeyboardInterrupt` if a stop has been requested."""
    if _requested:
        raise KeyboardInterrupt


@contextmanager
def deferred() -> Iterator[None]:
    """Inside, the first signal only sets what `check` reads; the second interrupts at once.

    Does nothing off the main thread, or inside another `deferred`.
    """
    global _requested
    if not _on_main_thread() or signal.getsignal(signal.SIGINT) is _handle:
        yield
        return
    before = {number: signal.signal(number, _handle) for number in _SIGNALS}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        _requested = False


@contextmanager
def immediate(first: Callable[[], None]) -> Iterator[None]:
    """Inside `deferred`, for code that never checks: a signal calls `first`, then interrupts."""
    global _at_once
    if not _on_main_thread():
        yield
        return
    before, _at_once = _at_once, first
    try:
        check()
        yield
    finally:
        _at_once = before


def stop_if_immediate() -> None:
    """Inside `immediate`, do what Ctrl-C would."""
    if _at_once and _on_main_thread():
        _handle(signal.SIGINT, None)


@contextmanager
def handlers_kept() -> Iterator[None]:
    """For foreign code, such as a model or a debugger, that may set handlers of its own."""
    before = {number: signal.getsignal(number) for number in _SIGNALS}
    try:
        yield
    finally:
        for number, handler in before.items():
            if _on_main_thread() and handler is not None:
                signal.signal(number, handler)


def _handle(number: int, frame: object) -> None:
    global _requested
    again, _requested = _requested, True
    if _at_once:
        _at_once()
    if again or _at_once:
        raise KeyboardInterrupt


def _on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
