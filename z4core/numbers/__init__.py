"""Exact complex numbers, global phases, and how they are written.

Throughout z4sim, ω = e^(iπ/4). The scalar √2^halves · ω^eighths is held as its two exponents:
*halves* counts half powers of two, and *eighths* counts eighths of a turn.
"""

from z4core.numbers import cyclotomic
from z4core.numbers.cyclotomic import ONE, ZERO, Cyclotomic
from z4core.numbers.exact_complex import ExactComplex
from z4core.numbers.exact_functions import has_unit_size, in_ring, polar, real_part, square_root
from z4core.numbers.exact_functions import squared_size
from z4core.numbers.notation import pi_text
from z4core.numbers.phase import DUST, NO_PHASE, TOLERANCE, Phase, largest_account, reduced
from z4core.numbers.phase import sum_of_phases
from z4core.numbers.sequences import ExactValues, FloatValues, RingValues, Values, weighted_sum
