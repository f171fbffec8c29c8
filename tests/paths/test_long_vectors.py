"""State vectors are made in pieces, or on another thread, so that Ctrl-C gets through."""

import signal
import threading
from concurrent.futures import CancelledError

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from qiskit_z4backend import Z4State
from z4core.paths import stabilizer_form
from z4core.planner import choice
from z4core.runtime import checkpoint
from z4core.runtime.waiting import interruptibly
from z4core.states import dense


@pytest.mark.parametrize("extra", [[], ["t"], ["rx"]])
@pytest.mark.parametrize("seed", range(8))
def test_vectors_in_pieces_agree_with_qiskit(extra, seed, monkeypatch):
    monkeypatch.setattr(stabilizer_form, "_BLOCK_BITS", 3)
    monkeypatch.setattr(choice, "_LONG_PASS", 0)
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(7, global_phase=0.3)
    for name in rng.choice(["h", "s", "y", "cx", "cz", *extra], 10 * seed):
        a, b = rng.choice(7, 2, replace=False).tolist()
        getattr(circuit, name)(*{"cx": (a, b), "cz": (a, b), "rx": (0.4, a)}.get(name, (a,)))
    state, expected = Z4State(circuit), Statevector(circuit)
    assert np.allclose(state.to_statevector(), expected)
    assert np.allclose(dense.vector(state._pure, first_is_lowest=False), expected.reverse_qargs())


def test_errors_reach_the_waiting_thread():
    with pytest.raises(ZeroDivisionError):
        interruptibly(lambda: 1 / 0)


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
def test_ctrl_c_ends_the_wait_and_then_the_work():
    is_caught, is_cancelled = threading.Event(), threading.Event()

    def task():
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        is_caught.wait(60)
        try:
            checkpoint()
        except CancelledError:
            is_cancelled.set()

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            interruptibly(task)
    finally:
        signal.signal(signal.SIGINT, previous)
    is_caught.set()
    assert is_cancelled.wait(60)
