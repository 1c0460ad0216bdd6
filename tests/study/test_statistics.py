import math

import numpy as np
import pytest
from scipy import stats

import gridswarm as gs
from gridswarm._report.findings import cautions, findings
from gridswarm._report.rank_plots import cliques
from gridswarm._study.bias import centre_bias
from gridswarm._study.comparison import Ranking
from gridswarm._study.ranktests import friedman, holm, rank_sums, signed_rank
from study_tools import contest, made_up

LOW, HIGH = list(range(1, 11)), list(range(11, 21))


def test_rank_sum_on_the_membrane_data():
    """Hollander and Wolfe (1973): U = 35 of 50, one-sided p = 0.1272."""
    at_term = np.array([0.80, 0.83, 1.89, 1.04, 1.45, 1.38, 1.91, 1.64, 0.73, 1.46])
    early = np.array([1.15, 0.88, 0.90, 0.74, 1.21])
    p, effect = rank_sums([(early, at_term), (at_term, early)], "less")
    assert p[0] == pytest.approx(0.1272, abs=5e-5)
    assert effect == pytest.approx([35 / 50, 15 / 50])


def test_a_pairs_test_does_not_depend_on_the_other_pairs():
    rng = np.random.default_rng(0)
    pairs = [(rng.integers(top, size=n), rng.integers(top, size=n)) for top in (4, 10**9) for n in (5, 5, 30)]
    assert rank_sums(pairs)[0] == pytest.approx([stats.mannwhitneyu(*pair).pvalue for pair in pairs])


def test_signed_rank_on_darwins_maize():
    """Fisher (1935): the negative ranks sum to 24 of 120, p = 0.04126."""
    differences = np.array([6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75.0])
    assert signed_rank(differences) == pytest.approx((0.04126, (96 - 24) / 120), abs=5e-6)


def test_signed_rank_with_ties_is_the_permutation_test():
    differences = np.array([0.5, 0.5, 0.5, -0.5, 0.2, 0.0, 0.3, -0.2, 0.5])
    by_scipy = stats.permutation_test(
        [differences[differences != 0]],
        lambda d: stats.rankdata(abs(d)) @ (d > 0),
        permutation_type="samples",
    )
    assert signed_rank(differences)[0] == pytest.approx(by_scipy.pvalue)
    assert signed_rank(np.full(6, 0.5)) == (2 / 2**6, 1.0)
    assert signed_rank(np.zeros(6)) == (1.0, 0.0)
    assert signed_rank(np.arange(-9.0, 61))[0] == stats.wilcoxon(np.arange(-9.0, 61)).pvalue


def test_holm_steps_down_and_never_falls():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.6, 0.7]).tolist() == [1, 1]


def test_friedman_on_rounding_first_base():
    """Hollander and Wolfe (1973): 22 players, three ways; statistic 11.143, p = 0.003805."""
    times = """540 550 555 585 570 575 520 560 550 555 550 540 590 585 570 545 555 560 540 540 535 545 550 535
        525 515 500 585 580 570 525 520 510 565 555 545 560 535 545 505 500 495 550 550 540 545 555 550
        555 555 535 545 550 555 550 545 525 565 560 540 570 565 555 630 630 625"""
    test = friedman(np.array(times.split(), float).reshape(22, 3))
    assert (test.statistic, test.p) == pytest.approx((11.143, 0.003805), rel=1e-4)
    assert test.mean_ranks * 22 == pytest.approx([53, 47, 32])
    assert test.post_hoc(0, 2) < 0.05 < test.post_hoc(0, 1)


def test_critical_difference_of_demsar():
    """Demšar (2006): q = 2.569 for four methods, so 1.25 on 14 data sets."""
    assert friedman(np.random.default_rng(0).random((14, 4))).critical_difference == pytest.approx(
        1.25, abs=5e-3
    )
    assert cliques([1.0, 1.5, 2.4, 3.0, 5.0], 1.25) == [(0, 1), (1, 2), (2, 3)]


def test_friedman_with_two_methods_or_no_difference():
    assert friedman(np.array([[0.0, 1.0]] * 6 + [[1.0, 1.0]])).p == 2 / 2**6
    assert friedman(np.ones((5, 3))).p == 1


def test_summary_by_hand():
    runs = [
        made_up(2.0, history=[(10, 9), (40, 2)]),
        *(made_up(value) for value in (4, 4, 4, 5, 5, 7, 9)),
        made_up(-50, feasible=False),
        made_up(None),
    ]
    summary = contest({"m": runs}, optimum=2.0, power=True).summaries["m"]
    assert (summary.best, summary.mean, summary.median, summary.worst) == (2, 5, 4.5, 9)
    assert summary.deviation == pytest.approx(math.sqrt(32 / 7))
    assert (summary.mean_absolute_error, summary.success_rate, summary.feasibility_rate) == (3, 0.1, 0.8)
    assert (summary.runs, summary.failed, summary.evaluations_to_target) == (10, 1, 40 + 8 * 100)
    assert summary.gap == pytest.approx((3 * 2 / 4 + 2 * 3 / 5 + 5 / 7 + 7 / 9) / 8)


