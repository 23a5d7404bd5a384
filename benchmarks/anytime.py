"""Tuning for the whole curve against tuning for its end, on unseen instances and fresh seeds."""

import os
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.common import FRESH_SEEDS, parser_for, show
from swarmtune import load, tune
from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.objectives.errors import measure_of_costs
from swarmtune.tuning.report.curves import cost_after
from swarmtune.tuning.targets.built_in import BuiltIn
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.text.formatting import number

# The training instances, the unseen ones, and the evaluations of a run.
SCENARIOS = {
    "annealing": ("ta04[1-5]", "ta04[6-9] ta050", 50_000),
    "dpso": ("[1-9]11EuclS", "1[0-9]11EuclS", 20_000),
    "lshade": ("cec2020_f*_d15", "cec2020_f*_d10", 40_000),
}


def errors(
    solver: str, parameters: Values, instances: list[Instance], evaluations: int
) -> list[float]:
    """After a tenth of a run, and at its end."""
    marks, measure = (evaluations // 10, evaluations), measure_of_costs(instances)
    job = Job(BuiltIn(solver), parameters, instances[0], Budget(evaluations), 0, True, True, marks)
    jobs = (
        replace(job, instance=instance, seed=FRESH_SEEDS + at)
        for instance in instances
        for at in range(20)
    )
    runs = [run for _, run in Runner().stream(jobs)]
    scores = [[measure.score(run.instance, cost_after(run, at)) for at in marks] for run in runs]
    return list(np.mean(scores, axis=0))


def rows_of(solver: str, finder: Finder, studies: int, output: Path) -> Iterator[list[str]]:
    seen, others, evaluations = SCENARIOS[solver]
    training, unseen = finder.find_all(seen.split()), finder.find_all(others.split())
    found = {"defaults": [errors(solver, load(solver).parameters, unseen, evaluations)]}
    for aim in ("cost", "anytime"):
        for seed in range(studies):
            tuned = tune(
                solver,
                instances=[instance.item for instance in training],
                unseen=[instance.item for instance in unseen],
                evaluations=evaluations,
                tune_for=aim,
                seed=seed,
                ablation=False,
                output=output,
            )
            found.setdefault(aim, []).append(errors(solver, tuned.parameters, unseen, evaluations))
    for aim, own in found.items():
        cells = (
            number(np.mean(each))
            + f" ({number(min(each))} to {number(max(each))})" * (len(own) > 1)
            for each in zip(*own, strict=True)
        )
        yield [solver, measure_of_costs(unseen).name, aim, *cells]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--studies", type=int, default=4)
    arguments = parser.parse_args()
    finder = Finder(arguments.data_dir)
    if arguments.data_dir:  # For `tune`.
        os.environ["SWARMTUNE_DATA"] = os.pathsep.join(map(str, arguments.data_dir))
    with tempfile.TemporaryDirectory() as output:
        rows = [
            row
            for solver in SCENARIOS
            for row in rows_of(solver, finder, arguments.studies, Path(output))
        ]
    headings = ["solver", "measure", "tuned for", "after a tenth", "at the end"]
    show(f"Mean and range of {arguments.studies} studies", headings, rows)


if __name__ == "__main__":
    main()
