"""Runs a program with T gates, on Pauli frames and a dense register or by hopping.

Operations wait until an outcome depends on them, so the register stays as small as it can.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from z4core.circuits.cones import split_by_need
from z4core.circuits.folding import fold
from z4core.circuits.ops import Ops, is_event, join
from z4core.limits import budget, require_budget, require_memory
from z4core.progress import progress, tracked
from z4core.simulation.actions import Action, Align, Basis, Collapse, Propagate, Rotate
from z4core.simulation.flow import Place, next_stretch, routes
from z4core.simulation.hopping import hop
from z4core.simulation.program import Block, Branch
from z4core.simulation.register import Register
from z4core.simulation.run import Run
from z4core.simulation.shots import Shots
from z4core.simulation.strategy import Hop, cheapest_start, on_register
from z4core.tasks import Executor

_MOST_SHARED_BYTES = 2**26  # past this, a group's vectors are taken half at a time
_STEPS_TO_RESUME = 1000
_BYTES_PER_ENTRY = 64  # with the copies that actions make


class _Record(NamedTuple):
    """Add a block to the history, now that its outcomes are in."""

    block: Block


class _Unfinished(NamedTuple):
    """What was left of a step's actions when its group was halved."""

    actions: Sequence[Any]


@dataclass
class _Group:
    shots: Shots
    register: Register
    waiting: tuple[Ops, ...] = ()
    basis: Basis | None = None  # until something has been run; shared, and so never changed

    def select(self, chosen: NDArray[np.bool_]) -> _Group:
        return replace(self, shots=self.shots.select(chosen), register=self.register.select(chosen))


class _Runner:
    def __init__(self, run: Run, executor: Executor) -> None:
        self._run, self._executor = run, executor
        self._cost = self.finished_shots = 0
        self._observed: list[NDArray[np.uint8]] = []

    def advance(self, group: _Group, place: Place) -> list[tuple[_Group, Place]]:
        """Run a group until it ends or parts, and return its parts."""
        stretch, fork = next_stretch(place)
        steps = self._run.draw_noise(stretch)
        quantum = [k for k, step in enumerate(steps) if isinstance(step, Block | Branch)]
        for position, step in enumerate(steps):
            actions = self._actions(group, step, is_last=not fork and quantum[-1:] == [position])
            for k in tracked(range(len(actions)), "Sampling", "actions"):
                vectors, owners = group.register
                if len(vectors) > 1 and vectors.nbytes > _MOST_SHARED_BYTES:
                    rest = Place([_Unfinished(actions[k:]), *steps[position + 1 :]], outer=fork)
                    is_low = owners < len(vectors) // 2
                    return [(group.select(half), rest) for half in (is_low, ~is_low)]
                self._take(group, actions[k])
        if fork is None:
            self._run.finish(group.shots)
            self.finished_shots += len(group.shots.ids)
            return []
        return [(group.select(chosen), onward) for chosen, onward in routes(group.shots, fork)]

    def _actions(self, group: _Group, step: Any, *, is_last: bool) -> Sequence[Any]:
        if isinstance(step, Block):
            group.waiting += (step.ops,)
            actions = self._catch_up(group, [], is_last) if is_event(step.ops).any() else []
            return [*actions, _Record(step)]
        if isinstance(step, Branch):
            paulis = join(
                part.ops for body in step.bodies for part in body if isinstance(part, Block)
            )
            return [*self._catch_up(group, np.unique(paulis[:, 1]), False), step]
        return step.actions if isinstance(step, _Unfinished) else [step]

    def _catch_up(self, group: _Group, wanted: ArrayLike, is_last: bool) -> Sequence[Action | Hop]:
        """Compile the waiting operations that an outcome or a wanted qubit depends on."""
        run, ops, shots = self._run, join(group.waiting), len(group.shots.ids)
        ops = ops if group.basis else fold(ops, run.num_qubits)
        ops, rest = split_by_need(ops, run.num_qubits, wanted, run.noise.rates)
        if group.basis:
            basis, vectors = copy.deepcopy(group.basis), len(group.register.vectors)
            strategy = on_register(ops, basis, vectors, shots, may_differ=True)
        else:
            strategy = cheapest_start(ops, run.num_qubits, shots, is_whole=is_last)
        self._charge(strategy.cost + _STEPS_TO_RESUME * bool(group.basis))
        width = strategy.widest
        require_memory(_BYTES_PER_ENTRY << width, f"A register of {width} non-Clifford qubits")
        group.waiting, group.basis = (rest,), strategy.basis
        return strategy.actions

    def _charge(self, steps: int) -> None:
        """Once the total is past the budget, the shots so far tell what all would have cost."""
        self._cost += steps
        if self._cost > budget():
            count = len(self._run.samples.packed)
            whole = self._cost * count // (self.finished_shots or count)
            require_budget(whole, "Sampling this circuit")

    def _take(self, group: _Group, step: Any) -> None:
        run, shots = self._run, group.shots
        if isinstance(step, Propagate):
            self._observed.append(shots.run(step.ops, step.reference, run.noise, run.rng))
        elif isinstance(step, Align):
            shots.flip_rows(step.stabilizer, shots.x_parts([step.qubit])[0] != step.value)
        elif isinstance(step, Rotate):
            group.register = group.register.rotate(step, shots.x_parts([step.qubit])[0])
        elif isinstance(step, Collapse):
            flips = shots.x_parts([step.qubit])[0]
            group.register, outcomes = group.register.collapse(step, flips, run.rng)
            shots.flip_rows(step.flip, outcomes == 1)
        elif isinstance(step, Hop):
            rows = hop(step.gates, run.num_qubits, len(shots.ids), run.rng, self._executor)
            shots.write(step.measurements[:, 2], rows.T[step.measurements[:, 1]])
            self._observed.append(rows[0, step.measurements[:, 1]])
        elif isinstance(step, _Record):
            if run.history:
                run.history.add(
                    step.block, np.concatenate([np.empty(0, np.uint8), *self._observed])
                )
            self._observed.clear()
        else:
            run.classical_step(shots, step)


def run_with_t_gates(run: Run, shots: Shots, first: Place, executor: Executor) -> None:
    runner, groups = (
        _Runner(run, executor),
        [(_Group(shots, Register.empty(len(shots.ids))), first)],
    )
    with progress(len(shots.ids), "Sampling", "shots") as report:
        while groups:
            groups += runner.advance(*groups.pop())
            report(runner.finished_shots)
