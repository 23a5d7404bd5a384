"""The confirmation stage: the leaders race on fresh pairs, and half of them go each time."""

import math

from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.ledger.records import Finalist
from swarmtune.tuning.search.race import Race

_RUNS_PER_FINALIST = 30
_MOST_FINALISTS = 8


def places_in_final(runs: int) -> int:
    return min(max(2, runs // _RUNS_PER_FINALIST), _MOST_FINALISTS, runs)


def confirm(finalists: list[Finalist], race: Race, spared: int) -> Task[Finalist]:
    """The winner, by the study's measure. So many of the race's runs are `spared`."""
    field = list(finalists)
    while True:
        heats = max(1, math.ceil(math.log2(len(field))))
        most = max(race.left - spared, 0) // race.width(len(field))
        if length := max(most // heats, min(1, most)):
            yield from (yield from race.start(field, length))
            yield from race.check_answers()
        if not field[0].runs:  # There was no time.
            return field[0]
        field.sort(key=race.history.standing)
        if len(field) <= 2:
            return field[0]
        del field[math.ceil(len(field) / 2) :]
