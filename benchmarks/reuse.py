"""Questions that should not repeat work, each against the amplitudes that it replaces."""

import tracemalloc
from collections.abc import Callable
from typing import Any

from benchmarks import workloads
from benchmarks.timing import compare, comparison_header, header, row
from z4core import State


def _allocated(work: Callable[[], Any]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def on_a_lattice() -> tuple[float, float]:
    """Return the megabytes that one amplitude and a hundred allocate."""
    circuit, pair = workloads.grid(300, 8).core(), [45150, 45151]
    rows = State(circuit).sample(100, seed=0)
    label = "I" * pair[0] + "ZZ" + "I" * (300**2 - pair[1] - 1)
    seen = {tuple(bits) for bits in rows[:, pair].tolist()}  # all are equally likely
    mean = sum(1 - 2 * (a ^ b) for a, b in seen) / len(seen)

    def one() -> Any:
        return State(circuit).amplitude(rows[0])

    def hundred() -> Any:
        return State(circuit).amplitudes(rows)

    def marginal() -> Any:
        return State(circuit).probability(rows[0, pair], qubits=pair)

    for name, target, work, check in [
        ("A two-qubit marginal", 10, marginal, lambda x, _: x == 1 / len(seen)),
        ("⟨ZZ⟩", 10, lambda: State(circuit).expectation(label), lambda x, _: x == mean),
        ("100 amplitudes", 0.2, hundred, lambda x, first: x[0] == first and all(x)),
    ]:
        compare(f"{name} of `grid(300, 8)`", "One amplitude", target, work, one, check)
    return _allocated(one), _allocated(hundred)


def evolving() -> None:
    first, more = workloads.deep(1000, 1000), [("h", [0, 1]), ("cx", [0, 7]), ("s", [7])]
    whole, few = (workloads.Workload(1000, layers).core() for layers in (first.layers + more, more))
    state, bits = State(first.core()), State(whole).sample(1, seed=0)[0]
    compare(
        "`evolve` by four gates after `deep(1000, 1000)`, and one amplitude",
        "Starting again",
        20,
        lambda: state.evolve(few).amplitude(bits),
        lambda: State(whole).amplitude(bits),
        lambda ours, again: ours == again != 0,
    )


def growing() -> None:
    large, small = (workloads.grid(side, 8).core() for side in (1000, 316))
    many, few = (State(circuit).sample(1, seed=0)[0] for circuit in (large, small))
    compare(
        "One amplitude of `grid(1000, 8)`",
        "One of `grid(316, 8)`",
        1 / 16,
        lambda: State(large).amplitude(many),
        lambda: State(small).amplitude(few),
        lambda ours, smaller: bool(ours) and bool(smaller),
    )


def main() -> None:
    comparison_header()
    one, hundred = on_a_lattice()
    evolving()
    growing()
    header("Allocated for `grid(300, 8)`", "One amplitude", "100 amplitudes", "Target")
    row("At the peak", f"{one:.0f} MB", f"{hundred:.0f} MB", "At most twice")
