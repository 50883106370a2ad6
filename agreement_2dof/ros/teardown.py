"""The signals that end a process, and a timeout for its shutdown."""

from __future__ import annotations

import contextlib
import ctypes
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator

SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_CLOCK_MONOTONIC = 1
_SIGEV_THREAD = 2


class _TimerEvent(ctypes.Structure):
    """Linux's ``struct sigevent``, padded for the members that are not used here."""

    _fields_ = (
        ("argument", ctypes.c_void_p),
        ("signal", ctypes.c_int),
        ("notify", ctypes.c_int),
        ("function", ctypes.c_void_p),
        ("rest", ctypes.c_char * 64),
    )


def exit_after(seconds: float, status: int) -> Callable[[], object]:
    """Exit with the given status if this process is still running after this many seconds.

    Fast DDS can deadlock while a node is destroyed, in a call that holds the global interpreter
    lock. No Python code can run then, and killing the process by a signal would turn a successful
    run into a failed one. So a POSIX timer calls ``_exit(status)`` on a thread of the C library.

    Returns:
        A function that cancels the timeout.
    """
    sys.stdout.flush()
    sys.stderr.flush()
    with contextlib.suppress(AttributeError, OSError):
        if sys.platform == "linux" and (cancel := _start_posix_timer(seconds, status)):
            return cancel
    timer = threading.Timer(seconds, os._exit, [status])
    timer.daemon = True
    timer.start()
    return timer.cancel


@contextlib.contextmanager
def exiting_after(seconds: float, status: int) -> Iterator[None]:
    """Exit with the given status if the block takes more than this many seconds."""
    cancel = exit_after(seconds, status)
    try:
        yield
    finally:
        cancel()


def _start_posix_timer(seconds: float, status: int) -> Callable[[], object] | None:
    libc = ctypes.CDLL(None)
    timer = ctypes.c_void_p()
    event = _TimerEvent(status, 0, _SIGEV_THREAD, ctypes.cast(libc._exit, ctypes.c_void_p))
    # A `struct itimerspec`: no repeat interval, and then the delay in seconds and nanoseconds.
    schedule = (ctypes.c_long * 4)(0, 0, *divmod(round(seconds * 1e9), 10**9))
    created = libc.timer_create(_CLOCK_MONOTONIC, ctypes.byref(event), ctypes.byref(timer)) == 0
    started = created and libc.timer_settime(timer, 0, schedule, None) == 0
    return (lambda: libc.timer_delete(timer)) if started else None
