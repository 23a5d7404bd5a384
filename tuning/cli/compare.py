"""`swarmtune compare`"""

import json
import os
import re
from argparse import Namespace
from functools import partial

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.api.contenders import ContenderReader
from swarmtune.tuning.cli.as_json import comparison_as_json
from swarmtune.tuning.cli.replay import ask
from swarmtune.tuning.cli.summary import print_overview, print_places, warn_if_untracked
from swarmtune.tuning.comparison.outcome import Outcome, runs_by_side
from swarmtune.tuning.execution.runner import check_workers
from swarmtune.tuning.lifecycle.attempt import RunOptions
from swarmtune.tuning.lifecycle.results import Results
from swarmtune.tuning.lifecycle.running import run_comparison
from swarmtune.tuning.report.announcing import announce_comparison
from swarmtune.tuning.report.caveats import caveats, on_sides
from swarmtune.tuning.report.overview import overview_of
from swarmtune.tuning.report.page.tables import figures
from swarmtune.tuning.report.usage import Commands
from swarmtune.tuning.report.wording import sentence
from swarmtune.tuning.scenario.contenders import allowed_workers, comparison_scenarios
from swarmtune.tuning.text.console import errors, print_table, say
from swarmtune.tuning.text.formatting import joined, listed

_SETTINGS = (
    *("name", "problem", "evaluations", "test_runs", "seed"),
    *("aggregate", "max_time", "tune_for", "penalty", "constraints"),
)


def run(arguments: Namespace) -> int:
    arguments.evaluations = Budget(arguments.evaluations).evaluations
    given = {key: value for key in _SETTINGS if (value := getattr(arguments, key)) is not None}
    reader = ContenderReader(
        arguments.instances,
        partial(ask, is_allowed=arguments.yes),
        arguments.problem,
        arguments.timeout,
        arguments.data_dir,
        arguments.download,
    )
    sides = [side for each in _items(arguments.contenders) for side in reader.named(*each)]
    scenarios = comparison_scenarios(sides, given)
    if arguments.timeout and scenarios[0].budget:
        raise InputError("--timeout is for your own solvers; built-in ones have --evaluations")
    workers = arguments.workers or allowed_workers(sides, arguments.scheduler)
    check_workers(workers, arguments.scheduler)
    announce_comparison(scenarios)
    options = RunOptions(arguments.output, workers, arguments.scheduler, arguments.started)
    results = run_comparison(scenarios, options)
    linked = results.store.link_from_here()
    warn_if_untracked(results)
    if arguments.json:
        print(json.dumps(comparison_as_json(results)))
    else:
        _print(results)
        print_places(results, linked)
    if arguments.fail_on_worse and (complaints := _complaints(results.outcomes)):
        errors.print(*complaints, sep="\n")
        return 1
    return 0


def _complaints(outcomes: list[Outcome]) -> list[str]:
    """Say why the contenders cannot all be called no worse than the baseline."""
    for name, runs in runs_by_side(outcomes).items():
        if all(run.has_failed for run in runs):
            return [f"No run of {name} finished, so nothing was compared."]
    if breaking := [each.label for each in outcomes if not each.evidence.checks[1].are_kept]:
        return [f"Not shown to keep the limits: {joined(breaking)}."]
    if harmful := [each.label for each in outcomes if each.is_harmful]:
        lines = [f"Worse than {outcomes[0].record.baseline.label}: {joined(harmful)}."]
        for each in outcomes:
            if names := [*dict.fromkeys([*each.evidence.broken, *each.evidence.far_worse])]:
                lines.append(f"The instances that {each.label} loses: {listed(names, 20)}.")
        return lines
    if untested := [each.label for each in outcomes if not each.is_conclusive]:
        return [f"Too few runs to show that {joined(untested)} is no worse."]
    return []


def _items(words: list[str]) -> list[tuple[str, dict[str, str]]]:
    """Return each contender, with the values that follow it."""
    items: list[tuple[str, dict[str, str]]] = []
    for word in words:
        assignment = re.fullmatch(r"([^=/]+)=(.*)", word, re.DOTALL)
        if not assignment or os.path.exists(word):  # noqa: PTH110
            items.append((word, {}))
        elif items:
            items[-1][1][assignment[1].strip()] = assignment[2]
        else:
            raise InputError(f"{word} must come after the contender that it changes")
    return items


def _print(results: Results) -> None:
    outcomes, presentation = results.outcomes, results.outcomes[0].presentation
    summary_of = presentation.measure.summary
    summaries = {name: summary_of(runs) for name, runs in runs_by_side(outcomes).items()}
    has_failures = any(each.failures for each in summaries.values())
    words = ["baseline", *(each.conclusion for each in outcomes)]
    rows = [
        {"contender": name} | figures(presentation, summary, has_failures) | {"verdict": word}
        for (name, summary), word in zip(summaries.items(), words, strict=True)
    ]
    print_table(list(rows[0]), [list(row.values()) for row in rows], numbers_from=1)
    say("\n".join(["", *on_sides(outcomes)]))
    for text in (*map(sentence, outcomes), *caveats(outcomes)):
        say(f"\n{text}")
    print_overview(overview_of(outcomes, Commands()))
