"""Gates that make an `initial_state` from |0…0⟩."""

import cmath
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import cirq
import numpy as np

from cirq_z4sim.state import CIRQ_ORDER, Z4State, places_in
from z4core.circuits import CX, CZ, PRODUCT, SDG, H, Ops, S, X, join, layer, relabel
from z4core.errors import UnsupportedOperationError
from z4core.f2 import from_bits
from z4core.numbers import TOLERANCE, Phase
from z4core.translation import NOTHING, Fragment, preparation_of_group

_PREPARATIONS: dict[object, int] = {
    cirq.KET_ZERO: 0,
    cirq.KET_ONE: X,
    cirq.KET_PLUS: H,
    cirq.KET_MINUS: PRODUCT[H, X],
    cirq.KET_IMAG: PRODUCT[S, H],
    cirq.KET_MINUS_IMAG: PRODUCT[SDG, H],
}


def _linear_map(matrix: Any) -> Ops:
    """CX gates that take |y⟩ to |matrix·y⟩: those that reduce it to the identity, in reverse."""
    rows, gates = np.array(matrix, bool), list[Ops]()
    for column in range(len(rows)):
        if not rows[column, column]:
            if not rows[column:, column].any():
                raise ValueError("initial_state is not a valid CH form: its G has no inverse.")
            rows[column] ^= rows[source := column + int(rows[column:, column].argmax())]
            gates.append(layer(CX, [source], column))
        targets = np.setdiff1d(np.flatnonzero(rows[:, column]), column)
        rows[targets] ^= rows[column]
        gates.append(layer(CX, np.full(len(targets), column), targets))
    return join(gates[::-1])


def _from_ch_form(form: cirq.StabilizerStateChForm) -> Fragment:
    """The state is ω·U_C·U_H|s⟩, and U_C|y⟩ = i^f(x)|x⟩ for x = G·y.

    In f, x_p has the coefficient γ_p + 2·M_p·F_p, and x_p·x_q has 2·M_q·F_p for p < q.
    """
    if abs(abs(form.omega) - 1) > TOLERANCE:
        raise ValueError(f"initial_state is not normalised: its omega is {form.omega}.")
    products = (
        from_bits(form.F.astype(np.uint8)) @ from_bits(form.M.astype(np.uint8)).T
    ).to_dense()
    gates = [
        layer(X, np.flatnonzero(form.s)),
        layer(H, np.flatnonzero(form.v)),
        _linear_map(form.G),
    ]
    gates.append(layer(S * ((form.gamma + 2 * products.diagonal()) % 4), np.arange(form.n)))
    gates.append(layer(CZ, *np.nonzero(np.triu(products, 1))))
    return Fragment(join(gates), Phase.from_radians(cmath.phase(form.omega)))


def _from_stabilizer_type(state: Any, width: int) -> Fragment:
    if state.n != width:
        raise ValueError(f"initial_state has {state.n} qubits, but the simulation has {width}.")
    if isinstance(state, cirq.StabilizerStateChForm):
        return _from_ch_form(state)
    x, z, signs = (np.asarray(each[width:], bool) for each in (state.xs, state.zs, state.rs))
    return Fragment(preparation_of_group(x, z, signs, first_is_lowest=False))


def preparation(initial: Any, qubits: Sequence[cirq.Qid]) -> Fragment:
    if initial is None:
        return NOTHING
    if isinstance(initial, Z4State):
        if (state := initial._in_order(qubits)).is_projected:
            raise UnsupportedOperationError(
                "initial_state comes from measuring a circuit with T gates, or from a Kraus "
                "channel, so no gates are known that prepare it. Join the two circuits instead."
            )
        return Fragment(state.ket.ops, state.phase)
    if isinstance(initial, cirq.CliffordTableau | cirq.StabilizerStateChForm):
        return _from_stabilizer_type(initial, len(qubits))
    if isinstance(initial, cirq.StabilizerSimulationState):  # it names its own qubits
        places, fragment = (
            places_in(initial.qubits, qubits),
            _from_stabilizer_type(initial.state, len(qubits)),
        )
        return fragment._replace(ops=relabel(fragment.ops, places))
    if isinstance(initial, cirq.CliffordState):
        order = sorted(initial.qubit_map, key=initial.qubit_map.__getitem__)
        fragment = _from_ch_form(initial.ch_form)
        return fragment._replace(ops=relabel(fragment.ops, places_in(order, qubits)))
    if isinstance(initial, cirq.ProductState):
        codes = [_PREPARATIONS[initial[qubit]] for qubit in initial.qubits]
        return Fragment(layer(np.array(codes), places_in(initial.qubits, qubits)))
    # Cirq reads floats as amplitudes, so they must not be mistaken for bits.
    if not isinstance(initial, Integral | str) and np.asarray(initial).dtype.kind not in "biu":
        raise TypeError(
            "initial_state must be a basis index, a list of bits, a cirq.ProductState, a tableau, "
            f"a CH form or a state of Z4Simulator, not {type(initial).__name__}. Prepare other "
            "states with gates."
        )
    return Fragment(layer(X, np.flatnonzero(CIRQ_ORDER.bits(initial, len(qubits)))))
