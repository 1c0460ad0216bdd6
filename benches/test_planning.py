"""Unit commitment and sizing: how time grows with the fleet and the horizon."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gridswarm as gs
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.highs import Highs
from gridswarm._power.solving.sizing.programme import SiteProgramme
from power.planning_cases import moved, repeated, stormy_weather, wps_day


def site(days):
    return wps_day(stormy_weather(np.random.default_rng(0), days))


def prove(problem, gap=1e-6):
    assert gs.solve(problem, options={"gap": gap}).gap <= gap


def test_a_hundred_distinct_units(race, report):
    fleets, ten = [moved("pbuc10", copies=10, seed=seed) for seed in range(5)], gs.problem("pbuc10")
    small, *large = race(*(lambda one=one: prove(one, 1e-4) for one in [ten, *fleets]), rounds=2)
    detail = f"{min(large):.2f} to {max(large):.2f} s on five fleets, against {small:.2f} s"
    report(
        "Commitment to a gap of 1e-4: time for 100 distinct units over 10",
        np.median(large) / small,
        detail,
        at_most=30,
    )


def test_a_week_of_54_units(race, report):
    week, day = repeated("pbuc54", days=7), gs.problem("pbuc54")
    long, short = race(lambda: prove(week, 1e-4), lambda: prove(day, 1e-4), rounds=1)
    detail = f"{long:.1f} s against {short:.1f} s"
    report("Commitment of 54 units to a gap of 1e-4: time for a week over a day", long / short, detail)


def test_sizing_from_a_month_to_a_year(race, report):
    sites = [site(days) for days in (365, 182, 91, 30)]
    year, half, quarter, month = race(*(lambda one=one: prove(one) for one in sites), rounds=2)
    detail = f"{month:.2f} s, {quarter:.2f} s, {half:.2f} s and {year:.2f} s for 30, 91, 182 and 365 days"
    report("Sizing: time for a year of hours over a month", year / month, detail)


def test_benders_decomposition_against_one_programme(race, report):
    year = site(365)

    def whole():
        model = SiteProgramme(year._site)
        model.with_capacities(np.zeros(8760, bool))
        assert Highs(model.programme).solve(Deadline()).values is not None

    ours, theirs = race(lambda: prove(year), whole, rounds=1)
    report(
        "Sizing a year: speed-up over one HiGHS programme",
        theirs / ours,
        f"{ours:.1f} s against {theirs:.1f} s",
    )


def test_memory_of_a_year(report, tmp_path):
    status = Path("/proc/self/status")
    if not status.exists():
        pytest.skip("the peak memory is read from /proc")
    site(365).save(tmp_path / "year.json")
    script = f"import gridswarm, sys; gridswarm.solve(sys.argv[1]); print(open('{status}').read())"
    printed = subprocess.check_output([sys.executable, "-c", script, tmp_path / "year.json"], text=True)
    megabytes = int(printed.partition("VmHWM:")[2].split()[0]) / 1024
    report(
        "Sizing a year of hours: peak memory over 1 GB", megabytes / 1024, f"{megabytes:.0f} MB", at_most=1
    )
