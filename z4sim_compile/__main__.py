"""Compile all of z4sim's kernels into its cache, for an image or a CI cache."""

import argparse
import time

from z4core.runtime import can_keep_kernels
from z4sim_compile.workers import finished_jobs


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m z4sim_compile", description=__doc__)
    parser.parse_args(arguments)
    if not can_keep_kernels():
        parser.exit(1, "No folder for the kernels is writable. Set NUMBA_CACHE_DIR to one.\n")
    start = time.perf_counter()
    for name in finished_jobs():
        print(f"{time.perf_counter() - start:5.1f} s  {name.replace('_', ' ')}", flush=True)


if __name__ == "__main__":
    main()
