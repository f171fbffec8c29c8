"""How basis states are spelt."""

import numpy as np

from z4core import Circuit, State


def test_bit_order():
    state = State(Circuit(3), initial=[1, 1, 0])
    assert state.amplitudes([[1, 1, 0], "110", 3, "011"]) == [1, 1, 1, 0]
    assert state.amplitudes(np.arange(4)) == [0, 0, 0, 1]
    assert state.to_vector()[3] == 1
    assert (state.expectation("ZII"), state.expectation("IIZ")) == (-1, 1)
    assert state.probability([0, 1], qubits=[2, 0]) == 1
    assert state.sample(2).tolist() == [[1, 1, 0]] * 2
