"""The signals that end a process, and a limit on how long it may take."""

from __future__ import annotations

import contextlib
import ctypes
import os
import signal
import sys
import threading

SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_CLOCK_MONOTONIC = 1
_SIGEV_THREAD = 2


class _TimerEvent(ctypes.Structure):
    """Linux's ``struct sigevent``, with room for the members that follow."""

    _fields_ = (
        ("argument", ctypes.c_void_p),
        ("signal", ctypes.c_int),
        ("notify", ctypes.c_int),
        ("function", ctypes.c_void_p),
        ("rest", ctypes.c_char * 64),
    )


def exit_after(seconds: int, status: int) -> None:
    """End this process with ``status`` if it is still there in ``seconds``.

    Fast DDS can deadlock as a node is destroyed, in a call that holds the interpreter's lock. No
    Python code runs then, and a signal's default action would turn a good run into a failed one.
    So a POSIX timer calls ``_exit(status)`` on a thread of the C library's own.
    """
    sys.stdout.flush()
    sys.stderr.flush()
    with contextlib.suppress(AttributeError, OSError):
        if sys.platform == "linux" and _start_posix_timer(seconds, status):
            return
    timer = threading.Timer(seconds, os._exit, [status])
    timer.daemon = True
    timer.start()


def _start_posix_timer(seconds: int, status: int) -> bool:
    libc, timer = ctypes.CDLL(None), ctypes.c_void_p()
    event = _TimerEvent(status, 0, _SIGEV_THREAD, ctypes.cast(libc._exit, ctypes.c_void_p))
    once = (ctypes.c_long * 4)(0, 0, seconds, 0)  # the interval, then the delay, each in s and ns
    created = libc.timer_create(_CLOCK_MONOTONIC, ctypes.byref(event), ctypes.byref(timer)) == 0
    return created and libc.timer_settime(timer, 0, once, None) == 0
