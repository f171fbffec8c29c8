"""Quadratic forms over Z4 and their Gauss sums.

A form is f(y) = Σ a_j y_j + 2 Σ y_j y_k (mod 4) on bit vectors y, where the second sum runs over
the edges of a graph. Its Gauss sum is Σ_y i^f(y). A scalar is written √2^halves · ω^eighths, with
ω = e^(iπ/4).
"""
