"""An instance with what is known about it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from swarmtune.algorithms.core.problem import BestKnown
from swarmtune.algorithms.core.problem import Instance as InstanceData
from swarmtune.algorithms.errors import RunError

_EXACT = 1e-8


@dataclass(frozen=True)
class Instance:
    name: str
    data: InstanceData
    best_known: BestKnown | None = None
    known_as: str | None = None  # Its name in the catalogue, whatever the file is called.
    path: Path | None = None
    is_renamed: bool = False  # It is one of several in its file, and goes by its public name.
    is_reserved: bool = False  # The user has listed it as unseen.
    layout: str = ""  # How its file was read, if it was read by us.

    runs_users_code: ClassVar[bool] = False
    is_code: ClassVar[bool] = False  # Then another fingerprint need not mean other costs.
    _advice: ClassVar[str] = (
        "If that value is only the best known, give it in a .bub file or as not proven."
    )

    @property
    def fingerprint(self) -> str:
        return self.data.fingerprint

    @property
    def essence(self) -> str | None:
        """What it is under any name and at any place in a list, if the fingerprint says more."""
        return None

    @property
    def content(self) -> str:
        """This is equal for copies of one instance, whatever their names."""
        return self.essence or self.fingerprint

    @property
    def item(self) -> str:
        """As a command takes it."""
        return str(self.path or self.name)

    def origin(self, folder: Path) -> dict[str, Any]:
        """What `replay` needs beside the name, to make it again."""
        return {"file": self.path.name} if self.path and self.is_renamed else {}

    def stated(self, digits: str, proven: bool) -> BestKnown:
        """A best-known value from a study's settings."""
        return BestKnown.printed(digits, proven, self.data.sign)

    def shown(self, cost: float | None) -> float | None:
        """A cost in the problem's own sign."""
        return None if cost is None else self.data.sign * cost + 0.0

    def check_possible(self, cost: float, solver: str, seed: int) -> None:
        """Of a cost in the problem's own sign."""
        known = self.best_known
        if known and known.proven and known.is_beaten(self.data.sign * cost):
            raise RunError(
                f"{solver} found a cost of {cost:.12g} on {self.name} with seed {seed}, better "
                f"than the proven optimum of {self.shown(known.value):.12g}. {self._advice}"
            )


class UsersInstance(Instance):
    """One whose costs come from the user's code."""

    runs_users_code = True
    _advice = "Correct it, or leave it out."

    def stated(self, digits: str, proven: bool) -> BestKnown:
        return exactly(float(digits), proven, self.data.sign)


def exactly(value: float, proven: bool, sign: int) -> BestKnown:
    """A user's own value is taken at its word, where a published one counts as rounded."""
    return BestKnown(sign * float(value), proven, _EXACT * max(1.0, abs(value)))
