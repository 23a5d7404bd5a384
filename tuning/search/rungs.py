"""The search at a study's cheap values, which hands what it has learned to the one at the full."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.core.structure import RealRows
from swarmtune.tuning.execution.evaluator import Evaluator, Pair
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.ledger.records import Arm, Rung, Trial, identity
from swarmtune.tuning.objectives.measure import Measure
from swarmtune.tuning.scenario.fidelity import cheap_rungs
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.seeds import seed_in
from swarmtune.tuning.scenario.source_study import SourceStudy
from swarmtune.tuning.search.agreement import agreement_of, ranks_of
from swarmtune.tuning.search.race import Race
from swarmtune.tuning.search.sampling.feasibility import Feasibility
from swarmtune.tuning.search.sampling.observations import remembered
from swarmtune.tuning.search.search import OnTrial, Search, empty_history, pessimistic_score
from swarmtune.tuning.search.transfer import MOST_TRIALS, moved_into, source_trials_of

_FEWEST_PAIRS = 2  # Of a check. With one, noise would pass for disagreement.


class Climbed(NamedTuple):
    scenario: Scenario  # For the full value: a warm start, with the runs that are left.
    rungs: list[Rung]
    full_runs: int  # Those of the checks, and those that are left.


def search_cheaply(evaluator: Evaluator, on_trial: OnTrial) -> Task[Climbed]:
    """Search in legs, and after each check some configurations at the full value.

    A rung whose order is not the full one's gives way to the next, or to the full value itself.
    """
    full, params = evaluator.scenario, evaluator.scenario.params.fidelity
    waiting, checks, stages = deque(cheap_rungs(full)), _Checks(evaluator), list[_CheapSearch]()
    most, leg_time = full.settings.max_runs, params.time_share / len(params.run_shares)

    tried = 0  # The runs that may have gone to `_can_run`.

    def spent() -> int:
        return tried + checks.spent + sum(each.race.spent for each in stages)

    for leg, run_share in enumerate(params.run_shares):
        if stages and int(run_share * most) - spent() < 2 * full.settings.batch_size:
            continue  # The last check has taken this leg's runs.
        if not stages or stages[-1].record.misleads:
            while stages and waiting:
                tried += 2
                if (yield from _can_run(evaluator, waiting[0])):
                    break
                waiting.popleft()
            if not waiting:
                break
            rung = _warm_started(waiting.popleft(), stages)
            stages.append(_CheapSearch(evaluator, rung, on_trial))
        runs = int(run_share * most) - spent()
        yield from stages[-1].go_on(runs, (leg + params.cheap_time_share) * leg_time)
        if not _is_stopped(evaluator):
            yield from checks.check(stages[-1], most - spent(), (leg + 1) * leg_time)
        if _is_stopped(evaluator):
            break
    scenario, left = _warm_started(full, stages, checks.arms), most - spent()
    if not stages[-1].record.misleads:  # A small space may have left cheap runs unspent.
        left = min(left, most - int(params.run_shares[-1] * most))
    if _is_stopped(evaluator):  # The ledger lacks the leaders' full runs, so some must be made.
        left = min(left, max(int(params.stopped_share * spent()), params.fewest_when_stopped))
        scenario = replace(scenario.sized(left), stop=0)
    elif full.settings.counts_runs:
        scenario = scenario.sized(left)
    return Climbed(
        scenario, [each.concluded() for each in stages if each.race.spent], checks.spent + left
    )


def _can_run(evaluator: Evaluator, rung: Scenario) -> Task[bool]:
    """Say whether the defaults finish a run on a rung. A solver may take only certain values."""
    evaluator.begin("search", rung)
    for at, instance in enumerate((rung.training[0], rung.training[-1])):
        seed = seed_in("search", (rung.origin, "trial run"), at)
        (run,) = yield from evaluator.run([rung.job(rung.default, instance, seed)])
        if not (run and run.has_failed):
            return True
    return False


def _is_stopped(evaluator: Evaluator) -> bool:
    """Say whether `--finish` has come to the end of the ledger's runs."""
    return bool(evaluator.scenario.stop) and evaluator.has_ended


