"""From a circuit to the form whose Gauss sum adds up its Feynman paths, in O(1) per gate.

Each wire holds a variable and a pending one-qubit Clifford. One-qubit gates only multiply the
pending one. An operation that needs the wire's value *settles* it, which makes at most one new
variable and leaves at most an X pending. Variable 0 is the constant zero.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.circuits import Ops
from z4core.f2 import Bytes, Indices
from z4core.forms import CONSTANT, SparseForm, substitute
from z4core.runtime import inline, signed, tiered, unsigned

ANY = 2
"""An outcome that `trace` may choose, and then overwrites with its choice."""

OPEN = 3
"""A final outcome that is left as a variable."""


_FREE = 2  # in `_Trace.values`: a variable that no measurement has fixed
_VARIABLES, _EDGES, _EIGHTHS, _IMPOSSIBLE, _PHASES, _ANGLE = range(6)


class _Trace(NamedTuple):
    wires: Indices
    pending: Bytes
    diagonal: Bytes
    values: Bytes
    births: Indices
    edges: NDArray[np.int32]
    phases: NDArray[np.int64]  # a variable and an angle
    tally: NDArray[np.int64]


class Paths(NamedTuple):
    """A circuit's form, after its outcomes have been fixed."""

    form: SparseForm
    births: Indices  # by variable: 2·(the operation that made it) + (1 if on its second qubit)
    outputs: Indices  # by qubit: the variable that is its value, or CONSTANT
    is_impossible: bool  # a wire with a known value was measured as the other one
    t_variables: Indices  # the form is multiplied by e^(iθy) for each of these, in order
    angles: NDArray[np.int64]  # their θ, below a quarter turn
    angle: int  # a global phase, below an eighth of a turn

    def has_only_t_gates(self) -> bool:
        return bool((self.angles == ir.EIGHTH).all())

    def radians(self, variables: Indices) -> NDArray[np.float64]:
        """The θ of any variables."""
        every = np.zeros(len(self.births))
        every[self.t_variables] = self.angles * (2 * np.pi / ir.TURN)
        return every[variables]


@inline
def _apply(state: _Trace, code: int, qubit: int) -> None:
    state.pending[qubit] = ir.PRODUCT[np.uint8(code), state.pending[qubit]]


@inline
def _add_edge(state: _Trace, y: int, z: int) -> None:
    count = np.uintp(state.tally[_EDGES])
    state.edges[count, 0], state.edges[count, 1] = y, z
    state.tally[_EDGES] += 1


@inline
def _settle(state: _Trace, qubit: int, birth: int) -> int:
    """Put the pending gate into the form, and return f such that the wire holds its variable ⊕ f.

    S adds one to the variable's coefficient, and H|y⟩ = Σ_z (−1)^(yz) |z⟩ / √2.
    """
    code, old = state.pending[qubit], unsigned(state.wires[qubit])
    if code == ir.ID:
        return 0
    state.tally[_EIGHTHS] += code & 7
    state.diagonal[old] += code >> 3 & 3
    if not ir.has_h(code):
        state.pending[qubit] = code & ir.X
        return signed(code & ir.X != 0)
    new = unsigned(state.tally[_VARIABLES])
    state.tally[_VARIABLES] += 1
    state.diagonal[new], state.values[new], state.births[new] = (code >> 5) - 2, _FREE, birth
    state.wires[qubit], state.pending[qubit] = new, ir.ID
    _add_edge(state, old, new)
    return 0


@inline
def _controlled_z(state: _Trace, a: int, b: int, birth: int) -> None:
    """(−1)^((y ⊕ f)(z ⊕ g)) is an edge, times Z^f on the one wire and Z^g on the other variable."""
    f, g = _settle(state, a, birth), _settle(state, b, birth + 1)
    if f:
        _apply(state, ir.Z, b)
    if g:
        state.diagonal[unsigned(state.wires[a])] += 2
    _add_edge(state, state.wires[a], state.wires[b])


