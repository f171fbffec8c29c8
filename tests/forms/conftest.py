import pytest

from z4core.forms import gauss_sums


@pytest.fixture(autouse=True)
def _small_forms_use_a_front(monkeypatch):
    """Brute force reaches only small forms, and here it must check the way that large ones go."""
    monkeypatch.setattr(gauss_sums, "_MOST_UNBLOCKED", -1)
