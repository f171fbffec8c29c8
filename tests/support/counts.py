"""Comparing sampled counts."""

import math


def largest_gap(first, second):
    """The most standard deviations by which two sets of counts differ on one outcome."""
    m, n, gaps = sum(first.values()), sum(second.values()), []
    for outcome in first.keys() | second.keys():
        a, b = first.get(outcome, 0), second.get(outcome, 0)
        pooled = (a + b) / (m + n)
        gaps.append(abs(a / m - b / n) / math.sqrt(pooled * (1 - pooled) * (1 / m + 1 / n) + 1e-12))
    return max(gaps)
