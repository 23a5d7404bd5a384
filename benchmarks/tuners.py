"""What tuners find in 1,000 solver runs: ours, irace, and Optuna's TPE with and without pruning."""

import functools
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from benchmarks import peers
from benchmarks.common import FRESH_SEEDS, parser_for, show
from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.core.structure import Reals
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.instances.catalogue import catalogue
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.protocol.plan import Plan
from swarmtune.tuning.protocol.settings import Settings
from swarmtune.tuning.protocol.stages import tune
from swarmtune.tuning.setups.study_file import make_plans
from swarmtune.tuning.text.formatting import number

RUNS, TEST_RUNS, REFERENCES = 1000, 1000, 5


def _ten_and_ten(name: str) -> dict[str, list[str]]:
    names = [entry.name for entry in catalogue().sets[name]]
    return {"instances": names[:10], "unseen": names[10:20]}


SCENARIOS: dict[str, dict[str, Any]] = {
    "dpso_ls, OR-Library, 100n": {"solvers": ["dpso_ls"], "evaluations": "100n", "unseen": []}
    | {"instances": ["cap131", "cap133", "capa", "capb", "capc"]},
    "dpso_ls, gap-a, 200n": {"solvers": ["dpso_ls"], "evaluations": "200n"} | _ten_and_ten("gap-a"),
    "cpso, euclid, 200n": {"solvers": ["cpso"], "evaluations": "200n", "space": "published"}
    | _ten_and_ten("euclid"),
}


def ours(plan: Plan) -> Values:
    return Runner(workers=1).drive([tune(plan)])[0].winner.parameters


def reference(plan: Plan) -> Values:
    longer = {"max_runs": 12 * RUNS, "seed": 500 + plan.settings.seed}
    return ours(replace(plan, settings=plan.settings.model_copy(update=longer)))


TUNERS: dict[str, Callable[[Plan], Values]] = {
    "swarmtune": ours,
    "irace": peers.irace,
    "TPE": peers.tpe,
    "TPE + WilcoxonPruner": peers.tpe_with_pruner,
}


def defaults(plan: Plan) -> Values:
    return plan.default


def tested(scenario: str, tuner: Callable[[Plan], Values], folders: list[Path], seed: int) -> float:
    """The test ARPE of what one study finds. Each study has test seeds of its own."""
    (plan,) = make_plans(Settings(**SCENARIOS[scenario], max_runs=RUNS, seed=seed), Finder(folders))
    parameters, cases = tuner(plan), plan.unseen or plan.training
    first = FRESH_SEEDS + TEST_RUNS * seed
    return fmean(
        peers.error(plan, parameters, cases[index % len(cases)], first + index)
        for index in range(TEST_RUNS)
    )


def resampled_means(sample: list[float], generator: np.random.Generator) -> Reals:
    return generator.choice(sample, (20_000, len(sample))).mean(axis=1)


def with_interval(estimate: float, resampled: Reals) -> str:
    low, high = np.quantile(resampled, [0.025, 0.975])
    return f"{number(estimate)} ({number(low)} to {number(high)})"


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--studies", type=int, default=15)
    arguments, generator = parser.parse_args(), np.random.default_rng(0)
    counts = {defaults: 1, reference: REFERENCES} | dict.fromkeys(
        TUNERS.values(), arguments.studies
    )
    for scenario in SCENARIOS:
        with ProcessPoolExecutor() as pool:
            started = {
                tuner: pool.map(
                    functools.partial(tested, scenario, tuner, arguments.data_dir), range(count)
                )
                for tuner, count in counts.items()
            }
            errors = {tuner: list(results) for tuner, results in started.items()}
        floor = fmean(errors[reference])
        regrets = {tuner: [each - floor for each in errors[tuner]] for tuner in TUNERS.values()}
        means = {tuner: resampled_means(own, generator) for tuner, own in regrets.items()}
        rows = []
        for name, tuner in TUNERS.items():
            regret, own = fmean(regrets[tuner]), fmean(regrets[ours])
            row = [name, number(floor + regret), with_interval(regret, means[tuner]), "", ""]
            if tuner is not ours:
                row[3] = with_interval(regret - own, means[tuner] - means[ours])
                row[4] = with_interval(own / regret, means[ours] / means[tuner])
            rows.append(row)
        title = f"{scenario}: defaults {number(errors[defaults][0])}, reference {number(floor)}"
        show(title, ["tuner", "test ARPE", "regret", "behind ours by", "our regret / theirs"], rows)


if __name__ == "__main__":
    main()
