"""Reads what a user's function returns."""

import contextlib
import math
from collections.abc import Mapping
from typing import Any

from swarmtune.algorithms.printable import printable
from swarmtune.tuning.processes.channel import Message
from swarmtune.tuning.processes.result import answer_from
from swarmtune.tuning.processes.supervision.progress import returned_progress
from swarmtune.tuning.text.masking import masked

MOST_METRICS = 100
_LONGEST_NAME = 100


def number_in(value: Any) -> float | None:
    """Convert a number, or an array, a list or a tuple of one. Anything else gives None."""
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if isinstance(value, list | tuple) and len(value) == 1:
            (value,) = value
        if getattr(value, "size", None) == 1 and hasattr(value, "item"):
            value = value.item()
        if not isinstance(value, str | bytes) and not _is_boolean(value):
            return float(value)
    return None


def read_cost(returned: Any) -> Message:
    """Return the result's fields for a run whose cost counts, with the rest under `further`."""
    is_mapping = isinstance(returned, Mapping)
    entries = returned if is_mapping else {"cost": returned}
    cost = number_in(entries.get("cost"))
    if cost is None:
        lack = 'has no number under "cost"' if is_mapping else "is no number"
        return {"failure": f"the function returned {_shown(returned)}, which {lack}"}
    fields = {"has_returned": True, "cost": cost}
    progress = returned_progress(entries.get("progress"))
    if progress is None:
        return fields | {"further": _without(entries, "cost")}
    return fields | {"further": _without(entries, "cost", "progress"), "progress": progress}


def read_timed(returned: Any) -> Message:
    """Return the result's fields for a timed run, with the rest under `further`.

    A text or a truth value is the run's answer. A bare number may be its time or its cost.
    """
    if not isinstance(returned, Mapping):
        if number_in(returned) is not None:
            return read_timed({"time": returned}) | {"is_bare_number": True}
        returned = {"answer": returned}
    time = returned.get("time")
    if time is not None and number_in(time) is None:
        return {"failure": f"the function returned a time of {_shown(time)}"}
    if returned and not returned.keys() & {"time", "answer", "cost"}:
        return _unusable(dict(returned))
    answer_key = "answer" if "answer" in returned else "cost"
    answer = returned.get(answer_key)
    number = number_in(answer)
    if number is not None:
        answer = answer_from(number)
    elif _is_scalar(answer):
        answer = answer_from(str(answer))
    elif answer is not None:
        return _unusable(answer)
    further = _without(returned, "time", answer_key)
    return {"has_returned": True, "time": number_in(time), "answer": answer, "further": further}


def metrics_in(further: Mapping[Any, Any]) -> tuple[dict[str, float], list[str]]:
    """Return the finite numbers among a run's further values, and the names of those not kept.

    A truth value counts as 0 or 1.
    """
    metrics: dict[str, float] = {}
    lost_names = []
    for key, value in further.items():
        if value is None:
            continue
        name = printable(str(key))[:_LONGEST_NAME].strip() or "?"
        # Unlike `int`, adding zero also converts an array.
        number = number_in(value + 0 if _is_boolean(value) else value)
        if number is None or len(metrics) == MOST_METRICS:
            lost_names.append(name)
        elif math.isfinite(number):
            metrics[name] = number
    return metrics, lost_names


def _is_boolean(value: Any) -> bool:
    return isinstance(value, bool) or getattr(value, "dtype", None) == "bool"


def _is_scalar(value: Any) -> bool:
    """Say whether it is a text, a truth value or one of NumPy's scalars."""
    if isinstance(value, str | bool):
        return True
    return hasattr(value, "item") and not getattr(value, "ndim", 0)


def _without(entries: Mapping[Any, Any], *keys: str) -> dict[Any, Any]:
    return {key: value for key, value in entries.items() if key not in keys}


def _shown(value: Any) -> str:
    return masked(repr(value))[:80]


def _unusable(value: Any) -> Message:
    return {
        "failure": f"the function returned {_shown(value)}. For time, return nothing, or a "
        'dictionary with a "time" or an "answer" that is a number or a text'
    }
