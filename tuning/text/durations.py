"""Spans of time, as users write them and as we show them."""

import re

from swarmtune.algorithms.errors import InputError

_UNITS = {"d": 86_400, "h": 3600, "m": 60, "s": 1}
_PART = (
    r"([0-9]{1,15}(?:\.[0-9]*)?|\.[0-9]+)\s*"
    r"(d(?:ays?)?|h(?:ours?|rs?)?|m(?:in(?:ute)?s?)?|s(?:ec(?:ond)?s?)?)\s*"
)
_LONGEST = 1e12


def seconds_in(given: object, key: str) -> float:
    """Read a number of seconds, or a text such as "45m" or "1h30m". An error names `key`."""
    text = str(given).strip().lower()
    if re.fullmatch(r"[0-9.]+", text):
        text += "s"
    seconds = 0.0
    if isinstance(given, int | float) and not isinstance(given, bool):
        seconds = given
    elif isinstance(given, str) and len(text) < 100 and re.fullmatch(f"(?:{_PART})+", text):
        seconds = sum(float(count) * _UNITS[unit[0]] for count, unit in re.findall(_PART, text))
    if not 0 < seconds <= _LONGEST:
        raise InputError(
            f'write {key} as seconds above 0, or as in "90s", "45m" or "8h"; got {repr(given)[:60]}'
        )
    return float(seconds)


def span(seconds: float) -> str:
    """Write a span of time, as in "90 s" or "1 h 30 min"."""
    if seconds < 120 or (seconds < 600 and seconds % 60 != 0):
        return f"{seconds:.3g} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    parts = (f"{count:,} {unit}" for count, unit in ((hours, "h"), (minutes, "min")) if count)
    return " ".join(parts)
