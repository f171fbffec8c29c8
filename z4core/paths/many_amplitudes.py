"""Many amplitudes of one state with phase gates, which share one elimination."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from z4core.arguments import Bits
from z4core.circuits import Ops
from z4core.engines.state_vector.vectors import StateVector, state_vector
from z4core.errors import ResourceLimitError
from z4core.f2 import from_bits
from z4core.forms import CONSTANT
from z4core.magic import (
    FORM_WORDS,
    Family,
    FloatSweep,
    Sweep,
    as_words,
    carry_out,
    evaluate,
    fits_in_words,
    from_dense,
    from_graph,
    row_masks,
    scalar,
    with_angles,
)
from z4core.numbers import ExactComplex, ExactValues, FloatValues, RingValues, Values, polar
from z4core.paths.feynman_paths import OPEN
from z4core.paths.one_amplitude import (
    STEPS_TO_PLAN,
    global_phase,
    is_plainly_best,
    plan_amplitude,
    sum_around,
    trace_in_order,
)
from z4core.runtime import MORE_MEMORY, Executor, Task, memory_limit
from z4core.runtime.waiting import interruptibly

_MOST_INDEXED_QUBITS = 62
_ALWAYS_DENSE_QUBITS = 10_000
_QUBITS_PER_QUESTION = 2_000
_JOB = "These amplitudes"
_LONG_STEPS = 10**5


class _Parts(NamedTuple):
    """A table's work, whose result stays in parts: floats, or residues for each modulus.

    Only the entries that are read are put together, since Python's integers would hold up Ctrl-C.
    """

    work: Sweep | FloatSweep | StateVector

    @property
    def cost(self) -> int:
        return self.work.cost

    def tasks(self, grain: int) -> Sequence[Task[Any]]:
        return self.work.tasks(grain)

    def combine(self, results: Sequence[Any]) -> Sequence[Any]:
        return results

    def carry_out(self, executor: Executor) -> Sequence[Any]:
        task = partial(carry_out, [self], executor, _JOB)
        return (interruptibly(task) if self.cost > _LONG_STEPS else task())[0]


def _entries(work: Any, parts: Sequence[Any], places: NDArray[np.intp]) -> Any:
    if isinstance(parts[0], FloatValues):
        return parts[0]._at(places)
    if len(parts) == 1:
        return work.combine([parts[0][places]])
    distinct, which = np.unique(places, return_inverse=True)
    entries = work.combine([part[distinct] for part in parts])
    return entries._at(which) if isinstance(entries, RingValues) else entries[which]


class _Table(NamedTuple):
    """Every amplitude at once, from a sweep that leaves the outputs open."""

    work: Sweep | FloatSweep
    offset: int  # the outcome of the table's first entry
    scalar: ExactComplex

    def values(self, parts: Sequence[Any], rows: NDArray[np.int64]) -> RingValues | FloatValues:
        """The amplitudes of outcomes that are given as integers."""
        rest, places = rows ^ self.offset, np.zeros(len(rows), np.intp)
        for bit, flips in sorted(enumerate(self.work.outputs), key=lambda pair: -pair[1]):
            is_used = rest >> flips.bit_length() - 1 & 1
            rest ^= is_used * flips
            places |= is_used << bit
        entries = _entries(self.work, parts, np.where(rest == 0, places, 0))
        if isinstance(entries, FloatValues):
            floats = np.where(rest == 0, entries._floats, 0)
            return FloatValues(floats, entries._factor * self.scalar)
        entries[rest != 0] = 0
        return RingValues(entries, 0, 0, self.scalar)


class _Vector(NamedTuple):
    """Every amplitude at once, from the state vector."""

    work: StateVector


class _Members(NamedTuple):
    """A small sum for each possible outcome, with the phase that the outcome itself brings."""

    work: Family
    is_possible: NDArray[np.bool_]
    eighths: NDArray[np.integer]
    scalar: ExactComplex

    def values(self, sums: NDArray[np.int64]) -> RingValues:
        every = np.zeros((len(self.is_possible), sums.shape[1]), np.int64)
        every[self.is_possible] = sums
        return RingValues(every[:, :4], every[:, 4], every[:, 5] + self.eighths, self.scalar)


class OpenSum:
    """A state's form with its outputs left as variables, which gives many amplitudes together."""

    def __init__(self, ops: Ops, num_qubits: int) -> None:
        self._ops, self._num_qubits = ops, num_qubits
        ends = np.full(num_qubits, OPEN, np.uint8)
        self._paths, self._known = trace_in_order(ops, num_qubits, ends)
        self._free = np.flatnonzero(self._paths.outputs != CONSTANT)
        self._outputs = self._paths.outputs[self._free]
        self._inner = np.setdiff1d(self._paths.t_variables, self._outputs)[::-1]
        self._has_t = np.isin(self._outputs, self._paths.t_variables)
        self._swept: tuple[_Table | _Vector, Any] | None = None
        self._phase = polar(0, 0, global_phase(self._paths))

    def amplitudes(self, rows: Bits, executor: Executor) -> Values:
        """By a table, by a family of small sums, or one by one: whichever costs least."""
        points, is_possible = rows.take(self._free, axis=1), self._agree_with_known(rows)
        if not self._swept:
            table, family = self._table(), self._family(points, is_possible)
            costs = [each.work.cost if each else np.inf for each in (table, family)]
            if self._is_cheaper_one_by_one(rows, min(costs)):
                return one_by_one(self._ops, self._num_qubits, rows, executor)
            if family and costs[1] < costs[0]:
                return family.values(carry_out([family.work], executor, _JOB)[0])
            assert table
            self._swept = table, _Parts(table.work).carry_out(executor)
        if isinstance(self._swept[0], _Vector):
            places = rows @ (1 << np.arange(self._num_qubits))
            return cast(Values, _entries(self._swept[0].work, self._swept[1], places))
        indices = points.astype(np.int64) @ (1 << np.arange(len(self._free)))
        return self._swept[0].values(self._swept[1], np.where(is_possible, indices, -1))

    def tabulate(self, executor: Executor) -> None:
        """Work out the table, for a caller that will ask for every amplitude."""
        if self._swept:
            return
        if (table := self._table()) is None:
            raise ResourceLimitError(
                f"A table of up to 2^{len(self._free)} amplitudes is past the memory limit. "
                + MORE_MEMORY
            )
        self._swept = table, _Parts(table.work).carry_out(executor)

    def table_cost(self) -> float:
        """The steps that `tabulate` still needs."""
        return 0 if self._swept else table.work.cost if (table := self._table()) else np.inf

    def _agree_with_known(self, rows: Bits) -> NDArray[np.bool_]:
        return ~(rows != self._known).any(axis=1, where=self._known != OPEN)

    def _is_cheaper_one_by_one(self, rows: Bits, rival_cost: float) -> bool:
        if rival_cost == np.inf:
            return True
        if rival_cost <= len(rows) * STEPS_TO_PLAN:
            return False
        first = plan_amplitude(self._ops, self._num_qubits, rows[0])
        return len(rows) * (STEPS_TO_PLAN + first.cost) < rival_cost

    def _table(self) -> _Table | _Vector | None:
        vector = state_vector(self._ops, self._num_qubits)
        tables: list[_Table | _Vector | None] = [_Vector(vector) if vector else None]
        if not (vector and is_plainly_best(vector, self._ops)):
            with suppress(ResourceLimitError):  # the form is too large
                tables.insert(0, self._sweep())
        return min(filter(None, tables), key=lambda table: table.work.cost, default=None)

    def _sweep(self) -> _Table | None:
        count = len(self._free)
        if count > _MOST_INDEXED_QUBITS:
            return None
        dense = sum_around(self._paths, kept := np.concatenate([self._outputs, self._inner]))
        assert dense  # a state is never zero
        _, pivots, parities = dense.solved
        offset = sum(1 << pivot for pivot in pivots[(pivots < count) & (parities == 1)].tolist())
        if not self._paths.has_only_t_gates():
            form, angles, phase = with_angles(dense, self._paths.radians(kept))
            work = FloatSweep.of(form, angles, count)
            fits = work.size <= memory_limit()
            return _Table(work, offset, scalar(form) * phase * self._phase) if fits else None
        t_powers = np.concatenate([self._has_t, np.ones(len(self._inner))]).astype(np.uint8)
        sweep = Sweep.of(form := from_dense(dense, t_powers), count)
        return sweep and _Table(sweep, offset, scalar(form) * self._phase)

    def _family(self, points: Bits, is_possible: NDArray[np.bool_]) -> _Members | None:
        count = len(self._inner)
        if not (fits_in_words(0, count) and self._paths.has_only_t_gates()):
            return None
        dense = sum_around(self._paths, np.concatenate([self._inner, self._outputs]))
        assert dense
        checks, pivots, parities = dense.solved
        own = int(pivots.searchsorted(count))  # the other constraints are on the outputs alone
        if not fits_in_words(count - own, own):
            return None
        padded = from_bits(np.pad(points, ((0, 0), (count, 0))))
        values = (padded @ checks.T).to_dense() ^ parities
        is_possible = is_possible & ~values[:, own:].any(axis=1)
        signs = (padded @ dense.matrix[:count].T)._words[: len(points), 0].view(np.int64)
        members = np.column_stack([signs, values[:, :own] @ (1 << np.arange(own))])
        graph = from_graph(dense.matrix[:count, :count], 2 * dense.diagonal[:count] + 1)
        masks = np.array(row_masks(checks[:own, :count]), np.int64)
        family = Family(as_words(graph, FORM_WORDS), count, masks, members[is_possible])
        eighths = 2 * dense.values(padded) + points[:, self._has_t].sum(axis=1, dtype=np.int64)
        return _Members(
            family, is_possible, eighths, polar(dense.halves, dense.eighths) * self._phase
        )


def is_worth_sharing(num_qubits: int, questions: int) -> bool:
    """A few questions about a very wide state are cheaper, and far smaller, one by one."""
    return num_qubits <= max(_ALWAYS_DENSE_QUBITS, _QUBITS_PER_QUESTION * questions)


def one_by_one(ops: Ops, num_qubits: int, rows: Bits, executor: Executor) -> ExactValues:
    plans = (plan_amplitude(ops, num_qubits, row) for row in rows)
    return ExactValues(evaluate(plans, executor, _JOB), np.arange(len(rows)))
