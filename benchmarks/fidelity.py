"""What a study with `fidelity` exports, and its solver time, against one at the full value.

The subjects are the modde table, whose runs were recorded at four budgets, and PyVRP.
"""

import json
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from statistics import fmean, stdev
from typing import NamedTuple

import numpy as np

from benchmarks import planted
from benchmarks.common import add_params_option, params_with, parser_for, show
from benchmarks.delivered import solvers
from benchmarks.delivered.studies import Terms, scenario_of, share_of_gain
from benchmarks.delivered.tables import modde
from benchmarks.tuners.scenarios import shipped_scenario
from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.params import Params
from swarmtune.tuning.processes.worker_pool import WorkerPool
from swarmtune.tuning.report.fidelity import on_fidelity
from swarmtune.tuning.scenario.fidelity import pinned
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.targets.own.function import Function, FunctionSpec
from swarmtune.tuning.targets.own.raw_run import RawRun
from swarmtune.tuning.targets.own.solver import arguments_of

_RUNS = 1000
_RECORDED = (500, 2000, 10_000, 50_000)
_BUDGETS = [[10_000, 50_000], [2000, 50_000], [500, 50_000]]
_SECONDS_PER_CLIENT = [0.0001, 0.005]  # With its set-up, a cheap run takes a twentieth of the time.
_TEST_SEEDS = 3
_HEADINGS = ["study", "gain", "of the full study's", "solver time, of its", "moved up"]

_table = cache(modde)


class Plan(NamedTuple):
    values: Sequence[float]  # Of the fidelity's parameter. With one, the study has no fidelity.
    max_runs: int = _RUNS

    @property
    def title(self) -> str:
        if len(self.values) == 1:
            return f"{self.max_runs:,} runs at {self.values[0]:g}"
        return f"`fidelity` {list(self.values)}"


class Result(NamedTuple):
    exported: Values
    time: float
    has_moved_up: bool


@dataclass(frozen=True, eq=False)
class AtBudget(Function):
    """Looks a run up in the modde tables, and interpolates between budgets on a log scale."""

    dimensions: int = 0
    tables: Path = Path()

    def run_once(self, job: Job, worker_pool: WorkerPool) -> RawRun:
        parameters, instance, seed = arguments_of(job)
        values, tables = dict(parameters), partial(_table, self.dimensions, folder=self.tables)
        budget = float(values.pop("budget"))
        runs = [tables(each).costs(values)[int(instance.given.value)] for each in _RECORDED]
        costs = [own[seed % len(own)] for own in runs]
        return RawRun(float(np.interp(np.log(budget), np.log(_RECORDED), costs)))


def _with_fidelity(scenario: Scenario, name: str, plan: Plan, params: Params) -> Scenario:
    full: Values = {name: plan.values[-1]}
    fidelity = Settings(fidelity={name: list(plan.values)} if plan.values[1:] else {}).fidelity
    return replace(
        scenario,
        settings=scenario.settings.model_copy(update={"fidelity": fidelity}),
        space=pinned(scenario.space, full),
        default=scenario.default | full,
        params=params,
    )


def modde_study(dimensions: int, folder: Path, plan: Plan, params: Params, seed: int) -> Result:
    table = _table(dimensions, int(plan.values[-1]), folder=folder)
    scenario = scenario_of(table, Terms("modde", 30, plan.max_runs, seed))
    target = AtBudget("modde", Path(), FunctionSpec(), dimensions=dimensions, tables=folder)
    scenario, jobs = _with_fidelity(scenario, "budget", plan, params), list[Job]()
    (outcome,) = planted.study([replace(scenario, target=target)], jobs)
    exported = dict(outcome.recommended.parameters)
    del exported["budget"]
    time = sum({job.key: float(job.parameters["budget"]) for job in jobs}.values())
    return Result(exported, time, any(rung.misleads for rung in outcome.search.rungs))


def _pyvrp(folder: Path, max_runs: int, seed: int) -> Scenario:
    full = [f"seconds_per_client={_SECONDS_PER_CLIENT[-1]}"]
    instances = [str(folder.resolve())]
    return shipped_scenario("pyvrp", 60, full, instances=instances, max_runs=max_runs, seed=seed)


