"""The states of a program's shots, as they pass the marks that ask for them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.arguments import Bits
from z4core.planner import one_shot
from z4core.runtime import Executor, floats_suffice, require_memory
from z4core.shots import History, Report, Samples
from z4core.states.after_measurement import has_certain_noise, is_left_to_chance, state_after
from z4core.states.mixed import MixedState
from z4core.states.pure import PureState


class Snapshot(NamedTuple):
    """What a mark saw in some shots, at one time."""

    label: Any
    shots: NDArray[np.intp]
    bits: Bits  # a row for each of those shots
    seen: Sequence[PureState | MixedState] | NDArray[np.float64]  # or rows of its Paulis' means
    owners: NDArray[np.intp]  # by shot: its entry of `seen`


def _asks(step: ir.Step) -> bool:
    if isinstance(step, ir.Mark):
        return step.wants_states
    return any(_asks(each) for body in ir.bodies_of(step) for each in body)


def _means(state: PureState, paulis: ir.Paulis) -> NDArray[np.float64]:
    numbers = ir.pauli_rows(len(paulis.numbers), state.width)
    numbers[:, paulis.qubits] = paulis.numbers
    with floats_suffice():
        return np.asarray(state.expectations(numbers)).real[None]


def snapshots_of_one(
    program: ir.Program, reports: list[Report], history: History, count: int, executor: Executor
) -> list[Snapshot]:
    """Those of a single shot, as if `count` shots had all gone the same way."""
    marks = {id(step.label): step for step in program.walk() if isinstance(step, ir.Mark)}
    require_memory(16 * count, f"Taking {count:,} shots")
    found, shots, owners = [], np.arange(count), np.zeros(count, np.intp)
    for report in reports:
        state, paulis = (
            state_after(history, report.blocks, program, executor),
            marks[id(report.label)].paulis,
        )
        bits = np.broadcast_to(report.values, (count, report.values.shape[1]))
        seen = _means(state, paulis) if paulis else [state]
        found.append(Snapshot(report.label, shots, bits, seen, owners))
    return found


def common_shot(program: ir.Program, executor: Executor) -> tuple[Samples, History] | None:
    """A shot up to the last snapshot, if chance has no part in the program until then."""
    stop = max((k + 1 for k, step in enumerate(program.steps) if _asks(step)), default=0)
    head = program._replace(steps=program.steps[:stop])
    if has_certain_noise(head):
        return None
    shot, history = one_shot(head, np.random.default_rng(0), executor)
    return None if is_left_to_chance(history, head, executor) else (shot, history)


def common_snapshots(program: ir.Program, count: int, executor: Executor) -> list[Snapshot] | None:
    """Every snapshot, if all shots share them."""
    if (common := common_shot(program, executor)) is None:
        return None
    return snapshots_of_one(program, common[0].reports, common[1], count, executor)


def snapshots_in(samples: Samples, program: ir.Program, executor: Executor) -> list[Snapshot]:
    found = []
    for label, shots, bits, _, seen, owners in samples.reports:
        if isinstance(seen, list):
            seen = [state_after(each, len(each.blocks), program, executor) for each in seen]
        assert owners is not None
        found.append(Snapshot(label, shots, bits, seen, owners))
    return found
