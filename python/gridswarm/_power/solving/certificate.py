"""The one place where an answer and its bound are judged. Nothing else says "proven"."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np

from gridswarm._base.arguments import Arrays, Floats
from gridswarm._base.errors import InternalError
from gridswarm._base.text import numbered
from gridswarm._engine.result import Check, relative_gap
from gridswarm._power.model.tolerances import CONTRADICTION, OPTIMAL_GAP, OVERLOAD_PRECISION, ROUNDING
from gridswarm._power.solving.deadline import Ending, Status

NO_SCHEDULE = "No schedule is feasible"
_CAUSES = {
    Status.TIME: "The time limit is reached",
    Status.TOO_LITTLE_TIME: "The time limit cuts the work short",
    Status.REQUESTED: "Stopped on request",
    Status.INTERRUPTED: "Interrupted",
    Status.MEMORY: "The memory limit is reached",
    Status.NODES: "The limit on nodes is reached",
}


def cause(ending: Ending, otherwise: str = "The bound rises no further") -> str:
    """What cut a method short, as the start of a sentence. A solver that failed is always named."""
    words = _CAUSES.get(ending.status)
    if words and ending.failure:
        return f"{words}, and {ending.failure}"
    return words or ending.failure or otherwise


def on_prices(prices: Floats, ending: Ending, noun: str = "hour") -> str:
    """A sentence if the step that ended so has left prices out."""
    if ending.status is Status.STALLED or not np.isnan(prices).any():
        return ""
    return f"{cause(ending)} before every {noun} had its price."


class NoAnswerError(Exception):
    """A method has no feasible point to hand over. It says "infeasible" only where it has a proof of that."""

    def __init__(self, reason: str, shortfall: float = math.inf) -> None:
        super().__init__(reason, shortfall)
        self.reason, self.shortfall = reason, shortfall

    @classmethod
    def undecided(cls, ending: Ending) -> Self:
        why = cause(ending, "The method ended")
        return cls(f"{why} before a schedule was found. That does not prove that there is none.")


@dataclass(frozen=True, kw_only=True)
class Claim:
    """What an exact method hands over: its incumbent, and its bound exactly as computed."""

    x: Floats
    schedule: Arrays
    bound: float | None
    ending: Ending
    remark: str = ""
    """A sentence on what the schedule lacks."""
    is_local_optimum: bool = False
    """Whether the method looks for no more than that, and has found one."""
    evaluations: int = 0
    nodes: int = 0
    history: Floats = field(default_factory=lambda: np.empty((0, 2)))


@dataclass(frozen=True)
class Certificate:
    """The checker's price of an answer, with a bound that does not contradict it."""

    fun: float
    bound: float | None = None
    is_rounding: bool = False
    """Whether the two are so close that rounding and the solvers' tolerances may be all that parts them."""

    @classmethod
    def issue(
        cls,
        check: Check,
        bound: float | None,
        *,
        sense: Literal["min", "max"],
        turnover: float,
        has_margin: bool = False,
    ) -> Self:
        """Judge one of our own answers by its `check`. `turnover` is the summed size of its terms.

        A bound that `has_margin` already allows for rounding, and holds to the last bit as it stands.
        """
        if not check.feasible:
            faults = "; ".join(violation.message for violation in check.violations[:3])
            raise InternalError(f"the answer that was found fails its own check: {faults}")
        if bound is None:
            return cls(check.fun)
        room = check.fun - bound if sense == "min" else bound - check.fun
        if not room >= -CONTRADICTION * turnover:
            raise InternalError(
                f"the bound {bound:.12g} is {'above' if sense == 'min' else 'below'} {check.fun:.12g}, the "
                "value of an answer that passes its check, so nothing is proven"
            )
        # Beside a value of nearly zero, mere rounding would look like a wide relative gap.
        is_nothing = room <= ROUNDING * turnover and relative_gap(check.fun, bound) > OPTIMAL_GAP
        if room < 0 or (is_nothing and not has_margin):
            bound = check.fun
        return cls(check.fun, bound, room <= CONTRADICTION * turnover)

    @property
    def gap(self) -> float | None:
        return None if self.bound is None else relative_gap(self.fun, self.bound)

    @property
    def is_optimal(self) -> bool:
        return self.gap is not None and self.gap <= OPTIMAL_GAP

    def verdict(self, wanted_gap: float, ending: Ending) -> str:
        """What has been proven and, if that is less than was wanted, why."""
        if self.gap is None and ending.status is Status.NO_BOUND:
            return "The cost is not positive for every dispatch, so the ratio has no bound."
        if self.gap is None:
            return f"{cause(ending, 'The method ended')} before there was a bound."
        if self.gap <= wanted_gap and ending.status is not Status.INTERRUPTED:
            if self.is_optimal:
                return "The optimum is proven."
            return f"This answer is proven to be {_distance(self.gap)}."
        if self.is_rounding:
            why = cause(ending, "Rounding keeps the gap from closing further")
        else:
            why = cause(ending)
        return f"{why}; the best answer found is proven to be {_distance(self.gap)}."

    def local_verdict(self, wanted_gap: float, ending: Ending) -> str:
        """The same for a local optimum, of which an open gap is the usual state and no failure."""
        if self.is_optimal:
            return "The optimum is proven."
        why = cause(ending, "")
        if self.bound is None:
            lack = f"{why} before there was a bound" if why else "There is no bound on the best possible"
            return f"This is a local optimum. {lack}."
        if self.bound > 0:
            excess = f"{_rounded_up(100 * (self.fun / self.bound - 1))} %"
        else:
            excess = _rounded_up(self.fun - self.bound)
        verdict = f"This is a local optimum, at most {excess} above the best possible."
        return f"{verdict} {why}." if why and relative_gap(self.fun, self.bound) > wanted_gap else verdict

    def pareto_verdict(self, wanted_gap: float, ending: Ending) -> str:
        """The same for a weighted sum of objectives, which proves nothing of any one of them alone."""
        if self.is_optimal:
            return "This point is proven to be Pareto-optimal."
        return f"Of that weighted sum: {self.verdict(wanted_gap, ending)}"


def front_verdict(certificates: Sequence[Certificate], ending: Ending) -> str:
    """What the certificates of their weighted sums prove of a front's points."""
    unproven = [at for at, own in enumerate(certificates, start=1) if not own.is_optimal]
    if unproven:
        verdict = f"Not proven to be Pareto-optimal: {numbered('point', unproven)}."
        return f"{verdict} {ending.failure}." if ending.failure else verdict
    if len(certificates) == 1:
        return "One dispatch is proven to be both the cheapest and the cleanest, so the front is that point."
    return f"All {len(certificates)} points are proven to be Pareto-optimal."


def at_least(amount: float) -> str:
    """A proven least miss to six digits, rounded down so that the statement stays true."""
    step = 10.0 ** (math.floor(math.log10(amount)) - 5)
    return f"{math.floor(amount * (1 + OVERLOAD_PRECISION) / step) * step:.6g}"


def _distance(gap: float) -> str:
    return f"within {_rounded_up(100 * max(gap, ROUNDING))} % of the optimum"


def _rounded_up(amount: float) -> str:
    """To two digits, so that a statement of "at most" stays true."""
    step = 10.0 ** (math.floor(math.log10(amount)) - 1) if amount < math.inf else 1.0
    return np.format_float_positional(np.ceil(amount / step) * step, 2, fractional=False, trim="-")
