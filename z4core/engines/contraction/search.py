"""Searches for a tree for about as long as the best one would run, and slices it to fit.

Time is counted in moves and seeds are fixed, so a plan and its cost repeat.
"""

import hashlib
import math
from collections.abc import Callable, Hashable, Iterator
from functools import partial
from itertools import count, islice
from typing import Any, NamedTuple

import numpy as np

from z4core.engines.contraction import first_trees
from z4core.engines.contraction.annealing import anneal
from z4core.engines.contraction.graphs import packed
from z4core.engines.contraction.kept_plans import KeptPlans
from z4core.engines.contraction.schedule import Schedule
from z4core.engines.contraction.slicing import Slice, candidates
from z4core.engines.contraction.trees import Clusters, Merges, Tree, in_order, nanoseconds, tree_of
from z4core.f2 import Words
from z4core.questions import Wiring
from z4core.runtime import checkpoint, side_by_side

WIDEST = 30
NANOSECONDS_PER_VERTEX = 20_000
"""For the first round of a search."""

_MOST_SPARSE_VERTICES, _MOST_DENSE_EDGES = 20_000, 30_000
_NANOSECONDS_PER_WORD = 60  # of the rows, to make a first tree
_FIRST_SWEEPS, _HOTTEST, _COLDEST = 30, 3, 40
_HOPELESS = 2**14  # times the budget; no search makes up for so much
_BYTES_PER_PLAN, _MOST_SLICES = 2**11, 60

FirstTree = Callable[[], Merges | None]


class Limits(NamedTuple):
    runs: int  # how often the tree will be run
    budget: float  # in nanoseconds, for all runs
    patience: float  # the most nanoseconds for the search
    memory: int  # for one run
    for_shots: bool = False
    is_brief: bool = False  # then it has patience for just the first round


class Sliced(NamedTuple):
    schedule: Schedule
    slices: list[Slice]
    rank: int  # before slicing
    flips: list[int]  # by bit of the last table's index: the open slots that it flips


class _Trial(NamedTuple):
    time: float
    spent: float
    tree: Tree | None


def _first_trees(rows: Words, wiring: Wiring | None) -> Iterator[FirstTree]:
    graph = wiring and first_trees.SparseGraph(wiring)
    is_sparse = int(np.bitwise_count(rows).sum()) <= 2 * _MOST_DENSE_EDGES
    for seed in count():
        if graph and graph.size <= _MOST_SPARSE_VERTICES:
            yield partial(graph.greedy, seed)
        if graph and seed < 3:
            yield partial(graph.spectral, seed)
        yield partial(first_trees.greedy, rows, seed) if is_sparse else lambda: None


def _annealed(tree: Tree | None, sweeps: int, seed: int) -> _Trial:
    if tree is None:
        return _Trial(math.inf, 0, None)
    tree = Tree(tree.children.copy(), tree.ranks.copy(), tree.maps.copy(), tree.for_shots)
    spent = anneal(tree, np.linspace(_HOTTEST, _COLDEST, sweeps), seed)
    return _Trial(nanoseconds(tree), spent, tree)


def _started(rows: Words, first: FirstTree, seed: int, for_shots: bool) -> _Trial:
    merges = first()
    tree = None if merges is None else tree_of(Clusters.of(rows), merges)
    trial = _annealed(tree and tree._replace(for_shots=for_shots), _FIRST_SWEEPS, seed)
    building = NANOSECONDS_PER_VERTEX / 2 * len(rows) + _NANOSECONDS_PER_WORD * rows.size
    return trial._replace(spent=trial.spent + building)


def _best_tree(
    rows: Words, wiring: Wiring | None, start: Tree | None, limits: Limits
) -> Tree | None:
    """Each round tries two more first trees, and anneals the best two for twice as long."""
    trials, spent = [_Trial(nanoseconds(start) if start else math.inf, 0, start)], 0.0
    firsts, coming = _first_trees(rows, wiring), float(NANOSECONDS_PER_VERTEX * len(rows))
    patience = coming if limits.is_brief else limits.patience
    for turn in range(len(rows).bit_length()):  # a small graph gains nothing from more
        running = trials[0].time * limits.runs
        if spent + coming > min(running, patience):
            break
        if turn > 1 and running > _HOPELESS * limits.budget:
            break
        new = side_by_side(
            [partial(_started, rows, first, turn, limits.for_shots) for first in islice(firsts, 2)]
        )
        trials = sorted([*trials, *new], key=lambda trial: trial.time)
        coming = max(trial.spent for trial in new)
        if turn:
            sweeps, best = _FIRST_SWEEPS << turn, enumerate(trials[:2], 2 * turn)
            new = side_by_side([partial(_annealed, each.tree, sweeps, seed) for seed, each in best])
            trials = sorted([*trials[:1], *new], key=lambda trial: trial.time)
            coming += max(trial.spent for trial in new)
        spent, coming = spent + coming, 1.5 * coming
    return trials[0].tree


