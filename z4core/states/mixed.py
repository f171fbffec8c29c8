"""MixedState: the average over all of a program's shots, whose methods put questions."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.errors import ResourceLimitError
from z4core.f2 import Bytes, Indices
from z4core.planner import Planner, fits
from z4core.questions import NoisyExpectations
from z4core.runtime import Executor, chosen_engine, floats_suffice, loop_limit
from z4core.shots import require_another_round
from z4core.states import dense
from z4core.states.after_measurement import common_state
from z4core.states.pure import PureState
from z4core.states.reduced import Floats, reduced_chances, reduced_matrix
from z4core.transfers import Density

_FEWEST_ROUNDS, _NEGLIGIBLE = 8, 1e-13


def raising_a_flag(qubit: int) -> ir.Block:
    return ir.Block(ir.layer(np.array([ir.RESET, ir.X]), [qubit, qubit]))


def _unrolled(steps: list[ir.Step], rounds: int, afterwards: list[ir.Step]) -> list[ir.Step]:
    """Once a loop's condition is false, it stays so. Shots that would go on run `afterwards`."""
    flat = list[ir.Step]()
    for step in steps:
        if isinstance(step, ir.Loop):
            ir.require_room(rounds * (1 + len(ir.ops_of(ir.walk(step.body)))))
            flat += [ir.Branch(step.selector, [[], step.body])] * rounds
            step = ir.Branch(step.selector, [[], afterwards])
        flat.append(step)
    return flat


def _without_loops(program: ir.Program, executor: Executor) -> ir.Program:
    """With so many rounds that the chance of needing more is no larger than rounding."""
    if not (loops := [step for step in program.walk() if isinstance(step, ir.Loop)]):
        return program
    flag, rounds = program.num_qubits, min(_FEWEST_ROUNDS, loop_limit())
    term = ir.projectors([[1]], [flag], flag + 1)
    while True:
        unroll = partial(_unrolled, rounds=rounds)
        steps = ir.rebuilt(program.steps, partial(unroll, afterwards=[raising_a_flag(flag)]))
        watched = Density(program._replace(num_qubits=flag + 1, steps=steps))
        if Planner().answer(NoisyExpectations(watched, term), executor)[0] < _NEGLIGIBLE:
            return program._replace(steps=ir.rebuilt(program.steps, partial(unroll, afterwards=[])))
        require_another_round(
            loops[0] if len(loops) == 1 else loops[0]._replace(name="A loop"), rounds
        )
        rounds = min(2 * rounds, loop_limit())


@dataclass(eq=False)
class MixedState:
    """Its methods trust their arguments. It has `width` qubits, and any others are not asked about.

    If it `is_projected`, it is for only those shots that the program's projections let through.
    """

    program: ir.Program
    width: int
    executor: Executor = None
    is_projected: bool = False

    def __getstate__(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in ("program", "width", "is_projected")}
        return own | {"executor": None}  # an executor belongs to its process

    @cached_property
    def rounded(self) -> MixedState | None:
        program = self.program.rounded
        return program and MixedState(program, self.width, self.executor, self.is_projected)

    @property
    def rounding(self) -> float:
        return self.program.rounding

    @cached_property
    def pure(self) -> PureState | None:
        """The same state, if the program has only gates."""
        is_pure = (
            self.program.is_unitary()
            and self.program.num_qubits - self.program.ancillas == self.width
        )
        return (
            common_state(self.program._replace(rounded=None), "", self.executor)
            if is_pure
            else None
        )

    @cached_property
    def density(self) -> Density:
        return Density(_without_loops(self.program, self.executor))

    def question(self, terms: Bytes, precision: float = 0.0) -> NoisyExpectations:
        padded = np.pad(terms, ((0, 0), (0, self.program.num_qubits - terms.shape[1])))
        return NoisyExpectations(self.density, padded, precision)

    def means(self, terms: Bytes) -> Floats:
        """The mean of each row of letters."""
        if self.pure:
            with floats_suffice():
                return np.asarray(self.pure.expectations(terms)).real
        terms = np.pad(terms, ((0, int(self.is_projected)), (0, 0)))
        means = Planner(chosen_engine()).answer(self.question(terms), self.executor)
        return means[:-1] / means[-1] if self.is_projected else means

    def means_if_cheaper(self, terms: Bytes, precision: float, rivals: Iterable[float]) -> Floats:
        """NaN stands for a term that is better sampled. The rivals are rising bounds on that."""
        question = self.question(terms, precision)
        for rival in rivals:
            planner = Planner(chosen_engine(), rival)
            try:
                plan = planner.plan(question)
            except ResourceLimitError:
                break
            if fits(plan) and plan.effort <= rival:
                return planner.run(question, plan, self.executor)
        return np.full(len(terms), np.nan)

    def matrix(self, kept: Indices) -> NDArray[np.complex128]:
        """The first qubit is an index's highest bit."""
        if self.pure:
            return dense.density_matrix(self.pure, kept)
        return reduced_matrix(self.density, kept, self.executor)

    def chances(self, qubits: Indices) -> Floats:
        """The first qubit is an index's lowest bit."""
        if self.pure:
            return dense.chances(self.pure, qubits)
        return reduced_chances(self.density, qubits, self.executor)

    def fidelity(self, pure: PureState) -> float:
        """The chance that undoing the pure state's gates leaves every qubit in zero."""
        count, own = self.program.num_qubits, pure.ket.num_qubits
        wires = np.r_[: self.width, count : count + own - self.width]
        undoing = ir.Block(ir.relabel(ir.inverse(pure.ket.ops), wires))
        steps, width = [*self.program.steps, undoing], count + own - self.width
        program = self.program._replace(num_qubits=width, steps=steps, ancillas=0, rounded=None)
        term = ir.projectors(np.zeros((1, own)), wires, width)
        chance = MixedState(program, width, self.executor).means(term)[0]
        return float(np.clip(chance / float(pure.weight), 0, 1))
