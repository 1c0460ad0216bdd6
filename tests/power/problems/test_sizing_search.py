import numpy as np
import pytest

import gridswarm as gs
from gridswarm._power.checks.sizing import check
from gridswarm._power.solving.deadline import Deadline
from gridswarm._power.solving.sizing import genes
from gridswarm._power.solving.sizing.benders import Subproblem
from power.planning_cases import stormy_weather, wps_day


def stormy_site(seed, days=2):
    rng = np.random.default_rng(seed)
    return wps_day(stormy_weather(rng, days), tie_line_mw=rng.uniform(25, 40))


@pytest.mark.parametrize("seed", range(6))
def test_the_decoder_sheds_the_least_load_and_breaks_no_other_rule(seed):
    site = stormy_site(seed)._site
    decoder, shedding = genes.decoder_of(site), Subproblem(site, may_shed=True)
    rows = np.random.default_rng(seed).random((20, decoder.genes))
    rows[:, :3] **= 2
    costs, violations, _ = decoder.problem().evaluate(rows)
    assert 0 < (violations > 0).sum() < len(rows)
    for row, cost, (violation,) in zip(rows, costs, violations, strict=True):
        design, _ = genes.decode(decoder, row)
        assert design.cost(site) == pytest.approx(cost)
        assert {found.rule for found in check(site, design, cost, 1e-6).violations} == (
            {"unserved"} if violation else set()
        )
        assert violation == pytest.approx(shedding.solve(design.capacities, Deadline()).objective, abs=1e-6)


def test_iceo_on_the_shipped_day():
    problem = gs.problem("wps-day")
    result = gs.solve(problem, method="iceo", seed=0, max_evals=200_000, certify=True)
    assert result.gap <= 0.01
    assert problem.check(result).feasible
    assert problem(result.x) == pytest.approx(result.fun, rel=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_iceo_through_storms_with_a_short_tie_line(seed):
    site = stormy_site(seed)
    result = gs.solve(site, method="iceo", seed=seed, max_evals=200_000, certify=True)
    assert site.check(result).feasible
    assert result.gap <= 0.03


def test_a_long_series_is_searched_with_daily_moves():
    site = stormy_site(0, days=20)
    assert genes.decoder_of(site._site).genes == 28
    assert gs.solve(site, method="de", seed=0, max_evals=10_000, certify=True).gap <= 0.03


def test_capacities_that_cannot_serve_the_load_are_never_a_success():
    site = stormy_site(0)
    result = gs.solve(site, method="de", x0=[0, 0, 0], max_evals=1)
    assert not result.success
    assert result.violation > 0
    assert site(result.x) == np.inf
    assert {found.rule for found in site.check(result).violations} == {"unserved"}


def test_x0_and_the_callback_are_capacities():
    seen, best = [], gs.solve("wps-day")
    result = gs.solve("wps-day", method="de", seed=0, x0=best.x, max_evals=300, callback=seen.append)
    assert seen[0].x == pytest.approx(best.x)
    assert [seen[0].fun, result.fun] == pytest.approx([best.fun] * 2)
