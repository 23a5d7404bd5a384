"""An instance with what is known about it."""

from dataclasses import dataclass
from pathlib import Path

from algorithms.core.problem import BestKnown, Instance
from algorithms.errors import RunError
from algorithms.problems.own import OWN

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

    def check_possible(self, cost: float, solver: str, seed: int) -> None:
        """Of a cost in the problem's own sign."""
        known = self.best_known
        if known and known.proven and known.is_beaten(self.instance.sign * cost):
            advice = (
                "If that value is only the best known, give it in a .bub file or as not proven."
            )
            raise RunError(
                f"{solver} found a cost of {cost:.12g} on {self.name} with seed {seed}, better "
                f"than the proven optimum of {self.shown(known.value):.12g}. "
                + ("Correct it, or leave it out." if self.instance.problem == OWN else advice)
            )


def exactly(value: float, proven: bool, sign: int) -> BestKnown:
    """A user's own value is taken at its word, where a published one counts as rounded."""
    return BestKnown(sign * float(value), proven, _EXACT * max(1.0, abs(value)))
