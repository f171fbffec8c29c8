"""Circuit, the public way to write the IR."""

import math
from fractions import Fraction
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from z4core.arguments import as_count, as_qubits
from z4core.circuits.gate_table import GATE_WIDTHS, WITH_ANGLE, gate_named
from z4core.circuits.one_qubit_cliffords import spelling
from z4core.circuits.op_arrays import as_ops
from z4core.circuits.ops import CONTROL, NAMES, Ops, is_one_qubit_clifford, is_pair, is_phase_row
from z4core.circuits.phase_gates import as_radians, phase_gates_of
from z4core.errors import UnsupportedOperationError
from z4core.numbers import Phase
from z4core.runtime import require_memory

MAX_QUBITS = 2**30


class Circuit:
    """A circuit on numbered qubits.

    Args:
        num_qubits: The number of qubits, which may be zero.

    Raises:
        ValueError: If `num_qubits` is negative or above 2³⁰.
    """

    def __init__(self, num_qubits: int) -> None:
        self._num_qubits = as_count(num_qubits, "num_qubits")
        if self._num_qubits > MAX_QUBITS:
            raise ValueError(f"num_qubits can be at most {MAX_QUBITS:,}, not {num_qubits:,}.")
        self._ops = self._buffer = as_ops([])
        self._phase = Phase()

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return self._num_qubits

    def append(self, gate: str, targets: ArrayLike, *, angle: float | None = None) -> None:
        """Apply a gate to each of `targets` in turn.

        Args:
            gate: One of id, x, y, z, h, s, sdg, sx, sxdg, cx, cy, cz, swap, iswap, dcx, ecr,
                t, tdg, cs, csdg, csx, ch, ccx, ccz, cswap, rx, ry, rz, p, cp, rzz, mcx, mcz and
                mcp, with Qiskit's matrix for that name. The last three take any number of
                controls, and then the target.
            targets: A list of qubits for a one-qubit gate. For a wider gate, one group of qubits,
                or a list of groups of one size. The list may be empty.
            angle: In radians, for rx, ry, rz, p, cp, rzz and mcp.

        Raises:
            UnsupportedOperationError: If there is no such gate.
            ValueError: If the targets have the wrong shape, are out of range or repeat in a gate,
                or if the angle is not finite.
            TypeError: If an angle is missing, not real, or given to a gate that takes none.
        """
        if not isinstance(gate, str):
            raise TypeError(f"A gate is given by its name, such as 'h', not by {gate!r}.")
        if gate not in GATE_WIDTHS:
            raise UnsupportedOperationError(
                f"{gate!r} is not a gate of z4core.Circuit. Use one of {', '.join(GATE_WIDTHS)}."
            )
        radians, qubits = (
            _as_radians(gate, angle),
            _as_applications(gate, targets, self._num_qubits),
        )
        steps, phase = gate_named(gate, qubits.shape[1], radians)
        require_memory(len(qubits) * steps.nbytes, f"Appending {len(qubits):,} gates")
        ops = np.zeros((len(qubits), len(steps), 3), np.int32)
        for step, (code, first, second) in enumerate(steps.tolist()):
            ops[:, step, 0], ops[:, step, 1] = code, qubits[:, first]
            if is_pair(code):
                ops[:, step, 2] = qubits[:, second]
            elif second:
                ops[:, step, 2] = second
        self._extend(ops.reshape(-1, 3))
        if phase:
            self._phase += phase * len(qubits)

    def _extend(self, ops: Ops) -> None:
        """Rows are only ever added, so a view of `_ops` is a snapshot that costs nothing."""
        old, size = self._ops, len(self._ops) + len(ops)
        if size > len(self._buffer):
            self._buffer = np.empty((size + size // 2, 3), np.int32)
            self._buffer[: len(old)] = old
        self._buffer[len(old) : size] = ops
        self._ops = self._buffer[:size]

    def __reduce__(self) -> tuple[object, ...]:
        """Copies and pickles never share the buffer's spare rows."""
        return from_ops, (self._num_qubits, self._ops, self._phase)

    def __repr__(self) -> str:
        return f"<Circuit of {self._num_qubits} qubits and {len(self._ops)} operations>"


def from_ops(num_qubits: int, ops: Ops, phase: Phase) -> Circuit:
    """Wrap operations that are known to be valid."""
    circuit = Circuit(num_qubits)
    circuit._ops = circuit._buffer = ops
    circuit._phase = phase
    return circuit


def named_gates(circuit: Circuit) -> tuple[list[tuple[str, list[int], float]], float]:
    """The circuit in x, z, h, s, sdg, t, tdg, cx, cz, swap and mcp, and its global phase.

    Each gate comes with its qubits and, for mcp, its angle. Angles are in radians.
    """
    if not isinstance(circuit, Circuit):
        raise TypeError(f"Expected a z4core.Circuit, not {type(circuit).__name__}.")
    gates, eighths, phase_gates = [], 0, iter(phase_gates_of(circuit._ops))
    for code, qubit, other in circuit._ops.tolist():
        if is_one_qubit_clifford(code):
            gates += [(name, [qubit], 0.0) for name in spelling(code)]
            eighths += code % 8
        elif is_phase_row(code):
            _, wires, angle = next(phase_gates)
            gates.append(("mcp", wires, as_radians(angle)))
        elif code != CONTROL:
            gates.append((NAMES[code], [qubit, other] if is_pair(code) else [qubit], 0.0))
    phase = circuit._phase + Phase(Fraction(eighths, 4))
    return gates, phase.angle


def _as_radians(gate: str, angle: object) -> float:
    if gate not in WITH_ANGLE:
        if angle is not None:
            raise TypeError(f"{gate} takes no angle.")
        return 0.0
    if not isinstance(angle, Real) or isinstance(angle, bool):
        raise TypeError(f"{gate} needs a real angle in radians, such as angle=0.3, not {angle!r}.")
    if not math.isfinite(angle):
        raise ValueError(f"{gate} needs a finite angle, not {angle!r}.")
    return float(angle)


def _as_applications(gate: str, targets: ArrayLike, num_qubits: int) -> Ops:
    """One row of qubits for each application of the gate."""
    qubits = as_qubits(targets, num_qubits, gate)
    width = GATE_WIDTHS[gate] or max(1, *np.atleast_1d(qubits).shape[-1:])
    group = {2: "pair", 3: "triple"}.get(GATE_WIDTHS[gate] or 0, "group")
    is_flat = qubits.ndim < 2 and (width == 1 or qubits.size in (0, width))
    if not is_flat and qubits.shape[1:] != (width,):
        wanted = f"a {group} of qubits or a list of {group}s"
        wanted = "a list of qubits" if GATE_WIDTHS[gate] == 1 else wanted
        raise ValueError(f"{gate} needs {wanted}, not an array of shape {qubits.shape}.")
    qubits = qubits.reshape(-1, width)
    ordered = np.sort(qubits) if width > 2 else qubits  # equal qubits are then neighbours
    if (repeated := ordered[:, 1:] == ordered[:, :-1]).any():
        place, column = np.argwhere(repeated)[0].tolist()
        raise ValueError(f"{gate}: qubit {ordered[place, column]} is repeated in {group} {place}.")
    return qubits
