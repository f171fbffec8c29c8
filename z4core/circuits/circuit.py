"""Circuit, the public way to write the IR."""

import math
from fractions import Fraction
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from z4core.circuits.ops import CX, CZ, ID, SDG, SWAP, SX, SXDG, TDG, H, Ops, S, T, X, Y, Z, as_ops
from z4core.errors import UnsupportedOperationError
from z4core.limits import require_memory
from z4core.phase import Phase
from z4core.validation import as_count, as_qubits

MAX_QUBITS = 2**30

_Rows = list[tuple[int, int, int]]


def _controlled_s(power: int, opposite: int) -> _Rows:
    """2ab = a + b − (a ⊕ b)."""
    return [(power, 0, 0), (power, 1, 0), (CX, 0, 1), (opposite, 1, 0), (CX, 0, 1)]


# 4abc = 2ab + c − (b ⊕ c) + (a ⊕ b ⊕ c) − (a ⊕ c)
_CCZ = [
    *_controlled_s(T, TDG),
    *[
        (CX, 1, 2),
        (TDG, 2, 0),
        (CX, 0, 2),
        (T, 2, 0),
        (CX, 1, 2),
        (TDG, 2, 0),
        (CX, 0, 2),
        (T, 2, 0),
    ],
]
_CCX = [(H, 2, 0), *_CCZ, (H, 2, 0)]

_ONE_QUBIT = {"id": ID, "x": X, "y": Y, "z": Z, "h": H, "s": S, "sdg": SDG, "sx": SX, "sxdg": SXDG}
_BY_WIDTH: list[dict[str, _Rows]] = [
    {name: [(code, 0, 0)] for name, code in (_ONE_QUBIT | {"t": T, "tdg": TDG}).items()},
    {
        "cx": [(CX, 0, 1)],
        "cy": [(SDG, 1, 0), (CX, 0, 1), (S, 1, 0)],
        "cz": [(CZ, 0, 1)],
        "swap": [(SWAP, 0, 1)],
        "iswap": [(S, 0, 0), (S, 1, 0), (CZ, 0, 1), (SWAP, 0, 1)],
        "dcx": [(CX, 0, 1), (CX, 1, 0)],
        "ecr": [(S + 7, 0, 0), (SX, 1, 0), (CX, 0, 1), (X, 0, 0)],
        "cs": _controlled_s(T, TDG),
        "csdg": _controlled_s(TDG, T),
        "csx": [(H, 1, 0), *_controlled_s(T, TDG), (H, 1, 0)],
        "ch": [(S, 1, 0), (H, 1, 0), (T, 1, 0), (CX, 0, 1), (TDG, 1, 0), (H, 1, 0), (SDG, 1, 0)],
    },
    {"ccz": _CCZ, "ccx": _CCX, "cswap": [(CX, 2, 1), *_CCX, (CX, 2, 1)]},
]
GATES = {name: as_ops(rows) for gates in _BY_WIDTH for name, rows in gates.items()}
_WIDTHS = {name: width for width, gates in enumerate(_BY_WIDTH, 1) for name in gates}


class Circuit:
    """A circuit on numbered qubits.

    Args:
        num_qubits: The number of qubits, which may be zero.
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

    def append(self, gate: str, targets: ArrayLike) -> None:
        """Apply a gate to each of `targets` in turn.

        Args:
            gate: One of id, x, y, z, h, s, sdg, sx, sxdg, cx, cy, cz, swap, iswap, dcx, ecr,
                t, tdg, cs, csdg, csx, ch, ccx, ccz and cswap, with Qiskit's matrix for that name.
            targets: A list of qubits for a one-qubit gate. For a wider gate, one pair or triple, or
                a list of them. The list may be empty.

        Raises:
            UnsupportedOperationError: If there is no such gate.
            ValueError: If the targets have the wrong shape, are out of range or repeat in a gate.
        """
        if not isinstance(gate, str):
            raise TypeError(f"A gate is given by its name, such as 'h', not by {gate!r}.")
        if gate not in GATES:
            raise UnsupportedOperationError(
                f"{gate!r} is not a gate of z4core.Circuit. Use one of {', '.join(GATES)}."
            )
        qubits, steps = _as_applications(gate, targets, self._num_qubits), GATES[gate]
        require_memory(len(qubits) * steps.nbytes, f"Appending {len(qubits):,} gates")
        ops = np.zeros((len(qubits), len(steps), 3), np.int32)
        for step, (code, first, second) in enumerate(steps.tolist()):
            ops[:, step, 0], ops[:, step, 1] = code, qubits[:, first]
            if CZ <= code <= SWAP:
                ops[:, step, 2] = qubits[:, second]
        self._extend(ops.reshape(-1, 3))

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


def named_gates(circuit: Circuit) -> tuple[list[tuple[str, list[int]]], float]:
    """The circuit in x, z, h, s, sdg, t, tdg, cx, cz and swap, and its global phase in radians."""
    if not isinstance(circuit, Circuit):
        raise TypeError(f"Expected a z4core.Circuit, not {type(circuit).__name__}.")
    names = {CX: "cx", CZ: "cz", SWAP: "swap", T: "t", TDG: "tdg"}
    shifts = [[], ["s"], ["z"], ["sdg"]]
    gates, eighths = [], 0
    for code, qubit, other in circuit._ops.tolist():
        if code >= CZ:
            gates.append((names[code], [qubit, other] if code <= SWAP else [qubit]))
            continue
        rest = ["x"] * (code // X) if code < H else ["h", *shifts[code // X - 2]]
        gates += [(name, [qubit]) for name in shifts[code // S % 4] + rest]
        eighths += code % 8
    phase = circuit._phase + Phase(Fraction(eighths, 4))
    return gates, math.pi * phase.half_turns + phase.radians


def _as_applications(gate: str, targets: ArrayLike, num_qubits: int) -> Ops:
    """One row of qubits for each application of the gate."""
    qubits, width = as_qubits(targets, num_qubits, gate), _WIDTHS[gate]
    group = "pair" if width == 2 else "triple"
    is_flat = qubits.ndim < 2 and (width == 1 or qubits.size in (0, width))
    if not is_flat and qubits.shape[1:] != (width,):
        wanted = "a list of qubits" if width == 1 else f"a {group} of qubits or a list of {group}s"
        raise ValueError(f"{gate} needs {wanted}, not an array of shape {qubits.shape}.")
    qubits = qubits.reshape(-1, width)
    for first, second in combinations(range(width), 2):
        if (repeated := qubits[:, first] == qubits[:, second]).any():
            place = int(repeated.argmax())
            raise ValueError(
                f"{gate}: qubit {qubits[place, first]} is repeated in {group} {place}."
            )
    return qubits
