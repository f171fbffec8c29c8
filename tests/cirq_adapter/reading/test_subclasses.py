"""A subclass of one of Cirq's gates or operations does what its own methods say."""

import cirq
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

from cirq_z4sim import Z4Simulator, testing
from z4core import UnsupportedOperationError

LINE = cirq.LineQubit.range(30)
a, b, c = LINE[:3]
MEANT = cirq.testing.random_unitary(4, random_state=1)

METHODS = {
    "_unitary_": lambda self: MEANT,
    "_apply_unitary_": lambda self, args: cirq.apply_unitary(cirq.MatrixGate(MEANT), args),
}
BASES = {
    "tagged": (cirq.TaggedOperation, cirq.CZ(a, b), "tag"),
    "tagged circuit": (
        cirq.TaggedOperation,
        cirq.CircuitOperation(cirq.FrozenCircuit(cirq.CZ(a, b))),
    ),
    "tagged control": (cirq.TaggedOperation, cirq.ControlledOperation([a], cirq.H(b))),
    "tagged channel": (cirq.TaggedOperation, cirq.depolarize(0.5, 2)(a, b)),
    "gate operation": (cirq.GateOperation, cirq.SWAP, [a, b]),
    "controlled operation": (cirq.ControlledOperation, [a], cirq.H(b)),
    "circuit": (cirq.CircuitOperation, cirq.FrozenCircuit(cirq.CZ(a, b))),
    "Pauli string": (cirq.PauliString, {a: cirq.X, b: cirq.Z}),
    "power gate": (cirq.CXPowGate,),
    "controlled gate": (cirq.ControlledGate, cirq.H),
    "matrix gate": (cirq.MatrixGate, np.eye(4)),
    "diagonal gate": (cirq.DiagonalGate, [0, 1, 2, 3]),
    "identity": (cirq.IdentityGate, 2),
}


class Holder(cirq.Gate):
    def __init__(self, *parts):
        self.parts, self.qubits = parts, sorted(cirq.Circuit(parts).all_qubits())

    def _num_qubits_(self):
        return len(self.qubits)

    def _decompose_(self, qubits):
        return self.parts


def subclass(base, *arguments, **methods):
    return type("Mine", (base,), methods)(*arguments)


def on_pair(made):
    return made if isinstance(made, cirq.Operation) else cirq.GateOperation(made, [a, b])


def held(*parts):
    return (holder := Holder(*parts))(*holder.qubits)


def frozen(*parts):
    return cirq.CircuitOperation(cirq.FrozenCircuit(parts))


def assert_acts_like(operations, meant, resolver=None):
    qubits = sorted(cirq.Circuit(meant).all_qubits())
    start = cirq.Circuit(cirq.H.on_each(qubits), cirq.S(a), cirq.T(b))
    expected = cirq.Simulator(dtype=np.complex128).simulate(start + meant).final_state_vector
    ours = Z4Simulator().simulate(start + operations, resolver).final_state_vector
    assert_allclose(ours, expected, atol=1e-7)


@pytest.mark.parametrize("names", [["_unitary_"], ["_apply_unitary_"], list(METHODS)], ids="+".join)
@pytest.mark.parametrize("base", BASES)
def test_its_own_matrix_decides(base, names):
    kind, *arguments = BASES[base]
    mine = on_pair(subclass(kind, *arguments, **{name: METHODS[name] for name in names}))
    meant, plain = cirq.MatrixGate(MEANT)(a, b), on_pair(kind(*arguments))
    beside = [plain] * cirq.has_unitary(plain)  # the two must not share a translation
    assert_acts_like([beside, mine, beside], [beside, meant, beside], {"unused": 1})
    assert_acts_like(held(mine), meant)
    if base != "circuit":  # Cirq rebuilds a sub-circuit inside another as a plain one
        assert_acts_like(frozen(mine).repeat(2), [meant, meant])


@pytest.mark.parametrize("base", ["tagged", "gate operation", "circuit", "power gate"])
@pytest.mark.parametrize(("controls", "idle"), [(1, 0), (7, 0), (1, 7)])
def test_under_controls(base, controls, idle):
    mine, meant = on_pair(subclass(*BASES[base], **METHODS)), cirq.MatrixGate(MEANT)(a, b)
    others, values = LINE[2 : 2 + controls], [0] + [1] * (controls - 1)
    padding = cirq.I.on_each(LINE[10 : 10 + idle])
    wholes = [held(mine, *padding), frozen(mine, padding)][: 2 - (base == "circuit")]
    for whole in wholes if idle else [mine, *wholes]:
        assert_acts_like(
            cirq.ControlledOperation(others, whole, values),
            [padding, cirq.ControlledOperation(others, meant, values)],
        )


