"""Memory: refusing work that would not fit before the system kills the process, and reusing what is freed."""

import ctypes
import errno
import inspect
import os
import platform
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from typing import NamedTuple, ParamSpec, TypeVar

from johansen import containers
from johansen.errors import InputError, OutOfMemory

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_UNCHECKED = 50e6  # bytes; asking the system costs more than it protects below this
_RESERVE = 100e6  # of a process's own limit. BLAS ends the process if it cannot map a buffer
# glibc's options, in bytes: the largest block to reuse, how much freed memory to keep, and how much for each thread
_ALLOCATOR = (-3, 2**25), (-1, 2**28), (-2, 2**26)
_REMEDY = "Aggregate the model, ask for fewer results, or {}."


class Room(NamedTuple):
    """The bytes that one limit leaves, with the words for that limit and for easing it."""

    size: float
    limit: str = ""
    remedy: str = "use a larger machine"


def available() -> Room:
    """What this process can still take, under the tightest of the machine's, its container's and its own limits."""
    import psutil

    rooms = [
        Room(psutil.virtual_memory().available),
        Room(containers.free_memory(), " under the container's limit", "give the container more"),
    ]
    if sys.platform == "linux":  # other systems have no such limits, or do not enforce them
        import resource

        held = psutil.Process().memory_info()
        for kind, used, flag in ((resource.RLIMIT_AS, held.vms, "-v"), (resource.RLIMIT_DATA, held.data, "-d")):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                rooms.append(Room(limit - used - _RESERVE, " under this process's limit", f"raise `ulimit {flag}`"))
    return min(rooms)


def _amount(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{max(size, 0) / 1e9:.2f} GB"


def require(size: float, work: str) -> None:
    """Refuse `work` unless `size` more bytes are free."""
    if size > _UNCHECKED and size > (room := available()).size:
        raise InputError(
            f"{work} needs about {_amount(size)} of memory, and {_amount(room.size)} is free{room.limit}. "
            + _REMEDY.format(room.remedy)
        )


def explained(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """The function, raising `OutOfMemory` with a remedy where an allocation fails that no estimate foresaw."""

    @wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        try:
            return function(*arguments, **keywords)
        except (MemoryError, OSError) as error:
            if isinstance(error, OutOfMemory) or (isinstance(error, OSError) and error.errno != errno.ENOMEM):
                raise
            cause = f" ({error})" if str(error) else ""
        # Out here the first error is gone, and with it the arrays that its traceback held.
        room = available()
        raise OutOfMemory(f"the work ran out of memory{room.limit}{cause}. " + _REMEDY.format(room.remedy))

    return call


def explain_all(namespace: dict[str, object], names: list[str]) -> None:
    """Make a module's public functions, and its public classes' methods, `explained`."""
    for name in names:
        value = namespace[name]
        if inspect.isfunction(value):
            namespace[name] = public = explained(value)
            # Pickle finds a function by these, and must find this one.
            public.__module__, public.__name__, public.__qualname__ = str(namespace["__name__"]), name, name
        elif inspect.isclass(value):
            for attribute, member in list(vars(value).items()):
                if inspect.isfunction(member) and (attribute == "__init__" or not attribute.startswith("_")):
                    setattr(value, attribute, explained(member))
                elif isinstance(member, property) and member.fget is not None:
                    setattr(value, attribute, member.getter(explained(member.fget)))


@cache
def keep_pages() -> None:
    """Stop glibc from handing freed pages back after every solve, only to fault them in again for the next.

    Other allocators are left alone, and so is one that the environment has tuned.
    """
    tuned = any(name.startswith("MALLOC_") and name.endswith("_") for name in os.environ)
    if sys.platform != "linux" or tuned or "malloc" in os.environ.get("GLIBC_TUNABLES", ""):
        return
    with suppress(OSError, AttributeError):  # as in a program that is linked statically
        for option, size in _ALLOCATOR if platform.libc_ver()[0] == "glibc" else ():
            ctypes.CDLL(None).mallopt(option, size)
