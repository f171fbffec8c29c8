"""The progress bar that Z4SIM_PROGRESS=1 turns on for long jobs."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from z4core.stopping import checkpoint

_QUIET_SECONDS = 1.0


@contextmanager
def progress(total: int | None, label: str, unit: str) -> Iterator[Callable[[int], object]]:
    """Yields a function that takes how much of `total` is done."""
    setting = os.environ.get("Z4SIM_PROGRESS") or "0"
    if setting not in ("0", "1"):
        raise ValueError(f"Z4SIM_PROGRESS must be 0 or 1, not {setting!r}.")
    if setting == "0":
        yield lambda done: None
        return
    from tqdm.auto import tqdm

    options = {"unit": f" {unit}", "unit_scale": True, "leave": False, "delay": _QUIET_SECONDS}
    with tqdm(desc=label, total=total, **options) as bar:
        yield lambda done: bar.update(done - bar.n)


def tracked(steps: range, label: str, unit: str) -> Iterator[int]:
    with progress(steps.stop, label, unit) as report:
        for step in steps:
            checkpoint()
            yield step
            report(min(step + steps.step, steps.stop))
