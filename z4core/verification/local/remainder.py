"""Measures what peeling has left of a†b. It is a tensor product of *parts*, each on a few wires.

The eigenphases of a tensor product are sums of its factors', so their range is the sum of ranges.
"""

import cmath
import math
from collections.abc import Collection, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from z4core.circuits import Matrix
from z4core.translation import diagonalised
from z4core.verification.distance import Bounds, Distance, Gate, Probe, from_eigenphases
from z4core.verification.local.factoring import after, product_of
from z4core.verification.local.peeling import Peeling

_WIDEST_PART, _MOST_ENTRIES = 8, 2**28
_NOTICEABLE, _ROUNDING_ERROR = 1e-9, 1e-12


class _Part(NamedTuple):
    wires: list[int]  # of a
    matrix: Matrix  # from where a's prefix ends, and back
    gates: list[Gate]  # what is left of a there


class _Spectrum(NamedTuple):
    """The range of a part's eigenphases, and two eigenvectors far apart, with their phases."""

    wires: list[int]
    low: float
    high: float
    phases: Sequence[float]
    vectors: Sequence[Matrix]


def _groups(peeling: Peeling) -> list[list[int]]:
    """The wires of a that blocks, or a change of partners, join to each other."""
    (a, b), owners = peeling.sides, peeling.start.owners
    links = [a.wires[block] for block in a.order]
    links += [[owners[wire] for wire in b.wires[block]] for block in b.order]
    links += [[wire, owners[partner]] for wire, partner in enumerate(peeling.end.partners)]
    groups = {wire: [wire] for wire in range(len(owners))}
    for first, second in links:
        if groups[first] is not groups[second]:
            small, large = sorted([groups[first], groups[second]], key=len)
            large += small
            groups.update(dict.fromkeys(small, large))
    return [sorted(group) for wire, group in groups.items() if group[0] == wire]


def _part(peeling: Peeling, wires: list[int]) -> _Part | None:
    start, end = peeling.start, peeling.end
    outputs = [start.partners[wire] for wire in wires]
    of_a, of_b = peeling.sides[0].gates(wires), peeling.sides[1].gates(outputs)
    if len(of_a + of_b) << 2 * len(wires) > _MOST_ENTRIES:
        return None
    matrix = product_of([start.gauges[wire] for wire in wires])
    for pair, gate in of_b:
        matrix = after(matrix, gate, *map(outputs.index, pair))
    axes = [len(wires) - 1 - outputs.index(end.partners[wire]) for wire in reversed(wires)]
    matrix = (
        matrix.reshape(*[2] * len(wires), -1).transpose(*axes, len(wires)).reshape(matrix.shape)
    )
    matrix = product_of([end.gauges[wire].T for wire in wires]) @ matrix
    for pair, gate in reversed(of_a):
        matrix = after(matrix, gate.conj().T, *map(wires.index, pair))
    return _Part(wires, matrix, of_a)


def _parts(peeling: Peeling) -> tuple[list[_Part], complex, float] | None:
    """Most wires have only a phase left. Those give one factor, and a bound on what that rounds."""
    groups = _groups(peeling)
    if max(map(len, groups), default=0) > _WIDEST_PART:
        return None
    alone = np.array([wires[0] for wires in groups if len(wires) == 1], np.intp)
    start, end = (
        np.reshape(each.gauges, (-1, 2, 2))[alone] for each in (peeling.start, peeling.end)
    )
    gates = end.swapaxes(1, 2) @ start
    phases = np.exp(1j * np.angle(gates[:, 0, 0]))
    rest = np.linalg.norm(gates - phases[:, None, None] * np.eye(2), axis=(1, 2))
    is_phase = rest < _ROUNDING_ERROR
    groups = [wires for wires in groups if len(wires) > 1] + alone[~is_phase, None].tolist()
    parts = [part for wires in groups if (part := _part(peeling, wires))]
    if len(parts) < len(groups):
        return None
    return parts, complex(phases[is_phase].prod()), float(rest[is_phase].sum())


def _spectrum(wires: list[int], matrix: Matrix, embedding: Matrix) -> _Spectrum:
    """`embedding` has a column for each basis state that the matrix is on."""
    eigenvalues, basis = diagonalised(matrix)
    order = np.angle(eigenvalues).argsort()
    phases = np.angle(eigenvalues[order])
    first = int(((phases - np.roll(phases, 1)) % math.tau).argmax())  # after the widest gap
    offsets = (phases - phases[first]) % math.tau
    ends = [first, int(abs(offsets - math.pi).argmin())]
    vectors = [embedding @ basis[:, order[k]] for k in ends]
    low = phases[first]
    return _Spectrum(wires, low, low + offsets.max(), low + offsets[ends], vectors)


