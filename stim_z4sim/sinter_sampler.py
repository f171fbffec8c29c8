"""SinterSampler, which lets sinter collect statistics of circuits with non-Clifford gates."""

import time

import numpy as np
import sinter
import stim

from stim_z4sim.circuit import Circuit
from z4core import settings

_BATCH_SECONDS, _LARGEST_BATCH = 0.03, 2**20


class SinterSampler(sinter.Sampler):
    """Samples a task's true gates, and decodes with the error model of their Clifford stand-ins.

    Give it to `sinter.collect` among the `custom_decoders`, and give each task `circuit.to_stim()`.
    It honours both of a task's post-selection masks, and a decoder's own discards.

    Args:
        decoder: The name of one of sinter's decoders, or a `sinter.Decoder` that can be compiled.
            `"vacuous"` predicts no flips, which suits a circuit that is only post-selected.

    Raises:
        ValueError: If sinter has no decoder of that name.
        TypeError: If it is neither a name nor a decoder.
    """

    def __init__(self, decoder: str | sinter.Decoder = "pymatching") -> None:
        if isinstance(decoder, str):
            if decoder not in (known := sinter.BUILT_IN_DECODERS):
                raise ValueError(f"decoder must be one of {', '.join(known)}, not {decoder!r}.")
            decoder = known[decoder]
        if not hasattr(decoder, "compile_decoder_for_dem"):
            raise TypeError(f"decoder must be a name or a sinter.Decoder, not {decoder!r}.")
        self._decoder = decoder

    def compiled_sampler_for_task(self, task: sinter.Task) -> sinter.CompiledSampler:
        """Compile a task. Sinter calls this in each worker.

        Args:
            task: The task. If it has no error model, that of its circuit's stand-in is taken.

        Returns:
            A sampler whose `sample` gives the numbers of shots, errors and discards.
        """
        return _Compiled(task, self._decoder)


def _error_model(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """As sinter makes it: a matching decoder needs it decomposed, which not every code allows."""
    try:
        return circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    except ValueError:
        return circuit.detector_error_model(approximate_disjoint_errors=True, flatten_loops=True)


class _Compiled(sinter.CompiledSampler):
    """Sinter asks for at most 1,024 shots at once, so they are dealt from larger batches."""

    def __init__(self, task: sinter.Task, decoder: sinter.Decoder) -> None:
        stand_in = task.circuit
        if stand_in is None:
            stand_in = Circuit.from_file(task.circuit_path).to_stim()
        if (mask := task.postselection_mask) is not None:
            mask = np.unpackbits(mask, count=stand_in.num_detectors, bitorder="little")
        if (model := task.detector_error_model) is None:
            model = _error_model(stand_in)
        self._sampler = Circuit(stand_in).compile_detector_sampler(postselect=mask)
        self._decoder = decoder.compile_decoder_for_dem(dem=model)
        self._discarding = task.postselected_observables_mask
        self._stock = np.zeros(3, np.int64)  # of errors, discards and good shots
        self._batch, self._shot_seconds, self._rng = 1, 0.0, np.random.default_rng()

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        shots = max(1, suggested_shots)
        if (missing := shots - int(self._stock.sum())) > 0:
            start, count = time.monotonic(), max(missing, self._batch)
            self._stock += self._tally(count)
            self._shot_seconds = (elapsed := time.monotonic() - start) / count
            self._batch = min(2 * count if elapsed < _BATCH_SECONDS else count // 2, _LARGEST_BATCH)
        # Shots are independent, so any of them drawn without replacement are a fair sample.
        self._stock -= (dealt := self._rng.multivariate_hypergeometric(self._stock, shots))
        errors, discards, _ = dealt.tolist()
        return sinter.AnonTaskStats(
            shots=shots, errors=errors, discards=discards, seconds=shots * self._shot_seconds
        )

    def _tally(self, shots: int) -> tuple[int, int, int]:
        with settings(threads=1, progress=False):  # sinter has a worker on each core
            detectors, actual = self._sampler.sample(
                shots, separate_observables=True, bit_packed=True
            )
        predicted, width = actual, actual.shape[1]
        if len(detectors):
            predicted = self._decoder.decode_shots_bit_packed(
                bit_packed_detection_event_data=detectors
            )
        if predicted.shape not in (actual.shape, (len(actual), width + 1)):
            raise ValueError(
                f"The decoder gave an array of shape {predicted.shape}, not {actual.shape}."
            )
        mistakes, is_kept = predicted[:, :width] ^ actual, ~predicted[:, width:].any(axis=1)
        if self._discarding is not None:
            is_kept &= ~(mistakes & self._discarding).any(axis=1)
        kept, errors = int(is_kept.sum()), int((mistakes.any(axis=1) & is_kept).sum())
        return errors, shots - kept, kept - errors
