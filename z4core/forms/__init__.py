"""Quadratic forms over Z4 and their Gauss sums.

A *form* is f(y) = Σ a_j y_j + 2 Σ y_j y_k (mod 4) on bit vectors y, where the second sum runs over
the edges of a graph. Its *Gauss sum* is Σ_y i^f(y). As in a frontal solver, variables are summed
out of a small dense window on the form, the *front*. A variable's *turn* is its place in the order
in which they enter the front.
"""

from z4core.forms.dense_form import VANISHES, DenseForm
from z4core.forms.gauss_sums import dense_sum, gauss_sum, obstructions, partial_sum
from z4core.forms.gauss_sums import predicted_cost, signed_sums
from z4core.forms.quadratic_form import Counts, QuadraticForm, count_solutions, counts_from_sum
from z4core.forms.quadratic_form import from_parts
from z4core.forms.sparse import CONSTANT, SparseForm, as_matrix, substitute
