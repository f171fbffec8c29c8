import pytest

from tests import any_gates


@pytest.mark.parametrize("check", [any_gates.check_qiskit, any_gates.check_cirq])
@pytest.mark.parametrize("seed", range(24))
def test_random_circuits_of_every_gate(check, seed):
    with any_gates.without_vectors(seed % 2):
        check(seed)
