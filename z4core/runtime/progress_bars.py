"""The progress bar for long jobs, which the `progress` setting turns on."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from z4core.runtime.cancellation import checkpoint
from z4core.runtime.configuration import shows_progress

_QUIET_SECONDS = 1.0


@contextmanager
def progress(total: int | None, label: str, unit: str) -> Iterator[Callable[[int], object]]:
    """Yields a function that takes how much of `total` is done."""
    if not shows_progress():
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
