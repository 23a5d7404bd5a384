"""Tests configurations side by side, on the unseen instances with fresh seeds."""

import random
from collections.abc import Iterator, Sequence
from statistics import fmean

from benchmarks.peers.costs import Cost
from benchmarks.tuners.results import Results, Round, Tested
from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.scenario.inputs.options import is_for_run_time
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.seeds import seed_in
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.text.fingerprints import fingerprint


def side_by_side(
    scenario: Scenario, cost: Cost, configurations: Sequence[Values], pairs: range
) -> dict[str, Tested]:
    """Under their fingerprints. All meet a pair before the next, so drift meets them alike."""
    distinct = {fingerprint(each): each for each in configurations}

    def jobs() -> Iterator[Job]:
        for index in pairs:
            instance = scenario.judged[index % len(scenario.judged)]
            seed = seed_in("test", instance.name, index)
            for each in random.Random(index).sample([*distinct.values()], len(distinct)):
                yield scenario.job(each, instance, seed)

    costs: dict[str, list[float]] = {key: [] for key in distinct}
    failures = dict.fromkeys(distinct, 0)
    for job, run in Runner(1).stream(jobs()):
        costs[key := fingerprint(job.parameters)].append(cost(run))
        failures[key] += bool(run.failure)
    return {key: Tested(fmean(own), failures[key]) for key, own in costs.items()}


def whole_round(
    scenario: Scenario,
    cost: Cost,
    results: Results,
    number: int,
    runs: int,
    configurations: Sequence[Values],
) -> Round:
    """The stored round, after any runs that it lacks."""
    stored = results.rounds().get(number)
    known = stored.tested if stored else {}
    lacking = [each for each in configurations if fingerprint(each) not in known]
    if stored and not lacking:
        return stored
    if is_for_run_time(scenario.settings):  # Times from another hour do not compare.
        known, lacking = {}, list(configurations)
    tested = side_by_side(scenario, cost, lacking, range(number * runs, (number + 1) * runs))
    results.add(new := Round(subject=results.subject, number=number, tested=known | tested))
    return new
