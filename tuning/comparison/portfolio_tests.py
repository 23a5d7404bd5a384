"""Runs the tests of groups' winners, of a selector, or of a parallel portfolio."""

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

from swarmtune.algorithms.errors import RunError
from swarmtune.tuning.comparison.after_search import WinnerComparison
from swarmtune.tuning.comparison.retest import Retest, pairs_so_far
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.ledger.records import (
    Asked,
    PortfolioRecord,
    PortfolioTest,
    Role,
    SearchRecord,
    Side,
    Trial,
)
from swarmtune.tuning.ledger.selector import Selector
from swarmtune.tuning.objectives.scoring.tail_risk import Tail
from swarmtune.tuning.scenario.identity import seed_origin_of
from swarmtune.tuning.scenario.scenario import Scenario


class Question(NamedTuple):
    """A test that is yet to run."""

    group: str
    asked: Asked
    baseline: Side
    challenger: Side


class _CommonWinnerComparison(WinnerComparison):
    _is_of_winner = False  # A group goes back to the defaults only if a loss is proved.


def against(side: Side, label: str, role: Role) -> Side:
    """Return a side's configuration for another test, under another name."""
    phrase = label[0].upper() + label[1:] if role == "contender" else label
    return side.model_copy(update={"label": label, "phrase": phrase, "role": role, "runs": []})


def tested(
    evaluator: Evaluator,
    scenario: Scenario,
    questions: Sequence[Question],
    trials: Sequence[Trial],
    tail: Tail | None,
    selector: Selector | None,
) -> Task[list[PortfolioTest]]:
    """Run tests on the seeds of the winner's own, so that the ledger has many of their runs.

    No run of that test has chosen a candidate. One that has no time for a pair is left out.
    """
    origin, family, tests = seed_origin_of(scenario), evaluator.family, []
    groups = len(scenario.groups) or 1
    evaluator.family *= groups
    for done, (group, asked, *sides) in enumerate(questions):
        own = scenario.of_group(group).sized(scenario.settings.max_runs // groups)
        evaluator.begin_part("ablation", own, len(questions) - done)
        kind = _CommonWinnerComparison if asked == "common" else WinnerComparison
        with contextlib.suppress(RunError):
            test = kind(evaluator, (sides[0], sides[1]), trials, tail, origin, selector)
            record = yield from test.run()
            tests.append(PortfolioTest(group=group, asked=asked, record=record))
    evaluator.family = family
    return tests


def retested(
    evaluator: Evaluator, scenario: Scenario, portfolio: PortfolioRecord, search: SearchRecord
) -> Task[None]:
    """Bring each of a portfolio's tests to the scenario's instances and `test_runs`."""
    for test in portfolio.tests:
        own = scenario.of_group(test.group)
        if min(pairs_so_far(own, test.record)) < (scenario.settings.test_runs or 1):
            evaluator.begin("test", own)
            test.record = yield from Retest(
                evaluator, test.record, search, portfolio.selector
            ).run()
