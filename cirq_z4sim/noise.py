"""Adds a model's noise to a circuit's moments.

A *device model* is a `NoiseModelFromNoiseProperties`. It does not say which moment its noise
belongs to, and it puts the last measurement of a key in the place of each one.
"""

import copy
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import cirq
import numpy as np

from cirq_z4sim.reading import gate_of, matrix_of

Moments = list[list[cirq.Operation]]

_DEVICE_MODEL = cirq.devices.NoiseModelFromNoiseProperties


class _OnQubits(cirq.NoiseModel):
    """A model that acts on fixed qubits, whichever ones it is asked about."""

    def __init__(self, model: cirq.NoiseModel, qubits: Sequence[cirq.Qid]) -> None:
        self._model, self._qubits = _with_idle_qubits(model, qubits), qubits

    def noisy_moments(self, moments: Iterable[cirq.Moment], system_qubits: Any) -> Any:
        return self._model.noisy_moments(moments, self._qubits)


def _with_idle_qubits(model: cirq.NoiseModel, qubits: Sequence[cirq.Qid]) -> cirq.NoiseModel:
    """A device model would tell the models inside it only of the qubits that a moment uses."""
    if isinstance(model, _DEVICE_MODEL):
        model = copy.copy(model)
        model.noise_models = [_OnQubits(inner, qubits) for inner in model.noise_models]
    return model


def _flattened(trees: Iterable[cirq.OP_TREE]) -> Moments:
    return [list(cirq.flatten_to_ops(tree)) for tree in trees]


def _with_keys_apart(add_noise: Callable[[cirq.Circuit], Any], moments: Iterable[Any]) -> Moments:
    """Show a device model a stand-in, with a key of its own, for each repeat of a key."""
    seen, originals = set[cirq.MeasurementKey](), dict[cirq.MeasurementKey, cirq.Operation]()

    def shown(op: cirq.Operation) -> cirq.Operation:
        keys = cirq.measurement_key_objs(op)
        if len(keys) == 1 and keys <= seen:
            key = min(keys).with_key_path_prefix(f"repeat {len(originals)}")
            originals[key] = op
            return cirq.measure(*op.qubits, key=key)
        seen.update(keys)
        return op

    def restored(op: cirq.Operation) -> cirq.Operation:
        return originals.get(op.gate.mkey, op) if isinstance(op.gate, cirq.MeasurementGate) else op

    circuit = cirq.Circuit(cirq.Moment(map(shown, moment)) for moment in moments)
    places = {id(op.untagged): place for place, op in enumerate(circuit.all_operations())}

    def in_order(tree: Any) -> Any:
        """The model shuffles a moment's measurements, and moves them past its conditions."""
        if isinstance(tree, cirq.Moment):
            return sorted(tree, key=lambda op: places.get(id(op.untagged), -1))
        return tree if isinstance(tree, cirq.Operation) else [*map(in_order, tree)]

    return [[*map(restored, ops)] for ops in _flattened(map(in_order, add_noise(circuit)))]


def _holds_device_model(holder: Any, seen: set[int]) -> bool:
    """Whether a model keeps a device model in its attributes, at any depth."""
    if id(holder) in seen or not isinstance(holder, cirq.NoiseModel | list | tuple | dict):
        return False
    seen.add(id(holder))
    if isinstance(holder, cirq.NoiseModel):
        return isinstance(holder, _DEVICE_MODEL) or _holds_device_model(vars(holder), seen)
    held = holder.values() if isinstance(holder, dict) else holder
    return any(_holds_device_model(each, seen) for each in held)


def _noisy_moments(
    model: cirq.NoiseModel, circuit: cirq.AbstractCircuit, qubits: list[cirq.Qid], by_moment: bool
) -> Moments:
    if isinstance(model, _DEVICE_MODEL):
        device = _with_idle_qubits(model, sorted(circuit.all_qubits()))
        return [
            _with_keys_apart(lambda one: [device.noisy_moment(one[0], qubits)], [moment])[0]
            for moment in circuit
        ]
    if _holds_device_model(model, set()):
        noisy = _with_keys_apart(lambda whole: model.noisy_moments(whole, qubits), circuit)
    else:
        noisy = _flattened(model.noisy_moments(circuit, qubits))
    if by_moment and len(noisy) != len(circuit):
        apart = _flattened(model.noisy_moment(moment, qubits) for moment in circuit)
        if [*chain(*apart)] == [*chain(*noisy)]:  # the same noise, with a step for each moment
            return apart
    return noisy


def _as_channels(circuit: cirq.AbstractCircuit, noisy: Moments) -> Moments:
    """A gate that the model marks as noise is a coherent error, so it is twirled too."""
    own = set(map(id, circuit.all_operations()))
    channels: dict[int, cirq.Gate] = {}  # each holds its gate, so that ids stay their own

    def as_channel(op: cirq.Operation) -> cirq.Operation:
        if id(op) in own or cirq.VirtualTag() not in op.tags or not (op.gate and op.qubits):
            return op
        gate = gate_of(op)  # some operations make a new one each time
        if gate is None:
            if (matrix := matrix_of(op)) is None:
                return op
            gate = cirq.MatrixGate(matrix)
        if id(gate) not in channels:
            channels[id(gate)] = (
                cirq.RandomGateChannel(sub_gate=gate, probability=1)
                if cirq.has_unitary(gate)
                else gate
            )
        return channels[id(gate)].on(*op.qubits)

    return [[*map(as_channel, moment)] for moment in noisy]


class Noise(NamedTuple):
    model: cirq.NoiseModel = cirq.NO_NOISE
    twirl: bool = False

    def moments(
        self, circuit: cirq.AbstractCircuit, qubits: Sequence[cirq.Qid], *, by_moment: bool
    ) -> Moments:
        """The noisy operations. With `by_moment`, each list is a step of the simulation."""
        noisy = _noisy_moments(self.model, circuit, sorted(qubits), by_moment) or [[]]
        return _as_channels(circuit, noisy) if self.twirl else noisy


def noise_of(noise: cirq.NOISE_MODEL_LIKE, twirl: bool) -> Noise:
    if not isinstance(twirl, bool | np.bool_):
        raise TypeError(f"twirl must be True or False, not {twirl!r}.")
    return Noise(cirq.NoiseModel.from_noise_model_like(noise), bool(twirl))
