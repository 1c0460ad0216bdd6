"""The deadline of a proof, which also hears of Ctrl-C, progress and failures, and so knows how it ended."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Self

from gridswarm._engine.result import relative_gap
from gridswarm._engine.run import Run
from gridswarm._power.formulation.programme import reporting_size
from gridswarm._power.model.tolerances import FINEST_GAP

DEFAULT_PROOF_SECONDS = 60.0
POLL_SECONDS = 0.05
_OVERTIME_SHARE, _FINISHING_SHARE = 0.25, 0.4
"""A run may pass its limit by a second or a tenth, whichever is more. These are shares of that."""
_SECONDS_AN_ENTRY = 3e-7
"""To hand a programme's matrix to a solver, which nothing can interrupt."""
_NEGLIGIBLE_SECONDS = 0.02


class Status(Enum):
    """Why an exact method ended. Only the certificate puts it into words."""

    CLOSED = auto()
    TIME = auto()
    TOO_LITTLE_TIME = auto()
    """A step that cannot be interrupted would have passed the limit."""
    REQUESTED = auto()
    INTERRUPTED = auto()
    MEMORY = auto()
    NODES = auto()
    STALLED = auto()
    SOLVER_FAILED = auto()
    NO_BOUND = auto()
    """The objective is a ratio whose divisor can vanish."""


@dataclass(frozen=True)
class Ending:
    status: Status
    failure: str = ""
    """The solver that failed on the way, if one did, and its own word for that."""


@dataclass
class _Events:
    halted_by: Status | None = None
    failure: str = ""


class _OutOfTimeError(Exception):
    """A step is too large for the time that is left."""


