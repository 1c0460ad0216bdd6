"""The draws that methods usually make and numba lacks. Each gives the numbers that NumPy gives.

They are `uniform` and `normal` with arrays as parameters, `integers` with one bound, and `choice`.
"""

from typing import Any

import numpy as np
from numba import types
from numba.core.cgutils import is_nonelike
from numba.core.rewrites import Rewrite, register_rewrite
from numba.extending import overload, overload_method, register_jitable
from numba.np.random import generator_methods

# Beyond these, NumPy samples without replacement by a partial shuffle in place of Floyd's algorithm.
_FLOYD_POPULATION, _FLOYD_SHARE = 10_000, 50


def _has_array(*kinds: Any) -> bool:
    return any(isinstance(kind, types.Array) for kind in kinds)


def _shape(first: Any, second: Any, size: Any) -> Any:
    """In compiled code: the shape of a draw with these parameters."""


@overload(_shape, strict=False)
def _shape_for(first: Any, second: Any, size: Any) -> Any:
    if is_nonelike(size):
        return lambda first, second, size: (first + second).shape
    return lambda first, second, size: size


# A second overload of numba's own method extends it.
@overload(generator_methods.NumPyRandomGeneratorType_uniform)
def _uniform(inst: Any, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
    def draw(inst: Any, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        return low + (high - low) * inst.random(_shape(low, high, size))

    return draw if _has_array(low, high) else None


@overload(generator_methods.NumPyRandomGeneratorType_normal)
def _normal(inst: Any, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
    def draw(inst: Any, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return loc + scale * inst.standard_normal(_shape(loc, scale, size))

    return draw if _has_array(loc, scale) else None


@overload(np.random.uniform)
def _global_uniform(low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
    def draw(low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        return low + (high - low) * np.random.random(_shape(low, high, size))

    return draw if _has_array(low, high) else None


@overload(np.random.normal)
def _global_normal(loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
    def draw(loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return loc + scale * np.random.standard_normal(_shape(loc, scale, size))

    return draw if _has_array(loc, scale) else None


@overload(generator_methods.NumPyRandomGeneratorType_integers)
def _integers(
    inst: Any, low: Any, high: Any = None, size: Any = None, dtype: Any = np.int64, endpoint: Any = False
) -> Any:
    def draw(
        inst: Any, low: Any, high: Any = None, size: Any = None, dtype: Any = np.int64, endpoint: Any = False
    ) -> Any:
        return inst.integers(0, low, size, np.int64, endpoint)

    is_default = dtype is np.int64 or isinstance(dtype, types.Omitted)
    return draw if is_nonelike(high) and is_default else None


@register_rewrite("after-inference")
class _OptionalHigh(Rewrite):  # type: ignore[misc]
    """A call is bound by the parameters of numba's own `integers`, in which `high` has no default."""

    def __init__(self, state: Any) -> None:
        for call, signature in list(state.calltypes.items()):
            is_draw = isinstance(getattr(signature, "recvr", None), types.NumPyRandomGeneratorType)
            if is_draw and signature.pysig is not None and "endpoint" in signature.pysig.parameters:
                low, high, *others = signature.pysig.parameters.values()
                parameters = signature.pysig.replace(parameters=[low, high.replace(default=None), *others])
                del state.calltypes[call]
                state.calltypes[call] = signature.replace(pysig=parameters)


def _population(a: Any) -> Any:
    """In compiled code: what `choice` chooses from, as an array."""


@overload(_population, strict=False)
def _population_for(a: Any) -> Any:
    if isinstance(a, types.Integer):
        return lambda a: np.arange(a)
    if isinstance(a, types.RangeType):
        return lambda a: np.arange(a.start, a.stop, a.step)
    return lambda a: np.asarray(a)


@overload_method(types.NumPyRandomGeneratorType, "choice")
def _choice(inst: Any, a: Any, size: Any = None, replace: Any = True, p: Any = None) -> Any:
    def one(inst: Any, a: Any, size: Any = None, replace: Any = True, p: Any = None) -> Any:
        items = _population(a)
        return items[_positions(inst, len(items), 1, replace, p)[0]]

    def several(inst: Any, a: Any, size: Any = None, replace: Any = True, p: Any = None) -> Any:
        items, shape = _population(a), np.empty(size).shape
        positions = _positions(inst, len(items), np.empty(size).size, replace, p)
        return items[positions].reshape(shape + items.shape[1:])

    return one if is_nonelike(size) else several


@register_jitable
def _positions(rng: Any, population: int, count: int, replace: bool, p: Any) -> Any:
    if count > population and (population == 0 or not replace):
        raise ValueError("choice cannot take so many from this population")
    if p is not None:
        return _weighted(rng, population, count, replace, np.asarray(p).astype(np.float64))
    if replace:
        return rng.integers(0, max(population, 1), count)
    if population > _FLOYD_POPULATION and count > population // _FLOYD_SHARE:
        return _shuffled_from(rng, np.arange(population), max(population - count, 1))[population - count :]
    chosen, is_taken = np.empty(count, np.int64), np.zeros(population, np.bool_)
    for place in range(count):
        last = population - count + place
        drawn = rng.integers(0, last + 1)
        chosen[place] = last if is_taken[drawn] else drawn
        is_taken[chosen[place]] = True
    return _shuffled_from(rng, chosen, 1)


@register_jitable
def _shuffled_from(rng: Any, items: Any, first: int) -> Any:
    for i in range(len(items) - 1, first - 1, -1):
        j = rng.integers(0, i + 1)
        items[i], items[j] = items[j], items[i]
    return items


@register_jitable
def _weighted(rng: Any, population: int, count: int, replace: bool, weights: Any) -> Any:
    """Without replacement, each round draws all that are missing and keeps those that are new."""
    if len(weights) != population or not (weights >= 0).all() or abs(weights.sum() - 1) > 1.5e-8:
        raise ValueError("p must hold a probability for each item, and sum to 1")
    if not replace and np.count_nonzero(weights) < count:
        raise ValueError("choice cannot take so many from this population")
    chosen, found = np.empty(count, np.int64), 0
    while found < count:
        sums = np.cumsum(weights)
        for position in np.searchsorted(sums / sums[-1], rng.random(count - found), side="right"):
            if weights[position] > 0:
                chosen[found] = position
                found += 1
            if not replace:
                weights[position] = 0.0
    return chosen
