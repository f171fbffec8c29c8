"""Circuit: one of Stim's, which may have non-Clifford gates."""

from __future__ import annotations

import os
from pathlib import Path
from typing import IO, Any

import stim
from numpy.typing import ArrayLike

from stim_z4sim.reading import for_detectors, for_measurements, read, read_text
from stim_z4sim.samplers import DetectorSampler, MeasurementSampler
from z4core.arguments import as_lines
from z4core.errors import ResourceLimitError


class Circuit:
    """A circuit in Stim's format, with T gates and rotations in the shorthand or as tags.

    Args:
        circuit: Its text, or a `stim.Circuit`, which is copied.

    Raises:
        ValueError: If a line is malformed. The message has its number.
        ResourceLimitError: If a `REPEAT` count or an index is past its limit.
        TypeError: If `circuit` is neither.
    """

    def __init__(self, circuit: str | stim.Circuit = "") -> None:
        if not isinstance(circuit, str | stim.Circuit):
            raise TypeError(f"Expected text or a stim.Circuit, not {type(circuit).__name__}.")
        self._reading = read_text(circuit) if isinstance(circuit, str) else read(circuit.copy())

    @staticmethod
    def from_file(file: str | os.PathLike[str] | IO[Any]) -> Circuit:
        """Read a file.

        Args:
            file: Its path, or the open file.

        Returns:
            The circuit.

        Raises:
            ValueError: If a line is malformed. The message has the file's name and its number.
            ResourceLimitError: If a `REPEAT` count or an index is past its limit.
        """
        if isinstance(file, str | os.PathLike):
            name, data = os.fspath(file), Path(file).read_bytes()
        else:
            name, data = getattr(file, "name", "The file"), file.read()
        try:
            return Circuit("\n".join(as_lines(data)))
        except (ValueError, ResourceLimitError) as error:
            raise type(error)(f"{name} cannot be read. {error}") from None

    @property
    def num_qubits(self) -> int:
        """One more than the highest index of a qubit."""
        return self._reading.circuit.num_qubits

    @property
    def num_measurements(self) -> int:
        """The length of a shot's record."""
        return self._reading.circuit.num_measurements

    @property
    def num_detectors(self) -> int:
        """The number of detectors, with each repetition counted."""
        return self._reading.circuit.num_detectors

    @property
    def num_observables(self) -> int:
        """One more than the highest index of an observable."""
        return self._reading.circuit.num_observables

    def to_stim(self) -> stim.Circuit:
        """The same circuit, with its non-Clifford gates as tags.

        Returns:
            A `stim.Circuit`, in which Stim runs each gate's Clifford stand-in.
        """
        return self._reading.circuit.copy()

    def compile_sampler(self, seed: Any = None) -> MeasurementSampler:
        """A sampler of the measurements.

        Args:
            seed: Anything that `np.random.default_rng` takes.

        Returns:
            A sampler, which keeps what it has compiled from one call to the next.
        """
        return MeasurementSampler(for_measurements(self._reading), self.num_measurements, seed)

    def compile_detector_sampler(
        self, seed: Any = None, postselect: ArrayLike | None = None
    ) -> DetectorSampler:
        """A sampler of the detectors and observables, relative to the stand-in's noiseless values.

        Args:
            seed: Anything that `np.random.default_rng` takes.
            postselect: A boolean for each detector. A shot ends when one of those fires, and is
                left out of the result.

        Returns:
            A sampler, which keeps what it has compiled from one call to the next.

        Raises:
            ValueError: If `postselect` does not have one boolean for each detector.
            UnsupportedOperationError: If there are non-Clifford gates, and two observables have
                Pauli targets.
        """
        sizes = self.num_detectors, self.num_observables
        return DetectorSampler(for_detectors(self._reading), *sizes, seed, postselect)

    def __str__(self) -> str:
        return str(self._reading.circuit)

    def __repr__(self) -> str:
        return f"<stim_z4sim.Circuit of {self.num_qubits} qubits>"