@dataclass
class Deadline:
    """What all the solves of one run share."""

    seconds: float = math.inf
    on_poll: Callable[[float], bool] = lambda done: False
    """Is told the share of the work done, a few times a second on the caller's thread. True ends the run."""
    gap: float = 0.0
    """The relative gap at which the proof is done."""
    absorbs_ctrl_c: bool = False
    """Whether Ctrl-C ends the run with its best so far, rather than raising."""
    on_standing: Callable[[float, float], None] | None = None
    """Is told the best value and the bound as they move."""
    progress: float = 0.0
    kept_back: float = 0.0
    """Seconds that belong to a later step."""
    standing: tuple[float, float] = (math.nan, math.nan)
    started: float = field(default_factory=time.monotonic)
    _events: _Events = field(default_factory=_Events)
    _is_last: bool = False
    _room: float = 0.0
    _has_skipped: bool = False

    @classmethod
    def of(cls, run: Run, gap: float) -> Self:
        """That of a proof. A run with a stop event is one of many, and Ctrl-C is meant for them all."""
        seconds = run.max_time or DEFAULT_PROOF_SECONDS
        return cls(seconds, run.poll, gap, absorbs_ctrl_c=run.stop is None, on_standing=run.standing)

    def part(self, seconds: float, gap: float | None = None) -> "Deadline":
        """That of one step, with its own `seconds` from now. A halt or a failure is the whole run's."""
        gap = self.gap if gap is None else gap
        return Deadline(seconds, lambda _: self.poll(), gap, self.absorbs_ctrl_c, _events=self._events)

    def finishing(self) -> "Deadline":
        """That of the steps after a proof, which find the prices and last digits of its answer."""
        left = self.remaining(_FINISHING_SHARE * self._tolerance)
        return replace(self.part(max(left, math.ulp(1.0))), _is_last=True)

    @property
    def _tolerance(self) -> float:
        return 0.0 if self._is_last else max(1.0, 0.1 * self.seconds)

    @property
    def overtime(self) -> float:
        """Seconds past the deadline, in which the decisions found last still get their best outputs."""
        return _OVERTIME_SHARE * self._tolerance

    def has_time_for(self, seconds: float) -> bool:
        """Whether a step that cannot be interrupted would end within the overtime. If not, it is left out."""
        fits = seconds <= _NEGLIGIBLE_SECONDS or (
            not self.poll() and seconds <= self.remaining(self.overtime)
        )
        self._has_skipped |= not fits
        return fits

    def require_time_for(self, seconds: float) -> None:
        """Without it, leave the innermost block of `limiting_programmes`."""
        if not self.has_time_for(seconds):
            raise _OutOfTimeError

    @contextmanager
    def limiting_programmes(self) -> Iterator[None]:
        """Leave the block as soon as one of its programmes is too large for the time that is left."""
        with (
            suppress(_OutOfTimeError),
            reporting_size(lambda size: self.require_time_for(_SECONDS_AN_ENTRY * size)),
        ):
            yield

    def make_room_for(self, seconds: float) -> None:
        """Bring the deadline forward for work that must follow it, and that outlasts the overtime."""
        self._room += max(seconds - self.overtime, 0.0)

    @property
    def is_interrupted(self) -> bool:
        return self._events.halted_by is Status.INTERRUPTED

    def ending(self, otherwise: Status = Status.STALLED) -> Ending:
        """How a method ended whose own account is `otherwise`."""
        status, failure = otherwise, self._events.failure
        if self.is_interrupted or (self._events.halted_by and status is not Status.CLOSED):
            status = self._events.halted_by or status
        elif status is Status.STALLED and self.remaining() <= 0:
            status = Status.TOO_LITTLE_TIME if self._room else Status.TIME
        elif status is Status.STALLED and self._has_skipped:
            status = Status.TOO_LITTLE_TIME
        elif status is Status.STALLED and failure:
            status = Status.SOLVER_FAILED
        return Ending(status, failure)

    def fail(self, solver: str, reason: str) -> None:
        """Record that a solver failed. The back ends do, so that no method can pass over it."""
        self._events.failure = self._events.failure or f"{solver} failed ({reason})"

    def remaining(self, overtime: float = 0.0) -> float:
        """Seconds left until `overtime` past the deadline; none once the run is halted."""
        left = self.started + self.seconds + overtime - self.kept_back - self._room - time.monotonic()
        return 0.0 if self._events.halted_by else max(0.0, left)

    @contextmanager
    def leaving(self, share: float) -> Iterator[None]:
        """Bring the deadline forward inside the block, to leave a `share` of the time limit after it."""
        self.kept_back = -self.sparing(share)
        try:
            yield
        finally:
            self.kept_back = 0.0

    def sparing(self, share: float) -> float:
        """The negative overtime that leaves a `share` of the time limit for later steps."""
        return -share * self.seconds if math.isfinite(self.seconds) else 0.0

    def poll(self) -> bool:
        """Report progress; true if the run has been halted."""
        elapsed = (time.monotonic() - self.started) / self.seconds
        if self.on_poll(min(max(self.progress, elapsed), 1.0)):
            self._events.halted_by = self._events.halted_by or Status.REQUESTED
        return self._events.halted_by is not None

    def closing_in(self, value: float, bound: float) -> None:
        """Count as progress the digits of the wanted gap that have been proven.

        A step that knows only one of the two figures gives infinity for the other.
        """
        value, bound = (
            new if math.isfinite(new) else old for new, old in zip((value, bound), self.standing, strict=True)
        )
        self.standing = value, bound
        if math.isfinite(value - bound):
            if self.on_standing is not None:
                self.on_standing(value, bound)
            gaps = (relative_gap(value, bound), self.gap)
            digits, wanted_digits = (-math.log(min(max(gap, FINEST_GAP), 0.5)) for gap in gaps)
            self.progress = max(self.progress, digits / wanted_digits)

    @contextmanager
    def catching_ctrl_c(self) -> Iterator[None]:
        """Treat Ctrl-C between the solves of the block as one during them."""
        try:
            yield
        except KeyboardInterrupt as error:
            self.interrupt(error)

    def interrupt(self, error: BaseException) -> None:
        """Halt the run if `error` is a Ctrl-C that it may answer with its best so far; raise any other."""
        if not (self.absorbs_ctrl_c and isinstance(error, KeyboardInterrupt)):
            raise error
        self._events.halted_by = Status.INTERRUPTED

    def next_poll(self) -> float:
        """Seconds for which a native proof may work before it calls `report`."""
        return min(POLL_SECONDS, self.remaining())

    def report(self, value: float, bound: float) -> float:
        """Hear how a native proof stands, and return its `next_poll`: 0 if it must stop."""
        self.closing_in(value, bound)
        self.poll()
        return self.next_poll()


def native_status(ending: str) -> Status:
    """From the name that Rust gives an ending. Why a search was stopped, the deadline knows."""
    statuses = {"closed": Status.CLOSED, "memory": Status.MEMORY, "cost not positive": Status.NO_BOUND}
    return statuses.get(ending, Status.STALLED)
