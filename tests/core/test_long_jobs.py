import numpy as np
import pytest

from benchmarks import workloads
from z4core import State, f2, progress
from z4core.forms import elimination


@pytest.mark.parametrize("setting", ["", "1"])
def test_the_progress_bar_is_opt_in(setting, monkeypatch, capsys):
    monkeypatch.setenv("Z4SIM_PROGRESS", setting)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    matrix = f2.BitMatrix.from_dense(np.eye(3))
    State(workloads.deep(100, 100).core()).sample(50_000)
    f2.rank(f2.ldl(matrix @ matrix).L)
    shown = capsys.readouterr().err
    for label in ("Summing", "Sampling", "Multiplying", "Factoring", "Reducing"):
        assert (label in shown) == bool(setting)


def test_an_interrupted_state_is_still_usable(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    state = State(workloads.deep(1000, 600).core())
    outcome = state.sample(1, seed=0)[0]
    with monkeypatch.context() as patch:
        patch.setattr(elimination, "apply_update", interrupt)  # reached only in mid-elimination
        with pytest.raises(KeyboardInterrupt):
            state.amplitudes([outcome])
    assert state.amplitude(outcome) == state.amplitudes([outcome])[0] != 0
