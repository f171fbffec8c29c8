"""The memory guard, against the memory that results really take."""

import tracemalloc

import pytest
import qiskit_aer  # noqa: F401 - it adds the save methods
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister

import z4core
from qiskit_z4backend import Z4Backend, Z4Sampler


def uniform(width, measured=0):
    circuit = QuantumCircuit(QuantumRegister(width))
    circuit.h(range(width))
    if measured:
        circuit.add_register(ClassicalRegister(measured))
        circuit.measure(range(measured), range(measured))
    return circuit


def run(circuits, **options):
    return Z4Backend().run(circuits, seed_simulator=1, **options).result()


def saving(name, width, measured=0, shots=1024, **options):
    circuit = uniform(width, measured)
    getattr(circuit, f"save_{name}")(**options)
    return run(circuit, shots=shots)


JOBS = {
    "counts": lambda: run(uniform(40, 40), shots=22_000).get_counts(),
    "wide counts": lambda: run(uniform(600, 600), shots=5500).get_counts(),
    "many experiments": lambda: run([uniform(40, 40)] * 20, shots=1400).get_counts(),
    "memory": lambda: run(uniform(8, 8), shots=50_000, memory=True).get_memory(),
    "distinct memory": lambda: run(uniform(40, 40), shots=22_000, memory=True).get_memory(),
    "amplitudes": lambda: saving("statevector_dict", 16),
    "probabilities": lambda: saving("probabilities_dict", 16),
    "listed probabilities": lambda: saving("probabilities", 18),
    "a vector's counts": lambda: saving("statevector", 12).get_counts(),
    "many shots": lambda: saving("statevector", 2, shots=10**6, pershot=True),
    "vectors by shot": lambda: saving("statevector", 14, 6, 200, pershot=True),
    "dicts by shot": lambda: saving("statevector_dict", 14, 4, 100, pershot=True),
    "means by shot": lambda: saving("probabilities_dict", 8, 2, 2000, pershot=True),
    "by outcome": lambda: saving("probabilities_dict", 14, 4, 100, conditional=True),
    "matrices by outcome": lambda: saving("density_matrix", 7, 6, 200, conditional=True),
}


@pytest.mark.parametrize("name", JOBS)
def test_the_guard_is_near_the_real_size(name):
    JOBS[name]()  # compiles
    tracemalloc.start()
    JOBS[name]()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    with z4core.settings(memory_limit=peak * 5 // 6), pytest.raises(z4core.ResourceLimitError):
        JOBS[name]()
    with z4core.settings(memory_limit=4 * peak):
        JOBS[name]()


def test_a_sparse_dict_is_counted_by_its_entries():
    circuit = QuantumCircuit(18)
    circuit.h(0), circuit.save_statevector_dict(), circuit.save_probabilities_dict()
    with z4core.settings(memory_limit="8M"):
        assert list(map(len, run(circuit).data().values())) == [2, 2]


@pytest.mark.parametrize("name", ["statevector_dict", "probabilities_dict"])
def test_a_stabilizer_states_dict_is_refused_before_it_is_listed(name):
    with z4core.settings(memory_limit="2G"), pytest.raises(z4core.ResourceLimitError, match=name):
        saving(name, 24)


def test_the_sampler_counts_all_of_its_pubs():
    with z4core.settings(memory_limit="8M"):
        job = Z4Sampler().run([uniform(8, 8)] * 100, shots=10**5)
        with pytest.raises(z4core.ResourceLimitError, match="10,000,000 shots"):
            job.result()
