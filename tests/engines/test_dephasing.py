import numpy as np
import pytest

from z4core import circuits as ir
from z4core.engines.frames.dephasing import without_unseen_phases

WIDTH = 3


def random_ops(rng):
    rows = []
    for _ in range(14):
        (a, b), kind = rng.permutation(WIDTH)[:2].tolist(), rng.integers(4)
        rows.append(
            [
                (rng.integers(ir.CZ), a, 0),
                (rng.choice([ir.CX, ir.CX, ir.CZ, ir.SWAP]), a, b),
                ir.phase_row(rng.integers(ir.TURN), a) if b else (rng.choice([ir.T, ir.TDG]), a, 0),
                (rng.choice([ir.MEASURE, ir.RESET, ir.PROJECT]), a, b % 2),
            ][kind]
        )
    return ir.as_ops(rows)


def branches(ops, start):
    """The state after each list of outcomes, unnormalised."""
    states, every = start[None], np.arange(2**WIDTH)
    for code, a, b in ops.tolist():
        ones, others = every >> a & 1, every >> b % WIDTH & 1
        if code < ir.CZ:
            gate = ir.MATRICES[code]
            states = gate[ones, ones] * states + gate[ones, 1 - ones] * states[:, every ^ 1 << a]
        elif code in (ir.CX, ir.SWAP):
            flips = ones << b if code == ir.CX else (ones ^ others) * (1 << a | 1 << b)
            states = states[:, every ^ flips]
        elif code in (ir.MEASURE, ir.RESET):
            moved = (states * ones)[:, every ^ (code == ir.RESET) << a]
            states = np.concatenate([states * (1 - ones), moved])
        elif code in (ir.CZ, ir.PROJECT):
            states = states * (1 - 2 * ones * others if code == ir.CZ else ones == b)
        else:
            turns = {ir.T: 1 / 8, ir.TDG: -1 / 8}.get(code) or ir.angle_of(code, b) / ir.TURN
            states = states * np.exp(2j * np.pi * turns * ones)
    return states[:, :, None] * states.conj()[:, None]


@pytest.mark.parametrize("seed", range(3))
def test_each_outcome_keeps_its_chance_and_its_state(seed):
    rng, dropped = np.random.default_rng(seed), 0
    for _ in range(200):
        ops, start = random_ops(rng), rng.normal(size=2 << WIDTH).view(complex)
        fewer = without_unseen_phases(ops, WIDTH)
        assert np.allclose(branches(fewer, start), branches(ops, start))
        dropped += len(ops) - len(fewer)
    assert dropped > 150
