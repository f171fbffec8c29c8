"""Numba fixes its CPU when it is imported, so each other path runs in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core.codegen import get_host_cpu_features

HOST = get_host_cpu_features()
HAS_GFNI = "+gfni" in HOST and "+avx2" in HOST
PATHS = {
    "generic": ({"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}, "portable"),
    "host without GFNI": ({"NUMBA_CPU_FEATURES": HOST.replace("+gfni", "-gfni")}, "portable"),
    "GFNI on 256 bits": ({"NUMBA_CPU_FEATURES": HOST.replace("+avx512", "-avx512")}, "gfni"),
}
SCRIPT = """
import sys, pytest
from z4core.f2.product import PATH
assert PATH == sys.argv[1], PATH
sys.exit(pytest.main(["-q", *(f"tests/{name}.py" for name in sys.argv[2:])]))
"""


@pytest.mark.parametrize("name", PATHS)
def test_kernels_on_another_path(name):
    settings, path = PATHS[name]
    if name != "generic" and not HAS_GFNI:
        pytest.skip("this CPU has no GFNI")
    suites = ["f2/test_matrix", "forms/test_elimination"] + ["magic/test_depth_first"] * (
        name != "host without GFNI"
    )
    run = subprocess.run(
        [sys.executable, "-c", SCRIPT, path, *suites],
        env=os.environ | settings,
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout + run.stderr
