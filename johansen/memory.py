"""Memory: refusing work that would not fit before the system kills the process, and reusing what is freed."""

from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from johansen.errors import InputError

_UNCHECKED = 200e6  # bytes; asking the system costs more than it protects below this
_CONTAINER = (
    ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory.stat", "anon"),
    ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "/sys/fs/cgroup/memory/memory.stat", "total_rss"),
)


def available() -> float:
    """Bytes that this process can still take, within a container's limit if there is one."""
    import psutil

    free = float(psutil.virtual_memory().available)
    for limit, statistics, key in _CONTAINER:
        with suppress(OSError, ValueError, KeyError):
            used = dict(line.split() for line in Path(statistics).read_text("ascii").splitlines())[key]
            free = min(free, int(Path(limit).read_text("ascii")) - int(used))
    return free


def require(size: float, work: str) -> None:
    """Refuse `work` unless `size` more bytes are free."""
    if size > _UNCHECKED and size > (free := available()):
        raise InputError(
            f"{work} needs about {size / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free. "
            "Aggregate the model, ask for fewer results, or use a larger machine."
        )


@cache
def keep_pages() -> None:
    """Stop glibc from handing freed pages back after every solve, only to fault them in again for the next.

    It keeps twice the size of the largest block, up to 32 MB, that it has seen freed. This one is never touched.
    """
    np.empty(33_000_000, np.uint8)
