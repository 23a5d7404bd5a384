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
    penalties = race.feasibility.penalties([each.parameters for each in finalists])

    def standing(position: int) -> tuple[object, ...]:
        is_out, *scores = race.history.standing(finalists[position])
        return is_out, penalties[position], *scores

    return finalists[min(range(len(finalists)), key=standing)]


def replicate(winner: Trial, race: Race) -> Task[bool]:
    """Look for rare ruinous runs of a winner, and say whether it still seems deterministic.

    A search that seeds do not seem to change, or that has a single candidate, gives its winner too
    few runs to meet one. A solver that is declared deterministic is spared these.
    """
    scenario, history = race.evaluator.scenario, race.history
    seemed_so = history.seems_deterministic
    if scenario.target.traits.is_deterministic:
        return seemed_so
    wanted = max(
        race.evaluator.runs.test_size.usual.pairs, scenario.params.search.fewest_replicates
    )
    while len(winner.runs) < wanted and history.seems_deterministic == seemed_so:
        length = min(wanted - len(winner.runs), race.left // race.width(1), _AT_ONCE)
        if length <= 0:
            return False
        yield from race.replicate(winner, length)
    return history.seems_deterministic and len(winner.runs) >= wanted
