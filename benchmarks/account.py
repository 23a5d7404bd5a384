"""How simple a winner becomes, at what price, and whether the report's account of it is true."""

import functools
import itertools
import random
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean, median
from typing import NamedTuple

from benchmarks.common import parser_for, show
from benchmarks.made_up import Bowls, noisy, scenario_of
from benchmarks.planted import study
from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.report.advice import advice_on
from swarmtune.tuning.text.formatting import share

# Each sums to 1, which is then the whole gain.
WEIGHTS = {
    "two of ten matter": [0.6, 0.4, *[0.0] * 8],
    "each matters half as much": [0.5 ** (index + 1) for index in range(10)],
    "all ten matter": [0.1] * 10,
}
NOISES, BUDGETS = (0.1, 0.4), (300, 1000)


class Result(NamedTuple):
    changed: int
    regrets: tuple[float, float]  # Of the confirmation's winner, and of its simpler form.
    covered: list[bool]  # For each change: whether its interval holds what it earns.
    as_good: list[bool]  # For each end of a range: whether it loses under a tenth of the gain.
    advice: str


def result(shape: str, noise: float, runs: int, seed: int) -> Result:
    bowls, instances = Bowls(WEIGHTS[shape], seed), range(1000 * seed, 1000 * seed + 30)
    scenario = scenario_of(
        lambda values, instance, luck: noisy(bowls.regret(values), instance, luck, noise),
        bowls.parameters,
        instances,
        max_runs=runs,
        seed=seed,
    )
    (outcome,) = study([scenario])
    record, tuned = outcome.search, outcome.record.challenger.parameters
    assert record.importance and record.leader is not None
    sensitivity = fmean(
        noisy(1, int(instance.name), random.Random(), 0)
        - noisy(0, int(instance.name), random.Random(), 0)
        for instance in scenario.training
    )

    def loss(edits: Values) -> float:
        return sensitivity * (bowls.regret(tuned | edits) - bowls.regret(tuned))

    earnings, responses = record.importance.effects.items(), record.importance.responses
    is_better = outcome.verdict.word == "better"
    return Result(
        len(outcome.changes),
        (bowls.regret(record.trials[record.leader].parameters), bowls.regret(tuned)),
        [low <= loss({name: scenario.default[name]}) <= high for name, (_, low, high) in earnings],
        [
            loss({each.parameter: end}) <= loss(scenario.default) / 10
            for each in responses * is_better
            for end in each.as_good
        ],
        list(advice_on(outcome, str))[-1].text if is_better else "",
    )


def _row(found: list[Result]) -> list[str]:
    before, after = (fmean(each.regrets[side] for each in found) for side in (0, 1))
    return [
        f"{fmean(each.changed for each in found):.1f}",
        share(fmean(each.changed <= 4 for each in found)),
        f"{100 * before:.1f} → {100 * after:.1f} %",
        share(fmean(one for each in found for one in each.covered)),
        share(fmean(one for each in found for one in each.as_good)),
    ]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--studies", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments, rows = parser.parse_args(), []
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.studies)
    regrets: dict[str, list[float]] = {}
    with ProcessPoolExecutor() as pool:
        for instance in itertools.product(WEIGHTS, NOISES, BUDGETS):
            found = list(pool.map(functools.partial(result, *instance), seeds))
            rows.append([*map(str, instance), *_row(found)])
            for each in found:
                regrets.setdefault(each.advice, []).append(each.regrets[1])
    headings = ["parameters", "noise", "runs", "changed", "at most four", "regret"]
    show(f"{arguments.studies} studies each", [*headings, "earnings held", "ranges held"], rows)
    rows = [
        [advice, str(len(own)), f"{100 * median(own):.1f} %"]
        for advice, own in sorted(regrets.items())
        if advice
    ]
    show("What was left to gain", ["advice", "studies", "median regret"], rows)


if __name__ == "__main__":
    main()
