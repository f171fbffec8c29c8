"""The samplers of measurements and of detectors, with Stim's arguments and shapes."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from z4core.arguments import as_binary, as_shots
from z4core.circuits import Program
from z4core.planner import Sampler
from z4core.runtime import own_stream, require_memory
from z4core.shots import Samples

Array = NDArray[Any]
Columns = Sequence[int]


def _arrays(parts: Sequence[Columns], bit_packed: bool, samples: Samples) -> list[Array]:
    packed = [samples.little_endian(bits) for bits in parts]
    if bit_packed:
        return packed
    pairs = zip(packed, parts, strict=True)
    return [np.unpackbits(rows, 1, len(bits), "little").view(np.bool_) for rows, bits in pairs]


def _sample(
    sampler: Sampler,
    rng: np.random.Generator,
    shots: int,
    parts: Sequence[Columns],
    bit_packed: bool,
) -> list[Array]:
    """An array for each list of bits. Rows that no shot survives to fill are never touched."""
    count, done = as_shots(shots, "shots"), 0
    widths = [-(-len(bits) // 8) if bit_packed else len(bits) for bits in parts]
    require_memory(count * sum(widths), f"Taking {count:,} shots", shots=count)
    arrays: list[Array] = [
        np.empty((count, width), np.uint8 if bit_packed else np.bool_) for width in widths
    ]
    for chunk in sampler.in_chunks(count, own_stream(rng), partial(_arrays, parts, bit_packed)):
        for array, rows in zip(arrays, chunk, strict=True):
            array[done : done + len(rows)] = rows
        done += len(chunk[0])
    return [array[:done] for array in arrays]


class MeasurementSampler:
    """What `Circuit.compile_sampler` returns."""

    def __init__(self, program: Program, num_measurements: int, seed: Any) -> None:
        self._sampler, self._bits = Sampler(program, num_measurements), range(num_measurements)
        self._rng = np.random.default_rng(seed)

    def sample(self, shots: int, bit_packed: bool = False) -> Array:
        """Take shots of all measurements.

        Args:
            shots: The number of shots.
            bit_packed: Put eight results in each byte, with the first in its lowest bit.

        Returns:
            A row for each shot, of booleans or of bytes.

        Raises:
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        return _sample(self._sampler, self._rng, shots, [self._bits], bit_packed)[0]


class DetectorSampler:
    """What `Circuit.compile_detector_sampler` returns."""

    def __init__(
        self,
        program: Program,
        detectors: int,
        observables: int,
        seed: Any,
        postselect: ArrayLike | None,
    ) -> None:
        mask = np.zeros(detectors) if postselect is None else as_binary(postselect, "postselect")
        if mask.shape != (detectors,):
            raise ValueError(
                f"postselect needs a boolean for each of the {detectors:,} detectors, and not an "
                f"array of shape {mask.shape}."
            )
        self._detectors, self._observables = (
            range(detectors),
            range(detectors, detectors + observables),
        )
        self._sampler = Sampler(program, detectors + observables, np.flatnonzero(mask))
        self._rng = np.random.default_rng(seed)

    def sample(
        self,
        shots: int,
        separate_observables: bool = False,
        append_observables: bool = False,
        bit_packed: bool = False,
        *,
        prepend_observables: bool = False,
    ) -> Array | tuple[Array, Array]:
        """Take shots of the detectors, and of the observables if they are asked for.

        Args:
            shots: The number of shots. With post-selection, it counts the attempts.
            separate_observables: Return the observables as a second array.
            append_observables: Put them after the detectors.
            bit_packed: Put eight results in each byte, with the first in its lowest bit.
            prepend_observables: Put them before the detectors.

        Returns:
            A row for each shot that is kept, of booleans or of bytes. Or else two such arrays.

        Raises:
            ValueError: If the observables are to be both separate and beside the detectors.
            ResourceLimitError: If the work is past the budget or the memory limit.
        """
        take = partial(_sample, self._sampler, self._rng, shots, bit_packed=bit_packed)
        if separate_observables:
            if append_observables or prepend_observables:
                raise ValueError("Observables cannot be separate, and appended or prepended too.")
            detectors, observables = take([self._detectors, self._observables])
            return detectors, observables
        bits: Columns = range(self._observables.stop) if append_observables else self._detectors
        return take([[*self._observables, *bits] if prepend_observables else bits])[0]
