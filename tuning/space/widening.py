"""The line that would give a parameter a wider range."""

import json
import re
from typing import Any

from swarmtune.tuning.space.dimension import Dimension, Stepped, may_be_reals


def widening(dimension: Dimension, upward: bool, default: Any, as_python: bool) -> str | None:
    """Return the declaration of a wider range, or None if the range cannot grow.

    Args:
        dimension: A number with fixed bounds.
        upward: Move the high end, and not the low one.
        default: The default that the declaration keeps, if any.
        as_python: Write it for `tune`, and not for a study file.
    """
    ends = _wider_ends(dimension, upward)
    if ends is None:
        return None
    name, (low, high) = dimension.name, ends
    if dimension.written is None:  # Another tuner's file declares it.
        return f"{name} from {low} to {high}"
    keys: dict[str, Any] = {"low": low, "high": high}
    if dimension.log:
        keys["log"] = True
    keys |= {key: value for key, value in dimension.written.items() if key not in keys}
    if dimension.kind == "integer" and may_be_reals(low, high):
        keys["type"] = "integer"
    if default is not None:
        keys["default"] = default
    if as_python:
        return f"{name!r}: {keys!r},"
    if not re.fullmatch(r"[\w-]+", name, re.ASCII):
        name = _toml(name)
    table = ", ".join(f"{key} = {_toml(value)}" for key, value in keys.items())
    return f"{name} = {{ {table} }}"


def _wider_ends(dimension: Dimension, upward: bool) -> tuple[float, float] | None:
    """Double the range, or go ten times as far on a log scale. Stop at 0 and the solver's limit."""
    low: Any = dimension.low
    high: Any = dimension.high
    end, sign = (high, 1) if upward else (low, -1)
    further = end * 10.0**sign if dimension.log else end + sign * (high - low)
    if end * sign <= 0 < further * sign:  # Most parameters keep their sign.
        further = 0
    if dimension.kind == "integer" and low > 1 and not isinstance(dimension, Stepped):
        further = max(further, 1)  # Many a count must not be 0.
    further = min(max(further, dimension.limits[0]), dimension.limits[1])
    if isinstance(dimension, Stepped) and not upward:  # Its steps must still meet the old values.
        further = dimension.lowest_from(further)
    if dimension.kind == "integer":
        low, high, further = int(low), int(high), int(further)
        if dimension.log:
            further = max(further, 1)
    else:
        low, high, further = float(low), float(high), float(f"{further:.12g}")
        if dimension.digits is not None:
            further = round(further, dimension.digits)
    if further == end or (dimension.log and further <= 0):
        return None
    return (low, further) if upward else (further, high)


def _toml(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
