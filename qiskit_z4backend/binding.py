"""The circuits that a job's parameter values make."""

import copy
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qiskit_z4backend.reading import Noise, translate
from z4core.circuits import Program, blocks_of
from z4core.runtime import memory_limit


def _each_program(
    circuit: QuantumCircuit, bindings: Any, noise: Noise, first: int = 0
) -> Iterator[Program]:
    for index in islice(np.ndindex(bindings.shape), first, None):
        yield translate(bindings.bind(circuit, index), noise)


def programs_of(pubs: Iterable[Any], noise: Noise) -> Iterator[Program]:
    """A program for each pub and each set of its values, in the order of `np.ndindex`.

    They are read now, so the user may then edit the pubs. Only a sweep that is too large to hold is
    read later, from copies.
    """
    parts, room = list[Iterable[Program]](), memory_limit() // 4
    for pub in pubs:
        circuit, bindings = pub.circuit, pub.parameter_values
        if not circuit.num_parameters:
            parts.append([translate(circuit, noise)] * bindings.size)
            continue
        for done, program in enumerate(_each_program(circuit, bindings, noise), 1):
            parts.append([program])
            room -= sum(block.ops.nbytes for block in blocks_of(program.walk()))
            if room < 0:
                parts.append(_each_program(circuit.copy(), copy.deepcopy(bindings), noise, done))
                break
    return chain.from_iterable(parts)


def copy_of_metadata(value: Any) -> Any:
    """New dicts and lists, around the same other objects, which may have no way to be copied."""
    if type(value) is dict:
        return {key: copy_of_metadata(each) for key, each in value.items()}
    return list(map(copy_of_metadata, value)) if type(value) is list else value


def _keys_for(circuit: Any) -> set[Any]:
    """Everything that can name one of a circuit's parameters."""
    parameters = getattr(circuit, "parameters", ())
    return {key for p in parameters for key in (p, p.name, getattr(p, "vector", p))}


def bind_all(circuits: list[QuantumCircuit], binds: Any) -> list[QuantumCircuit]:
    """The experiments for the backend's `parameter_binds`. A circuit sweeps only what it has."""
    if binds is None or binds in ([], (), {}):
        return circuits
    if not isinstance(binds, list | tuple) or not all(isinstance(each, Mapping) for each in binds):
        raise TypeError("parameter_binds must be a list with one dict for each circuit.")
    if len(binds) != len(circuits):
        raise ValueError(f"parameter_binds has {len(binds)} dicts for {len(circuits)} circuits.")
    bound = []
    for circuit, values in zip(circuits, binds, strict=True):
        keys = _keys_for(circuit)
        columns = {key: np.atleast_1d(each).tolist() for key, each in values.items() if key in keys}
        if len(lengths := set(map(len, columns.values()))) > 1 or 0 in lengths:
            raise ValueError(f"parameter_binds needs lists of one length, not {sorted(lengths)}.")
        if not columns:
            bound.append(circuit)
        for row in zip(*columns.values(), strict=True):
            bound.append(
                circuit.assign_parameters(dict(zip(columns, row, strict=True)), strict=False)
            )
            bound[-1].name = circuit.name
    return bound
