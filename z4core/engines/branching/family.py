"""Many sums over one small graph, which differ only in signs and in the values of constraints."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from z4core.engines.branching.depth_first import FORM_WORDS, Integers, fits_in_words, search
from z4core.engines.branching.search import most_steps
from z4core.f2 import from_bits
from z4core.magic import FOURS, as_words, from_graph, lowest, row_masks, substitute
from z4core.numbers import ExactComplex, ExactValues, RingValues, polar
from z4core.paths import OpenPaths, global_phase, is_worth_sharing, sum_around
from z4core.questions import Amplitudes, Declined, Plan
from z4core.runtime import Task, kernel

_STEPS_TO_START = 6
_MOST_PER_TASK = 2**13


def steps_per_member(terms: int) -> int:
    return _STEPS_TO_START + most_steps(terms)


@kernel
def _specialise(forms: Integers, checks: Integers, members: Integers) -> None:
    for index in range(len(forms)):
        signs, values = members[index, 0], members[index, 1]
        forms[index, FOURS] ^= signs
        for k in range(len(checks)):
            pivot = lowest(checks[k])
            substitute(forms[index], pivot, checks[k] ^ 1 << pivot, values >> k & 1)


def _sum_members(graph: Integers, checks: Integers, members: Integers) -> Integers:
    forms = np.broadcast_to(graph, (len(members), FORM_WORDS)).copy()
    _specialise(forms, checks, members)
    return search(forms)


class Family(NamedTuple):
    graph: Integers  # a form in words, without gadgets
    terms: int
    checks: Integers  # the constraints, in reduced echelon form
    members: Integers  # for each: the variables that get a Z, and what the checks must equal

    @property
    def cost(self) -> int:
        return len(self.members) * steps_per_member(self.terms)

    def tasks(self, grain: int) -> list[Task[Integers]]:
        count = min(_MOST_PER_TASK, 1 + grain // steps_per_member(self.terms))
        return [
            partial(_sum_members, self.graph, self.checks, self.members[start : start + count])
            for start in range(0, len(self.members), count)
        ]

    def combine(self, results: Sequence[Integers]) -> Integers:
        """What `search` gives for each member."""
        return np.concatenate([np.empty((0, 6), np.int64), *results])


def plan_family(question: Amplitudes) -> Plan | Declined:
    """Many amplitudes from one elimination. Each outcome then brings a small sum, and a phase."""
    ket, outcomes = question
    if not is_worth_sharing(ket.num_qubits, len(outcomes)):
        return Declined("takes so few amplitudes of so wide a state one by one")
    paths, _, free, outputs, inner = opened = OpenPaths.of(ket)
    if not paths.has_only_t_gates():
        return Declined("takes no rotations but T gates")
    too_many = Declined("shares its work only up to 58 T gates")
    if not fits_in_words(0, count := len(inner)):
        return too_many
    dense = sum_around(paths, np.concatenate([inner, outputs]))
    if dense is None:
        return Plan(lambda: ExactValues([ExactComplex(0)], np.zeros(len(outcomes), np.intp)))
    checks, pivots, parities = dense.solved
    own = int(pivots.searchsorted(count))  # the other constraints are on the outputs alone
    if not fits_in_words(count - own, own):
        return too_many
    points = outcomes.take(free, axis=1)
    padded = from_bits(np.pad(points, ((0, 0), (count, 0))))
    values = (padded @ checks.T).to_dense() ^ parities
    is_possible = opened.may_occur(outcomes) & ~values[:, own:].any(axis=1)
    signs = (padded @ dense.matrix[:count].T)._words[: len(points), 0].view(np.int64)
    members = np.column_stack([signs, values[:, :own] @ (1 << np.arange(own))])
    graph = from_graph(dense.matrix[:count, :count], 2 * dense.diagonal[:count] + 1)
    masks = np.array(row_masks(checks[:own, :count]), np.int64)
    family = Family(as_words(graph, FORM_WORDS), count, masks, members[is_possible])

    def amplitudes(sums: Integers) -> RingValues:
        every = np.zeros((len(outcomes), sums.shape[1]), np.int64)
        every[is_possible], has_t = sums, np.isin(outputs, paths.t_variables)
        eighths = 2 * dense.values(padded) + points[:, has_t].sum(axis=1, dtype=np.int64)
        factor = polar(dense.halves, dense.eighths) * global_phase(paths)
        return RingValues(every[:, :4], every[:, 4], every[:, 5] + eighths, factor)

    return Plan(amplitudes, family.cost, works=[family])
