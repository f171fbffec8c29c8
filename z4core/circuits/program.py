"""Dynamic circuits: blocks of IR, with steps between them that read and write classical bits.

Classical functions work on many shots at once. They take and return one row for each bit that they
name, with a column for each shot.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain
from textwrap import indent
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.arguments import Bits
from z4core.circuits.noise_table import NoiseTable
from z4core.circuits.op_arrays import join
from z4core.circuits.ops import MEASURE, Ops, is_clifford, is_pauli, is_unitary
from z4core.circuits.printing import format_ops
from z4core.f2 import distinct_patterns
from z4core.numbers import NO_PHASE, Phase, largest_account
from z4core.runtime import loop_limit


class Block(NamedTuple):
    ops: Ops
    phase: Phase = NO_PHASE


class Selector(NamedTuple):
    """Gives each shot a number, or a truth value, from some of its bits.

    With a `pattern`, it gives 1 for just those values and else 0, so its branch has two bodies.
    """

    bits: Sequence[int]
    choose: Callable[[Bits], NDArray[Any]]
    pattern: Sequence[int] | None = None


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
    """Writes a function of some bits, and of chance, to others.

    A random one may list the same as `confusions`, one after another. Each is some bits, lowest
    first, and the chance to report each of their values, which is a row, as each other.
    """

    sources: Sequence[int]
    targets: Sequence[int]
    compute: Callable[[Bits, np.random.Generator], Bits]
    is_random: bool = False
    confusions: Sequence[tuple[Sequence[int], NDArray[np.float64]]] = ()


class Paulis(NamedTuple):
    """Pauli strings on some qubits: a row for each, of Pauli numbers."""

    qubits: NDArray[np.int32]
    numbers: NDArray[np.uint8]


class Mark(NamedTuple):
    """Reports some bits of the shots that pass it, each time that they do.

    It can also ask for their states, or only for the means of some Paulis in those.
    """

    label: object
    bits: Sequence[int]
    wants_states: bool = False
    paulis: Paulis | None = None


class Peek(NamedTuple):
    """Flips a bit in the shots whose Pauli frame anticommutes with a Pauli, and disturbs nothing.

    No measurement does that, so only a Clifford program may have one, and only frames run it.
    """

    qubit: int
    pauli: int  # its number
    bit: int


@dataclass(frozen=True)
class Restart:
    """Says that every qubit has just been reset, and drops the global phase so far."""


class Scope(NamedTuple):
    """Steps that an `Exit` can leave early."""

    body: Sequence[Step]


class Exit(NamedTuple):
    """Leaves this many enclosing scopes."""

    scopes: int


Step = Block | Branch | Loop | Assign | Mark | Peek | Restart | Scope | Exit


def blocks_of(steps: Iterable[Step]) -> list[Block]:
    return [step for step in steps if isinstance(step, Block)]


def ops_of(steps: Iterable[Step]) -> Ops:
    """The operations of the blocks among some steps."""
    return join(block.ops for block in blocks_of(steps))


def bodies_of(step: Step) -> Sequence[Sequence[Step]]:
    if isinstance(step, Branch):
        return step.bodies
    return [step.body] if isinstance(step, Loop | Scope) else []


def rebuilt(steps: Sequence[Step], change: Callable[[list[Step]], list[Step]]) -> list[Step]:
    """Change each body at any depth, innermost first, and then the steps themselves."""
    changed = []
    for step in steps:  # one frame for each level, since a loop takes three levels
        if isinstance(step, Branch):
            step = Branch(step.selector, [rebuilt(body, change) for body in step.bodies])
        elif isinstance(step, Loop | Scope):
            step = step._replace(body=rebuilt(step.body, change))
        changed.append(step)
    return change(changed)


def walk(steps: Iterable[Step]) -> Iterator[Step]:
    """Every step, at any depth, in no particular order."""
    waiting = list(steps)
    while waiting:
        yield (step := waiting.pop())
        if not isinstance(step, Block):
            waiting += chain(*bodies_of(step))


def rounding_of(steps: Sequence[Step]) -> Phase:
    """The account of the shot that meets the most rounding."""
    total = NO_PHASE
    for step in steps:
        if isinstance(step, Block):
            total = total + step.phase.account() if step.phase.rounding else total
        elif worst := largest_account(map(rounding_of, bodies_of(step))):
            total += worst * (loop_limit() if isinstance(step, Loop) else 1)
    return total


class Program(NamedTuple):
    num_qubits: int
    num_bits: int
    steps: Sequence[Step]
    noise: NoiseTable
    ancillas: int = 0  # the last qubits, if gates only borrow them: they start and end in |0⟩
    rounded: Program | None = None  # a cheaper and less accurate reading, for `or_rounded`

    @property
    def rounding(self) -> float:
        return rounding_of(self.steps).rounding

    def is_unitary(self) -> bool:
        return all(isinstance(step, Block) and is_unitary(step.ops) for step in self.steps)

    def is_clifford(self) -> bool:
        return all(is_clifford(block.ops) for block in blocks_of(self.walk()))

    def is_plain_clifford(self) -> bool:
        """Whether it has only Clifford gates, events and Pauli noise, with no conditions."""
        return self.noise.is_pauli and not any(map(bodies_of, self.steps)) and self.is_clifford()

    def writes_bits(self) -> bool:
        measures = any(MEASURE in block.ops[:, 0] for block in blocks_of(self.walk()))
        return measures or any(isinstance(step, Assign) for step in self.walk())

    def walk(self) -> Iterator[Step]:
        return walk(self.steps)

    def __str__(self) -> str:
        heading = f"program(qubits={self.num_qubits}, bits={self.num_bits})"
        return _format_body(heading, self.steps, self.noise)


def _format_bits(bits: Sequence[int]) -> str:
    return ", ".join(f"c{bit}" for bit in bits)


def _format_selector(selector: Selector) -> str:
    bits, _, pattern = selector
    if pattern is None:
        return f"f({_format_bits(bits)})"
    return " and ".join(f"c{bit} == {int(x)}" for bit, x in zip(bits, pattern, strict=True))


def _format_body(heading: str, steps: Sequence[Step], noise: NoiseTable) -> str:
    text = "\n".join(part for step in steps for part in _format_step(step, noise) if part)
    return f"{heading}:\n{indent(text or 'pass', '  ')}"


def _format_step(step: Step, noise: NoiseTable) -> list[str]:
    """A classical function cannot be shown, so each is called f."""
    match step:
        case Block(ops, phase):
            free = "".join(f" + {factor:.12g}*({atom})" for atom, factor in phase.free)
            line = f"global phase {phase.angle / math.pi:.12g}*pi{free}"
            return [format_ops(ops, noise), line if phase.angle or free else ""]
        case Branch(selector, [otherwise, then]) if selector.pattern is not None:
            parts = [_format_body(f"if {_format_selector(selector)}", then, noise)]
            return [*parts, _format_body("else", otherwise, noise) if otherwise else ""]
        case Branch(selector, bodies):
            cases = (_format_body(f"case {k}", body, noise) for k, body in enumerate(bodies))
            return [f"switch {_format_selector(selector)}:", *(indent(x, "  ") for x in cases)]
        case Loop(selector, body):
            return [_format_body(f"while {_format_selector(selector)}", body, noise)]
        case Scope(body):
            return [_format_body("scope", body, noise)]
        case Exit(scopes):
            return [f"exit {scopes}"]
        case Assign(sources, targets, _, is_random):
            return [f"{_format_bits(targets)} = {'random ' * is_random}f({_format_bits(sources)})"]
        case Mark(label, bits):
            return [f"mark {label!r} {_format_bits(bits)}".rstrip()]
        case Peek(qubit, pauli, bit):
            return [f"c{bit} ^= peek {'IXZY'[pauli]} {qubit}"]
        case Restart():
            return ["restart"]


def _matches(pattern: Sequence[int], rows: Bits) -> NDArray[np.bool_]:
    return (rows == np.array(pattern, np.uint8)[:, None]).all(axis=0)


def matching(bits: Sequence[int], pattern: Sequence[int]) -> Selector:
    """A selector that is true where each bit has its value."""
    return Selector(bits, partial(_matches, pattern), pattern)


def by_pattern(bits: Sequence[int], decide: Callable[[Bits], int]) -> Selector:
    """A selector that calls `decide` once for each pattern of bits that some shot has."""

    def choose(rows: Bits) -> NDArray[np.intp]:
        patterns, which = distinct_patterns(rows)
        return np.array([decide(pattern) for pattern in patterns], np.intp)[which]

    return Selector(bits, choose)
