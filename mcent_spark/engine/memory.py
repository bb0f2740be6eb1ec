"""The memory and the cores of this machine, within its container's limits."""

from __future__ import annotations

import os
from contextlib import suppress

from mcent_spark.engine.sizing import machine_bytes

# The rest is for the system, and for the arrays of handlers at work.
_USABLE_SHARE = 0.75


def cores() -> int:
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with suppress(OSError, ValueError), open("/sys/fs/cgroup/cpu.max") as stream:
        quota, period = map(int, stream.read().split())
        count = min(count or 1, -(-quota // period))
    return count or 1


def resident_bytes() -> int:
    """What this process uses now, or 0 if the system does not say."""
    with suppress(OSError, ValueError), open("/proc/self/statm") as stream:
        return int(stream.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    return 0


def usable_bytes() -> int:
    """How much more a local run may take. MCENT_LOCAL_MEMORY sets it, in megabytes."""
    if (chosen := os.environ.get("MCENT_LOCAL_MEMORY", "")).isdigit():
        return int(chosen) << 20
    free = [machine_bytes() - resident_bytes()]
    with suppress(OSError, ValueError), open("/proc/meminfo") as lines:
        free += [int(line.split()[1]) << 10 for line in lines if line.startswith("MemAvailable")]
    return int(_USABLE_SHARE * min(free))
