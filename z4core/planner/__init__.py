"""The planner: the one place that chooses an engine, and that holds a job to the limits.

- An *engine* answers a question itself. They are in `engines`.
- A *route* answers it by asking simpler questions, such as one for each term of an observable.
- A plan's *effort* is its steps and its overhead. The least effort within the limits wins.
"""

from z4core.planner.choice import DeclinedError, Planner, path_sum, users_planner
from z4core.planner.explanation import Explanation, explain_shots
from z4core.planner.refusals import blaming_costly_gates, fits, suggesting_twirl, with_advice
from z4core.planner.sampling import Sampler, Sampling, one_shot, shots_of
from z4core.planner.user_settings import engine_names, settings
