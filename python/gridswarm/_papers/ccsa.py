"""Rizk-Allah et al. (2018): CCSA on twenty fractional programs and on emission/cost dispatch."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridswarm._base.arguments import Floats
from gridswarm._papers.claims import (
    Claim,
    Ruling,
    beats,
    beats_quoted,
    holds,
    ranks_first,
    signed_rank_as_printed,
)
from gridswarm._papers.experiment import Experiment, Outcome, Trial, named
from gridswarm._papers.paper import Paper
from gridswarm._papers.printed import printed_tables
from gridswarm._papers.quoted_tables import audit_table, quoted_rows, quoted_table
from gridswarm._papers.verdicts import Finding, Verdict, findings
from gridswarm._study.comparison import Contest
from gridswarm._study.samples import Sample

_AUTHORS = "Rizk-Allah et al. (2018)"
_TABLES = printed_tables("ccsa")
_MAPS = list(dict.fromkeys(row["method"].split()[1] for row in _TABLES["Table 4"]))
_VARIANTS = ("I", "II", "III", "IV")
_STARTS = (0.1, 0.3, 0.5, 0.7, 0.9)
_BUDGET = {"population": 20, "max_evals": 3000}
_PENALISED = _BUDGET | {"options": {"penalty": 1e6, "constraint_tol": 1e-6}}
_METHODS = named(
    "pso:w_end=0.2",
    "firefly:decay=1:beta_min=0",
    "gwo",
    "dragonfly:separation=0.1:alignment=0.1:cohesion=0.7:food=1:enemy=1:w_end=0.2",
    "csa",
    "ccsa:x0=0.7",
)
_PENALTY = (
    "Constraints are penalised, as in the paper, which gives no weight: ours is 1e6 times the summed "
    "violations. A run counts as feasible within 1e-6."
)
_UNPUBLISHED = "the weight of the penalty, and what becomes of a move that leaves the box"
_FOUND = 1e-4  # the last digit of Table 6
_LARGEST_PLAIN_VALUE = 10  # no optimum is above 8.3 in size


def _fractional(*numbers: int) -> list[str]:
    return [f"fractional/p{number}" for number in numbers]


def _holds_penalty(problem: str, method: str, statistic: str) -> str | None:
    (row,) = (row for row in _TABLES["Table 6"] if (row["problem"], row["method"]) == (problem, method))
    if abs(float(row["mean"])) > _LARGEST_PLAIN_VALUE:
        return "the printed figures include penalties, whose weight is unpublished"
    return None


def _pooled(outcome: Outcome, word: int) -> Outcome:
    """Runs merged by one word of their methods' labels, such as the variant."""

    def merged(contest: Contest) -> Contest:
        groups: dict[str, list[Sample]] = {}
        for label, sample in contest.samples.items():
            groups.setdefault(label.split()[word], []).append(sample)
        sign = contest.problem.sign
        samples = {
            key: Sample([run for one in own for run in one.records], sign) for key, own in groups.items()
        }
        return replace(contest, samples=samples)

    contests = {label: merged(contest) for label, contest in outcome.contests.items()}
    return replace(outcome, contests=contests, paper_runs=dict.fromkeys(contests, 20 * len(_MAPS)))


def _evaluations(contest: Contest, method: str) -> Floats:
    """What each run needed to find the optimum, or all that it had."""
    sample, target = contest.samples[method], contest.reference + contest.problem.sign * _FOUND
    needed = sample.evaluations_to(np.array([target]))[:, 0]
    return np.asarray(np.minimum(needed, [run.nfev or 0 for run in sample.records]))


def _table_7(outcome: Outcome) -> Iterator[Finding]:
    reason = f"the paper does not say how near counts as finding the optimum; ours is {_FOUND:g}"
    for row in _TABLES["Table 7"]:
        if contest := outcome.contests.get(row["problem"]):
            needed = _evaluations(contest, row["method"])
            ours = {"mean": needed.mean(), "most": needed.max(), "fewest": needed.min()}
            for word, value in ours.items():
                place = "Table 7", row["problem"], row["method"], f"{word} evaluations"
                yield Finding(*place, row[place[-1]], round(value), Verdict.NOT_COMPARABLE, reason)


def _needs_fewest_evaluations(outcome: Outcome) -> Ruling:
    means = {
        method: np.mean([_evaluations(contest, method).mean() for contest in outcome.contests.values()])
        for method in outcome.methods
    }
    rival = min((method for method in means if method != "ccsa"), key=lambda method: means[method])
    evidence = f"{means['ccsa']:,.0f} on average; {rival}, the best rival, {means[rival]:,.0f}"
    evidence += f", to within {_FOUND:g}, since the paper gives no tolerance"
    return holds(bool(means["ccsa"] < means[rival])), evidence


