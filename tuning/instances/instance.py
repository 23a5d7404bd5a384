"""Instances as a study knows them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from swarmtune.algorithms.core.problem import BestKnown
from swarmtune.algorithms.core.problem import Instance as InstanceData
from swarmtune.algorithms.errors import RunError

_EXACT = 1e-8


class Features(NamedTuple):
    values: dict[str, float] = {}
    time: float = 0.0  # What it takes to compute them.
    is_measured: bool = False  # By our clock. A table gives it in the unit of the solver's times.


@dataclass(frozen=True)
class Instance:
    """A problem's data, with its name, its file and its best-known value."""

    name: str
    data: InstanceData
    best_known: BestKnown | None = None
    known_as: str | None = None  # Its name in the catalogue, whatever the file is called.
    path: Path | None = None
    is_renamed: bool = False  # It is one of several in its file, and goes by its public name.
    is_reserved: bool = False  # The user has listed it for the test set.
    layout: str = ""  # How its file was read, if it was read by us.
    group: str = ""  # Its kind, where the user has named some.
    features: Features = field(default=Features(), compare=False)

    runs_users_code: ClassVar[bool] = False
    is_code: ClassVar[bool] = False  # Then another fingerprint need not mean other costs.
    _advice: ClassVar[str] = (
        "If that value is only the best known, give it in a .bub file or as not proven."
    )

    @property
    def fingerprint(self) -> str:
        return self.data.fingerprint

    @property
    def content_hash(self) -> str | None:
        """Return a hash of the content alone, or None if the fingerprint is that already."""
        return None

    @property
    def content(self) -> str:
        """Return a key that is equal for copies of one instance, whatever their names."""
        return self.content_hash or self.fingerprint

    @property
    def item(self) -> str:
        """Return the text that names this instance on a command line."""
        return str(self.path or self.name)

    def origin(self, folder: Path) -> dict[str, Any]:
        """Return what `replay` needs, beside the name, to find this instance again."""
        return {"file": self.path.name} if self.path and self.is_renamed else {}

    def stated(self, digits: str, proven: bool) -> BestKnown:
        """Read a best-known value that a study's settings state."""
        return BestKnown.printed(digits, proven, self.data.sign)

    def shown(self, cost: float | None) -> float | None:
        """Convert a cost, of which lower is better, to the problem's own sign."""
        return None if cost is None else self.data.sign * cost + 0.0

    def check_possible(self, cost: float, solver: str, seed: int) -> None:
        """Raise if a cost, in the problem's own sign, beats a proven optimum."""
        known = self.best_known
        if known and known.proven and known.is_beaten(self.data.sign * cost):
            raise RunError(
                f"{solver} found a cost of {cost:.12g} on {self.name} with seed {seed}, better "
                f"than the proven optimum of {self.shown(known.value):.12g}. {self._advice}"
            )


class UsersInstance(Instance):
    """An instance whose costs come from the user's code."""

    runs_users_code = True
    _advice = "Correct it, or leave it out."

    def stated(self, digits: str, proven: bool) -> BestKnown:
        return exactly(float(digits), proven, self.data.sign)


def exactly(value: float, proven: bool, sign: int) -> BestKnown:
    """Take a user's best-known value as exact. A published one counts as rounded."""
    return BestKnown(sign * float(value), proven, _EXACT * max(1.0, abs(value)))
