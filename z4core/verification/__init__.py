"""Comparisons of circuits, behind both adapters' `testing` modules.

A *decision* proves or refutes an equality by a few exact sums. A *witness* is an input and an
outcome on which two circuits differ. A *wire* is a qubit of the source circuit, or an ancilla,
wherever routing has moved it. Circuits that are not exact get bounds on their *distance* instead,
in `bounding`.
"""

from z4core.verification.ancillas import with_clean_ancillas
from z4core.verification.assertions import Comparison, check_amplitude
from z4core.verification.compared_circuit import ComparedCircuit, Layout, as_compared, as_purified
from z4core.verification.compared_circuit import with_clean_wires
from z4core.verification.decisions import are_proportional
from z4core.verification.distance import Gate
from z4core.verification.failures import Wording
from z4core.verification.shrinking import check_preserved
from z4core.verification.within_tolerance import compare
