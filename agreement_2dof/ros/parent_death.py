"""Ties the life of a child process to that of its parent."""

from __future__ import annotations

import ctypes
import os
import sys

#: Linux's ``PR_SET_PDEATHSIG``, an option of ``prctl``.
_SET_PARENT_DEATH_SIGNAL = 1
# Looked up now, because a child must not load a library between its fork and its exec.
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def end_with_parent(parent: int, signal_number: int) -> None:
    """Ask Linux for a signal when the parent with this id dies. Call this in a new child."""
    if _prctl:
        _prctl(_SET_PARENT_DEATH_SIGNAL, signal_number)
    # Linux sends no such signal if the parent died before the request was made.
    if os.getppid() != parent:
        os._exit(1)
