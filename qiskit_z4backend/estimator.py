"""Z4Estimator, the V2 estimator primitive."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.primitives import BaseEstimatorV2, DataBin, PrimitiveJob, PrimitiveResult, PubResult
from qiskit.primitives.containers.estimator_pub import EstimatorPub, EstimatorPubLike
from qiskit.quantum_info import SparseObservable

from qiskit_z4backend.binding import copy_of_metadata, programs_of
from qiskit_z4backend.observables import terms_of
from qiskit_z4backend.primitive_job import Work
from qiskit_z4backend.primitive_options import Configured, PrimitiveOptions, options_from
from qiskit_z4backend.reading import Noise
from z4core.circuits import Program, or_rounded, without_final_measurements
from z4core.runtime import Executor, as_executor, own_stream, run_each
from z4core.states import Sums, estimates

Floats = NDArray[np.float64]

_SAMPLE = "Give a precision above 0, and the mean will be sampled."


def _check_precision(precision: Any, name: str) -> None:
    """Qiskit checks its type, but lets NaN and infinity through."""
    if isinstance(precision, Real) and not 0 <= float(precision) < math.inf:
        raise ValueError(f"{name} must be finite and non-negative, not {precision}.")


@dataclass
class EstimatorOptions(PrimitiveOptions):
    default_precision: float = 0.0


class Z4Estimator(Configured, BaseEstimatorV2):
    """Expectation values in the states before the circuits' final measurements.

    They are exact, with noise too, if that is within the budget. Given a precision, a mixed state
    is sampled instead where that costs less, until the standard errors are within the precision.

    Args:
        default_precision: The precision when neither a pub nor `run` gives one.
        seed: With an integer, every call of `run` gives the same sampled values.
        executor: A `concurrent.futures.Executor` or a Dask `Client` to share the work.
        noise_model: An Aer `NoiseModel`, whose errors attach as they do on `Z4Backend`. Nothing is
            read out, so its readout errors have no effect, as in Aer's estimator.
        twirl: Replace each channel by its Pauli twirl, which is cheap but approximate.
        options: As in Aer, a dict with any of `default_precision`, `backend_options` and
            `run_options`. The last two hold options of `Z4Backend`.

    Raises:
        ValueError: If `default_precision` is negative, infinite or NaN.
    """

    # For a subclass that does not call the constructor.
    _options: EstimatorOptions = EstimatorOptions()

    def __init__(
        self,
        *,
        default_precision: float = 0.0,
        seed: np.random.Generator | int | None = None,
        executor: Executor = None,
        noise_model: Any = None,
        twirl: bool = False,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        own = options_from(options, EstimatorOptions)
        for each in default_precision, own.default_precision:
            _check_precision(each, "default_precision")
        if default_precision and own.default_precision:
            raise TypeError("default_precision is given both as an argument and in options.")
        own.default_precision, self._seed = own.default_precision or default_precision, seed
        self._configure(own, noise_model=noise_model, twirl=twirl, executor=as_executor(executor))

    @property
    def options(self) -> EstimatorOptions:
        """Its `default_precision`, `backend_options` and `run_options`, which may be edited."""
        return self._options

    @property
    def default_precision(self) -> float:
        """The precision when neither a pub nor `run` gives one."""
        return self._options.default_precision

    @property
    def seed(self) -> np.random.Generator | int | None:
        """The seed that was given."""
        return self._seed

    def run(
        self, pubs: Iterable[EstimatorPubLike], *, precision: float | None = None
    ) -> PrimitiveJob:
        """Read each pub, and start to estimate it.

        Args:
            pubs: Tuples of a circuit and its observables, and then any parameter values and
                precision.
            precision: The standard error to reach, for a pub that gives none.

        Returns:
            A running job. Its `result` raises any error in a circuit.

        Raises:
            ValueError: If a pub is malformed, or a precision is negative, infinite or NaN.
        """
        precision = self._options.default_precision if precision is None else precision
        _check_precision(precision, "precision")
        coerced = [EstimatorPub.coerce(pub, precision or 0.0) for pub in pubs]
        for pub in coerced:
            _check_precision(pub.precision, "A pub's precision")
        return self._start(partial(_prepare, coerced))


class _Request(NamedTuple):
    """What a pub asks for, apart from its programs."""

    observables: NDArray[np.object_]  # sparse observables, in the shape of the result
    entries: list[NDArray[np.intp]]  # for each set of parameter values, the entries that use it
    metadata: dict[str, Any]

    @staticmethod
    def of(pub: EstimatorPub) -> _Request:
        given, bindings = pub.observables.sparse_observables_array(), pub.parameter_values
        sums = np.empty(given.shape, object)
        for index in np.ndindex(given.shape):
            sums[index] = given[index].copy()  # the caller may change it while the job runs
        owners = np.broadcast_to(np.arange(bindings.size).reshape(bindings.shape), pub.shape)
        entries = np.split(owners.argsort(axis=None), bindings.size) if bindings.size else []
        metadata = copy_of_metadata(pub.circuit.metadata)
        return _Request(
            np.broadcast_to(sums, pub.shape),
            entries,
            {"target_precision": pub.precision, "circuit_metadata": metadata},
        )


_Question = tuple[list[SparseObservable], float, np.random.Generator]


def _prepare(
    pubs: list[EstimatorPub], noise: Noise, rng: np.random.Generator, executor: Executor
) -> Work:
    requests, programs = list(map(_Request.of, pubs)), programs_of(pubs, noise)
    streams = iter([own_stream(rng) for each in requests for _ in each.entries])

    def work() -> PrimitiveResult:
        questions = (
            (each.observables.flat[own].tolist(), each.metadata["target_precision"], next(streams))
            for each in requests
            for own in each.entries
        )
        with closing(
            run_each(_estimates, zip(programs, questions, strict=True), executor)
        ) as values:
            results = [_collect(each, values) for each in requests]
        return PrimitiveResult(results, metadata={"version": 2})

    return work


def _collect(request: _Request, answers: Iterator[tuple[Floats, Floats]]) -> PubResult:
    values, errors = np.zeros(shape := request.observables.shape), np.zeros(shape)
    for own in request.entries:
        values.flat[own], errors.flat[own] = next(answers)
    return PubResult(DataBin(evs=values, stds=errors, shape=shape), metadata=request.metadata)


def _estimates(task: tuple[Program, _Question], executor: Executor) -> tuple[Floats, Floats]:
    """Means and standard errors. All terms of all observables share the work on the state."""
    program, (sums, precision, rng) = task
    program = without_final_measurements(program)
    owners = np.repeat(np.arange(len(sums)), [each.num_terms for each in sums])
    terms = terms_of(sums, program.num_qubits)
    weights = np.concatenate([np.empty(0), *(np.asarray(each.coeffs).real for each in sums)])
    if not np.isfinite(weights).all():
        raise ValueError("The observable has a coefficient that is NaN or infinite.")
    given = Sums(terms, owners, weights, len(sums)), float(precision), _SAMPLE, rng, executor
    return or_rounded(lambda each: estimates(each, *given), program)
