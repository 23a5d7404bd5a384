"""Checks that scenarios have something to search, and gives them a user's sampler and features."""

import contextlib
import copy
import inspect
import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from optuna.exceptions import ExperimentalWarning
from optuna.samplers import BaseSampler

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.instances.features.sources import FeatureSource
from swarmtune.tuning.processes.code.loading import described, load
from swarmtune.tuning.processes.code.watching import code_fingerprint
from swarmtune.tuning.scenario.portfolios import check_portfolio, with_features
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.settings import SAMPLERS
from swarmtune.tuning.text.documents import NO_FILE, Document


def ready_to_search(
    scenarios: list[Scenario],
    document: Document = NO_FILE,
    sampler: BaseSampler | None = None,
    features: FeatureSource | None = None,
) -> list[Scenario]:
    """Return the scenarios with any features, and with this sampler or that of their settings."""
    for scenario in scenarios:
        name = scenario.target.name
        if not (scenario.space.dimensions or scenario.budget):
            wanted = (
                '{"x": (0.0, 1.0)} or the like'
                if scenario.is_from_python
                else f"[parameters.{name}]"
            )
            raise document.error((), f"{name} has no parameters; give {wanted}")
        check_portfolio(scenario, document)
    if features:
        scenarios = with_features(scenarios, features)
    reference = scenarios[0].settings.sampler
    if scenarios[0].settings.trade_off:
        with document.at("trade_off"):
            _check_trade_off(
                scenarios[0], has_own_sampler=bool(sampler) or reference != SAMPLERS[0]
            )
    if sampler is not None:
        unbind(sampler)
        return _with_sampler(scenarios, type(sampler).__name__, sampler, partial(_seeded, sampler))
    if reference in SAMPLERS:
        return scenarios
    with document.at("sampler"):
        factory = _factory(reference, document.folder)
        make = partial(_made_by, factory, reference)
        make(0)
    return _with_sampler(scenarios, reference, factory, make)


def _check_trade_off(scenario: Scenario, has_own_sampler: bool) -> None:
    if not scenario.objective.trades_off:
        raise InputError('a trade-off is for tune_for = "cost"')
    if scenario.settings.fidelity:
        raise InputError(
            "give trade_off or fidelity, and not both: cheap runs would trade off otherwise than "
            "full ones. To choose the effort itself, search it as a parameter"
        )
    if scenario.searches_front and has_own_sampler:
        raise InputError("a trade-off needs the default sampler, which models both of its figures")
    if scenario.searches_front and not scenario.space.distributions:
        raise InputError(f"a trade-off needs a parameter of {scenario.title} with several values")


def unbind(sampler: BaseSampler) -> None:
    """Have a sampler forget the study that it has served. Optuna's own refuse a second one."""
    for part in vars(sampler).values():
        if isinstance(part, BaseSampler):
            unbind(part)
        elif getattr(part, "_study_id", None) is not None and hasattr(part, "_include_pruned"):
            type(part).__init__(part, part._include_pruned)


def _with_sampler(
    scenarios: list[Scenario], name: str, origin: object, make: Callable[[int], BaseSampler]
) -> list[Scenario]:
    """Name the sampler with a digest, so that another code or state of it makes a new attempt."""
    named = {"sampler": f"{name} ({code_fingerprint(origin)[:8]})"}
    return [
        replace(each, settings=each.settings.model_copy(update=named), make_sampler=make)
        for each in scenarios
    ]


def _factory(reference: str, folder: Path) -> Any:
    try:
        with contextlib.redirect_stdout(sys.stderr):
            (factory,) = load([reference], folder)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load the sampler {reference}: {described(error)}") from None
    return factory


def _made_by(factory: Any, reference: str, seed: int) -> BaseSampler:
    """Call a factory, with the seed if it takes one."""
    try:
        takes_seed = "seed" in inspect.signature(factory).parameters
        with warnings.catch_warnings(action="ignore", category=ExperimentalWarning):
            sampler = factory(seed=seed) if takes_seed else factory()
    except Exception as error:
        raise InputError(f"{reference} has made no sampler: {described(error)}") from None
    if not isinstance(sampler, BaseSampler):
        raise InputError(f"{reference} must return an Optuna sampler, got {repr(sampler)[:60]}")
    return _seeded(sampler, seed)


def _seeded(sampler: BaseSampler, seed: int) -> BaseSampler:
    """Seed those of a sampler's generators that have no seed, or the study could not resume."""
    for part in vars(sampler).values():
        if isinstance(part, BaseSampler):
            _seeded(part, seed)
        elif isinstance(getattr(type(part), "rng", None), property):  # As in all of Optuna's own.
            first, second = (copy.deepcopy(part).rng.random() for _ in range(2))
            if first != second:
                part.rng.seed(seed)
    return sampler
