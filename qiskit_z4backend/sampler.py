"""Z4Sampler, the V2 sampler primitive."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import (
    BaseSamplerV2,
    BitArray,
    DataBin,
    PrimitiveJob,
    PrimitiveResult,
    SamplerPubResult,
)
from qiskit.primitives.containers.sampler_pub import SamplerPub, SamplerPubLike

from qiskit_z4backend.binding import bound_circuits
from qiskit_z4backend.primitive_job import StoppableJob
from qiskit_z4backend.translation import translate
from z4core.batches import run_seeded
from z4core.limits import require_memory
from z4core.simulation.sampler import sample, skip_sample
from z4core.tasks import Executor, as_executor
from z4core.validation import Bits, as_count


class Z4Sampler(BaseSamplerV2):
    """Samples circuits, dynamic and noisy ones included.

    Args:
        default_shots: The shots for a pub when neither it nor `run` gives a number.
        seed: With an integer, every call of `run` gives the same shots.
        executor: A `concurrent.futures.Executor` or a Dask `Client` to share the work.
    """

    def __init__(
        self,
        *,
        default_shots: int = 1024,
        seed: np.random.Generator | int | None = None,
        executor: Executor = None,
    ) -> None:
        self._executor = as_executor(executor)
        self._default_shots, self._seed = as_count(default_shots, "default_shots", minimum=1), seed

    @property
    def default_shots(self) -> int:
        """The shots for a pub when neither it nor `run` gives a number."""
        return self._default_shots

    @property
    def seed(self) -> np.random.Generator | int | None:
        """The seed that was given."""
        return self._seed

    def run(self, pubs: Iterable[SamplerPubLike], *, shots: int | None = None) -> PrimitiveJob:
        """Sample each pub. Errors in a circuit are raised by the job's `result`."""
        shots = self._default_shots if shots is None else as_count(shots, "shots", minimum=1)
        coerced = [SamplerPub.coerce(pub, shots) for pub in pubs]
        if not all(pub.circuit.cregs for pub in coerced):
            message = "A circuit has no classical registers, so its result is empty. Measure it."
            warnings.warn(message, UserWarning, stacklevel=2)
        seed = None if self._seed is None else np.random.default_rng(self._seed)
        return StoppableJob(partial(_sample_pubs, coerced, seed, self._executor))


def _sample_pubs(pubs: list[SamplerPub], seed: Any, executor: Executor) -> PrimitiveResult:
    runs = ((circuit, pub.shots) for pub in pubs for circuit in bound_circuits(pub))
    with closing(run_seeded(_sample_circuit, runs, executor, seed, _skip_draws)) as samples:
        return PrimitiveResult([_collect(pub, samples) for pub in pubs], metadata={"version": 2})


def _skip_draws(run: tuple[QuantumCircuit, int], rng: np.random.Generator) -> bool:
    circuit, shots = run
    return skip_sample(translate(circuit), shots, rng)


def _sample_circuit(
    item: tuple[tuple[QuantumCircuit, int], np.random.Generator], executor: Executor
) -> list[Bits]:
    """Each register's shots, packed as a BitArray holds them."""
    (circuit, shots), rng = item
    bits = sample(translate(circuit), shots, rng, executor, circuit.num_clbits).bits()
    columns = ([circuit.find_bit(bit).index for bit in register] for register in circuit.cregs)
    return [np.packbits(bits.take(each, axis=1), 1, bitorder="little")[:, ::-1] for each in columns]


def _collect(pub: SamplerPub, samples: Iterator[list[Bits]]) -> SamplerPubResult:
    registers = pub.circuit.cregs
    sizes = [-(-register.size // 8) for register in registers]
    require_memory(pub.size * pub.shots * sum(sizes), f"Taking {pub.size * pub.shots:,} shots")
    arrays = [np.zeros((*pub.shape, pub.shots, size), np.uint8) for size in sizes]
    for index in np.ndindex(pub.shape):
        for array, packed in zip(arrays, next(samples), strict=True):
            array[index] = packed
    data = {r.name: BitArray(array, r.size) for r, array in zip(registers, arrays, strict=True)}
    metadata = {"shots": pub.shots, "circuit_metadata": pub.circuit.metadata}
    return SamplerPubResult(DataBin(**data, shape=pub.shape), metadata=metadata)