def pyvrp_study(folder: Path, params: Params, file: Path, terms: tuple[Plan, int]) -> Result:
    """Carry out a study, unless the `file` has its result."""
    plan, seed = terms
    key = json.loads(json.dumps(terms))
    for line in file.read_text(encoding="utf-8").splitlines():
        if (stored := json.loads(line))[:2] == key:
            return Result(*stored[2])
    scenario = _pyvrp(folder, plan.max_runs, seed)
    outcome, runs = solvers.study(_with_fidelity(scenario, "seconds_per_client", plan, params))
    has_moved_up = any(rung.misleads for rung in outcome.search.rungs)
    time = sum(run.cpu_seconds for run in runs)
    result = Result(outcome.recommended.parameters, time, has_moved_up)
    with file.open("a", encoding="utf-8") as lines:
        print(json.dumps([*key, result, list(on_fidelity(outcome))]), file=lines)
    return result


def _pyvrp_costs(folder: Path, values: Values) -> list[float]:
    """Return a configuration's mean cost on each instance, with seeds that no study has had."""
    runs = solvers.fresh_runs(_pyvrp(folder, _RUNS, 0), values, _TEST_SEEDS)
    return [fmean(run.cost or float("nan") for run in own) for own in runs]


def _rows(
    plans: list[Plan], results: list[list[Result]], gains: list[list[float]]
) -> list[list[str]]:
    """Lay the plans out. The first is the study at the full value."""
    rows, full_time = [], fmean(each.time for each in results[0])
    for plan, own, own_gains in zip(plans, results, gains, strict=True):
        error = 1.96 * stdev(own_gains) / len(own) ** 0.5
        moved = f"{sum(each.has_moved_up for each in own)} of {len(own)}"
        rows.append(
            [
                plan.title,
                f"{fmean(own_gains):.2f} ± {error:.2f}",
                f"{100 * fmean(own_gains) / fmean(gains[0]):.0f} %",
                f"{100 * fmean(each.time for each in own) / full_time:.0f} %",
                moved if len(plan.values) > 1 else "",
            ]
        )
    return rows


def on_modde(folder: Path, seeds: range, params: Params, pool: ProcessPoolExecutor) -> None:
    full = _BUDGETS[0][-1]
    plans = [Plan([full]), Plan([full], _RUNS // 3), *map(Plan, _BUDGETS)]
    for dimensions in (5, 30):
        studies = (partial(modde_study, dimensions, folder, plan, params) for plan in plans)
        results = [list(pool.map(study, seeds)) for study in studies]
        table = _table(dimensions, full, folder=folder)
        gains = [[share_of_gain(table, each.exported) for each in own] for own in results]
        title = f"modde in {dimensions} dimensions. The gain is a share of the best variant's"
        show(title, _HEADINGS, _rows(plans, results, gains))


def on_pyvrp(
    folder: Path, seeds: range, params: Params, pool: ProcessPoolExecutor, file: Path
) -> None:
    file.touch()
    full = _SECONDS_PER_CLIENT[-1:]
    plans = [Plan(full), Plan(full, _RUNS // 3), Plan(_SECONDS_PER_CLIENT)]
    terms = [(plan, seed) for seed in seeds for plan in plans]
    found = list(pool.map(partial(pyvrp_study, folder, params, file), terms))
    tested = [_pyvrp(folder, _RUNS, 0).default, *(each.exported for each in found)]
    usual, *costs = pool.map(partial(_pyvrp_costs, folder), tested)
    gains = [
        fmean(100 * (1 - cost / base) for cost, base in zip(own, usual, strict=True))
        for own in costs
    ]
    by_plan = [slice(at, None, len(plans)) for at in range(len(plans))]
    rows = _rows(plans, [found[own] for own in by_plan], [gains[own] for own in by_plan])
    show("PyVRP. The gain is in percent of the defaults' cost", _HEADINGS, rows)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("subject", choices=["modde", "pyvrp"])
    parser.add_argument("folder", type=Path, help="of the tables, or of the VRPLIB files")
    parser.add_argument("--studies", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument(
        "--results", type=Path, default=Path("fidelity.jsonl"), help="of PyVRP's studies"
    )
    add_params_option(parser)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.studies)
    with ProcessPoolExecutor() as pool:
        terms = arguments.folder, seeds, params_with(arguments.set), pool
        if arguments.subject == "modde":
            on_modde(*terms)
        else:
            on_pyvrp(*terms, arguments.results)


if __name__ == "__main__":
    main()
