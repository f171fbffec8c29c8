"""Interpreted kernels do what compiled ones do, and spare a small job all compiling."""

import copy
import os
import subprocess
import sys
from pathlib import Path

import cirq
import numba
import numpy as np
import pytest
from qiskit import QuantumCircuit

from cirq_z4sim import Z4Simulator
from qiskit_z4backend import Z4Backend, Z4State, testing
from z4core import runtime
from z4core.circuits import controlled_flips
from z4core.runtime import jit
from z4core.runtime.interpreter import interpret

ROOT = Path(__file__).parents[2]
CLIFFORD = ["h", "s", "sx", "x", "y", "cx", "cz", "swap"]


def random_circuit(seed, names):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(3)
    for name in rng.choice(names, 10).tolist():
        width = {"cx": 2, "cz": 2, "swap": 2, "cs": 2, "ccx": 3}.get(name, 1)
        getattr(circuit, name)(*[0.3] * (name == "rx"), *rng.permutation(3)[:width].tolist())
    return circuit


def small_jobs(seed):
    """Exact values, and seeded shots."""
    for more in [], ["t", "tdg", "ccx", "cs"], ["t", "rx"]:
        circuit = random_circuit(seed, CLIFFORD + 2 * more)
        yield str(Z4State(circuit).amplitude(seed % 8))
        yield str(Z4State(circuit).expectation_value("XYZ"))
        measured = circuit.measure_all(inplace=False)
        yield Z4Backend().run(measured, shots=100, seed_simulator=seed).result().get_counts()
        if "rx" not in more:
            testing.assert_equivalent(circuit, circuit.decompose())
    a, b = cirq.LineQubit.range(2)
    circuit = cirq.Circuit(cirq.H(a), cirq.T(a), cirq.CX(a, b), cirq.H(b))
    yield str(Z4Simulator().simulate(circuit).final_state.amplitude(seed % 4))


def kernels():
    """Each module's name for each kernel, with its tiers."""
    for module in [each for name, each in sys.modules.items() if name.startswith("z4core")]:
        for name, value in vars(module).items():
            if hook := getattr(value, "__dict__", {}).get("_compile_for_args"):
                yield module, name, value, hook.func


def leaves(value):
    return [x for each in value for x in leaves(each)] if isinstance(value, tuple) else [value]


def are_equal(x, y):
    if np.asarray(x).dtype.kind in "fc":
        return np.allclose(x, y, rtol=0, atol=1e-14, equal_nan=True)
    return np.array_equal(x, y)


def checking(kernel, called):
    def both_ways(*arguments):
        copies = copy.deepcopy(arguments)
        result = kernel(*arguments)
        assert interpret(kernel.py_func, *copies) == result
        assert all(map(are_equal, leaves(copies), leaves(arguments)))
        called.add(kernel)
        return result

    return both_ways


def test_each_tiered_kernel_gives_the_same_either_way(monkeypatch):
    tiered, called = set(), set()
    for module, name, kernel, tiers in [*kernels()]:
        if tiers._microseconds:
            tiered.add(kernel)
            monkeypatch.setattr(module, name, checking(kernel, called))
    for seed in range(8):
        list(small_jobs(seed))
        circuit = random_circuit(seed, [*CLIFFORD, "t", "rx"])
        Z4State(circuit).probability([0], [seed % 3])
        controlled_flips(np.random.default_rng(seed).permutation(16))
        circuit.reset(seed % 3)
        Z4Backend().run(circuit.compose(circuit).measure_all(inplace=False), shots=10)
    assert len(tiered) > 10
    assert called == tiered


SCRIPT = """
from tests.runtime.test_interpreter import kernels, small_jobs
print([*small_jobs(5)])
print([name for _, name, kernel, _ in kernels() if kernel.signatures])
"""


def test_small_jobs_compile_nothing_and_give_the_same_shots(tmp_path):
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", SCRIPT]
    output = subprocess.check_output(command, cwd=ROOT, env=variables, text=True)
    assert output.splitlines() == [str([*small_jobs(5)]), "[]"]


@pytest.mark.parametrize(("microseconds", "interpreted"), [(10**6, 0), (2 * 10**5, 2)])
def test_a_kernel_is_compiled_once_that_pays(microseconds, interpreted, monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(jit._Tiers, "turn", None)
    doubled = runtime.tiered(lambda _: microseconds)(lambda number: 2 * number)
    for call in range(4):
        assert doubled(call) == 2 * call
        assert bool(doubled.signatures) == (call >= interpreted)
