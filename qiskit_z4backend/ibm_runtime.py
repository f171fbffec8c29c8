"""What IBM Runtime's local mode, and so Qiskit Experiments, needs of a backend.

Runtime asks only `isinstance(backend, AerSimulator)`, and calls no method of ours before that. So
the plainer ways are to inherit from Aer's class, which is optional, or to register as its virtual
subclass. Either would pass for Aer with every caller, and break the programs that branch on it to
use Aer's own methods. Only the stack tells Runtime's check from theirs.
"""

import copy
import inspect
import sys
from typing import Any, Self

_LOCAL_EXECUTOR = "qiskit_ibm_runtime.fake_provider.executor."
_FRAMES_TO_SEARCH = 2  # Runtime asks once itself, and once through Aer's sampler


def _is_asked_by_runtime(frame: Any) -> bool:
    """Whether a frame is an `isinstance` check by Runtime's local executor."""
    if frame is None or frame.f_code.co_name != "__instancecheck__":
        return False
    for _ in range(_FRAMES_TO_SEARCH):
        frame = frame and frame.f_back
        if frame and frame.f_globals.get("__name__", "").startswith(_LOCAL_EXECUTOR):
            return True
    return False


class LocalMode:
    """Lets a backend run Runtime's jobs itself.

    Runtime's client-side primitives call `run` only on an `AerSimulator`. They try to replace any
    other backend by Aer, so z4sim would have no part in the answer. There is no hook for this, so
    the backend passes for one in those checks, and in no others. If they move, Runtime raises an
    error, because Aer cannot copy a target that has no width.
    """

    options: Any

    simulator = True
    """Tells Runtime's server-side primitives that circuits need not fit a device."""

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        aer, frame = sys.modules.get("qiskit_aer"), inspect.currentframe()
        return (
            aer.AerSimulator if aer and frame and _is_asked_by_runtime(frame.f_back) else type(self)
        )

    def set_max_qubits(self, max_qubits: int) -> None:
        """Do nothing. Code that is written for `AerSimulator` calls this.

        Args:
            max_qubits: Has no effect, since the backend has no limit.
        """

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """A copy shares the executor, which cannot be copied."""
        memo[id(self.options.executor)] = self.options.executor
        memo[id(self)] = twin = object.__new__(type(self))
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin
