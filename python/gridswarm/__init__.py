"""Chaotic and swarm optimisers at native speed, and proven power-system answers.

Examples
--------
>>> import gridswarm as gs
>>> gs.minimize(lambda x: (x[0] - 1) ** 2, [(-5, 5)], seed=1, max_evals=500).x.round(5)
array([1.])
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from gridswarm._base.errors import InputError, InternalError
from gridswarm._core import __version__
from gridswarm._released import keep_old_names as _keep_old_names

_keep_old_names()

if _TYPE_CHECKING:
    from gridswarm._api.catalog import describe, methods, problem, problems
    from gridswarm._api.front import front
    from gridswarm._api.optimize import maximize, minimize, solve
    from gridswarm._engine.ask_tell import Optimizer
    from gridswarm._engine.checkpoint.file import read_checkpoint
    from gridswarm._engine.problem import Problem
    from gridswarm._engine.random import chaos, levy
    from gridswarm._engine.result import Check, Result, Violation
    from gridswarm._engine.task import Task
    from gridswarm._power.problems.ac import OptimalPowerFlow
    from gridswarm._power.problems.base import PowerResult
    from gridswarm._power.problems.commitment import Commitment
    from gridswarm._power.problems.dispatch import Dispatch
    from gridswarm._power.problems.dynamic import DynamicDispatch
    from gridswarm._power.problems.front import Front
    from gridswarm._power.problems.sizing import Sizing
    from gridswarm._study import Study, study

__all__ = [
    "Check", "Commitment", "Dispatch", "DynamicDispatch", "Front", "InputError", "InternalError",
    "OptimalPowerFlow", "Optimizer", "PowerResult", "Problem", "Result", "Sizing", "Study", "Task",
    "Violation", "__version__", "chaos", "describe", "front", "levy", "maximize", "methods", "minimize",
    "problem", "problems", "read_checkpoint", "solve", "study",
]  # fmt: skip

# Each name is imported on first use, so that a program pays only for the parts it needs.
_HOMES = {
    "_api.catalog": ["describe", "methods", "problem", "problems"],
    "_api.front": ["front"],
    "_api.optimize": ["maximize", "minimize", "solve"],
    "_engine.ask_tell": ["Optimizer"],
    "_engine.checkpoint.file": ["read_checkpoint"],
    "_engine.problem": ["Problem"],
    "_engine.random": ["chaos", "levy"],
    "_engine.result": ["Check", "Result", "Violation"],
    "_engine.task": ["Task"],
    "_power.problems.ac": ["OptimalPowerFlow"],
    "_power.problems.base": ["PowerResult"],
    "_power.problems.commitment": ["Commitment"],
    "_power.problems.dispatch": ["Dispatch"],
    "_power.problems.dynamic": ["DynamicDispatch"],
    "_power.problems.front": ["Front"],
    "_power.problems.sizing": ["Sizing"],
    "_study": ["Study", "study"],
}

if not _TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(_import_module(f"gridswarm.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'gridswarm' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
