"""The data of `save_*` instructions, in the format of Aer's results."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import Initialize
from qiskit.quantum_info import DensityMatrix, StabilizerState, Statevector
from qiskit.result import ProbDistribution

from qiskit_z4backend.reading import OF_MEANS, OF_PROBABILITIES, Noise, Save, strings_of
from qiskit_z4backend.result_sizes import Tally, dict_bytes
from qiskit_z4backend.spare_qubits import state_of_saved_qubits
from qiskit_z4backend.stabilizers import StabilizerWithVector, clifford_of
from qiskit_z4backend.state import QISKIT_ORDER
from z4core import circuits as ir
from z4core.arguments import CORE_ORDER
from z4core.errors import ResourceLimitError, UnsupportedOperationError
from z4core.f2 import Indices, distinct_patterns, pack, row_reduce
from z4core.planner import settings
from z4core.runtime import checkpoint, memory_limit
from z4core.states import MixedState, PureState, Snapshot, dense

_ROUNDING_ERROR = 1e-14
_RESERVED_KEYS = "counts", "memory"
_STATE_BY_METHOD = {"stabilizer": "stabilizer", "density_matrix": "density_matrix"}
_BOTH = "stabilizer_with_vector"
_MOST_BYTES_OF_SPARE_VECTORS = 3 << 29  # enough for one of 26 qubits
_BYTES_PER_GROUP = 512
_COPIES_OF_A_SUM = 3
_FEWEST_SLOW_QUBITS, _MOST_QUICK_QUBITS = 20, 200  # to list outcomes, and to make a tableau
_OF_AERS_STABILIZER_METHOD = {
    *("id", "x", "y", "z", "h", "s", "sdg", "sx", "sxdg", "cx", "cy", "cz", "swap", "ecr", "pauli"),
    *("cx_o0", "cy_o0", "cz_o0", "measure", "reset", "delay", "barrier", "roerror", "store"),
    *("break_loop", "continue_loop", "set_stabilizer", "save_state", "save_stabilizer"),
    *("save_clifford", "save_amplitudes_sq", *OF_MEANS, *OF_PROBABILITIES),
}

_Group = tuple[Snapshot, Any]  # and some of its shots


def saves_in(program: ir.Program) -> list[Save]:
    labels = (step.label for step in program.walk() if isinstance(step, ir.Mark))
    return [label for label in labels if isinstance(label, Save)]


def require_distinct_keys(saves: Iterable[Save]) -> None:
    places = dict.fromkeys(_RESERVED_KEYS, "the shots")
    for save in saves:
        if (other := places.setdefault(save.key, save.trail)) != save.trail:
            raise ValueError(
                f"The label {save.key!r} of {save.name} ({save.trail}) is also that of {other}. "
                "Give each its own."
            )


def _suits_aers_stabilizer_method(circuit: QuantumCircuit) -> bool:
    """Aer goes by the instructions' names, so two T gates do not make an S."""
    if circuit.count_ops().keys() <= _OF_AERS_STABILIZER_METHOD:
        return True
    for step in circuit.data:
        if step.is_control_flow():
            suits = all(map(_suits_aers_stabilizer_method, step.operation.blocks))
        elif step.name == "rz":
            suits = isinstance(angle := step.params[0], float) and not angle / (math.pi / 2) % 1
        else:
            suits = step.name in _OF_AERS_STABILIZER_METHOD or (
                isinstance(step.operation, Initialize) and isinstance(step.params[0], str)
            )
        if not suits:
            return False
    return True


def state_kind(circuit: QuantumCircuit, program: ir.Program, noise: Noise, method: Any) -> str:
    """What `save_state` saves. A stabilizer state has its vector where Aer may save only that."""
    if not any(save.name == "save_state" for save in saves_in(program)):
        return ""
    if method == "matrix_product_state":
        raise UnsupportedOperationError(
            "With this method, save_state saves a matrix product state, which Z4Backend does not "
            "have. Use save_statevector, or leave the method out."
        )
    if method not in (None, "automatic"):
        return _STATE_BY_METHOD.get(str(method), "statevector")
    blocks = ir.blocks_of(program.walk())
    if not (program.noise.is_clifford and all(ir.is_clifford(x.ops) for x in blocks)):
        return "statevector"
    circuits = chain([circuit], noise.circuits())
    return "stabilizer" if all(map(_suits_aers_stabilizer_method, circuits)) else _BOTH


def _from_means(save: Save, means: Any) -> Any:
    """A value for each row of means."""
    if save.name in OF_MEANS:
        first, second = (means @ np.array([each for _, each in save.params], float)).T
        return first if save.name == "save_expval" else np.column_stack([first, second - first**2])
    masks = np.arange(means.shape[1])
    chances = means @ (-1.0) ** np.bitwise_count(masks[:, None] & masks) / len(masks)
    return np.where(chances < _ROUNDING_ERROR, 0, chances)


