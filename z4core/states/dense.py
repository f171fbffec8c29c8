"""A pure state written out in full: as a vector, a density matrix, a tableau or a distribution."""

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.arguments import CORE_ORDER, Bits
from z4core.errors import UnsupportedOperationError
from z4core.f2 import Indices, pack, row_reduce, unpack
from z4core.paths import StabilizerForm
from z4core.questions import AllAmplitudes
from z4core.runtime import floats_suffice, require_budget, require_memory, tracked
from z4core.states.pure import PureState, with_fallback
from z4core.states.reduced import reduced_chances, reduced_matrix
from z4core.transfers import Density
from z4core.translation import tableau_bits

_ROWS_PER_CALL = 2**18
_QUBITS_PER_EXPECTATION = 10  # one costs about as much as the vector of this many qubits
_FEW_QUBITS, _QUICK_TABLEAU = 5, 2000
_TERMS_PER_STEP, _ROUNDING_ERROR = 1000, 1e-15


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


def _density(state: PureState) -> Density:
    ket = state.ket
    if "density" not in ket.kept:
        gates = ir.Block(ket.folded if ket.is_stabilizer else ket.ops)
        ket.kept["density"] = Density(ir.Program(ket.num_qubits, 0, [gates], ir.NoiseTable()))
    return ket.kept["density"]


@with_fallback
def density_matrix(state: PureState, kept: Indices) -> NDArray[np.complex128]:
    """The state of some qubits as floats. The first of them is an index's highest bit."""
    count = len(kept)
    require_memory(48 << 2 * count, f"A density matrix of {count} qubits")
    if state.width <= 2 * count + _QUBITS_PER_EXPECTATION:
        tensor = vector(state, first_is_lowest=False).reshape([2] * state.width)
        rows = np.moveaxis(tensor, kept, range(count)).reshape(2**count, -1)
        return rows @ rows.conj().T
    return reduced_matrix(_density(state), kept, state.executor)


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
        return rows, reduced_chances(_density(state), qubits, state.executor)
    squares = abs(vector(state, first_is_lowest=False).reshape([2] * state.width)) ** 2
    return rows, np.moveaxis(squares, qubits[::-1], range(count)).reshape(len(rows), -1).sum(1)


def chances(state: PureState, qubits: Indices) -> NDArray[np.float64]:
    """Of every outcome. The first qubit is an index's lowest bit."""
    require_memory(16 << len(qubits), f"Listing 2^{len(qubits)} probabilities")
    return CORE_ORDER.spread(*distribution(state, qubits))


@with_fallback
def entropy(state: PureState, qubits: Indices) -> float:
    """In bits. The other qubits have the same, so the fewer are taken."""
    if 2 * len(qubits) > state.width:
        qubits = np.setdiff1d(np.arange(state.width, dtype=np.int32), qubits)
    if not len(qubits):
        return 0.0
    if state.ket.is_stabilizer and (len(qubits) > _FEW_QUBITS or state.width <= _QUICK_TABLEAU):
        x, z, _ = tableau(state)
        cut = np.hstack([each[state.width :].take(qubits, axis=1) for each in (x, z)])
        return float(len(row_reduce(pack(cut), cut.shape[1], fully=False)) - len(qubits))
    require_budget(8 ** len(qubits) // _TERMS_PER_STEP, f"The entropy of {len(qubits)} qubits")
    weights = np.linalg.eigvalsh(density_matrix(state, qubits))
    weights = weights[weights > _ROUNDING_ERROR]
    return max(0.0, -float(weights @ np.log2(weights)))
