"""Chooses among the layouts that a file's numbers fit, and refuses to guess in silence."""

from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass

from swarmtune.algorithms.core.problem import Instance
from swarmtune.algorithms.errors import InputError, log


class AmbiguityError(InputError):
    """The file holds an instance, but does not say which."""


@dataclass(frozen=True)
class Readings:
    ways: Mapping[str, Callable[[], Instance]]  # By layout: all that hold as many numbers.
    possible: Sequence[str]  # Those that the lines and the headings allow.
    place: str
    usual: str | None = None  # Taken where nothing else decides,
    doubt: str = ""  # with this as a warning. Without a usual one, it is why the file is refused.

    def chosen(self, layout: str, known: Container[str]) -> Instance:
        """What the file says comes first, then a `known` fingerprint, then the user's `layout`.

        So one study can name a layout for some of its files, and leave the others as they are.
        """
        name, *others = self.possible
        first = self.ways[name]()
        if not others:
            if layout not in ("", name):
                log.warning(f"{self.place}: read as {name}, which the file shows, not as {layout}")
            return first
        for way in self.ways.values() if known else ():
            if (instance := way()).fingerprint in known:
                return instance
        if layout in self.ways:
            return self.ways[layout]()
        if all(self.ways[other]().fingerprint == first.fingerprint for other in others):
            return first
        options = " or ".join(f"{first.problem}:{each}" for each in self.possible)
        advice = f"with --problem, or `problem` in a study, choose {options}"
        if not self.usual:
            raise AmbiguityError(f"{self.place}: {self.doubt}; {advice}")
        if self.doubt:
            log.warning(f"{self.place}: read as {self.usual}, though {self.doubt}; {advice}")
        return self.ways[self.usual]()


Found = Instance | Readings | Mapping[str, Instance | Readings]  # Several have labels.
