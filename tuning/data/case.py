"""An instance with what is known about it."""

from dataclasses import dataclass
from pathlib import Path

from algorithms.core.problem import BestKnown, Instance

_EXACT = 1e-8


@dataclass(frozen=True)
class Case:
    name: str
    instance: Instance
    best_known: BestKnown | None = None
    known_as: str | None = None  # Its name in the catalogue, whatever the file is called.
    path: Path | None = None
    variable: str | None = None  # Its name in that file, for a user's objective.

    @property
    def fingerprint(self) -> str:
        return self.instance.fingerprint

    def shown(self, cost: float | None) -> float | None:
        """A cost in the problem's own sign."""
        return None if cost is None else self.instance.sign * cost + 0.0


def exactly(value: float, proven: bool, sign: int) -> BestKnown:
    """A user's own value is taken at its word, where a published one counts as rounded."""
    return BestKnown(sign * float(value), proven, _EXACT * max(1.0, abs(value)))
