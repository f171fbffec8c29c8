"""The options of Z4Backend, and their checks."""

import numbers
from collections.abc import Collection, Mapping
from contextlib import AbstractContextManager
from typing import Any

from qiskit_z4backend.reading import Noise
from z4core import settings
from z4core.arguments import as_count, as_shots
from z4core.errors import UnsupportedOperationError
from z4core.runtime import as_executor

_OWN: dict[str, Any] = {
    "shots": 1024,
    "seed_simulator": None,
    "memory": False,
    "parameter_binds": None,
    "executor": None,
    "noise_model": None,
    "twirl": False,
    "basis_gates": None,
    "coupling_map": None,
    "max_parallel_threads": None,
    "max_memory_mb": None,
    "rep_delay": None,
}

_METHODS = (
    *("automatic", "stabilizer", "extended_stabilizer", "statevector", "density_matrix"),
    *("matrix_product_state", "tensor_network"),
)
# Options that tools pass to any backend: the values that ask for what we do, and what that is.
_STANDARD: dict[str, tuple[tuple[Any, ...], str]] = {
    "meas_level": ((2,), "it gives classified bits, which are level 2"),
    "meas_return": (("single", "avg"), 'it must be "single" or "avg"'),
    "init_qubits": ((True,), "every shot starts from |0…0⟩"),
    "method": (_METHODS, f"it simulates states, as {', '.join(_METHODS)} do"),
    "device": (("CPU", "GPU", "Thrust"), 'it must be "CPU", "GPU" or "Thrust"'),
    "precision": (("single", "double"), 'it must be "single" or "double"'),
}
# These tune Aer's engines, or how close they come to the exact answer.
_WITHOUT_EFFECT = """
    accept_distributed_results batched_shots_gpu batched_shots_gpu_max_qubits blocking_enable
    blocking_qubits chop_threshold chunk_swap_buffer_qubits cuStateVec_enable enable_truncation
    extended_stabilizer_approximation_error extended_stabilizer_metropolis_mixing_time
    extended_stabilizer_norm_estimation_repetitions extended_stabilizer_norm_estimation_samples
    extended_stabilizer_parallel_threshold extended_stabilizer_probabilities_snapshot_samples
    extended_stabilizer_sampling_method fusion_enable fusion_max_qubit
    fusion_parallelization_threshold fusion_threshold fusion_verbose
    matrix_product_state_max_bond_dimension matrix_product_state_truncation_threshold
    max_job_size max_parallel_experiments
    max_parallel_shots max_shot_size mps_lapack mps_log_data mps_omp_threads mps_parallel_threshold
    mps_sample_measure_algorithm mps_swap_direction num_threads_per_device
    runtime_parameter_bind_enable shot_branching_enable shot_branching_sampling_enable
    stabilizer_max_snapshot_probabilities statevector_parallel_threshold
    statevector_sample_measure_opt target_gpus tensor_network_num_sampling_qubits
    use_cuTensorNet_autotuning validation_threshold zero_threshold
"""

DEFAULTS = _OWN | dict.fromkeys([*_STANDARD, *_WITHOUT_EFFECT.split()])
_TURNED_OFF_BY_NONE = {"noise_model", "executor"}


class UnsupportedOptionError(UnsupportedOperationError, TypeError):
    """Also a TypeError, as for an option that does not exist."""


def noise_of(model: Any, twirl: Any, device_gates: list[str] | None = None) -> Noise:
    try:
        return Noise(model, False if twirl is None else twirl, device_gates)
    except TypeError as error:
        raise UnsupportedOptionError(str(error)) from None


def limits_of(options: Mapping[str, Any]) -> AbstractContextManager[None]:
    """Aer's limits as our settings. As there, 0 is the default."""
    megabytes = options["max_memory_mb"] or -1
    memory = megabytes << 20 if megabytes > 0 else None
    return settings(threads=options["max_parallel_threads"] or None, memory_limit=memory)


def for_one_run(own: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """A backend's options under those of a call. As in Aer, None leaves most as they are."""
    unset = {name for name, value in given.items() if value is None and name in own}
    return {**own, **given, **{name: own[name] for name in unset - _TURNED_OFF_BY_NONE}}


def checked(options: dict[str, Any], known: Collection[str]) -> dict[str, Any]:
    """The same options, with `shots` as an integer."""
    if unknown := options.keys() - set(known):
        raise TypeError(
            f"Z4Backend has no option {', '.join(sorted(unknown))}. Its options are "
            f"{', '.join([*_OWN, *_STANDARD])}, and those that tune Aer's engines."
        )
    given = {name: value for name, value in options.items() if value is not None}
    for name, (accepted, reason) in _STANDARD.items():
        if name in given and given[name] not in accepted:
            raise UnsupportedOptionError(
                f"Z4Backend cannot run with {name}={given[name]!r}: {reason}."
            )
    if not isinstance(delay := given.get("rep_delay", 0), numbers.Real) or not float(delay) >= 0:
        raise UnsupportedOptionError(f"rep_delay must be a time in seconds, not {delay!r}.")
    for name in "seed_simulator", "max_parallel_threads", "matrix_product_state_max_bond_dimension":
        as_count(given.get(name, 0), name)
    if given.get("max_memory_mb") != -1:
        as_count(given.get("max_memory_mb", 0), "max_memory_mb")
    as_executor(given.get("executor"))
    noise_of(given.get("noise_model"), given.get("twirl"))
    return options | ({"shots": as_shots(given["shots"], "shots", 1)} if "shots" in given else {})
