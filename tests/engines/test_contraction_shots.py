"""Shots by contraction, each way forced, against exact distributions.

`python -m tests.engines.test_contraction_shots 2000` runs that many seeds.
"""

import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import cloudpickle
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit_aer.noise import NoiseModel, ReadoutError
from scipy import stats

from benchmarks import wide
from qiskit_z4backend import Z4Backend, Z4Sampler, Z4State
from tests import any_gates
from tests.support import dynamic
from z4core import ResourceLimitError, settings
from z4core.engines.contraction import sampling

SHOTS = 20_000
WAYS = "isometries", "gate by gate"


def forced(way):
    if way == "gate by gate":
        return mock.patch.object(sampling, "_by_isometries", return_value=None)
    return mock.patch.object(sampling, "_least_gate_by_gate", return_value=1e300)


def counts_of(circuit, way, seed, shots=SHOTS, **options):
    with forced(way), settings(engine="contraction"):
        job = Z4Backend(**options).run(circuit, shots=shots, seed_simulator=seed)
        return job.result().get_counts()


def p_value(counts, chances):
    """Of Pearson's test, with the rare outcomes in one class."""
    assert all(chances.get(outcome, 0) > 1e-14 for outcome in counts)
    seen = np.array([counts.get(outcome, 0) for outcome in chances])
    expected = seen.sum() * np.array([*chances.values()])
    classes = np.cumsum(np.sort(expected)).searchsorted(20) + 1
    order = expected.argsort()
    seen, expected = (np.r_[x[order[:classes]].sum(), x[order[classes:]]] for x in (seen, expected))
    if len(seen) == 1:
        return np.nan
    return stats.chi2.sf(((seen - expected) ** 2 / expected).sum(), len(seen) - 1)


def unitary_case(seed):
    rng = np.random.default_rng(seed)
    width = int(rng.integers(2, 11))
    if seed % 2:
        circuit = any_gates.qiskit_circuit(rng, min(width, 4), 4)
    else:
        circuit = QuantumCircuit(width)
        for _ in range(rng.integers(2, 5 * width)):
            a, b = rng.permutation(width)[:2].tolist()
            getattr(circuit, rng.choice(["cx", "cz", "swap"]))(a, b)
            getattr(circuit, rng.choice(["h", "t", "sx", "y"]))(a)
            getattr(circuit, rng.choice(["rx", "ry", "rz"]))(rng.choice([rng.normal(), 0]), b)
    circuit.ry(0.4, 0)
    width = circuit.num_qubits
    qubits = rng.permutation(width)[: rng.choice([width, rng.integers(width) + 1])].tolist()
    measured = QuantumCircuit(width, len(qubits)).compose(circuit)
    measured.measure(qubits, range(len(qubits)))
    return measured, Statevector(circuit).probabilities_dict(qubits)


def dynamic_case(seed):
    rng = np.random.default_rng(seed)
    width = int(rng.integers(2, 8))
    script, bits = dynamic.random_script(rng, width, 8 * width, noisy=seed % 2, with_t=True)
    script[:0] = [("gate", name, [0]) for name in "hth"]
    chances = dynamic.exact_distribution(script, width)
    labelled = {"".join(map(str, row[::-1])): chance for row, chance in chances.items()}
    return dynamic.as_qiskit(script, width, bits), labelled


def p_values(seed):
    circuit, chances = unitary_case(seed)
    found = {way: p_value(counts_of(circuit, way, seed), chances) for way in WAYS}
    circuit, chances = dynamic_case(seed)
    return found | {"dynamic": p_value(counts_of(circuit, WAYS[1], seed), chances)}


@pytest.mark.parametrize("seed", range(30))
def test_random_circuits(seed):
    assert not any(each < 1e-6 for each in p_values(seed).values())


@pytest.mark.parametrize("way", WAYS)
def test_a_wide_chain_has_the_exact_means(way):
    circuit = wide.chain(60, 6)
    counts, state = counts_of(circuit.measure_all(False), way, 1, 3000), Z4State(circuit)
    signs = 1 - 2 * np.array([[*map(int, row[::-1])] for row in Counter(counts).elements()])
    for qubits in [0], [17], [30, 31], [44, 46], [59]:
        term = SparsePauliOp.from_sparse_list([("Z" * len(qubits), qubits, 1)], 60)
        assert abs(signs[:, qubits].prod(1).mean() - float(state.expectation_value(term))) < 0.09


