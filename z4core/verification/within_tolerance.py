"""The assertions on circuits that are not exact, and the choice between those and exact ones."""

import math
import numbers
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from z4core.circuits import (
    EIGHTH,
    angles_of,
    as_angle,
    has_controls,
    is_exact,
    is_phase_row,
    warn_of_rounding,
)
from z4core.errors import CostlyGatesError, ResourceLimitError, UnsupportedOperationError, Z4Error
from z4core.numbers import TOLERANCE
from z4core.runtime import left_to_the_planner
from z4core.translation import (
    MOST_ROUNDING,
    ROUNDING_ALL,
    ROUNDING_RUNS,
    Rules,
    Terms,
    is_faithful,
    literal_rules,
)
from z4core.verification import bounding, channels, free_parameters
from z4core.verification.assertions import MOST_ROUNDING_IN_A_PROOF, Comparison, Reader
from z4core.verification.compared_circuit import ComparedCircuit
from z4core.verification.distance import Bounds, Distance
from z4core.verification.failures import Mismatch, Wording, angle_text
from z4core.verification.variation import variation_between

__tracebackhide__ = True  # pytest then points at the caller's line

Measure = Callable[[ComparedCircuit, ComparedCircuit, Terms], Distance]
OneReader = Callable[[Rules], ComparedCircuit]
Verdict = TypeVar("Verdict")

_MOST_VALUES_SHOWN = 8
_MOST_LIKE_ROUNDING = 0.05  # a larger atol could hide a fault
_BEYOND_SPELLING = 5 * MOST_ROUNDING  # for two circuits, whose channels move twice as far
_NO_SPELLING = 1e-4  # radians from a multiple of π/4


class _WithinTolerance(Comparison):
    """Two circuits that were read literally. They pass if their distance is at most `atol`."""

    def __init__(
        self,
        pair: list[ComparedCircuit],
        terms: Terms,
        wording: Wording,
        read: Reader,
        atol: float | None,
    ) -> None:
        """Only an `atol` that was given must also cover what is not unitary about the gates."""
        if atol is None:
            pair = [each._replace(phase=replace(each.phase, rounding=0.0)) for each in pair]
        super().__init__(pair[0], pair[1], wording, read)
        self._terms, self._values = terms, free_parameters.Values()
        self._atol = TOLERANCE if atol is None else atol
        self.has_proof = False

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
        distance = self._settled(partial(variation_between, atol=self._atol), False)
        if (lower := distance.plain.lower) > self._atol:
            headline = f"The distributions differ: their total variation is at least {lower:.3g}."
            if distance.wires:
                labels = sorted(self._a.readout) or self._a.layout.names
                named = ["bit " * bool(self._a.readout) + str(labels[k]) for k in distance.wires]
                headline += f" The outcome is that of {', '.join(named)} alone."
            elif self._a.readout:
                headline += " The outcome lists the measured classical bits."
            raise self._with_values(
                self._wording.mismatch(headline, distance.evidence, "probability")
            )

    def _check_channels(self) -> None:
        def measure(a: ComparedCircuit, b: ComparedCircuit, terms: Terms) -> Distance:
            return channels.Dilations(a, b).distance(terms, self._atol)

        if (distance := self._settled(measure, False)).plain.lower > self._atol:
            headline = (
                f"The channels differ: their distance is at least {distance.plain.lower:.3g}."
            )
            raise self._with_values(self._wording.mismatch(headline, distance.evidence, ""))

    def _require_known_phases(self) -> None:
        if doubt := self._a.phase.doubt or self._b.phase.doubt:
            raise UnsupportedOperationError(doubt)

    def _norm(self, inputs: list[int], up_to_global_phase: bool) -> Measure:
        def measure(a: ComparedCircuit, b: ComparedCircuit, terms: Terms) -> Distance:
            pair, atol = bounding.as_pair(a, b, inputs), self._atol
            if terms:
                found = bounding.distance_for_all_values(pair, terms, atol, up_to_global_phase)
            else:
                others = partial(self._with_whole_gates, atol) if inputs else None
                found = bounding.distance_between(pair, atol, up_to_global_phase, others)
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
        self.has_proof = bounds.upper <= self._atol
        if self.has_proof or (bounds.lower > self._atol and not is_free):
            return best
        for self._values in free_parameters.trial_values(terms, *pair) if is_free else ():
            with suppress(TypeError):  # an angle is not real at these values
                a, b = (free_parameters.bound(each, terms, self._values) for each in pair)
                if (found := measure(a, b, [])).bounds(up_to_global_phase).lower > self._atol:
                    return found
        advice = "Compare smaller steps of the compilation."
        if bounds.upper <= _MOST_LIKE_ROUNDING:
            advice = "Raise atol to accept that, or compare smaller steps of the compilation."
        raise CostlyGatesError(
            f"The comparison is undecided. The distance is between {bounds.lower:.3g} and "
            f"{bounds.upper:.3g}, and atol is {self._atol:g}. "
            + ("No values that were tried show a difference. " * is_free)
            + advice
        )

    def _with_values(self, failure: Mismatch) -> Mismatch:
        if values := self._values:
            shown = [f"{name} = {x}" for name, x in values.items()][:_MOST_VALUES_SHOWN]
            more = ", and the rest of the error's .values" * (len(values) > len(shown))
            failure.args, failure.values = (f"With {', '.join(shown)}{more}:\n{failure}",), values
        return failure


