"""Catches a transpiler pass that drops a global phase, on 500 qubits."""

import math

from qiskit import QuantumCircuit
from qiskit.circuit.library import RZGate
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass

from qiskit_z4backend.testing import assert_equivalent, global_phase_between


class ReplaceS(TransformationPass):
    """Rewrites S as rz(π/2), which is the same gate only up to a phase of π/4."""

    def __init__(self, keep_phase: bool) -> None:
        super().__init__()
        self.keep_phase = keep_phase

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        for node in dag.named_nodes("s"):
            dag.substitute_node(node, RZGate(math.pi / 2))
            if self.keep_phase:
                dag.global_phase += math.pi / 4
        return dag


source = QuantumCircuit(500)
source.h(range(500))
source.cx(range(499), range(1, 500))
source.s(range(0, 500, 10))

faulty = ReplaceS(keep_phase=False)(source)
try:
    assert_equivalent(source, faulty)
except AssertionError as error:
    print(error)
assert global_phase_between(source, faulty) == -math.pi / 2

assert_equivalent(source, ReplaceS(keep_phase=True)(source))
print("With the phase kept, the pass is proved right.")
