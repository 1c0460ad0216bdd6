"""The two ways to number the functions of CEC 2017.

The organisers' code keeps a gap for the withdrawn F2, and gridswarm follows it. Their report closes the gap,
and so does CEC 2024, which has the same functions.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from gridswarm._base.errors import InputError
from gridswarm._io.formats.runs import ForeignRun

_WITHOUT_GAP = {str(number) for number in range(1, 30)}


def in_code_numbers(
    runs: Sequence[ForeignRun], is_2017: bool, is_renumbered: bool | None, notes: list[str]
) -> list[ForeignRun]:
    """`is_renumbered` is None if the user has not said."""
    if is_renumbered and not (is_2017 and all(_number(run) in _WITHOUT_GAP for run in runs)):
        raise InputError("--renumbered is for the functions of CEC 2017, given as the numbers 1 to 29")
    by_method = defaultdict(list)
    for run in runs:
        by_method[run.method].append(run)
    renumbered = set(by_method) if is_renumbered else set()
    if is_2017 and is_renumbered is None:
        renumbered = {method for method, own in by_method.items() if _closes_the_gap(own, notes)}
    return [
        replace(run, problem=str(int(_number(run)) + 1))
        if run.method in renumbered and _number(run) != "1"
        else run
        for run in runs
    ]


def _number(run: ForeignRun) -> str:
    return run.problem.lower().lstrip("f0")


def _closes_the_gap(runs: Sequence[ForeignRun], notes: list[str]) -> bool:
    numbers = set(map(_number, runs))
    if any(run.form != "cec2024" for run in runs):
        if numbers == _WITHOUT_GAP:
            raise InputError(
                "the functions are numbered 1 to 29, but CEC 2017 has 1 and 3 to 30. If 2 stands for F3 and "
                "so on, add --renumbered; otherwise leave out the withdrawn F2"
            )
        return False
    # Some entries to 2024 kept the numbers of the code.
    if not numbers <= _WITHOUT_GAP or numbers == _WITHOUT_GAP - {"2"}:
        notes.append(f"{runs[0].method} is taken to number its functions as the code does, from 1 to 30")
        return False
    if numbers != {"1"}:
        notes.append(
            f"{runs[0].method} is taken to number its functions as CEC 2024 does, so that 2 stands for "
            "cec2017/f3 and so on; if it does not, add --not-renumbered"
        )
    return True
