"""`parameters_for`: the configuration that an export has for a new instance."""

from typing import Any

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.tuning.instances.features.sources import (
    FeatureSource,
    check_present,
    checked_features,
    feature_source,
    stored_source,
)
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.export import Export
from swarmtune.tuning.targets.replay import replayer_for


def selected(
    export: Export,
    group: str | None = None,
    features: Any = None,
    instance: Instance | None = None,
    source: FeatureSource | None = None,
) -> Values:
    """Return the parameters for an instance of this group, or with these features.

    Args:
        export: One without groups or a selector has the same parameters for every instance.
        group: A name among the export's groups.
        features: The instance's, by their names; or beside an instance, where to get them.
        instance: The instance, if its features have yet to be computed.
        source: Computes them. Those that we ship need none.
    """
    portfolio = export.portfolio
    kind = portfolio.kind if portfolio else None
    if group is not None and not (portfolio and kind == "groups"):
        raise InputError(f"the study of {export.solver} had no groups, so it knows no {group!r}")
    if portfolio and kind == "groups":
        members = {each.name: each.parameters for each in portfolio.members}
        if group is None:
            raise InputError(f"name the instance's group: {' or '.join(members)}")
        if group not in members:
            raise InputError(unknown("group", str(group), members))
        return members[group]
    if not (portfolio and portfolio.selector):
        return export.parameters
    owner = "the instance"
    if instance:
        source = source if features is None else feature_source(features)
        source = source or stored_source(portfolio.features)
        owner, features = instance.name, source.features_of(instance).values
    if features is None:
        raise InputError("the selector needs the instance, or its features")
    numbers = checked_features(features, owner)
    check_present(numbers, portfolio.selector.features, owner)
    return portfolio.members[portfolio.selector.member_for(numbers)].parameters


def named_instance(export: Export, item: str, finder: Finder) -> Instance:
    """Return the one instance that a file's path or a name stands for, to an export's solver."""
    found = replayer_for(export).find([item], finder)
    if len(found) != 1:
        raise InputError(f"{item} stands for {len(found)} instances; name one")
    return found[0]
