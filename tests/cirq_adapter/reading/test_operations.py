import cirq
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

from cirq_z4sim import Z4Simulator
from z4core import ResourceLimitError, UnsupportedOperationError

a, b, c = cirq.LineQubit.range(3)
WIDE = cirq.LineQubit.range(10)
STRING = cirq.DensePauliString("XYZXYZXYZY")(*WIDE)


def final_state(*operations, **options):
    return Z4Simulator().simulate(cirq.Circuit(operations), **options).final_state


class Impostor(cirq.testing.SingleQubitGate):
    def _decompose_(self, qubits):
        return cirq.Y.on_each(qubits)

    def __repr__(self):
        return "cirq.H"


@pytest.mark.parametrize(
    "operation",
    [
        Impostor()(a),
        1j * STRING,
        cirq.PauliStringPhasor(-STRING, exponent_neg=0.5, exponent_pos=-1),
        cirq.QubitPermutationGate([3, 0, 1, 2, 8, 4, 6, 5, 9, 7])(*WIDE),
        cirq.IdentityGate(10)(*WIDE),
        cirq.wait(*WIDE, nanos=1),
        (1j * STRING).controlled_by(cirq.q(11), control_values=[0]),
        cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(a), cirq.Z(a))).controlled_by(b),
        cirq.CircuitOperation(cirq.FrozenCircuit(cirq.CCZ(a, b, c), cirq.X(a), cirq.CCZ(a, b, c))),
        cirq.CircuitOperation(cirq.FrozenCircuit(cirq.decompose_once(cirq.CCZ(a, b, c)) * 2)),
        cirq.CircuitOperation(cirq.FrozenCircuit(cirq.T(a)), repetitions=6),
        cirq.CircuitOperation(cirq.FrozenCircuit(cirq.global_phase_operation(1j)), repetitions=3),
    ],
    ids=lambda operation: type(operation.gate or operation).__name__,
)
def test_composite_and_wide_operations(operation):
    start = cirq.Circuit(cirq.H.on_each(WIDE[::2]), cirq.S(a), map(cirq.CX, WIDE, WIDE[1:]))
    expected = cirq.Simulator(dtype=np.complex128).simulate(start + operation).final_state_vector
    assert_allclose(final_state(start, operation).state_vector(), expected, atol=1e-9)


def test_gates_that_are_equal_only_up_to_phase_are_kept_apart():
    gates = [
        cirq.PhasedXZGate(x_exponent=x, z_exponent=0, axis_phase_exponent=0)
        for x in (0.5, -1.5, 2.5)
    ]
    gates += [cirq.PhasedXZGate(x_exponent=-0.5, z_exponent=0, axis_phase_exponent=1)]
    circuit = cirq.Circuit(gate(a) for gate in gates)
    assert_allclose(final_state(circuit).state_vector(), cirq.unitary(circuit)[:, 0], atol=1e-9)


@pytest.mark.parametrize(
    ("operation", "text"),
    [
        (cirq.Z(b) ** sympy.Symbol("t"), r"q\(1\) .* symbols were not specified .*: t"),
        (cirq.Z(b) ** np.nan, "NaN"),
        (cirq.rz(np.inf)(b), "infinite"),
        (cirq.XPowGate(dimension=3)(cirq.LineQid(5, 3)), r"q\(5\) \(d=3\) .* qudit"),
        (cirq.measure(cirq.LineQid(5, 3)), "qudit"),
        (cirq.KrausChannel([np.eye(2) / 2])(b), "do not sum to 1"),
        (cirq.KrausChannel([np.eye(2) / 2], key="k")(b), "do not sum to 1"),
        (cirq.testing.SingleQubitGate()(b), "no matrix"),
        (2 * cirq.X(b), "no matrix"),
        (
            cirq.CircuitOperation(
                cirq.FrozenCircuit(cirq.H(c), cirq.rx(np.inf)(c)), qubit_map={c: b}
            ),
            r"on q\(1\) \(moment 1, inside cirq.CircuitOperation at moment 1\)",
        ),
    ],
)
def test_refusals(operation, text):
    with pytest.raises(UnsupportedOperationError, match=text) as caught:
        final_state(cirq.Moment(cirq.XPowGate()(b)), cirq.Moment(operation))
    assert isinstance(caught.value, TypeError)
    assert not Z4Simulator.is_supported_operation(operation)


def test_limits():
    operation = cirq.X(a)
    for _ in range(101):
        inner, operation = operation, cirq.CircuitOperation(cirq.FrozenCircuit(operation))
    assert final_state(inner).amplitude(1) == 1
    with pytest.raises(ResourceLimitError, match="at most 100 deep"):
        final_state(operation)
    for repeated in (cirq.X(a), cirq.measure(a)):
        with pytest.raises(ResourceLimitError, match="operations"):
            final_state(cirq.CircuitOperation(cirq.FrozenCircuit(repeated), repetitions=10**12))