def _preparation(prefix: list[Gate], states: list[tuple[list[int], Matrix]]) -> list[Gate]:
    """Gates for the input that a's prefix turns into a product of some states."""
    gates = []
    for wires, vector in states:
        if abs(vector[0]) < 1 - _NOTICEABLE**1.5:
            gates.append((wires, np.linalg.qr(np.column_stack([vector, np.eye(len(vector))]))[0]))
    return gates + [(wires, matrix.conj().T) for wires, matrix in reversed(prefix)]


def _extreme_probes(prefix: list[Gate], spectra: list[_Spectrum]) -> list[Probe]:
    """Two eigenvectors of the product, as far apart as adding part after part can get them."""
    choices, apart = [], 0.0
    for spectrum in spectra:
        further = apart + spectrum.phases[1] - spectrum.phases[0]
        choices.append(int(abs(further - math.pi) < abs(apart - math.pi)))
        apart = further if choices[-1] else apart
    probes = []
    for picks in [0] * len(spectra), choices:
        pairs = [*zip(spectra, picks, strict=True)]
        states = [(each.wires, each.vectors[k]) for each, k in pairs]
        overlap = cmath.rect(1, sum(each.phases[k] for each, k in pairs))
        probes.append(Probe(partial(_preparation, prefix.copy(), states), overlap))
    return probes


def unitary_distance(peeling: Peeling, zeros: Collection[int]) -> Distance:
    """On inputs with some wires in |0⟩. Where a's prefix moves those, only upper bounds hold."""
    if (found := _parts(peeling)) is None:
        return Distance()
    (parts, factor, lost), leaks = found, []
    are_kept = not any(wire in zeros for wires, _ in peeling.prefix for wire in wires)
    phase = cmath.phase(factor)
    spectra = [_Spectrum([], phase, phase, [phase] * 2, [np.ones(1, complex)] * 2)]
    for wires, matrix, _ in parts:
        phase, identity = cmath.phase(matrix[0, 0]), np.eye(len(matrix), dtype=complex)
        if (
            rest := float(np.linalg.norm(matrix - cmath.rect(1, phase) * identity))
        ) < _ROUNDING_ERROR:
            spectra.append(_Spectrum(wires, phase, phase, [phase] * 2, [identity[0]] * 2))
            lost += rest
            continue
        mask = sum(1 << k for k, wire in enumerate(wires) if are_kept and wire in zeros)
        inside, embedding = np.arange(len(matrix)) & mask == 0, identity
        if mask:
            _, sizes, rows = np.linalg.svd(matrix[~inside][:, inside])
            leaks.append((float(sizes[0]), wires, embedding[:, inside] @ rows[0].conj(), matrix))
            left, _, right = np.linalg.svd(matrix[inside][:, inside])
            matrix = left @ right
        spectra.append(_spectrum(wires, matrix, embedding[:, inside]))
    spectra.sort(key=lambda each: each.low - each.high)
    probes = _extreme_probes(peeling.prefix, spectra) if are_kept else []
    low, high = sum(each.low for each in spectra), sum(each.high for each in spectra)
    # A leak of sin α out of the allowed inputs moves them by 2·sin(α/2).
    leaked = sum(2 * math.sin(math.asin(min(1, leak[0])) / 2) for leak in leaks)
    distance = from_eigenphases(low, high, probes).widened(leaked)
    if spectra[0].high - spectra[0].low > peeling.error + _NOTICEABLE:
        distance = distance._replace(wires=spectra[0].wires)
    if leaked > _NOTICEABLE:
        size, wires, vector, matrix = max(leaks, key=lambda leak: leak[0])
        others = (each.matrix[0, 0] for each in parts if each.wires != wires)
        overlap = math.prod(others, start=factor * np.vdot(vector, matrix @ vector))
        probe = Probe(partial(_preparation, peeling.prefix.copy(), [(wires, vector)]), overlap)
        by_leak = Distance(Bounds(size), Bounds(size), 0.0, [probe], wires)
        distance = distance.with_best_of(by_leak, True)
    return distance.widened(lost + peeling.error)


def visible_difference(peeling: Peeling, last: Matrix, measured: Collection[int]) -> float:
    """A bound on the distance of b·a† from a gate that keeps the values of some wires of a.

    Only the start may have been peeled. `last` has a's last gate on each wire.
    """
    if (found := _parts(peeling)) is None:
        return 1.0
    total = peeling.error + found[2]
    for wires, matrix, gates in found[0]:
        onward = np.eye(len(matrix), dtype=complex)
        for pair, gate in gates:
            onward = after(onward, gate, *map(wires.index, pair))
        onward = product_of([*last[wires]]) @ onward
        values = np.arange(len(matrix)) & sum(1 << k for k, q in enumerate(wires) if q in measured)
        changing = onward @ matrix @ onward.conj().T * (values[:, None] != values)
        total += 2 * float(np.linalg.norm(changing, 2))  # as much again to make the rest unitary
    return total
