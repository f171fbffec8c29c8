"""Sums with T gates in them, which are no longer Gauss sums.

A *phase form* stands for √2^halves · ω^eighths · Σ_y ω^(Σ a_s ℓ_s(y)) · (−1)^(Σ y_j y_k), where
ω = e^(iπ/4) and the last sum runs over the edges of a graph. Each *term* a_s ℓ_s has a slot s and a
coefficient mod 8. Its parity ℓ_s is one *variable* y_s or, for a *gadget*, an XOR of variables. A
term with an odd coefficient is a T gate. Where terms have other angles, those are kept beside the
form, and the sum is in floats.

The unit of cost is the *step*: about the time that the search spends on one form.
"""

from z4core.magic.conversion import as_words, components, from_dense, from_graph, parts, restricted
from z4core.magic.conversion import exponential, row_masks, scalar, sizes, with_angles
from z4core.magic.masks import WORD_SLOTS, first_few, highest, lowest, members, size, without_lowest
from z4core.magic.phase_form import EIGHTHS, FOURS, GADGETS, HALVES, ONES, ROWS, TWOS, VARIABLES
from z4core.magic.phase_form import Form
from z4core.magic.phase_form import add_gadget, add_to_coefficients, coefficient, constrain
from z4core.magic.phase_form import keep_only, parity_of, row, scale, substitute, terms
from z4core.magic.residues import Integers, Parts, accumulate, count_moduli, from_residues
from z4core.magic.residues import moduli_for, rescale
from z4core.magic.simplification import component, simplify
