"""Builds the circuits that a failed assertion shows: a witness's input, and a shrunk circuit."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, ParameterExpression
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from z4core.verification import Gate

_WIDEST_AS_MATRIX = 4


def circuit_of(width: int, gates: list[Gate]) -> QuantumCircuit:
    """Any wires past the width are ancillas, which the gates leave in |0⟩."""
    circuit = QuantumCircuit(max([width, *(max(wires) + 1 for wires, _ in gates)]))
    for wires, matrix in gates:
        circuit.append(UnitaryGate(matrix, check_input=False), wires, copy=False)
    return circuit


def _argument(value: Any) -> str:
    """Parameters are in a dict `p`, by name."""
    if not isinstance(value, ParameterExpression) or not value.parameters:
        return repr(float(value) if isinstance(value, ParameterExpression | float) else value)
    import sympy

    expression = value.sympify()
    methods = {"Abs": "abs", "asin": "arcsin", "acos": "arccos", "atan": "arctan"}

    def as_method(call: Any) -> Any:
        name = methods.get(call.func.__name__, call.func.__name__)
        return sympy.Symbol(f"({call.args[0]}).{name}()")

    names = {each: sympy.Symbol(f"p[{each.name!r}]") for each in expression.free_symbols}
    return str(expression.xreplace(names).replace(lambda x: x.is_Function, as_method))


def _statement(circuit: QuantumCircuit, step: CircuitInstruction) -> str:
    gate, qubits = step.operation, [circuit.find_bit(q).index for q in step.qubits]
    places = [*qubits, *(circuit.find_bit(bit).index for bit in step.clbits)]
    if step.is_standard_gate() or step.name in ("measure", "reset", "barrier"):
        arguments = [*map(_argument, step.params)]
        if hasattr(QuantumCircuit, step.name) and step.name not in ("global_phase", "mcx"):
            return f"qc.{step.name}({', '.join([*arguments, *map(str, places)])})"
        return f"qc.append(library.{gate.base_class.__name__}({', '.join(arguments)}), {qubits})"
    with suppress(QiskitError, TypeError):  # it is not unitary, or has a free parameter
        if len(qubits) <= _WIDEST_AS_MATRIX and not step.clbits and not step.is_control_flow():
            return f"qc.unitary({Operator(gate).data.tolist()}, {qubits})  # {step.name}"
    return f"qc.append(..., {qubits})  # your {step.name}, which is in the error's circuit"


class CircuitEditor:
    def __init__(self, circuit: QuantumCircuit, *, keeps_qubits: bool = False) -> None:
        """Options that name qubits would name others once those were renumbered."""
        if not isinstance(circuit, QuantumCircuit):
            raise TypeError(f"Expected a QuantumCircuit, not {type(circuit).__name__}.")
        self._circuit, self._keeps_qubits = circuit, keeps_qubits

    @property
    def gates(self) -> Sequence[CircuitInstruction]:
        return list(self._circuit.data)

    def with_gates(self, gates: Sequence[CircuitInstruction]) -> QuantumCircuit:
        circuit = self._circuit.copy_empty_like()
        circuit.data = gates
        return circuit

    def narrowed(self, circuit: QuantumCircuit) -> list[QuantumCircuit]:
        if self._keeps_qubits:
            return []
        qubits = sorted({circuit.find_bit(q).index for step in circuit.data for q in step.qubits})
        bits = sorted({circuit.find_bit(c).index for step in circuit.data for c in step.clbits})
        forms = []
        for phase in 0, circuit.global_phase:
            forms.append(QuantumCircuit(max(1, len(qubits)), len(bits), global_phase=phase))
            for step in circuit.data:
                own = [qubits.index(circuit.find_bit(q).index) for q in step.qubits]
                own_bits = [bits.index(circuit.find_bit(c).index) for c in step.clbits]
                forms[-1].append(step.operation, own, own_bits)
        return forms

    def code(self, circuit: QuantumCircuit) -> str:
        sizes = [str(circuit.num_qubits), *[str(circuit.num_clbits)] * bool(circuit.num_clbits)]
        sizes += [f"global_phase={_argument(circuit.global_phase)}"] * (circuit.global_phase != 0)
        lines = [f"qc = QuantumCircuit({', '.join(sizes)})"]
        lines += [_statement(circuit, step) for step in circuit.data]
        imports = ["QuantumCircuit", *["library"] * any("library." in line for line in lines)]
        if names := [each.name for each in circuit.parameters]:
            lines.insert(0, f"p = {{name: Parameter(name) for name in {names}}}")
            imports.append("Parameter")
        return "\n".join([f"from qiskit.circuit import {', '.join(sorted(imports))}", *lines])
