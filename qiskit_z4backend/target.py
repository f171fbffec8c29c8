"""What `transpile` may leave in a circuit for the backend."""

import copy
from collections.abc import Iterable
from typing import Any

from qiskit.circuit import (
    AnnotatedOperation,
    BoxOp,
    BreakLoopOp,
    ContinueLoopOp,
    ForLoopOp,
    Gate,
    IfElseOp,
    Instruction,
    SwitchCaseOp,
    WhileLoopOp,
)
from qiskit.circuit.library import (
    DiagonalGate,
    Initialize,
    MCPhaseGate,
    MCU1Gate,
    MCXGate,
    ModularAdderGate,
    MultiplierGate,
    StatePreparation,
    UnitaryGate,
    get_standard_gate_name_mapping,
)
from qiskit.transpiler import CouplingMap, Target

from qiskit_z4backend.reading import SAVES, SETS

# With the rotations here, the transpiler passes every angle through and never approximates one.
_FIXED_WIDTH = (
    "id x y z h s sdg sx sxdg cx cy cz swap iswap dcx ecr t tdg cs csdg csx ch ccx ccz cswap "
    "c3sx rccx rcccx cu1 crx cry crz cu "
    "rx ry rz p u cp rxx ryy rzz rzx global_phase measure reset delay"
)
_CONTROL_FLOW = {
    "if_else": IfElseOp,
    "switch_case": SwitchCaseOp,
    "for_loop": ForLoopOp,
    "while_loop": WhileLoopOp,
    "break_loop": BreakLoopOp,
    "continue_loop": ContinueLoopOp,
    "box": BoxOp,
}
_OF_AER = dict.fromkeys(["quantum_channel", "kraus", "roerror", *SAVES, *SETS], Instruction)
_ANY_WIDTH = {
    **_CONTROL_FLOW,
    **_OF_AER,
    "annotated": AnnotatedOperation,
    "diagonal": DiagonalGate,
    "ModularAdder": ModularAdderGate,
    "Multiplier": MultiplierGate,
    "mcu1": MCU1Gate,
    "mcx": MCXGate,
    "mcphase": MCPhaseGate,
    "unitary": UnitaryGate,
    "initialize": Initialize,
    "state_preparation": StatePreparation,
    "measure_2": Instruction,
    "reset_2": Instruction,
    "measure_reset": Instruction,
}
_STANDARD = get_standard_gate_name_mapping()


class SimulatorTarget(Target):
    """Every instruction on any qubits, with no limit on their number.

    Qiskit rewrites runs on one or two qubits with the gates that it is given as instances, and its
    new angles can make an exact circuit inexact. So it is given their classes, and only callers in
    Python see the instances.
    """

    @classmethod
    def build(cls) -> "SimulatorTarget":
        target = cls(num_qubits=None)
        for name in _FIXED_WIDTH.split():
            gate = _STANDARD[name]
            is_mergeable = isinstance(gate, Gate) and gate.num_qubits in (1, 2)
            target.add_instruction(gate.base_class if is_mergeable else gate, name=name)
        for name, kind in _ANY_WIDTH.items():
            target.add_instruction(kind, name=name)
        return target

    def operation_from_name(self, instruction: str) -> Any:
        operation = super().operation_from_name(instruction)
        return _STANDARD.get(instruction, operation) if isinstance(operation, type) else operation

    @property
    def operations(self) -> list[Any]:
        return [self.operation_from_name(name) for name in self]


def _with_any_width(target: Target, kinds: dict[str, Any]) -> Target:
    for name, kind in kinds.items():
        if name not in target:
            target.add_instruction(kind, name=name)
    return target


def device_target(target: Target) -> Target:
    """A copy that also keeps Aer's instructions."""
    return _with_any_width(copy.deepcopy(target), _OF_AER)


def target_for(names: Iterable[str] | None, edges: Any) -> Target:
    """With only some gates, or with two-qubit gates only on some pairs of qubits."""
    if names is None and edges is None:
        return SimulatorTarget.build()
    names = {*(_FIXED_WIDTH.split() if names is None else names), "measure", "reset", "delay"}
    coupling = None if edges is None else CouplingMap([*map(tuple, edges)])
    standard = [
        x
        for x in sorted(names & _STANDARD.keys())
        if not coupling or _STANDARD[x].num_qubits in (1, 2)
    ]
    target = Target.from_configuration(standard, coupling and coupling.size(), coupling)
    others = {
        x: _ANY_WIDTH.get(x, Instruction) for x in sorted(names - _STANDARD.keys()) if not coupling
    }
    return _with_any_width(target, {**others, **_CONTROL_FLOW, **_OF_AER, "initialize": Initialize})
