"""The job of both primitives."""

from collections.abc import Callable

from qiskit.primitives import PrimitiveJob, PrimitiveResult

from z4core.stopping import Stop


class StoppableJob(PrimitiveJob):
    """Runs on a thread of its own. Ctrl-C while waiting for it stops that thread too."""

    def __init__(self, work: Callable[[], PrimitiveResult]) -> None:
        self._stop = Stop()
        super().__init__(self._stop.run, work)
        self._submit()

    def result(self) -> PrimitiveResult:
        try:
            return super().result()
        except KeyboardInterrupt:
            self._stop.set()
            raise
