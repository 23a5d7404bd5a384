"""How much work a run may do."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.limits import EVALUATIONS, check_range


@dataclass(frozen=True)
class Budget:
    """A run ends at the first of these limits that it reaches.

    `evaluations` is a count, or a multiple of the instance's size such as "1000n". `seconds` is
    CPU time, and a run that it ends is not repeatable.
    """

    evaluations: int | str | None = None
    iterations: int | None = None
    seconds: float | None = None

    def __post_init__(self) -> None:
        if self.evaluations is not None:
            object.__setattr__(self, "evaluations", _normalise(self.evaluations))
        if self.iterations is not None:
            check_range("iterations", self.iterations, 1, EVALUATIONS)
        if self.seconds is not None and not 0 < self.seconds < math.inf:
            raise InputError(f"the time limit must be above 0 seconds, got {self.seconds}")

    def __bool__(self) -> bool:
        return (self.evaluations, self.iterations, self.seconds) != (None, None, None)

    def __str__(self) -> str:
        limits = [
            (self.evaluations, "evaluations"),
            (self.iterations, "iterations"),
            (self.seconds, "s of CPU time"),
        ]
        return " or ".join(f"{limit} {unit}" for limit, unit in limits if limit is not None)

    def in_words(self, sizes: Iterable[int]) -> str:
        """Return it for instances of these sizes, and a reader who does not know "200n"."""
        if not isinstance(self.evaluations, str):
            return str(self)
        counts = sorted(map(self.evaluations_for, sizes))
        span = " to ".join(dict.fromkeys(f"{count:,}" for count in (counts[0], counts[-1])))
        words = f"{span} evaluations ({self.evaluations[:-1]} times the instance's size)"
        return str(self).replace(f"{self.evaluations} evaluations", words)

    def scaled(self, factor: float) -> "Budget":
        """This many times the evaluations."""
        assert self.evaluations
        if isinstance(self.evaluations, int):
            return Budget(max(1, round(self.evaluations * factor)))
        multiple = Decimal(self.evaluations[:-1]) * Decimal(f"{factor:.3g}")
        return Budget(f"{multiple.normalize():f}n")

    def evaluations_for(self, size: int) -> int:
        if isinstance(self.evaluations, str):
            return min(max(1, int(Decimal(self.evaluations[:-1]) * size)), EVALUATIONS)
        return self.evaluations or EVALUATIONS


def _normalise(evaluations: int | str) -> int | str:
    text = str(evaluations).strip().lower()
    match = re.fullmatch(r"([0-9][0-9_]{0,20}(?:\.[0-9]{0,20})?(?:e\+?[0-9]{1,2})?) ?(n?)", text)
    number = Decimal(match[1].replace("_", "")) if match else Decimal(0)
    # "50.000" is fifty thousand in much of the world.
    if not match or number <= 0 or re.fullmatch(r"[1-9].*\.[0-9]{2}([0-9]|0 ?n)", text):
        raise InputError(
            "evaluations must be a count such as 50000, or a multiple of the instance's size "
            f"such as 1000n, got {evaluations!r}"
        )
    if number > EVALUATIONS or not (match[2] or number == int(number)):
        raise InputError(f"evaluations must be a whole number up to 1e15, got {evaluations!r}")
    return f"{number.normalize():f}n" if match[2] else int(number)
