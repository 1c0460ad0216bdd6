"""The random generators that a user's code draws from. A run seeds them from its own seed.

Published methods draw from the global ones. A worker process gets a copy of each, so runs would otherwise
repeat each other's numbers.
"""

import os
import random
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gridswarm._engine.user_code.references import reachable

# They keep these draws apart from those of a method's `rng`, and from each other.
_STREAM, _OTHER_STREAM = (int.from_bytes(word, "big") for word in (b"user", b"else"))


@dataclass(frozen=True)
class Generators:
    """NumPy's and Python's global generators, numba's pair for this thread, and those that the code holds."""

    held: Sequence[Any]
    is_compiled: bool = False  # whether the method draws from numba's pair

    @classmethod
    def of(cls, *holders: object, is_compiled: bool = False) -> Self:
        found = {}
        for value in (node.value for holder in holders for node in reachable(holder)):
            generator = value.bit_generator if isinstance(value, np.random.Generator) else value
            is_seedable = isinstance(
                generator, np.random.BitGenerator | np.random.RandomState | random.Random
            )
            is_shared = any(generator is shared for shared in _shared())
            if is_seedable and not is_shared and not isinstance(generator, random.SystemRandom):
                found[id(generator)] = generator
        return cls(list(found.values()), is_compiled)

    def seed(self, seed: int) -> None:
        """A method draws the same numbers compiled or not. The pair that it does not use gets others."""
        stream = _OTHER_STREAM if self.is_compiled else _STREAM
        for place, generator in enumerate(_shared()):
            _seed(generator, [stream, place, seed])
        for place, generator in enumerate(self.held, start=len(_shared())):
            _seed(generator, [_STREAM, place, seed])
        self.seed_numba(seed)

    def seed_numba(self, seed: int) -> None:
        """Only this thread's generators in compiled code."""
        if "numba" not in sys.modules:
            return
        stream = _STREAM if self.is_compiled else _OTHER_STREAM
        of_numpy, of_python = np.random.MT19937(np.random.SeedSequence([stream, 0, seed])), random.Random(0)
        _seed(of_python, [stream, 1, seed])
        state, (*words, position) = of_numpy.state["state"], of_python.getstate()[1]
        _set_numba_states([(state["pos"], state["key"].tolist()), (position, words)])

    @contextmanager
    def kept(self) -> Iterator[None]:
        """Leaves the caller's generators as they were found."""
        saved, numba_states = (
            {id(own): (own, _state(own)) for own in (*_shared(), *self.held)},
            _numba_states(),
        )
        with _LOCK:
            _SAVED.append(saved)
        try:
            yield
        finally:
            _set_numba_states(numba_states)
            _restore(saved)


_States = dict[int, tuple[Any, Any]]  # each generator and its state, by its id
_SAVED: list[_States] = []  # of the runs that are under way, oldest first
_LOCK = threading.RLock()
if hasattr(os, "register_at_fork"):  # a child must not inherit the lock from a thread that it lacks
    os.register_at_fork(before=_LOCK.acquire, after_in_parent=_LOCK.release, after_in_child=_LOCK.release)


def _restore(saved: _States) -> None:
    """Where a later run on another thread still draws from a generator, that run restores it."""
    with _LOCK:
        place = next(place for place, own in enumerate(_SAVED) if own is saved)
        del _SAVED[place]
        for key, (generator, state) in saved.items():
            if heir := next((later for later in _SAVED[place:] if key in later), None):
                heir[key] = generator, state
            else:
                _set_state(generator, state)


def _shared() -> list[Any]:
    return [np.random.mtrand._rand, random.random.__self__]  # type: ignore[attr-defined]


def _seed(generator: Any, entropy: list[int]) -> None:
    sequence = np.random.SeedSequence(entropy)
    if isinstance(generator, random.Random):
        generator.seed(sequence.generate_state(4).astype("<u4").tobytes())
    elif isinstance(generator, np.random.BitGenerator):
        generator.state = type(generator)(sequence).state
    else:
        kind = type(generator._bit_generator)
        generator.set_state(np.random.RandomState(kind(sequence)).get_state(legacy=False))


def _state(generator: Any) -> Any:
    if isinstance(generator, random.Random):
        return generator.getstate()
    is_bare = isinstance(generator, np.random.BitGenerator)
    return generator.state if is_bare else generator.get_state(legacy=False)


def _set_state(generator: Any, state: Any) -> None:
    if isinstance(generator, random.Random):
        generator.setstate(state)
    elif isinstance(generator, np.random.BitGenerator):
        generator.state = state
    else:
        generator.set_state(state)


def _numba_states() -> list[tuple[int, list[int]]]:
    """Of its two Mersenne Twisters, for `np.random` and for `random`; none if numba is not in use."""
    if (numba := sys.modules.get("numba._helperlib")) is None:
        return []
    return [numba.rnd_get_state(own) for own in (numba.rnd_get_np_state_ptr(), numba.rnd_get_py_state_ptr())]


def _set_numba_states(states: Sequence[tuple[int, list[int]]]) -> None:
    if states and (numba := sys.modules.get("numba._helperlib")) is not None:
        numba.rnd_set_state(numba.rnd_get_np_state_ptr(), states[0])
        numba.rnd_set_state(numba.rnd_get_py_state_ptr(), states[1])