def _numbered(rows: Words, tree: Tree) -> tuple[Clusters, Tree]:
    """The same tree, numbered depth first and with its bases made again from the rows."""
    again = tree_of(clusters := Clusters.of(rows), in_order(tree))
    assert again
    return clusters, again


def _needs_slicing(schedule: Schedule, slices: int, limits: Limits) -> bool:
    """Not if the job is past the budget anyway. A table of open slots cannot be sliced."""
    if schedule.memory <= limits.memory and schedule.rank <= WIDEST:
        return False
    is_affordable = schedule.nanoseconds * limits.runs * 2**slices <= 2 * limits.budget
    return (
        is_affordable
        and slices < _MOST_SLICES
        and schedule.rank > 1
        and not schedule.tree.ranks[-1]
    )


def _sliced(rows: list[int], clusters: Clusters, tree: Tree, limits: Limits) -> Sliced:
    slices, rank = list[Slice](), int(tree.ranks.max())
    while _needs_slicing(schedule := Schedule(tree), len(slices), limits):
        options = []
        for each in candidates(rows, clusters, tree):
            checkpoint()
            narrower = tree_of(Clusters.of(packed(changed := each.rows(rows))), tree.merges)
            assert narrower  # no rank rises
            options.append((nanoseconds(narrower), each, changed, narrower))
        _, chosen, rows, tree = min(options, key=lambda option: option[0])
        slices.append(chosen)
        colds = np.linspace(_COLDEST / 2, _COLDEST, _FIRST_SWEEPS)
        anneal(tree, colds, len(slices), schedule.rank - 1)
        clusters, tree = _numbered(packed(rows), tree)
    sources = clusters.sources[len(tree.ranks) - 1, : tree.ranks[-1]].tolist()
    return Sliced(schedule, slices, rank, [rows[each] >> len(rows) for each in sources])


def in_time_order(rows: Words, wiring: Wiring | None) -> tuple[Clusters, Tree | None]:
    order = np.argsort(wiring.variables) if wiring else np.arange(len(rows))[::-1]
    return (clusters := Clusters.of(rows)), tree_of(clusters, first_trees.line(order))


def _search(words: Words, wiring: Wiring | None, limits: Limits) -> tuple[Clusters, Tree] | None:
    clusters, start = in_time_order(words, wiring)
    start = start and start._replace(for_shots=limits.for_shots)
    if (tree := _best_tree(words, wiring, start, limits)) is None:
        return None
    return (clusters, tree) if tree is start else _numbered(words, tree)


def _bytes_of(plan: Sliced | Tree | None) -> int:
    if isinstance(plan, Tree):
        return _BYTES_PER_PLAN + 2 * plan.maps.nbytes
    return _BYTES_PER_PLAN + (plan.schedule.own_bytes if plan else 0)


_kept = KeptPlans[Any](_bytes_of)


def _key(words: Words, limits: Limits) -> Hashable:
    return hashlib.blake2b(words.data).digest(), len(words), limits


def searched(rows: list[int], wiring: Wiring | None, limits: Limits) -> Sliced | None:
    """The plan for a graph, or None if every tree has too high a rank."""

    def make() -> Sliced | None:
        return (found := _search(words, wiring, limits)) and _sliced(rows, *found, limits)

    return _kept.get(_key(words := packed(rows), limits), make)


def tree_for_shots(words: Words, wiring: Wiring | None, limits: Limits) -> Tree | None:
    def make() -> Tree | None:
        if (found := _search(words, wiring, limits)) is None:
            return None
        return (tree := found[1])._replace(maps=tree.maps[:, : max(1, tree.ranks.max())].copy())

    return _kept.get(_key(words, limits), make)
