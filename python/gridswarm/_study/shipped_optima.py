"""The optima of the built-in power cases, which were proven beforehand."""

import math
from functools import cache

from gridswarm._api import catalog

SHIPPED_GAP = 1e-9  # to which their figures are given


@cache
def is_shipped_optimum(fingerprint: str | None, optimum: float) -> bool:
    """Whether a built-in case has these very data, under whatever label or file name, and this optimum."""
    for name in filter(catalog.kind_of_shipped, catalog.problems()):
        case = catalog.problem(name)
        is_equal = case.optimum is not None and math.isclose(case.optimum, optimum, rel_tol=SHIPPED_GAP)
        if is_equal and case._fingerprint() == fingerprint:
            return True
    return False
