"""What studies with `groups`, `features` or a `portfolio` export, where the truth is known."""

import functools
import math
import random
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from statistics import fmean, stdev
from typing import Any, NamedTuple

import numpy as np

from benchmarks import made_up, planted
from benchmarks.common import parser_for, show
from benchmarks.delivered import studies
from benchmarks.delivered.tables import table_named
from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.api.selecting import selected
from swarmtune.tuning.comparison.outcome import SearchOutcome
from swarmtune.tuning.instances.instance import Features, Instance
from swarmtune.tuning.report.exports import export_of
from swarmtune.tuning.scenario.scenario import Scenario

_SPACE = {name: {"low": 0.0, "high": 1.0, "default": 0.5} for name in ("x", "y", "idle")}
_FEATURES = 5  # Only the first tells an instance's kind.
_NEW_INSTANCES = range(-400, 0)
_SPEAR = 200, 1000  # Instances and runs.
_CORES = 3


class Subject(NamedTuple):
    """A made-up solver. Its error is a bowl in x and y, whose bottom may differ between kinds."""

    apart: float  # The distance between the two kinds' best x.
    noise: float = 1.0  # Of the seeds.
    luck: float = 0.0  # Of each configuration on each instance, which no seed changes.

    def mean(self, values: Mapping[str, Any], instance: int) -> float:
        best = 0.3 + self.apart * (kind_of(instance) == "large")
        return 10 + 30 * (values["x"] - best) ** 2 + 30 * (values["y"] - 0.8) ** 2

    def error(self, values: Mapping[str, Any], instance: int, seeds: random.Random) -> float:
        cell = random.Random(f"{sorted(values.items())} {instance}").gauss(0, self.luck)
        return self.mean(values, instance) + cell + seeds.gauss(0, self.noise)


SUBJECTS = {
    "alike, noisy runs": Subject(0),
    "alike, one run a cell": Subject(0, noise=0, luck=1),
    "alike, both kinds of luck": Subject(0, luck=1),
    "far apart": Subject(0.6),
    "far apart, one run a cell": Subject(0.6, noise=0, luck=1),
    "a little apart": Subject(0.25),
}


def features_of(instance: int) -> dict[str, float]:
    nature = random.Random(f"features {instance}")
    return {f"f{number}": nature.random() for number in range(_FEATURES)}


def kind_of(instance: int) -> str:
    return "large" if features_of(instance)["f0"] > 0.5 else "small"


def changed(scenario: Scenario, change: Callable[[Instance], Instance], **keys: Any) -> Scenario:
    """Return a scenario with other instances' marks, and other settings."""
    training, unseen = ([*map(change, own)] for own in (scenario.training, scenario.unseen))
    settings = scenario.settings.model_copy(update=keys)
    return replace(scenario, settings=settings, training=training, unseen=unseen)


def scenario_of(subject: Subject, kind: str, instances: int, seed: int, **keys: Any) -> Scenario:
    """Return a study with `groups`, with `features`, or with neither if the kind is empty."""
    numbers = range(10_000 * seed, 10_000 * seed + instances)
    scenario = made_up.scenario_of(subject.error, _SPACE, numbers, seed=seed, **keys)

    def marked(instance: Instance) -> Instance:
        number = int(instance.name)
        group = kind_of(number) if kind == "groups" else ""
        features = Features(features_of(number) if kind == "features" else {})
        return replace(instance, name=f"{kind_of(number)}{number}", group=group, features=features)

    return changed(scenario, marked, features="a table" if kind == "features" else None)


def exported_for(outcome: SearchOutcome) -> Callable[[int], Values]:
    """Return what a made-up solver's export has for any instance."""
    export, has_groups = export_of(outcome), outcome.study.instances[0].group
    return lambda each: selected(export, kind_of(each) if has_groups else None, features_of(each))


def planted_result(name: str, kind: str, instances: int, seed: int) -> tuple[bool, float]:
    """Return whether a study tells the instances apart, and its share of the gain on new ones."""
    subject = SUBJECTS[name]
    (outcome,) = planted.study([scenario_of(subject, kind, instances, seed)])
    chosen = [*map(exported_for(outcome), _NEW_INSTANCES)]
    default = fmean(subject.mean(outcome.record.baseline.parameters, at) for at in _NEW_INSTANCES)
    gain = default - fmean(map(subject.mean, chosen, _NEW_INSTANCES))
    is_split = any(each != chosen[0] for each in chosen) if kind else bool(outcome.losing_part)
    return is_split, gain / (default - 10)


def spear_result(folder: Path, seed: int) -> list[float]:
    """Return the true PAR10 of the defaults, of one winner, of its seeds, and of the export."""
    table = table_named("spear", folder)
    scenario = studies.scenario_of(table, studies.Terms("spear", *_SPEAR, seed))
    (plain,) = planted.study([scenario])
    (outcome,) = planted.study([changed(scenario, lambda each: each, portfolio=_CORES)])

    def side_by_side(members: list[Values]) -> float:
        """Return the mean of the best run, where each member draws its own among the table's."""
        generator = np.random.default_rng(0)
        runs = [generator.permuted(np.tile(table.costs(each), 10), axis=1) for each in members]
        return float(np.min(runs, axis=0).mean())

    single = plain.recommended.parameters
    members = [each.parameters for each in export_of(outcome).members]
    return [
        *map(table.mean, (table.default, single)),
        *map(side_by_side, ([single] * _CORES, members)),
    ]


def _with_error(values: list[float]) -> str:
    return f"{fmean(values):.2f} ± {1.96 * stdev(values) / math.sqrt(len(values)):.2f}"


def show_planted(pool: ProcessPoolExecutor, seeds: range, sizes: list[int]) -> None:
    rows = []
    for name in SUBJECTS:
        for instances in sizes:
            rows.append([name, str(instances)])
            for kind in ("", "groups", "features"):
                found = list(
                    pool.map(functools.partial(planted_result, name, kind, instances), seeds)
                )
                splits, shares = zip(*found, strict=True)
                rows[-1] += [f"{100 * fmean(splits):.0f} %", f"{fmean(shares):.2f}"]
    headings = ["instances", "count", "no option: notice", "share", "groups: split", "share"]
    show(f"{len(seeds)} studies each", [*headings, "features: split", "share"], rows)


def show_spear(pool: ProcessPoolExecutor, seeds: range, folder: Path) -> None:
    found = np.array(list(pool.map(functools.partial(spear_result, folder), seeds)))
    names = ["the defaults", "a plain study's export", f"{_CORES} seeds of that", "the portfolio"]
    rows = [
        [
            name,
            _with_error(own.tolist()),
            f"{np.median(own):.2f}",
            f"{np.median(own / found[:, 1]):.2f}",
        ]
        for name, own in zip(names, found.T, strict=True)
    ]
    headings = ["", "mean", "median", "median over the plain export's"]
    show(f"PAR10 on all of Spear's instances, in {len(seeds)} studies", headings, rows)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument(
        "--spear", type=Path, metavar="FOLDER", help="of the tables; or else planted"
    )
    parser.add_argument("--instances", type=int, nargs="+", default=[36])
    parser.add_argument("--studies", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.studies)
    with ProcessPoolExecutor() as pool:
        if arguments.spear:
            show_spear(pool, seeds, arguments.spear)
        else:
            show_planted(pool, seeds, arguments.instances)


if __name__ == "__main__":
    main()
