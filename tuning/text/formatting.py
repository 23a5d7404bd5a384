"""Numbers and names as tables and sentences show them."""

import math
from collections.abc import Sequence

from swarmtune.algorithms.core.parameters import Value, Values

MISSING = "\N{EN DASH}"


def number(value: float | None) -> str:
    """Write a number with three significant digits, and all the digits before the point."""
    if value is None or math.isnan(value):
        return MISSING
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value:.2e}"
    decimals = max(0, 2 - math.floor(math.log10(abs(value))))
    return f"{value:,.{decimals}f}"


def rough(value: float, digits: int = 2) -> str:
    """Write an estimate, with so many significant digits."""
    return f"{float(f'{value:.{digits}g}'):,.12g}"


def factor(value: float) -> str:
    """Write a ratio, with a digit more near 1."""
    if math.isinf(value):
        return "no bound"
    if value >= 10:
        return f"{value:,.0f}"
    return f"{value:.1f}" if value >= 1.15 else f"{value:,.2f}"


def amount(value: float | None) -> str:
    """Write a cost, whose later digits may be all that differs."""
    if value is None:
        return MISSING
    digits = 6 if abs(value) < 1e5 else 10
    return f"{value:,.{digits}g}"


def spelled(value: Value | None) -> str:
    """Write a parameter's value. An inactive one, which is None, becomes a dash."""
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, bool):
        return str(value).lower()
    return MISSING if value is None else str(value)


def assignments(values: Values) -> str:
    return " ".join(f"{name}={spelled(value)}" for name, value in values.items())


def listed(names: Sequence[str], most: int = 5) -> str:
    """Write at most so many names, as in "a, b and 3 more"."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def joined(names: Sequence[str]) -> str:
    """Write all the names, as in "a, b and c"."""
    if len(names) < 2:
        return "".join(names)
    return f"{', '.join(names[:-1])} and {names[-1]}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def share(value: float | None) -> str:
    """Write a fraction as a percentage."""
    if value is None:
        return MISSING
    # Rounding must not turn "nearly always" into "always".
    decimals = 1 if 0 < min(value, 1 - value) < 0.01 else 0
    return f"{100 * value:.{decimals}f} %"


def duration(seconds: float | None) -> str:
    if seconds is None:
        return MISSING
    return f"{number(seconds)} s" if seconds >= 1 else f"{number(1000 * seconds)} ms"


def p_value(value: float) -> str:
    if math.isnan(value):
        return "no test"
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def probability(value: float) -> str:
    if math.isnan(value):
        return MISSING
    return "< 0.001" if value < 0.001 else f"{value:.3f}"
