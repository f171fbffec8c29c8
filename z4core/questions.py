"""What can be asked of the planner, and what an engine gives back.

An engine turns a *question* into a `Plan`, which says what the answer would cost and how to get it,
or else into a `Declined`. Every question's docstring names the type of its answer.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.arguments import Bits
from z4core.f2 import Bytes, Indices
from z4core.forms import SparseForm
from z4core.magic import Form
from z4core.numbers import ExactComplex, Values
from z4core.paths import Ket
from z4core.runtime import Executor, Task
from z4core.shots import History, StraightLine, as_straight_line, obstacle_to_a_line
from z4core.transfers import Cone, Density


class Amplitudes(NamedTuple):
    """⟨outcome|ket⟩ for each row of bits, as `Values`."""

    ket: Ket
    outcomes: Bits


class AllAmplitudes(NamedTuple):
    """A `Table`, from which any amplitude can be read."""

    ket: Ket


class Table(NamedTuple):
    at: Callable[[Bits], Values]  # a row for each outcome
    # If there is a quicker way to them all: given a factor, and the bit of an index for each qubit.
    as_vector: Callable[[ExactComplex, NDArray[np.intp]], NDArray[np.complex128]] | None = None


class Marginal(NamedTuple):
    """⟨ket|Π|ket⟩, as an `ExactComplex`, where Π projects some qubits on an outcome."""

    ket: Ket
    qubits: Indices
    outcome: Bits


class Expectations(NamedTuple):
    """⟨ket|term|ket⟩ for each row of letters, as `ExactValues`."""

    ket: Ket
    terms: Bytes


class Overlap(NamedTuple):
    """⟨bra|ket⟩, as an `ExactComplex`."""

    ket: Ket
    bra: Ket


class Wiring(NamedTuple):
    """Where a phase form came from: a circuit's sparse form, and each slot's variable there."""

    form: SparseForm
    variables: Indices


class PhaseSum(NamedTuple):
    """The sum of a connected phase form, as an `ExactComplex`. Its slots may have more angles."""

    form: Form
    radians: NDArray[np.float64] | None = None
    wiring: Wiring | None = None
    bits: int = sys.maxsize  # the sum matters only if it and its conjugates are within 2^bits


class NoisyExpectations(NamedTuple):
    """Each term's mean over all of a program's shots, as floats.

    With a `precision`, a term that is better sampled may be left as NaN.
    """

    density: Density
    terms: Bytes
    precision: float = 0.0

    @property
    def program(self) -> ir.Program:
        return self.density.program


class ReducedState(NamedTuple):
    """The mean of every Pauli string on some slots, as a table like a cone's."""

    density: Density
    slots: tuple[int, ...]

    @property
    def program(self) -> ir.Program:
        return self.density.program


class MixedMeans(NamedTuple):
    """The means of some Pauli strings on a cone's outputs, or else its whole table, as floats."""

    cone: Cone
    terms: Bytes | None = None

    def from_table(self, table: NDArray[np.float64]) -> NDArray[np.float64]:
        return table if self.terms is None else table[self.cone.indices(self.terms)]


@dataclass(eq=False)
class Shots:
    """A `ShotSource` for so many shots. With a `history`, there is one, which is recorded there.

    With `discarding`, an engine may leave out the shots that have a one in any of those bits, and
    need give only the first `kept_bits` of the others.
    """

    program: ir.Program
    count: int
    rng: np.random.Generator
    history: History | None = None
    discarding: NDArray[np.intp] | None = None
    kept_bits: int = 0

    @cached_property
    def steps(self) -> list[ir.Step]:
        """All of them, at any depth."""
        return list(self.program.walk())

    @cached_property
    def is_clifford(self) -> bool:
        return all(ir.is_clifford(block.ops) for block in ir.blocks_of(self.steps))

    @cached_property
    def wants_states(self) -> bool:
        """Whether each shot must have a state of its own at some point."""
        is_asked = any(isinstance(step, ir.Mark) and step.wants_states for step in self.steps)
        return is_asked and not self.history

    @cached_property
    def rotations(self) -> int:
        """How many T gates and other phase gates it has, as it is written."""
        return int(np.count_nonzero(ir.is_costly(ir.ops_of(self.steps))))

    @cached_property
    def line(self) -> StraightLine | Declined:
        """The form that sampling gate by gate needs. For a history, its noise has been drawn."""
        if self.wants_states:
            return Declined("keeps no state for each shot")
        if reason := obstacle_to_a_line(self.program, self.steps):
            return Declined(reason)
        return as_straight_line(self.program, self.rng if self.history else None)

    @cached_property
    def kept(self) -> dict[str, Any]:
        """Where an engine keeps the work that gave its lower bound, for its plan."""
        return {}


