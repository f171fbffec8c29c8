"""Verify, evaluate and sample circuits in OpenQASM 2 or 3. Qubit 0 is rightmost in bit strings."""

import argparse
import json
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import CONTROL_FLOW_OP_NAMES

from qiskit_z4backend import Z4Backend, Z4State, testing
from z4core import ResourceLimitError, UnsupportedOperationError
from z4sim_command.qasm import read_circuit
from z4sim_compile.__main__ import main as compile_kernels

_DIFFERENT, _ERROR, _UNDECIDED = 1, 2, 3


def _may_be_dynamic(circuit: QuantumCircuit) -> bool:
    return not {"measure", "reset", *CONTROL_FLOW_OP_NAMES}.isdisjoint(circuit.count_ops())


def _proof(a: QuantumCircuit, b: QuantumCircuit, given: argparse.Namespace) -> str:
    if a.num_qubits != b.num_qubits and not given.clean_ancillas:
        sizes = f"{a.num_qubits} and {b.num_qubits}"
        raise ValueError(f"The circuits have {sizes} qubits. Name the others in --clean-ancillas.")
    options = {"clean_ancillas": given.clean_ancillas, "atol": given.atol}
    try:
        testing.assert_equivalent(a, b, given.up_to_global_phase, **options)
    except UnsupportedOperationError as error:
        if isinstance(error, ResourceLimitError) or not (_may_be_dynamic(a) or _may_be_dynamic(b)):
            raise
        testing.assert_same_channel(a, b, **options)
        return "The circuits are equal as channels, on their qubits and the bits that both write."
    return "The circuits are equal" + " up to a global phase" * given.up_to_global_phase + "."


def _verify(given: argparse.Namespace) -> int:
    try:
        print(_proof(read_circuit(given.a), read_circuit(given.b), given))
    except AssertionError as error:
        if not hasattr(error, "witnesses"):
            raise
        print(error)
        _print_witnesses(error.witnesses, str(error))
        return _DIFFERENT
    except ResourceLimitError as error:
        print(error)
        return _UNDECIDED
    return 0


def _print_witnesses(witnesses: Sequence[Any], message: str) -> None:
    """What the message only points to."""
    for number, (start, outcome, *_) in enumerate(witnesses if "witnesses" in message else []):
        text = start if isinstance(start, str) else "\n" + qasm2.dumps(start)
        print(f"witnesses[{number}].input: {text}")
        if outcome:
            print(f"witnesses[{number}].outcome: {outcome}")


def _amplitude(given: argparse.Namespace) -> None:
    circuit = read_circuit(given.circuit)
    circuit.remove_final_measurements()
    print(Z4State(circuit).amplitude(given.bits))


def _sample(given: argparse.Namespace) -> None:
    circuit = read_circuit(given.circuit)
    if not circuit.num_qubits:
        raise ValueError(f"{given.circuit} has no qubits.")
    if not any(step.clbits for step in circuit.data):
        circuit = QuantumCircuit.from_instructions(circuit.data, qubits=circuit.qubits)
        circuit.measure_all()
    result = Z4Backend().run(circuit, shots=given.shots, seed_simulator=given.seed).result()
    print(json.dumps(result.get_counts(), sort_keys=True))


def _indices(text: str) -> list[int]:
    with suppress(ValueError):
        return [int(each) for each in text.split(",")]
    raise argparse.ArgumentTypeError(f"needs indices of qubits, such as 5,6, and not {text!r}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="z4sim", description=__doc__)
    add = parser.add_subparsers(required=True, metavar="command").add_parser

    exits = (
        "It exits with 0 if they are equal, 1 if they differ, 2 for an error and 3 if undecided."
    )
    verify = add("verify", help="prove that two circuits are equal", description=exits)
    verify.add_argument("a", type=Path, help="a circuit, such as a compiler's input")
    verify.add_argument("b", type=Path, help="another, such as its output")
    verify.add_argument("--up-to-global-phase", action="store_true", help="let that phase differ")
    verify.add_argument("--atol", type=float, help="the most that their distance may be")
    clean = "qubits of the wider circuit that start in zero"
    verify.add_argument("--clean-ancillas", type=_indices, default=[], metavar="5,6", help=clean)
    verify.set_defaults(run=_verify)

    amplitude = add("amplitude", help="print one amplitude, before any final measurements")
    amplitude.add_argument("circuit", type=Path)
    amplitude.add_argument("bits", help="a basis state, such as 0101")
    amplitude.set_defaults(run=_amplitude)

    sample = add("sample", help="print the counts of some shots, as JSON")
    sample.add_argument("circuit", type=Path)
    sample.add_argument("--shots", type=int, default=1024)
    sample.add_argument("--seed", type=int)
    sample.set_defaults(run=_sample)

    kernels = add("compile", help="compile all kernels ahead of time")
    kernels.set_defaults(run=lambda _: compile_kernels([]))
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    given = _parser().parse_args(arguments)
    try:
        return given.run(given) or 0
    except Exception as error:  # Python's own status for it would say that the circuits differ
        print(f"z4sim: {str(error) or repr(error)}", file=sys.stderr)
        return _ERROR


if __name__ == "__main__":
    sys.exit(main())
