"""Time and memory as each family grows tenfold. It also redraws docs/scaling.png."""

import tracemalloc
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import z4core
from benchmarks import workloads
from benchmarks.timing import best_time, header, row, seconds

_TENFOLD = np.geomspace(1, 10, 4)
_FAMILIES = {
    "graph(n)": (800, workloads.graph),
    "deep(n, 100)": (400, lambda n: workloads.deep(n, 100)),
    "deep(1000, n)": (100, lambda n: workloads.deep(1000, n)),
    "grid(√n, 8)": (10**5, lambda n: workloads.grid(round(n**0.5), 8).renumbered()),
    "ghz(n)": (10**5, lambda n: workloads.ghz(n).renumbered()),
    **{
        f"tree(n, {shape})": (10**5, lambda n, s=shape: workloads.tree(n, s).renumbered())
        for shape in ("chain", "star", "random")
    },
}


def _cost(workload: workloads.Workload) -> tuple[float, float]:
    """The seconds and the peak megabytes allocated for one nonzero amplitude."""
    circuit = workload.core()
    bits = z4core.State(circuit).sample(1, seed=0)[0]
    tracemalloc.start()
    if not z4core.State(circuit).amplitude(bits):
        raise AssertionError("a sampled outcome has amplitude zero")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return best_time(lambda: z4core.State(circuit).amplitude(bits), 2), peak / 1e6


def main() -> None:
    header("Family", "n", "Time", "Exponent", "Allocated", "Exponent")
    figure = Figure(figsize=(10, 4), layout="constrained")
    plots = figure.subplots(1, 2)
    _cost(workloads.grid(60, 8))  # compiles
    for name, (smallest, build) in _FAMILIES.items():
        sizes = np.rint(smallest * _TENFOLD).astype(int).tolist()
        times, peaks = np.transpose([_cost(build(size)) for size in sizes])
        slopes = [f"{np.polyfit(np.log(sizes), np.log(y), 1)[0]:.2f}" for y in (times, peaks)]
        spans = (
            f"{seconds(times[0])} to {seconds(times[-1])}",
            f"{peaks[0]:,.0f} to {peaks[-1]:,.0f} MB",
        )
        row(f"`{name}`", f"{sizes[0]:,} to {sizes[-1]:,}", spans[0], slopes[0], spans[1], slopes[1])
        for axes, values in zip(plots, (times, peaks), strict=True):
            axes.loglog(sizes, values, marker="o", label=name)
    for axes, label in zip(plots, ("seconds", "MB allocated"), strict=True):
        axes.set(xlabel="n", ylabel=label)
        axes.grid(alpha=0.3)
    figure.legend(*plots[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(Path(__file__).parents[1] / "docs" / "scaling.png", dpi=90)
