"""Times a call of a user's function, stops it at its cap, and reads what it returns."""

import contextlib
import functools
import inspect
import math
import signal
import time
import traceback
from collections.abc import Callable, Collection, Iterator, Mapping
from types import CodeType, FrameType
from typing import Any

from swarmtune.tuning.processes.limits import Limits
from swarmtune.tuning.processes.process_tree import descendants_seconds
from swarmtune.tuning.processes.result import answer_from
from swarmtune.tuning.processes.template.returned import beyond, number_in
from swarmtune.tuning.text.masking import masked

_AGAIN_SECONDS = 0.02
_SETTING_UP = ("importlib", "numba")  # Stopped there, they might stay half done.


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
    import resource  # Windows lacks it, and every study imports this module.

    return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def timed_call(
    function: Callable[..., Any],
    arguments: tuple[Any, ...],
    limits: Limits,
    spared: Collection[CodeType],
) -> dict[str, Any]:
    """The fields of the supervisor's answer. A function that takes a `cutoff` keeps it itself."""
    takes_cutoff, limit = has_cutoff(function), limits.cap or limits.cutoff or math.inf
    cap = limits.cap if limits.interrupts and not takes_cutoff else None
    result, clock, started = None, CpuClock(), time.monotonic()
    with contextlib.suppress(_Capped), _interrupted_after(cap, spared) as interruptions:
        result = function(*arguments, **({"cutoff": limit} if takes_cutoff else {}))
    answer = {"cpu_seconds": clock.read(), "takes_cutoff": takes_cutoff}
    if interruptions:  # Also if it caught that, and returned what it had.
        return answer | {"is_capped": True}
    is_over = takes_cutoff and time.monotonic() - started >= limit
    found = _read(result)
    return answer | found | {"is_capped": is_over and found.get("time") is None}


def has_cutoff(function: Callable[..., Any]) -> bool:
    if isinstance(function, functools.partial) and "cutoff" in function.keywords:
        return False
    with contextlib.suppress(TypeError, ValueError):
        return "cutoff" in list(inspect.signature(function).parameters)[3:]
    return False


@contextlib.contextmanager
def _interrupted_after(seconds: float | None, spared: Collection[CodeType]) -> Iterator[list[int]]:
    """Of CPU time. Gives a list that is empty unless it came to that."""
    interruptions: list[int] = []
    deadline = _own_seconds() + (seconds or 0)

    def interrupt(number: int, frame: FrameType | None) -> None:
        if _own_seconds() < deadline:  # The timer samples ticks, and is early on a busy machine.
            return
        frames = [each for each, _ in traceback.walk_stack(frame)]
        if any(each.f_code in spared for each in frames):
            return
        modules = [each.f_globals.get("__name__", "") for each in frames]
        is_ours = not modules or modules[0] in (__name__, contextlib.__name__)
        if not is_ours and all(str(each).partition(".")[0] not in _SETTING_UP for each in modules):
            interruptions.append(number)
            raise _Capped

    if seconds:
        signal.signal(signal.SIGPROF, interrupt)
        signal.setitimer(signal.ITIMER_PROF, seconds, _AGAIN_SECONDS)
    try:
        yield interruptions
    except Exception:
        if not interruptions:
            raise
    finally:
        if seconds:
            signal.setitimer(signal.ITIMER_PROF, 0)


def _read(result: Any) -> dict[str, Any]:
    """A text or a truth value is its answer. A bare number may be its time or its cost."""
    if not isinstance(result, Mapping):
        if number_in(result) is not None:
            return _read({"time": result}) | {"is_bare_number": True}
        result = {"answer": result}
    answer, reported = result.get("answer", result.get("cost")), result.get("time")
    number, is_plain = number_in(answer), isinstance(answer, str | bool) or hasattr(answer, "item")
    if reported is not None and number_in(reported) is None:
        return {"failure": f"the function returned a time of {masked(repr(reported))[:80]}"}
    is_usable = (
        answer is None or number is not None or (is_plain and not getattr(answer, "ndim", 0))
    )
    if not is_usable or (result and not result.keys() & {"time", "answer", "cost"}):
        shown = masked(repr(dict(result) if is_usable else answer))[:80]
        return {
            "failure": f"the function returned {shown}. For time, return nothing, or a "
            'dictionary with a "time" or an "answer" that is a number or a text'
        }
    found = answer if answer is None else answer_from(str(answer) if number is None else number)
    further = beyond(result, "time", "answer" if "answer" in result else "cost")
    return {"has_returned": True, "time": number_in(reported), "answer": found, "further": further}
