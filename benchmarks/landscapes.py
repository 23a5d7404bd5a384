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
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.common import answered, parser_for, show
from benchmarks.peers import run_irace
from benchmarks.tuners import RUNS, resampled_means, with_interval
from swarmtune.tuning.protocol.stages import tune
from swarmtune.tuning.setups.irace.scenario_plan import scenario_plan
from swarmtune.tuning.store.records import Run
from swarmtune.tuning.targets.target import Job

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
Regret = Callable[[dict[str, Any], int], float]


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


def regrets(parameters: str, regret: Regret, instances: int, landscape: int) -> tuple[float, float]:
    """Ours and irace's."""

    def cost(values: dict[str, Any], instance: int, seed: int) -> float:
        own, mean = random.Random(instance), regret(values, landscape)
        noise = random.Random(f"{values} {instance} {seed}").gauss(0, 0.25 + mean / 10)
        return 1000 ** own.random() * (own.uniform(0, 20) + mean + noise)

    def named(words: list[str]) -> dict[str, Any]:
        names = (line.split()[0] for line in parameters.splitlines())
        return {name: word for name, word in zip(names, words, strict=True) if word != "NA"}

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        scenario = f"maxExperiments = {RUNS}\nseed = {landscape}\ninstances = 0:{instances - 1}"
        for name, text in (("parameters.txt", parameters), ("scenario.txt", scenario)):
            Path(name).write_text(text)
        Path("target-runner").touch()
        plan = scenario_plan(Path("scenario.txt"), {}, None)[0]
    theirs = run_irace(
        plan, {"parameters.txt": parameters}, lambda words, *pair: cost(named(words), *pair)
    )

    def answer(job: Job) -> Run:
        return job.run(cost(job.parameters, int(job.case.name), job.seed))

    with threadpool_limits(1):
        ours = answered(tune(plan), answer).winner.parameters
    return regret(ours, landscape), regret(named(theirs), landscape)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--studies", type=int, default=20)
    landscapes, generator, rows = range(parser.parse_args().studies), np.random.default_rng(0), []
    for parameters, regret in ((CONDITIONAL, conditional), (CATEGORICAL, categorical)):
        for instances in (5, 200):
            with ProcessPoolExecutor() as pool:
                study = functools.partial(regrets, parameters, regret, instances)
                found = list(map(list, zip(*pool.map(study, landscapes), strict=True)))
            means = [with_interval(fmean(own), resampled_means(own, generator)) for own in found]
            rows.append([regret.__name__, str(instances), *means])
    show("Regret after 1,000 runs", ["space", "instances", "swarmtune", "irace"], rows)


if __name__ == "__main__":
    main()
