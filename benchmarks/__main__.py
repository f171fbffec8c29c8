"""Runs the benchmarks and prints their tables as Markdown. Each checks its answers first."""

import argparse
from importlib import import_module

SUITES = [
    "core",
    "adapters",
    "reuse",
    "shots",
    "qec",
    "noise",
    "verification",
    "proofs",
    "syntheses",
    "faults",
    "forms",
    "footprint",
    "scaling",
    "t_gates",
    "any_gate",
    "contraction",
    "wide_shots",
    "mixed",
    "planner",
    "cluster",
]

if __name__ == "__main__":  # a cluster's workers import this module again
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"any of {', '.join(SUITES)}; the default is all")
    chosen = parser.parse_args().suites or SUITES
    if unknown := set(chosen) - set(SUITES):
        parser.error(f"no such suite: {', '.join(sorted(unknown))}")
    for suite in chosen:
        import_module(f"benchmarks.{suite}").main()
