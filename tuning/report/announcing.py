"""Says what a study or a comparison is about to do, and what that may cost."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from swarmtune.algorithms.errors import log
from swarmtune.tuning.execution.run_budget import RunBudget
from swarmtune.tuning.ledger.records import DEFAULTS
from swarmtune.tuning.objectives.objective import OBJECTIVES
from swarmtune.tuning.objectives.presentation import Presentation
from swarmtune.tuning.report.readings import files_as_read, space_as_read
from swarmtune.tuning.scenario.fidelity import cheap_rungs
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.text.console import errors
from swarmtune.tuning.text.durations import span
from swarmtune.tuning.text.formatting import assignments, counted, joined, listed


def announce(scenarios: list[Scenario]) -> None:
    last, presentation = scenarios[-1], _presentation(scenarios[-1])
    solvers = ", ".join(dict.fromkeys(scenario.target.name for scenario in scenarios))
    lines = [
        f"Study {last.settings.name}: {solvers} on {len(last.training)} training and "
        f"{counted(len(last.unseen), 'unseen instance')}{presentation.aim}, {_budget(scenarios)}.",
        *files_as_read(last.instances),
    ]
    for scenario in scenarios:
        if scenario.space.dimensions:
            lines.append(space_as_read(scenario.target.name, scenario.space, scenario.defaults))
        if scenario.baseline != DEFAULTS:
            values = assignments(scenario.default)
            lines.append(
                f"Tuned {scenario.label} will be compared with {scenario.baseline}: {values}"
            )
        for rung in cheap_rungs(scenario)[:1]:
            values = assignments(scenario.settings.rungs[0])
            terms = [f"with {values}"] if values else []
            if scenario.cheap_instances:
                terms.append(f"on {counted(len(rung.training), 'cheap instance')}")
            lines.append(
                f"Most of the search runs {' '.join(terms)}, unless that proves to mislead."
            )
        if files := scenario.target.traits.watched_files:
            lines.append(f"Watching {listed(files, 8)} for edits.")
    errors.print(*dict.fromkeys(lines), sep="\n", soft_wrap=not errors.is_terminal)
    unused = last.settings.model_fields_set - set(last.objective.setting_keys)
    for name, objective in OBJECTIVES.items():
        for key in sorted(unused.intersection(objective.setting_keys)):
            log.warning(f'{key} is only for tune_for = "{name}", and this study is not')
    if presentation.on_maximising and last.target.traits.sign < 0:
        log.warning(presentation.on_maximising)
    if last.settings.trade_off == "cpu_seconds":
        log.warning("this search measures CPU time, so it is not repeatable")


def announce_comparison(scenarios: Sequence[Scenario]) -> None:
    first, *others = scenarios
    size = RunBudget(first).test_size
    runs = counted(sum(RunBudget(scenario).for_one_side for scenario in scenarios), "run")
    limits = [f"about {runs} of {_effort(first)}" if first.budget else f"about {runs}"]
    if size.largest != size.usual:
        limits.append("fewer or more as the verdict is clear or not")
    if first.settings.max_time:
        limits.append(f"within {span(first.settings.max_time)}")
    trained = f", {len(first.training):,} of them tuned on" if first.training else ""
    errors.print(
        f"Comparing {joined([scenario.label for scenario in others])} with {first.label} on "
        f"{counted(len(first.instances), 'instance')}{trained}{_presentation(first).aim}: "
        f"{', '.join(limits)}.",
        *files_as_read(first.instances),
        sep="\n",
        soft_wrap=not errors.is_terminal,
    )


def announce_retest(scenario: Scenario, number: int, new_pairs: int) -> None:
    kind = "unseen instance" if scenario.unseen else "training instance"
    errors.print(
        f"Retest {number} of {scenario.label}: {counted(new_pairs, 'new pair')} of runs, for "
        f"{counted(scenario.settings.test_runs or 1, 'seed')} in all on "
        f"{counted(len(scenario.judged), kind)}.",
        soft_wrap=not errors.is_terminal,
    )


def _presentation(scenario: Scenario) -> Presentation[Any]:
    return scenario.objective.presentation(scenario.measure_on(scenario.instances))


def _effort(scenario: Scenario) -> str:
    """Return a built-in solver's budget for one run, or nothing for an own solver."""
    return scenario.budget.in_words(each.data.size for each in scenario.instances)


def _budget(scenarios: list[Scenario]) -> str:
    settings, budget = scenarios[-1].settings, _effort(scenarios[-1])
    limits = [f"within {span(settings.max_time)}"] if settings.max_time else []
    if settings.max_cpu_time:
        most = sum(scenario.settings.max_cpu_time or 0 for scenario in scenarios)
        limits.append(f"with {span(most)} of solver time to search and confirm, and then a test")
    if settings.counts_runs:
        stages = sum((Counter(RunBudget(each).by_stage) for each in scenarios), Counter[str]())
        parts = ", ".join(f"{runs:,} {stage}" for stage, runs in stages.items())
        runs = f"in at most {counted(stages.total(), 'run')}"
        limits.append(f"{runs} of {budget}" if budget else f"{runs}: {parts}")
    elif budget:
        limits.append(f"in runs of {budget}")
    return ", ".join(limits)
