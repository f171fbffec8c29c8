import numpy as np
import pytest

from tests.forms.test_elimination import form_of
from z4core.forms import CONSTANT, substitute


def eighths_at(form, points):
    edges = points[:, form.edges].prod(2).sum(1)
    return (form.eighths + 2 * (points @ form.diagonal.astype(int)) + 4 * edges) % 8


@pytest.mark.parametrize("consume", [False, True])
@pytest.mark.parametrize("change", ["none", "fixed", "flipped", "joined"])
@pytest.mark.parametrize("changed", [1, 2, 30, 59])
def test_substitution_keeps_the_values(changed, change, consume):
    """Edges come in the order of their later ends, so long runs of them are only renumbered."""
    rng = np.random.default_rng(changed)
    edges = np.repeat(np.transpose(np.tril_indices(60, -1)), rng.integers(0, 8, 1770), axis=0)
    edges = edges[(edges[:, 1] > 0) | (edges[:, 0] % 20 == 1)]
    form = form_of(rng.integers(0, 4, 60), edges)
    targets, flips = np.arange(60, dtype=np.int32) + CONSTANT, np.zeros(60, np.uint8)
    targets[changed] = {"fixed": CONSTANT, "joined": 40}.get(change, targets[changed])
    flips[changed] = change in ("fixed", "flipped")
    points = np.pad(rng.integers(0, 2, (50, 59)), [(0, 0), (0, 1)])  # CONSTANT is the last column
    expected = eighths_at(form, points[:, targets] ^ flips)
    new = substitute(form, targets, flips, consume=consume)
    assert (eighths_at(new, points[:, : len(new.diagonal)]) == expected).all()
