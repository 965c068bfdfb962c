"""How much memory this process may still take."""

from contextlib import suppress
from pathlib import Path

import psutil

GIGABYTE = 2**30


def free_memory() -> int:
    """Return the free bytes, within the container's limit if there is one."""
    free = int(psutil.virtual_memory().available)
    with suppress(OSError, ValueError):
        free = min(free, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return free