@inline
def _phase_gate(state: _Trace, qubit: int, angle: int, birth: int) -> None:
    """e^(iθ(y ⊕ 1)) = e^(iθ) e^(−iθy)."""
    flip, count = _settle(state, qubit, birth), state.tally[_PHASES]
    state.tally[_ANGLE] = state.tally[_ANGLE] + angle * flip & ir.TURN - 1
    state.phases[count, 0], state.phases[count, 1] = state.wires[qubit], -angle if flip else angle
    state.tally[_PHASES] += 1


@inline
def _project(state: _Trace, qubit: int, birth: int, outcome: int) -> int:
    """Fix the wire's variable to give an outcome, which is returned, and make the wire constant."""
    flip = _settle(state, qubit, birth)
    if outcome == OPEN and state.wires[qubit]:
        return OPEN
    if outcome in (ANY, OPEN):
        outcome = flip
    if state.wires[qubit]:
        state.values[state.wires[qubit]] = outcome ^ flip
    else:
        state.tally[_IMPOSSIBLE] |= outcome ^ flip
    state.wires[qubit], state.pending[qubit] = 0, ir.X * outcome
    return outcome


@inline
def _add_plain_edges(state: _Trace, ops: Ops, start: int) -> int:
    """Take a run of CZ gates on wires with nothing pending, and return where it ends."""
    index, count = np.uintp(start), np.uintp(state.tally[_EDGES])
    while index < len(ops) and ops[index, 0] == ir.CZ:
        a, b = unsigned(ops[index, 1]), unsigned(ops[index, 2])
        y, z = state.wires[a], state.wires[b]
        if state.pending[a] | state.pending[b] or not y:
            break
        state.edges[count, 0], state.edges[count, 1] = y, z
        index, count = index + np.uintp(1), count + np.uintp(1)
    state.tally[_EDGES] = count
    return signed(index)


@tiered(lambda ops, outcomes, _: 20 * (len(ops) + len(outcomes)))
def _trace(ops: Ops, outcomes: Bytes, state: _Trace) -> None:
    event, index = 0, -1
    while index + 1 < len(ops) + len(state.wires):
        index += 1
        if index < len(ops):
            code, a, b = ops[index, 0], unsigned(ops[index, 1]), unsigned(ops[index, 2])
        else:
            code, a, b = np.int32(ir.MEASURE), unsigned(index - len(ops)), unsigned(0)
        if ir.is_one_qubit_clifford(code):
            _apply(state, code, a)
        elif code in (ir.CZ, ir.CX):
            if not state.wires[a] and not ir.has_h(state.pending[a]):  # a classical control
                if state.pending[a] & ir.X:
                    _apply(state, ir.X if code == ir.CX else ir.Z, b)
                continue
            if code == ir.CX:
                _apply(state, ir.H, b)
            _controlled_z(state, a, b, 2 * index)
            if code == ir.CX:
                _apply(state, ir.H, b)
            else:
                index = _add_plain_edges(state, ops, index + 1) - 1
        elif code == ir.SWAP:
            state.wires[a], state.wires[b] = state.wires[b], state.wires[a]
            state.pending[a], state.pending[b] = state.pending[b], state.pending[a]
        elif ir.has_angle(code):
            _phase_gate(state, a, ir.angle_of(signed(code), signed(b)), 2 * index)
        elif code == ir.PROJECT:
            _project(state, a, 2 * index, signed(b))
        elif ir.is_event(code):
            outcomes[event] = _project(state, a, 2 * index, signed(outcomes[event]))
            event += 1
            if code == ir.RESET:
                state.pending[a] = ir.ID
        else:
            ir.unknown_operation()


def _run(ops: Ops, num_qubits: int, outcomes: Bytes, inputs: int) -> tuple[_Trace, SparseForm]:
    """Trace a circuit whose first `inputs` wires start as the variables 1, 2, …"""
    size = len(ops) + num_qubits + inputs
    ir.require_room(size)
    state = _Trace(
        wires=np.zeros(num_qubits, np.int32),
        pending=np.zeros(num_qubits, np.uint8),
        diagonal=np.empty(2 * size + 1, np.uint8),
        values=np.empty(2 * size + 1, np.uint8),
        births=np.empty(2 * size + 1, np.int32),
        edges=np.empty((3 * size, 2), np.int32),  # pages that are never written cost nothing
        phases=np.empty((len(ops), 2), np.int64),
        tally=np.array([1 + inputs, 0, 0, 0, 0, 0], np.int64),
    )
    state.wires[:inputs] = np.arange(1, 1 + inputs)
    state.diagonal[: 1 + inputs] = state.values[0] = 0
    _trace(ops, outcomes, state)
    variables, edges, eighths, *_ = state.tally.tolist()
    halves = 1 + inputs - variables
    return state, SparseForm(state.diagonal[:variables], state.edges[:edges], halves, eighths)