class _CheapSearch:
    """The search on one rung."""

    def __init__(self, evaluator: Evaluator, scenario: Scenario, on_trial: OnTrial) -> None:
        self.scenario, self._evaluator = scenario, evaluator
        evaluator.begin("search", scenario)
        feasibility = Feasibility(scenario, empty_history(scenario))
        self.race = Race(evaluator, feasibility, Trial(number=0, parameters=scenario.default), 0)
        self.search = Search(scenario, self.race, on_trial)
        self.record = Rung(label=scenario.label, values=scenario.settings.rungs[scenario.rung - 1])
        self.unchecked = 0  # The runs since its last check.
        self._ranks: list[tuple[RealRows, RealRows]] = []

    def go_on(self, runs: int, time_share: float) -> Task[None]:
        """Search with so many more runs, or until that share of the search's time is spent."""
        before = self.race.spent
        self._evaluator.begin("search", self.scenario, time_share)
        self.race.allow(runs)
        yield from self.search.run()
        self.unchecked += self.race.spent - before

    def sample(self) -> list[Values]:
        """Return the defaults, the leaders, and others from among the better trials.

        There are none if no candidate has finished a run.
        """
        params, search = self.scenario.params, self.search
        ranked = [each for each in search.rescore() if each.number and not each.is_out]
        if not ranked:
            return []
        ranked.sort(key=lambda each: pessimistic_score(each, params.search))
        places = np.linspace(0, params.fidelity.sampled_share, params.fidelity.others + 1)[1:]
        others = [ranked[int(at * (len(ranked) - 1))].parameters for at in places]
        chosen = [self.scenario.default, *search.leaders()[: params.fidelity.leaders], *others]
        return list({identity(each): each for each in chosen}.values())

    def compare(
        self, sample: list[Values], pairs: list[Pair], full: list[Arm], measure: Measure
    ) -> Task[None]:
        """Run a sample anew, since its ranks so far hold the luck for which it was chosen.

        Judge the rung by those runs and by the same sample's `full` ones, which have the `measure`.
        """
        self._evaluator.begin("search", self.scenario)
        trials = [*map(self.search.trial_of, sample)]
        arms = [Arm(parameters=each) for each in sample]
        yield from self.race.run_on(arms, pairs)
        for trial, arm in zip(trials, arms, strict=True):
            trial.add(arm.runs)
        self.search.rescore()
        for trial in trials:
            self.search.tell(trial)
        self._ranks.append((ranks_of(arms, self.race.history.measure), ranks_of(full, measure)))
        costs = [[run.cost for arm in own for run in arm.runs] for own in (arms, full)]
        self.record.changes_nothing = any(costs[1]) and costs[0] == costs[1]
        self.unchecked = 0
        found = self.record.agreement = agreement_of(self._ranks)
        if found:
            params = self.scenario.params.fidelity
            doubt = params.margin / found.configurations**0.5
            self.record.misleads = found.correlation + doubt < params.agreeing * found.attainable

    def concluded(self) -> Rung:
        return self.record.model_copy(update={"trials": self.search.trials})


