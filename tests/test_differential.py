import numpy as np
import pytest

from tests import differential


@pytest.mark.parametrize("check", differential.SHARES)
def test_agrees_with_its_reference(check):
    for seed in range(5 * differential.SHARES[check]):
        check(np.random.default_rng(seed))


@pytest.mark.parametrize("width", [63, 64, 65, 127, 128, 129, 511, 512, 513])
def test_word_and_vector_boundaries(width):
    differential.wide_against_ch_form_and_stim(np.random.default_rng(width), width)
