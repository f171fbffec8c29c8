import numpy as np
import pytest

from z4core.runtime import kernel
from z4core.shots.pauli_mixing import PhaseScratch, keep_half, mix, repeat, turn_phases, weigh


@kernel
def passes(vectors, x, z, amount, bit, masks, turns, scratch):
    mix(vectors[0], x, z, 0.3, amount)
    repeat(vectors[1], 1 << bit)
    keep_half(vectors[2], bit, x & 1, 2.0, vectors[2, : vectors.shape[1] // 2])
    if vectors.shape[1] >= 16:
        turn_phases(vectors[3], vectors.shape[1], masks, turns, scratch)
        turn_phases(vectors[5], 1 << bit, masks, turns, scratch)
    return weigh(vectors[4], bit)


@pytest.mark.parametrize("width", range(1, 9))
def test_each_pass_against_plain_arrays(width):
    rng, every = np.random.default_rng(width), np.arange(1 << width)

    def signs(mask):
        return 1 - 2.0 * (np.bitwise_count(every & mask) & 1)

    for _ in range(60):
        v, bit = rng.normal(size=2 << width).view(complex), int(rng.integers(width))
        (x, z), unit = (
            rng.integers(len(v), size=2).tolist(),
            [1 + 0j, 1j, -1 + 0j, -1j][rng.integers(4)],
        )
        masks = rng.integers(len(v), size=rng.integers(1, 9))
        angles, vectors = rng.normal(size=len(masks)), np.tile(v, (6, 1))
        turns, half = np.exp(1j * angles), len(v) // 2
        weights = passes(vectors, x, z, 0.7 * unit, bit, masks, turns, PhaseScratch.new())
        assert np.allclose(vectors[0], 0.3 * v + 0.7 * unit * (signs(z) * v)[every ^ x])
        assert np.allclose(vectors[1], v[every % 2**bit])
        assert np.allclose(vectors[2, :half], 2 * v[every >> bit & 1 == x & 1])
        phases = np.exp(1j * angles @ np.array([*map(signs, masks)]))
        assert width < 4 or np.allclose(vectors[3], phases * v)
        assert width < 4 or np.allclose(vectors[5], phases * v[every % 2**bit])
        assert np.allclose(weights, np.bincount(every >> bit & 1, abs(v) ** 2))
