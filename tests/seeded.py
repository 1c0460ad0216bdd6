"""Verdicts on many seeded runs. They make no further run once the rest could not change the verdict."""

from itertools import islice

import numpy as np


def at_least(count, outcomes):
    """Whether so many of the lazy `outcomes` are true."""
    return len(list(islice(filter(None, outcomes), count))) == count


def assert_median_within(low, high, value_of_seed, runs):
    values = np.empty(0)
    for seed in range(runs):
        values = np.append(values, value_of_seed(seed))
        assert not np.isnan(values[-1])
        if min(np.sum(low <= values), np.sum(values <= high)) > runs / 2:
            return
    assert low <= np.median(values) <= high