class _Checks:
    """The runs at the full value, with which the search there begins."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._full = evaluator, evaluator.scenario
        self._measure = self._full.measure_on(self._full.training)
        self._drawn = 0
        self.arms: list[Arm] = []

    @property
    def spent(self) -> int:
        return len({run.key for arm in self.arms for run in arm.runs})

    def check(self, stage: _CheapSearch, runs_left: int, time_share: float) -> Task[None]:
        """Run a sample of a rung's trials at both values, if the budget allows, and judge it so."""
        evaluator, full = self._evaluator, self._full
        if not stage.unchecked:
            return
        moved = {identity(each): moved_into(full, each) for each in stage.sample()}
        sample = [dict(cheap) for cheap, values in moved.items() if values]
        if len(sample) < 2:
            stage.record.misleads = True
            return
        # Each pair runs at both values, and about half of what is left stays for the last search.
        runs = min(full.params.fidelity.check_share * stage.unchecked, runs_left / 4)
        if round(runs / len(sample)) < _FEWEST_PAIRS:
            return
        count, fewest = max(int(runs / len(sample)), _FEWEST_PAIRS), _FEWEST_PAIRS
        if stage.race.has_no_noise:
            count, fewest = (min(each, len(full.training)) for each in (count, fewest))
        if full.settings.max_time or full.settings.max_cpu_time:
            count = yield from self._in_time(count, fewest, len(sample), time_share)
        if not count:
            return
        pairs = self._pairs(count)
        self._drawn += count
        evaluator.begin("search", full)
        arms = yield from evaluator.run_on(pairs, [*filter(None, moved.values())])
        self.arms += arms
        if evaluator.has_ended:
            return
        if stage.scenario.training != full.training:
            pairs = stage.race.draw(count)
        yield from stage.compare(sample, pairs, arms, self._measure)

    def _in_time(self, count: int, fewest: int, width: int, time_share: float) -> Task[int]:
        """Return the pairs that fit into a leg's time; or the fewest, if half of all is enough."""
        evaluator, full = self._evaluator, self._full
        evaluator.begin("search", full)
        if not self.arms:  # Nothing shows yet how long a full run takes.
            self.arms += yield from evaluator.run_on(self._pairs(1), [full.default])
        timed = Arm(parameters={}, runs=[run for arm in self.arms for run in arm.runs])
        if evaluator.has_ended or evaluator.affordable(timed) < 2 * fewest * width:
            return 0
        evaluator.begin("search", full, time_share)
        return max(int(min(evaluator.affordable(timed) / width, count)), fewest)

    def _pairs(self, count: int) -> list[Pair]:
        """Return the next instances in a random order, each with a new seed."""
        full = self._full
        origin = full.origin, "check"
        order = np.random.default_rng(seed_in("search", origin, 0)).permutation(len(full.training))
        numbers = range(self._drawn, self._drawn + count)
        return [
            (full.training[order[at % len(order)]], seed_in("search", origin, at)) for at in numbers
        ]


def _warm_started(
    scenario: Scenario, below: Sequence[_CheapSearch], checked: Sequence[Arm] = ()
) -> Scenario:
    """Return a rung that begins with the leaders of the one below, and is guided by its trials."""
    source = scenario.source or SourceStudy("")
    # A warm start's own runs hold only at the full value.
    reused = [] if scenario.rung else [*source.reused, *(arm for arm in checked if arm.runs)]
    source, starts = source._replace(reused=reused), list(scenario.starts)
    if searched := [each.search for each in below if each.race.spent]:
        search = searched[-1]
        ran = [each for each in search.rescore() if moved_into(scenario, each.parameters)]
        kept = np.sort(remembered(np.array([len(each.runs) for each in ran], int), MOST_TRIALS))
        trials = [ran[at] for at in kept]
        moved = [moved_into(scenario, each.parameters) or {} for each in trials]
        source = source._replace(trials=source_trials_of(scenario, trials, moved), widened=())
        starts += search.leaders()[: scenario.params.fidelity.finalists]
    moved_starts = filter(None, (moved_into(scenario, each) for each in starts))
    distinct = {identity(each): each for each in moved_starts}
    settings = scenario.settings
    if settings.n_trials:
        tried = sum(len(each.search.trials) for each in below)
        left = max(settings.n_trials - tried, len(distinct) + 1)
        settings = settings.model_copy(update={"n_trials": left})
    return replace(scenario, settings=settings, starts=list(distinct.values()), source=source)
