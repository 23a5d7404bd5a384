"""Every command's arguments. Nothing heavy is imported here, so `--help` answers at once."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from swarmtune.algorithms import limits
from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.algorithms.folders import typed_path
from swarmtune.tuning.scenario.inputs.irace.flags import Flag, take_flags
from swarmtune.tuning.scenario.inputs.irace.keys import FLAGS, LOWEST_SEED
from swarmtune.tuning.text.shipped import shipped_names

_SUMMARIES = {
    "study": "Tune solvers, test the winners against the defaults, and export them.",
    "retest": "Test a study's candidate again, with more seeds or further instances.",
    "compare": "Test solvers, exports or versions of your own against the first, with no search.",
    "solve": "Run a solver or an exported configuration on instances.",
    "options": "Print the options that an export has for a new instance, or for a group.",
    "replay": "Run an export's test runs again, and check every cost, or the speed-up.",
    "report": "Rebuild a finished study's report, exports and MLflow runs from its ledger.",
    "reproduce": "Run a paper's own protocol, and set our figures beside the published ones.",
    "ui": "Start the MLflow UI, and print a link to the run table.",
    "data": "List the public instances, or download them into the cache.",
    "list": "Explain the solvers, problems, studies or a solver's parameters, or show the results.",
}
_SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}


class _Parser(argparse.ArgumentParser):
    """A parser that raises `InputError`, and lists its options for a hint on a misspelt one."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        self.options: list[str] = []  # The base class already adds --help.
        super().__init__(*arguments, **keywords)

    def add_argument(self, *names: str, **keywords: Any) -> argparse.Action:
        action = super().add_argument(*names, **keywords)
        self.options += action.option_strings
        return action

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


class _Group(argparse.Action):
    """Collects each NAME ITEM... into a dictionary."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option: Any = None) -> None:
        name, *items = values
        if not items:
            parser.error(f"--group takes a name and then instances, and got only {name!r}")
        namespace.groups = namespace.groups or {}
        namespace.groups.setdefault(name, []).extend(items)


def parse(words: Sequence[str]) -> argparse.Namespace:
    """Parse the words after `swarmtune`. The result's `command` names the command."""
    if not words or words[0].startswith("-"):
        _overview().parse_args(words or ["--help"])
    command, *rest = words
    if command not in _SUMMARIES:
        raise InputError(unknown("command", command, _SUMMARIES))
    parser = _Parser(f"swarmtune {command}", description=_SUMMARIES[command], allow_abbrev=False)
    _DECLARATIONS[command](parser)
    flags: dict[str, Flag] = {}
    if command == "study":
        flags, rest = take_flags(rest)
    arguments, strays = parser.parse_known_intermixed_args(
        rest, argparse.Namespace(command=command, irace_flags=flags)
    )
    if strays and strays[0].startswith("-"):
        ours = parser.options
        known = [*ours, *FLAGS] if command == "study" else ours
        stray = strays[0].partition("=")[0]
        parser.error(unknown("option", stray, known, f"choose from {', '.join(ours)}"))
    if strays:
        parser.error(f"unexpected {strays[0]!r}")
    return arguments


