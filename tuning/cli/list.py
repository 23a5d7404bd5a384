"""`swarmtune list`: explains the solvers, the problems and the shipped studies."""

from argparse import Namespace

from swarmtune.algorithms.core.parameters import Parameter, spell
from swarmtune.algorithms.core.solver import Solver
from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.algorithms.problems import PROBLEMS
from swarmtune.algorithms.solvers import SOLVERS
from swarmtune.tuning.api.configuration import STRONGEST, named_configurations, strongest_for
from swarmtune.tuning.cli.list_results import list_results
from swarmtune.tuning.scenario.inputs.study_file import read_settings
from swarmtune.tuning.text.console import print_table, results
from swarmtune.tuning.text.shipped import STUDIES, shipped_names


def run(arguments: Namespace) -> None:
    """Print the topic that was asked for, or else all the general ones."""
    topics = {
        "solvers": _solvers,
        STRONGEST: _strongest,
        "problems": _problems,
        "studies": _studies,
    }
    topic = (arguments.topic or "").lower()
    if topic in SOLVERS:
        return _parameters(SOLVERS[topic])
    if topic == "results":
        return list_results(arguments.output)
    if topic in topics:
        return topics[topic]()
    if topic:
        raise InputError(unknown("topic or solver", topic, [*topics, "results", *SOLVERS]))
    for show in topics.values():
        show()
        results.print()
    results.print("`swarmtune list SOLVER` explains a solver's parameters.")


def _solvers() -> None:
    print_table(["solver", "what it is"], [[each.name, each.summary] for each in SOLVERS.values()])


def _strongest() -> None:
    rows = [[name, *map(str, strongest_for(name))] for name in PROBLEMS]
    print_table(["problem", f"`solve {STRONGEST}` uses", "unless told, for"], rows)


def _problems() -> None:
    rows = [[name, each.instance.summary, each.formats] for name, each in PROBLEMS.items()]
    print_table(["problem", "what it is", "formats"], rows)
    for name, problem in PROBLEMS.items():
        families = dict.fromkeys(each.rpartition("_d")[0] for each in problem.names if "_d" in each)
        if families:
            results.print(f"\nEach {name} takes a dimension such as _d30: {', '.join(families)}")


def _studies() -> None:
    rows = [[name, read_settings(name)[0].description] for name in shipped_names()]
    print_table(["study", "what it does"], rows)
    results.print(f"\nTo change one, copy it from {STUDIES}.")


def _parameters(solver: type[Solver]) -> None:
    results.print(f"{solver.name}: {solver.summary}\nDefault budget: {solver.default_budget}")
    tuned = [name for name in named_configurations() if name.startswith(f"{solver.name}:")]
    if tuned:
        results.print(f"Named configurations: {', '.join(tuned)}")
    for heading, extension in (("published", False), ("extension", True)):
        rows = [
            [name, spell(each.default), _range(each), _meaning(each)]
            for name, each in solver.parameters.items()
            if each.extension == extension
        ]
        if rows:
            results.print()
            print_table([heading, "default", "searched", "meaning"], rows)


def _meaning(parameter: Parameter) -> str:
    if parameter.only:
        return f"{parameter.help} Only on {parameter.only} problems."
    if not parameter.when:
        return parameter.help
    name, values = parameter.when
    return f"{parameter.help} Only where {name} is {' or '.join(map(spell, values))}."


def _range(parameter: Parameter) -> str:
    if not (parameter.searched or parameter.opt_in):
        return "no"
    condition = "if named: " if parameter.opt_in else ""
    if parameter.choices:
        return condition + ", ".join(map(spell, parameter.choices))
    low, high = parameter.search or parameter.valid
    bounds = f"{condition}{low:g} to {high:g}"
    return f"{bounds}, log" if parameter.log else bounds
