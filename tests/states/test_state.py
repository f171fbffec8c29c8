import copy
import pickle
from fractions import Fraction

import numpy as np
import pytest
import stim
from numpy.testing import assert_array_equal

from benchmarks import workloads
from z4core import Circuit, ResourceLimitError, State
from z4core.numbers.exact_functions import polar


def ghz(width):
    circuit = Circuit(width)
    circuit.append("h", [0])
    circuit.append("cx", np.column_stack([np.arange(width - 1), np.arange(1, width)]))
    return circuit


def test_empty_cases():
    nothing, idle = State(Circuit(0)), Circuit(2)
    idle.append("cx", [])
    idle.append("h", np.empty(0))
    assert nothing.amplitude([]) == nothing.inner(nothing) == nothing.expectation("") == 1
    assert nothing.to_vector().tolist() == [1]
    assert nothing.sample(3).shape == (3, 0)
    assert State(idle).sample(0).shape == (0, 2)
    assert State(idle).probability([], qubits=[]) == 1
    assert np.asarray(State(idle).amplitudes([])).dtype == np.complex128


def test_states_and_copies_ignore_later_gates():
    circuit = ghz(2)
    state, twin = State(circuit), copy.copy(circuit)
    circuit.append("z", [0])
    twin.append("s", [0])
    amplitudes = [each.amplitude("11") for each in (state, State(circuit), State(twin))]
    assert amplitudes == [polar(-1, 0), polar(-1, 4), polar(-1, 2)]


def test_very_wide_states_never_become_dense(monkeypatch):
    monkeypatch.setenv("Z4SIM_MEMORY_LIMIT", "64M")
    width = 100_000
    state = State(ghz(width))
    assert state.amplitudes([0, 1, 2**width - 1]) == [polar(-1, 0), 0, polar(-1, 0)]
    assert state.probability([1, 1], qubits=[5, width - 1]) == Fraction(1, 2)
    assert state.expectation("YY" + "X" * (width - 2)) == -1


def test_only_values_that_occur_warn_of_underflow():
    circuit = Circuit(3001)
    circuit.append("h", range(3000))
    assert np.asarray(State(circuit).amplitudes([2**3000])).tolist() == [0]
    with pytest.warns(RuntimeWarning, match="underflows"):
        np.asarray(State(circuit).amplitudes([0]))


@pytest.mark.parametrize("depth", [2, 20])
def test_a_thousand_qubits_against_stim(depth):
    workload, rng = workloads.deep(1000, depth), np.random.default_rng(0)
    state, tableau = State(workload.core()), stim.TableauSimulator(seed=0)
    tableau.do(workload.stim())
    stabilizers = tableau.canonical_stabilizers()
    for first, second in rng.integers(0, 1000, (20, 2)):
        pauli = stabilizers[first] * stabilizers[second]
        pauli.sign, pauli[second] = 1, pauli[second] if first % 2 else "Y"
        expected = tableau.peek_observable_expectation(pauli)
        assert state.expectation(str(pauli)[1:].replace("_", "I")) == expected

    other = workloads.Workload(1000, [*workload.layers, ("h", np.arange(40))])
    undo = stim.TableauSimulator()
    undo.do(other.stim() + workload.stim().inverse())
    overlap, chance = state.inner(State(other.core())), Fraction(1)
    for qubit in range(1000):
        chance *= Fraction(1 + undo.peek_z(qubit), 2)
        if chance:
            undo.postselect_z(qubit, desired_value=False)
    assert overlap * overlap.conjugate() == chance

    qubits, bits, random_bits = rng.permutation(1000)[:900].tolist(), [], 0
    for qubit in qubits:
        random_bits += tableau.peek_z(qubit) == 0
        bits.append(tableau.measure(qubit))
    assert state.probability(bits, qubits) == Fraction(1, 2**random_bits)


def test_one_seed_gives_one_result_on_any_number_of_threads(monkeypatch):
    state, results = State(workloads.deep(100, 100).core()), []
    for threads in "125":
        monkeypatch.setenv("Z4SIM_THREADS", threads)
        results.append(state.sample(30_000, seed=3))
    assert_array_equal(results[0], results[1])
    assert_array_equal(results[0], results[2])
    assert len(np.unique(results[0], axis=0)) == 30_000
    assert np.asarray(state.amplitudes(results[0])).all()


def test_pickles():
    state = State(workloads.deep(70, 9).core())
    rows = state.sample(5, seed=0)
    values = state.amplitudes(rows)
    assert pickle.loads(pickle.dumps(state)).amplitudes(rows) == pickle.loads(pickle.dumps(values))


@pytest.mark.parametrize(
    ("call", "error", "text"),
    [
        (lambda s: s.amplitude([0, 1]), ValueError, "length 3"),
        (lambda s: s.amplitude("1x1"), ValueError, "'x'"),
        (lambda s: s.amplitude("0xg"), ValueError, "not a valid hexadecimal"),
        (lambda s: s.amplitude("0x8"), ValueError, "out of range"),
        (lambda s: s.amplitude([0, 2, 1]), ValueError, "entry 1 is 2"),
        (lambda s: s.amplitude(8), ValueError, "out of range"),
        (lambda s: s.amplitude(-1), ValueError, "out of range"),
        (lambda s: s.amplitude(None), TypeError, "None"),
        (lambda s: s.amplitudes("000"), TypeError, "list"),
        (lambda s: s.amplitudes([0, 8]), ValueError, "out of range"),
        (lambda s: s.amplitudes(np.zeros((2, 4))), ValueError, "length 3"),
        (lambda s: s.probability([0, 0], [1, 1]), ValueError, "qubit 1 is repeated"),
        (lambda s: s.probability([0], [3]), ValueError, "out of range"),
        (lambda s: s.expectation("XX"), ValueError, "acts on 2 qubits"),
        (lambda s: s.expectation("XxX"), ValueError, "'x'"),
        (lambda s: s.inner(State(Circuit(2))), ValueError, "one width"),
        (lambda s: s.sample(-1), ValueError, "shots"),
        (lambda s: s.sample(1.5), TypeError, "shots"),
        (lambda s: s.sample(10**15), ResourceLimitError, "shots"),
        (lambda s: Circuit(-1), ValueError, "num_qubits"),
        (
            lambda s: State(Circuit(60)).to_vector(),
            ResourceLimitError,
            "2\\^64.*Z4SIM_MEMORY_LIMIT",
        ),
        (lambda s: State(Circuit(10**5)).to_vector(), ResourceLimitError, "Z4SIM_MEMORY_LIMIT"),
    ],
)
def test_bad_input(call, error, text):
    with pytest.raises(error, match=text):
        call(State(ghz(3)))


@pytest.mark.parametrize("name", ["Z4SIM_MEMORY_LIMIT", "Z4SIM_THREADS"])
def test_a_malformed_setting_is_named(name, monkeypatch):
    monkeypatch.setenv(name, "lots")
    with pytest.raises(ValueError, match=name):
        State(workloads.deep(100, 100).core()).sample(30_000)
