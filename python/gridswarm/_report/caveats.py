"""What a reader must know of a built-in case before setting its results beside somebody else's."""

from collections.abc import Iterable

from gridswarm._base.notation import Notation
from gridswarm._study.samples import ProblemInfo

# Each case file's notes give the details.
_UNCERTAIN = {
    "eld10mf": "one copy of the system gives unit 4 a minimum of 90 MW, and the 99 MW used here is recalled",
    "eld110": "its units are recalled from memory, and were checked only against one printed dispatch",
    "eld140": "this copy probably has slips in its fixed costs",
    "ded10_basu": "its figures come from secondary copies, which differ in one valve frequency",
    "pbuc3": "its initial states are the customary ones, and were not checked against their source",
    "pbuc10": "its initial states come from a secondary copy",
    "pbuc54": "its source gives no initial states, so they were chosen here",
    "wps-day": "it is a constructed case, since its source does not publish the data",
}


def data_doubt(case: str) -> str:
    return f"the data of {case} are uncertain: {_UNCERTAIN[case]}"


def data_caveat(case: str) -> str:
    """A sentence on the built-in case of this name; empty if its data are not in doubt."""
    return f"T{data_doubt(case)[1:]}." if case in _UNCERTAIN else ""


def uncertain_cases(problems: Iterable[ProblemInfo]) -> list[str]:
    """The names of the built-in cases among these problems whose data are in doubt."""
    names = (Notation.parse(problem.source or problem.label).name.lower() for problem in problems)
    return [name for name in dict.fromkeys(names) if name in _UNCERTAIN]


def data_caveats(problems: Iterable[ProblemInfo]) -> list[str]:
    return [data_caveat(case) for case in uncertain_cases(problems)]
