"""The circuits that a job's parameter values make."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from qiskit import QuantumCircuit


def bound_circuits(pub: Any) -> Iterator[QuantumCircuit]:
    """A pub's circuit for each set of its parameter values, in the order of `np.ndindex`."""
    circuit, bindings = pub.circuit, pub.parameter_values
    for index in np.ndindex(bindings.shape):
        yield bindings.bind(circuit, index) if circuit.num_parameters else circuit


def bind_all(circuits: list[QuantumCircuit], binds: Any) -> list[QuantumCircuit]:
    """The experiments for the backend's `parameter_binds`."""
    if binds is None or binds == []:
        return circuits
    if not isinstance(binds, list | tuple) or not all(isinstance(each, Mapping) for each in binds):
        raise TypeError("parameter_binds must be a list with one dict for each circuit.")
    if len(binds) != len(circuits):
        raise ValueError(f"parameter_binds has {len(binds)} dicts for {len(circuits)} circuits.")
    parameters = [p for each in circuits for p in getattr(each, "parameters", ())]
    known = {key for p in parameters for key in (p, p.name, getattr(p, "vector", p))}
    if strays := [key for values in binds for key in values if key not in known]:
        raise ValueError(f"parameter_binds gives values for {strays[0]}, which no circuit has.")
    bound = []
    for circuit, values in zip(circuits, binds, strict=True):
        columns = [np.atleast_1d(column).tolist() for column in values.values()]
        if len(lengths := {len(column) for column in columns}) > 1 or 0 in lengths:
            raise ValueError(f"parameter_binds needs lists of one length, not {sorted(lengths)}.")
        for row in zip(*columns, strict=True) if columns else [()]:
            bound.append(
                circuit.assign_parameters(dict(zip(values, row, strict=True)), strict=False)
            )
            bound[-1].name = circuit.name
    return bound
