"""Sums with T gates in them, which are no longer Gauss sums.

A *phase form* stands for √2^halves · ω^eighths · Σ_y ω^(Σ a_s ℓ_s(y)) · (−1)^(Σ y_j y_k), where
ω = e^(iπ/4) and the last sum runs over the edges of a graph. Each *term* a_s ℓ_s has a slot s and a
coefficient mod 8. Its parity ℓ_s is one *variable* y_s or, for a *gadget*, an XOR of variables. A
term with an odd coefficient is a T gate.

The unit of cost is the *step*: about the time that the search spends on one form.
"""
