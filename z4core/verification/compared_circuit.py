"""A circuit as it is compared: its layout undone, and its final measurements set aside."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.arguments import Bits
from z4core.numbers import Phase
from z4core.states import State
from z4core.verification.deferred_measurement import with_measurements_deferred


class Layout(NamedTuple):
    """Where each wire starts and ends among a circuit's qubits. Ancillas are the last wires."""

    starts: Sequence[int]
    ends: Sequence[int]
    names: Sequence[str]  # by wire
    width: int  # the wires that are not ancillas


class Reading(NamedTuple):
    wire: int
    is_inverted: bool


class ComparedCircuit(NamedTuple):
    ops: ir.Ops
    phase: Phase
    layout: Layout
    readout: dict[Any, Reading]  # by classical bit, under a label that sorts and prints
    resets: frozenset[
        int
    ]  # the wires, other than ancillas, that are reset first or said to be clean
    is_purified: bool = False  # it was dynamic, and its last wires need not end in zero

    @property
    def wires(self) -> int:
        return len(self.layout.starts)

    @property
    def zeros(self) -> Bits:
        """The input |0…0⟩."""
        return np.zeros(self.layout.width, np.uint8)

    @property
    def inputs(self) -> NDArray[np.intp]:
        """The wires whose input matters."""
        return np.setdiff1d(np.arange(self.layout.width), list(self.resets))

    def state(self, wires: int, start: Bits | None = None) -> State:
        """The state on `wires` wires, from an input on the first of them and zeros on the rest."""
        initial = None if start is None else np.pad(start, (0, wires - len(start)))
        return State(ir.from_ops(wires, self.ops, self.phase), initial)


def as_compared(
    program: ir.Program,
    layout: Layout,
    qubit_name: Callable[[int], str],
    describe_bit: Callable[[int], tuple[Any, bool]],
) -> ComparedCircuit:
    """`describe_bit` gives a classical bit's label, and whether it is recorded inverted.

    Raises:
        UnsupportedOperationError: If the program is not unitary but for its first resets and its
            final measurements.
    """
    program, reset_qubits = ir.without_leading_resets(program)
    circuit, measured = ir.unitary_part(program, qubit_name)
    for places in (layout.starts, layout.ends):
        if sorted(places) != list(range(program.num_qubits)):
            raise ValueError("The layout does not place each of the circuit's qubits exactly once.")

    starting, ending = np.argsort(layout.starts), np.argsort(layout.ends)  # each qubit's wire
    swaps = ir.permutation_swaps(starting[list(layout.ends)].tolist())
    readout = {}
    for bit, qubit in measured.items():
        label, is_inverted = describe_bit(bit)
        readout[label] = Reading(int(ending[qubit]), is_inverted)
    resets = frozenset(wire for wire in starting[reset_qubits].tolist() if wire < layout.width)
    ops = ir.join([ir.relabel(circuit._ops, starting), swaps])
    return ComparedCircuit(ops, circuit._phase, layout, readout, resets)


def as_purified(
    program: ir.Program,
    layout: Layout,
    describe_bit: Callable[[int], tuple[Any, bool]],
    *,
    as_channel: bool = False,
) -> ComparedCircuit:
    """A unitary circuit with the outcomes of a dynamic one, or even with its channel."""
    unitary = with_measurements_deferred(program, as_channel=as_channel)
    more = range(program.num_qubits, unitary.num_qubits)
    names = [*layout.names, *["a qubit that was measured or reset"] * len(more)]
    wider = Layout([*layout.starts, *more], [*layout.ends, *more], names, layout.width)
    return as_compared(unitary, wider, str, describe_bit)._replace(is_purified=True)


def with_clean_wires(subject: ComparedCircuit, clean: Sequence[int], width: int) -> ComparedCircuit:
    """With some wires that start in |0⟩. A narrower circuit lacks the last of them."""
    layout, missing = subject.layout, width - subject.layout.width
    if not clean:
        return subject
    if missing > len(clean):
        raise ValueError(
            f"The circuits act on {layout.width} and {width} qubits, and clean_ancillas names only "
            f"{len(clean)}."
        )
    if missing:
        every = range(subject.wires + missing)
        wires = np.setdiff1d(every, sorted(clean)[-missing:])
        subject = subject._replace(
            ops=ir.relabel(subject.ops, wires),
            layout=Layout(
                every,
                every,
                [*(f"qubit {wire}" for wire in range(width)), *layout.names[layout.width :]],
                width,
            ),
            readout={
                bit: x._replace(wire=int(wires[x.wire])) for bit, x in subject.readout.items()
            },
            resets=frozenset(wires[list(subject.resets)].tolist()),
        )
    return subject._replace(resets=subject.resets | frozenset(clean))
