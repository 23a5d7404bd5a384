"""Starts the helping processes, and measures those below this one."""

import contextlib
import os
import sys
from pathlib import Path
from typing import Any

import swarmtune

# Our folder is on the path only for our own import, so that it hides no module of the user's.
_SERVE = """import sys
sys.path.insert(0, sys.argv[1])
import swarmtune
del sys.path[0]
from swarmtune.tuning.processes.{module} import serve
serve(int(sys.argv[2]))"""


def serving(module: str, descriptor: int, flags: str) -> list[str]:
    """The command that has a module of this package serve a socket."""
    home = Path(swarmtune.__file__).parents[1]
    return [sys.executable, flags, "-c", _SERVE.format(module=module), str(home), str(descriptor)]


def wait_for(process_id: int, seconds: float) -> None:
    """Until one that is no child of ours has ended."""
    import psutil

    with contextlib.suppress(psutil.Error):
        psutil.Process(process_id).wait(seconds)


def descendant_ids() -> list[int]:
    """List the processes below this one. psutil would look at every process of the machine."""
    found = [os.getpid()]
    if not os.path.exists(f"/proc/self/task/{found[0]}/children"):  # noqa: PTH110
        import psutil  # Most runs never need it.

        return [each.pid for each in psutil.Process().children(recursive=True)]
    for process in found:
        with contextlib.suppress(OSError):
            for thread in os.listdir(f"/proc/{process}/task"):  # noqa: PTH208
                with open(f"/proc/{process}/task/{thread}/children", "rb", 0) as file:  # noqa: PTH123
                    found += map(int, file.read().split())
    return found[1:]


def is_runnable(process_id: int, thread_id: int) -> bool:
    """Say whether Linux has a thread on a core, or waiting for one."""
    path = f"/proc/{process_id}/task/{thread_id}/stat"
    with contextlib.suppress(OSError), open(path, "rb", 0) as file:  # noqa: PTH123
        return file.read(256).rpartition(b") ")[2].startswith(b"R")
    return False


def count_threads() -> int:
    """Count this process's threads, with those that libraries have started outside Python."""
    import psutil

    return int(psutil.Process().num_threads())


def descendants_seconds() -> float:
    """The CPU time of those that are still running, with that of their finished children."""
    return _total(lambda process: sum(process.cpu_times()[:4]))


def descendants_exceed(most_bytes: float) -> bool:
    """Memory that they share counts once, which is slow to find out."""
    if _total(lambda process: process.memory_info().rss) <= most_bytes:
        return False
    return _total(_own_share) > most_bytes


def _own_share(process: Any) -> float:
    """Return its share of the memory, or all of its resident memory where that is not told."""
    import psutil

    if sys.platform == "linux":  # On macOS the question needs root, and may hang.
        with contextlib.suppress(psutil.AccessDenied):
            return float(process.memory_full_info().pss)
    return float(process.memory_info().rss)


def peak_bytes(usage: Any) -> int:
    return int(usage.ru_maxrss) * (1 if sys.platform == "darwin" else 1024)


def _total(measure: Any) -> float:
    total = 0.0
    for process_id in descendant_ids():
        import psutil

        with contextlib.suppress(psutil.Error):
            total += measure(psutil.Process(process_id))
    return total
