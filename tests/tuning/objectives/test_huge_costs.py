import math
from pathlib import Path

import pytest

from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.ledger.ledger import open_ledger
from swarmtune.tuning.lifecycle.editions import Editions
from swarmtune.tuning.lifecycle.smoke_test import try_out
from swarmtune.tuning.report.page import tables
from swarmtune.tuning.report.tracking.rows import final_rows
from tests.tuning.scenario.test_irace import scenario_of
from tests.tuning.search.test_own_search import study


@pytest.mark.parametrize("cost", ["1.79769e+308", "-1e101", "Inf"])
def test_a_trial_run_with_a_huge_cost_is_made_once_and_the_study_goes_on(cost):
    scenario = scenario_of(runner=f"#!/bin/sh\necho run >> calls\necho {cost}\n")
    with open_ledger(Path("ledger")) as ledger:
        try_out([scenario], Runner(1), ledger, Editions(ledger))
    assert Path("calls").read_text() == "run\n"


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("huge", "tiny", "known"),
    [(1e100, 1e-250, ""), (-1e100, 1e-250, ""), (1e100, 1e-90, "1 = 1e-90, 2 = 1e-90")],
)
def test_a_huge_cost_among_tiny_ones_overflows_nothing(huge, tiny, known):
    def cost(values, instance, luck):
        if (draw := luck.random()) < 0.3:
            return huge if draw < 0.2 else None
        return tiny * (1 + values["x"] + luck.random())

    top = f"instances = [1, 2]\nunseen = []\nmax_runs = 40\nbest_known = {{ {known} }}"
    outcome, _ = study(cost, top=top)
    figures = [value for row in final_rows([outcome], {}) for value in row.metrics.values()]
    assert all(map(math.isfinite, [*figures, outcome.summaries[1].cost, *outcome.verdict.interval]))
    assert "inf" not in str(tables.per_instance(outcome))