def _as_tolerance(atol: object) -> float | None:
    if atol is None:
        return None
    if isinstance(atol, bool) or not isinstance(atol, numbers.Real):
        raise TypeError(f"atol must be a real number, not {atol!r}.")
    if not 0 <= float(atol) < math.inf:
        raise ValueError(f"atol must be finite and not negative, but is {atol!r}.")
    return float(atol)


def _read_while_exact(readers: Sequence[OneReader]) -> list[ComparedCircuit]:
    """The circuits with all their rounding, up to the first that is not exact even so."""
    rounded = list[ComparedCircuit]()
    with suppress(UnsupportedOperationError):  # it is raised again, unless it is for a parameter
        for read in readers:
            rounded.append(read(ROUNDING_ALL))
            if not is_exact(rounded[-1].ops):
                break
    return rounded


def _is_settled_exactly(
    check: Callable[[Comparison], object], exact: Comparison, atol: float
) -> bool:
    """Whether a proof leaves room for what was rounded. A refutation that does so is raised."""
    try:
        check(exact)
    except Mismatch:
        if exact.least_distance > atol:
            raise
        return False
    except ResourceLimitError:
        return False
    return exact.most_distance <= atol


def compare(
    check: Callable[[Comparison], Verdict],
    readers: Sequence[OneReader],
    wording: Wording,
    atol: float | None,
) -> Verdict | None:
    """Run a check on two circuits: exactly if they allow that, and else within a tolerance."""
    with left_to_the_planner():
        return _compare(check, readers, wording, _as_tolerance(atol))


def _has_other_angles(subject: ComparedCircuit) -> bool:
    """Whether an angle of a literal reading is free, or is no spelling of a multiple of π/4."""
    rest = angles_of(subject.ops[is_phase_row(subject.ops)]) % EIGHTH
    is_far = np.minimum(rest, EIGHTH - rest) > as_angle(_NO_SPELLING)
    return bool(is_far.any()) or free_parameters.is_free(subject)


class _Literally:
    """The check on a literal reading. Neither that nor its outcome is worked out twice."""

    def __init__(
        self,
        check: Callable[[Comparison], Any],
        readers: Sequence[OneReader],
        wording: Wording,
        atol: float | None,
    ) -> None:
        self._check, self._readers, self._wording, self._atol = check, readers, wording, atol
        self._rules, self._subjects = literal_rules(), dict[int, ComparedCircuit]()
        self._failure: Exception | None = None

    def read(self, rules: Rules) -> list[ComparedCircuit]:
        return [each(rules) for each in self._readers]

    def _subject(self, side: int) -> ComparedCircuit:
        if side not in self._subjects:
            self._subjects[side] = self._readers[side](self._rules)
        return self._subjects[side]

    @cached_property
    def _comparison(self) -> _WithinTolerance:
        pair = [self._subject(0), self._subject(1)]
        return _WithinTolerance(pair, self._rules.terms, self._wording, self.read, self._atol)

    @cached_property
    def verdict(self) -> Any:
        if self._failure:
            raise self._failure
        return self._check(self._comparison)

    def is_proved_with_other_angles(self) -> bool:
        """Such circuits are rarely exact, and it costs more to rule that out than to prove them."""
        try:
            # The small angles in the spelling of many controls say nothing about exactness.
            if has_controls(
                (b := self._readers[1](replace(self._rules, spells_controls=False))).ops
            ):
                return False
            self._subjects[1] = b
            if not (_has_other_angles(b) and _has_other_angles(self._subject(0))):
                return False
            if all(each.wires > each.layout.width for each in map(self._subject, (0, 1))):
                return False  # only an exact check sees that both leave an ancilla dirty
            _ = self.verdict
        except (Mismatch, Z4Error) as error:
            self._failure = error if "_comparison" in vars(self) else None
            return False
        return self._comparison.has_proof


def _compare(
    check: Callable[[Comparison], Verdict],
    readers: Sequence[OneReader],
    wording: Wording,
    atol: float | None,
) -> Verdict | None:
    literally = _Literally(check, readers, wording, atol)
    if literally.is_proved_with_other_angles():
        return literally.verdict
    if len(pair := _read_while_exact(readers)) < 2 or not is_exact(pair[1].ops):
        return literally.verdict
    read = literally.read
    exact = Comparison(pair[0], pair[1], wording, read)
    if atol is not None:
        return None if _is_settled_exactly(check, exact, atol) else literally.verdict
    if all(is_faithful(each.phase) for each in pair):
        try:
            return check(exact)
        except ResourceLimitError as error:
            undecided = error
        with suppress(Z4Error):  # floats prove nothing here, but they may show a difference
            _ = _Literally(check, readers, wording, _BEYOND_SPELLING).verdict
        raise undecided
    if all(each.phase.dropped <= 0 for each in pair):
        a, b = closer = read(ROUNDING_RUNS)
        if all(is_exact(each.ops) and is_faithful(each.phase) for each in closer):
            return check(Comparison(a, b, wording, read))
    try:
        return literally.verdict
    except ResourceLimitError:
        if exact.most_distance > MOST_ROUNDING_IN_A_PROOF:
            raise
        warn_of_rounding(exact.most_distance)
    return check(exact)