def test_under_a_classical_control():
    mine = subclass(cirq.TaggedOperation, cirq.Z(b), _unitary_=cirq.X._unitary_)
    conditional = cirq.ClassicallyControlledOperation(mine, ["m"])
    circuit = cirq.Circuit(cirq.X(a), cirq.measure(a, key="m"), conditional)
    assert Z4Simulator().simulate(circuit).dirac_notation() == "|11⟩"


@pytest.mark.parametrize("width", [1, 30])
@pytest.mark.parametrize("measures", [False, True])
def test_a_sub_circuit_with_its_own_parts(width, measures):
    parts = [cirq.X(a), *[cirq.measure(a, key="m")] * measures]
    body = cirq.FrozenCircuit(cirq.Z.on_each(LINE[:width]))
    mine = subclass(cirq.CircuitOperation, body, _decompose_=lambda self: parts)
    result = Z4Simulator().simulate(cirq.Circuit(mine))
    assert result.final_state.amplitude(2 ** (width - 1)) == 1
    assert len(result.measurements) == measures


NOT_UNITARY = {"_unitary_": lambda self: None, "_apply_unitary_": lambda self, args: None}


@pytest.mark.parametrize(
    "methods",
    [
        {"_mixture_": lambda self: [(1.0, cirq.unitary(cirq.X))]},
        {"_kraus_": lambda self: [cirq.unitary(cirq.X)]},
    ],
    ids="".join,
)
@pytest.mark.parametrize(
    "gate", [cirq.depolarize(0), cirq.amplitude_damp(0.5), cirq.ResetChannel(), cirq.H]
)
def test_its_own_channel_decides(gate, methods):
    for mine in (
        subclass(cirq.TaggedOperation, gate(a), **methods, **NOT_UNITARY),
        subclass(cirq.GateOperation, gate, [a], **methods, **NOT_UNITARY),
    ):
        circuit = cirq.Circuit(frozen(mine), cirq.measure(a, key="m"))
        assert Z4Simulator(seed=1).run(circuit, repetitions=30).records["m"].all()


def test_a_subclass_that_adds_no_description_is_its_base():
    wide = subclass(cirq.TaggedOperation, cirq.X(a).controlled_by(*LINE[1:]), "tag")
    circuit = cirq.Circuit(cirq.X.on_each(LINE[1:]), wide)
    assert Z4Simulator().compute_amplitudes(circuit, [2**30 - 1]) == [1]


def test_inherited_parts_do_not_stand_for_a_matrix_that_cannot_be_read():
    wide = subclass(cirq.TaggedOperation, cirq.X(a).controlled_by(*LINE[1:]), **METHODS)
    with pytest.raises(UnsupportedOperationError, match="decomposition of its base class"):
        Z4Simulator().simulate(cirq.Circuit(wide))
    plain = cirq.CX(a, b) ** sympy.Symbol("t")
    mine = subclass(cirq.TaggedOperation, plain, **METHODS)
    for wrap in cirq.Circuit, lambda op: cirq.Circuit(cirq.ControlledOperation([c], op)):
        with pytest.raises(UnsupportedOperationError, match="symbols were not specified"):
            testing.assert_equivalent(wrap(mine), wrap(plain))


def test_twirling_a_models_subclass():
    class Model(cirq.NoiseModel):
        def noisy_operation(self, operation):
            tag, flip = cirq.VirtualTag(), cirq.X._unitary_
            return subclass(cirq.TaggedOperation, cirq.Z(a), tag, _unitary_=flip), operation

    circuit = cirq.Circuit(cirq.measure(a, key="m"))
    assert Z4Simulator(noise=Model(), twirl=True).run(circuit).records["m"].all()


def test_a_random_pauli_string_keeps_its_identities():
    error = cirq.RandomGateChannel(sub_gate=cirq.DensePauliString("IX"), probability=1)
    circuit = cirq.Circuit(error(a, b), cirq.measure(a, b, key="m"))
    assert Z4Simulator().run(circuit).measurements["m"].tolist() == [[0, 1]]
