"""A study's results, for the terminal."""

import shlex
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

from swarmtune.algorithms.errors import log
from swarmtune.tuning.comparison.choice import choice_among
from swarmtune.tuning.comparison.outcome import Outcome, SearchOutcome, full_budget, of_searches
from swarmtune.tuning.comparison.portfolio import PortfolioOutcome
from swarmtune.tuning.comparison.shortfall import Shortfall
from swarmtune.tuning.instances.features.sources import SHIPPED
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.lifecycle.results import Results
from swarmtune.tuning.report.advice import advice_on, retest_options
from swarmtune.tuning.report.caveats import caveats
from swarmtune.tuning.report.front import on_front
from swarmtune.tuning.report.options import options_of
from swarmtune.tuning.report.page.front import figures_table
from swarmtune.tuning.report.page.tables import figures
from swarmtune.tuning.report.portfolio import (
    groups_table,
    members_table,
    on_portfolio,
    selector_in_words,
)
from swarmtune.tuning.report.wording import choice_sentence, sentence
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.text.console import print_table, say
from swarmtune.tuning.text.console import results as console


def command(*words: object) -> str:
    """Return a command that can be pasted here, also where the environment is not activated."""
    script = Path(sys.executable).with_name("swarmtune")
    program = [sys.executable, "-m", "swarmtune"]
    if script.exists():
        found = shutil.which("swarmtune")
        near = script.relative_to(Path.cwd()) if Path.cwd() in script.parents[1:] else script
        program = ["swarmtune" if found and script.samefile(found) else str(near)]
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return join([*program, *map(str, words)])


def output_option(output: Path) -> list[object]:
    return [] if output == Path("mlruns") else ["--output", output]


def warn_if_untracked(results: Results) -> None:
    if results.tracker.failure:
        log.warning(
            f"MLflow at {results.store} lacks some of this study: {results.tracker.failure}. "
            f"Nothing is lost; to catch up, run\n  {command('report', results.folder)}"
        )


def print_results(
    results: Results, scenario: Scenario, output: Path, data_dirs: list[Path], linked: bool
) -> None:
    outcomes = full_budget(results.searches)
    if choice := choice_among(outcomes):
        say(f"{choice_sentence(choice)}\n", style="bold")
    for portfolio in results.portfolios.values():
        _print_portfolio(portfolio, results)
    if results.portfolios:
        say("One configuration for all instances:", style="bold")
    tested = (run for outcome in outcomes for runs in outcome.tested for run in runs)
    with_failures = any(run.has_failed for run in tested)
    rows = [row for outcome in outcomes for row in _rows(outcome, with_failures)]
    print_table(list(rows[0]), [list(row.values()) for row in rows], numbers_from=3)
    for outcome in outcomes:
        say(f"\n{sentence(outcome)}")
        if options := options_of(outcome, results.folder):
            whose = "The tuned" if outcome.takes_candidate else "The default"
            ending = f":\n{options.text}" if options.text else ", are none."
            console.print(f"\n{whose} options, in {results.folder / options.file}{ending}")
            if options.usage:
                console.print(f"To use them:\n  {options.usage}")
        candidate = outcome.target.spelled(outcome.record.challenger.parameters, outcome.changes)
        if outcome.takes_candidate and not options:
            say(candidate, style="dim")
        elif outcome.changes and not outcome.takes_candidate:
            say(f"The candidate was: {candidate}", style="dim")
        for advice in advice_on(outcome, partial(_retest_command, results, outcome)):
            say(advice.text)
            for line in advice.lines:
                console.print(f"  {line}")
        points = results.points[outcome.target.name]
        if shown := [each for each in points if each.on_front or each.is_default]:
            table = figures_table(shown)
            say(
                "\n".join(
                    ["", *on_front(points), f"{table.title}. The exports are beside the report."]
                )
            )
            print_table(table.headings, table.rows, table.numbers_from)
    for note in caveats(results.outcomes):
        say(f"\n{note}")

    (best,) = of_searches([choice.best.outcome if choice else outcomes[0]])
    export = results.export(best)
    folders = [] if scenario.runs_users_code else _data_folders(scenario, data_dirs)
    data = [word for folder in folders for word in ("--data-dir", folder)]
    several = f"Exports: {results.folder / 'SOLVER.json'}"
    print_places(results, linked, several if len(results.outcomes) > 1 else f"Export:  {export}")
    steps = [command("ui", *output_option(output)), command("replay", export, *data)]
    if scenario.budget:  # `solve` needs one.
        console.print("\nNext, look at the trials, use the best configuration, or check it:")
        steps.insert(1, command("solve", export, scenario.instances[-1].item))
    else:
        console.print("\nNext, look at the trials, or check the export:")
    console.print(*(f"  {step}" for step in steps), sep="\n")


