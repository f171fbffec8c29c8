"""Tells a user whose job is past a limit which of the circuit's gates make it costly."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from z4core.circuits.noise_table import NoiseTable
from z4core.circuits.ops import Ops, is_t
from z4core.circuits.phase_gates import phase_gates_of
from z4core.errors import CostlyGatesError, ResourceLimitError

TWIRL_ADVICE = (
    "With twirl=True, each channel is replaced by its Pauli twirl, which is cheap but approximate."
)

_MOST_NAMED = 6


def _census(count: int, noun: str, wires: list[int]) -> str:
    named = sorted(set(wires))
    shown = ", ".join([*map(str, named[:_MOST_NAMED]), *["…"] * (len(named) > _MOST_NAMED)])
    return f"{count:,} {noun} (on qubit{'s' * (len(named) > 1)} {shown})"


@contextmanager
def suggesting_twirl(noise: NoiseTable) -> Iterator[None]:
    """Turn a `ResourceLimitError` into a `CostlyGatesError`, if some channel is not Pauli."""
    try:
        yield
    except ResourceLimitError as error:
        if not noise.could_be_twirled or TWIRL_ADVICE in str(error):
            raise
        raise CostlyGatesError(f"{error} {TWIRL_ADVICE}") from None


@contextmanager
def naming_costly_gates(every_op: Callable[[], Ops]) -> Iterator[None]:
    """Turn a `ResourceLimitError` into a `CostlyGatesError`, if the circuit has phase gates."""
    try:
        yield
    except ResourceLimitError as error:
        if isinstance(error, CostlyGatesError) or not (gates := phase_gates_of(ops := every_op())):
            raise
        rotated = [gate.wires[0] for gate in gates if len(gate.wires) == 1]
        wide = [gate.wires for gate in gates if len(gate.wires) > 1]
        most = max(map(len, wide), default=1) - 1
        kinds = [
            (len(rotated), "rotations by other angles than multiples of π/4", rotated),
            (len(wide), f"gates with up to {most} controls", [q for each in wide for q in each]),
            (int(np.count_nonzero(is_t(ops))), "T gates", ops[is_t(ops), 1].tolist()),
        ]
        causes = " and ".join(_census(*kind) for kind in kinds if kind[0])
        raise CostlyGatesError(f"{error} The circuit's costly gates come to {causes}.") from None