PAPER = Paper(
    "ccsa",
    _AUTHORS,
    [
        Experiment(
            "starts",
            "Table 3: starting points of the maps",
            [
                Trial(
                    _fractional(1, 11, 19),
                    {f"{name} from {x0}": f"ccsa:map={name}:x0={x0}" for name in _MAPS for x0 in _STARTS},
                    20,
                    _PENALISED,
                )
            ],
            "Table 3",
            [
                _PENALTY,
                "The paper names neither the variant nor the statistic; these are means of variant II. "
                "From 0.7 the Gauss, iterative and tent maps collapse in floating point, and are reseeded.",
            ],
            unpublished={"": f"the variant and the statistic of Table 3; {_UNPUBLISHED}"},
        ),
        Experiment(
            "variants",
            "Tables 4 and 5: ten maps and four variants",
            [
                Trial(
                    _fractional(2, 3, 5, 15),
                    {
                        f"{v} {name}": f"ccsa:variant={v}:map={name}:x0=0.7"
                        for v in _VARIANTS
                        for name in _MAPS
                    },
                    20,
                    _PENALISED,
                )
            ],
            "Table 4",
            [_PENALTY],
            unpublished={"": _UNPUBLISHED},
        ),
        Experiment(
            "problems",
            "Tables 6 to 8: twenty problems",
            [Trial(_fractional(*range(1, 21)), _METHODS, 20, _PENALISED)],
            "Table 6",
            [
                _PENALTY,
                "Nine problems are recovered from misprints. CSA and CCSA both clamp a move that leaves "
                "the box; the paper does not say what either does.",
            ],
            incomparable=_holds_penalty,
            unpublished={"": _UNPUBLISHED},
        ),
        Experiment(
            "reject",
            "Table 6 again: CSA discards moves that leave the box",
            [Trial(_fractional(*range(1, 21)), named("csa:reject=true"), 20, _PENALISED)],
            "Table 6",
            [
                "Here CSA discards a move that leaves the box, as Askarzadeh's program does, while CCSA "
                "still clamps it. Most of the optima lie on a bound, so this slows CSA for a reason that "
                "has nothing to do with chaos. The claims about CSA are judged on both readings."
            ],
            counted=False,
            reading="CSA discarding moves that leave the box",
            incomparable=_holds_penalty,
            unpublished={"": "the weight of the penalty"},
        ),
        Experiment(
            "dispatch",
            "Tables 10 and 11: emission per cost",
            [
                Trial(
                    ["eed6=eed6:objective=ratio"],
                    {m: _METHODS[m] for m in ("pso", "csa", "ccsa")},
                    20,
                    _BUDGET,
                )
            ],
            "Table 10",
            [
                "The emission coefficients are the usual ones, which fit the printed results; Table 9 "
                "differs from them in two. Candidates are repaired to balance, where the paper penalises "
                "them."
            ],
            unpublished={"": "the weight of the penalty on the balance, which we repair instead"},
        ),
    ],
    [
        Claim(
            "0.7 is the best starting point of the maps.",
            "starts",
            lambda outcome: ranks_first("0.7")(_pooled(outcome, -1)),
        ),
        Claim("Variant II is the best.", "variants", lambda outcome: ranks_first("II")(_pooled(outcome, 0))),
        Claim(
            "Variant II with the circle map is the best of the forty.", "variants", ranks_first("II circle")
        ),
        *(
            Claim(
                f"Table 8: CCSA beats {row['rival']} by the signed-rank test "
                f"(R+ {row['R+']}, R− {row['R-']}, p = {float(row['p']):.2g}).",
                "problems",
                signed_rank_as_printed("ccsa", row),
                "reject" if row["rival"] == "csa" else None,
            )
            for row in _TABLES["Table 8"]
        ),
        Claim("CCSA needs the fewest evaluations.", "problems", _needs_fewest_evaluations, "reject"),
        Claim("CCSA beats CSA and PSO on the dispatch.", "dispatch", beats("ccsa", ["csa", "pso"])),
        Claim(
            "CCSA's best ratio matches or beats those quoted from other work.",
            "dispatch",
            beats_quoted("ccsa", quoted_rows("ccsa")),
        ),
    ],
    derived={
        "variants": lambda outcome: findings(_pooled(outcome, 0), "Table 5", _TABLES["Table 5"]),
        "problems": _table_7,
    },
    exhibits={
        "dispatch": lambda outcome: [audit_table(_AUTHORS, outcome.contests), quoted_table("ccsa", outcome)]
    },
)
