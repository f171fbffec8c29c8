"""Compile all of z4sim's kernels into its cache, for an image or a CI cache."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from z4core.runtime import can_keep_kernels, thread_count
from z4sim_compile.jobs import JOBS, run_job


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m z4sim_compile", description=__doc__)
    parser.parse_args(arguments)
    if not can_keep_kernels():
        parser.exit(1, "No folder for the kernels is writable. Set NUMBA_CACHE_DIR to one.\n")
    # Numba compiles one function at a time in a process. The processes share through the cache.
    with ProcessPoolExecutor(min(thread_count(), len(JOBS)), get_context("spawn")) as pool:
        for report in pool.map(run_job, JOBS):
            print(report, flush=True)


if __name__ == "__main__":
    main()
