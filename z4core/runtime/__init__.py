"""How work is run: compiling kernels, threads, executors, settings, limits and cancelling.

- A *kernel* is a function that Numba compiles.
- A *task* is a pure function of no arguments that can be pickled, so that any worker can run it.
- A *step* is the unit of the budget. One core takes about three million a second.
"""

from z4core.runtime.batches import own_stream, run_each
from z4core.runtime.blas import one_blas_thread
from z4core.runtime.cancellation import Stop, checkpoint
from z4core.runtime.configuration import budget, how_to_raise, job_settings, loop_limit
from z4core.runtime.configuration import chosen_engine, memory_limit, overriding, parsed
from z4core.runtime.configuration import floats_suffice, left_to_the_planner, most_exact_steps
from z4core.runtime.configuration import thread_count
from z4core.runtime.executors import Executor, Task, as_executor, results_from, run_tasks
from z4core.runtime.interpreter import python_form_of
from z4core.runtime.jit import compiled_as, helper, inline, kernel, shared, shared_inline, signed
from z4core.runtime.jit import compile_eagerly, tiered, unsigned
from z4core.runtime.kernel_cache import can_keep_kernels, is_kept
from z4core.runtime.limits import past_budget, past_memory, readable_count, readable_size
from z4core.runtime.limits import (
    NANOSECONDS_PER_STEP,
    require_budget,
    require_memory,
    shots_that_fit,
)
from z4core.runtime.notices import warn
from z4core.runtime.numba_internals import StarArgTuple, cgutils, cpu_features
from z4core.runtime.progress_bars import progress, tracked
from z4core.runtime.threads import share_range, side_by_side
from z4core.runtime.waiting import interruptibly
