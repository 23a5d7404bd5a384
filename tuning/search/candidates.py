"""The candidates for a portfolio, with fresh runs on the same pairs of training instances."""

import itertools
from collections.abc import Sequence

import numpy as np

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.core.structure import RealRows
from swarmtune.tuning.comparison.comparison import sample_of
from swarmtune.tuning.comparison.paired import PairedRuns
from swarmtune.tuning.execution.evaluator import Evaluator, Pair
from swarmtune.tuning.execution.sample_size import Share
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.records import Arm, Finalist, Trial
from swarmtune.tuning.ledger.run import Run, by_instance
from swarmtune.tuning.objectives.measure import Measure
from swarmtune.tuning.objectives.normalisation import scales_of
from swarmtune.tuning.objectives.scoring.history import RunHistory
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.seeds import seed_in
from swarmtune.tuning.search.search import Search


class Candidates:
    """Each is a finalist of the study's own search, whose history checks its answers."""

    def __init__(self, evaluator: Evaluator, search: Search, history: RunHistory) -> None:
        """Set up a table without pairs, on the training instances of the evaluator's scenario."""
        self._evaluator, self._search, self._history = evaluator, search, history
        self._scenario = evaluator.scenario
        self._pairs: list[Pair] = []
        self._finalists: list[Finalist] = []

    @property
    def width(self) -> int:
        """Return the runs that each pair takes."""
        return len(self._finalists)

    @property
    def runs(self) -> int:
        return len(self._pairs) * self.width

    @property
    def finalists(self) -> list[Finalist]:
        """List those that have finished a run, and given no wrong answer."""
        return [
            each for each in self._finalists if each.runs and not self._history.standing(each)[0]
        ]

    @property
    def instances(self) -> list[Instance]:
        return list({each.fingerprint: each for each, _ in self._pairs}.values())

    def add(self, parameters: Values) -> Task[None]:
        """Run a new candidate on the pairs so far. It is left out if it has no time for all."""
        if any(parameters == each.parameters for each in self._finalists):
            return
        self._evaluator.begin("confirm", self._scenario)
        (arm,) = yield from self._evaluator.run_on(self._pairs, [parameters])
        if len(arm.runs) == len(self._pairs):
            trial = self._search.trial_of(parameters)
            self._finalists.append(Finalist(trial=trial.number, parameters=parameters))
            self._enter(self._finalists[-1], arm)

    def extend(self, count: int, time_share: float = 1.0) -> Task[None]:
        """Run all on so many further pairs, as far as a share of the time that is left allows."""
        scenario, evaluator = self._scenario, self._evaluator
        instances = sample_of(scenario, scenario.training, Share(len(scenario.training), 1))
        end = len(self._pairs) + max(count, 0)
        if scenario.is_deterministic or self._history.seems_deterministic:
            end = min(end, len(instances))
        pairs = []
        for seed, at in (divmod(each, len(instances)) for each in range(len(self._pairs), end)):
            origin = scenario.origin, "portfolio", instances[at].fingerprint
            pairs.append((instances[at], seed_in("confirm", origin, seed)))
        evaluator.begin_part("confirm", scenario, 1 / time_share)
        rows = [
            [scenario.job(each.parameters, *pair) for each in self._finalists] for pair in pairs
        ]
        # Only up to the first that is not whole, so that the next call goes on from there.
        done = list(itertools.takewhile(all, (yield from evaluator.run_groups(rows))))
        self._pairs += pairs[: len(done)]
        for place, finalist in enumerate(self._finalists):
            runs = [run for row in done if (run := row[place])]
            self._enter(finalist, Arm(parameters=finalist.parameters, runs=runs))

    def _enter(self, finalist: Finalist, arm: Arm) -> None:
        if not arm.runs:
            return
        trial = self._search.trial_of(finalist.parameters)
        finalist.add(arm.runs)
        trial.add(arm.runs)
        trial.outcome = "failed" if trial.has_failed else "finalist"
        self._history.add(arm)
        self._search.rescore()
        self._search.tell(trial)

    def best_single(self) -> Trial | None:
        """Return the best over all instances, by the confirmation's rule, but for the defaults."""
        tuned = [each for each in self.finalists if each.trial]
        best = min(tuned, key=self._history.standing, default=None)
        return self._search.trials[best.trial] if best else None

    def best_runs(self) -> dict[str, Run]:
        """Return, on each instance, the median run of the candidate for which that is best."""
        standing, medians = self._history.measure.standing, list[Run]()
        for finalist in self.finalists:
            for runs in by_instance(finalist.runs).values():
                medians.append(sorted(runs, key=standing)[len(runs) // 2])
        return {key: min(runs, key=standing) for key, runs in by_instance(medians).items()}

    def scores(self, finalists: Sequence[Finalist]) -> dict[str, RealRows]:
        """Return scores less the first's, on each solved instance: a row a seed, a column each."""
        runs = list(itertools.chain.from_iterable(each.runs for each in finalists))
        measure = _measure_of(self._scenario, runs)
        columns = [PairedRuns(measure, finalists[0].runs, each.runs) for each in finalists]
        return {
            instance.fingerprint: np.array([each.differences[at] for each in columns]).T
            for at, instance in enumerate(columns[0].instances)
        }


def _measure_of(scenario: Scenario, runs: list[Run]) -> Measure:
    unscaled = scenario.measure_on(scenario.training).unscaled
    scales = scales_of((run for run in runs if run.instance in unscaled), scenario.params.scoring)
    return scenario.measure_on(scenario.training, scales).see(runs)
