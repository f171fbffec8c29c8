"""The table of operations is true, its predicates agree, and no other file orders the codes."""

import ast
from pathlib import Path

import numpy as np
import pytest

import z4core
from z4core import circuits as ir
from z4core.circuits import ops as table
from z4core.engines.frames.dephasing import without_unseen_phases
from z4core.engines.pull_back.paulis import pulled_back_means
from z4core.engines.state_vector.vectors import ExactVector, FloatVector
from z4core.engines.trajectories import skips
from z4core.paths.feynman_paths import trace
from z4core.paths.layering import new_layers, sort_into_layers
from z4core.runtime import kernel
from z4core.shots import pauli_frames
from z4core.verification.local.blocks import blocks_of

ROOT = Path(z4core.__file__).parents[1]
LISTED = [code for kind in table.KINDS for code in kind.codes]
UNLISTED = min(set(range(ir.PHASE)) - set(LISTED))
PRIVATE = {
    pauli_frames: ["KICK", "ADD_ROW", "COPY_ROW", "COPY_INVERSE"],
    skips: ["SKIP", "SKIP_ON_0", "SKIP_ON_1"],
}
OPCODES = {"ID", "X", "Y", "Z", "H", "S", "SDG", "SX", "SXDG", "CZ", "CX", "SWAP", "T", "TDG"}
OPCODES |= {"ROTATION_1", "ROTATION_2", "MEASURE", "RESET", "NOISE", "PROJECT", "CONTROL", "PHASE"}
OPCODES |= {name for names in PRIVATE.values() for name in names}


def test_no_code_has_two_meanings():
    private = [getattr(module, name) for module, names in PRIVATE.items() for name in names]
    assert len(set(LISTED + private)) == len(LISTED + private)
    assert set(private) <= set(ir.PRIVATE_CODES) <= set(range(ir.PHASE)) - set(LISTED)


