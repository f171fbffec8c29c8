"""A framework's circuit as arrays, and its expansion into IR.

Each distinct operation is derived once, in Python. A kernel then copies its fragment to every place
that uses it.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.circuits import MEASURE, Ops, is_pair, join, require_room
from z4core.errors import ResourceLimitError
from z4core.f2 import Indices
from z4core.numbers import NO_PHASE, sum_of_phases
from z4core.runtime import tiered
from z4core.translation.fragment import NOTHING, Fragment
from z4core.translation.refusals import Refusal
from z4core.translation.templates import fill_templates

MAX_NESTING = 100


class Listing(NamedTuple):
    """The instructions of one circuit."""

    kinds: Indices  # by instruction; those of one kind differ only in their operands
    examples: Sequence[int]  # by kind, in ascending order: its first instruction
    starts: NDArray[np.int64]  # by instruction: where its operands begin
    operands: Indices
    locate: Callable[[int], str]  # words for the place of an instruction
    angles: NDArray[np.float64] | None = None  # by instruction: NaN, unless its kind is a template

    def needs_template(self, index: int) -> bool:
        return self.angles is not None and not np.isnan(self.angles[index])

    def operands_from(self, index: int) -> Sequence[int]:
        """The operands of an instruction, followed by others."""
        return self.operands[self.starts[index] :]  # type: ignore[return-value]


def number_kinds(twins: NDArray[np.integer]) -> tuple[Indices, list[int]]:
    """The kinds and their examples, given for each instruction the first one of its kind."""
    [examples] = (twins == np.arange(len(twins))).nonzero()
    kinds = np.empty(len(twins), np.int32)
    kinds[examples] = np.arange(len(examples))
    return kinds.take(twins), examples.tolist()


class Nesting:
    """Counts how deep a translation has gone into sub-circuits."""

    def __init__(self) -> None:
        self._depth = 0

    @contextmanager
    def deeper(self) -> Iterator[None]:
        message = (
            f"Sub-circuits can be nested at most {MAX_NESTING} deep. Flatten the circuit first."
        )
        if self._depth > MAX_NESTING:
            raise ResourceLimitError(message)
        self._depth += 1
        try:
            yield
        except RecursionError:
            raise ResourceLimitError(f"Python's recursion limit was reached. {message}") from None
        finally:
            self._depth -= 1


def derive_kinds(
    listing: Listing, derive: Callable[[int], Fragment | None]
) -> list[Fragment | None]:
    """The fragment of each kind, or None for one that reads or steers by classical bits."""
    fragments = []
    for example in listing.examples:
        try:
            fragments.append(derive(example))
        except Refusal as refusal:  # it was raised on the instruction's own operands
            site = refusal.site.within(listing.locate(example), listing.operands_from(example))
            raise Refusal(site, refusal.reason) from None
    return fragments


@tiered(lambda _, bounds, kinds, starts, operands, ops: 8 * (len(kinds) + len(ops)))
def _expand(
    table: Ops,
    bounds: NDArray[np.int64],
    kinds: Indices,
    starts: NDArray[np.int64],
    operands: Indices,
    ops: Ops,
) -> None:
    count = 0
    for index in range(len(kinds)):
        for row in range(bounds[kinds[index]], bounds[kinds[index] + 1]):
            code, first, second = table[row, 0], table[row, 1], table[row, 2]
            ops[count, 0], ops[count, 1] = code, operands[starts[index] + first]
            is_place = is_pair(code) or code == MEASURE
            ops[count, 2] = operands[starts[index] + second] if is_place else second
            count += 1


def _tabulated(parts: Sequence[Ops]) -> tuple[Ops, NDArray[np.int64], NDArray[np.int64]]:
    """All their rows, the bounds between them, and their sizes."""
    sizes = [*map(len, parts)]
    return join(parts), np.array([0, *accumulate(sizes)], np.int64), np.array(sizes, np.int64)


def _marked(flags: list[bool]) -> NDArray[np.bool_] | None:
    """None if no flag is set, which spares a pass over the instructions."""
    return np.array(flags) if any(flags) else None


def expand(listing: Listing, fragments: Sequence[Fragment | None]) -> Iterator[Fragment | int]:
    """The IR of each run of instructions with fragments, and between them the others' indices."""
    known, kinds = [fragment or NOTHING for fragment in fragments], listing.kinds
    table, bounds, sizes = _tabulated([each.ops for each in known])
    phased = _marked([bool(each.phase) for each in known])
    rotating = _marked([bool(each.rotations) for each in known])
    dynamic = _marked([fragment is None for fragment in fragments])

    def run(start: int, stop: int) -> Fragment:
        part = kinds[start:stop]
        size = int(sizes.take(part).sum())
        require_room(size)
        ops, phase, rotations = np.empty((size, 3), np.int32), NO_PHASE, []
        _expand(table, bounds, part, listing.starts[start:stop], listing.operands, ops)
        if phased is not None:
            counts = enumerate(np.bincount(part[phased[part]]).tolist())
            phase = sum_of_phases((known[kind].phase, count) for kind, count in counts if count)
        if listing.angles is not None:
            phase += fill_templates(ops, sizes.take(part), listing.angles[start:stop])
        if rotating is not None:
            turning = part[rotating[part]].tolist()
            rotations = [each for kind in turning for each in known[kind].rotations]
        return Fragment(ops, phase, rotations)

    start, others = 0, [] if dynamic is None else np.flatnonzero(dynamic[kinds]).tolist()
    for index in [*others, len(kinds)]:
        if start < index:
            yield run(start, index)
        if index < len(kinds):
            yield index
        start = index + 1


def replace_rows(
    ops: Ops, places: NDArray[np.intp], kinds: Indices, replacements: Sequence[Ops]
) -> Ops:
    """Put replacements[kinds[k]], on the same qubits, in the place of row places[k]."""
    if not len(places):
        return ops
    table, bounds, sizes = _tabulated(replacements)
    lengths = np.ones(len(ops), np.intp)
    lengths[places] = sizes[kinds]
    require_room(int(lengths.sum()))
    new, operands = np.empty((sizes[kinds].sum(), 3), np.int32), ops[places, 1:].ravel()
    starts = 2 * np.arange(len(places), dtype=np.int64)
    _expand(table, bounds, kinds, starts, operands, new)
    result, is_replaced = ops.repeat(lengths, axis=0), np.zeros(len(ops), np.bool_)
    is_replaced[places] = True
    result[is_replaced.repeat(lengths)] = new
    return result
