"""A circuit as it is compared: its layout undone, and its final measurements set aside."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from z4core.circuits.circuit import from_ops
from z4core.circuits.ops import Ops, join, relabel
from z4core.phase import Phase
from z4core.simulation.collapse import unitary_part
from z4core.simulation.program import Program
from z4core.simulation.state import State
from z4core.translation.fragment import permutation_swaps
from z4core.validation import Bits


class Layout(NamedTuple):
    """Where each wire starts and ends among a circuit's qubits. Ancillas are the last wires."""

    starts: Sequence[int]
    ends: Sequence[int]
    names: Sequence[str]  # by wire
    width: int  # the wires that are not ancillas


class Reading(NamedTuple):
    wire: int
    is_inverted: bool


class Subject(NamedTuple):
    ops: Ops
    phase: Phase
    layout: Layout
    readout: dict[Any, Reading]  # by classical bit, under a label that sorts and prints

    @property
    def wires(self) -> int:
        return len(self.layout.starts)

    def state(self, wires: int, start: Bits | None = None) -> State:
        """The state on `wires` wires, from an input on the first of them and zeros on the rest."""
        initial = None if start is None else np.pad(start, (0, wires - len(start)))
        return State(from_ops(wires, self.ops, self.phase), initial)


def subject_of(
    program: Program,
    layout: Layout,
    qubit_name: Callable[[int], str],
    describe_bit: Callable[[int], tuple[Any, bool]],
) -> Subject:
    """`describe_bit` gives a classical bit's label, and whether it is recorded inverted.

    Raises:
        UnsupportedOperationError: If the program is not unitary but for its final measurements.
    """
    circuit, measured = unitary_part(program, qubit_name)
    for places in (layout.starts, layout.ends):
        if sorted(places) != list(range(program.num_qubits)):
            raise ValueError("The layout does not place each of the circuit's qubits exactly once.")

    starting, ending = np.argsort(layout.starts), np.argsort(layout.ends)  # each qubit's wire
    swaps = permutation_swaps(starting[list(layout.ends)].tolist())
    readout = {}
    for bit, qubit in measured.items():
        label, is_inverted = describe_bit(bit)
        readout[label] = Reading(int(ending[qubit]), is_inverted)
    return Subject(join([relabel(circuit._ops, starting), swaps]), circuit._phase, layout, readout)
