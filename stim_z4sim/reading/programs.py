"""From a reading's rows to a program whose first bits are what a sampler returns."""

import numpy as np
import stim

from stim_z4sim.reading.instructions import (
    FEED_X,
    FEED_Z,
    IN_DETECTOR,
    IN_OBSERVABLE,
    PEEK,
    Reading,
    read,
)
from z4core import circuits as ir
from z4core.arguments import Bits
from z4core.errors import UnsupportedOperationError
from z4core.f2 import Indices
from z4core.planner import Sampling
from z4core.runtime import left_to_the_planner


def _program(
    reading: Reading, rows: ir.Ops, owners: Indices, records: Indices, flips: Bits
) -> ir.Program:
    """Its first bits are parities of records, and the measured bits follow. Idle wires go."""
    count, is_measured = len(flips), rows[:, 0] == ir.MEASURE
    bits = np.full(2 * reading.circuit.num_measurements, -1, np.int32)
    bits[rows[is_measured, 2]] = np.arange(measured := np.count_nonzero(is_measured))
    is_pair = ir.is_pair(np.maximum(rows[:, 0], 0))
    is_used = np.bincount(np.concatenate([rows[:, 1], rows[is_pair, 2]]), minlength=1) > 0
    wires, ops = is_used.cumsum(dtype=np.int32) - 1, rows.copy()
    ops[:, 1], ops[is_pair, 2] = wires[rows[:, 1]], wires[rows[is_pair, 2]]
    ops[is_measured, 2] = count + np.arange(measured)

    steps, start = list[ir.Step](), 0
    for place in np.flatnonzero(np.isin(ops[:, 0], (FEED_X, FEED_Z, PEEK))).tolist():
        steps += [ir.Block(ops[start:place])] if start < place else []
        (code, qubit, operand), start = ops[place].tolist(), place + 1
        if code == PEEK:
            steps.append(ir.Peek(qubit, operand & 3, reading.circuit.num_detectors + operand // 4))
            continue
        body = [ir.Block(ir.as_ops([(ir.X if code == FEED_X else ir.Z, qubit, 0)]))]
        own = (bit for bit in bits[operand : operand + 2].tolist() if bit >= 0)
        steps += [ir.Branch(ir.matching([count + bit], [1]), [[], body]) for bit in own]
    places = bits[records[:, None] + np.arange(2)].ravel()
    parities = ir.Parities(owners.repeat(2)[places >= 0], places[places >= 0], flips)
    steps += [
        ir.Block(ops[start:]),
        ir.Assign(range(count, count + measured), range(count), parities),
    ]
    return ir.Program(int(is_used.sum()), count + int(measured), steps, reading.noise)


def for_measurements(reading: Reading) -> ir.Program:
    every = np.arange(reading.circuit.num_measurements, dtype=np.int32)
    rows = reading.rows[~np.isin(reading.rows[:, 0], (IN_DETECTOR, IN_OBSERVABLE, PEEK))]
    return _program(reading, rows, every, 2 * every, np.zeros(len(every), np.uint8))


def _moved(product: stim.PauliString, step: stim.CircuitInstruction) -> stim.PauliString:
    """Through one instruction of the stand-in, up to a sign."""
    data, groups = stim.gate_data(step.name), step.target_groups()
    if data.is_reset:
        for [target] in groups:
            product[target.value] = 0
    elif step.name.startswith("SPP"):
        return product.after(step)
    elif data.is_unitary:
        targets = [x for group in groups if all(x.is_qubit_target for x in group) for x in group]
        return product.after(stim.CircuitInstruction(step.name, targets))
    return product


def _measuring_its_paulis(reading: Reading) -> Reading:
    """With non-Clifford gates, an observable's Paulis need an ancilla that measures them."""
    numbers = np.unique(reading.rows[reading.rows[:, 0] == PEEK, 2] // 4)
    if len(numbers) > 1:
        raise UnsupportedOperationError(
            "With non-Clifford gates, only one observable can have Pauli targets, since they must "
            "be measured. Measure the others with MPP."
        )
    circuit = stim.Circuit(f"RX {(ancilla := reading.circuit.num_qubits)}")
    product = stim.PauliString(ancilla)  # of the Paulis so far
    for step in reading.circuit.flattened():
        if step.name != "OBSERVABLE_INCLUDE":
            circuit.append(step)
            product = _moved(product, step) if product.weight else product
            continue
        for target in step.targets_copy():
            if target.is_measurement_record_target:
                circuit.append(step.name, [target], step.gate_args_copy())
            else:
                circuit.append(f"C{target.pauli_type}", [ancilla, target.value])
                product *= stim.PauliString(f"{target.pauli_type}{target.value}")
                if product.sign.imag:  # as in X·Z = −iY, and that i would hide the outcome
                    circuit.append("S", [ancilla])
                    product *= 1j
    circuit += stim.Circuit(f"MX {ancilla}\nOBSERVABLE_INCLUDE({numbers[0]}) rec[-1]")
    return read(circuit, ancillas=1)


def for_detectors(reading: Reading) -> ir.Program:
    """The detectors and then the observables, relative to the stand-in's noiseless values."""
    if reading.has_tags and PEEK in reading.rows[:, 0]:
        reading = _measuring_its_paulis(reading)
    circuit, is_read = reading.circuit, np.isin(reading.rows[:, 0], (IN_DETECTOR, IN_OBSERVABLE))
    rows, (codes, numbers, records) = reading.rows[~is_read], reading.rows[is_read].T
    owners = numbers + np.int32(circuit.num_detectors) * (codes == IN_OBSERVABLE)
    if reading.has_tags:
        flips = np.concatenate(circuit.reference_detector_and_observable_signs()).astype(np.uint8)
    else:  # any noiseless shot will do, and ours needs no tableau
        flips = np.zeros(circuit.num_detectors + circuit.num_observables, np.uint8)
        noiseless = _program(reading, rows[rows[:, 0] != ir.NOISE], owners, records, flips)
        with left_to_the_planner():
            shot = Sampling(noiseless, 1, np.random.default_rng(0)).samples()
        flips = shot.bits()[0, : len(flips)]
    return _program(reading, rows, owners, records, flips)
