"""Zero-noise extrapolation on the 127-qubit kicked Ising circuit, with exact noisy values.

Run it as `python -m examples.zero_noise`. With an image's name, it draws the curves too, which
needs Matplotlib.
"""

import sys

import numpy as np
from qiskit_aer.noise import NoiseModel, depolarizing_error

from examples.kicked_ising import OBSERVABLES, kicked_ising
from qiskit_z4backend import Z4MixedState

ERROR, GAINS = 0.01, np.array([1, 1.5, 2])


def magnetisation(angle: float, gain: float) -> float:
    """With each coupling's error multiplied by a gain."""
    model = NoiseModel()
    if gain:
        model.add_all_qubit_quantum_error(depolarizing_error(gain * ERROR, 2), "rzz")
    state = Z4MixedState(kicked_ising(angle), model)
    return state.expectation_value(OBSERVABLES["Magnetisation"]).real


def extrapolated(values: list[float]) -> tuple[float, float]:
    """By a line and by an exponential."""
    line, exponent = (np.polyfit(GAINS, each, 1)[1] for each in (values, np.log(values)))
    return float(line), float(np.exp(exponent))


def draw(path: str) -> None:
    from matplotlib.figure import Figure

    figure, angles = Figure((9, 3.2), layout="constrained"), np.linspace(0, 3 * np.pi / 8, 10)
    ideal = np.array([magnetisation(angle, 0) for angle in angles])
    noisy = [[magnetisation(angle, gain) for gain in GAINS] for angle in angles]
    estimates = np.transpose([*map(extrapolated, noisy)])
    left, right = figure.subplots(1, 2, subplot_kw={"xlabel": "Angle of the kick"})
    left.plot(angles, ideal, "k", label="No noise")
    left.plot(angles, noisy, "--", label=[f"Gain {gain:g}" for gain in GAINS])
    right.plot(angles, (estimates - ideal).T, "o-", label=["Linear", "Exponential"])
    for axes, name in (left, "Magnetisation"), (right, "Error of the extrapolation"):
        axes.set_ylabel(name)
        axes.legend()
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    measured = [magnetisation(0.6, gain) for gain in GAINS]
    print("Linear {:.4f}, exponential {:.4f},".format(*extrapolated(measured)), end=" ")
    print(f"exact {magnetisation(0.6, 0):.4f}")
    if len(sys.argv) > 1 and sys.argv[1].endswith((".png", ".svg", ".pdf")):
        draw(sys.argv[1])
