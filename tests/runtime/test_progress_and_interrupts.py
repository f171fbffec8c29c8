import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from benchmarks import workloads
from z4core import State, f2
from z4core.runtime import progress_bars


@pytest.mark.parametrize("setting", ["", "1"])
def test_the_progress_bar_is_opt_in(setting, monkeypatch, capsys):
    monkeypatch.setenv("Z4SIM_PROGRESS", setting)
    monkeypatch.setattr(progress_bars, "_QUIET_SECONDS", 0)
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
        patch.setattr(f2, "apply_update", interrupt)  # reached only in mid-elimination
        with pytest.raises(KeyboardInterrupt):
            state.amplitudes([outcome, outcome])
    assert state.amplitude(outcome) == state.amplitudes([outcome, outcome])[0] != 0


STORM = """
import signal, sys
import numpy as np
from benchmarks import workloads
from z4core import State, f2

def interrupt(*_):
    raise KeyboardInterrupt

rng, circuit = np.random.default_rng(0), workloads.deep(700, 250).core()
bits, half = State(circuit).sample(1, seed=0)[0], rng.integers(0, 2, (3000, 3000))
matrix = f2.BitMatrix.from_dense(half ^ half.T)
doped = workloads.doped(50, 30, 56).core()
jobs = [
    lambda: State(doped).amplitude(0),
    lambda: State(workloads.doped(40, 20, 14).core()).sample(500, seed=0).tobytes(),
    lambda: State(circuit).amplitude(bits),
    lambda: State(circuit).amplitudes([bits])[0],
    lambda: State(circuit).sample(5000, seed=0).tobytes(),
    lambda: f2.ldl(matrix).rank,
    lambda: f2.rank(matrix),
]
expected = [job() for job in jobs]
signal.signal(signal.SIGALRM, interrupt)
# Python drops an interrupt that meets a finaliser, so that one is sent again.
sys.unraisablehook = lambda _: signal.setitimer(signal.ITIMER_REAL, 0.01)
for job in jobs * 20:
    try:
        signal.setitimer(signal.ITIMER_REAL, rng.uniform(0.001, 0.04))
        while True:
            job()
    except KeyboardInterrupt:
        pass
assert [job() for job in jobs] == expected
"""


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="this system has no interval timer")
def test_interrupts_at_any_moment_leave_the_process_sound():
    root = Path(__file__).parents[2]
    assert subprocess.run([sys.executable, "-c", STORM], cwd=root, timeout=600).returncode == 0
