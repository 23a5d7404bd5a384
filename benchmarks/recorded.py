"""Checks that a change to the code leaves every job and verdict of the planted studies as it was.

Another processor or another SciPy may round the model differently. On such a machine, record
before the change and check after it.
"""

import json
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks import capping, made_up, planted, warm
from benchmarks.common import parser_for
from benchmarks.scenarios import SCENARIOS
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.search.warm_start import warm_started
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.text.fingerprints import fingerprint

RECORDING = Path(__file__).with_name("recorded.json")
_RUNS = 400


def _bowls(**settings: Any) -> list[Scenario]:
    bowls = made_up.Bowls([0.5, 0.3, 0.2, 0, 0, 0], seed=1)
    scenario = made_up.scenario_of(
        lambda values, instance, luck: made_up.noisy(bowls.regret(values), instance, luck, 0.25),
        bowls.parameters,
        max_runs=_RUNS,
        **settings,
    )
    return [scenario]


def _for_time(subject: capping.Subject, **settings: Any) -> list[Scenario]:
    return [capping.scenario_of(subject, 0, max_runs=_RUNS, **settings)]


def _warm_start(change: str) -> list[Scenario]:
    before, after = warm.worlds(change, 0)
    (earlier,) = planted.study([before.scenario(_RUNS, 0)])
    return warm_started([after.scenario(_RUNS // 2, 0)], earlier.study)[0]


def studies() -> dict[str, Callable[[], list[Scenario]]]:
    """Return a function that sets up each recorded study, under the study's name."""
    found: dict[str, Callable[[], list[Scenario]]] = {}
    for subject in SCENARIOS:
        for instances in subject.instances:
            name = f"{subject.name}, {instances} instances"
            found[name] = partial(planted.scenarios_of, subject, instances, 0)
    for timed in capping.LANDSCAPES + capping.TRAPS:
        found[f"time: {timed.name}"] = partial(_for_time, timed)
    found["time: no capping"] = partial(_for_time, capping.LANDSCAPES[0], capping=False)
    found["time: max_cpu_time"] = partial(_for_time, capping.LANDSCAPES[0], max_cpu_time=600)
    for sampler in ("surrogate", "tpe", "cmaes", "random"):
        found[f"sampler: {sampler}"] = partial(_bowls, sampler=sampler)
    found["no model"] = partial(_bowls, sampler="random", simplify=False)
    found["ranks"] = partial(_bowls, aggregate="rank")
    found["ablation"] = partial(_bowls, ablation=True)
    for change in ("a wider range", "another time-out", "other instances"):
        found[f"warm start: {change}"] = partial(_warm_start, change)
    return found


def recording_of(name: str) -> dict[str, Any]:
    """Run a study, and return a digest of its jobs' keys in order, with its verdicts."""
    jobs: list[Job] = []
    outcomes = planted.study(studies()[name](), jobs)
    return {
        "jobs": len(jobs),
        "keys": fingerprint([job.key for job in jobs]),
        "verdicts": [each.verdict.word for each in outcomes],
        "p_values": [each.verdict.p_value for each in outcomes],
        "candidates": [each.record.challenger.parameters for each in outcomes],
    }


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--record", action="store_true", help="replace the recording")
    arguments, names = parser.parse_args(), list(studies())
    with ProcessPoolExecutor() as pool:
        present = dict(zip(names, pool.map(recording_of, names), strict=True))
    if arguments.record:
        lines = [f"{json.dumps(name)}: {json.dumps(each)}" for name, each in present.items()]
        RECORDING.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
        return
    recorded = json.loads(RECORDING.read_text(encoding="utf-8"))
    changed = [name for name in names if present[name] != recorded.get(name)]
    for name in changed:
        print(f"{name}:\n  was {recorded.get(name)}\n  is  {present[name]}")
    jobs = sum(each["jobs"] for each in present.values())
    print(f"{len(names) - len(changed)} of {len(names)} studies are as recorded; {jobs:,} jobs.")
    sys.exit(bool(changed))


if __name__ == "__main__":
    main()
