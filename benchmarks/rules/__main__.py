"""Runs the studies that the results file lacks, and shows what each rule earns."""

import json
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import fmean, stdev
from typing import NamedTuple

from benchmarks.common import params_with, parser_for, show
from benchmarks.rules.cases import CASES, Result, result_of
from benchmarks.rules.switches import RULES, Rule

_LOSS = -0.1  # A share of the gain.


class Terms(NamedTuple):
    off: str
    case: str
    seed: int


def carried_out(folder: Path, terms: Terms) -> Result:
    case = CASES[terms.case](folder, terms.seed)
    return result_of(case, params_with(terms.off.split()))


def terms_of(rule: Rule, seeds: range) -> list[Terms]:
    cases = [each.strip() for each in rule.cases.split(";")]
    return [Terms(rule.off, case, seed) for case in cases for seed in seeds]


def row_of(rule: Rule, seeds: range, found: dict[Terms, Result]) -> list[str]:
    """Return the figures of the same studies with a rule and without it."""
    pairs = [(found[each._replace(off="")], found[each]) for each in terms_of(rule, seeds)]
    gains = [100 * (on.share - off.share) for on, off in pairs]
    counts = [
        " → ".join(str(sum(map(applies, side))) for side in zip(*pairs, strict=True))
        for applies in (lambda each: each.share < _LOSS, lambda each: each.is_wrong)
    ]
    runs = fmean(on.runs for on, _ in pairs) / fmean(off.runs for _, off in pairs)
    error = 1.96 * stdev(gains) / len(gains) ** 0.5
    earned = f"{fmean(gains):.1f} ± {error:.1f}"
    return [rule.cases, str(len(pairs)), earned, *counts, f"{100 * (runs - 1):+.0f} %"]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("folder", type=Path, help="of the tables")
    parser.add_argument("--results", type=Path, required=True, help="a file to add to")
    parser.add_argument("--studies", type=int, default=20, help="of each case")
    parser.add_argument("--only", default="", help="the rules with this in their name")
    parser.add_argument("--off", nargs=2, metavar=("SETS", "CASES"), help="another rule")
    arguments = parser.parse_args()
    rules = {name: rule for name, rule in RULES.items() if arguments.only in name}
    if arguments.off:
        rules = {"as given": Rule(*arguments.off)}
    seeds, found = range(arguments.studies), dict[Terms, Result]()
    arguments.results.touch()
    for terms, result in map(json.loads, arguments.results.read_text().splitlines()):
        found[Terms(*terms)] = Result(*result)
    wanted = [each for rule in rules.values() for each in terms_of(rule, seeds)]
    wanted = [*(each._replace(off="") for each in wanted), *wanted]
    lacking = [each for each in dict.fromkeys(wanted) if each not in found]
    with ProcessPoolExecutor() as pool, arguments.results.open("a") as file:
        results = pool.map(partial(carried_out, arguments.folder), lacking)
        for terms, result in zip(lacking, results, strict=True):
            found[terms] = result
            print(json.dumps([terms, result]), file=file, flush=True)
    headings = ["rule", "cases", "studies", "points of the gain"]
    headings += ["losses, with → without", "wrongly `better`", "runs"]
    rows = [[name, *row_of(rule, seeds, found)] for name, rule in rules.items()]
    show("What each rule earns", headings, rows)


if __name__ == "__main__":
    main()
