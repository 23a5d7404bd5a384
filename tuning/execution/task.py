"""How a stage asks for runs."""

from collections.abc import Callable, Generator
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.targets.job import Job

Submit = Callable[[Job], Future[Run]]
Returned = TypeVar("Returned")
# A task yields the jobs that it needs next and is sent their runs, in the same order. So it is a
# pure function of those runs, whoever carries them out and whenever.
Task = Generator["list[Job] | Subtask[Any]", list[Run], Returned]


@dataclass(eq=False)
class Subtask(Generic[Returned]):
    """A task that goes on beside the one that yields it. Yielded again, it is waited for.

    Its result must not depend on anything that the other changes meanwhile.
    """

    task: Task[Returned]
    is_done: bool = False
    result: Returned = field(init=False)

    def finish(self, result: Returned) -> None:
        self.result, self.is_done = result, True

    def join(self) -> Task[Returned]:
        """Wait for it to end, and return its result."""
        if not self.is_done:
            yield self
        return self.result