@pytest.mark.parametrize("scale", [1e-250, 5e307])
def test_moments_of_extreme_values(scale):
    summary = contest({"m": [scale, 2 * scale, 3 * scale]}).summaries["m"]
    assert (summary.mean / scale, summary.deviation / scale) == pytest.approx((2, 1))


def test_success_on_a_power_problem_is_relative():
    ratios = contest({"m": [2.880281e-4, 2.885e-4]}, optimum=2.880281e-4, power=True)
    assert ratios.summaries["m"].success_rate == 0.5


def test_a_maximised_problem_prefers_large_values():
    found = contest({"low": LOW, "high": HIGH}, sense="max", optimum=20.0)
    high = found.summaries["high"]
    assert (high.best, high.worst, high.success_rate) == (20, 11, 0.1)
    assert found.ranks == {"high": 1, "low": 2}
    assert (found.tests["high", "low"].outcome, found.tests["high", "low"].effect) == (1, 1)
    assert found.tests["low", "high"].outcome == -1


def test_an_infeasible_or_failed_run_never_wins():
    cheats = [made_up(-100.0, feasible=False)] * 10
    found = contest(
        {"cheat": cheats, "lucky": [0.0, *[None] * 9], "failed": [None] * 10, "honest": HIGH}, optimum=None
    )
    assert found.ranks == {"honest": 1, "lucky": 2, "cheat": 3.5, "failed": 3.5}
    assert found.reference == 0
    assert [found.tests["cheat", other].outcome for other in ("honest", "failed")] == [-1, 0]
    assert math.isnan(found.summaries["cheat"].best)
    assert findings(Ranking.of([contest({"a": cheats, "b": cheats})]))[0].startswith("No method won")


def test_identical_samples_and_rounding_noise_tie():
    found = contest({"a": [24169.9] * 10, "b": [24169.9] * 10, "c": [24169.9 + 1e-10] * 10})
    assert set(found.ranks.values()) == {2}
    assert {(test.p, test.effect) for test in found.tests.values()} == {(1, 0.5)}
    assert found.summaries["a"].deviation == 0
    assert findings(Ranking.of([found] * 3))[0] == "a, b and c share first place."


def test_one_run_and_one_method():
    pair = contest({"a": [1.0], "b": [2.0]})
    assert math.isnan(pair.summaries["a"].deviation)
    assert findings(Ranking.of([pair]))[0] == "a ranks first, but its lead is not statistically significant."
    assert findings(Ranking.of([contest({"a": LOW})] * 2))[0].startswith("Only a was run")


def test_the_report_says_when_no_test_could_have_succeeded():
    def caution(runs, methods):
        contests = [contest(dict.fromkeys(methods, LOW[:runs]))]
        return " ".join(cautions(contests, Ranking.of(contests), {}, 0, equal_budgets=True))

    assert "counts as a tie" in caution(5, "abcde")
    assert "can miss" in caution(5, "abcd")
    assert caution(10, "abcde") == ""
    assert "needs 7 problems" in findings(Ranking.of([contest({"a": LOW, "b": HIGH, "c": HIGH})] * 6))[1][1]


def test_holm_covers_all_pairs_unless_a_control_is_named():
    runs = {"a": LOW, "b": HIGH, "c": HIGH, "d": HIGH}
    free, controlled = contest(runs).tests["a", "b"], contest(runs, control="a").tests["a", "b"]
    assert (free.adjusted_p, controlled.adjusted_p) == pytest.approx((6 * free.p, 3 * free.p))


def test_the_headline_says_how_sure_the_win_is():
    won, lost = contest({"a": LOW, "b": HIGH}), contest({"a": HIGH, "b": LOW})
    assert findings(Ranking.of([won] * 6))[0] == "a wins: it is significantly better than b."
    assert "not statistically significant" in findings(Ranking.of([won] * 5 + [lost]))[0]
    assert Ranking.of([won] * 5 + [lost]).record("a", ["b"]) == (5, 0, 1)
    assert len(Ranking.of([won, contest({"a": LOW})]).contests) == 1


def test_a_study_without_differences_rarely_names_a_winner():
    rng = np.random.default_rng(0)
    tests = [contest({name: rng.random(10).tolist() for name in "abcde"}).tests for _ in range(200)]
    assert sum(any(test.outcome for test in family.values()) for family in tests) <= 0.05 * 200


def test_bias_flags_cwoa_iw_and_clears_de():
    study = gs.study("classic/*", ["cwoa-iw", "de"], runs=8, max_evals=6000, bias=True)
    verdicts = {method: bias.verdict for method, bias in centre_bias(study._contests()).items()}
    assert verdicts == {"cwoa-iw": "centre-biased", "de": "clear"}


def test_bias_gives_no_verdict_on_too_few_runs():
    twins = [contest({"m": [0, 0]}), contest({"m": [5, 6]}, label="q", shifted_from="p")]
    assert centre_bias(twins)["m"].verdict == "too few runs"
