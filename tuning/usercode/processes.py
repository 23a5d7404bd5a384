"""Starts the helping processes, and measures those below this one."""

import contextlib
import sys
from pathlib import Path
from typing import Any

from swarmtune import aliases

THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# Our folder is on the path only for our own import, so that it hides no module of the user's.
_SERVE = """import sys
sys.path.insert(0, sys.argv[1])
import swarmtune
del sys.path[0]
from swarmtune.tuning.usercode.{module} import serve
serve(int(sys.argv[2]))"""


def serving(module: str, descriptor: int, flags: str) -> list[str]:
    """The command that has a module of this package serve a socket."""
    home = Path(aliases.__file__).parents[1]
    return [sys.executable, flags, "-c", _SERVE.format(module=module), str(home), str(descriptor)]


def wait_for(process_id: int, seconds: float) -> None:
    """Until one that is no child of ours has ended."""
    import psutil

    with contextlib.suppress(psutil.Error):
        psutil.Process(process_id).wait(seconds)


def descendants() -> list[Any]:
    import psutil  # Most runs never need it.

    return psutil.Process().children(recursive=True)


def descendants_seconds() -> float:
    """The CPU time of those that are still running, with that of their finished children."""
    return _total(lambda process: sum(process.cpu_times()[:4]))


def descendants_exceed(most_bytes: float) -> bool:
    """Memory that they share counts once, which is slow to find out."""
    if _total(lambda process: process.memory_info().rss) <= most_bytes:
        return False
    field = "pss" if sys.platform == "linux" else "uss"
    return _total(lambda process: getattr(process.memory_full_info(), field)) > most_bytes


def peak_bytes(usage: Any) -> int:
    return int(usage.ru_maxrss) * (1 if sys.platform == "darwin" else 1024)


def _total(measure: Any) -> float:
    import psutil

    total = 0.0
    for process in descendants():
        with contextlib.suppress(psutil.Error):
            total += measure(process)
    return total
