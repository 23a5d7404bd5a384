"""Ours and irace on irace parameter files, with made-up costs whose optimum is known."""

import contextlib
import functools
import math
import random
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from benchmarks.common import answered, parser_for, show
from benchmarks.intervals import resampled_means, with_interval
from benchmarks.peers.bench import Outcome
from benchmarks.peers.irace import run_irace
from benchmarks.peers.racing import Words, configuration_file
from benchmarks.sparse import Sparse
from benchmarks.tuners.scenarios import RUNS
from swarmtune.tuning.execution.blas import one_blas_thread
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.lifecycle.searching import search
from swarmtune.tuning.scenario.inputs.irace.building import read_scenario
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.targets.job import Job

CONDITIONAL = """variant "" c (a, b, c, d)
polish "" c (none, quick, full)
alpha "" r (0, 5)
beta "" r (0, 10)
decay "" r (0.01, 1)
size "" i,log (5, 100)
neighbours "" i (5, 50) | polish != "none"
greed "" r (0, 1) | variant == "d"
ranks "" i (1, 100) | variant == "c"
elites "" i (1, 750) | variant == "b"
shortcut "" c (off, on) | polish != "none"
"""
CATEGORICAL = "".join(f'choice{index} "" c (a, b, c, d)\n' for index in range(8))


class Landscape(NamedTuple):
    parameters: str
    regret: Callable[[dict[str, Any]], float]
    defaults: Words


def conditional(values: dict[str, Any], landscape: int) -> float:
    """A price for each choice and a bowl for each number. The best decay depends on the variant."""
    luck = random.Random(landscape)
    variants = dict(zip("abcd", luck.sample([0, 0.3, 0.6, 1], 4), strict=True))
    polishes = dict(zip(("quick", "full"), luck.sample([0, 0.4], 2), strict=True)) | {"none": 1.5}
    regret = variants[values["variant"]] + polishes[values["polish"]]
    widths = {"alpha": 5, "beta": 10, "decay": 1, "neighbours": 50, "greed": 1}
    widths |= {"ranks": 100, "elites": 750}
    places = {name: float(values[name]) / widths[name] for name in widths if name in values}
    places["size"] = math.log(float(values["size"]) / 5) / 3
    for name, place in places.items():
        bowl = random.Random(f"{landscape} {name} {name == 'decay' and values['variant'] in 'ab'}")
        regret += bowl.uniform(1, 4) * (place - bowl.uniform(0.1, 0.9)) ** 2
    return regret + 0.15 * (values.get("shortcut") == "off")


def categorical(values: dict[str, Any], landscape: int) -> float:
    """A price for each choice, of falling weight, and one more if the first two are both wrong."""
    luck = random.Random(landscape)
    prices = [
        luck.sample([0, 0.3, 0.6, 1.2], 4)["abcd".index(values[f"choice{index}"])]
        for index in range(8)
    ]
    regret = sum(price * (0.75 - index / 12) for index, price in enumerate(prices))
    return regret + 0.3 * all(prices[:2])


def landscape_of(space: str, seed: int) -> Landscape:
    if space == "sparse":
        sparse = Sparse(seed)
        return Landscape(sparse.parameters, sparse.regret, sparse.defaults)
    if space == "conditional":
        return Landscape(CONDITIONAL, functools.partial(conditional, landscape=seed), {})
    return Landscape(CATEGORICAL, functools.partial(categorical, landscape=seed), {})


def scenario_of(landscape: Landscape, instances: int, seed: int) -> Scenario:
    files = {"parameters.txt": landscape.parameters, "target-runner": ""}
    scenario = f"maxExperiments = {RUNS}\nseed = {seed}\ninstances = 0:{instances - 1}\n"
    if landscape.defaults:
        files["first.txt"] = configuration_file(landscape.parameters, landscape.defaults)
        scenario += 'configurationsFile = "first.txt"\n'
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, text in (files | {"scenario.txt": scenario}).items():
            Path(name).write_text(text)
        return read_scenario(Path("scenario.txt"), {"simplify": False}, None)[0]


def results(space: str, instances: int, seed: int) -> list[float]:
    """Our regret and irace's; where there are defaults, the percent of the gain that each finds."""
    landscape = landscape_of(space, seed)
    parameters, regret, defaults = landscape
    scenario = scenario_of(landscape, instances, seed)

    def cost(values: dict[str, Any], instance: int, seed: int) -> float:
        own, mean = random.Random(instance), regret(values)
        noise = random.Random(f"{values} {instance} {seed}").gauss(0, 0.25 + mean / 10)
        return 1000 ** own.random() * (own.uniform(0, 20) + mean + noise)

    def outcome(words: Words, instance: int, seed: int, bound: float) -> Outcome:
        return Outcome(cost(words, instance, seed), seconds=0)

    def answer(job: Job) -> Run:
        return job.run(cost(job.parameters, int(job.instance.name), job.seed))

    with one_blas_thread():
        ours = answered(search(Evaluator(scenario)), answer).winner.parameters
    regrets = [regret(ours), regret(run_irace(scenario, parameters, defaults, outcome))]
    return [100 * (1 - each / regret(defaults)) for each in regrets] if defaults else regrets


# What is shown for each space, and its numbers of instances.
SPACES = {
    "conditional": ("regret", (5, 200)),
    "categorical": ("regret", (5, 200)),
    "sparse": ("gain found (%)", (40,)),
}


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--spaces", nargs="+", choices=SPACES, default=list(SPACES))
    parser.add_argument("--studies", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments, generator, rows = parser.parse_args(), np.random.default_rng(0), []
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.studies)
    for space in arguments.spaces:
        figure, counts = SPACES[space]
        for instances in counts:
            with ProcessPoolExecutor() as pool:
                study = functools.partial(results, space, instances)
                found = list(zip(*pool.map(study, seeds), strict=True))
            means = [with_interval(fmean(own), resampled_means(own, generator)) for own in found]
            rows.append([space, str(instances), figure, *means])
    show("After 1,000 runs", ["space", "instances", "figure", "swarmtune", "irace"], rows)


if __name__ == "__main__":
    main()
