"""The memory that a result's Python objects take, at its peak while they are made."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

import numpy as np
from qiskit.quantum_info import Clifford, DensityMatrix, StabilizerState, Statevector

from z4core.circuits import Program, blocks_of
from z4core.runtime import require_memory

Value = TypeVar("Value")

# These are CPython's sizes. A dict takes the most for each entry just after it has grown.
_ENTRY, _NUMBER, _STRING, _ARRAY, _QISKIT_OBJECT = 60, 32, 64, 128, 1024
_NUMBERS_PER_SHOT = 8  # in arrays that sort the shots, and in lists that hold them
_FURTHEST_AHEAD = 16  # times the values that have been seen


def outcome_bytes(num_bits: int, num_registers: int) -> int:
    """For a distinct outcome, in a result's data and in the four dicts that `get_counts` makes."""
    keys = 2 * _STRING + _NUMBER + num_bits * 3 // 2 + num_registers
    return 5 * _ENTRY + keys


def shot_bytes(num_characters: int = 0) -> int:
    """For a shot that is kept, with the string that `get_memory` makes of it if it has one."""
    return 8 * _NUMBERS_PER_SHOT + (num_characters and _STRING + num_characters)


def state_bytes(program: Program) -> int:
    """For a shot's history, and for its state before anything is asked of that."""
    return 2 * (1024 + sum(block.ops.nbytes for block in blocks_of(program.walk())))


def dict_bytes(count: int | np.integer, num_bits: int, copies: int = 1) -> int:
    """For some dicts from the same basis states, as integers or in hexadecimal, to numbers."""
    return _ARRAY + int(count) * (_STRING + num_bits // 4 + copies * (_ENTRY + _NUMBER))


def _bytes_of(value: Any, num_bits: int) -> int:
    if isinstance(value, np.ndarray):
        return _ARRAY + value.nbytes
    if isinstance(value, dict):
        return _QISKIT_OBJECT // 2 + dict_bytes(len(value), num_bits)
    if isinstance(value, Statevector | DensityMatrix):
        return _QISKIT_OBJECT + int(value.data.nbytes)
    if isinstance(value, Clifford | StabilizerState):
        return 2 * _QISKIT_OBJECT + 4 * num_bits * (num_bits + 1)
    return _ARRAY + 8 * len(value) if isinstance(value, list) else _NUMBER


class Tally:
    """Adds up the bytes of what is kept, and refuses the job when they would pass the limit."""

    def __init__(self) -> None:
        self.size = self._allowed = 0

    def require(self, more: int, job: str) -> None:
        if (size := self.size + more) > self._allowed:
            require_memory(size, job)
            self._allowed = size + size // 64  # asking for the limit is slow

    def add(self, size: int, job: str) -> None:
        self.require(size, job)
        self.size += size

    def keeping(
        self, values: Iterable[Value], count: int, num_bits: int, job: str
    ) -> Iterator[Value]:
        """Add each of `count` values. To refuse early, later ones are taken to be of like size."""
        start = self.size
        for done, value in enumerate(values, 1):
            self.size += _bytes_of(value, num_bits)
            ahead = min(count - done, _FURTHEST_AHEAD * done)
            self.require((self.size - start) * ahead // done, job)
            yield value
