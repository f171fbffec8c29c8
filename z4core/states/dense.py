"""A pure state written out in full: as a vector, a density matrix, a tableau or a distribution."""

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.arguments import CORE_ORDER, Bits
from z4core.errors import UnsupportedOperationError
from z4core.f2 import Indices, pack, row_reduce, unpack
from z4core.paths import StabilizerForm
from z4core.questions import AllAmplitudes
from z4core.runtime import floats_suffice, require_memory, tracked
from z4core.states.pure import PureState, with_fallback
from z4core.translation import tableau_bits

_ROWS_PER_CALL = 2**18
_QUBITS_PER_EXPECTATION = 10  # one costs about as much as the vector of this many qubits


@with_fallback
def vector(state: PureState, *, first_is_lowest: bool) -> NDArray[np.complex128]:
    width, step = state.width, 1 if first_is_lowest else -1
    require_memory(20 << width, f"A vector of 2^{width} amplitudes")
    with floats_suffice():
        table, factor = state.ask(AllAmplitudes(state.ket)), state.factor
    if table.as_vector and not state.ancillas:
        return table.as_vector(factor, np.arange(width)[::step])
    entries = np.empty(1 << width, np.complex128)
    for start in tracked(range(0, len(entries), _ROWS_PER_CALL), "Listing", "amplitudes"):
        indices = np.arange(start, min(start + _ROWS_PER_CALL, len(entries)))
        outcomes = state.padded(CORE_ORDER.rows(indices, width)[:, ::step])
        entries[indices] = table.at(outcomes)._times(factor)
    return entries


@with_fallback
def density_matrix(state: PureState, kept: Indices) -> NDArray[np.complex128]:
    """The state of some qubits as floats. The first of them is an index's highest bit."""
    count = len(kept)
    require_memory(48 << 2 * count, f"A density matrix of {count} qubits")
    if state.width <= 2 * count + _QUBITS_PER_EXPECTATION:
        tensor = vector(state, first_is_lowest=False).reshape([2] * state.width)
        rows = np.moveaxis(tensor, kept, range(count)).reshape(2**count, -1)
        return rows @ rows.conj().T
    paulis = ir.pauli_rows(4**count, state.width)  # ρ = Σ ⟨P⟩·P / 2^count
    paulis[:, kept] = np.indices([4] * count).reshape(count, len(paulis)).T
    with floats_suffice():
        matrix = np.asarray(state.expectations(paulis)).reshape([4] * count)
    for _ in kept:
        matrix = np.tensordot(matrix, ir.MATRICES[ir.PAULI_CODES] / 2, (0, 0))
    return matrix.transpose([*range(0, 2 * count, 2), *range(1, 2 * count, 2)]).reshape(
        2**count, -1
    )


@with_fallback
def tableau(state: PureState) -> tuple[NDArray[np.bool_], NDArray[np.bool_], NDArray[np.bool_]]:
    """The X bits, Z bits and signs of the destabilizers, and then of the stabilizers.

    Raises:
        UnsupportedOperationError: If the state's circuit does not simplify to Clifford gates.
    """
    if not state.ket.is_stabilizer:
        raise UnsupportedOperationError(
            "The state has no tableau, since its circuit has gates that are not Clifford and "
            "do not cancel. Ask for its amplitudes or its vector instead."
        )
    ops = state.ket.folded
    if state.ancillas:  # they are known to be zero, so the state's own gates leave them out
        ends = ir.layer(ir.MEASURE, np.arange(state.width, state.ket.num_qubits))
        zeros = np.zeros(state.ancillas, np.uint8)
        ops = StabilizerForm.of(ir.join([ops, ends]), state.ket.num_qubits, zeros).preparation()
    return tableau_bits(ops, state.width)


@with_fallback
def distribution(state: PureState, qubits: Indices) -> tuple[Bits, NDArray[np.floating]]:
    """Rows that include every possible outcome of some qubits, and their chances."""
    count = len(qubits)
    if state.ket.is_stabilizer:  # it is uniform on a coset of the stabilizers' X parts
        flips = pack(tableau(state)[0][state.width :, qubits])
        basis = unpack(flips[: len(row_reduce(flips, count, fully=False))], count)
        require_memory(3 * count + 16 << len(basis), f"Listing 2^{len(basis)} outcomes")
        rows = state.sample(1, np.random.default_rng(0), qubits)
        for shift in basis:
            rows = np.concatenate([rows, rows ^ shift])
        return rows, np.full(len(rows), 1 / len(rows))
    require_memory(count + 32 << count, f"Listing 2^{count} outcomes")
    rows = CORE_ORDER.rows(np.arange(1 << count), count)
    if state.width > count + _QUBITS_PER_EXPECTATION:
        return rows, np.array([float(state.probability(row, qubits)) for row in rows])
    chances = abs(vector(state, first_is_lowest=False).reshape([2] * state.width)) ** 2
    return rows, np.moveaxis(chances, qubits[::-1], range(count)).reshape(len(rows), -1).sum(1)
