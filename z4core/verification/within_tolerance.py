"""The assertions on circuits that are not exact, and the choice between those and exact ones."""

import math
import numbers
from collections.abc import Callable, Sequence
from contextlib import suppress

from z4core.circuits import is_exact
from z4core.errors import CostlyGatesError, UnsupportedOperationError
from z4core.translation import Terms, literally
from z4core.verification import bounding, free_parameters
from z4core.verification.alignment import alignments
from z4core.verification.assertions import Comparison
from z4core.verification.compared_circuit import ComparedCircuit
from z4core.verification.distance import Bounds, Distance
from z4core.verification.failures import Mismatch, Wording, angle_text

__tracebackhide__ = True  # pytest then points at the caller's line

Measure = Callable[[ComparedCircuit, ComparedCircuit, Terms], Distance]

_MOST_VALUES_SHOWN = 8


class _WithinTolerance(Comparison):
    """Two circuits that were read literally. They pass if their distance is at most `atol`."""

    def __init__(
        self, pair: list[ComparedCircuit], terms: Terms, wording: Wording, atol: float
    ) -> None:
        super().__init__(pair[0], pair[1], wording, lambda: pair)
        self._terms, self._atol, self._values = terms, atol, free_parameters.Values()

    def global_phase(self) -> float | None:
        self._require_same_inputs()
        self._require_known_phases()
        if self._a.readout != self._b.readout:
            return None
        distance = self._settled(self._norm(self._a.inputs.tolist(), True), True)
        if distance.up_to_phase.lower > self._atol:
            return None
        if not free_parameters.have_one_free_phase(self._a, self._b):
            raise UnsupportedOperationError(
                "The circuits differ by a global phase that depends on their parameters. Bind them."
            )
        return math.pi if distance.phase < 1e-12 - math.pi else distance.phase

    def check_unitaries(self, up_to_global_phase: bool) -> None:
        self._require_same_inputs()
        self._check("circuits", "are not equivalent", self._a.inputs.tolist(), up_to_global_phase)

    def check_states(self, up_to_global_phase: bool) -> None:
        self._require_one_width()
        self._check("states", "differ", [], up_to_global_phase)

    def _check(self, things: str, verb: str, inputs: list[int], up_to_global_phase: bool) -> None:
        self._check_readout(wires_too=True)
        if not up_to_global_phase:
            self._require_known_phases()
        distance = self._settled(self._norm(inputs, up_to_global_phase), up_to_global_phase)
        if distance.bounds(up_to_global_phase).lower > self._atol:
            headline = f"The {things} {verb}"
            if distance.up_to_phase.upper <= self._atol:
                angle, distance = angle_text(distance.phase), distance._replace(wires=())
                headline = f"The {things} are only equal up to a global phase of {angle}"
            raise self._with_values(self._too_far(headline, distance, up_to_global_phase))

    def _check_outcomes(self) -> None:
        def variation(a: ComparedCircuit, b: ComparedCircuit, terms: Terms) -> Distance:
            return bounding.variation_between(a, b, alignments(a, b), terms, self._atol)

        distance = self._settled(variation, False)
        if (lower := distance.plain.lower) > self._atol:
            headline = f"The distributions differ: their total variation is at least {lower:.3g}."
            if distance.wires:
                labels = sorted(self._a.readout) or self._a.layout.names
                headline += f" The outcome is that of {labels[distance.wires[0]]} alone."
            elif self._a.readout:
                headline += " The outcome lists the measured classical bits."
            raise self._with_values(
                self._wording.mismatch(headline, distance.evidence, "probability")
            )

    def _require_known_phases(self) -> None:
        if doubt := self._a.phase.doubt or self._b.phase.doubt:
            raise UnsupportedOperationError(doubt)

    def _norm(self, inputs: list[int], up_to_global_phase: bool) -> Measure:
        def measure(a: ComparedCircuit, b: ComparedCircuit, terms: Terms) -> Distance:
            pair = bounding.as_pair(a, b, inputs)
            if terms:
                found = bounding.distance_for_all_values(
                    pair, terms, self._atol, up_to_global_phase
                )
            else:
                found = bounding.distance_between(pair, self._atol, up_to_global_phase)
            is_fixed = free_parameters.have_one_free_phase(a, b)
            return found if is_fixed else found._replace(plain=Bounds())

        return measure

    def _settled(self, measure: Measure, up_to_global_phase: bool) -> Distance:
        """A distance that is on one side of `atol`: for all values, or else for some.

        Raises:
            CostlyGatesError: If neither can be shown.
        """
        pair, terms = (self._a, self._b), self._terms
        bounds = (best := measure(*pair, terms)).bounds(up_to_global_phase)
        is_free = any(map(free_parameters.is_free, pair))
        if bounds.upper <= self._atol or (bounds.lower > self._atol and not is_free):
            return best
        for self._values in free_parameters.trial_values(terms, *pair) if is_free else ():
            with suppress(TypeError):  # an angle is not real at these values
                a, b = (free_parameters.bound(each, terms, self._values) for each in pair)
                if (found := measure(a, b, [])).bounds(up_to_global_phase).lower > self._atol:
                    return found
        raise CostlyGatesError(
            f"The comparison is undecided. The distance is between {bounds.lower:.3g} and "
            f"{bounds.upper:.3g}, and atol is {self._atol:g}. "
            + ("No values that were tried show a difference. " * is_free)
            + "Raise atol to accept that, or compare smaller steps of the compilation."
        )

    def _with_values(self, failure: Mismatch) -> Mismatch:
        if values := self._values:
            shown = [f"{name} = {x}" for name, x in values.items()][:_MOST_VALUES_SHOWN]
            more = ", and the rest of the error's .values" * (len(values) > len(shown))
            failure.args, failure.values = (f"With {', '.join(shown)}{more}:\n{failure}",), values
        return failure


def compare(
    readers: Sequence[Callable[[], ComparedCircuit]], wording: Wording, atol: float
) -> Comparison:
    """Read two circuits for an exact comparison if they allow one, and else literally."""
    if isinstance(atol, bool) or not isinstance(atol, numbers.Real):
        raise TypeError(f"atol must be a real number, not {atol!r}.")
    if not 0 <= atol < math.inf:
        raise ValueError(f"atol must be finite and not negative, but is {atol!r}.")
    terms = Terms()

    def literal() -> list[ComparedCircuit]:
        with literally(terms):
            return [read() for read in readers]

    with suppress(UnsupportedOperationError):  # it is raised again, unless it is for a parameter
        if is_exact((a := readers[0]()).ops) and is_exact((b := readers[1]()).ops):
            return Comparison(a, b, wording, literal)
    return _WithinTolerance(literal(), terms, wording, float(atol))
