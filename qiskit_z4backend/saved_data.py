"""The data of `save_*` instructions, in the format of Aer's results."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from qiskit.quantum_info import DensityMatrix, StabilizerState, Statevector
from qiskit.result import ProbDistribution

from qiskit_z4backend.reading import OF_MEANS, OF_PROBABILITIES, Save
from qiskit_z4backend.stabilizers import clifford_of
from qiskit_z4backend.state import QISKIT_ORDER
from z4core import circuits as ir
from z4core.arguments import Bits
from z4core.errors import UnsupportedOperationError
from z4core.f2 import distinct_patterns
from z4core.runtime import checkpoint, require_memory
from z4core.states import Evaluator, Snapshot

_ROUNDING_ERROR = 1e-14
_RESERVED_KEYS = "counts", "memory"
_STATE_BY_METHOD = {"stabilizer": "stabilizer", "density_matrix": "density_matrix"}
_WRAPPERS = {"save_density_matrix": DensityMatrix, "save_probabilities_dict": ProbDistribution}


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


def state_kind(program: ir.Program, method: str | None) -> str:
    """What `save_state` saves, which is also its default key."""
    if method == "matrix_product_state" and any(x.name == "save_state" for x in saves_in(program)):
        raise UnsupportedOperationError(
            "With this method, save_state saves a matrix product state, which Z4Backend does not "
            "have. Use save_statevector, or leave the method out."
        )
    if method not in (None, "automatic"):
        return _STATE_BY_METHOD.get(str(method), "statevector")
    blocks = ir.blocks_of(program.walk())
    is_clifford = program.noise.is_clifford and all(ir.is_clifford(x.ops) for x in blocks)
    return "stabilizer" if is_clifford else "statevector"


def _indices(rows: Bits) -> list[int]:
    packed = np.packbits(rows, 1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def _from_means(save: Save, means: Any) -> Any:
    """A value for each row of means."""
    if save.name in OF_MEANS:
        first, second = (means @ np.array([each for _, each in save.params], float)).T
        return first if save.name == "save_expval" else np.column_stack([first, second - first**2])
    masks = np.arange(means.shape[1])
    chances = means @ (-1.0) ** np.bitwise_count(masks[:, None] & masks) / len(masks)
    return np.where(chances < _ROUNDING_ERROR, 0, chances)


def _from_state(save: Save, state: Evaluator) -> Any:
    checkpoint()
    name, qubits = save.name.removeprefix("save_"), save.qubits
    if name == "density_matrix":
        return state.density_matrix(qubits[::-1])
    if save.name in OF_PROBABILITIES:
        rows, chances = state.distribution(qubits)
        return dict(zip(_indices(rows), chances.tolist(), strict=True))
    if (qubits != np.arange(len(qubits))).any():  # a layout has moved them
        state = state.relabelled(qubits.argsort().astype(np.int32))
    if name.startswith("amplitudes"):
        amplitudes = np.asarray(state.amplitudes(QISKIT_ORDER.rows(save.params, state.width)))
        return amplitudes if name == "amplitudes" else abs(amplitudes) ** 2
    if name in ("clifford", "stabilizer"):
        return clifford_of(state) if name == "clifford" else StabilizerState(clifford_of(state))
    vector = state.vector(first_is_lowest=True)
    if name == "statevector":
        return Statevector(vector)
    return {hex(k): complex(vector[k]) for k in np.flatnonzero(abs(vector) > _ROUNDING_ERROR)}


def _values(save: Save, snapshot: Snapshot, entries: Any) -> Sequence[Any]:
    if isinstance(snapshot.seen, np.ndarray):
        return _from_means(save, snapshot.seen[entries])
    return [_from_state(save, snapshot.seen[k]) for k in entries.tolist()]


def _total(values: Sequence[Any], weights: Any) -> Any:
    if not isinstance(values[0], dict):
        return np.tensordot(weights, np.asarray(values), 1)[()]
    total = defaultdict[int, float](float)
    for weight, value in zip(weights.tolist(), values, strict=True):
        for index, chance in value.items():
            total[index] += weight * chance
    return total


def _formatted(save: Save, value: Any) -> Any:
    if save.name == "save_probabilities" and isinstance(value, dict):
        require_memory(8 << len(save.qubits), f"Listing 2^{len(save.qubits)} probabilities")
        chances, value = value, np.zeros(1 << len(save.qubits))
        value[[*chances]] = [*chances.values()]
    if save.name == "save_probabilities_dict":
        pairs = value.items() if isinstance(value, dict) else enumerate(value.tolist())
        value = {index: chance for index, chance in sorted(pairs) if chance}
    return (
        float(value) if save.name == "save_expval" else _WRAPPERS.get(save.name, lambda x: x)(value)
    )


def _combined(save: Save, groups: list[tuple[Snapshot, Any]]) -> Any:
    """One key's data, from the chosen shots of some snapshots."""
    subtype, sums, listed = save.subtype.removeprefix("c_"), [], []
    if subtype == "single":  # the last shot's
        snapshot, chosen = max(reversed(groups), key=lambda x: x[0].shots[x[1]].max())
        return _formatted(save, _values(save, snapshot, snapshot.owners[chosen][-1:])[0])
    for snapshot, chosen in groups:
        entries, which, counts = np.unique(snapshot.owners[chosen], False, True, True)
        values = _values(save, snapshot, entries)
        if subtype == "list":
            listed.append(np.fromiter((_formatted(save, x) for x in values), object)[which])
        else:
            sums.append(_total(values, counts))
    shots = np.concatenate([snapshot.shots[chosen] for snapshot, chosen in groups])
    if subtype == "list":
        by_shot = np.concatenate(listed)[shots.argsort(kind="stable")]
        return by_shot.astype(float) if save.name == "save_expval" else by_shot.tolist()
    weight = 1 / len(shots) if subtype == "average" else 1
    return _formatted(save, _total(sums, np.full(len(sums), weight)))


def saved_data(snapshots: Iterable[Snapshot], kind: str) -> dict[str, Any]:
    """The data by key. `kind` is what `save_state` saves."""
    saves: dict[str, Save] = {}
    groups = defaultdict[str, defaultdict[str, list[Any]]](lambda: defaultdict(list))
    for snapshot in snapshots:
        if (save := snapshot.label).name == "save_state":
            key = kind if save.key == "_method_" else save.key
            save = save._replace(name=f"save_{kind}", key=key)
        saves[save.key] = save
        patterns, which = distinct_patterns(snapshot.bits.T)
        members = np.split(which.argsort(kind="stable"), np.bincount(which).cumsum()[:-1])
        for index, chosen in zip(_indices(patterns), members, strict=True):
            groups[save.key][hex(index) if patterns.shape[1] else ""].append((snapshot, chosen))
    data = {}
    for key, save in saves.items():
        by_bits = {bits: _combined(save, each) for bits, each in groups[key].items()}
        data[key] = by_bits if save.subtype.startswith("c_") else by_bits[""]
    return data
