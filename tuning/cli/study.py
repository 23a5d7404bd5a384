"""`swarmtune study`"""

import json
from argparse import Namespace
from pathlib import Path

from algorithms.core.budget import Budget
from algorithms.errors import log
from algorithms.solvers import SOLVERS, find_solver
from tuning.console import errors
from tuning.data.finding import Finder
from tuning.documents import Document
from tuning.plan import Plan, make_plans
from tuning.settings import Settings, is_study, read_settings

_OVERRIDES = ("solvers", "space", "max_runs", "test_runs", "evaluations", "seed")


def run(arguments: Namespace) -> None:
    settings, document = _settings(arguments)
    finder = Finder(arguments.data_dir, arguments.download, settings.problem)
    plans = make_plans(settings, finder, document, arguments.instances)
    _announce(plans)
    # MLflow takes seconds to import, and bad input should not wait for it.
    from tuning.cli.summary import as_json, print_results, warn_if_untracked
    from tuning.workflow import run_study

    results = run_study(plans, arguments.output, arguments.workers)
    linked = results.store.link_from_here()
    warn_if_untracked(results)
    if arguments.json:
        print(json.dumps(as_json(results)))
    else:
        folders = _data_folders(plans[0], arguments.data_dir)
        print_results(results, arguments.output, folders, plans[0].cases[-1], linked)


def _settings(arguments: Namespace) -> tuple[Settings, Document | None]:
    solvers = arguments.solvers or [""]
    if not arguments.study and solvers[1:] and solvers[-1] not in SOLVERS and is_study(solvers[-1]):
        arguments.study = solvers.pop()  # As in `--solver dpso orlib`.
    if arguments.solvers:
        arguments.solvers = [find_solver(name).name for name in arguments.solvers]
    arguments.evaluations = Budget(arguments.evaluations).evaluations
    settings, document = Settings(), None
    if arguments.study is not None or not arguments.instances:
        settings, document = read_settings(arguments.study or "quickstart")
    given = {name: value for name in _OVERRIDES if (value := getattr(arguments, name)) is not None}
    return settings.model_copy(update=given), document


def _announce(plans: list[Plan]) -> None:
    first, solvers = plans[-1], ", ".join(dict.fromkeys(plan.solver for plan in plans))
    errors.print(
        f"Study {first.settings.name}: {solvers} on {len(first.training)} training and "
        f"{len(first.unseen)} unseen instances, in at most "
        f"{sum(plan.most_runs for plan in plans):,} runs of {first.budget}.",
        soft_wrap=not errors.is_terminal,
    )
    if first.settings.trade_off == "cpu_seconds":
        log.warning("this search measures CPU time, so it is not repeatable")


def _data_folders(plan: Plan, given: list[Path]) -> list[Path]:
    """The folders that `replay` must be told of to find this study's instances."""
    folders, known = list(given), Finder(given)
    for case in plan.cases:
        if not case.path or case.path.parent in (*folders, Path()):
            continue
        found = (path for paths in known.files_named(case.path.name) for path in paths)
        if not any(path.samefile(case.path) for path in found):
            folders.append(case.path.parent)
    return folders
