"""The memory and the cores that this process may use, within a container's limits."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

# Unlike the entries "file" and "cache", these exclude tmpfs, which cannot be dropped.
_V2_RECLAIMABLE = ("active_file", "inactive_file", "slab_reclaimable")
_V1_RECLAIMABLE = ("total_active_file", "total_inactive_file")
_MEMORY_FILES = (
    # The limit, the usage, and the entries of memory.stat that the kernel can reclaim.
    ("memory.max", "memory.current", _V2_RECLAIMABLE),
    ("memory.high", "memory.current", _V2_RECLAIMABLE),  # Above this, the group is throttled.
    ("memory.limit_in_bytes", "memory.usage_in_bytes", _V1_RECLAIMABLE),
)


def get_available_memory(root: Path = Path("/")) -> float:
    """Return the least number of bytes available on the machine or in any cgroup of this process.

    Reclaimable memory, such as the page cache, counts as available. `root` holds /proc and /sys.
    """
    available = float(psutil.virtual_memory().available)
    for group in _find_cgroups("memory", root):
        for limit_file, usage_file, reclaimable_keys in _MEMORY_FILES:
            # A group without a limit has no such file, or the word "max" in it.
            with suppress(OSError, ValueError):
                limit = int((group / limit_file).read_text())
                usage = int((group / usage_file).read_text())
                unreclaimable = max(0, usage - _sum_statistics(group, reclaimable_keys))
                available = min(available, max(0, limit - unreclaimable))
    return available


def count_usable_cores(root: Path = Path("/")) -> int:
    """Return the number of cores within the CPU affinity and the cgroup quotas under `root`."""
    counts = [os.process_cpu_count() or 1]
    for group in _find_cgroups("cpu", root):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                fields = " ".join((group / name).read_text() for name in names).split()
                quota, period = map(int, fields)
                if quota > 0:
                    counts.append(math.ceil(quota / period))
    return min(counts)


def _sum_statistics(group: Path, keys: tuple[str, ...]) -> int:
    try:
        lines = (group / "memory.stat").read_text().splitlines()
    except OSError:
        return 0
    return sum(int(value) for key, value in map(str.split, lines) if key in keys)


def _find_cgroups(controller: str, root: Path) -> Iterator[Path]:
    """Yield the directories of this process's cgroups and their ancestors. Some may not exist.

    A container often sees its own group at the top, whatever path the kernel names.
    """
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, path = membership.split(":", 2)
        if controllers and controller not in controllers.split(","):
            continue
        top = root / "sys/fs/cgroup" / (controller if controllers else "")
        group = Path(path.lstrip("/"))
        for directory in (group, *group.parents):
            yield top / directory
