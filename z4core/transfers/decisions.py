"""A function of many bits as a chain of small steps: an ordered decision diagram.

Each step reads one bit, and takes a *state* to the next. The last state decides the value.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.arguments import Bits

MOST_BITS, _MOST_STATES = 20, 64


class Diagram(NamedTuple):
    steps: list[
        tuple[int, NDArray[np.intp]]
    ]  # a bit, and the next state by its value and the state
    values: NDArray[np.intp]  # by last state


def for_pattern(bits: Sequence[int], pattern: Sequence[int]) -> Diagram:
    """State 1 is for a mismatch."""
    tables = np.array([[[0, 1], [1, 1]], [[1, 1], [0, 1]]])
    return Diagram([*zip(bits, tables[np.array(pattern, int)], strict=True)], np.array([1, 0]))


def truth_table(bits: Sequence[int], function: Callable[[Bits], Any]) -> tuple[list[int], Any]:
    """The distinct bits, and a function's results for all their values if they are few enough."""
    distinct, rows = np.unique(np.array(bits, int), return_inverse=True)
    if len(distinct) > MOST_BITS:
        return [], None
    values = np.indices([2] * len(distinct), np.uint8).reshape(len(distinct), 1 << len(distinct))
    return distinct.tolist(), function(values[rows])


def for_table(bits: list[int], table: NDArray[Any]) -> Diagram | None:
    """The first bit is an index's highest. There is none if a step has too many states."""
    values, states = np.unique(np.broadcast_to(table, 1 << len(bits)), return_inverse=True)
    steps, count = [], len(values)
    for bit in reversed(bits):
        if count > _MOST_STATES:
            return None
        pairs, states = np.unique(states[::2] * count + states[1::2], return_inverse=True)
        following, count = np.array(divmod(pairs, count)), len(pairs)
        if (following[0] != following[1]).any():
            steps.append((bit, following))
    return Diagram(steps[::-1], values.astype(np.intp))
