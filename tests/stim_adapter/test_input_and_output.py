"""Files as people save them, errors with their lines, and Stim's shapes of arrays."""

import io
import pickle
import subprocess
import sys

import numpy as np
import pytest
import stim
from numpy.testing import assert_array_equal

from stim_z4sim import Circuit
from z4core import ResourceLimitError

CLEAN = """# A comment with a T in it
RX 0 1
REPEAT 2 {
    T 0  # and another
    R_Z(1e-1) 1
    I[U3(theta=0.5*pi, phi=0*pi, lambda=0.1*pi)] 1
    MX(0.01) 0
    CX rec[-1] 1
    DETECTOR rec[-1]
}
"""


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("\n", " \t\n").rstrip().encode(),
        CLEAN.replace("comment", "café").encode("cp1252"),
        CLEAN.lower().encode(),
        CLEAN.upper().encode(),
    ],
    ids=range(8),
)
def test_files_as_people_save_them(data, tmp_path):
    (path := tmp_path / "circuit.stim").write_bytes(data)
    expected = Circuit(CLEAN).compile_sampler(seed=0).sample(500)
    for file in path, str(path), io.BytesIO(data):
        assert_array_equal(Circuit.from_file(file).compile_sampler(seed=0).sample(500), expected)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("HH 0", "Gate not found"),
        ("CX 0", "even number"),
        ("R_Z 0", "half turns"),
        ("R_Z(pi) 0", "half turns"),
        ("R_Z(1e999) 0", "looks like"),
        ("U3(1, 2) 0", "theta, phi, lambda"),
        ("T(0.1) 0", "no arguments"),
        ("CCZ 0 1", "groups of 3"),
        ("R_ZZ(0.1) 1 1", "same qubit"),
        ("H[T] 0", "looks like"),
        ("I[T] 0", "looks like"),
        ("S[T_DAG] 0", "looks like"),
        ("I[R_Z(0.1)] 0", "looks like"),
        ("I[R_Z(theta=0.1)] 0", "looks like"),
        ("I[R_Z(theta=0.1*pi] 0", "looks like"),
        ("I[R_W(theta=0.1*pi)] 0", "looks like"),
        ("I[U3(theta=1*pi, theta=1*pi, phi=1*pi)] 0", "looks like"),
        ("X[R_X(theta=0.1*pi)] 0", "looks like"),
        *((f"S[{tag}] 0", "looks like") for tag in ("Tdg", "T_dagger", "T†", "T,x", "mine:T")),
        *((f"I[{tag}] 0", "looks like") for tag in ("R_Z 0.1", "R_Z=0.1", "U3 1", "RZZ(0.1)")),
        ("I_ERROR[R_Z(theta=0.5*pi)] 0", "looks like"),
        ("DETECTOR rec[-0]", "no rec"),
        ("CX rec[-0] 1", "no rec"),
        ("MPP X0*Z0", "Hermitian"),
        ("CX 0 rec[-1]", "cannot act on"),
        ("DETECTOR rec[-2]", "before the first"),
        ("REPEAT 2 {", "never closed"),
    ],
)
def test_a_bad_line_is_named(line, words):
    with pytest.raises(ValueError, match=f"(?s)line 4, .*{words}"):
        Circuit(f"# comment\nCCX 0 1 2\nM 0\n{line}\nH 0\n")


def test_a_bad_line_in_a_block_of_a_file(tmp_path):
    (path := tmp_path / "bad.stim").write_text(CLEAN.replace("MX(0.01)", "MX(2)"))
    with pytest.raises(ValueError, match=r"bad\.stim.*line 7"):
        Circuit.from_file(path)


@pytest.mark.parametrize(
    "text",
    [
        "H 0\nREPEAT 1000000000000 {\nH 0\n}",
        "H 0\nREPEAT 10000 {\nREPEAT 10000 {\nTICK\n}\n}",
        "H 0\nH 16000000",
        "T 0\nH 40000",
        "M 0\nOBSERVABLE_INCLUDE(1e9) rec[-1]",
    ],
)
def test_limits(text):
    with pytest.raises(ResourceLimitError, match=r"line 2, .*(limit|below)"):
        Circuit(text)


def test_other_tags_and_high_indices_are_harmless():
    circuit = Circuit("S[T1] 0\nX[top (left)] 1000000\nM[T](0) 0 1000000\nTICK[T]")
    assert circuit.num_qubits == 1_000_001
    assert circuit.compile_sampler().sample(1).tolist() == [[False, True]]


@pytest.mark.parametrize("shots", [0, 1, 70])
@pytest.mark.parametrize("bit_packed", [False, True])
@pytest.mark.parametrize("count", [0, 5, 67])
def test_shapes_are_stims(shots, bit_packed, count):
    lines = [f"X_ERROR({k % 3 // 2}) 0\nMR 0\nDETECTOR rec[-1]" for k in range(count)]
    lines += [f"OBSERVABLE_INCLUDE({k}) rec[-{1 + k % 4}]" for k in range(min(count, 9))]
    both = pickle.loads(pickle.dumps(Circuit(text := "\n".join(lines)))), stim.Circuit(text)
    for name in "num_qubits", "num_measurements", "num_detectors", "num_observables":
        assert len({getattr(each, name) for each in both}) == 1
    results = [[x.compile_sampler().sample(shots, bit_packed=bit_packed)] for x in both]
    for circuit, arrays in zip(both, results, strict=True):
        sampler = circuit.compile_detector_sampler()
        arrays += sampler.sample(shots, separate_observables=True, bit_packed=bit_packed)
        for options in {}, {"append_observables": True}, {"prepend_observables": True}:
            arrays.append(sampler.sample(shots, bit_packed=bit_packed, **options))
    for ours, theirs in zip(*results, strict=True):
        assert_array_equal(ours, theirs, strict=True)


def test_bad_arguments():
    circuit = Circuit(CLEAN)
    with pytest.raises(ValueError, match="each of the 2 detectors"):
        circuit.compile_detector_sampler(postselect=[True])
    with pytest.raises(ValueError, match="only 0 and 1"):
        circuit.compile_detector_sampler(postselect=np.uint8([3, 0]))
    with pytest.raises(ValueError, match="separate"):
        circuit.compile_detector_sampler().sample(1, True, True)
    with pytest.raises(ValueError, match="shots"):
        circuit.compile_sampler().sample(-1)
    with pytest.raises(TypeError, match="bytes"):
        Circuit(b"H 0")


def test_it_imports_no_other_framework():
    script = "import sys, stim_z4sim; print({'qiskit', 'cirq', 'sinter'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.parametrize("tag", ["T1", "T2", "Tick", "T gate of mine", "RX_layer", "a{b"])
def test_a_users_own_tag_changes_nothing(tag):
    text = f"RX 0\nREPEAT[{tag}] 2 {{ T 0\n}}\nS[{tag}] 0\nMX[T] 0"
    assert Circuit(text).compile_sampler().sample(50).all()