def _print_portfolio(portfolio: PortfolioOutcome, results: Results) -> None:
    if len(results.portfolios) > 1:
        say(f"{portfolio.first.label}:", style="bold")
    for paragraph in on_portfolio(portfolio):
        say(f"{paragraph}\n")
    groups = groups_table(portfolio) if portfolio.groups else None
    for table in filter(None, [groups, members_table(portfolio)]):
        say(f"{table.title}:")
        print_table(table.headings, table.rows, table.numbers_from)
        say("")
    if rule := selector_in_words(portfolio):
        say(rule[0])
        console.print(*(f"  {line}" for line in rule[1:]), sep="\n")
    if files := results.members_options(portfolio.first):
        console.print("The options of each are in:", *(f"  {path}" for path in files), sep="\n")
    named = portfolio.first.study.settings.get("features")
    new = ["--group", portfolio.groups[0].name] if portfolio.groups else ["--member", "1"]
    if named:
        is_here = Path(named.rpartition(":")[0] or named).is_file()
        new = ["FILE"] if named == SHIPPED else ["FILE", "--features", named if is_here else "..."]
    console.print("To print what to use:")
    console.print(f"  {command('options', results.export(portfolio.first), *new)}\n")


def _retest_command(results: Results, outcome: SearchOutcome, shortfall: Shortfall) -> str:
    return command("retest", results.folder, *retest_options(outcome, shortfall))


def print_places(results: Results, linked: bool, *others: str) -> None:
    mlflow = f"MLflow:  {_place_in_mlflow(results, linked)}"
    console.print(f"\nReport:  {results.report}", *others, mlflow, sep="\n")


def _place_in_mlflow(results: Results, linked: bool) -> str:
    store, experiment = results.store, results.tracker.experiment
    if store.is_server and experiment:
        return experiment.link or f"the experiment {experiment.name} at {store}"
    note = " (use `swarmtune ui`; a bare `mlflow ui` here would open another store)"
    return f"{store}{'' if linked else note}"


def _data_folders(scenario: Scenario, given: list[Path]) -> list[Path]:
    """List the folders that `replay` must be told of to find this study's instances."""
    folders, known = list(given), Finder(given)
    for instance in scenario.instances:
        if not instance.path or instance.path.parent in (*folders, Path()):
            continue
        found = (path for paths in known.files_named(instance.path.name) for path in paths)
        if not any(path.samefile(instance.path) for path in found):
            folders.append(instance.path.parent)
    return folders


def _rows(outcome: Outcome, with_failures: bool) -> list[dict[str, str]]:
    rows = []
    for kind, paired in outcome.by_set.items():
        instances = [f"{len(paired.instances)} {kind}", ""]
        for side, summary, which in zip(
            outcome.sides, outcome.summaries_of(paired), instances, strict=True
        ):
            row = {"solver": "", "instances": which, "parameters": side.role}
            rows.append(
                row | figures(outcome.presentation, summary, with_failures) | {"verdict": ""}
            )
    rows[0]["solver"], rows[-1]["verdict"] = outcome.record.label, outcome.conclusion
    return rows
