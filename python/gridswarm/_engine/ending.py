"""Ending a user's method from inside its call to the task, even if it catches every exception."""

import sys
import weakref
from functools import partial
from types import FrameType
from typing import Any


class RunEnded(BaseException):
    """Ends a method. Like KeyboardInterrupt, it passes through ``except Exception``."""

    def __init__(self, message: str = "the run has ended") -> None:
        super().__init__(message)


class ForcedExit:
    """Raises at each further line that a method runs, by way of trace functions.

    Python drops a trace function once it has raised, so the loss of one installs the next.
    """

    def __init__(self) -> None:
        self._frames: list[FrameType] = []
        self._references: list[weakref.ref[Any]] = []
        self._previous_tracer = sys.gettrace()

    def begin(self, frames: list[FrameType]) -> None:
        self._frames = frames
        self._install()

    def _install(self, _: object = None) -> None:
        for frame in self._frames:
            if not isinstance(frame.f_trace, partial):
                frame.f_trace = tracer = partial(_raise_at_line)
                self._references.append(weakref.ref(tracer, self._install))
        if self._frames:
            sys.settrace(lambda *event: None)

    def end(self) -> None:
        self._frames, self._references = [], []
        sys.settrace(self._previous_tracer)


def _raise_at_line(frame: FrameType, event: str, argument: object) -> None:
    if event == "line":
        raise RunEnded
