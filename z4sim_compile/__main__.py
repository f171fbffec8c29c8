"""Compile all of z4sim's kernels into its cache, for an image or a CI cache."""

import argparse
import time

from z4core.runtime import can_keep_kernels
from z4sim_compile.jobs import JOBS
from z4sim_compile.workers import as_they_finish


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m z4sim_compile", description=__doc__)
    parser.parse_args(arguments)
    if not can_keep_kernels():
        parser.exit(1, "No folder for the kernels is writable. Set NUMBA_CACHE_DIR to one.\n")
    start = time.perf_counter()
    for job in as_they_finish(JOBS):
        print(f"{time.perf_counter() - start:5.1f} s  {job.__name__.replace('_', ' ')}", flush=True)


if __name__ == "__main__":
    main()
