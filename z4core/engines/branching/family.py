"""Many sums over one small graph, which differ only in signs and in the values of constraints."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from z4core.engines.branching.depth_first import FORM_WORDS, Integers, search
from z4core.engines.branching.search import most_steps
from z4core.magic.masks import lowest
from z4core.magic.phase_form import FOURS, substitute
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
    members: (
        Integers  # for each: the variables that get a Z, and the bits that the checks must equal
    )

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
