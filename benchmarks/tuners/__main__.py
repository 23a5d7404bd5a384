"""Runs the studies and the tests that the results file lacks, and shows each scenario's tables."""

import sys
import tempfile
from argparse import Namespace
from pathlib import Path

from benchmarks.common import parser_for
from benchmarks.peers.costs import Cost, cost_for
from benchmarks.tuners.results import Results
from benchmarks.tuners.scenarios import FIRST_SEED, SCENARIOS, study_scenario
from benchmarks.tuners.studies import TUNERS, study
from benchmarks.tuners.tables import show_tables
from benchmarks.tuners.testing import whole_round
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.scenario.scenario import Scenario


def run_studies(scenario: Scenario, cost: Cost, results: Results, arguments: Namespace) -> None:
    """The tuners take turns, so that drift of the machine meets them alike."""
    counts = {name: TUNERS[name].studies for name in arguments.tuners}
    if arguments.studies:
        counts |= {name: arguments.studies for name in counts if TUNERS[name].effort == 1}
    for index in range(max(counts.values())):
        seed = arguments.first_seed + index
        for name, count in counts.items():
            if index < count and (name, seed) not in results.studies():
                print(f"{results.subject}: {name}, seed {seed}", file=sys.stderr)
                sized = study_scenario(scenario, seed, arguments.effort * TUNERS[name].effort)
                results.add(study(results.subject, name, sized, cost))


def run_test(name: str, scenario: Scenario, cost: Cost, results: Results, rounds: int) -> None:
    """Of every winner in the file, whichever command found it."""
    subject, studies = SCENARIOS[name], results.studies().values()
    winners = [scenario.default, *(each.winner for each in studies)]
    tested = [
        whole_round(scenario, cost, results, number, subject.runs_a_round, winners)
        for number in range(rounds)
    ]
    by_tuner = {tuner: [each for each in studies if each.tuner == tuner] for tuner in TUNERS}
    by_tuner = {tuner: own for tuner, own in by_tuner.items() if own}
    show_tables(subject.title, scenario.default, by_tuner, tested)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--results", type=Path, required=True, help="a file to add to")
    parser.add_argument("--scenarios", nargs="+", choices=SCENARIOS, default=list(SCENARIOS))
    parser.add_argument("--tuners", nargs="+", choices=TUNERS, default=list(TUNERS))
    parser.add_argument("--only", choices=["studies", "test"])
    parser.add_argument("--studies", type=int, help="for each tuner; otherwise 10, and 5 for SMAC")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--rounds", type=int, default=5, help="of the test")
    parser.add_argument("--effort", type=float, default=1, help="times the usual budget")
    arguments = parser.parse_args()
    if arguments.rounds < 2:
        parser.error("the reference needs two rounds or more")
    for name in arguments.scenarios:
        label = name if arguments.effort == 1 else f"{name} at {arguments.effort:g}"
        results = Results(arguments.results, label)
        with tempfile.TemporaryDirectory() as scratch:
            scenario = SCENARIOS[name].scenario(Finder(arguments.data_dir), Path(scratch))
            cost = cost_for(scenario)
            if arguments.only != "test":
                run_studies(scenario, cost, results, arguments)
            if arguments.only != "studies":
                run_test(name, scenario, cost, results, arguments.rounds)


if __name__ == "__main__":
    main()
