"""What the operators and functions of an expression mean: as in R, where None is NA."""

import math
import operator
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from swarmtune.algorithms.errors import InputError, log

Operation = Callable[..., Any]
_LONGEST_RANGE = 100_000
_LONGEST_LIST = 1_000_000


def positional(number: float) -> str:
    """Write a number with up to 15 significant digits, and no exponent."""
    return f"{Decimal(f'{number + 0:.15g}'):f}"


def as_text(value: Any) -> str:
    """Write a value as R does: with an exponent only where that is shorter."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).upper()
    digits, _, exponent = f"{value:.14e}".partition("e")
    return min(positional(value), f"{digits.rstrip('0').rstrip('.')}e{exponent}", key=len)


def truth(value: Any) -> bool | None:
    """Return a value as true or false, or None for NA."""
    if value is None:
        return None
    return bool(_number(value))


def _single(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    if len(value) != 1:
        raise InputError("expected one value, found a list; write %in% to compare with a list")
    return value[0]


def _number(value: Any) -> float:
    value = _single(value)
    if isinstance(value, str):
        raise InputError(f"expected a number, found the text {value!r}; try as.numeric()")
    return float(value)


def _as_number(value: Any) -> float | None:
    try:
        return float(_single(value))
    except (TypeError, ValueError):
        return None


def _arithmetic(function: Operation) -> Operation:
    def apply(*values: Any) -> float | None:
        if None in values:
            return None
        numbers = list(map(_number, values))
        try:
            result = float(function(*numbers))
        except (ArithmeticError, ValueError):
            return None
        return None if math.isnan(result) else result

    return apply


def _comparison(compare: Operation) -> Operation:
    def apply(left: Any, right: Any) -> bool | None:
        left, right = _single(left), _single(right)
        if left is None or right is None:
            return None
        if not (isinstance(left, str) or isinstance(right, str)):
            return bool(compare(left, right))
        answer = compare(as_text(left), as_text(right))
        if isinstance(left, str) != isinstance(right, str):
            first, second = _as_number(left), _as_number(right)
            if first is not None and second is not None and compare(first, second) != answer:
                log.warning(
                    f"{as_text(left)} and {as_text(right)} are compared as text, as R would, and "
                    "as numbers the answer would differ; write as.numeric(NAME) for that"
                )
        return bool(answer)

    return apply


def _logic(decisive: bool) -> Operation:
    """Make `|` or `&`. One `decisive` operand settles the result, even if the other is NA."""

    def apply(left: Any, right: Any) -> bool | None:
        truths = truth(left), truth(right)
        if decisive in truths:
            return decisive
        return None if None in truths else not decisive

    return apply


def _either(left: Any, right: Any) -> bool | None:
    truths = truth(_single(left)), truth(_single(right))
    if None in truths:
        return None
    return truths[0] != truths[1]


def combine(*values: Any) -> list[Any]:
    """Join values and lists into one list, as R's `c` does."""
    lists = [value if isinstance(value, list) else [value] for value in values]
    if sum(map(len, lists)) > _LONGEST_LIST:
        raise InputError(f"a list may have {_LONGEST_LIST:,} values at most")
    return [each for own in lists for each in own]


def _over_all(choose: Operation) -> Operation:
    return lambda *values: _arithmetic(lambda *numbers: choose(numbers))(*combine(*values))


def _is_in(value: Any, others: Any) -> bool:
    return any(_EQUAL(value, each) or value is each for each in combine(others))


def _range(first: Any, last: Any) -> list[float]:
    if None in (first, last) or not abs(_number(last) - _number(first)) < _LONGEST_RANGE:
        raise InputError(f"a range with : needs two numbers less than {_LONGEST_RANGE:,} apart")
    step = 1 if first <= last else -1
    return [first + step * count for count in range(int(abs(last - first)) + 1)]


def _divide(dividend: float, divisor: float) -> float:
    if divisor:
        return dividend / divisor
    return dividend * math.inf


_EQUAL = _comparison(operator.eq)
OPERATORS: dict[str, Operation] = {
    "|": _logic(True),
    "&": _logic(False),
    "!": lambda value: None if value is None else not truth(value),
    "==": _EQUAL,
    "!=": _comparison(operator.ne),
    "<": _comparison(operator.lt),
    "<=": _comparison(operator.le),
    ">": _comparison(operator.gt),
    ">=": _comparison(operator.ge),
    "+": _arithmetic(operator.add),
    "-": _arithmetic(operator.sub),
    "*": _arithmetic(operator.mul),
    "/": _arithmetic(_divide),
    "%%": _arithmetic(operator.mod),
    "%/%": _arithmetic(operator.floordiv),
    "^": _arithmetic(math.pow),
    "%in%": _is_in,
    ":": _range,
}
FUNCTIONS: dict[str, Operation] = {
    "c": combine,
    "xor": _either,
    "min": _over_all(min),
    "max": _over_all(max),
    "round": _arithmetic(lambda number, digits=0: round(number, int(digits))),
    "floor": _arithmetic(math.floor),
    "ceiling": _arithmetic(math.ceil),
    "trunc": _arithmetic(math.trunc),
    "abs": _arithmetic(abs),
    "sqrt": _arithmetic(math.sqrt),
    "exp": _arithmetic(math.exp),
    **{name: _arithmetic(getattr(math, name)) for name in ("log", "log2", "log10")},
    **{name: _arithmetic(getattr(math, name)) for name in ("sin", "cos", "tan")},
    "is.na": lambda value: value is None,
    "as.numeric": _as_number,
    "as.integer": lambda value: _arithmetic(math.trunc)(_as_number(value)),
}
