"""A small problem, and figures that tell how a run moved on it, whatever its random numbers were."""

from functools import cache

import numpy as np
from scipy.spatial.distance import cdist

# An odd number of variables, each with its own range, so that a slip in one coordinate shows.
DIM = 11
_K = np.arange(DIM)
BOUNDS = np.column_stack([-3 - _K % 3, 4 + 0.3 * _K])
_TILT = np.diag(0.2 + 0.1 * _K) @ (np.eye(DIM) + 0.25 * np.cos(np.outer(_K + 1, _K + 2)))
_CENTRE = 3 * np.sin(_K + 1)
_SAME = 1e-11  # above the rounding of a trip through the unit cube
_RECENT = 3  # iterations, among which a point's nearest forerunner is sought

TRAITS = (
    "value",
    "share better than the best",
    "distance to the best",
    "unevenness of the way to the best",
    "distance to a forerunner",
    "unevenness of the step",
    "step in the last coordinate",
    "share of coordinates kept",
    "neighbouring coordinates kept alike",
    "share of the best's coordinates",
    "steepness of the way to the best",
    "share on a bound",
    "mean coordinate",
    "share of the way from the best to the origin",
    "scatter of the values",
    "scatter of the steps",
    "best value",
    "evaluations",
)


def ellipsoid(x):
    """Takes a point, or points as columns."""
    y = (x.T - _CENTRE).dot(_TILT)
    return y.dot(y) if x.ndim == 1 else np.einsum("ij,ij->i", y, y)


def first_members(count):
    """The same start for every run, which leaves only the scatter that the method adds."""
    shares = np.outer(np.arange(1, count + 1) ** 2, np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31])) % 1
    return BOUNDS[:, 0] + shares * np.ptp(BOUNDS, axis=1)


def huddled(count, huddle):
    """A start whose first `huddle` members lie close to the optimum, so that the choice of a donor shows."""
    x = first_members(count)
    x[:huddle] = _CENTRE + 0.02 * x[:huddle]
    return x


@cache
def stages(iterations):
    """The first iteration of each stage. The early stages are short, since runs are still alike there."""
    return np.unique(np.r_[0, 1, np.array([0.1, 0.25, 0.5, 0.75]) * iterations].astype(int))


def traits(points, population, ends):
    """Each of TRAITS in each stage. None depends on the order of the points within an iteration."""
    values, edges = ellipsoid(points.T), np.array([population, *ends])
    sizes, new, least = np.diff(edges), points[population:], np.minimum.accumulate(values)
    leaders = np.maximum.accumulate(np.where(values == least, np.arange(len(values)), 0))
    leaders = np.repeat(leaders[edges[:-1] - 1], sizes)
    since = [0] * _RECENT + edges.tolist()
    nearest = [
        oldest + cdist(points[start:end], points[oldest:start], "sqeuclidean").argmin(axis=1)
        for oldest, start, end in zip(since, since[_RECENT:], since[_RECENT + 1 :], strict=False)
    ]
    best, mean = points[leaders], np.full(DIM, 1 / DIM)
    way, step = new - best, abs(new - points[np.concatenate(nearest)])
    kept, far, stride = step < _SAME, np.sqrt(way**2 @ mean) + 1e-6, np.sqrt(step**2 @ mean) + 1e-6
    log_value, log_stride = np.log(values[population:] + 1e-12), np.log(stride)
    by_point = [
        log_value,
        values[population:] < values[leaders] - _SAME,
        np.log(far),
        abs(way) @ mean / far,
        log_stride,
        step @ mean / stride,
        step[:, -1] / stride,
        kept @ mean,
        (kept[:, 1:] == kept[:, :-1]) @ mean[1:],
        (abs(way) < _SAME) @ mean,
        np.log(np.sqrt((way @ _TILT) ** 2 @ mean) + 1e-6) - np.log(far),
        (np.minimum(new - BOUNDS[:, 0], BOUNDS[:, 1] - new) < _SAME) @ mean,
        way @ mean / far,
        -(way * best) @ mean / far,
        log_value**2,
        log_stride**2,
    ]
    cuts = np.append(edges[stages(len(ends))], edges[-1])
    means = np.add.reduceat(by_point, cuts[:-1] - population, axis=1) / np.maximum(np.diff(cuts), 1)
    means[-2:] = np.sqrt(abs(means[-2:] - means[[0, 4]] ** 2))
    return np.vstack([means, np.log(least[cuts[1:] - 1] + 1e-12), np.diff(cuts)])
