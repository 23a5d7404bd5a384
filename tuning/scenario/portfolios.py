"""Reads and checks the keys that ask for several configurations: groups, features, portfolio."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.instances.features.sources import FeatureSource
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.text.documents import Document
from swarmtune.tuning.text.formatting import joined

Listed = TypeVar("Listed")


class Listing(NamedTuple):
    """The instances as a user has listed them."""

    items: list[Any]
    groups: Mapping[str, list[Any]]
    is_from_flags: bool  # Then it replaces the study file's, and its paths start from here.

    @classmethod
    def of(
        cls, settings: Settings, items: list[str] | None, groups: Mapping[str, list[str]] | None
    ) -> "Listing":
        """Return that of the command line, or else that of the settings."""
        if items or groups:
            return cls(items or [], groups or {}, True)
        return cls(settings.instances, settings.groups, False)

    @property
    def key(self) -> str:
        return "groups" if self.groups else "instances"

    @property
    def every(self) -> list[Any]:
        return [*self.items, *(item for own in self.groups.values() for item in own)]

    def without(self, others: list[Any]) -> "Listing":
        def kept(items: list[Any]) -> list[Any]:
            return [item for item in items if item not in others]

        groups = {name: kept(own) for name, own in self.groups.items()}
        return self._replace(items=kept(self.items), groups=groups)

    def found(self, find: Callable[[list[Any]], list[Instance]]) -> list[Instance]:
        """Return the instances, each with the name of its group."""
        if not self.groups:
            return find(self.items)
        if self.items:
            raise InputError("give groups in place of instances, and not both")
        return grouped(self.groups, find)


def grouped(
    groups: Mapping[str, Listed], find: Callable[[Listed], list[Instance]]
) -> list[Instance]:
    """Find each group's instances, and mark them with its name."""
    found, owners = [], dict[str, str]()
    for name, items in groups.items():
        if not (own := find(items)):
            raise InputError(f"the group {name} has no instances")
        for instance in own:
            if owners.setdefault(instance.content, name) != name:
                other = owners[instance.content]
                raise InputError(f"{instance.name} is in both the groups {other} and {name}")
        found += [replace(instance, group=name) for instance in own]
    return found


def with_features(scenarios: list[Scenario], source: FeatureSource) -> list[Scenario]:
    """Return the scenarios with their instances' features, and the source's name as the key."""
    found = {each.fingerprint: each.features for each in source.described(scenarios[0].instances)}

    def described(instances: list[Instance]) -> list[Instance]:
        return [replace(each, features=found[each.fingerprint]) for each in instances]

    return [
        replace(
            each,
            settings=each.settings.model_copy(update={"features": source.name}),
            training=described(each.training),
            unseen=described(each.unseen),
        )
        for each in scenarios
    ]


def check_portfolio(scenario: Scenario, document: Document) -> None:
    """Refuse groups, features or a portfolio that the rest of the study does not allow."""
    settings = scenario.settings
    ours = {"groups": scenario.groups, "features": settings.features}
    asked = [key for key, given in (ours | {"portfolio": settings.portfolio}).items() if given]
    if not asked:
        return
    others = [key for key in ("constraints", "trade_off", "fidelity") if getattr(settings, key)]
    with document.at(asked[0]):
        if len(asked + others) > 1:
            raise InputError(f"{joined(asked + others)} do not go together; give one of them")
        if not scenario.space.distributions:
            raise InputError(f"{asked[0]} needs a parameter of {scenario.title} to search")
        if settings.features and not scenario.unseen:
            raise InputError("features need unseen instances, on which to test the selector")
        if scenario.groups:
            _check_groups(scenario)


def _check_groups(scenario: Scenario) -> None:
    for instance in scenario.instances:
        if not instance.group:
            raise InputError(f"the unseen instance {instance.name} must be in a group as well")
    if len(scenario.groups) < 2:
        raise InputError(f"give two groups or more; there is only {scenario.groups[0]}")
    for name in scenario.groups:
        own = scenario.of_group(name)
        if not (own.training and own.unseen):
            lacking = "unseen" if own.training else "training"
            raise InputError(
                f"the group {name} has no {lacking} instance, and needs one of each kind"
            )
