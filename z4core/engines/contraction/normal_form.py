"""Writes a merge as a batch of matrix products, with a Clifford change of basis on each table.

A merge is C(αL + βR) += A(α)·B(β)·(−1)^(αMβᵀ), which is a stabilizer tensor with three legs. Up to
a Clifford on each leg it is Bell pairs and GHZ triples (Bravyi, Fattal and Gottesman, 2006). Those
are the indices of C[g, x, y] = Σ_k A[g, x, k]·B[g, y, k]. The Cliffords are found in three steps:

1. Where a direction of α or β changes only the sign, a Walsh–Hadamard transform sums over it.
2. What is left splits into the directions x, y, k and g, and pairs u, v of which C sees only u + v.
   Each table takes a share of the sign, and only a term u₁·v₂ is left over.
3. A transform over u, v and u + v turns that convolution into a product. With the term left over it
   is a product of Pauli sums, which becomes one of matrices.

Vectors are rows. A phase is i^(z·D·zᵀ), for a symmetric matrix D whose diagonal counts mod 4.
Sums of bytes wrap at 256, which keeps their values mod 4.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.engines.contraction.passes import Pass, passes_for
from z4core.engines.contraction.subspaces import beyond, identity, inverse, kernel_of, stack, times
from z4core.f2 import Bytes


class Product(NamedTuple):
    a: list[Pass]
    b: list[Pass]
    c: list[Pass]
    shape: tuple[int, int, int, int]  # the bits of g, x, y and k
    halvings: int  # the result is too large by 2 to this power


def _symplectic(form: Bytes) -> tuple[Bytes, int]:
    """A basis for an alternating form: its radical, and then the two halves of so many pairs."""
    rest, firsts, seconds = identity(len(form)), [], []
    while (pairings := times(rest, form, rest.T)).any():
        j, k = np.argwhere(pairings)[0]
        firsts.append(rest[j])
        seconds.append(rest[k])
        rest = rest ^ np.outer(pairings[k], rest[j]) ^ np.outer(pairings[j], rest[k])
        rest = np.delete(rest, [j, k], axis=0)
    return np.vstack([rest, *firsts, *seconds]), len(firsts)


def _directions(to_a: Bytes, to_b: Bytes, to_c: Bytes, signs: Bytes) -> tuple[list[Bytes], int]:
    """Bases for u, v, x, y, k and g, and the number of pairs u₁, v₂."""
    not_a, not_b, not_c = map(kernel_of, (to_a, to_b, to_c))
    triples = kernel_of(stack(not_a, not_b, not_c))
    v = times(triples[:, : len(not_a)], not_a)
    u = times(triples[:, len(not_a) : len(not_a) + len(not_b)], not_b)
    crossing = times(u, signs, v.T)
    turn, pairs = _symplectic(crossing ^ crossing.T)
    u, v = times(turn, u), times(turn, v)
    x, y, k = beyond(u, not_b), beyond(v, not_a), beyond(u ^ v, not_c)
    return [u, v, x, y, k, beyond(stack(u, v, x, y, k), identity(len(signs)))], pairs


def _layout(plain: int, pairs: int, outer: int, inner: int, batch: int, *, is_b: bool) -> Bytes:
    """Each coordinate's index in a batch of matrices, whose rows and columns are outer and inner.

    The coordinates come in that order, with the first halves of the pairs before the second. A
    pair (t, s) gives the inner index t and the outer t + s. For B it is the other way round.
    """
    sizes = np.array([inner, pairs, outer, pairs, plain, batch])
    parts = np.split(identity(sizes.sum()), sizes.cumsum()[:-1])
    inners, inner_pairs, outers, outer_pairs, plains, batches = parts
    seconds = inner_pairs if is_b else outer_pairs
    return stack(plains, inner_pairs ^ outer_pairs, seconds, outers, inners, batches)


def _shares(phase: Bytes, sizes: list[int], pairs: int) -> list[Bytes]:
    """The phases for A on (u, x, k, g), B on (v, y, k, g) and C on (u + v, x, y, g)."""
    u, v, x, y, k, g = np.split(np.arange(len(phase)), np.cumsum(sizes[:-1]))
    firsts, seconds = u[len(u) - 2 * pairs :][:pairs], v[len(v) - pairs :]
    phase[firsts, seconds] ^= 1
    phase[seconds, firsts] ^= 1

    def block(matrix: Bytes, *parts: NDArray[np.intp]) -> Bytes:
        return matrix[(chosen := np.concatenate(parts))[:, None], chosen]

    # C takes the terms between (u, x) and (v, y), with u + v in the place of u and of v.
    share, seen, rows = np.zeros_like(phase), identity(len(phase)), np.append(u, x)[:, None]
    share[rows, np.append(u, y)] = phase[rows, np.append(v, y)] & 1
    share |= share.T
    seen[v, u] = 1
    phase -= seen @ share @ seen.T
    for_a = block(phase, u, x, k, g)
    phase[sum(sizes[:4]) :, sum(sizes[:4]) :] = 0
    return [for_a, block(phase, v, y, k, g), block(share, u, x, y, g)]


def product_for(left: Bytes, right: Bytes, crossing: Bytes) -> Product:
    """For the matrices L, R and M. The first table should be the smaller."""
    summed_a = kernel_of(left)
    summed_b = kernel_of(np.hstack([right, times(crossing.T, summed_a.T)]))
    rest_a, rest_b = beyond(summed_a, identity(len(left))), beyond(summed_b, identity(len(right)))
    own_a, own_b = np.split(identity(len(rest_a) + len(rest_b)), [len(rest_a)], axis=1)
    alpha, beta = times(own_a, rest_a), times(own_b, rest_b)  # z is the rests of these two
    to_a = np.hstack([times(beta, crossing.T, summed_a.T), own_a])
    to_b = np.hstack([times(alpha, crossing, summed_b.T), own_b])
    to_c = times(alpha, left) ^ times(beta, right)
    signs = times(alpha, crossing, beta.T)
    signs = signs ^ signs.T

    directions, pairs = _directions(to_a, to_b, to_c, signs)
    (u, v, x, y, k, g), basis = directions, stack(*directions)
    phase_a, phase_b, phase_c = _shares(basis @ signs @ basis.T, [*map(len, directions)], pairs)
    plain, transformed = len(u) - 2 * pairs, len(u) - pairs

    def passes(summed: Bytes, rest: Bytes, seen: Bytes, phase: Bytes, places: Bytes) -> list[Pass]:
        turn = inverse(seen)
        moving = turn @ phase @ turn.T, times(turn, places)
        return passes_for(stack(summed, rest), len(summed), moving) + passes_for(
            places, transformed
        )

    places_a = _layout(plain, pairs, len(x), len(k), len(g), is_b=False)
    places_b = _layout(plain, pairs, len(y), len(k), len(g), is_b=True)
    places_c = _layout(plain, pairs, len(x), len(y), len(g), is_b=False)
    return Product(
        passes(summed_a, rest_a, times(stack(u, x, k, g), to_a), phase_a, places_a),
        passes(summed_b, rest_b, times(stack(v, y, k, g), to_b), phase_b, places_b),
        passes_for(places_c, transformed, (phase_c, times(stack(u, x, y, g), to_c))),
        (len(g) + plain, len(x) + pairs, len(y) + pairs, len(k) + pairs),
        transformed,
    )
