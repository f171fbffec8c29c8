"""Dynamic circuits: blocks of IR, with steps between them that read and write classical bits.

Classical functions work on many shots at once. They take and return one row for each bit that they
name, with a column for each shot.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.circuits.noise import NoiseTable
from z4core.circuits.ops import MEASURE, Ops, is_pauli, is_unitary
from z4core.phase import NO_PHASE, Phase
from z4core.validation import Bits


class Block(NamedTuple):
    ops: Ops
    phase: Phase = NO_PHASE


class Selector(NamedTuple):
    """Gives each shot a number, or a truth value, from some of its bits."""

    bits: Sequence[int]
    choose: Callable[[Bits], NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Branch:
    """Each shot runs the body whose index the selector gives it."""

    selector: Selector
    bodies: Sequence[Sequence[Step]]

    @cached_property
    def is_pauli(self) -> bool:
        """Whether the bodies differ only by Paulis, so that their shots need not be parted."""
        steps = (step for body in self.bodies for step in body)
        return all(isinstance(step, Block) and is_pauli(step.ops).all() for step in steps)


class Loop(NamedTuple):
    """Each shot runs the body for as long as the selector is true for it."""

    selector: Selector
    body: Sequence[Step]
    name: str


class Assign(NamedTuple):
    """Writes a function of some bits, and of chance, to others."""

    sources: Sequence[int]
    targets: Sequence[int]
    compute: Callable[[Bits, np.random.Generator], Bits]
    is_random: bool = False


class Mark(NamedTuple):
    """Reports some bits of the shots that pass it, each time that they do."""

    label: object
    bits: Sequence[int]


class Scope(NamedTuple):
    """Steps that an `Exit` can leave early."""

    body: Sequence[Step]


class Exit(NamedTuple):
    """Leaves this many enclosing scopes."""

    scopes: int


Step = Block | Branch | Loop | Assign | Mark | Scope | Exit


class Program(NamedTuple):
    num_qubits: int
    num_bits: int
    steps: Sequence[Step]
    noise: NoiseTable

    def is_unitary(self) -> bool:
        return all(isinstance(step, Block) and is_unitary(step.ops) for step in self.steps)

    def writes_bits(self) -> bool:
        return any(
            isinstance(step, Assign) or (isinstance(step, Block) and MEASURE in step.ops[:, 0])
            for step in self.walk()
        )

    def walk(self) -> Iterator[Step]:
        """Every step, at any depth, in no particular order."""
        waiting = list(self.steps)
        while waiting:
            yield (step := waiting.pop())
            if isinstance(step, Branch):
                waiting += chain(*step.bodies)
            elif isinstance(step, Loop | Scope):
                waiting += step.body


def distinct_patterns(bits: Bits) -> tuple[Bits, NDArray[np.intp]]:
    """The different columns of `bits`, one to a row, and which of them each shot has."""
    packed = np.zeros((bits.shape[1], len(bits) // 8 + 1), np.uint8)
    packed[:, : -(-len(bits) // 8)] = np.packbits(bits.T, axis=1)
    keys = packed.view(f"V{packed.shape[1]}" if len(bits) >= 8 else np.uint8).ravel()
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    return bits.T[first], which


def by_pattern(bits: Sequence[int], decide: Callable[[Bits], int]) -> Selector:
    """A selector that calls `decide` once for each pattern of bits that some shot has."""

    def choose(rows: Bits) -> NDArray[np.intp]:
        patterns, which = distinct_patterns(rows)
        return np.array([decide(pattern) for pattern in patterns], np.intp)[which]

    return Selector(bits, choose)
