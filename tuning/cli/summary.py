"""A study's results, for the terminal."""

import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from swarmtune.algorithms.errors import log
from swarmtune.tuning.comparison.outcome import Outcome, SearchOutcome, full_budget
from swarmtune.tuning.comparison.portfolio import PortfolioOutcome
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.lifecycle.results import Results
from swarmtune.tuning.report.advice import simpler_form
from swarmtune.tuning.report.caveats import caveats
from swarmtune.tuning.report.front import on_front
from swarmtune.tuning.report.overview import Overview, overview_of
from swarmtune.tuning.report.page.front import figures_table
from swarmtune.tuning.report.page.tables import figures
from swarmtune.tuning.report.portfolio import (
    groups_table,
    members_table,
    on_portfolio,
    selector_in_words,
)
from swarmtune.tuning.report.usage import Commands
from swarmtune.tuning.report.wording import sentence
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.text.console import print_table, say
from swarmtune.tuning.text.console import results as console
from swarmtune.tuning.text.formatting import assignments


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
    """Print the evidence, and then the overview, which is what stays on the screen."""
    outcomes = full_budget(results.searches)
    overview = overview_of(outcomes, Commands(results.folder, command))
    (best,) = filter(overview.is_about, outcomes)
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
        if outcome.changes and not outcome.takes_candidate:
            say(f"The candidate was: {_candidate(outcome)}", style="dim")
        elif outcome.changes and (outcome is not best or results.portfolios):
            say(_candidate(outcome), style="dim")
        if outcome is best and (simpler := simpler_form(outcome)):
            say(simpler.text)
            console.print(*(f"  {line}" for line in simpler.lines), sep="\n")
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

    print_overview(overview)
    export = results.export(best)
    folders = [] if scenario.runs_users_code else _data_folders(scenario, data_dirs)
    data = [word for folder in folders for word in ("--data-dir", folder)]
    several = f"Exports: {results.folder / 'SOLVER.json'}"
    print_places(results, linked, several if len(results.outcomes) > 1 else f"Export:  {export}")
    console.print(f"Trials:  {command('ui', *output_option(output))}")
    console.print(f"Check:   {command('replay', export, *data)}")
    if scenario.budget:  # `solve` needs one.
        console.print(f"Solve:   {command('solve', export, scenario.instances[-1].item)}")


def print_overview(overview: Overview) -> None:
    """Print an overview, wrapped on a terminal."""
    console.print()
    for heading, line in overview.rows(console.width if console.is_terminal else sys.maxsize):
        console.print(heading, style="bold", end="")
        console.print(line)


def _candidate(outcome: SearchOutcome) -> str:
    """Return a candidate on one line. Of a solver's many options, that has only the changes."""
    parameters = outcome.record.challenger.parameters
    if outcome.target.traits.options_file:
        return assignments(
            {name: parameters[name] for name in outcome.changes if name in parameters}
        )
    return outcome.target.spelled(parameters, outcome.changes)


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
