"""The `z4sim` command."""

import json
import subprocess
import sys

import pytest
from qiskit import qasm2
from qiskit.circuit import library

from z4core import settings
from z4sim_command.__main__ import main

TWO = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncreg c[1];\n'
THREE = 'OPENQASM 3;\ninclude "stdgates.inc";\nqubit[2] q;\nbit[1] c;\n'
INJECTED = "h q[1]; t q[1]; cx q[0], q[1]; measure q[1] -> c[0];"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def run(command, *files):
        for name, data in zip("ab", files, strict=False):
            (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return main(command.split()), "".join(capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    return run


@pytest.mark.parametrize(
    ("flags", "a", "b", "status", "words"),
    [
        ("", TWO + "sx q[0]; sx q[0];", THREE + "x q[0];", 0, "are equal."),
        ("", TWO + "y q[0];", TWO + "z q[0]; x q[0];", 1, "global phase of -π/2"),
        ("--up-to-global-phase", TWO + "y q[0];", TWO + "z q[0]; x q[0];", 0, "up to"),
        ("", THREE + "gphase(pi/2); z q[0]; x q[0];", TWO + "y q[0];", 0, "equal"),
        ("--atol 0.01", TWO + "rx(0.01) q[0];", TWO, 0, "equal"),
        ("--atol 0.001", TWO + "rx(0.01) q[0];", TWO, 1, "distance is 0.005"),
        ("--clean-ancillas 1", TWO + "cx q[1], q[0];", TWO, 0, "equal"),
        ("", TWO + "qreg p[1]; h p[0]; h p[0];", TWO + "qreg u[1];", 0, "equal"),
        ("", TWO + "opaque sx a; sx q[0];", TWO + "sx q[0];", 2, "sx"),
        ("", TWO + "opaque delay(t) a; delay(4) q[0];", TWO, 0, "equal"),
        ("", TWO + "qreg r[1];", TWO, 2, "--clean-ancillas"),
        ("", TWO + "cx q[1], q[0];", THREE[:36] + "cx $1, $0;", 0, "equal"),
        ("", TWO + "cx q[0], q[1];", THREE[:36] + "cx $1, $0;", 1, "not equivalent"),
        ("--clean-ancillas 2", TWO, TWO, 2, "out of range"),
        (
            "--clean-ancillas 1",
            TWO + "t q[0];",
            TWO + INJECTED + "if (c==1) s q[0];",
            0,
            "channels",
        ),
        ("--clean-ancillas 1", TWO + "t q[0];", TWO + INJECTED + "if (c==0) s q[0];", 1, "qreg"),
        (
            "",
            TWO + "swap q[0], q[1];",
            TWO + "gate swap a, b { cx a, b; } swap q[0], q[1];",
            1,
            "not",
        ),
    ],
)
def test_verify(run, flags, a, b, status, words):
    found, text = run(f"verify a b {flags}", a, b)
    assert found == status
    assert words in text


def test_an_included_gate_is_not_replaced_by_a_legacy_one(run, tmp_path):
    (tmp_path / "own.inc").write_text("gate swap a, b { }")
    assert run("verify a b", TWO, TWO + 'include ".//own.inc";\nswap q[0], q[1];')[0] == 0


def test_undecided(run):
    a, b = (qasm2.dumps(library.quantum_volume(30, 10, seed=seed)) for seed in (0, 1))
    with settings(budget=10**4):
        assert run("verify a b", a, b)[0] == 3


@pytest.mark.parametrize("start", [TWO, THREE, TWO[14:], THREE[12:]])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_amplitudes_from_files_as_people_save_them(run, start, encoding):
    text = f"// café\n{start}x q[0]; t q[0];  \nmeasure q[0] -> c[0]; // end"
    assert run("amplitude a 01", text.replace("\n", "\r\n").encode(encoding)) == (0, "e^(πi/4)\n")


@pytest.mark.parametrize("start", [TWO, THREE])
@pytest.mark.parametrize("line", ["hh q[0];", "h q[0] q[1];", "h r[0];", "h ? q[0];", "cx q[0];"])
def test_a_bad_line_is_named(run, start, line):
    status, text = run("verify a b", TWO, f"{start}{line}\nh q[0];")
    assert status == 2
    assert text.startswith("z4sim: b, line 5: ")


@pytest.mark.parametrize(
    ("command", "text", "words"),
    [
        ("sample a", "// nothing", "no circuit"),
        ("sample missing", "", "missing"),
        ("sample a --shots -1", TWO, "shots"),
        ("amplitude a 0", TWO, "2"),
        ("amplitude a 00", TWO + "h q[0]; measure q[0] -> c[0]; h q[0];", "measure"),
    ],
)
def test_errors(run, command, text, words):
    status, message = run(command, text)
    assert status == 2
    assert words in message


def test_sample(run):
    bell = TWO + "h q[0]; cx q[0], q[1];"
    status, text = run("sample a --shots 1000 --seed 7", bell)
    assert json.loads(text) == pytest.approx({"00": 500, "11": 500}, abs=80)
    assert (status, text) == run("sample a --shots 1000 --seed 7")


def test_the_status_reaches_the_shell(tmp_path):
    command = [sys.executable, "-m", "z4sim_command", "sample", str(tmp_path / "missing")]
    assert subprocess.run(command, capture_output=True).returncode == 2
