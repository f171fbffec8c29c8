"""The ways to sum a phase form, each by itself, against a list of all assignments."""

import numpy as np
import pytest

from z4core.engines.branching import search as branching
from z4core.engines.branching.depth_first import FORM_WORDS, search
from z4core.engines.branching.search import Branching
from z4core.f2 import BitMatrix
from z4core.magic.conversion import as_words, from_graph, parts, scalar
from z4core.magic.phase_form import add_gadget
from z4core.magic.simplification import simplify
from z4core.numbers.exact_complex import ExactComplex
from z4core.numbers.exact_functions import in_ring
from z4core.planner.choice import Planner
from z4core.questions import PhaseSum


def random_form(rng, variables, gadgets):
    """A form, and its sum."""
    edges = np.triu(rng.random((variables, variables)) < 0.6 * rng.random(), 1)
    coefficients = rng.integers(0, 8, variables, np.uint8) | (rng.random(variables) < 0.9)
    form = from_graph(BitMatrix.from_dense(edges | edges.T), coefficients) + [0] * gadgets
    points, phases = np.arange(2**variables, dtype=np.uint32), np.zeros(2**variables, np.uint8)
    for k in range(variables):
        neighbours = int(edges[k] @ (1 << np.arange(variables)))
        phases += (points >> k & 1 != 0) * (
            coefficients[k] + 4 * np.bitwise_count(points & neighbours)
        )
    for _ in range(gadgets):
        parity = sum({1 << k for k in rng.integers(0, variables, rng.integers(1, 7)).tolist()})
        amount = 2 * int(rng.integers(4)) + 1
        add_gadget(form, parity, amount)
        phases += amount * (np.bitwise_count(points & parity) & 1)
    counts = np.bincount(phases % 8, minlength=8)
    return form, in_ring((counts[:4] - counts[4:]).tolist(), 0, 0)


def searched(form):
    *value, halves, eighths = search(as_words(form, FORM_WORDS)[None])[0].tolist()
    return in_ring(value, halves, eighths)


@pytest.mark.parametrize("seed", range(60))
def test_the_kernel(seed):
    rng = np.random.default_rng(seed)
    variables = 19 if seed % 2 else int(rng.integers(1, 19))
    form, expected = random_form(rng, variables, int(rng.integers(30)) * (seed % 3 > 0))
    assert searched(form) == expected


def test_a_form_that_fills_every_slot():
    form, expected = random_form(np.random.default_rng(0), 18, 45)
    assert searched(form) == expected


@pytest.mark.parametrize("grain", [5, 10**9])
@pytest.mark.parametrize("seed", range(6))
def test_forms_too_large_for_words(seed, grain):
    form, expected = random_form(np.random.default_rng(seed), 17, 70 * (seed % 2) + 5)
    total = scalar(form) if simplify(form) else ExactComplex(0)
    for part in parts(form):
        work = Branching(part, 100)
        total *= work.combine([task() for task in work.tasks(grain)])
    assert total == expected


@pytest.mark.parametrize("size", [58, 59, 60, 61, 63, 64, 65, 130])
def test_the_largest_sums_do_not_overflow(size):
    """Without edges nothing cancels. A star is that sum, plus the one with all signs changed."""
    edges = np.zeros((size, size), bool)
    edges[-1, :-1] = edges[:-1, -1] = True
    form = from_graph(BitMatrix.from_dense(edges), np.ones(size, np.uint8))
    omega = in_ring([0, 1, 0, 0], 0, 0)
    expected = (1 + omega) ** (size - 1) + omega * (1 - omega) ** (size - 1)
    assert size > 65 or branching._sum(form) == expected
    assert Planner().answer(PhaseSum(form)) == expected