def test_a_chain_too_long_for_its_probabilities_to_be_floats():
    circuit = QuantumCircuit(2500)
    circuit.ry(1.4, range(2500))
    circuit.cz(range(2499), range(1, 2500))
    circuit.ry(0.3, range(2500))
    mean = float(Z4State(circuit).probability([1], [1200]))
    for way in WAYS:
        counts = counts_of(circuit.measure_all(False), way, 0, 16)
        for half in slice(1, 1250), slice(1250, -1):
            assert abs(np.mean([[*map(int, row[half])] for row in counts]) - mean) < 0.025


@pytest.mark.parametrize("way", WAYS)
def test_readout_errors(way):
    circuit, model = wide.chain(3, 3), NoiseModel()
    model.add_all_qubit_readout_error(ReadoutError(flips := np.array([[0.9, 0.1], [0.3, 0.7]])))
    read = Statevector(circuit).probabilities() @ np.kron(np.kron(flips, flips), flips)
    counts = counts_of(circuit.measure_all(False), way, 0, noise_model=model)
    assert p_value(counts, {f"{k:03b}": each for k, each in enumerate(read)}) > 1e-6


class Pickling(ThreadPoolExecutor):
    def submit(self, *call):
        return super().submit(*cloudpickle.loads(cloudpickle.dumps(call)))


@pytest.mark.parametrize("way", WAYS)
def test_a_seed_gives_one_result_on_any_workers(way):
    circuit = wide.chain(12, 6).measure_all(False)
    with settings(threads=1):
        alone = counts_of(circuit, way, 5)
    with settings(threads=3):
        assert counts_of(circuit, way, 5) == alone
    with Pickling(2) as pool:
        assert counts_of(circuit, way, 5, executor=pool) == alone


@pytest.mark.parametrize("seed", range(12))
def test_a_single_shot_has_a_state_that_allows_it(seed):
    circuit, chances = dynamic_case(seed)
    with settings(engine="contraction"):
        result = Z4Backend().run(circuit, shots=1, seed_simulator=seed).result()
    [outcome] = result.get_counts()
    assert chances[outcome] > 0
    assert float(result.get_state().probability(outcome[: circuit.num_qubits])) > 1e-9


def test_a_few_qubits_cost_only_their_light_cone():
    circuit = wide.lattice(12, 4)
    state = Z4State(circuit)
    state.seed(0)
    with settings(budget=10**5):
        counts = state.sample_counts(4000, [70, 0])
    assert p_value(counts, state.probabilities_dict([70, 0])) > 1e-6


def test_a_sweep_of_a_wide_circuit():
    circuit, angle = QuantumCircuit(50), Parameter("angle")
    circuit.ry(angle, range(50))
    circuit.cz(range(49), range(1, 50))
    circuit.ry(angle, range(50))
    [result] = Z4Sampler(seed=0).run([(circuit.measure_all(False), [[0.3], [1.0]], 2000)]).result()
    for k, value in enumerate([0.3, 1.0]):
        mean = float(Z4State(circuit.assign_parameters([value])).probability([1], [20]))
        assert abs(result.data.meas[k].slice_bits(20).array.mean() - mean) < 0.05


def test_a_hopeless_circuit_is_refused():
    with pytest.raises(ResourceLimitError, match="1,000 shots"), settings(budget=10**7):
        Z4Backend().run(wide.lattice(7, 14).measure_all(False), shots=1000).result()


if __name__ == "__main__":
    results = [p_values(seed) for seed in range(*map(int, sys.argv[1:]))]
    for kind in results[0]:
        values = [each[kind] for each in results if not np.isnan(each[kind])]
        uniform = stats.kstest(values, "uniform").pvalue
        print(f"{kind}: {len(values)} tests, least p {min(values):.1e}, uniformity p {uniform:.2f}")
