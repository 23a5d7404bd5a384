"""Runs the studies that the results file lacks, and shows what each tuner delivers."""

import itertools
import sys
from argparse import Namespace
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.common import add_params_option, params_with, parser_for
from benchmarks.delivered.results import Found, Studies, add, forget_ours, latest_studies, valid
from benchmarks.delivered.solvers import SOLVERS, our_solver_study, peer_solver_study, tested
from benchmarks.delivered.studies import (
    DEFAULT,
    EVERYTHING,
    OURS,
    PEERS,
    Study,
    Terms,
    exhaustive_study,
    our_study,
    peer_study,
    scored,
)
from benchmarks.delivered.summary import show_cells, show_totals
from benchmarks.delivered.tables import FOR_DESIGN, READERS, table_named
from swarmtune.tuning.text.formatting import number

_TUNERS = [*OURS, *PEERS, EVERYTHING]


def complete(arguments: Namespace, terms: Terms, studies: Studies) -> None:
    """Add the studies on these terms that the file lacks. Ours is first, for the peers' budget."""
    if DEFAULT not in studies:
        studies[DEFAULT] = new_study(arguments, terms, DEFAULT)
        add(arguments.results, studies[DEFAULT])
    for tuner in arguments.tuners:
        is_possible = tuner != EVERYTHING or terms.table not in SOLVERS
        if is_possible and tuner not in valid(studies):
            add(arguments.results, new_study(arguments, terms, tuner, studies[DEFAULT].runs))


def new_study(arguments: Namespace, terms: Terms, tuner: str, our_runs: int = 0) -> Study[Any]:
    params = params_with(arguments.set)
    if terms.table in SOLVERS:
        if tuner in OURS:
            return our_solver_study(terms, tuner, params)
        return peer_solver_study(terms, tuner, our_runs)
    table = table_named(terms.table, arguments.folder)
    if tuner in OURS:
        return our_study(table, terms, tuner, params)
    if tuner in PEERS:
        return peer_study(table, terms, tuner, our_runs)
    return exhaustive_study(table, terms)


def with_shares(arguments: Namespace, wanted: list[Terms]) -> Found:
    """Return the wanted studies, after testing what the solvers' studies have found."""
    stored = latest_studies(arguments.results)
    found = {
        terms: {tuner: stored[terms][tuner] for tuner in arguments.tuners if tuner in stored[terms]}
        for terms in wanted
    }
    file = arguments.results.with_suffix(".tests.jsonl")
    for name in [name for name in arguments.tables if name in SOLVERS]:
        # Any study in the file may hold the reference, whichever command found it.
        rivals = [
            each for terms in stored if terms.table == name for each in stored[terms].values()
        ]
        test = tested(name, rivals, file, arguments.rounds)
        default, reference = number(test.mean(test.default)), number(test.reference)
        print(f"{SOLVERS[name].title}: defaults {default}, reference {reference}\n")
        if test.gain <= 0:
            print(f"{name} is left out, since there is no gain to have a share of", file=sys.stderr)
            found = {terms: own for terms, own in found.items() if terms.table != name}
        for terms, own in found.items():
            if terms.table == name:
                found[terms] = {tuner: scored(own[tuner], test.share_of_gain) for tuner in own}
    return found


def parsed_arguments() -> Namespace:
    parser = parser_for(__doc__)
    parser.add_argument("folder", type=Path, help="of the tables")
    parser.add_argument("--results", type=Path, required=True, help="a file to add to")
    parser.add_argument("--tables", nargs="+", choices=[*READERS, *SOLVERS], default=FOR_DESIGN)
    parser.add_argument("--tuners", nargs="+", choices=_TUNERS, default=_TUNERS)
    parser.add_argument("--instances", nargs="+", type=int, default=[12, 30, 100])
    parser.add_argument("--max-runs", nargs="+", type=int, default=[200, 1000])
    parser.add_argument("--studies", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--rounds", type=int, default=5, help="of the test of a solver's exports")
    parser.add_argument("--only-studies", action="store_true", help="test and show nothing yet")
    parser.add_argument(
        "--rerun-ours",
        action="store_true",
        help="replace our studies; a peer's is replaced only if it had fewer runs than ours makes",
    )
    add_params_option(parser)
    arguments = parser.parse_args()
    if arguments.set and arguments.results.exists() and not arguments.rerun_ours:
        parser.error("with --set, give a new file for the results, or a copy and --rerun-ours")
    if arguments.rounds < 2:
        parser.error("the reference needs two rounds or more")
    arguments.tuners = list(dict.fromkeys([DEFAULT, *arguments.tuners]))
    return arguments


def main() -> None:
    arguments = parsed_arguments()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.studies)
    cells = itertools.product(arguments.tables, arguments.instances, arguments.max_runs, seeds)
    wanted = list(dict.fromkeys(Terms(*each) for each in cells))
    arguments.results.touch()
    if arguments.rerun_ours:
        forget_ours(arguments.results, set(wanted))
    stored = latest_studies(arguments.results)
    with ProcessPoolExecutor() as pool:
        list(pool.map(partial(complete, arguments), wanted, [stored[terms] for terms in wanted]))
    if arguments.only_studies:
        return
    found = with_shares(arguments, wanted)
    aslib = [name for name in arguments.tables if (arguments.folder / "aslib" / name).is_dir()]
    show_cells(found, arguments.tuners)
    show_totals(found, arguments.tuners, aslib)


if __name__ == "__main__":
    main()