def trace_apart(ops: Ops, num_qubits: int, outcomes: Bytes) -> Paths:
    """Like `trace`, but each rotation keeps its own entry, with its whole angle.

    A rotation of a known value has the variable CONSTANT.
    """
    state, form = _run(ops, num_qubits, outcomes, 0)
    values = state.values[: len(form.diagonal)]
    is_free = values == _FREE
    targets = is_free.cumsum(dtype=np.int32) * is_free + np.int32(CONSTANT)
    flips = values & np.uint8(1)
    # An open variable is the output itself.
    flips[state.wires] = (state.pending == ir.X) & (state.wires > 0)
    variables, angles = state.phases[: state.tally[_PHASES]].T
    angle = int(state.tally[_ANGLE])
    if len(angles):  # sums may overflow, but only by whole turns
        angle += int(angles @ flips[variables])
        angles = np.where(flips[variables], -angles, angles)
    return Paths(
        substitute(form, targets, flips, consume=True),
        state.births[: len(values)][is_free],
        targets[state.wires],
        bool(state.tally[_IMPOSSIBLE]),
        targets[variables],
        angles,
        angle,
    )


def trace(ops: Ops, num_qubits: int, outcomes: Bytes) -> Paths:
    """The form of noiseless operations without controls, which act on |0…0⟩.

    `outcomes` has an entry for each measurement or reset in turn, and then one for each qubit
    at the end. An entry is 0, 1, ANY or, at the end, OPEN. An OPEN qubit whose value is known has
    that value written in its place. Rotations of one variable are joined, and their quarter turns
    go into the form.
    """
    if not len((paths := trace_apart(ops, num_qubits, outcomes)).angles):
        return paths
    form, totals = paths.form, np.zeros(len(paths.births) + 1, np.int64)
    np.add.at(totals, paths.t_variables, paths.angles)  # the last entry takes those of CONSTANT
    quarters, angles = np.divmod(totals[:-1] % ir.TURN, 2 * ir.EIGHTH)
    eighths, angle = divmod(paths.angle, ir.EIGHTH)
    diagonal = form.diagonal + quarters.astype(np.uint8)
    form = form._replace(diagonal=diagonal, eighths=(form.eighths + eighths) % 8)
    turned = np.flatnonzero(angles).astype(np.int32)
    return paths._replace(form=form, t_variables=turned, angles=angles[turned], angle=angle)


def open_form(ops: Ops, num_qubits: int) -> SparseForm:
    """The form of Clifford gates. Its variables are the inputs, the paths and the outputs."""
    state, form = _run(ops, num_qubits, np.full(num_qubits, OPEN, np.uint8), num_qubits)
    # Where an input reaches the end, [x = z] = Σ_w (−1)^(w(x + z)) / 2 gives the output a variable.
    outputs, size = state.wires, len(form.diagonal)
    bare = np.flatnonzero(outputs <= num_qubits)
    pins, ends = size + np.arange(2 * len(bare), dtype=np.int32).reshape(2, -1)
    edges = [form.edges, np.column_stack([outputs[bare], pins]), np.column_stack([pins, ends])]
    outputs[bare], diagonal = ends, np.pad(form.diagonal, (0, 2 * len(bare)))
    form = SparseForm(diagonal, np.concatenate(edges), form.halves - 2 * len(bare), form.eighths)

    order = np.concatenate([np.delete(np.arange(len(diagonal)), outputs), outputs])
    targets, flips = np.empty(len(order), np.int32), np.zeros(len(order), np.uint8)
    targets[order], flips[outputs] = CONSTANT + np.arange(len(order)), state.pending == ir.X
    return substitute(form, targets, flips, consume=True)
