"""What save instructions see under `method="density_matrix"`: exact mixed states."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count as counting

import numpy as np

from qiskit_z4backend.options import UnsupportedOptionError
from qiskit_z4backend.reading import Save
from z4core import circuits as ir
from z4core.f2 import distinct_patterns
from z4core.planner import Sampling
from z4core.runtime import Executor
from z4core.shots import Samples
from z4core.states import MixedState, Snapshot, raising_a_flag

_OF_PURE_STATES = "save_statevector", "save_stabilizer", "save_clifford"


@dataclass(frozen=True)
class _Place:
    """One of the places that a save stands in, which may be several in a loop."""

    number: int


def _ways_to_saves(
    steps: Sequence[ir.Step], flag: int
) -> Iterator[tuple[ir.Mark, list[ir.Step], bool]]:
    """Each save, the steps up to it, and whether only those shots that raise the flag get there.

    They come in the order of `rebuilt`, which takes bodies first.
    """
    for place, step in enumerate(steps):
        for number, body in enumerate(bodies := ir.bodies_of(step)):
            for mark, way, is_nested in _ways_to_saves(body, flag):
                if isinstance(step, ir.Loop):
                    raise UnsupportedOptionError(
                        f"With method='density_matrix', {step.name} cannot hold a save. Leave the "
                        "method out to accept averages over the shots."
                    )
                inner: ir.Step = ir.Scope(way := way if is_nested else [*way, raising_a_flag(flag)])
                if isinstance(step, ir.Branch):
                    inner = ir.Branch(
                        step.selector, [way * (k == number) for k in range(len(bodies))]
                    )
                yield mark, [*steps[:place], inner], True
    for place, step in enumerate(steps):
        if isinstance(step, ir.Mark):
            yield step, [*steps[:place]], False


def _reporting_bits(program: ir.Program, num_clbits: int) -> ir.Program:
    numbers = counting()

    def change(steps: list[ir.Step]) -> list[ir.Step]:
        bits = range(num_clbits)
        return [
            ir.Mark(_Place(next(numbers)), bits) if isinstance(x, ir.Mark) else x for x in steps
        ]

    return program._replace(steps=ir.rebuilt(program.steps, change))


def _state(
    program: ir.Program,
    way: list[ir.Step],
    is_nested: bool,
    bits: Sequence[int],
    executor: Executor,
) -> MixedState:
    """That of the shots that get to the end of a way, with these values of their first bits."""
    flag, width = program.num_qubits, program.num_qubits - program.ancillas
    if not (is_nested or len(bits)):
        return MixedState(program._replace(steps=way, rounded=None), width, executor)
    matching = ir.Branch(ir.matching(range(len(bits)), bits), [[], [raising_a_flag(flag + 1)]])
    passing = ir.Block(ir.layer(ir.PROJECT, [flag, flag + 1], [is_nested, 1]))
    chosen = ir.Program(flag + 2, program.num_bits, [*way, matching, passing], program.noise)
    return MixedState(chosen, width, executor, is_projected=True)


def _goes_by_bits(save: Save) -> bool:
    return save.subtype not in ("average", "accum")


def mixed_snapshots(
    program: ir.Program, num_clbits: int, shots: int, rng: np.random.Generator, executor: Executor
) -> tuple[list[Snapshot], Samples | None]:
    """Also return the shots, which are taken only if a save is in a branch or goes by bits."""
    ways = [*_ways_to_saves(program.steps, program.num_qubits)]
    saves: list[Save] = [mark.label for mark, _, _ in ways]  # type: ignore[misc]
    for save in saves:
        if save.name.startswith(_OF_PURE_STATES) or save.name == "save_amplitudes":
            raise UnsupportedOptionError(
                f"With method='density_matrix' the state is mixed, so it has no {save.name}."
            )
    has_bits, samples = program.writes_bits(), None
    passes = [
        (k, np.arange(shots), np.zeros((shots, num_clbits * _goes_by_bits(x)), np.uint8))
        for k, x in enumerate(saves)
    ]
    if any(x[2] or (has_bits and _goes_by_bits(save)) for x, save in zip(ways, saves, strict=True)):
        sampling = Sampling(_reporting_bits(program, num_clbits), shots, rng, executor)
        samples = sampling.samples(len(ways) * (16 + num_clbits))
        passes = [
            (x.label.number, x.shots, x.values)
            for x in samples.reports
            if isinstance(x.label, _Place)
        ]
    snapshots, states = [], dict[tuple[int, bytes], MixedState]()
    for number, chosen, bits in passes:
        (mark, way, is_nested), save = ways[number], saves[number]
        patterns, owners = distinct_patterns(
            bits[:, : num_clbits * (has_bits and _goes_by_bits(save))].T
        )
        for each in patterns:
            if (number, each.tobytes()) not in states:
                states[number, each.tobytes()] = _state(program, way, is_nested, each, executor)
        seen = [states[number, each.tobytes()] for each in patterns]
        snapshots.append(Snapshot(save, chosen, bits[:, : len(mark.bits)], seen, owners))
    return snapshots, samples
