"""The comparison methods against independent implementations and published results."""

import numpy as np
import pytest

import gridswarm as gs
from algorithms.test_rivals import RASTRIGIN, RIVALS, SPHERE, results, shifted
from gridswarm._papers.printed import last_digit, printed_tables

RUNS = 200
# The runs, then the mean and the deviation of log10 of the result on the shifted sphere and the shifted
# Rastrigin in 10 variables. The peers had 30 members and 99 iterations, unless SETTINGS says otherwise.
PEERS = {
    # SciPy 1.17.1, differential_evolution: rand1bin, best1bin and rand2bin, mutation=0.5, recombination=0.9,
    # a uniform start, updating="deferred", tol=0, polish=False.
    "de": (30, (-0.49, 0.36), (1.59, 0.09)),
    "de best/1": (30, (2.11, 0.65), (1.39, 0.22)),
    "de rand/2": (100, (2.117, 0.219), (1.757, 0.061)),
    # pygmo 2.20.0: bee_colony(limit=300), gwo, and pso_gen(omega=0.6, eta1=2, eta2=2, max_vel=0.2,
    # variant=1, neighb_type=1).
    "abc": (30, (-3.42, 0.54), (0.05, 0.84)),
    "gwo": (30, (0.94, 1.02), (1.44, 0.28)),
    "pso": (100, (-0.440, 0.626), (1.262, 0.173)),
    # cma 4.6.0 on the folded unit cube: sigma0=0.3, CMA_active=False, and adapt_sigma's cs and damps set to
    # those of Hansen (2016).
    "cma-es": (40, (-3.505, 0.693), (1.260, 0.319)),
    # minionpy 1.9.1: LSHADE with x_tol=0.
    "l-shade": (30, (-4.55, 0.74), (-0.68, 1.03)),
    # pymoo 0.6.2: GA, SBX(prob=0.9, eta=15), PM(prob=1, prob_var=0.1, eta=20), eliminate_duplicates=False.
    "ga": (15, (-0.21, 0.26), (0.18, 0.44)),
    # pypop7 0.0.82: CODE with is_bound=True, changed to draw the third trial's donors with replacement.
    "code": (40, (2.050, 0.192), (1.442, 0.098)),
    # mealpy 3.0.3: OriginalAVOA and OriginalRUN; OriginalBBO, changed to keep every new habitat.
    "avoa": (12, (-0.01, 0.70), (1.40, 0.18)),
    "run": (8, (-3.91, 0.55), (1.29, 0.26)),
    "bbo": (30, (2.181, 0.293), (1.075, 0.144)),
    # pymetaheuristic 7.4.4: aoo.
    "aoo": (30, (-0.992, 0.391), (1.423, 0.158)),
}
SETTINGS = {
    "de best/1": {"options": {"strategy": "best/1"}, "max_iters": 99},
    "pso": {"options": {"w_start": 0.6, "w_end": 0.6}, "max_iters": 99},
    "l-shade": {"max_evals": 3000},
    "code": {"max_evals": 3000},
}
# Table 2 of Dong et al. (2026) has Schwefel 2.26 unmoved. It is too flat a test of hso, which stalls there.
DONG = ["ao", "info", "esc", "hho"]
# The authors' 30 runs on the plain bent cigar of CEC 2021, with a budget of 200,000 (Biswas et al.
# 2021, MadDE_(000)_1_10.txt). By evaluations: the mean and the deviation of log10 of the error.
MADDE = {2000: (7.368, 0.426), 7962: (2.551, 0.391), 20_000: (-5.809, 0.549)}


def assert_agrees(ours, mean, deviation, their_runs):
    """Within four standard errors of the difference. On other seeds the largest of all is 2.6.

    The error comes from their deviation alone: the scatter of the runs under test cannot widen the allowance.
    """
    slack = 4 * deviation * np.sqrt(1 / their_runs + 1 / len(ours))
    assert np.mean(ours) == pytest.approx(mean, abs=slack)


def rand_2_without_bounds(problem, seed):
    """SciPy redraws a coordinate that leaves the box, so both sides search one that is 100 times as wide."""
    start = np.random.default_rng(seed).uniform(*problem.bounds.T, (30, 10))
    run = {"options": {"strategy": "rand/2"}, "population": 30, "max_iters": 99, "x0": start, "seed": seed}
    box = 100 * problem.bounds
    return gs.minimize(lambda x: problem.evaluate(x.T), box, vectorized=True, method="de", **run).fun


@pytest.mark.parametrize("label", PEERS)
def test_results_agree_with_an_independent_implementation(label):
    their_runs, *figures = PEERS[label]
    for name, (mean, deviation) in zip((SPHERE, RASTRIGIN), figures, strict=True):
        problem, run = shifted(name, 10), SETTINGS.get(label, {"max_iters": 99})
        if label == "de rand/2":
            ours = [rand_2_without_bounds(problem, seed) for seed in range(RUNS // 2)]
        else:
            ours = results(problem, label.split()[0], RUNS, population=30, **run)
        assert_agrees(np.log10(ours), mean, deviation, their_runs)


@pytest.mark.parametrize("method", DONG)
def test_results_agree_with_table_2_of_dong(method):
    table = printed_tables("iceo")["Table 2"]
    (row,) = (row for row in table if (row["problem"], row["method"]) == ("iceo/f8", method))
    ours = results("iceo/f8", method, 30, max_evals=300_000, population=50)
    assert_agrees(ours, float(row["mean"]), float(row["deviation"]) + last_digit(row["mean"]), 30)


def test_madde_converges_as_in_its_authors_runs():
    def errors(seed):
        values, weights = [], np.r_[1, [1e6] * 9]
        run = {"method": "madde", "max_evals": 200_000, "target": 1e-10, "seed": seed, "vectorized": True}
        gs.minimize(lambda x: values.append(weights @ x**2) or values[-1], [(-100, 100)] * 10, **run)
        return [np.concatenate(values)[:count].min() for count in MADDE]

    by_count = np.log10([errors(seed) for seed in range(60)]).T
    for ours, (mean, deviation) in zip(by_count, MADDE.values(), strict=True):
        assert_agrees(ours, mean, deviation, 30)


@pytest.mark.parametrize("method", RIVALS)
def test_the_description_says_if_no_outside_figure_verifies_it(method):
    is_verified = method in (*PEERS, *DONG, "madde")
    assert ("not verified against its source" in gs.describe(method).source) != is_verified
