"""The state after a program with measurements: that of one shot, or the one that all share."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from z4core import circuits as ir
from z4core.arguments import Bits
from z4core.errors import UnsupportedOperationError, Z4Error
from z4core.paths import Ket, StabilizerForm
from z4core.planner import one_shot
from z4core.runtime import Executor
from z4core.shots import History, Samples
from z4core.states.pure import PureState, is_one

_RANDOM_EVENT = "a mid-circuit measurement or reset with a random outcome"


def _projected(ops: ir.Ops, outcomes: Bits) -> ir.Ops:
    """Each measurement and reset as the projection on its outcome."""
    events, projected = np.flatnonzero(ir.is_event(ops)), ops.copy()
    projected[events] = ir.layer(ir.PROJECT, ops[events, 1], outcomes)
    ones = events[(ops[events, 0] == ir.RESET) & (outcomes == 1)]
    return np.insert(projected, ones + 1, ir.layer(ir.X, ops[ones, 1]), axis=0)


def _state(
    program: ir.Program, blocks: list[ir.Block], outcomes: list[Bits], executor: Executor
) -> tuple[PureState, Callable[[], bool]]:
    """The normalised state after these outcomes, and a test of whether they were certain."""
    ops, has_projections = ir.ops_of(blocks), False
    num_qubits = program.num_qubits
    if not ir.is_clifford(ops):  # a trajectory may have borrowed wires, and drawn Kraus operators
        num_qubits, has_projections = max(num_qubits, ir.width_of(ops)), ir.PROJECT in ops[:, 0]
    phase, ancillas = ir.total_phase(blocks), program.ancillas + num_qubits - program.num_qubits

    def state_from(ops: ir.Ops, is_projected: bool = False) -> PureState:
        return PureState(Ket(num_qubits, ops), phase, executor, is_projected, ancillas)

    if not any(map(len, outcomes)):
        return state_from(ops, is_projected=has_projections), lambda: True
    ops, every = ir.fold(ops, num_qubits), np.concatenate(outcomes)
    if ir.is_clifford(ops):
        form = StabilizerForm.of(ops, num_qubits, every)
        return state_from(form.preparation()), form.is_normalised
    state = state_from(_projected(ops, every), is_projected=True)
    return state, lambda: is_one(state.weight)


def state_after(
    history: History, blocks: int, program: ir.Program, executor: Executor
) -> PureState:
    """One shot's state after its first `blocks` blocks."""
    return _state(program, *history.leading_to(blocks), executor)[0]


class Replay:
    """One shot's states as it goes. Each starts from the latest that was asked for before it."""

    def __init__(self, history: History, program: ir.Program, executor: Executor) -> None:
        self._history, self._program, self._executor = history, program, executor
        self.blocks = len(history.blocks)
        self._latest: tuple[int, PureState] | None = None
        self._rounded: Replay | None = None
        if (rounded := program.rounded) and not (
            history.met_chance or any(map(len, history.outcomes))
        ):
            _, same_history = one_shot(rounded, np.random.default_rng(0), executor)
            self._rounded = Replay(same_history, rounded, executor)

    def state_after(self, stop: int) -> PureState:
        history, latest = self._history, self._latest
        if latest is None or latest[0] > stop or latest[1].is_projected or history.starts[-1]:
            state = state_after(history, stop, self._program, self._executor)
        else:
            start, earlier = latest
            blocks, outcomes = history.blocks[start:stop], history.outcomes[start:stop]
            if ir.is_unitary(ops := ir.ops_of(blocks)):
                state = earlier.evolved(ops, ir.total_phase(blocks))
            else:
                blocks = [ir.Block(earlier.ket.ops, earlier.phase), *blocks]
                state, _ = _state(self._program, blocks, outcomes, self._executor)
        self._latest = stop, state
        state.rounded = self._rounded.state_after(stop) if self._rounded else None
        return state


def replayed_shot(
    program: ir.Program, rng: np.random.Generator, executor: Executor
) -> tuple[Samples, Replay]:
    def take(program: ir.Program) -> tuple[Samples, Replay]:
        shot, history = one_shot(program, rng, executor, is_users=True)
        return shot, Replay(history, program, executor)

    return ir.or_rounded(take, program)


def state_before_readout(history: History, program: ir.Program, executor: Executor) -> PureState:
    """One shot's state before the program's final measurements."""
    blocks, outcomes = history.leading_to(len(history.blocks))
    if (place := ir.last_block(program)) is not None:
        ops, last = blocks[-1].ops, ir.blocks_of(program.steps[place:])[0].ops
        # The shot's block has other gates in the place of channels, but the same measurements.
        is_final = np.isin(
            np.flatnonzero(last[:, 0] == ir.MEASURE),
            ir.final_measurements(last, program.num_qubits),
        )
        final = np.flatnonzero(ops[:, 0] == ir.MEASURE)[is_final]
        outcomes[-1] = np.delete(outcomes[-1], np.flatnonzero(ir.is_event(ops)).searchsorted(final))
        blocks[-1] = blocks[-1]._replace(ops=np.delete(ops, final, axis=0))
    return _state(program, blocks, outcomes, executor)[0]


def has_certain_noise(program: ir.Program) -> bool:
    """Whether every shot meets a channel. That is quicker to see than to run one."""
    return any(ir.NOISE in block.ops[:, 0] for block in ir.blocks_of(program.steps))


def is_left_to_chance(history: History, program: ir.Program, executor: Executor) -> bool:
    """Whether another shot could have gone otherwise."""
    return (
        history.met_chance or not _state(program, history.blocks, history.outcomes, executor)[1]()
    )


def common_state(program: ir.Program, advice: str, executor: Executor = None) -> PureState:
    """The state in which every shot ends.

    Raises:
        UnsupportedOperationError: With `advice`, if chance has a part in that state.
    """
    state = ir.or_rounded(partial(_common_state, advice=advice, executor=executor), program)
    if program.rounded:
        with suppress(Z4Error):
            state.rounded = _common_state(program.rounded, advice, executor)
    return state


def _common_state(program: ir.Program, advice: str, executor: Executor) -> PureState:
    cause = "noise"
    if not has_certain_noise(program):
        _, history = one_shot(program, np.random.default_rng(0), executor)
        state, is_certain = _state(program, history.blocks, history.outcomes, executor)
        if not history.met_chance and is_certain():
            stop = len(history.blocks)
            return state_after(history, stop, program, executor) if history.starts[-1] else state
        cause = "noise" if history.met_chance else _RANDOM_EVENT
    raise UnsupportedOperationError(
        f"The state can differ from shot to shot, because the circuit has {cause}. {advice}"
    )
