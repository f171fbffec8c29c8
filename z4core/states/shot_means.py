"""Expectation values and their standard errors, from the shots of a noisy or dynamic program."""

import math

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.f2 import Bytes
from z4core.planner import Sampling, suggesting_twirl
from z4core.runtime import Executor, require_budget

Floats = NDArray[np.float64]

_FEWEST_SHOTS, _MEANS_PER_ROUND = 1000, 2**22
_GROWTH = 8  # of the shots from round to round, so that a hopeless job is seen early
_SHOTS_PER_RANGE = 10
_UNSEEN_SHOTS = 3  # a branch that is due in more shots than these is seen 19 times in 20
_STEPS_PER_SHOT = 10  # however short the program is
_Z = 2


class _Shots:
    """Draws values whose means are the observables.

    A short term's value is its exact mean in one shot's state. A longer one is measured, in a shot
    that it shares with the terms of the same basis.
    """

    def __init__(
        self,
        program: ir.Program,
        terms: Bytes,
        owners: NDArray[np.intp],
        weights: Floats,
        sums: int,
    ) -> None:
        from scipy.sparse import csr_array  # slow to import

        short, long = np.flatnonzero(ir.is_short(terms)), np.flatnonzero(~ir.is_short(terms))
        strings, sources, factors = ir.Expansion.of(terms[short])
        qubits = np.arange(terms.shape[1], dtype=np.int32)
        self._program, self._paulis = program, ir.Paulis(qubits, np.ascontiguousarray(strings))
        self._by_basis: dict[bytes, list[tuple[int, Bytes]]] = {}
        idle = np.uint8(_Z) * terms[long].any(axis=0)  # where only other terms have a letter
        for column, term in enumerate(terms[long], len(strings)):
            basis = np.where(term, term & ir.PAULI, idle)
            self._by_basis.setdefault(basis.tobytes(), []).append((column, term))
        sources = np.r_[short[sources], long]
        shares, owners = weights[sources] * np.r_[factors, np.ones(len(long))], owners[sources]
        self._shares = csr_array((shares, (np.arange(len(owners)), owners)), (len(owners), sums))
        varies = np.r_[strings.any(axis=1), np.ones(len(long))]
        self.reaches = np.bincount(owners, abs(shares) * varies, sums)  # half of each sum's range
        length = sum(len(block.ops) for block in ir.blocks_of(program.walk()))
        runs, letters = bool(len(short)) + len(self._by_basis), len(owners) * len(qubits)
        self.steps = runs * (_STEPS_PER_SHOT + math.ceil(length / 16)) + letters // 128
        self.most = max(2, _MEANS_PER_ROUND // max(len(owners), len(qubits) * bool(len(long)), 1))

    def draw(self, count: int, rng: np.random.Generator, executor: Executor) -> Floats:
        """A row for each shot, with a value for each observable."""
        program, paulis = self._program, self._paulis
        values = np.empty((count, self._shares.shape[0]))
        if len(paulis.numbers):
            asking = program._replace(steps=[*program.steps, ir.Mark(paulis, [], True, paulis)])
            reports = Sampling(asking, count, rng, executor).samples().reports
            means = [each.seen for each in reports if each.label is paulis]
            np.concatenate(means, out=values[:, : len(paulis.numbers)])
        for basis, terms in self._by_basis.items():
            reading = ir.measuring(program, np.frombuffer(basis, np.uint8))
            bits = (
                Sampling(reading, count, rng)
                .samples(reading.num_bits)
                .bits()[:, program.num_bits :]
            )
            for column, term in terms:
                passes = (bits == (term & ir.ON_MINUS != 0)).all(axis=1, where=term > ir.PAULI)
                parities = np.bitwise_xor.reduce(bits[:, (term > 0) & (term <= ir.PAULI)], axis=1)
                values[:, column] = passes * (1.0 - 2 * parities)
        return values @ self._shares


def _whole(shots: float) -> int:
    return math.ceil(min(shots, 1e300))


def sampled_means(
    program: ir.Program,
    terms: Bytes,
    owners: NDArray[np.intp],
    weights: Floats,
    sums: int,
    precision: float,
    rng: np.random.Generator,
    executor: Executor,
) -> tuple[Floats, Floats]:
    """Observables and their standard errors, which are at most `precision`.

    Each term adds its weight to its owner, which is one of the `sums`. No error is less than the
    shift that a branch could cause while being too rare to be seen.
    """
    shots = _Shots(program, terms, owners, weights, sums)
    reach = float(shots.reaches.max(initial=0))
    wanted, done = max(_FEWEST_SHOTS, _whole(_SHOTS_PER_RANGE * reach / precision)), 0
    origin, totals = None, np.zeros((2, 1))
    while done < wanted:
        with suggesting_twirl(program.noise):
            require_budget(wanted * shots.steps, f"Sampling to a precision of {precision:g}")
        count = min(wanted - done, shots.most, _GROWTH * max(done, _FEWEST_SHOTS))
        values = shots.draw(count, rng, executor)
        origin = values[0] if origin is None else origin  # which keeps the variance accurate
        totals = totals + np.array([((values - origin) ** power).sum(axis=0) for power in (1, 2)])
        done += count
        variances = np.maximum(0, totals[1] - totals[0] ** 2 / done) / (done - 1)
        if (needed := float(variances.max(initial=0)) / precision / precision) > wanted:
            wanted = _whole(1.1 * needed)
    unseen = 2 * shots.reaches * _UNSEEN_SHOTS / done
    return origin + totals[0] / done, np.maximum(np.sqrt(variances / done), unseen)
