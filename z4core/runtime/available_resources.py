"""The memory and cores that this process may use, which a container or a scheduler may restrict."""

import math
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

import psutil

_PROC = Path("/proc/self")


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(errors="replace").splitlines()
    except OSError:  # not Linux, or a group without this controller
        return []


def _unescaped(field: str) -> str:
    """The kernel writes a space in a mount's path as its octal code."""
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), field)


def _cgroups(controller: str) -> Iterator[Path]:
    """The folder of this process's control group, and those of the groups that hold it.

    Version 1 has a hierarchy for each controller. Version 2 has one for all, with an empty name.
    """
    entries = (line.split(":", 2) for line in _lines(_PROC / "cgroup"))
    groups = {name: PurePosixPath(path) for _, names, path in entries for name in names.split(",")}
    for line in _lines(_PROC / "mountinfo"):
        mount, _, filesystem = line.partition(" - ")
        kind, *_, options = filesystem.split(" ")
        if kind == "cgroup2":
            group = groups.get("")
        elif kind == "cgroup" and controller in options.split(","):
            group = groups.get(controller)
        else:
            continue
        root, top = map(_unescaped, mount.split(" ")[3:5])
        is_visible = group and group.is_relative_to(root) and ".." not in group.parts
        inner = group.relative_to(root) if group and is_visible else PurePosixPath()
        yield from (Path(top, folder) for folder in (inner, *inner.parents))


def _numbers(*paths: Path) -> list[int]:
    """The positive numbers in some files. "max" and -1 both mean that there is no limit."""
    words = (word for path in paths for line in _lines(path) for word in line.split())
    return [int(word) for word in words if word.isdecimal() and int(word)]


@cache
def _installed_memory() -> int:
    names = "memory.max", "memory.limit_in_bytes"
    limits = _numbers(*(folder / name for folder in _cgroups("memory") for name in names))
    return min([psutil.virtual_memory().total, *limits])


def _address_limits() -> Iterator[tuple[int, int]]:
    """Each limit that `ulimit` sets on this process's mappings, and the bytes that it has used."""
    if sys.platform == "linux":  # elsewhere they are absent or not enforced
        import resource

        for kind, usage in (resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data"):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit, getattr(psutil.Process().memory_info(), usage)


def spare_memory() -> int:
    """Half of what the process may have, and no more than is left of its address space."""
    shares = (min(limit // 2, max(0, limit - used)) for limit, used in _address_limits())
    return min([_installed_memory() // 2, *shares])


@cache
def _cpu_quota() -> float:
    """The cores' worth of time that the control groups allow."""
    quota = math.inf
    for folder in _cgroups("cpu"):
        for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
            with suppress(ValueError):  # a period without a quota
                time, period = _numbers(*(folder / name for name in names))
                quota = min(quota, time / period)
    return quota


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return math.ceil(min(cores, _cpu_quota()))