def _overview() -> _Parser:
    from importlib.metadata import version

    parser = _Parser("swarmtune", description="Tunes metaheuristics and tracks the experiments.")
    parser.add_argument("--version", action="version", version=f"swarmtune {version('swarmtune')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in _SUMMARIES.items():
        commands.add_parser(name, help=summary)
    return parser


def _count(low: int, high: int, help: str, default: int | None = None) -> dict[str, Any]:
    """Return the keywords of `add_argument` for a whole number from `low` to `high`."""

    def read(text: str) -> int:
        if not (text.removeprefix("-").isdecimal() and len(text) < 30 and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(
                f"expected a whole number from {low:,} to {high:,}, got {text!r}"
            )
        return int(text)

    return {"type": read, "metavar": "N", "help": help, "default": default}


def _truth(text: str) -> bool:
    if text.lower() not in ("true", "false", "1", "0"):
        raise argparse.ArgumentTypeError(f"expected true or false, got {text!r}")
    return text.lower() in ("true", "1")


def _data_options(parser: _Parser) -> None:
    parser.add_argument(
        "--data-dir",
        action="append",
        default=[],
        type=typed_path,
        metavar="DIR",
        help="look for instances here, and in its subfolders; may repeat",
    )


def _run_options(parser: _Parser) -> None:
    _data_options(parser)
    parser.add_argument("--download", action="store_true", help="fetch missing public instances")
    parser.add_argument(
        "--workers", **_count(1, limits.WORKERS, "runs at a time (default: all cores)")
    )


def _scheduler_option(parser: _Parser) -> None:
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers"
    )


def _problem_option(parser: _Parser) -> None:
    parser.add_argument(
        "--problem", metavar="NAME[:LAYOUT]", help="read the files as instances of this problem"
    )


def _group_option(parser: _Parser, help: str) -> None:
    parser.add_argument(
        "--group", dest="groups", nargs="+", action=_Group, metavar=("NAME", "ITEM"), help=help
    )


def _features_option(parser: _Parser, help: str) -> None:
    parser.add_argument("--features", metavar="auto|TABLE.csv|FILE.py:FUNCTION", help=help)


def _output_option(parser: _Parser) -> None:
    parser.add_argument(
        "--output",
        type=typed_path,
        default=Path("mlruns"),
        metavar="DIR",
        help="the folder of the results (default: mlruns)",
    )


def _study(parser: _Parser) -> None:
    parser.epilog = "irace's own flags, such as --parameter-file, work as its scenario's keys."
    add = parser.add_argument
    add(
        "study",
        nargs="?",
        metavar="NAME|FILE",
        help="a study, a TOML file, or a scenario of irace or SMAC (default: quickstart)",
    )
    add("--solver", dest="solvers", metavar="NAME", help="tune only these", **_SEVERAL)
    add("--space", choices=["published", "extended"], help="published leaves the extensions off")
    add("--max-runs", **_count(2, limits.RUNS, "runs for each solver's search and confirmation"))
    add("--max-cpu-time", metavar="TIME", help="the solver's, in its search and confirmation")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="fix its parameter")
    add("--finish", action="store_true", help="end an interrupted search, and test its best so far")
    add("--capping", type=_truth, metavar="true|false", help="end hopeless runs early (true)")
    add("--batch-size", **_count(2, limits.BATCH_SIZE, "candidates that race together"))
    add("--sampler", metavar="NAME", help="surrogate, tpe, cmaes, random, or MODULE:FACTORY")
    add("--n-trials", **_count(2, limits.RUNS // 10, "candidates to search, in place of runs"))
    add(
        "--storage",
        metavar="URL",
        help="keep the Optuna studies there too, or in this journal file",
    )
    add("--trade-off", metavar="OUTPUT", help="find the front of cost against it, as cpu_seconds")
    add(
        "--fidelity",
        action="append",
        metavar="NAME=CHEAP,FULL",
        help="search mostly with a cheap value, such as iterations=300,6000; may repeat",
    )
    _group_option(parser, "a kind of instance, which may get parameters of its own; may repeat")
    _features_option(parser, "learn a selector from these")
    add("--portfolio", **_count(2, limits.PORTFOLIO, "find so many to run side by side"))
    add("--warm-start", metavar="STUDY", help="build on this earlier study: its name or its folder")
    _test_options(parser)


def _retest(parser: _Parser) -> None:
    parser.epilog = "Without --test-runs or --instances, the test is doubled."
    add = parser.add_argument
    add("study", metavar="STUDY", help="its name, its file, its results' folder or its export")
    add("--test-runs", **_count(1, limits.TEST_RUNS, "seeds for each instance, with those so far"))
    add("--instances", metavar="ITEM", help="further ones, which join the unseen", **_SEVERAL)
    _group_option(parser, "further instances of a group; may repeat")
    _features_option(parser, "those of the further instances, if they are your own")
    add("--solver", dest="solvers", metavar="NAME", help="(default: the unclear ones)", **_SEVERAL)
    add("--yes", action="store_true", help="run the stored study's own code without asking")
    _problem_option(parser)
    _run_options(parser)
    _scheduler_option(parser)
    _output_option(parser)
    add("--json", action="store_true", help="print the results as one JSON object")


def _compare(parser: _Parser) -> None:
    add = parser.add_argument
    add(
        "contenders",
        nargs="+",
        metavar="CONTENDER",
        help="a solver, an export, a study file or a scenario; NAME=VALUE after one changes it",
    )
    add("--fail-on-worse", action="store_true", help="exit with 1 if one is worse than the first")
    add("--yes", action="store_true", help="run an export's own code without asking")
    _test_options(parser)


def _test_options(parser: _Parser) -> None:
    add = parser.add_argument
    add("--instances", metavar="ITEM", help="files, folders, globs, sets or names", **_SEVERAL)
    add("--name", help="of the results' folder and the MLflow experiment")
    _problem_option(parser)
    add("--max-time", metavar="TIME", help="for the whole command, such as 90s, 45m or 8h")
    add("--timeout", metavar="TIME", help="for one run of an own solver, in place of its file's")
    add(
        "--tune-for",
        metavar="cost|time|anytime",
        help="a lower cost, a shorter time to solve, or a lower cost all through the run",
    )
    add(
        "--constraint",
        dest="constraints",
        action="append",
        metavar="LIMIT",
        help='a limit to keep, such as "mean(memory) <= 50"; may repeat',
    )
    add("--penalty", type=float, metavar="N", help="time-outs that an unsolved run counts as (10)")
    add("--test-runs", **_count(1, limits.TEST_RUNS, "the test's seeds for each instance"))
    add("--evaluations", metavar="N", help="the budget of one run, such as 50000 or 1000n")
    add("--seed", **_count(LOWEST_SEED, limits.SEED, "the study's seed"))
    add("--aggregate", choices=["mean", "rank"], help="go by the mean run, or by the usual one")
    _run_options(parser)
    _scheduler_option(parser)
    _output_option(parser)
    add("--json", action="store_true", help="print the results as one JSON object")


def _solve(parser: _Parser) -> None:
    add = parser.add_argument
    add(
        "solver", metavar="SOLVER|CONFIG.json", help="such as strongest, dpso_ls:tuned or an export"
    )
    add("instances", nargs="+", metavar="INSTANCE", help="files, folders, globs, sets or names")
    add("--runs", **_count(1, limits.RUNS, "runs on each instance (default: 1)", 1))
    add("--seed", **_count(0, limits.SEED - limits.RUNS, "the first run's seed (default: 0)", 0))
    add("--evaluations", metavar="N", help="the budget of one run, such as 50000 or 1000n")
    add("--iterations", **_count(1, limits.EVALUATIONS, "a budget in iterations"))
    add("--time-limit", type=float, metavar="S", help="a budget in CPU seconds; not repeatable")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="a parameter; may repeat")
    add("--group", metavar="NAME", help="the instances' kind, where the export has groups")
    add("--no-stop", action="store_true", help="run on past a proven optimum")
    _problem_option(parser)
    _run_options(parser)
    add("--json", action="store_true", help="print a JSON object for each run")


def _options(parser: _Parser) -> None:
    add = parser.add_argument
    add("export", metavar="CONFIG.json", help="an export")
    add("instance", nargs="?", metavar="INSTANCE", help="the one for which a selector is to pick")
    add("--group", metavar="NAME", help="the instance's kind, where the study had groups")
    add("--member", **_count(1, limits.PORTFOLIO, "which of a parallel portfolio's members"))
    _features_option(parser, "those that the study had, if they were your own")
    _problem_option(parser)
    _data_options(parser)
    add("--json", action="store_true", help="print the parameters as a JSON object")


def _replay(parser: _Parser) -> None:
    add = parser.add_argument
    add("export", metavar="CONFIG.json", help="an export, or such as dpso_ls:tuned")
    add("--yes", action="store_true", help="run an own solver or objective without asking")
    add("--code-dir", type=typed_path, metavar="DIR", help="where that code is, if it has moved")
    add("--function", metavar="FILE.py:NAME", help="that code, if it came from a notebook")
    _run_options(parser)
    _scheduler_option(parser)


def _report(parser: _Parser) -> None:
    parser.add_argument("study", metavar="STUDY", help="its name, its file or its results' folder")
    _output_option(parser)


def _reproduce(parser: _Parser) -> None:
    parser.add_argument("paper", metavar="PAPER", help=", ".join(shipped_names("papers")))
    parser.add_argument("--quick", action="store_true", help="a few runs, to see that it works")
    _run_options(parser)
    _output_option(parser)


def _ui(parser: _Parser) -> None:
    _output_option(parser)
    parser.add_argument("--port", **_count(1, 65535, "(default: 5000, or else any free one)"))


def _data(parser: _Parser) -> None:
    parser.add_argument("action", choices=["fetch", "list"])
    parser.add_argument("names", nargs="*", metavar="SET|NAME", help="(default: every set)")
    _data_options(parser)


def _list(parser: _Parser) -> None:
    parser.add_argument(
        "topic", nargs="?", metavar="solvers|strongest|problems|studies|results|SOLVER"
    )
    _output_option(parser)


_DECLARATIONS: dict[str, Callable[[_Parser], None]] = {
    "study": _study,
    "retest": _retest,
    "compare": _compare,
    "solve": _solve,
    "options": _options,
    "replay": _replay,
    "report": _report,
    "reproduce": _reproduce,
    "ui": _ui,
    "data": _data,
    "list": _list,
}
