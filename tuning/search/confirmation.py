"""The confirmation stage: the leaders race on fresh pairs, by successive halving."""

import math

from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.ledger.records import Finalist
from swarmtune.tuning.params import SearchParams
from swarmtune.tuning.search.race import Race


def places_in_final(runs: int, params: SearchParams) -> int:
    return min(max(2, runs // params.runs_per_finalist), params.most_finalists, runs)


def confirm(finalists: list[Finalist], race: Race, spared: int) -> Task[Finalist]:
    """Return the winner by the study's measure. So many of the race's runs are `spared`."""
    field, halves = list(finalists), race.evaluator.scenario.params.search.halves_finalists
    while True:
        rounds = max(1, math.ceil(math.log2(len(field)))) if halves else 1
        most = max(race.left - spared, 0) // race.width(len(field))
        if most:
            waiting = yield from race.start(field, max(most // rounds, 1))
            yield from waiting
            yield from race.check_answers()
        if not field[0].runs:  # There was no time.
            return field[0]
        field.sort(key=race.history.standing)
        if rounds == 1:
            return field[0]
        del field[math.ceil(len(field) / 2) :]
