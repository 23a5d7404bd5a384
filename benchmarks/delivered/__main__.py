"""Runs the studies that the results file lacks, and shows what each tuner delivers."""

import itertools
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np

from benchmarks.common import add_params_option, params_with, parser_for, show
from benchmarks.delivered.studies import (
    EVERYTHING,
    OURS,
    PEERS,
    Study,
    Terms,
    exhaustive_study,
    our_study,
    peer_study,
)
from benchmarks.delivered.tables import FOR_DESIGN, READERS, table_named
from benchmarks.intervals import interval, resampled_means
from swarmtune.tuning.params import Params
from swarmtune.tuning.text.formatting import share

_DEFAULT = "swarmtune"
_TUNERS = [*OURS, *PEERS, EVERYTHING]
_LOSS = -0.1  # An export with a lower share of the gain is clearly worse than the defaults.

Found = dict[Terms, dict[str, Study]]  # By tuner.


def completed(
    folder: Path, tuners: Sequence[str], params: Params, terms: Terms, known: dict[str, Study]
) -> list[Study]:
    """Return the studies on these terms that are not yet `known`."""
    table, studies = table_named(terms.table, folder), dict(known)
    for tuner in dict.fromkeys([_DEFAULT, *tuners]):  # Ours sets the peers' budget.
        if tuner in studies:
            continue
        if tuner in OURS:
            studies[tuner] = our_study(table, terms, tuner, params)
        elif tuner in PEERS:
            studies[tuner] = peer_study(table, terms, tuner, studies[_DEFAULT].runs)
        else:
            studies[tuner] = exhaustive_study(table, terms)
    return [study for tuner, study in studies.items() if tuner not in known]


def mean_with_interval(shares: Sequence[float | None]) -> str:
    sample = np.array(shares, float)
    low, high = interval(resampled_means(sample, np.random.default_rng(0)))
    return f"{sample.mean():.2f} ({low:.2f} to {high:.2f})"


def show_tables(found: Found, tuners: Sequence[str]) -> None:
    exports, stages = [], []
    for (table, instances, runs), group in itertools.groupby(found, lambda terms: terms[:3]):
        studies, place = [found[terms] for terms in group], [table, str(instances), f"{runs:,}"]
        shares = ([each[tuner].exported for each in studies] for tuner in tuners)
        exports.append([*place, *map(mean_with_interval, shares)])
        ours = [each[_DEFAULT] for each in studies]
        stages.append(
            [
                *place,
                f"{fmean(each.runs for each in ours):,.0f}",
                mean_with_interval([each.unsimplified for each in ours]),
                mean_with_interval([each.candidate for each in ours]),
                share(fmean(each.verdict == "better" for each in ours)),
                share(fmean(each.exported < _LOSS for each in ours)),
            ]
        )
    headings = ["table", "instances", "max_runs"]
    show("The export's share of the gain", [*headings, *tuners], exports)
    headings += ["runs in all", "before simplifying", "candidate", "`better`", "exports a loss"]
    show("Our stages", headings, stages)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("folder", type=Path, help="of the tables")
    parser.add_argument("--results", type=Path, required=True, help="a file to add to")
    parser.add_argument("--tables", nargs="+", choices=READERS, default=FOR_DESIGN)
    parser.add_argument("--tuners", nargs="+", choices=_TUNERS, default=_TUNERS)
    parser.add_argument("--instances", nargs="+", type=int, default=[12, 30, 100])
    parser.add_argument("--max-runs", nargs="+", type=int, default=[200, 1000])
    parser.add_argument("--studies", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    add_params_option(parser)
    arguments = parser.parse_args()
    if arguments.set and arguments.results.exists():
        parser.error("with --set, give a new file for the results")
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.studies)
    wanted = itertools.product(arguments.tables, arguments.instances, arguments.max_runs, seeds)
    found: Found = {Terms(*each): {} for each in wanted}
    arguments.results.touch()
    for study in map(Study.model_validate_json, arguments.results.read_text().splitlines()):
        if study.terms in found:
            found[study.terms][study.tuner] = study
    work = partial(completed, arguments.folder, arguments.tuners, params_with(arguments.set))
    with ProcessPoolExecutor() as pool, arguments.results.open("a") as file:
        for study in itertools.chain.from_iterable(pool.map(work, found, found.values())):
            found[study.terms][study.tuner] = study
            print(study.model_dump_json(), file=file, flush=True)
    show_tables(found, arguments.tuners)


if __name__ == "__main__":
    main()
