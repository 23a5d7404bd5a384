"""The `trial` that an objective written for Optuna gets in one run."""

import enum
import functools
import inspect
import json
import math
import random
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
    distribution_to_json,
)
from optuna.exceptions import TrialPruned
from optuna.trial import FixedTrial

from swarmtune.tuning.processes.channel import Message
from swarmtune.tuning.processes.code.references import is_importable, source_of
from swarmtune.tuning.processes.shipping.packaged import ForTrial, literals_in
from swarmtune.tuning.processes.signatures import further_arguments
from swarmtune.tuning.text.labels import labelled, plain

_MOST_STEPS = 200
_LONGEST_ATTRIBUTE = 10_000  # Characters of JSON. Every run's are kept in memory.

Range = IntDistribution | FloatDistribution


class RunTrial(FixedTrial):
    """Answers each `suggest_*` call from a configuration, and notes what the objective does.

    A parameter that the configuration lacks is drawn by the run's seed. The study learns its space
    from such runs, and scores none of them.
    """

    def __init__(self, configuration: ForTrial, seed: int) -> None:
        super().__init__({}, number=seed)
        self._configuration = configuration
        self._suggested: dict[str, Message] = {}
        self._reported: dict[int, float] = {}
        self._pruned: str | None = None  # The reason.

    def calling(self, objective: Callable[..., Any]) -> Callable[..., Any]:
        """Return the objective as a solver, which takes parameters, an instance and a seed."""

        @functools.wraps(objective)
        def solver(_: Any, instance: Any, seed: int, **keywords: Any) -> Any:
            given = {"instance": instance, "seed": seed}
            bound = inspect.signature(objective).bind_partial(self, **keywords)
            for name, role in further_arguments(objective).items():
                bound.arguments[name] = given[role]
            try:
                return objective(*bound.args, **bound.kwargs)
            except TrialPruned as pruning:
                self._pruned = self._pruned or f"it was pruned: {pruning}".removesuffix(": ")
                raise

        return solver

    def suggest_float(
        self, name: str, low: float, high: float, *, step: float | None = None, log: bool = False
    ) -> float:
        return float(self._number_in(name, FloatDistribution(low, high, log=log, step=step)))

    def suggest_int(
        self, name: str, low: int, high: int, *, step: int = 1, log: bool = False
    ) -> int:
        return int(self._number_in(name, IntDistribution(low, high, log=log, step=step)))

    def suggest_categorical(self, name: str, choices: Sequence[Any]) -> Any:
        if name in self.params:
            return self.params[name]
        choices = list(choices)
        labels, objects = labelled(choices)
        distribution = CategoricalDistribution(labels)
        label = self._configuration.get(name, self._generator(name).choice(labels))
        sources = {str(key): source_of(each, Path()) for key, each in objects.items()}
        self._note(name, distribution, {key: sources[key] for key in literals_in(sources)})
        self._suggested[name]["names"] = {str(key): _name_of(each) for key, each in objects.items()}
        if label not in labels:
            self._prune(f"{name} = {label!r} is none of its choices")
        self._suggested[name]["value"] = labels[labels.index(label)]
        self.params[name] = choices[labels.index(label)]
        return self.params[name]

    def report(self, value: float, step: int) -> None:
        if math.isfinite(value):
            self._reported.setdefault(int(step), float(value))

    def set_constraint(self, key: str, value: float) -> None:
        super().set_constraint(key, value)
        if value > 0:
            self._pruned = self._pruned or f"it breaks the constraint {key}, by {value:g}"

    def facts(self) -> Message:
        """Return the fields of the run's `TrialFacts`, with the reason if it was `pruned`."""
        steps = sorted(self._reported)
        kept = steps[:: -max(math.ceil(len(steps) / _MOST_STEPS), 1)]
        return {
            "suggested": self._suggested,
            "intermediate_values": {step: self._reported[step] for step in reversed(kept)},
            "user_attrs": {str(key): _as_json(each) for key, each in self.user_attrs.items()},
            "pruned": self._pruned,
        }

    def __getitem__(self, name: str) -> NoReturn:
        raise TypeError("it got a trial, since tune was given no parameters; give them")

    @property
    def study(self) -> NoReturn:
        raise AttributeError("a run has no trial.study, since it must not depend on other runs")

    def _number_in(self, name: str, distribution: Range) -> float:
        if name in self.params:
            return float(self.params[name])
        self._note(name, distribution, {})
        configuration, low, high = self._configuration, distribution.low, distribution.high
        value: Any = configuration.get(name)
        if value is None:
            value = _drawn(distribution, self._generator(name))
        elif not (_holds(distribution, value) or value == configuration.defaults.get(name)):
            # A value that is moved into the range would be recorded as one that was never run.
            self._prune(f"{name} = {value} is not within {low:g} to {high:g} here")
        kind = int if isinstance(distribution, IntDistribution) else float
        self._suggested[name]["value"] = self.params[name] = kind(value)
        return float(value)

    def _note(self, name: str, distribution: BaseDistribution, literals: dict[str, str]) -> None:
        self.distributions[name] = distribution
        self._suggested[name] = {
            "distribution": distribution_to_json(distribution),
            "literals": literals,
        }

    def _generator(self, name: str) -> random.Random:
        return random.Random(f"{self.number} {name}")

    def _prune(self, reason: str) -> NoReturn:
        self._pruned = reason
        raise TrialPruned(reason)


def _name_of(choice: Any) -> str:
    """Return the name under which a module holds a choice, or else an empty text."""
    if isinstance(choice, enum.Enum):
        return f"{_name_of(type(choice))}.{choice.name}"
    module = getattr(choice, "__module__", "")
    # A script's own definitions may have come by pickle, without their module.
    is_scripts = module == "__main__" and (inspect.isfunction(choice) or inspect.isclass(choice))
    if is_importable(choice) or (is_scripts and not hasattr(choice, "__wrapped__")):
        return f"{module}:{choice.__qualname__}"
    return ""


def _holds(distribution: Range, value: float) -> bool:
    if not distribution.low <= value <= distribution.high:
        return False
    steps = (value - distribution.low) / distribution.step if distribution.step else 0
    return math.isclose(steps, round(steps), abs_tol=1e-8)


def _drawn(distribution: Range, generator: random.Random) -> float:
    low, high, step = distribution.low, distribution.high, distribution.step
    if distribution.log:
        value = math.exp(generator.uniform(math.log(low), math.log(high)))
        return min(max(round(value) if step else value, low), high)
    if step:
        return round(low + step * generator.randint(0, round((high - low) / step)), 12)
    return generator.uniform(low, high)


def _as_json(value: Any) -> Any:
    """Return a user attribute as JSON can hold it. Of a very long one, that is the text's start."""
    text = json.dumps(plain(value), default=repr, skipkeys=True)
    if len(text) > _LONGEST_ATTRIBUTE:
        return f"{text[:_LONGEST_ATTRIBUTE]}..."
    return json.loads(text, parse_constant=str)
