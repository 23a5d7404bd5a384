"""How a stage asks for runs."""

from collections.abc import Callable, Generator
from concurrent.futures import Future
from typing import TypeVar

from swarmtune.tuning.store.records import Run
from swarmtune.tuning.targets.target import Job

Submit = Callable[[Job], Future[Run]]
Returned = TypeVar("Returned")
# A task yields the jobs that it needs next and is sent their runs, in the same order. So it is a
# pure function of those runs, whoever carries them out and whenever.
Task = Generator[list[Job], list[Run], Returned]
# The failure of a job whose deadline came first. Its seconds are those since any run finished.
OUT_OF_TIME = "max_time ran out"
