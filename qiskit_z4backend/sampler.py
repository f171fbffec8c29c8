"""Z4Sampler, the V2 sampler primitive."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from qiskit.primitives import (
    BaseSamplerV2,
    BitArray,
    DataBin,
    PrimitiveJob,
    PrimitiveResult,
    SamplerPubResult,
)
from qiskit.primitives.containers.sampler_pub import SamplerPub, SamplerPubLike

from qiskit_z4backend.binding import copy_of_metadata, programs_of
from qiskit_z4backend.primitive_job import Work
from qiskit_z4backend.primitive_options import Configured, PrimitiveOptions, options_from
from qiskit_z4backend.reading import Noise
from z4core.arguments import Bits, as_shots
from z4core.circuits import Program, or_rounded
from z4core.planner import Sampling
from z4core.runtime import Executor, as_executor, own_stream, require_memory, run_each
from z4core.shots import Samples


class Z4Sampler(Configured, BaseSamplerV2):
    """Samples circuits, dynamic and noisy ones included.

    Args:
        default_shots: The shots for a pub when neither it nor `run` gives a number.
        seed: With an integer, every call of `run` gives the same shots.
        executor: A `concurrent.futures.Executor` or a Dask `Client` to share the work.
        noise_model: An Aer `NoiseModel`, whose errors attach as they do on `Z4Backend`.
        twirl: Replace each channel by its Pauli twirl, which is cheap but approximate.
        options: As in Aer, a dict with `backend_options` or `run_options`, which hold options of
            `Z4Backend`. Of those, `shots`, `memory` and `parameter_binds` give way to the pubs.
    """

    def __init__(
        self,
        *,
        default_shots: int = 1024,
        seed: np.random.Generator | int | None = None,
        executor: Executor = None,
        noise_model: Any = None,
        twirl: bool = False,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        own = options_from(options, PrimitiveOptions)
        self._configure(own, noise_model=noise_model, twirl=twirl, executor=as_executor(executor))
        self._default_shots, self._seed = as_shots(default_shots, "default_shots", minimum=1), seed

    @property
    def options(self) -> PrimitiveOptions:
        """Its `backend_options` and `run_options`, which may be edited."""
        return self._options

    @property
    def default_shots(self) -> int:
        """The shots for a pub when neither it nor `run` gives a number."""
        return self._default_shots

    @property
    def seed(self) -> np.random.Generator | int | None:
        """The seed that was given."""
        return self._seed

    def run(self, pubs: Iterable[SamplerPubLike], *, shots: int | None = None) -> PrimitiveJob:
        """Read each pub, and start to sample it.

        Args:
            pubs: Circuits, each alone or in a tuple with its parameter values and its shots.
            shots: The shots for a pub that gives no number.

        Returns:
            A running job. Its `result` raises any error in a circuit.

        Raises:
            ValueError: If a pub is malformed, or `shots` is not positive.
        """
        shots = self._default_shots if shots is None else as_shots(shots, "shots", minimum=1)
        coerced = [SamplerPub.coerce(_with_whole_shots(pub), shots) for pub in pubs]
        if not all(pub.circuit.cregs for pub in coerced):
            message = "A circuit has no classical registers, so its result is empty. Measure it."
            warnings.warn(message, UserWarning, stacklevel=2)
        return self._start(partial(_prepare, coerced))


def _with_whole_shots(pub: Any) -> Any:
    is_float = isinstance(pub, tuple) and len(pub) == 3 and isinstance(pub[2], float)
    return (*pub[:2], as_shots(pub[2], "shots", minimum=1)) if is_float else pub


class _Request(NamedTuple):
    """What a pub asks for, apart from its programs."""

    shape: tuple[int, ...]
    shots: int
    registers: dict[str, list[int]]  # the classical bits of each
    metadata: dict[str, Any]

    @property
    def sizes(self) -> list[int]:
        """The bytes that a shot takes in each register."""
        return [-(-len(bits) // 8) for bits in self.registers.values()]

    @staticmethod
    def of(pub: SamplerPub) -> _Request:
        circuit = pub.circuit
        registers = {r.name: [circuit.find_bit(bit).index for bit in r] for r in circuit.cregs}
        metadata = {"shots": pub.shots, "circuit_metadata": copy_of_metadata(circuit.metadata)}
        return _Request(pub.shape, pub.shots, registers, metadata)


_Run = tuple[Program, tuple[_Request, np.random.Generator]]


def _prepare(
    pubs: list[SamplerPub], noise: Noise, rng: np.random.Generator, executor: Executor
) -> Work:
    requests, programs = list(map(_Request.of, pubs)), programs_of(pubs, noise)
    draws = [(each, own_stream(rng)) for each in requests for _ in np.ndindex(each.shape)]

    def work() -> PrimitiveResult:
        shots = [math.prod(each.shape) * each.shots for each in requests]
        size = sum(n * sum(each.sizes) for n, each in zip(shots, requests, strict=True))
        require_memory(size, f"Taking {sum(shots):,} shots")
        with closing(run_each(_sample, zip(programs, draws, strict=True), executor)) as samples:
            results = [_collect(each, samples) for each in requests]
        return PrimitiveResult(results, metadata={"version": 2})

    return work


def _by_register(registers: list[list[int]], samples: Samples) -> list[Bits]:
    return [np.ascontiguousarray(samples.bytes_of(bits)) for bits in registers]


def _blank(request: _Request, shape: tuple[int, ...]) -> list[Bits]:
    return [np.empty((*shape, request.shots, size), np.uint8) for size in request.sizes]


def _sample(run: _Run, executor: Executor) -> list[Bits]:
    """Each register's shots, packed as a BitArray holds them."""
    program, (request, rng) = run
    arrays, digest = _blank(request, ()), partial(_by_register, [*request.registers.values()])

    def fill(program: Program) -> None:
        for rows, parts in Sampling(program, request.shots, rng, executor).in_chunks(digest):
            for array, part in zip(arrays, parts, strict=True):
                array[rows] = part

    or_rounded(fill, program)
    return arrays


def _collect(request: _Request, samples: Iterator[list[Bits]]) -> SamplerPubResult:
    shape, _, registers, metadata = request
    arrays = _blank(request, shape) if shape else next(samples)
    for index in np.ndindex(shape) if shape else ():
        for array, packed in zip(arrays, next(samples), strict=True):
            array[index] = packed
    pairs = zip(registers.items(), arrays, strict=True)
    data = {name: BitArray(array, len(bits)) for (name, bits), array in pairs}
    return SamplerPubResult(DataBin(**data, shape=shape), metadata=metadata)
