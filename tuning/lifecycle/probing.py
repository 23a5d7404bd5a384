"""Finds the space of an objective that suggests its own parameters, by running it."""

import contextlib
import sys
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter
from typing import Any

from optuna.distributions import json_to_distribution

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.ledger.ledger import Ledger
from swarmtune.tuning.ledger.run import Probe, Run, Status, Suggestion
from swarmtune.tuning.lifecycle.attempt import Attempt, RunOptions
from swarmtune.tuning.processes.shipping.packaged import Choices, literals_in
from swarmtune.tuning.report.readings import rules_as_read
from swarmtune.tuning.scenario.fidelity import at_full_value
from swarmtune.tuning.scenario.identity import probes_key
from swarmtune.tuning.scenario.own import baseline_of, given_defaults, own_scenario
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.seeds import seed_in
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.scenario.starts import with_starts
from swarmtune.tuning.space.declaring import own_space
from swarmtune.tuning.space.inference import Calls, Inference
from swarmtune.tuning.space.probes import next_probes
from swarmtune.tuning.space.space import Space
from swarmtune.tuning.targets.kinds import with_choice_sources
from swarmtune.tuning.text.console import errors
from swarmtune.tuning.text.documents import NO_FILE
from swarmtune.tuning.text.formatting import counted

_MOST_PROBES = 200


def with_suggested_space(scenario: Scenario, options: RunOptions) -> tuple[Scenario, Choices]:
    """Return a scenario with the space that its objective suggests, and the choices' objects.

    The runs that show it are made once, and kept in the ledger.
    """
    with contextlib.ExitStack() as stack:
        attempt = Attempt(scenario.settings, options, stack)
        (tried,) = attempt.try_out([scenario])
        runner = Runner(
            attempt.workers,
            on_run=lambda job, run, _: attempt.editions.see(job, run),
            scheduler=options.scheduler,
        )
        (probes,) = runner.drive([_probed(tried.scenario, attempt.ledger, attempt.deadline)])
    name, target = scenario.target.name, scenario.target
    table = _inference_from(probes).table()
    if not table:
        raise InputError(f"{name} has no parameters; give them, or ask the trial for them")
    suggested: dict[str, Suggestion] = {}
    for facts in (each.run.trial for each in probes if each.run.trial):
        suggested |= facts.suggested
    sources = {key: each.literals for key, each in suggested.items() if each.literals}
    space = own_space(name, table, NO_FILE)[0]
    settings = _with_asked_rungs(scenario, space)
    space, defaults = at_full_value(settings, space, scenario.default)
    baseline, cheap = baseline_of(space, given_defaults(space, defaults)), scenario.cheap_instances
    scenario = own_scenario(
        settings,
        with_choice_sources(target, sources),
        space,
        baseline,
        scenario.training,
        scenario.unseen,
        NO_FILE,
    )
    errors.print(f"{counted(len(probes), 'run')} of {name} have shown its parameters.")
    for line in rules_as_read(space):
        errors.print(line, soft_wrap=True)
    choices = {key: found for key, each in suggested.items() if (found := _objects_of(each))}
    return replace(
        with_starts(scenario, [name]), cheap_instances=cheap, is_from_python=True
    ), choices


def _with_asked_rungs(scenario: Scenario, space: Space) -> Settings:
    """Return settings whose `fidelity` has only values that the objective takes from its trial."""
    settings = scenario.settings

    def is_asked(name: str, value: Any) -> bool:
        dimension = space.named.get(name)
        if not dimension or (dimension.is_number and isinstance(value, str)):
            return False
        return dimension.coordinate_of(value, {}) is not None

    for name, value in (*settings.rungs[0].items(), *settings.rungs[-1].items()):
        if not is_asked(name, value):
            raise InputError(
                f"fidelity: {scenario.target.name} must ask its trial for {name}, with a range or "
                f"choices that hold {value!r}"
            )
    rungs = [each for each in settings.rungs if all(map(is_asked, each, each.values()))]
    ladders = {name: [each[name] for each in rungs] for name in rungs[0]}
    return settings.model_copy(update={"fidelity": settings.fidelity | ladders})


def _objects_of(suggestion: Suggestion) -> dict[str, Any]:
    """Return the choices behind their labels: literals, and what a loaded module holds."""
    found = {}
    for label, reference in suggestion.names.items():
        module, _, name = reference.partition(":")
        with contextlib.suppress(KeyError, AttributeError):
            found[label] = attrgetter(name)(sys.modules[module])
    return found | literals_in(suggestion.literals)


def _inference_from(probes: Sequence[Probe]) -> Inference:
    return Inference([_calls_in(each.run) for each in probes])


def _probed(scenario: Scenario, ledger: Ledger, deadline: float) -> Task[list[Probe]]:
    key, instances = probes_key(scenario), scenario.training
    while len(probes := ledger.probes(key)) < _MOST_PROBES:
        wanted = [scenario.default]
        if probes:
            wanted = next_probes(_inference_from(probes), [each.fixed for each in probes])
        if not wanted:
            break
        jobs = []
        for at, fixed in enumerate(wanted, len(probes)):
            job = scenario.job(fixed, instances[at % len(instances)], 0)
            # Even a deterministic solver's probes need seeds, by which they draw their values.
            seed = seed_in("ablation", "probe", at)
            jobs.append(replace(job, seed=seed, purpose="probe", deadline=deadline))
        runs = yield jobs
        if any(run.status is Status.CANCELLED for run in runs):
            raise InputError("max_time has run out while the objective's parameters were sought")
        for fixed, run in zip(wanted, runs, strict=True):
            ledger.note_probe(key, Probe(fixed=fixed, run=run))
    return probes


def _calls_in(run: Run) -> Calls:
    suggested = run.trial.suggested if run.trial else {}
    values: Values = {
        name: each.value for name, each in suggested.items() if each.value is not None
    }
    asked = {name: json_to_distribution(each.distribution) for name, each in suggested.items()}
    return Calls(asked, values, run.has_finished)
