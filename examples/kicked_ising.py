"""Exact curves for the 127-qubit kicked Ising circuits of Kim and others, Nature 618, 500 (2023).

With an image's name, it draws them at 17 angles, which needs Matplotlib. A second name adds the
published values from that file. With no names, it prints the values at one angle.
"""

import sys

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qiskit_z4backend import Z4Estimator

QUBITS = 127


def couplers() -> list[tuple[int, int]]:
    """The heavy hexagons: seven rows, and four bridges from each row to the next."""
    rows, pairs, free = [], [], 0
    for columns in range(14), *[range(15)] * 5, range(1, 15):
        rows.append({column: free + place for place, column in enumerate(columns)})
        pairs += [(qubit, qubit + 1) for qubit in range(free, free + len(columns) - 1)]
        free += len(columns) + 4
    for number, row in enumerate(rows[:-1]):
        for bridge, column in enumerate(range(number % 2 * 2, 15, 4), max(row.values()) + 1):
            pairs += [(row[column], bridge), (bridge, rows[number + 1][column])]
    return pairs


def kicked_ising(angle: float, *, steps: int = 5, ends_with_kick: bool = False) -> QuantumCircuit:
    circuit = QuantumCircuit(QUBITS)
    for _ in range(steps):
        circuit.rx(angle, range(QUBITS))
        circuit.rzz(-np.pi / 2, *zip(*couplers(), strict=True))
    if ends_with_kick:
        circuit.rx(angle, range(QUBITS))
    return circuit


def string(x: list[int], y: list[int], z: list[int]) -> SparsePauliOp:
    letters = "X" * len(x) + "Y" * len(y) + "Z" * len(z)
    return SparsePauliOp.from_sparse_list([(letters, x + y + z, 1)], QUBITS)


INNER, OUTER = [37, 41, 52, 56, 57, 58, 62, 79], [38, 40, 42, 63, 72, 80, 90, 91]
OBSERVABLES = {
    "Magnetisation": sum(string([], [], [qubit]) for qubit in range(QUBITS)) / QUBITS,
    "Weight 10": string([13, 29, 31], [9, 30], [8, 12, 17, 28, 32]),
    "Weight 17": string(INNER, [75], OUTER),
    "Weight 17, after a last kick": string(INNER, OUTER, [75]),
}


def curve(name: str, angles: np.ndarray) -> list[float]:
    circuits = (kicked_ising(angle, ends_with_kick="last" in name) for angle in angles)
    results = Z4Estimator().run([(circuit, OBSERVABLES[name]) for circuit in circuits]).result()
    return [float(result.data.evs) for result in results]


def draw(path: str, published: str | None = None) -> None:
    """`published` is a CSV file with a header, and with an angle and four values in each row."""
    from matplotlib.figure import Figure

    figure, angles = Figure((11, 2.6), layout="constrained"), np.linspace(0, np.pi / 2, 17)
    for column, name in enumerate(OBSERVABLES, 1):
        axes = figure.add_subplot(1, 4, column, title=name, xlabel="Angle of the kick")
        axes.plot(angles, curve(name, angles), label="z4sim")
        if published:
            table = np.loadtxt(published, delimiter=",", skiprows=1, usecols=(0, column))
            axes.plot(*table.T, "kx", markersize=4, label="Published")
    figure.axes[0].legend()
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    if len(sys.argv) > 1 and sys.argv[1].endswith((".png", ".svg", ".pdf")):
        draw(*sys.argv[1:3])
    else:
        for title in OBSERVABLES:
            print(f"{title} at 3π/8: {curve(title, np.array([3 * np.pi / 8]))[0]:.9f}")
