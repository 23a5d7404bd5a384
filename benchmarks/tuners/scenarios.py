"""The solvers, instances and budgets on which the tuners meet."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.generated import write_instances
from swarmtune.algorithms import limits
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.instances.public.catalogue import catalogue
from swarmtune.tuning.scenario.inputs.overrides import overridden
from swarmtune.tuning.scenario.inputs.study_file import make_scenarios, read_settings
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.settings import Settings

RUNS = 1000
FIRST_SEED = 200_000  # Of instances and of studies. The search is designed on lower ones.
SIZES = {"highs": 20, "clasp": 175, "pyvrp": 60}
_INSTANCES = 40  # To train on, and as many unseen.
_CUTOFF = 1
_FOR_TIME = {"max_cpu_time": 25, "simplify": False}  # `benchmarks.simplifying` has that stage.


class BuiltIn(NamedTuple):
    title: str
    settings: dict[str, Any]
    runs_a_round: int = 200

    def scenario(self, finder: Finder, scratch: Path) -> Scenario:
        return make_scenarios(Settings(**self.settings, max_runs=RUNS), finder)[0]


class Shipped(NamedTuple):
    title: str
    solver: str
    budget: dict[str, Any]
    assignments: Sequence[str] = ()
    runs_a_round: int = _INSTANCES

    def scenario(self, finder: Finder, scratch: Path) -> Scenario:
        names = self.instances(scratch, 2 * _INSTANCES, FIRST_SEED)
        split = {"instances": names[:_INSTANCES], "unseen": names[_INSTANCES:]}
        return self.with_settings(**split, **self.budget)

    def instances(self, scratch: Path, count: int, first_seed: int) -> list[str]:
        """Write so many instances, and return their files."""
        files = write_instances(self.solver, scratch, SIZES[self.solver], count, first_seed)
        return list(map(str, files))

    def with_settings(self, **changes: Any) -> Scenario:
        return shipped_scenario(self.solver, _CUTOFF, self.assignments, **changes)


def shipped_scenario(
    solver: str, cutoff: int, assignments: Sequence[str] = (), **changes: Any
) -> Scenario:
    """With no budget but the one among the `changes`."""
    settings, document = read_settings(solver)
    changes = {"max_time": None, "max_runs": limits.RUNS} | changes
    settings = overridden(settings, str(cutoff), assignments).model_copy(update=changes)
    return make_scenarios(settings, Finder(), document)[0]


def study_scenario(scenario: Scenario, seed: int, effort: float) -> Scenario:
    """With this seed, and `effort` times the budget."""
    runs, seconds = scenario.settings.max_runs, scenario.settings.max_cpu_time
    budget = {"max_cpu_time": effort * seconds} if seconds else {"max_runs": round(effort * runs)}
    return replace(scenario, settings=scenario.settings.model_copy(update={"seed": seed, **budget}))


def _ten_and_ten(name: str) -> dict[str, list[str]]:
    names = [entry.name for entry in catalogue().sets[name]]
    return {"instances": names[:10], "unseen": names[10:20]}


SCENARIOS: dict[str, BuiltIn | Shipped] = {
    "highs": Shipped("HiGHS, PAR10 in seconds", "highs", _FOR_TIME),
    "clasp": Shipped("clasp, PAR10 in seconds", "clasp", _FOR_TIME),
    "pyvrp": Shipped(
        "PyVRP, cost in percent of the defaults' usual one",
        "pyvrp",
        {"max_runs": RUNS},
        ["seconds_per_client=0.0004"],
    ),
    "orlib": BuiltIn(
        "dpso_ls, OR-Library, 100n, ARPE",
        {"solvers": ["dpso_ls"], "evaluations": "100n", "unseen": []}
        | {"instances": ["cap131", "cap133", "capa", "capb", "capc"]},
    ),
    "gap-a": BuiltIn(
        "dpso_ls, gap-a, 200n, ARPE",
        {"solvers": ["dpso_ls"], "evaluations": "200n"} | _ten_and_ten("gap-a"),
    ),
    "euclid": BuiltIn(
        "cpso, euclid, 200n, ARPE",
        {"solvers": ["cpso"], "evaluations": "200n", "space": "published"} | _ten_and_ten("euclid"),
    ),
}
