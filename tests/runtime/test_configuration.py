"""Settings, and the defaults that the machine gives them."""

import math
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import z4core
from benchmarks import workloads
from z4core import ResourceLimitError, State
from z4core.runtime import available_resources, configuration
from z4core.runtime.executors import run_tasks
from z4core.runtime.threads import share_range

READERS = (
    configuration.budget,
    configuration.memory_limit,
    configuration.thread_count,
    configuration.shows_progress,
)


def in_force():
    return [read() for read in (*READERS, configuration.loop_limit)]


def test_blocks_nest_and_beat_the_environment(monkeypatch):
    monkeypatch.setenv("Z4SIM_BUDGET", "7")
    monkeypatch.setenv("Z4SIM_PROGRESS", "1")
    before = in_force()
    with z4core.settings(budget=1e12, memory_limit="64G", threads=4, progress=False, loop_limit=50):
        assert in_force() == [1e12, 64 << 30, 4, False, 50]
        with pytest.raises(ZeroDivisionError), z4core.settings(budget=0, memory_limit=5e3):  # noqa: PT012
            assert in_force() == [0, 5000, 4, False, 50]
            raise ZeroDivisionError
        assert configuration.budget() == 1e12
    assert in_force() == before
    assert (before[0], before[3]) == (7, True)


def test_a_block_decides_what_is_refused():
    state = State(workloads.doped(50, 30, 40).core())
    with z4core.settings(budget=5):
        with pytest.raises(ResourceLimitError, match=r"budget is 5.*z4core.settings\(budget="):
            state.amplitude(0)
        with z4core.settings(budget=math.inf):
            assert state.amplitude(0).is_exact


def test_a_block_reaches_its_own_work_and_no_other():
    seen, both = [], threading.Barrier(2, timeout=60)
    with ThreadPoolExecutor(1) as pool, z4core.settings(threads=2, memory_limit=123):
        share_range(lambda *_: (both.wait(), seen.append(configuration.memory_limit())), 0, 2, 1)
        assert seen + run_tasks([configuration.memory_limit], pool, "") == [123] * 3
        assert pool.submit(configuration.memory_limit).result() != 123


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("budget", -1, ValueError),
        ("budget", math.nan, ValueError),
        ("budget", "lots", ValueError),
        ("budget", True, TypeError),
        ("memory_limit", "64 gigs", ValueError),
        ("memory_limit", -1, ValueError),
        ("memory_limit", [1], TypeError),
        ("threads", 0, ValueError),
        ("threads", 2.5, ValueError),
        ("loop_limit", math.inf, ValueError),
        ("progress", "yes", ValueError),
    ],
)
def test_bad_settings(name, value, error):
    with pytest.raises(error, match=f"^{name} must be"):
        z4core.settings(**{name: value})


VERSION_2 = {
    "cgroup": "0::/jobs/7/step",
    "mountinfo": "30 1 0:26 / {top}/uni\\040fied rw shared:4 - cgroup2 cgroup2 rw",
    "uni fied/jobs/memory.max": "4000",
    "uni fied/jobs/cpu.max": "250000 100000",
    "uni fied/jobs/7/memory.max": "9000",
    "uni fied/jobs/7/step/memory.max": "max",
    "uni fied/jobs/7/step/cpu.max": "max 100000",
    "uni fied/jobs/8/memory.max": "10",
}
VERSION_1 = {
    "cgroup": "4:memory:/pod/inner\n2:cpu,cpuacct:/pod/inner\n0::/",
    "mountinfo": "1 1 0:1 /pod {top}/memory rw - cgroup cgroup rw,memory\n"
    "2 1 0:2 / {top}/cpu rw - cgroup cgroup rw,cpu,cpuacct\n3 1 0:3 / / rw - ext4 /dev/a rw",
    "memory/memory.limit_in_bytes": "9223372036854771712",
    "memory/inner/memory.limit_in_bytes": "4000",
    "cpu/pod/cpu.cfs_quota_us": "150000",
    "cpu/pod/cpu.cfs_period_us": "50000",
    "cpu/pod/inner/cpu.cfs_quota_us": "-1",
    "cpu/pod/inner/cpu.cfs_period_us": "100000",
}


@pytest.mark.parametrize("files", [VERSION_1, VERSION_2], ids=["v1", "v2"])
def test_defaults_follow_the_tightest_control_group(files, tmp_path, monkeypatch):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text.format(top=tmp_path) + "\n")
    monkeypatch.setattr(available_resources, "_PROC", tmp_path)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    for name in "_installed_memory", "_cpu_quota":
        monkeypatch.setattr(
            available_resources, name, getattr(available_resources, name).__wrapped__
        )
    assert (configuration.memory_limit(), configuration.thread_count()) == (2000, 3)


UNDER_ULIMIT = """
import resource, pytest, z4core
z4core.State(z4core.Circuit(1)).to_vector()
resource.setrlimit(resource.{}, (8 << 30, 8 << 30))
with pytest.raises(z4core.ResourceLimitError, match="10.0 GiB"):
    z4core.State(z4core.Circuit(29)).to_vector()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_the_default_follows_ulimit(limit):
    script = UNDER_ULIMIT.format(limit)
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[2], check=True)
