"""Threads that are left running in a solver. One that ends while Python exits aborts the process."""

import atexit
import os
import sys
import threading

_PATIENCE_SECONDS = 20.0
_left: list[threading.Thread] = []


def leave_running(thread: threading.Thread) -> None:
    """Python's exit will wait for it, for a while."""
    _left.append(thread)
    atexit.register(thread.join, _PATIENCE_SECONDS)


def exit_without_waiting(code: int) -> None:
    """End a finished command at once, if its exit would otherwise wait for such a thread."""
    if any(thread.is_alive() for thread in _left):
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)
