"""A method written with loops, as papers' codes are. It needs numba: pip install numba"""

import numba
import numpy as np


@numba.njit
def with_loops(task, rng, population=50, weight=0.5, crossover=0.9):
    """Differential evolution, one member and one variable at a time."""
    x = rng.uniform(task.lower, task.upper, (population, task.dim))
    values, trial = task.evaluate(x), np.empty(task.dim)
    while task.left:
        for i in range(population):
            a, b, c = rng.integers(0, population), rng.integers(0, population), rng.integers(0, population)
            forced = rng.integers(0, task.dim)
            for j in range(task.dim):
                if j == forced or rng.random() < crossover:
                    trial[j] = x[a, j] + weight * (x[b, j] - x[c, j])
                else:
                    trial[j] = x[i, j]
            value = task(trial)
            if value <= values[i]:
                values[i] = value
                for j in range(task.dim):
                    x[i, j] = trial[j]
