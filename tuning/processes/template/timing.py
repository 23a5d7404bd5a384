"""Times a call of a user's function, and interrupts it at its cap."""

import contextlib
import functools
import inspect
import math
import signal
import time
import traceback
from collections.abc import Callable, Collection, Iterator
from types import CodeType, FrameType
from typing import Any

from swarmtune.tuning.processes.channel import Message
from swarmtune.tuning.processes.limits import Limits
from swarmtune.tuning.processes.process_tree import descendants_seconds, finished_children_seconds
from swarmtune.tuning.processes.template.returned import read_timed

_RETRY_SECONDS = 0.02  # Between attempts to interrupt.
_UNINTERRUPTED = ("importlib", "numba")  # An import or a compilation might stay half done.


class _Capped(BaseException):
    pass


class CpuClock:
    """Counts this process's CPU time from now on, with its children's, finished or not.

    Looking at those that still run, such as joblib's workers, is kept out of the count.
    """

    def __init__(self) -> None:
        self._started = descendants_seconds()
        self._started += _own_seconds()

    def read(self) -> float:
        own = _own_seconds()
        return max(own + descendants_seconds() - self._started, 0)


def _own_seconds() -> float:
    return time.process_time() + finished_children_seconds()


def timed_call(
    function: Callable[..., Any],
    arguments: tuple[Any, ...],
    limits: Limits,
    spared: Collection[CodeType],
) -> Message:
    """Call a function under its limits, and return the fields of its `ProcessResult`.

    Args:
        function: If it takes a `cutoff`, it is told its limit and must keep that itself.
        arguments: The parameters, the instance and the seed.
        limits: Its cap and its cutoff.
        spared: Code that the cap does not interrupt.
    """
    takes_cutoff = has_cutoff(function)
    limit = limits.cap or limits.cutoff or math.inf
    keywords = {"cutoff": limit} if takes_cutoff else {}
    cap = limits.cap if limits.interrupts and not takes_cutoff else None
    returned = None
    clock, started = CpuClock(), time.monotonic()
    with contextlib.suppress(_Capped), _interrupted_after(cap, spared) as interruptions:
        returned = function(*arguments, **keywords)
    result: Message = {"cpu_seconds": clock.read(), "takes_cutoff": takes_cutoff}
    if interruptions:  # Also if it caught that, and returned what it had.
        return result | {"is_capped": True}
    is_over = takes_cutoff and time.monotonic() - started >= limit
    result |= read_timed(returned)
    return result | {"is_capped": is_over and result.get("time") is None}


def has_cutoff(function: Callable[..., Any]) -> bool:
    """Say whether a function has a free parameter `cutoff` after the usual three."""
    if isinstance(function, functools.partial) and "cutoff" in function.keywords:
        return False
    with contextlib.suppress(TypeError, ValueError):
        return "cutoff" in list(inspect.signature(function).parameters)[3:]
    return False


@contextlib.contextmanager
def _interrupted_after(cap: float | None, spared: Collection[CodeType]) -> Iterator[list[int]]:
    """Raise `_Capped` in the block after so much CPU time. The list has an item for each time."""
    interruptions: list[int] = []
    if not cap:
        yield interruptions
        return
    deadline = _own_seconds() + cap

    def interrupt(number: int, frame: FrameType | None) -> None:
        # The timer samples ticks, and is early on a busy machine.
        if _own_seconds() >= deadline and _may_interrupt(frame, spared):
            interruptions.append(number)
            raise _Capped

    signal.signal(signal.SIGPROF, interrupt)
    signal.setitimer(signal.ITIMER_PROF, cap, _RETRY_SECONDS)
    try:
        yield interruptions
    except Exception:
        if not interruptions:
            raise
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def _may_interrupt(innermost: FrameType | None, spared: Collection[CodeType]) -> bool:
    if not innermost or innermost.f_globals.get("__name__") in (__name__, contextlib.__name__):
        return False  # The function has not begun, or has returned.
    for frame, _ in traceback.walk_stack(innermost):
        package = str(frame.f_globals.get("__name__", "")).partition(".")[0]
        if frame.f_code in spared or package in _UNINTERRUPTED:
            return False
    return True
