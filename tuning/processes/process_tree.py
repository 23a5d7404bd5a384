"""Finds the processes below this one, and measures their CPU time and memory.

psutil is imported only where it is needed: it is slow to import, and most runs never need it.
"""

# ruff: noqa: PTH110, PTH123, PTH208

import contextlib
import os
import sys
from collections.abc import Callable
from typing import Any


def descendant_ids() -> list[int]:
    """List the processes below this one."""
    if hasattr(os, "waitid"):  # One system call settles the usual case.
        try:
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:
            return []
    found = [os.getpid()]
    if not os.path.exists(f"/proc/self/task/{found[0]}/children"):
        import psutil

        # This looks at every process of the machine.
        return [child.pid for child in psutil.Process().children(recursive=True)]
    for process in found:
        with contextlib.suppress(OSError):
            for thread in os.listdir(f"/proc/{process}/task"):
                with open(f"/proc/{process}/task/{thread}/children", "rb", 0) as file:
                    found += map(int, file.read().split())
    return found[1:]


def is_runnable(process_id: int, thread_id: int) -> bool:
    """Say whether Linux has a thread on a core, or waiting for one."""
    path = f"/proc/{process_id}/task/{thread_id}/stat"
    with contextlib.suppress(OSError), open(path, "rb", 0) as file:
        return file.read(256).rpartition(b") ")[2].startswith(b"R")
    return False


def count_threads() -> int:
    """Count this process's threads, with those that libraries have started outside Python."""
    import psutil

    return int(psutil.Process().num_threads())


def wait_for_exit(process_id: int, seconds: float) -> None:
    """Wait up to `seconds` for the end of a process, which need not be our child."""
    import psutil

    with contextlib.suppress(psutil.Error):
        psutil.Process(process_id).wait(seconds)


def finished_children_seconds() -> float:
    """Return the CPU time of the children that have ended and been waited for."""
    import resource  # Windows lacks it, and every study imports this module.

    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def descendants_seconds() -> float:
    """Return the CPU time of the living descendants, with that of their finished children."""
    return _total(lambda process: sum(process.cpu_times()[:4]))


def descendants_exceed(most_bytes: float) -> bool:
    """Say whether the descendants use more memory than this. What they share counts once."""
    if _total(lambda process: process.memory_info().rss) <= most_bytes:
        return False  # The proportional sizes are smaller still, and slow to read.
    return _total(_proportional_size) > most_bytes


def peak_bytes(usage: Any) -> int:
    """Return the peak of resident memory in a result of `getrusage` or `wait4`."""
    unit = 1 if sys.platform == "darwin" else 1024
    return int(usage.ru_maxrss) * unit


def _proportional_size(process: Any) -> float:
    """Return its proportional set size, or its resident size where the system refuses that."""
    import psutil

    if sys.platform == "linux":  # On macOS the question needs root, and may hang.
        with contextlib.suppress(psutil.AccessDenied):
            return float(process.memory_full_info().pss)
    return float(process.memory_info().rss)


def _total(measure: Callable[[Any], float]) -> float:
    process_ids = descendant_ids()
    if not process_ids:
        return 0.0
    import psutil

    total = 0.0
    for process_id in process_ids:
        with contextlib.suppress(psutil.Error):
            total += measure(psutil.Process(process_id))
    return total
