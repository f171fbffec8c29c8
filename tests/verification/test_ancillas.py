"""Proofs that ancillas return to zero."""

import numpy as np

from z4core import Circuit, State
from z4core.verification import ancillas


def test_the_quick_proof_of_clean_ancillas_is_sound():
    rng, verdicts = np.random.default_rng(0), []
    names = {"x": 1, "h": 1, "t": 1, "cx": 2, "swap": 2, "ccx": 3, "cswap": 3}
    for _ in range(300):
        gates = [(name, rng.permutation(5)[: names[name]]) for name in rng.choice([*names], 4)]
        circuit = Circuit(5)
        for name, qubits in gates + gates[-2::-1]:
            circuit.append(name, qubits)
        states = (State(circuit, start) for start in range(8))
        is_clean = all(state.probability(0, [3, 4]) == 1 for state in states)
        assert ancillas._restores_zeros(circuit._ops, 3) == is_clean
        verdicts.append((ancillas._uncomputes(circuit._ops, 3), is_clean))
    assert set(verdicts) == {(True, True), (False, True), (False, False)}
