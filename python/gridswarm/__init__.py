"""Chaotic and swarm optimisers at native speed, and proven power-system answers.

Examples
--------
>>> import gridswarm as gs
>>> gs.minimize(lambda x: (x[0] - 1) ** 2, [(-5, 5)], seed=1, max_evals=500).x.round(5)
array([1.])
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from gridswarm._core import __version__
from gridswarm._errors import InputError

if _TYPE_CHECKING:
    from gridswarm._ask_tell import Optimizer
    from gridswarm._catalog import describe, methods, problem, problems
    from gridswarm._optimize import maximize, minimize, solve
    from gridswarm._power.commitment import Commitment
    from gridswarm._power.dispatch import Dispatch
    from gridswarm._power.sizing import Sizing
    from gridswarm._random import chaos, levy
    from gridswarm._result import Result
    from gridswarm._study import Study, study

__all__ = [
    "Commitment", "Dispatch", "InputError", "Optimizer", "Result", "Sizing", "Study", "__version__", "chaos",
    "describe", "levy", "maximize", "methods", "minimize", "problem", "problems", "solve", "study",
]  # fmt: skip

# Each name is imported on first use, so that a program pays only for the parts it needs.
_HOMES = {
    "_ask_tell": ["Optimizer"],
    "_catalog": ["describe", "methods", "problem", "problems"],
    "_optimize": ["maximize", "minimize", "solve"],
    "_power.commitment": ["Commitment"],
    "_power.dispatch": ["Dispatch"],
    "_power.sizing": ["Sizing"],
    "_random": ["chaos", "levy"],
    "_result": ["Result"],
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
