"""Says why a study does not go on from its last attempt."""

from collections.abc import Mapping, Sequence

from swarmtune.tuning.ledger.keys import best_known_key, budget_key
from swarmtune.tuning.scenario.identity import (
    TUNER,
    deciding_settings,
    dimension_key,
    library_versions,
)
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.text.fingerprints import fingerprint
from swarmtune.tuning.text.formatting import listed

Ingredients = Mapping[str, str]  # A digest of each thing that decides a study, by its name.
_SPLIT = "the order of the instances, or which are unseen"


def ingredients_of(scenarios: Sequence[Scenario]) -> Ingredients:
    first, versions = scenarios[0], library_versions()
    found: dict[str, object] = {f"the version of {name}": versions[name] for name in TUNER}
    found |= {"aggregate": "mean", **deciding_settings(first), "ablation": first.settings.ablation}
    if first.source:
        found["warm_start"] = first.source.attempt
    if first.objective.code:
        found["the objective's code"] = first.objective.code
    for scenario in scenarios:
        target, space = scenario.target, scenario.space
        own = {
            **(target.traits.ingredients or {"its code": target.code(first.instances[0])}),
            **{f"the parameter {each.name}": dimension_key(each) for each in space.dimensions},
            "the forbidden combinations": [rule.text for rule in space.forbidden],
            "the defaults": (scenario.default, space.base, scenario.starts),
            "evaluations": budget_key(scenario.budget),
        }
        whose = f" ({scenario.label})" if len(scenarios) > 1 else ""
        found |= {name + whose: each for name, each in own.items()}
    for instance in first.instances:
        found[f"the instance {instance.name}"] = (
            instance.fingerprint,
            best_known_key(instance.best_known),
        )
    if first.portfolio_kind:
        found["the groups or the features"] = [
            (each.group, each.features.values) for each in first.instances
        ]
    found[_SPLIT] = [
        [instance.name for instance in instances] for instances in (first.training, first.unseen)
    ]
    return {name: fingerprint(each)[:8] for name, each in found.items()}


def what_changed(earlier: Ingredients, present: Ingredients, others: Sequence[str] = ()) -> str:
    """Say what has changed. `earlier` is empty if the release that made it did not note them.

    `others` are the changes that only the files of its runs or check runs have shown.
    """
    if not earlier:
        return "This is a new attempt, since an earlier release of swarmtune made the last one."
    kinds = {
        "changed": [name for name in present if earlier.get(name, present[name]) != present[name]],
        "new": [name for name in present if name not in earlier],
        "gone": [name for name in earlier if name not in present],
    }
    if sum(map(len, kinds.values())) > 1 and _SPLIT in kinds["changed"]:
        kinds["changed"].remove(_SPLIT)
    kinds["changed"] = list(dict.fromkeys([*kinds["changed"], *others]))
    told = "; ".join(f"{kind}: {listed(names, 6)}" for kind, names in kinds.items() if names)
    return f"This is a new attempt ({told or 'changed: its code'}). Runs that still hold count."