Question = (
    Amplitudes | AllAmplitudes | Marginal | Expectations | Overlap | PhaseSum | NoisyExpectations
) | (ReducedState | MixedMeans | Shots)


class Work(Protocol):
    """Something to compute, in pure tasks of about `grain` steps each where it can be cut."""

    @property
    def cost(self) -> int: ...
    def tasks(self, grain: int) -> Sequence[Task[Any]]: ...
    def combine(self, results: Sequence[Any]) -> Any: ...


class Plan(NamedTuple):
    """How an engine would answer. Making a plan must cost less than running it."""

    run: Callable[..., Any]  # gives the answer, from the result of each work
    steps: int = 0  # of the work that non-Clifford gates and channels cause; the budget limits it
    memory: int = 0  # in bytes
    works: Sequence[Work] = ()  # for threads or an executor to share
    overhead: float = 0  # further steps, which count only when plans are compared
    is_exact: bool = True
    is_partial: bool = False  # the steps cover only the start of the job
    engine: str = ""  # the planner fills this in
    note: str = ""  # what makes it cost so much, in a few words

    @property
    def effort(self) -> float:
        return min(self.steps, 1e300) + self.overhead

    def then(self, finish: Callable[[Any], Any]) -> Plan:
        """The same plan, for a function of its answer."""
        return self._replace(run=lambda *results: finish(self.run(*results)))

    @staticmethod
    def of_all(plans: Sequence[Plan]) -> Plan:
        """One plan for the list of several plans' answers. It has the costliest one's engine."""

        def run(*results: Any) -> list[Any]:
            rest = iter(results)
            return [plan.run(*islice(rest, len(plan.works))) for plan in plans]

        costliest = max(plans, key=lambda plan: plan.effort, default=Plan(run))
        return Plan(
            run,
            sum(plan.steps for plan in plans),
            max((plan.memory for plan in plans), default=0),
            [work for plan in plans for work in plan.works],
            sum(plan.overhead for plan in plans),
            all(plan.is_exact for plan in plans),
            any(plan.is_partial for plan in plans),
            costliest.engine,
            costliest.note,
        )


class Declined(NamedTuple):
    """Why an engine has no plan. The reason continues the sentence "The engine …"."""

    reason: str


class Planner(Protocol):
    """What an engine is handed, so that it can ask questions of its own."""

    @property
    def engine(self) -> str | None:
        """The only engine that its questions may go to, if the user has chosen one."""

    @property
    def rival(self) -> float:
        """The effort of the best plan so far. One that costs far more need not be accurate."""

    def for_one_of(self, count: int) -> Planner:
        """For each of so many questions, which must together beat the rival."""

    def plan(self, question: Question) -> Plan: ...
    def answer(self, question: Question, executor: Executor = None) -> Any: ...


class Engine(NamedTuple):
    name: str
    questions: tuple[type, ...]  # the kinds that it may answer
    plan: Callable[[Any, Planner], Plan | Declined]
    # A quick lower bound on the steps to plan and to run. A cheaper plan spares the engine both.
    least_effort: Callable[[Any], float] = lambda question: 0
    # A slower way to plan, which is asked only if it could still pay once the others have answered.
    second_try: Engine | None = None
