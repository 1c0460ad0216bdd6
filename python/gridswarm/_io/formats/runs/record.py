"""A run as another program's file tells of it."""

from dataclasses import dataclass
from typing import Literal

# The suite of the functions behind each competition's form of file.
_SUITES = {"cec2017": "cec2017", "cec2022": "cec2022", "cec2024": "cec2017"}


@dataclass(frozen=True)
class ForeignRun:
    """What a file says of one run. Whatever it does not say is None."""

    file: str
    place: str  # for messages
    problem: str  # a label, a name or a function's number
    method: str | None
    run: int | None
    dim: int | None = None
    fun: float | None = None
    error: float | None = None
    evaluations: int | None = None
    seconds: float | None = None
    seed: int | None = None
    violation: float | None = None
    is_feasible: bool = True
    sense: Literal["min", "max"] | None = None
    history: tuple[tuple[int, float], ...] = ()  # evaluations, and the error if there is one, else the value
    # A sheet's figure, which it does not name as a value or an error. It stands in `fun`.
    is_unnamed: bool = False
    # The competition whose form the file has, and the errors at that competition's recording points.
    form: str | None = None
    recorded: tuple[float, ...] = ()
    stated_evaluations: int | None = None  # where the recorded errors contradict the file's own count
    # From IOHprofiler: the best point, its own name for the function, and the method's settings.
    x: tuple[float, ...] = ()
    own_name: str | None = None
    variant: str = ""

    @property
    def suite(self) -> str | None:
        return _SUITES.get(self.form or "")
