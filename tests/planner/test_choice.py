"""Seeing, forcing and adding engines."""

import logging
import re
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cirq
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import CPhaseGate
from qiskit_aer.noise import depolarizing_error

import z4core
from benchmarks import workloads
from cirq_z4sim import Z4Simulator
from qiskit_z4backend import Z4Backend, Z4Estimator, Z4State, testing
from tests.engines.test_forced import answered
from z4core import ResourceLimitError, State, engine_names, settings
from z4core.planner import choice, explanation, user_settings


def rotated(width, depth, *, is_measured=True):
    circuit = QuantumCircuit(width)
    for turn in range(depth):
        circuit.rx(0.3 + turn, range(width)), circuit.cz(range(width - 1), range(1, width))
    return circuit.measure_all(inplace=False) if is_measured else circuit


def test_explain_and_cost_read_one_plan():
    state = State(workloads.doped(50, 30, 40).core())
    for arguments in {"bits": 0}, {"bits": 0, "qubits": [3, 4]}, {"shots": 5}:
        plan = state.explain(**arguments)
        assert plan.steps == state.cost(**arguments)
        lines = str(plan).splitlines()
        assert [line[2:].split()[0] for line in lines] == [*engine_names()]
        assert [line.split()[1] for line in lines if line[0] == "*"] == [plan.engine]


def test_explain_does_not_raise_past_the_budget():
    state = State(workloads.doped(50, 30, 200).core())
    assert state.explain(0).steps > 10**12 < state.explain(observable="Z" * 50).steps
    assert "past a limit" in str(state.explain(0))


@pytest.mark.parametrize("engine", ["frames", "state_vector", "trajectories"])
def test_a_result_and_the_log_name_the_engine(engine, caplog):
    circuit = rotated(4, 2)
    with settings(engine=engine), caplog.at_level(logging.DEBUG, "z4core"):
        assert Z4Backend().explain(circuit, shots=10).engine == engine
        [result] = Z4Backend().run(circuit, shots=10).result().results
    assert result.metadata["engine"] == engine
    assert f"Shots by {engine}" in caplog.text


def test_cirq_explains_too():
    qubit = cirq.LineQubit(0)
    circuit = cirq.Circuit(cirq.H(qubit), cirq.amplitude_damp(0.1)(qubit), cirq.measure(qubit))
    plan = Z4Simulator().explain(circuit, repetitions=100)
    assert plan.engine == "trajectories"
    assert re.search("frames +takes only Pauli noise", str(plan))


def test_an_engine_that_declines_gives_its_reason():
    with settings(engine="stabilizer"), pytest.raises(z4core.Z4Error, match="only Clifford gates"):
        Z4State(rotated(3, 2, is_measured=False)).amplitude(0)
    with pytest.raises(ValueError, match="one of stabilizer"):
        settings(engine="abacus")


def test_a_proof_is_free_to_use_any_engine():
    circuit = workloads.doped(6, 9, 6).qiskit()
    with settings(engine="frames"), pytest.raises(AssertionError, match="not equivalent"):
        testing.assert_equivalent(circuit, circuit.inverse())


@pytest.mark.parametrize("limit", ["budget", "memory_limit"])
def test_a_job_that_one_engine_can_run_is_not_refused(limit):
    circuit = workloads.doped(18, 30, 56).core()
    expected, needs = State(circuit).amplitude(0), []
    for engine in engine_names():
        with settings(engine=engine):
            try:
                plan = State(circuit).explain(0)
            except z4core.Z4Error:
                continue
        needs.append(plan.steps if limit == "budget" else max(plan.memory, 2**20))
    assert min(needs) < max(needs)
    with settings(**{limit: min(needs)}):
        assert State(circuit).amplitude(0) == expected


def test_a_refusal_of_shots_says_how_many_fit():
    circuit = rotated(8, 3)
    with settings(budget=20_000):
        with pytest.raises(ResourceLimitError, match="shots would fit") as caught:
            Z4Backend().run(circuit, shots=10**7)
        fitting = int(re.search(r"About ([\d,]+) shots", str(caught.value))[1].replace(",", ""))
        counts = Z4Backend().run(circuit, shots=fitting).result().get_counts()
    assert 10**4 < fitting == sum(counts.values())


def test_a_refusal_counts_one_control_in_words():
    circuit = rotated(12, 3, is_measured=False)
    circuit.append(CPhaseGate(0.3), [0, 5]), circuit.h(range(12))
    with settings(budget=1), pytest.raises(ResourceLimitError) as caught:
        Z4State(circuit).amplitude(0)
    assert "costly gates" in str(caught.value)
    assert "up to 1 " not in str(caught.value)


@pytest.mark.parametrize(
    "engine", ["frames", "state_vector", "branching", "contraction", "trajectories"]
)
def test_seeded_shots_do_not_depend_on_the_machine(engine):
    circuit, shots = workloads.doped(10, 10, 8).core(), 3000 if engine == "branching" else 100_000

    def sample(executor=None, **limits):
        with settings(engine=engine, **limits):
            return State(circuit, executor=executor).sample(shots, seed=5)

    with ThreadPoolExecutor(3) as pool:
        others = sample(threads=3), sample(pool), sample(threads=2, memory_limit="64M")
    expected = sample(threads=1)
    assert all(np.array_equal(each, expected) for each in others)


def test_the_engine_on_the_contributing_page(monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "contributing.md").read_text(encoding="utf-8")
    names = {}
    exec(textwrap.dedent(re.search(r"```py\n(.*?) *```", page, re.DOTALL)[1]), names)
    for module in choice, explanation, user_settings:
        monkeypatch.setattr(module, "ENGINES", (*module.ENGINES, names["ENGINE"]))
    monkeypatch.setattr(choice, "_ways_for", choice._ways_for.__wrapped__)
    assert answered("bit_flips", range(12))["one"] == 2
    assert "bit_flips     takes only X" in str(State(workloads.ghz(3).core()).explain(0))


def test_explain_follows_the_shots_that_saves_need():
    circuit = QuantumCircuit(2)
    circuit.h(0), circuit.append(depolarizing_error(0.2, 2), [0, 1])
    circuit.save_probabilities([0]), circuit.measure_all()
    [result] = Z4Backend().run(circuit).result().results
    assert Z4Backend().explain(circuit).engine == result.metadata["engine"] == "trajectories"


def test_a_refusal_knows_when_one_shot_fits():
    circuit = workloads.doped(14, 30, 24).qiskit().measure_all(inplace=False)
    with settings(budget=Z4Backend().explain(circuit, shots=2).steps + 1):
        with pytest.raises(ResourceLimitError, match="About"):
            Z4Backend().run(circuit, shots=10**7)
        assert Z4Backend().run(circuit, shots=1).result().success


def test_the_estimator_names_an_engine_that_declines():
    circuit = QuantumCircuit(1)
    circuit.append(depolarizing_error(0.2, 1), [0])
    with settings(engine="frames"), pytest.raises(z4core.Z4Error, match="frames only takes shots"):
        Z4Estimator().run([(circuit, "Z")]).result()
