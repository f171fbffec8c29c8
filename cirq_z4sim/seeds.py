"""Cirq's kinds of seed."""

import numbers
from typing import Any

import cirq
import numpy as np

from z4core.runtime import own_stream


def as_source(seed: cirq.RANDOM_STATE_OR_SEED_LIKE) -> Any:
    """Something that moves on each time that a stream is drawn from it. None is `np.random`."""
    if isinstance(seed, numbers.Integral):
        return (np.random.RandomState if int(seed) < 2**32 else np.random.default_rng)(int(seed))
    if seed is None or isinstance(seed, np.random.Generator) or hasattr(seed, "randint"):
        return seed
    raise TypeError(f"A seed must be an integer, a Generator or a RandomState, not {seed!r}.")


def stream_from(source: Any) -> np.random.Generator:
    if isinstance(source, np.random.Generator):
        return own_stream(source)
    return np.random.default_rng((np.random if source is None else source).randint(2**31, size=4))
