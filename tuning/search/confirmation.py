"""The confirmation stage: the leaders race on fresh pairs."""

from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.ledger.records import Finalist, Trial
from swarmtune.tuning.params import SearchParams
from swarmtune.tuning.search.race import Race

_AT_ONCE = 50  # Runs.


def places_in_final(runs: int, params: SearchParams) -> int:
    return min(max(2, runs // params.runs_per_finalist), params.most_finalists, runs)


def confirm(finalists: list[Finalist], race: Race, spared: int) -> Task[Finalist]:
    """Return the winner by the study's measure. So many of the race's runs are `spared`."""
    if length := max(race.left - spared, 0) // race.width(len(finalists)):
        waiting = yield from race.start(finalists, length)
        yield from waiting
        yield from race.check_answers()
    if not finalists[0].runs:  # There was no time.
        return finalists[0]
    return min(finalists, key=race.history.standing)


def replicate(leader: Trial, race: Race) -> Task[bool]:
    """Say whether a leader that seems deterministic still does, after the runs of a usual test.

    A solver may be the same with nearly every seed, and yet have rare ruinous runs. One that is
    declared deterministic is spared these runs, as its repeats have only had to show that it
    reports counted work, and not seconds.
    """
    evaluator = race.evaluator
    if evaluator.scenario.target.traits.is_deterministic:
        return True
    wanted = evaluator.runs.test_size.usual.pairs
    while race.history.seems_deterministic and len(leader.runs) < wanted:
        affordable = race.left // race.width(1)
        length = min(wanted - len(leader.runs), affordable, _AT_ONCE)
        if length <= 0:
            return False
        yield from race.replicate(leader, length)
    return race.history.seems_deterministic
