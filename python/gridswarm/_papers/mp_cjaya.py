"""Yu et al. (2018): JAYA, CJAYA and MP-CJAYA on five dispatch systems."""

from dataclasses import replace

from gridswarm._papers.claims import Claim, beats, beats_quoted
from gridswarm._papers.experiment import Experiment, Trial, named
from gridswarm._papers.paper import Paper
from gridswarm._papers.penalised import unrepaired
from gridswarm._papers.quoted_tables import audit_table, quoted_rows, quoted_table

_AUTHORS = "Yu et al. (2018)"
# Table 1: population, iterations, groups and runs.
_SYSTEMS = {
    "eld3": (20, 500, 2, 20),
    "eld13": (50, 3000, 5, 30),
    "eld40": (100, 5000, 5, 50),
    "eld6": (20, 1000, 2, 20),
    "eld15": (100, 5000, 5, 50),
}
_RIVALS = ["jaya", "cjaya"]
_UNPUBLISHED = {"": "how the power balance is restored"} | dict.fromkeys(
    ["cjaya", "mp-cjaya"], "the radius of the chaotic search"
)


def _trials(*, equal_evaluations: bool, repair: str) -> list[Trial]:
    trials = []
    for system, (population, iterations, groups, runs) in _SYSTEMS.items():
        budget = (
            {"max_evals": population * (iterations + 1)} if equal_evaluations else {"max_iters": iterations}
        )
        methods = named(*_RIVALS, f"mp-cjaya:groups={groups}")
        trials.append(
            Trial([system], methods, runs, {"population": population, "options": {"repair": repair}} | budget)
        )
    return trials


def _penalised(system: str) -> Trial:
    (trial,) = (t for t in _trials(equal_evaluations=False, repair="") if t.problems == [system])
    options = {"penalty": 100, "constraint_tol": 0.05}
    return replace(trial, settings={**trial.settings, "options": options}, form=unrepaired)


def _variation(name: str, title: str, note: str, *, equal_evaluations: bool, repair: str) -> Experiment:
    trials = _trials(equal_evaluations=equal_evaluations, repair=repair)
    return Experiment(
        name, title, trials, "Tables 2-8", [note], reduced_runs=5, counted=False, unpublished=_UNPUBLISHED
    )


PAPER = Paper(
    "mp-cjaya",
    _AUTHORS,
    [
        Experiment(
            "paper",
            "Tables 2 to 8, at the paper's iterations",
            _trials(equal_evaluations=False, repair="proportional"),
            "Tables 2-8",
            [
                "An iteration of CJAYA or MP-CJAYA costs twice the evaluations of one of JAYA. The paper "
                "does not say how it restores the power balance; here the mismatch is shared in proportion "
                "to each unit's room.",
                "The systems are the standard ones. The printed dispatches of eld3 fit a variant in which "
                "unit 1 has a minimum of 150 MW, and those of eld6 a constant loss ten times smaller.",
            ],
            reduced_runs=5,
            unpublished=_UNPUBLISHED,
        ),
        Experiment(
            "slack",
            "With one unit taking the mismatch",
            _trials(equal_evaluations=False, repair="slack"),
            "Tables 2-8",
            [
                "Here a random unit takes the mismatch, and passes on what it cannot. That is as plausible a "
                "reading of the paper as sharing it, so the claims are judged on both."
            ],
            reduced_runs=5,
            counted=False,
            reading="one unit taking the mismatch",
            unpublished=_UNPUBLISHED,
        ),
        Experiment(
            "penalty",
            "Six units with a penalty in place of a repair",
            [_penalised("eld6")],
            "Tables 2-8",
            [
                "Under every repair all three methods reach the optimum of eld6, so none can lead. Here "
                "each MW of mismatch or inside a prohibited zone costs 100 $/h instead. A run counts as "
                "feasible within 0.05 MW, since the paper's own dispatches miss the balance by nearly that."
            ],
            counted=False,
            reading="a penalty in place of a repair",
            unpublished=_UNPUBLISHED,
        ),
        _variation(
            "equal",
            "At equal evaluations",
            "All three get the evaluations that JAYA has in the paper.",
            equal_evaluations=True,
            repair="proportional",
        ),
        _variation(
            "valve",
            "With the default repair",
            "The paper's iterations, with the repair that snaps units to valve points.",
            equal_evaluations=False,
            repair="valve",
        ),
        _variation(
            "valve-equal",
            "With the default repair, at equal evaluations",
            "JAYA's evaluations for all three, with the repair that snaps units to valve points.",
            equal_evaluations=True,
            repair="valve",
        ),
    ],
    [
        *(
            Claim(
                f"MP-CJAYA beats JAYA and CJAYA on {system}.",
                "paper",
                beats("mp-cjaya", _RIVALS, system),
                "penalty" if system == "eld6" else "slack",
            )
            for system in _SYSTEMS
        ),
        Claim("CJAYA beats JAYA on all five systems.", "paper", beats("cjaya", ["jaya"]), "slack"),
        Claim(
            "MP-CJAYA's best cost matches or beats those quoted from other work.",
            "paper",
            beats_quoted("mp-cjaya", quoted_rows("mp-cjaya")),
            "slack",
        ),
        *(
            Claim(f"MP-CJAYA beats both on all five systems, {how}.", name, beats("mp-cjaya", _RIVALS))
            for name, how in [
                ("equal", "at equal evaluations"),
                ("valve", "with the default repair"),
                ("valve-equal", "with both changes"),
            ]
        ),
    ],
    exhibits={
        "paper": lambda outcome: [audit_table(_AUTHORS, outcome.contests), quoted_table("mp-cjaya", outcome)]
    },
)
