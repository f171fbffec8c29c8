"""The job of both primitives."""

from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from threading import Thread
from typing import Any

from qiskit.primitives import PrimitiveJob, PrimitiveResult
from qiskit.providers import JobStatus

from z4core.runtime import Stop, job_settings, overriding

Work = Callable[[], PrimitiveResult]


class StoppableJob(PrimitiveJob):
    """The `PrimitiveJob` that both primitives return.

    It runs on a thread of its own, which `cancel` stops, as does Ctrl-C while waiting for it.
    """

    def __init__(self, prepare: Callable[[], Work]) -> None:
        """`prepare` reads the user's input and returns the work. `result` raises its errors."""
        super().__init__(None)
        self._stop, self._outcome = Stop(), Future[PrimitiveResult]()
        try:
            arguments = prepare(), job_settings()
        except Exception as error:
            self._outcome.set_exception(error)
            return
        try:
            Thread(target=self._carry_out, args=arguments, name="z4sim job").start()
        except RuntimeError:  # the main thread has ended, or there is no room for another
            self._carry_out(*arguments)

    def _carry_out(self, work: Work, settings: dict[str, Any]) -> None:
        with suppress(InvalidStateError), overriding(settings):  # it was cancelled meanwhile
            try:
                self._outcome.set_result(self._stop.run(work))
            except BaseException as error:
                self._outcome.set_exception(error)

    def result(self) -> PrimitiveResult:
        """Wait for the job.

        Returns:
            A result for each pub.

        Raises:
            UnsupportedOperationError: If an operation cannot be simulated.
            ResourceLimitError: If the work is past the budget or the memory limit.
            CancelledError: If the job was cancelled.
        """
        try:
            return self._outcome.result()
        except KeyboardInterrupt:
            self.cancel()
            raise

    def cancel(self) -> bool:
        """Stop the job.

        Returns:
            False if it had ended already.
        """
        is_cancelled = self._outcome.cancel()
        self._stop.set()
        return is_cancelled

    def status(self) -> JobStatus:
        """The job's status.

        Returns:
            `RUNNING`, `DONE`, `ERROR` or `CANCELLED`.
        """
        if not self._outcome.done():
            return JobStatus.RUNNING
        if self._outcome.cancelled():
            return JobStatus.CANCELLED
        return JobStatus.DONE if self._outcome.exception() is None else JobStatus.ERROR

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_outcome": self.result()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _outcome=Future())
        self._outcome.set_result(state["_outcome"])
