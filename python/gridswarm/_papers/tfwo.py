"""Ghasemi et al. (2020): TFWO on 21 functions, four dispatch systems and the overspeed system."""

from collections.abc import Iterator

from gridswarm._api import catalog as _catalog
from gridswarm._papers.claims import Claim, ahead_on, beats_quoted, best_on, ranks_first
from gridswarm._papers.experiment import Experiment, Outcome, Trial, named
from gridswarm._papers.paper import Paper
from gridswarm._papers.printed import printed_tables
from gridswarm._papers.quoted_tables import audit_table, quoted_rows, quoted_table
from gridswarm._report.document import Block, short

_AUTHORS = "Ghasemi et al. (2020)"
_OVERSPEED = "reliability/overspeed"
_AT_30 = {"population": 72, "max_iters": 3000}
_AT_100 = {"population": 210, "max_iters": 10_000}
_DISPATCH = {"eld10mf": (40, 200), "eld15": (40, 200), "eld80": (80, 1500), "eld110": (80, 2000)}
# On how many of the 21 functions TFWO is ahead of each rival, at D = 30 and 100.
_AHEAD = {"spso2011": (17, 20), "abc": (17, 19), "bbo": (18, 19), "gwo": (18, 18), "de": (15, 17)}
_INSTANCES = (
    "f10 to f21 are seeded instances of the CEC 2005 functions: the same formulas, with other shifts and "
    "rotations than the paper's."
)
_RIVALS = "The paper refers to other work for its rivals' settings; they have our defaults, and DE is rand/2."
_OPEN_INSTANCES = {f"tfwo/f{number}": "the shifts and rotations of f10 to f21" for number in range(10, 22)}
_UNPUBLISHED = dict.fromkeys(_AHEAD, "the rivals' settings, for which it cites other work") | _OPEN_INSTANCES


def _functions(numbers: range, dim: int) -> list[str]:
    return [f"tfwo/f{number}=tfwo/f{number}:dim={dim}" for number in numbers]


def _comparison(dim: int, settings: dict[str, int], *, shifted: bool) -> list[Trial]:
    sources = settings["population"] // 2  # a bee colony visits each food source twice in a cycle
    methods = named("spso2011", f"abc:population={sources}", "bbo", "gwo", "de:strategy=rand/2", "tfwo")
    return [
        Trial(_functions(range(1, 10), dim), methods, 30, settings, shifted),
        Trial(_functions(range(10, 22), dim), methods, 30, settings),
    ]


def _incomparable(problem: str, method: str, statistic: str) -> str | None:
    if problem == "eld10mf" and statistic in ("mean", "worst"):
        return "the printed mean exceeds the printed maximum"
    return None


def _overspeed_audit(outcome: Outcome) -> Iterator[Block]:
    (row,) = printed_tables("tfwo")["Table 13 design"]
    check = _catalog.problem(_OVERSPEED).check([float(value) for value in row["x"].split()])
    rules = "meets every constraint" if check.feasible else f"is infeasible ({check.violations[0]})"
    optimum = outcome.contests[_OVERSPEED].reference
    reliabilities = f"its reliability is {short(check.fun, 15)}, and the optimum {short(optimum, 15)}"
    yield f"The printed design {rules}; {reliabilities}."
    yield quoted_table("tfwo", outcome)


PAPER = Paper(
    "tfwo",
    _AUTHORS,
    [
        Experiment(
            "d30",
            "Table 2: D = 30",
            _comparison(30, _AT_30, shifted=True),
            "Table 2",
            [_INSTANCES, _RIVALS],
            reduced_runs=3,
            unpublished=_UNPUBLISHED,
        ),
        Experiment(
            "bees",
            "Table 2 again: ABC as its figures suggest",
            [
                Trial(
                    _functions(range(1, 22), 30),
                    named("abc:population=36:limit=100"),
                    30,
                    _AT_30 | {"target": 1e-15},
                )
            ],
            "Table 2",
            [
                "ABC's printed means stall near 1e-15, as they must if sources are compared by 1/(1 + f) in "
                "double precision. Here ABC stops at that value, and abandons a source after 100 failures "
                "in place of 1,080. The claims at D = 30 that involve ABC are judged on both readings."
            ],
            reduced_runs=3,
            counted=False,
            reading="ABC stalling at 1e-15, at a limit of 100",
            unpublished=_OPEN_INSTANCES,
        ),
        Experiment(
            "d100",
            "Table 3: D = 100",
            _comparison(100, _AT_100, shifted=False),
            "Table 3",
            [_INSTANCES, _RIVALS],
            reduced_runs=2,
            reduced_budget=0.02,
            unpublished=_UNPUBLISHED,
        ),
        Experiment(
            "whirlpools",
            "Table 4: number of whirlpools",
            [
                Trial(
                    _functions(range(10, 22), 30),
                    {f"tfwo W={w}": f"tfwo:whirlpools={w}" for w in (1, 3, 9, 6)},
                    30,
                    _AT_30,
                )
            ],
            "Table 4",
            [_INSTANCES],
            reduced_runs=2,
            unpublished=_OPEN_INSTANCES,
        ),
        Experiment(
            "dispatch",
            "Tables 5 to 12: dispatch",
            [
                Trial(
                    [system],
                    named("tfwo:whirlpools=3"),
                    30,
                    {"population": population, "max_iters": iterations},
                )
                for system, (population, iterations) in _DISPATCH.items()
            ],
            "Tables 5-8",
            ["The paper does not say how it restores the power balance; these runs use the default repair."],
            reduced_runs=10,
            incomparable=_incomparable,
            unpublished={"": "how the power balance is restored"},
        ),
        Experiment(
            "overspeed",
            "Table 13: overspeed protection",
            [Trial([_OVERSPEED], named("tfwo"), 30, _AT_30)],
            "Table 13",
            ["The paper gives no settings for this problem; these are those of Table 2."],
            unpublished={"": "the population and the iterations"},
        ),
    ],
    [
        *(
            claim
            for column, (name, dim, best, bees) in enumerate(
                [("d30", 30, 12, "bees"), ("d100", 100, 16, None)]
            )
            for claim in (
                Claim(f"At D = {dim}, TFWO has the best mean rank.", name, ranks_first("tfwo"), bees),
                Claim(
                    f"At D = {dim}, TFWO is best on {best} of 21 functions.",
                    name,
                    best_on("tfwo", best),
                    bees,
                ),
                *(
                    Claim(
                        f"At D = {dim}, TFWO is ahead of {rival} on {counts[column]} of 21.",
                        name,
                        ahead_on("tfwo", rival, counts[column]),
                        bees if rival == "abc" else None,
                    )
                    for rival, counts in _AHEAD.items()
                ),
            )
        ),
        Claim(
            "Three to six whirlpools work best.", "whirlpools", ranks_first(lambda label: label[-1] in "36")
        ),
        *(
            Claim(
                f"TFWO's best {what} those quoted from other work.",
                name,
                beats_quoted("tfwo", quoted_rows("tfwo")),
            )
            for name, what in [
                ("dispatch", "dispatch costs match or beat"),
                ("overspeed", "reliability matches or beats"),
            ]
        ),
    ],
    exhibits={
        "dispatch": lambda outcome: [audit_table(_AUTHORS, outcome.contests), quoted_table("tfwo", outcome)],
        "overspeed": _overspeed_audit,
    },
)