def _job(save: Save) -> str:
    return f"Keeping the data of {save.name}"


def _fewest_outcomes(state: PureState, qubits: Indices) -> int:
    """A stabilizer state's are counted far sooner than they are listed."""
    if len(qubits) >= _FEWEST_SLOW_QUBITS and state.width <= _MOST_QUICK_QUBITS:
        with suppress(UnsupportedOperationError):  # it has no tableau
            flips = pack(dense.tableau(state)[0][state.width :, qubits])
            return 1 << len(row_reduce(flips, len(qubits), fully=False))
    return 1


def _probabilities(save: Save, state: PureState, tally: Tally) -> Any:
    count = len(save.qubits)
    if save.name == "save_probabilities":
        tally.require(8 * _COPIES_OF_A_SUM << count, f"Listing 2^{count} probabilities")
        return dense.chances(state, save.qubits)
    fewest = _fewest_outcomes(state, save.qubits)
    tally.require(dict_bytes(fewest, count, _COPIES_OF_A_SUM), _job(save))
    rows, chances = dense.distribution(state, save.qubits)
    tally.require(dict_bytes(np.count_nonzero(chances), count, _COPIES_OF_A_SUM), _job(save))
    return dict(
        zip(CORE_ORDER.indices(rows[chances != 0]), chances[chances != 0].tolist(), strict=True)
    )


def _from_state(save: Save, state: PureState, tally: Tally) -> Any:
    checkpoint()
    name = save.name.removeprefix("save_")
    if name == "density_matrix":
        return dense.density_matrix(state, save.qubits[::-1])
    if save.name in OF_PROBABILITIES:
        return _probabilities(save, state, tally)
    state = state_of_saved_qubits(state, save)
    if name.startswith("amplitudes"):
        amplitudes = np.asarray(state.amplitudes(QISKIT_ORDER.rows(save.params, state.width)))
        return amplitudes if name == "amplitudes" else abs(amplitudes) ** 2
    if name in ("clifford", "stabilizer"):
        return clifford_of(state) if name == "clifford" else StabilizerState(clifford_of(state))
    if name == _BOTH:
        return StabilizerWithVector(state)
    if name == "statevector":
        return Statevector(dense.vector(state, first_is_lowest=True))
    fewest = _fewest_outcomes(state, np.arange(state.width, dtype=np.int32))
    tally.require(dict_bytes(fewest, state.width, copies=2), _job(save))
    vector = dense.vector(state, first_is_lowest=True)
    is_kept = abs(vector) > _ROUNDING_ERROR
    size = dict_bytes(np.count_nonzero(is_kept), state.width, copies=2)
    tally.require(vector.nbytes + size, _job(save))
    keys = map(hex, np.flatnonzero(is_kept).tolist())
    return dict(zip(keys, vector[is_kept].tolist(), strict=True))


def _from_mixed_state(save: Save, state: MixedState) -> Any:
    checkpoint()
    if save.name == "save_density_matrix":
        return state.matrix(save.qubits[::-1])
    if save.name in OF_PROBABILITIES:
        return state.chances(save.qubits)
    if save.name in OF_MEANS:
        terms = ir.pauli_rows(len(strings := strings_of(save)), state.width)
        terms[:, save.qubits] = strings
        return _from_means(save, state.means(terms)[None])[0]
    outcomes = QISKIT_ORDER.rows(save.params, len(save.qubits))
    return state.means(ir.projectors(outcomes, save.qubits, state.width)).clip(0, 1)


def _values(save: Save, snapshot: Snapshot, entries: Any, tally: Tally) -> Iterable[Any]:
    if isinstance(snapshot.seen, np.ndarray):
        return _from_means(save, snapshot.seen[entries])
    return (
        _from_mixed_state(save, x) if isinstance(x, MixedState) else _from_state(save, x, tally)
        for x in map(snapshot.seen.__getitem__, entries.tolist())
    )


def _weighted_values(save: Save, groups: list[_Group], tally: Tally) -> Iterator[tuple[int, Any]]:
    """The terms of the sum over the shots, one at a time."""
    for snapshot, chosen in groups:
        entries, counts = np.unique(snapshot.owners[chosen], return_counts=True)
        values = _values(save, snapshot, entries, tally)
        if isinstance(values, np.ndarray):
            yield 1, np.tensordot(counts, values, 1)[()]
        else:
            yield from zip(counts.tolist(), values, strict=True)


