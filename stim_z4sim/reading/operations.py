"""The IR of one of Stim's instructions on one group of targets."""

from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import stim

from stim_z4sim.reading.tags import Turns
from z4core import circuits as ir
from z4core.translation import as_clifford

LETTERS = "IXZY"  # by Pauli number

_TO_Z = {"X": ir.H, "Y": int(ir.PRODUCT[ir.H, ir.SDG])}
_PAIRS = {"CX": ir.CX, "CZ": ir.CZ, "SWAP": ir.SWAP}
_TWO_QUBIT_ERRORS = ["".join(letters) for letters in product("IXYZ", repeat=2)][1:]
_ERRORS = {
    **{f"{letter}_ERROR": [letter] for letter in "XYZ"},
    **dict.fromkeys(["DEPOLARIZE1", "PAULI_CHANNEL_1"], tuple("XYZ")),
    **dict.fromkeys(["DEPOLARIZE2", "PAULI_CHANNEL_2"], tuple(_TWO_QUBIT_ERRORS)),
    **dict.fromkeys(["HERALDED_ERASE", "HERALDED_PAULI_CHANNEL_1"], ("IX", "XX", "YX", "ZX")),
}


class Product(NamedTuple):
    """A Hermitian product of Paulis on distinct qubits."""

    letters: str
    qubits: Sequence[int]
    is_negated: bool = False

    @staticmethod
    def of(targets: Sequence[stim.GateTarget]) -> "Product":
        qubits = [*dict.fromkeys(target.value for target in targets)]
        is_negated = sum(target.is_inverted_result_target for target in targets) % 2 == 1
        if len(qubits) == len(targets):
            return Product("".join(target.pauli_type for target in targets), qubits, is_negated)
        whole = stim.PauliString(len(qubits))
        for target in targets:
            whole *= stim.PauliString("I" * qubits.index(target.value) + target.pauli_type)
        if whole.sign.imag:
            raise ValueError("A product of Paulis must be Hermitian, as Y0 is and X0*Z0 is not.")
        kept = whole.pauli_indices()
        letters = "".join("IXYZ"[whole[k]] for k in kept)
        return Product(letters, [qubits[k] for k in kept], is_negated != (whole.sign == -1))

    def around(self, middle: ir.Rows) -> ir.Rows:
        """In between, its value is the parity of its qubits."""
        pairs = zip(self.letters, self.qubits, strict=True)
        turns = [(_TO_Z[letter], qubit) for letter, qubit in pairs if letter != "Z"]
        undone = [(int(ir.INVERTED[code]), qubit, 0) for code, qubit in turns]
        return [(code, qubit, 0) for code, qubit in turns] + middle + undone

    def rotation(self, angle: int) -> ir.Rows:
        """A phase on its −1 eigenspace."""
        signed = -angle if self.is_negated else angle
        return self.around(ir.on_parity(signed, self.qubits)) if self.qubits else []


@cache
def _clifford(name: str) -> ir.Rows:
    if name in _PAIRS:
        return [(_PAIRS[name], 0, 1)]
    fragment = as_clifford(stim.gate_data(name).unitary_matrix.astype(complex))
    assert fragment
    return [(code, a, b) for code, a, b in fragment.ops.tolist()]


def placed(rows: ir.Rows, qubits: Sequence[int]) -> ir.Rows:
    return [(code, qubits[a], qubits[b] if ir.is_pair(code) else b) for code, a, b in rows]


def gate(name: str, qubits: Sequence[int], turns: Turns | None = None) -> ir.Rows:
    if turns is None:
        return placed(_clifford(name), qubits)
    return [row for letter, angle in turns for row in Product(letter, qubits).rotation(angle)]


class Operations:
    """Writes measurements and noise. An `ancilla` in |0⟩ holds each error of a record.

    A measurement's operand is 0 for a record's measured bit, and 1 for its error.
    """

    def __init__(self, ancilla: int) -> None:
        self.ancilla, self.noise = ancilla, ir.NoiseTable()
        self._channels: dict[tuple[Sequence[str], Sequence[float]], ir.Rows] = {}

    def channel(
        self, labels: Sequence[str], chances: Sequence[float], qubits: Sequence[int]
    ) -> ir.Rows:
        if (key := (tuple(labels), tuple(chances))) not in self._channels:
            self._channels[key] = self.noise.add(labels, chances).tolist()
        return placed(self._channels[key], qubits)

    def _read_ancilla(self, operand: int) -> ir.Rows:
        return [(ir.MEASURE, self.ancilla, operand), (ir.RESET, self.ancilla, 0)]

    def error(self, name: str, arguments: Sequence[float], qubits: Sequence[int]) -> ir.Rows:
        labels = _ERRORS[name]
        chances = np.broadcast_to(arguments, len(labels)) * (len(arguments) / len(labels))
        if name.startswith("HERALDED"):
            return self.channel(
                labels, chances.tolist(), [*qubits, self.ancilla]
            ) + self._read_ancilla(0)
        return self.channel(labels, chances.tolist(), qubits)

    def measurement(self, product: Product, chance: float, *, resets: bool = False) -> ir.Rows:
        """Where the qubit is then reset, an error in the record is just a flip before it."""
        *others, last = product.qubits or [self.ancilla]
        gather, flip = (
            [(ir.CX, qubit, last) for qubit in others],
            [(ir.X, last, 0)] * product.is_negated,
        )
        if resets or not product.qubits:
            error = self.channel(["X"], [chance], [last])
            return product.around([*flip, *error, (ir.MEASURE, last, 0), (ir.RESET, last, 0)])
        rows = product.around([*gather, *flip, (ir.MEASURE, last, 0), *flip, *gather])
        return rows + (
            self.channel(["X"], [chance], [self.ancilla]) + self._read_ancilla(1)
        ) * bool(chance)

    def of_qubits(
        self, name: str, arguments: Sequence[float], qubits: Sequence[int], is_negated: bool = False
    ) -> ir.Rows:
        """For a measurement, a reset or a channel whose targets are qubits."""
        if name in _ERRORS:
            return self.error(name, arguments, qubits)
        product = Product(name.lstrip("MR") or "Z", qubits, is_negated)
        if name.startswith("R"):
            rows = product.around([(ir.RESET, qubits[0], 0)])
            return rows[len(rows) // 2 :]
        return self.measurement(product, sum(arguments), resets=name.startswith("MR"))
