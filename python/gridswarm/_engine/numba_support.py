"""Whether the installed numba can compile a method. `compiled_method` uses parts that numba may change."""

import subprocess
import sys
from functools import cache

from gridswarm._base.errors import InputError

TESTED = "0.68"
_TRIAL_SECONDS = 300
# It meets the task's fields, both kinds of call, an added draw, an error and the ending.
_TRIAL = """
import numba, gridswarm as gs
from gridswarm._engine import numba_support
numba_support.TESTED = numba_support.installed()

def value(task, x):
    return task(x)

def method(task, rng, fails=False):
    while True:
        rows = rng.uniform(task.lower, task.upper, (3, task.dim))
        value(task, rows[task.evaluate(rows).argmin()] / task.left)
        if fails:
            raise KeyError

compiled = numba.njit(method)
ours, plain = (gs.solve("classic/f1", method=own, seed=1, max_evals=50) for own in (compiled, method))
if (ours.fun, ours.nfev, ours.message) != (plain.fun, plain.nfev, plain.message):
    raise SystemExit("a compiled method gave another result")
try:
    gs.solve("classic/f1", method=compiled, options={"fails": True})
except KeyError:
    raise SystemExit(0)
raise SystemExit("a compiled method's error was lost")
"""


def installed() -> str:
    import numba

    return ".".join(numba.__version__.split(".")[:2])


def require_numba() -> None:
    """Comes before any import of `compiled_method`, which changes how numba compiles every function."""
    if installed() != TESTED and (fault := _fault_in_trial()) is not None:
        raise InputError(
            f"numba {installed()} cannot compile a method for this gridswarm: {fault}. Install numba "
            f"{TESTED}, or remove the method's decorator"
        )


@cache
def _fault_in_trial() -> str | None:
    """Any other numba is tried in another process, where wrong machine code harms nothing."""
    code = f"import sys; sys.path[:] = {list(map(str, sys.path))!a}\n{_TRIAL}"
    try:
        trial = subprocess.run(
            [sys.executable, "-c", code], stdin=subprocess.DEVNULL, capture_output=True, text=True,
            errors="replace", timeout=_TRIAL_SECONDS, check=False,
        )  # fmt: skip
    except (OSError, subprocess.TimeoutExpired) as error:
        return f"a trial could not be made ({type(error).__name__})"
    if trial.returncode == 0:
        return None
    last_line = trial.stderr.strip().rpartition("\n")[2]
    return f"a trial failed ({last_line or f'its process ended with the status {trial.returncode}'})"
