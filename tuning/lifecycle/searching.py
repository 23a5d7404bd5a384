"""From a scenario to its winner: the search, the confirmation, and simplifying."""

from typing import NamedTuple

from optuna.storages import BaseStorage

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.comparison.comparison import check_some_finished
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.explain.response_surface import response_surface
from swarmtune.tuning.explain.simplification import Simplification
from swarmtune.tuning.ledger.records import (
    Finalist,
    Trial,
)
from swarmtune.tuning.objectives.scoring.history import RunHistory
from swarmtune.tuning.search.confirmation import confirm, places_in_final, replicate
from swarmtune.tuning.search.race import Race
from swarmtune.tuning.search.sampling.batch import BatchSampler
from swarmtune.tuning.search.sampling.feasibility import Feasibility
from swarmtune.tuning.search.search import OnTrial, Search, empty_history


class Searched(NamedTuple):
    stage: Search
    finalists: list[Finalist]
    winner: Trial
    leader: Trial  # Of the confirmation. The winner is its plainest form.
    feasibility: Feasibility
    is_cut_short: bool  # By time, or by the user.
    is_replicated: bool

    @property
    def trials(self) -> list[Trial]:
        return self.stage.trials

    @property
    def sampler(self) -> BatchSampler:
        return self.stage.sampler

    @property
    def history(self) -> RunHistory:
        return self.feasibility.history


def search(
    evaluator: Evaluator, on_trial: OnTrial = lambda *_: None, storage: BaseStorage | None = None
) -> Task[Searched]:
    """Spend at most the scenario's runs and time on finding a candidate."""
    scenario, params = evaluator.scenario, evaluator.scenario.params.search
    runs, history = scenario.settings.max_runs, empty_history(scenario)
    default = Trial(number=0, parameters=scenario.default)
    held = int(params.confirmation_share * runs) + evaluator.runs.for_simplifying(runs)
    feasibility = Feasibility(scenario, history)
    race = Race(evaluator, feasibility, default, runs - held, int(params.replication_share * runs))
    stage = Search(scenario, race, on_trial, storage)
    yield from stage.run()
    check_some_finished(scenario, stage.trials, scenario.training)
    feasibility.conclude()
    leaders, is_cut_short = stage.leaders() or [scenario.default], evaluator.has_ended

    evaluator.begin("confirm")
    left = runs - race.spent
    if is_cut_short or not scenario.settings.counts_runs:
        share = evaluator.time_budget.confirmation_share
        wanted = max(race.spent * share / (1 - share), params.fewest_to_confirm)
        left = int(min(left, wanted, evaluator.affordable(evaluator.time_budget.leader or default)))
    final = Race(evaluator, feasibility, default, left)
    spared = min(evaluator.runs.for_simplifying(race.spent + left), left // 2)
    winner, leader, finalists = yield from _chosen(stage, final, leaders, spared)
    is_replicated = False
    seemed_so, is_default = history.seems_deterministic, winner is default
    if (seemed_so or len(leaders) == 1) and not (scenario.budget or is_default):
        is_replicated = yield from replicate(winner, final)
        stage.rescore()
        stage.tell(winner)
        if seemed_so and not history.seems_deterministic and final.left > spared:
            leaders = stage.leaders() or leaders
            winner, leader, finalists = yield from _chosen(stage, final, leaders, spared)
    if winner.outcome == "flagged":
        winner = leader = stage.trial_of([*stage.leaders(by_model=False), scenario.default][0])
    return Searched(stage, finalists, winner, leader, feasibility, is_cut_short, is_replicated)


def _chosen(
    stage: Search, final: Race, leaders: list[Values], spared: int
) -> Task[tuple[Trial, Trial, list[Finalist]]]:
    """Return the simplest form of the confirmation's leader, that leader, and the finalists."""
    scenario = final.evaluator.scenario
    leader, finalists = yield from _confirmed(stage, final, leaders, spared)
    winner, ran = leader, [stage.trials[finalist.trial] for finalist in finalists]
    may_simplify = scenario.settings.simplify and final.pairs and final.left and not leader.is_out
    if may_simplify and (surface := response_surface(scenario, final.history, leader)):
        simplification = Simplification(final, surface, leader, stage.trial_of)
        yield from simplification.run()
        stage.rescore()
        winner, ran = simplification.simplest, ran + simplification.tried
    for trial in ran:
        stage.tell(trial)
    return winner, leader, finalists


def _confirmed(
    stage: Search, final: Race, leaders: list[Values], spared: int
) -> Task[tuple[Trial, list[Finalist]]]:
    """Return the leader that the confirmation picks, and its finalists."""
    leader, finalists = stage.trial_of(leaders[0]), []
    is_settled = len(leaders) == 1 and leader.runs
    if final.left and not is_settled:
        places = places_in_final(final.left - spared, final.evaluator.scenario.params.search)
        finalists = [
            Finalist(trial=stage.trial_of(parameters).number, parameters=parameters)
            for parameters in leaders[:places]
        ]
        leader = stage.trials[(yield from confirm(finalists, final, spared)).trial]
    for finalist in finalists:
        trial = stage.trials[finalist.trial]
        trial.add(finalist.runs)
        trial.outcome = "failed" if trial.has_failed else "finalist"
    # This scores the trials anew. The finalists' runs may have shown that none of them is feasible.
    raced = stage.leaders(by_model=False)[:1]
    if raced and not final.feasibility.as_feasible_as(raced[0], [leader.parameters]):
        leader = stage.trial_of(raced[0])
    return leader, finalists
