"""`swarmtune compare`"""

import json
import os
import re
from argparse import Namespace
from functools import partial
from typing import Any

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.api.sides import Reader
from swarmtune.tuning.cli.replay import ask
from swarmtune.tuning.cli.summary import figures_as_json, print_places, warn_if_untracked
from swarmtune.tuning.comparison.choice import choice_among
from swarmtune.tuning.comparison.outcome import contenders, longest
from swarmtune.tuning.execution.runner import check_workers
from swarmtune.tuning.lifecycle.running import Results, run_study
from swarmtune.tuning.report.caveats import caveats, on_sides
from swarmtune.tuning.report.exports import timing_of
from swarmtune.tuning.report.page.tables import figures
from swarmtune.tuning.report.progress import announce_comparison
from swarmtune.tuning.scenario.contenders import allowed_workers, contenders_of
from swarmtune.tuning.text.console import errors, print_table, say
from swarmtune.tuning.text.formatting import joined, listed

_SETTINGS = (
    *("name", "problem", "evaluations", "test_runs", "seed"),
    *("aggregate", "max_time", "tune_for", "penalty"),
)


def run(arguments: Namespace) -> int:
    arguments.evaluations = Budget(arguments.evaluations).evaluations
    given = {key: value for key in _SETTINGS if (value := getattr(arguments, key)) is not None}
    reader = Reader(
        arguments.instances,
        partial(ask, told=arguments.yes),
        arguments.problem,
        arguments.timeout,
        arguments.data_dir,
        arguments.download,
    )
    sides = [side for each in _items(arguments.contenders) for side in reader.named(*each)]
    scenarios = contenders_of(sides, given)
    if arguments.timeout and scenarios[0].budget:
        raise InputError("--timeout is for your own solvers; built-in ones have --evaluations")
    workers = arguments.workers or allowed_workers(sides, arguments.scheduler)
    check_workers(workers, arguments.scheduler)
    announce_comparison(scenarios)
    results = run_study(
        scenarios, arguments.output, workers, arguments.scheduler, arguments.started
    )
    linked = results.store.link_from_here()
    warn_if_untracked(results)
    if arguments.json:
        print(json.dumps(_as_json(results)))
    else:
        _print(results)
        print_places(results, linked)
    for name, runs in contenders(results.outcomes).items() if arguments.fail_on_worse else ():
        if all(run.failure for run in runs):
            errors.print(f"No run of {name} finished, so nothing was compared.")
            return 1
    harmful = [each.record.label for each in results.outcomes if each.is_harmful]
    if harmful and arguments.fail_on_worse:
        errors.print(f"Worse than {scenarios[0].label}: {joined(harmful)}.")
        for each in results.outcomes:
            if names := [*dict.fromkeys([*each.question.broken, *each.question.far_worse])]:
                errors.print(f"The instances that {each.record.label} loses: {listed(names, 20)}.")
        return 1
    untested = [each.record.label for each in results.outcomes if not each.is_conclusive]
    if untested and arguments.fail_on_worse:
        errors.print(f"Too few runs to show that {joined(untested)} is no worse.")
        return 1
    return 0


def _items(words: list[str]) -> list[tuple[str, dict[str, str]]]:
    """Each contender, with the values that follow it."""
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
    outcomes, measure = results.outcomes, results.measure
    if choice := choice_among(outcomes):
        say(f"{choice.sentence}\n", style="bold")
    summaries = {name: measure.summary(runs) for name, runs in contenders(outcomes).items()}
    with_failures = any(each.failures for each in summaries.values()) and not measure.is_timed
    words = ["baseline", *(each.verdict.word for each in outcomes)]
    rows = []
    for (name, summary), word in zip(summaries.items(), words, strict=True):
        failed = (
            {"failed runs": f"{summary.failures:,} of {summary.runs:,}"} if with_failures else {}
        )
        rows.append({"contender": name} | figures(measure, summary) | failed | {"verdict": word})
    print_table(list(rows[0]), [list(row.values()) for row in rows], numbers_from=1)
    say("\n".join(["", *on_sides(outcomes)]))
    for text in (*(each.sentence for each in outcomes), *caveats(outcomes)):
        say(f"\n{text}")


def _as_json(results: Results) -> dict[str, Any]:
    first, measure, found = longest(results.outcomes), results.measure, []
    for outcome in results.outcomes:
        verdict = outcome.verdict
        entry = {"name": outcome.record.label, "verdict": verdict.word, "p_value": verdict.p_value}
        entry |= {"measure": verdict.measure, "difference": verdict.difference}
        entry["interval"] = verdict.interval if verdict.is_bounded else None
        if timing := timing_of(outcome):
            entry |= {"speed_up": timing.speed_up, "speed_up_interval": timing.interval}
        found.append(entry | figures_as_json(measure, outcome.record.tuned, outcome.tuned))
    baseline = figures_as_json(measure, first.record.default, first.default)
    choice = choice_among(results.outcomes)
    return {
        "study": results.study.name,
        "report": str(results.report),
        "baseline": {"name": first.record.baseline} | baseline,
        "contenders": found,
    } | ({"best": choice.best.label} if choice else {})
