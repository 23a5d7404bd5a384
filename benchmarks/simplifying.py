"""What simplifying costs on the tuners' scenarios: each winner against its simpler form."""

import tempfile
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import numpy as np

from benchmarks.common import parser_for, show
from benchmarks.intervals import resampled_means, with_interval
from benchmarks.peers.costs import cost_for
from benchmarks.tuners.scenarios import FIRST_SEED, SCENARIOS, study_scenario
from benchmarks.tuners.testing import side_by_side
from swarmtune.tuning.execution.blas import one_blas_thread
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.lifecycle.searching import search
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.text.fingerprints import fingerprint


def _row(scenario: Scenario, studies: int, pairs: int) -> list[str]:
    scenario = replace(scenario, settings=scenario.settings.model_copy(update={"simplify": True}))
    seeds = range(FIRST_SEED, FIRST_SEED + studies)
    with one_blas_thread():
        found = [
            Runner(1).drive([search(Evaluator(study_scenario(scenario, seed, 1)))])[0]
            for seed in seeds
        ]
    sides = [[each.leader.parameters for each in found], [each.winner.parameters for each in found]]
    tested = side_by_side(
        scenario, cost_for(scenario), [scenario.default, *sides[0], *sides[1]], range(pairs)
    )
    default = tested[fingerprint(scenario.default)].cost
    before, after = (
        np.array([100 * (tested[fingerprint(each)].cost / default - 1) for each in side])
        for side in sides
    )
    changed = [f"{fmean(len(scenario.changed(each)) for each in side):.1f}" for side in sides]
    loss = (after - before).tolist()
    return [
        " → ".join(changed),
        f"{before.mean():.1f} → {after.mean():.1f}",
        with_interval(fmean(loss), resampled_means(loss, np.random.default_rng(0))),
    ]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("scenarios", nargs="+", choices=SCENARIOS)
    parser.add_argument("--studies", type=int, default=10)
    arguments, rows = parser.parse_args(), []
    for name in arguments.scenarios:
        with tempfile.TemporaryDirectory() as scratch:
            scenario = SCENARIOS[name].scenario(Finder(arguments.data_dir), Path(scratch))
            rows.append(
                [name, *_row(scenario, arguments.studies, 5 * SCENARIOS[name].runs_a_round)]
            )
    headings = ["scenario", "parameters changed", "against the defaults (%)", "points lost"]
    show(f"{arguments.studies} studies each", headings, rows)


if __name__ == "__main__":
    main()
