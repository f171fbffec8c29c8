"""Sums with T gates in them, which are no longer Gauss sums.

A *phase form* stands for √2^halves · ω^eighths · Σ_y ω^(Σ a_s ℓ_s(y)) · (−1)^(Σ y_j y_k), where
ω = e^(iπ/4) and the last sum runs over the edges of a graph. Each *term* a_s ℓ_s has a slot s and a
coefficient mod 8. Its parity ℓ_s is one *variable* y_s or, for a *gadget*, an XOR of variables. A
term with an odd coefficient is a T gate. Where terms have other angles, those are kept beside the
form, and the sum is in floats.

The unit of cost is the *step*: about the time that the search spends on one form.
"""

from z4core.magic.conversion import as_words, from_dense, from_graph, row_masks, scalar
from z4core.engines.branching.depth_first import FORM_WORDS, fits_in_words
from z4core.engines.branching.family import Family, steps_per_member
from z4core.engines.sweep.floats import FloatSweep, rescale, with_angles
from z4core.magic.planning import Plan, carry_out, evaluate, plan_float_sum, plan_sum
from z4core.magic.residues import Integers, accumulate, count_moduli, from_residues, moduli_for
from z4core.engines.sweep.exact import Sweep
