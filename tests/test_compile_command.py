import subprocess
import sys
from pathlib import Path

import numba
import pytest

from z4sim_compile.__main__ import main
from z4sim_compile.jobs import JOBS

ROOT = Path(__file__).parents[1]
SCRIPT = """
import sys
from z4core.runtime import compile_eagerly
from z4sim_compile.jobs import JOBS
compile_eagerly()
for job in JOBS:
    job()
for module in [each for name, each in sys.modules.items() if "z4" in name]:
    for name, each in vars(module).items():
        if type(getattr(each, "_cache", None)).__name__ == "_CacheBySignature":
            print("compiled" if each.signatures else "missed", module.__name__, name)
"""


def test_it_reaches_every_kernel():
    lines = subprocess.check_output(
        [sys.executable, "-c", SCRIPT], cwd=ROOT, text=True
    ).splitlines()
    missed = [line for line in lines if line.startswith("missed") and "c_api" not in line]
    assert "compiled z4core.forms.front advance" in lines
    assert not missed


def test_it_runs_every_job():
    report = subprocess.check_output([sys.executable, "-m", "z4sim_compile"], cwd=ROOT, text=True)
    assert len(report.splitlines()) == len(JOBS)


def test_it_needs_a_writable_folder(monkeypatch, capsys):
    def refuse(self):
        raise PermissionError

    monkeypatch.setattr(numba.core.caching._CacheLocator, "ensure_cache_path", refuse)
    monkeypatch.setattr(sys, "argv", ["z4sim_compile"])
    with pytest.raises(SystemExit, match="1"):
        main()
    assert "NUMBA_CACHE_DIR" in capsys.readouterr().err
