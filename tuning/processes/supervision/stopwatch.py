"""Estimates how long a run would take by the clock on a machine that has nothing else to do.

It samples how many of the run's threads are running or waiting for a core. Unlike the clock, that
count does not grow with the machine's load.
"""

import contextlib
import os
import sys
import time

from swarmtune.tuning.processes.process_tree import descendant_ids, is_runnable

_SHORTEST_PAUSE = 0.002
_PAUSE_SHARE = 0.05  # Of the time so far, so that a long run is sampled only a few hundred times.
_LONGEST_PAUSE = 0.25


class Stopwatch:
    """Starts when it is made. Its owner calls `sample` whenever that is `due`."""

    def __init__(self) -> None:
        self._started = self._last = time.monotonic()
        self._waiting = self._working = self._thread_seconds = 0.0

    @property
    def due(self) -> float:
        """Return the time of the next sample, on the monotonic clock."""
        pause = _PAUSE_SHARE * (self._last - self._started)
        return self._last + min(max(pause, _SHORTEST_PAUSE), _LONGEST_PAUSE)

    def sample(self, waits_for_us: bool) -> None:
        """Count the runnable threads. A run that `waits_for_us` counts as working."""
        threads = _runnable_threads()
        if waits_for_us:
            threads = max(threads, 1)
        now = time.monotonic()
        interval = now - self._last
        self._last = now
        if threads:
            self._working += interval
            self._thread_seconds += threads * interval
        else:
            self._waiting += interval

    def elapsed(self, cpu_seconds: float, seconds: float) -> float:
        """Return the estimate for a run that took so much CPU time, and so long by the clock."""
        if sys.platform != "linux":
            return seconds
        threads = self._thread_seconds / self._working if self._working else 1
        return min(cpu_seconds / threads + self._waiting, seconds)


def _runnable_threads() -> int:
    count = 0
    for process in descendant_ids():
        with contextlib.suppress(OSError):
            for thread in os.listdir(f"/proc/{process}/task"):  # noqa: PTH208
                if is_runnable(process, int(thread)):
                    count += 1
    return count
