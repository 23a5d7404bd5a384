"""Tells an adaptive cluster of the jobs that wait in the coordinator, where Dask cannot see."""

import math
import uuid
from collections.abc import Iterable
from itertools import islice
from typing import Any

# Dask reckons this long for a task that has never run, and wants a slot for each 5 s of work.
_TOKEN_SECONDS, _SLOT_SECONDS = 0.5, 5
_MOST_TOKENS = 200  # Twenty slots. Once those are busy, their own tasks ask for more.
_MOST_JOBS = 5000


class Demand:
    """Keeps tokens at the scheduler: tasks that count as work, but that no worker can take."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._tokens: list[Any] = []

    def show(self, expected_seconds: Iterable[float]) -> None:
        """Keep tokens for the waiting jobs' expected seconds, which are infinite if unknown."""
        seconds = sum(
            _TOKEN_SECONDS if math.isinf(each) else min(each, _SLOT_SECONDS)
            for each in islice(expected_seconds, _MOST_JOBS)
        )
        wanted = min(math.ceil(seconds / _TOKEN_SECONDS), _MOST_TOKENS)
        del self._tokens[wanted:]  # Dask forgets a task with its future.
        keys = [f"waiting-{uuid.uuid4().hex}" for _ in range(wanted - len(self._tokens))]
        if keys:
            self._tokens += self._client.map(len, keys, key=keys, resources={"swarmtune-never": 1})
