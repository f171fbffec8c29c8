"""Takes a program's shots, by whichever engine the planner chooses."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.errors import ResourceLimitError
from z4core.planner.choice import Planner, users_planner
from z4core.planner.final_arithmetic import with_tail_on_bits
from z4core.planner.refusals import blaming_costly_gates, fits
from z4core.questions import Plan, Shots
from z4core.runtime import Executor, chosen_engine, progress, require_memory
from z4core.shots import Counts, History, Samples, ShotSource, counted, in_chunks

Digest = TypeVar("Digest")

_MOST_COUNTED = 10**11
_MOST_GROWTH, _WORTH_PLANNING = 4, 10**5


def shots_of(program: ir.Program, count: int, rng: np.random.Generator) -> Shots:
    """The question, with the arithmetic at the program's end left to the shots' bits."""
    question = Shots(program, count, rng)
    if question.is_clifford or question.wants_states:
        return question
    return Shots(with_tail_on_bits(program), count, rng)


class Sampling:
    """Some shots, which are taken once. After that, `engine` has the name of what took them."""

    def __init__(
        self, program: ir.Program, count: int, rng: np.random.Generator, executor: Executor = None
    ) -> None:
        self._program, self._count, self._rng, self._executor = program, count, rng, executor
        self._job, self.engine = f"Taking {count:,} shots", ""

    def in_chunks(
        self,
        digest: Callable[[Samples], Digest],
        merge: Callable[[list[Digest]], Digest] | None = None,
    ) -> Iterator[tuple[slice, Digest]]:
        """Yield each chunk's shot numbers, and what `digest` makes of it where it was run.

        A worker sends several chunks as one, if it can `merge` them.
        """
        if not self._count:
            return
        question = shots_of(self._program, self._count, self._rng)
        source, self.engine = users_planner().carry_out(question)
        # Reports with states are known by their labels' identity, which pickling loses.
        executor = None if question.wants_states else self._executor
        take = partial(_take, source, self._program.num_bits, digest)
        with blaming_costly_gates(question), progress(self._count, "Sampling", "shots") as report:
            for rows, result in in_chunks(source, take, self._count, self._rng, executor, merge):
                report(rows.stop)
                yield rows, result

    def samples(self, bytes_per_shot: int = 0) -> Samples:
        """Every shot, for each of which the caller needs `bytes_per_shot` besides its bits."""
        count, num_bits = self._count, self._program.num_bits
        require_memory(count * (num_bits * 9 // 8 + 16 + bytes_per_shot), self._job, shots=count)
        samples = Samples.blank(count, num_bits)
        for rows, part in self.in_chunks(_as_it_is):
            samples.packed[rows] = part.packed
            samples.reports.extend(x._replace(shots=rows.start + x.shots) for x in part.reports)
        return samples._replace(engine=self.engine)

    def counts(self, num_bits: int, bytes_per_outcome: int) -> Counts:
        """Count the values of the first bits, in the same shots that `samples` gives."""
        if self._count > _MOST_COUNTED:
            limit = f"one job counts at most {_MOST_COUNTED:,}"
            raise ResourceLimitError(f"{self._job} would last hours, and {limit}.")
        return counted(self.in_chunks, self._count, num_bits, bytes_per_outcome)


class Sampler:
    """Takes the first bits of a program's shots again and again, from one compiled plan.

    It plans again only for a job that is both long and far larger than the one it planned for.
    Shots with a one in any `discarding` bit are left out.
    """

    def __init__(
        self, program: ir.Program, num_bits: int, discarding: NDArray[np.intp] | None = None
    ) -> None:
        self._program, self._num_bits = program, num_bits
        self._discarding = discarding if discarding is not None and len(discarding) else None
        self._latest: tuple[Shots, Plan, ShotSource] | None = None

    def _source_for(self, count: int) -> tuple[Shots, ShotSource]:
        if self._latest:
            question, plan, source = self._latest
            growth = count / question.count
            is_outgrown = growth > _MOST_GROWTH and plan.effort * growth > _WORTH_PLANNING
            if (
                not is_outgrown
                and fits(plan._replace(steps=int(plan.steps * growth)))
                and chosen_engine() in (None, plan.engine)
            ):
                return question, source
        rng, planner = np.random.default_rng(0), users_planner()
        question = Shots(self._program, count, rng, None, self._discarding, self._num_bits)
        with blaming_costly_gates(question):
            source = planner.run(question, plan := planner.fitting_plan(question), None)
        self._latest = question, plan, source
        return question, source

    def in_chunks(
        self, count: int, rng: np.random.Generator, digest: Callable[[Samples], Digest]
    ) -> Iterator[Digest]:
        if not count:
            return
        question, source = self._source_for(count)
        take = partial(_take, source, self._num_bits, partial(_surviving, self._discarding, digest))
        with blaming_costly_gates(question), progress(count, "Sampling", "shots") as report:
            for rows, result in in_chunks(source, take, count, rng, None, None):
                report(rows.stop)
                yield result


def _surviving(
    bits: NDArray[np.intp] | None, digest: Callable[[Samples], Any], samples: Samples
) -> Any:
    return digest(samples if bits is None else samples.without_ones(bits))


def _take(source: ShotSource, num_bits: int, digest: Callable[[Samples], Any], *chunk: Any) -> Any:
    return digest(source.run(num_bits, *chunk))


def _as_it_is(samples: Samples) -> Samples:
    return samples


def one_shot(
    program: ir.Program, rng: np.random.Generator, executor: Executor, *, is_users: bool = False
) -> tuple[Samples, History]:
    """A shot with its history. Only one that `is_users` own follows their choice of engine."""
    history = History()
    if program.is_unitary():
        for block in ir.blocks_of(program.steps):
            history.add(block)
        return Samples.blank(1, program.num_bits), history
    planner = users_planner() if is_users and program.writes_bits() else Planner()
    source, engine = planner.carry_out(question := Shots(program, 1, rng, history))
    with blaming_costly_gates(question):
        return source.run(program.num_bits, 1, rng, executor)._replace(engine=engine), history