def test_the_flags_and_inverses_of_gates_agree_with_their_matrices():
    one = [np.eye(2), np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])]
    paulis = np.array([np.kron(a, b) for a in one for b in one])

    def is_pauli(matrix):
        return np.isclose(abs(np.einsum("pij,ji->p", paulis, matrix)).max(), 4)

    codes = [code for code in LISTED if ir.is_clifford_gate(code) or ir.is_t(code)]
    for row in [*((code, 0, 1) for code in codes), ir.phase_row(ir.TURN // 7, 0)]:
        ops = ir.as_ops([row])
        matrix, code = ir.matrix_of(ops, 2), row[0]
        assert np.allclose(ir.matrix_of(ir.inverse(ops), 2), matrix.conj().T)
        assert ir.is_pauli(code) == is_pauli(matrix)
        assert ir.is_clifford_gate(code) == all(map(is_pauli, matrix @ paulis @ matrix.conj().T))
        assert ir.is_costly(code) != ir.is_clifford_gate(code)
        assert ir.is_diagonal(code) == np.allclose(matrix, np.diag(matrix.diagonal()))
        assert ir.has_h(code) == (np.count_nonzero(abs(matrix) > 1e-9) > 4)
        assert ir.is_pair(code) != np.allclose(matrix, np.kron(np.eye(2), matrix[:2, :2]))
        if ir.has_angle(code):
            turns = ir.angle_of(code, row[2]) / ir.TURN
            assert np.isclose(matrix[1, 1], np.exp(2j * np.pi * turns))


@kernel
def _ask_in_a_kernel(codes, answers):
    for k, code in enumerate(codes):
        answers[0, k], answers[1, k] = ir.is_pair(code), ir.has_h(code)
        answers[2, k], answers[3, k] = ir.has_angle(code), ir.is_pauli(code)
        answers[4, k] = ir.is_phase_row(code)


def test_a_predicate_gives_one_answer_in_python_on_arrays_and_in_kernels():
    codes = np.array([*range(300), ir.phase_row(ir.TURN - 1, 0)[0]], np.int32)
    answers = np.empty((5, len(codes)), np.bool_)
    _ask_in_a_kernel(codes, answers)
    predicates = ir.is_pair, ir.has_h, ir.has_angle, ir.is_pauli, ir.is_phase_row
    for ask, expected in zip(predicates, answers.tolist(), strict=True):
        assert [ask(code) for code in codes.tolist()] == [*map(ask, codes)] == expected
        assert ask(codes).tolist() == ask(ir.layer(codes, 0 * codes)).tolist() == expected


def test_kinds_in_finds_each_kind():
    ops = ir.as_ops([(ir.SX, 0, 0), (ir.CX, 0, 1), ir.phase_row(ir.TURN - 1, 0), (UNLISTED, 0, 0)])
    assert ir.kind_names(ir.kinds_in(ops)) == ["h", "cx", "phase", "unknown"]
    assert ir.kinds_in(ops[:2]) == ir.kinds_of(ir.H, ir.SX, ir.CX)
    assert ir.kinds_in(ops[:0]) == 0
    assert not ir.is_clifford(ops[3:])
    assert not ir.is_unitary(ops[3:])


@pytest.mark.parametrize(
    "run",
    [
        lambda ops: trace(ops, 2, np.zeros(3, np.uint8)),
        lambda ops: sort_into_layers(ops, 0, new_layers(2, 2)),
        lambda ops: ir.tableau_of(ops, 2),
        lambda ops: ir.matrix_of(ops, 2),
        lambda ops: ir.fold(ir.join([ops, ir.layer(ir.T, [0])]), 2),
        lambda ops: ir.observable_cone(ops, 2, ir.layer(ir.Z, [0])),
        lambda ops: without_unseen_phases(ops, 2),
        lambda ops: FloatVector.of(ops, 2),
        lambda ops: ExactVector.of(ops, 2).tasks(1)[0](),
        lambda ops: blocks_of(ops, 2),
        lambda ops: pulled_back_means(ops, ir.NoiseTable().columns(), np.ones((1, 2), np.uint8)),
    ],
)
def test_an_unlisted_code_is_not_read_as_another(run):
    with pytest.raises(z4core.Z4Error, match="no case for it"):
        run(ir.as_ops([(ir.H, 0, 0), (UNLISTED, 0, 1)]))


def _is_opcode(node):
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        return _is_opcode(node.left) or _is_opcode(node.right)
    text = ast.unparse(node)
    return text.removeprefix("ir.") in OPCODES or text == "code" or text.endswith("ops[:, 0]")


def _orderings(source):
    """The lines that compare opcodes by size, or take a range of them."""
    for node in ast.walk(ast.parse(source)):
        operands = []
        if isinstance(node, ast.Compare):
            if any(isinstance(op, ast.Lt | ast.LtE | ast.Gt | ast.GtE) for op in node.ops):
                operands = [node.left, *node.comparators]
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("range", "np.arange"):
            operands = node.args
        elif isinstance(node, ast.Slice):
            operands = [bound for bound in (node.lower, node.upper) if bound]
        if any(map(_is_opcode, operands)):
            yield node.lineno


def test_the_scan_sees_orderings():
    lines = ["k < CZ", "ir.CZ <= k <= 9", "ops[:, 0] >= 200", "range(SWAP + 1)", "a[:CZ]", "k == T"]
    assert sorted(_orderings("\n".join(lines))) == [1, 2, 3, 4, 5]


def test_only_the_table_knows_the_order_of_the_codes():
    owners = {ROOT / "z4core/circuits" / name for name in ("ops.py", "one_qubit_cliffords.py")}
    packages = "z4core", "qiskit_z4backend", "cirq_z4sim", "stim_z4sim", "z4sim_compile"
    paths = {path for package in packages for path in (ROOT / package).rglob("*.py")} - owners
    found = [f"{path}:{line}" for path in paths for line in _orderings(path.read_text("utf-8"))]
    assert not found, "Ask a predicate of z4core/circuits/ops.py:\n" + "\n".join(sorted(found))
