"""SMAC3's algorithm configuration facade and, for time, its adaptive capping and log costs."""

import logging
import math
import tempfile
from pathlib import Path

from smac import AlgorithmConfigurationFacade, Scenario
from smac.acquisition.function import EI
from smac.main.exceptions import ConfigurationSpaceExhaustedException
from smac.model.random_forest.random_forest import RandomForest
from smac.runhistory import TrialValue
from smac.runhistory.encoder import RunHistoryLogEncoder

from benchmarks.peers.bench import Bench
from benchmarks.peers.configspace import configuration_space
from benchmarks.peers.smac_patches import patched
from benchmarks.peers.validation import validated
from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.scenario.inputs.options import is_for_run_time

_SLACK = 1.2
_LEAST_CAP = 0.001
_MOST_LEAVES = 10_000  # Never reached. For SMAC's million, each tree would first clear the memory.


def smac(bench: Bench) -> Values:
    logging.getLogger("smac").setLevel(logging.ERROR)  # It warns as a small space runs out.
    with tempfile.TemporaryDirectory() as folder, patched():
        facade = _facade(bench, Path(folder))
        while not bench.is_spent:
            try:
                trial = facade.ask()
            except ConfigurationSpaceExhaustedException:  # It has proposed every configuration.
                break
            cap = max(trial.additional_info.get("cutoff", math.inf), _LEAST_CAP)
            outcome = bench.run(dict(trial.config), int(trial.instance), trial.seed, cap)
            facade.tell(trial, TrialValue(outcome.cost, outcome.seconds), save=False)
        return validated(bench, dict(facade.intensifier.get_incumbent()))


def _facade(bench: Bench, folder: Path) -> AlgorithmConfigurationFacade:
    settings = bench.scenario.settings
    features = {str(index): [index] for index in range(len(bench.scenario.training))}
    # The bench keeps the cutoff. SMAC would take it for a limit on the incumbent's total.
    capping = {"runtime_cutoff": math.inf, "adaptive_capping_slackfactor": _SLACK}
    terms = Scenario(
        configuration_space(bench.axes, bench.first),
        output_directory=folder,
        n_trials=settings.max_runs,
        instances=list(features),
        instance_features=features,
        seed=settings.seed,
        **(capping if is_for_run_time(settings) else {}),
    )
    # The facade's own forest, for logarithms where those are the costs.
    model = RandomForest(
        terms.configspace,
        n_trees=10,
        max_depth=20,
        log_y=is_for_run_time(settings),
        instance_features=features,
        seed=settings.seed,
        n_jobs=1,
        max_leaf_nodes=_MOST_LEAVES,
    )
    # Its capping supports only one seed for each instance. Otherwise, no incumbent can have more
    # than half of the runs, and a higher limit would only slow the intensifier down.
    calls = len(features) if is_for_run_time(settings) else settings.max_runs // 2
    return AlgorithmConfigurationFacade(
        terms,
        model=model,
        acquisition_function=EI(log=is_for_run_time(settings)),
        runhistory_encoder=RunHistoryLogEncoder(terms) if is_for_run_time(settings) else None,
        intensifier=AlgorithmConfigurationFacade.get_intensifier(terms, max_config_calls=calls),
        logging_level=False,
    )
