"""Sums a connected form of any size by branching, and tells beforehand what that will cost.

Python branches until a part fits in words, and the search kernel does the rest.
"""

import math
import random
from collections import deque
from collections.abc import Sequence
from functools import partial
from itertools import count
from typing import NamedTuple

from z4core.engines.branching.cat_states import branch_count, choose, take_branch
from z4core.engines.branching.depth_first import FORM_WORDS, fits_in_words, search
from z4core.engines.branching.truth_tables import LEAF_VARIABLES
from z4core.magic import Form, as_words, parts, scalar, simplify, sizes
from z4core.numbers import ExactComplex, in_ring
from z4core.runtime import Task, checkpoint

_PROBES = 8
_HOPELESS = 2**50
_PATIENCE = 4000  # the terms that a probe of a large form looks at before it may give up
_FEW_STEPS, _MANY_GADGETS = 2**14, 8
_PYTHON_STEPS_PER_TERM = 40


def most_steps(terms: int) -> int:
    """What the search can cost at worst. Three branches remove four T gates."""
    levels, extra = divmod(max(0, terms - LEAF_VARIABLES), 4)
    return 3**levels * round(15 * 3 ** (extra / 4)) // 10


def _branches(form: Form) -> list[Form]:
    """Simplified forms that add up to a simplified one, scalar included."""
    chosen, children = choose(form), list[Form]()
    for branch in range(branch_count(chosen)):
        child = list(form)
        if take_branch(child, chosen, branch) and simplify(child):
            children.append(child)
    return children


def _sum_connected(form: Form) -> ExactComplex:
    total, waiting = ExactComplex(0), [(ExactComplex(1), form)]
    while waiting:
        checkpoint()
        weight, form = waiting.pop()
        if fits_in_words(*sizes(form)):
            *value, halves, eighths = search(as_words(form, FORM_WORDS)[None])[0].tolist()
            total += weight * in_ring(value, halves, eighths)
            continue
        for child in _branches(form):
            pieces = parts(child)  # recursion takes only the smaller ones, so it stays shallow
            factor = math.prod(map(_sum_connected, pieces[:-1]), start=weight * scalar(child))
            if not pieces:
                total += factor
            elif factor:
                waiting.append((factor, pieces[-1]))
    return total


def _sum(form: Form) -> ExactComplex:
    return math.prod(map(_sum_connected, parts(form)), start=scalar(form))


def _bound(form: Form) -> int:
    variables, gadgets = sizes(form)
    is_leaf = variables <= LEAF_VARIABLES and fits_in_words(variables, gadgets)
    return 1 + gadgets // 2 if is_leaf else most_steps(variables + gadgets)


def _python_steps(form: Form) -> int:
    return _PYTHON_STEPS_PER_TERM * len(form)


def _needs_probing(form: Form) -> bool:
    """Whether the worst-case bound may be far too high, as it is if the form has many relations."""
    variables, gadgets = sizes(form)
    is_structured = gadgets >= _MANY_GADGETS and _bound(form) > _FEW_STEPS
    return is_structured or not fits_in_words(variables, gadgets)


def _probe(form: Form, rng: random.Random, enough: int) -> int:
    """Knuth's estimate of a tree's size: follow one random path, as if all were like it.

    It falls back on the bound once the path stands for `enough` branches, or is set to pass that.
    """
    weight, steps, start = 1, 0, len(form)
    for level in count(1):
        if not _needs_probing(form) or weight >= enough:
            break
        steps += weight * (1 if fits_in_words(*sizes(form)) else _python_steps(form))
        children = _branches(form)
        weight *= len(children)
        if not (pieces := parts(rng.choice(children)) if children else []):
            return steps + weight
        form = pieces.pop()
        steps += weight * sum(_probe(piece, rng, enough) for piece in pieces)
        is_hopeless = math.log(weight) * start > 3 * math.log(enough) * (start - len(form))
        if is_hopeless and level * start >= min(4 * start, _PATIENCE):
            break
    return steps + weight * _bound(form)


class Branching(NamedTuple):
    """A connected, simplified form, to be summed by branching."""

    form: Form
    cost: int

    @staticmethod
    def of(form: Form, rival_cost: int = _HOPELESS) -> "Branching":
        """Estimate the cost, but only roughly where it is far above that of another method."""
        if not fits_in_words(*sizes(form)) and rival_cost < _PROBES * _python_steps(form):
            return Branching(form, _bound(form))
        rng, enough = random.Random(0), min(_HOPELESS, 100 * rival_cost)
        probes = [_probe(form, rng, enough)]
        if _needs_probing(form) and probes[0] < enough:
            probes += [_probe(form, rng, enough) for _ in range(_PROBES - 1)]
        return Branching(form, sum(probes) // len(probes))

    def tasks(self, grain: int) -> list[Task[ExactComplex]]:
        """Branch, breadth first, until there is a task for about every `grain` steps."""
        whole, open_forms = list[Form](), deque([self.form])
        while open_forms and (len(whole) + len(open_forms)) * grain < self.cost:
            form = open_forms.popleft()
            # Branching on one of two large parts would sum the other again in every branch.
            if sum(sizes(part)[0] > LEAF_VARIABLES for part in parts(form)) == 1:
                open_forms += _branches(form)
            else:
                whole.append(form)
        return [partial(_sum, form) for form in (*whole, *open_forms)]

    def combine(self, results: Sequence[ExactComplex]) -> ExactComplex:
        return sum(results, ExactComplex(0))
