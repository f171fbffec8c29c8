"""Each engine, forced, on the random questions that it accepts, against state vectors.

`python -m tests.engines.test_forced 500` runs that many seeds.
"""

import sys
from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit.quantum_info import Pauli

from tests.support.core_gates import EVERY, EXACT, as_core, distribution_of, random_gates, vector_of
from tests.support.dynamic import assert_follows
from z4core import ResourceLimitError, State, engine_names, settings
from z4core.planner.choice import DeclinedError

CLIFFORD = ["h", "h", "x", "y", "s", "sx", "cx", "cz", "swap"]
FAMILIES = [["x"], CLIFFORD, [*CLIFFORD, "t", "tdg"], [*CLIFFORD, "rx", "rzz"], EXACT, EVERY]
CLOSE = {"rtol": 0, "atol": 1e-10}


def questions(seed):
    """Functions that each ask a fresh state one question, and check its answer."""
    rng, names = np.random.default_rng(seed), FAMILIES[seed % len(FAMILIES)]
    width, length = int(rng.integers(3, 8)), 9 if "mcx" in names else 45
    gates, others = (
        [("h", [q], None) for q in range(width) if "h" in names]
        + random_gates(rng, width, count, names, is_exact=names is EXACT)
        for count in (int(rng.integers(3, length)), 3)
    )
    vector, is_exact = vector_of(width, gates), "rx" not in names
    index, qubits = int(abs(vector.data).argmax()), rng.permutation(width)[:2].tolist()
    letters = "".join(rng.choice(list("IXYZ"), width))

    def one(state):
        value = state.amplitude([index >> q & 1 for q in range(width)])
        assert value.is_exact or not is_exact
        assert_allclose(complex(value), vector.data[index], **CLOSE)

    def many(state):
        indices = rng.integers(0, 2**width, 5)
        values = state.amplitudes((indices[:, None] >> np.arange(width) & 1).astype(np.uint8))
        assert_allclose(np.asarray(values), vector.data[indices], **CLOSE)

    def marginal(state):
        chance = state.probability([1, 0], qubits)
        assert_allclose(complex(chance), vector.probabilities(qubits)[1], **CLOSE)

    def expectation(state):
        mean = vector.expectation_value(Pauli(letters[::-1]))
        assert_allclose(complex(state.expectation(letters)), mean, **CLOSE)

    def overlap(state):
        value = state.inner(State(as_core(width, others)))
        assert_allclose(complex(value), vector.inner(vector_of(width, others)), **CLOSE)

    def shots(state):
        rows = state.sample(4000, seed=seed)
        assert_follows(rows[:, qubits], distribution_of(vector, qubits))

    return as_core(width, gates), [one, many, marginal, expectation, overlap, shots]


def answered(engine, seeds):
    counts = Counter()
    for seed in seeds:
        circuit, checks = questions(seed)
        for check in checks:
            try:
                with settings(engine=engine, budget=10**6):
                    check(State(circuit))
                counts[check.__name__] += 1
            except (DeclinedError, ResourceLimitError):
                continue
            except AssertionError as error:
                error.add_note(f"{check.__name__}, by {engine}, for seed {seed}")
                raise
    return counts


@pytest.mark.parametrize("engine", engine_names())
def test_a_forced_engine_agrees_with_state_vectors(engine):
    assert answered(engine, range(24)).total() >= 4


if __name__ == "__main__":
    for name in engine_names():
        print(name, dict(answered(name, range(int(sys.argv[1])))), flush=True)