def _total(save: Save, groups: list[_Group], scale: float, tally: Tally) -> Any:
    total: Any = 0
    by_index = defaultdict[int, float](float)
    for weight, value in _weighted_values(save, groups, tally):
        if not isinstance(value, dict):
            total = total + weight * value
            continue
        for index, chance in value.items():
            by_index[index] += weight * chance
        tally.require(dict_bytes(len(by_index), len(save.qubits), _COPIES_OF_A_SUM), _job(save))
        value.clear()  # before the next is made
    for index in by_index:
        by_index[index] *= scale
    return by_index or total * scale


def _formatted(save: Save, value: Any) -> Any:
    if save.name == "save_probabilities_dict":
        chances = value if isinstance(value, dict) else dict(enumerate(value.tolist()))
        return ProbDistribution({k: chances[k] for k in sorted(chances) if chances[k]})
    if save.name == "save_density_matrix":
        return DensityMatrix(value)
    return float(value) if save.name == "save_expval" else value


def _listed(save: Save, groups: list[_Group], tally: Tally) -> Any:
    """A value for each shot. Shots with one state share theirs."""
    sources, places, count = [], [], 0
    for snapshot, chosen in groups:
        entries, which = np.unique(snapshot.owners[chosen], return_inverse=True)
        sources.append((snapshot, entries))
        places.append(count + which)
        count += len(entries)
    shots = np.concatenate([snapshot.shots[chosen] for snapshot, chosen in groups])
    by_shot = np.concatenate(places)[shots.argsort(kind="stable")]
    parts = (_values(save, *source, tally) for source in sources)
    if save.name == "save_expval":
        return np.concatenate([np.fromiter(part, float) for part in parts])[by_shot]
    values = (_formatted(save, value) for part in parts for value in part)
    kept = tally.keeping(values, count, len(save.qubits), _job(save))
    return np.fromiter(kept, object)[by_shot].tolist()


def _combined(save: Save, groups: list[_Group], tally: Tally) -> Any:
    """One value of the data, from the chosen shots of some snapshots."""
    subtype = save.subtype.removeprefix("c_")
    if subtype == "list":
        return _listed(save, groups, tally)
    if subtype == "single":  # the last shot's
        snapshot, chosen = max(reversed(groups), key=lambda x: x[0].shots[x[1]].max())
        [value] = _values(save, snapshot, snapshot.owners[chosen][-1:], tally)
        return _formatted(save, value)
    scale = 1 / sum(len(chosen) for _, chosen in groups) if subtype == "average" else 1
    return _formatted(save, _total(save, groups, scale, tally))


def _data_of(save: Save, snapshots: list[Snapshot], tally: Tally) -> Any:
    groups = defaultdict[str, list[_Group]](list)
    for snapshot in snapshots:
        patterns, which = distinct_patterns(snapshot.bits.T)
        tally.add(len(patterns) * (_BYTES_PER_GROUP + patterns.shape[1] // 2), _job(save))
        members = np.split(which.argsort(kind="stable"), np.bincount(which).cumsum()[:-1])
        for index, chosen in zip(CORE_ORDER.indices(patterns), members, strict=True):
            groups[hex(index) if patterns.shape[1] else ""].append((snapshot, chosen))
    values = (_combined(save, each, tally) for each in groups.values())
    kept = tally.keeping(values, len(groups), len(save.qubits), _job(save))
    by_bits = dict(zip(groups, kept, strict=True))
    return by_bits if save.subtype.startswith("c_") else by_bits[""]


def _spare_vectors(save: Save, snapshots: list[Snapshot], tally: Tally) -> dict[str, Any]:
    """Aer's key for a state that is saved under another too. It is left out if it is large."""
    own, room = Tally(), min(memory_limit() - tally.size, _MOST_BYTES_OF_SPARE_VECTORS)
    with suppress(ResourceLimitError), settings(memory_limit=max(room, 1)):
        vectors = _data_of(save._replace(name="save_statevector"), snapshots, own)
        tally.size += own.size
        return {"statevector": vectors}
    return {}


def saved_data(snapshots: Iterable[Snapshot], kind: str, tally: Tally) -> dict[str, Any]:
    """The data by key. `kind` is what `save_state` saves, and so its default key."""
    saves, by_key = dict[str, Save](), defaultdict[str, list[Snapshot]](list)
    unlabelled = []
    for snapshot in snapshots:
        if (save := snapshot.label).name == "save_state":
            save = save._replace(name=f"save_{kind}")
            if save.key == "_method_":
                key = "stabilizer" if kind == _BOTH else kind
                save = save._replace(name=f"save_{key}", key=key)
                unlabelled.append(snapshot)
        saves[save.key] = save
        by_key[save.key].append(snapshot)
    data = {key: _data_of(save, by_key[key], tally) for key, save in saves.items()}
    if kind == _BOTH and unlabelled and "statevector" not in data:
        data |= _spare_vectors(unlabelled[0].label, unlabelled, tally)
    return data
