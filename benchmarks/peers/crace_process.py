"""Runs crace on the files in the working folder, and asks for its runs as `racing.py` describes."""

import math
import signal
import time
from pathlib import Path
from typing import Any
from unittest import mock

from crace.configurator.crace import Crace
from crace.containers.scenario import Scenario
from crace.execution.target_runner import TargetRunner

_PATIENCE = 30  # CPU seconds between two runs.


def main() -> None:
    scenario = Scenario.from_input(scenario_file="scenario.txt")
    options, names = scenario.options, list(scenario.parameters.get_parameters())
    if options.maxExperiments.value:
        # crace paces its model by maxTime if that is above 0, and stops once it is reached.
        # NaN is neither, so the runs decide both.
        options.maxTime.value = math.nan
    tuner = Crace(scenario)

    def words_of(identifier: int) -> list[object]:
        values = tuner.race.configurations.get_configuration(identifier).get_values()
        return ["NA" if values[name] is None else values[name] for name in names]

    async def run_experiment(runner: Any, experiment: Any) -> tuple[Any, ...]:
        # crace answers some of its own errors with an endless loop. This signal ends the process.
        signal.setitimer(signal.ITIMER_VIRTUAL, _PATIENCE)
        _, _, seed, instance = experiment.cmd_line.split()
        bound = experiment.budget_format if options.capping.value else "inf"
        started = time.time()
        say("RUN", Path(instance).name, seed, bound, *words_of(experiment.configuration_id))
        cost, seconds = input().split()
        if float(cost) >= float(bound):  # As in crace's example, a capped run is a timeout.
            cost = experiment.bound_max_format
        return experiment.cmd_line, 0, f"{cost} {seconds}", "", started, time.time()

    with mock.patch.object(TargetRunner, "run_experiment", run_experiment):
        tuner.run()
    say("BEST", *words_of(tuner.race.best_id))


def say(*words: object) -> None:
    print("\n", *words, flush=True)


if __name__ == "__main__":
    main()
