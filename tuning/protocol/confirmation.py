"""The confirmation stage: the leaders race on fresh pairs, and half of them go each time."""

import math

from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.protocol.race import Race
from swarmtune.tuning.store.records import Finalist

_RUNS_PER_FINALIST = 30
_MOST_FINALISTS = 8


def places_in_final(runs: int) -> int:
    return min(max(2, runs // _RUNS_PER_FINALIST), _MOST_FINALISTS, runs)


def confirm(finalists: list[Finalist], race: Race) -> Task[Finalist | None]:
    """The winner, or None if every finalist had a failed run."""
    field = list(finalists)
    while field:
        heats = max(1, math.ceil(math.log2(len(field))))
        if length := max(race.left // heats // len(field), min(1, race.left // len(field))):
            yield from race.heat(field, length)
        field = [each for each in field if not any(run.failure for run in each.runs)]
        field.sort(key=race.score)
        if len(field) <= 2:
            break
        del field[math.ceil(len(field) / 2) :]
    return field[0] if field else None
