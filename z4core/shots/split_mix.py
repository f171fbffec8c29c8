"""Random numbers inside kernels, by SplitMix64. A stream's state is an array of one word."""

import numpy as np

from z4core.f2 import Words
from z4core.runtime import inline, signed


def new_stream(rng: np.random.Generator) -> Words:
    return np.array([rng.integers(1, 2**64, dtype=np.uint64)])


@inline
def random_word(state: Words) -> np.uint64:
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    word = (state[0] ^ state[0] >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return word ^ word >> np.uint64(31)


@inline
def uniform(state: Words) -> float:
    """A float in (0, 1]."""
    return (signed(random_word(state) >> np.uint64(11)) + 1) * 2.0**-53
