"""Says how instance files and parameters were read, so that a user sees a misreading at once."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.printable import printable
from swarmtune.algorithms.problems.facility_location.instance import FacilityLocation
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.space.dimension import Dimension, Stepped
from swarmtune.tuning.space.space import Space
from swarmtune.tuning.text.formatting import listed, spelled

_HEADINGS = {"real": "real", "integer": "integer", "categorical": "choice", "ordinal": "ordinal"}


def files_as_read(instances: Iterable[Instance]) -> list[str]:
    """Give a line for each problem and layout, with what its first instance holds."""
    kinds: dict[str, list[Instance]] = defaultdict(list)
    for instance in instances:
        if instance.layout:
            kinds[f"{instance.data.problem} ({instance.layout})"].append(instance)
    return [
        f"Read {listed([instance.name for instance in alike], 3)} as {kind}. "
        f"{alike[0].name} has {alike[0].data.outline}{_names_in(alike[0])}."
        for kind, alike in kinds.items()
    ]


def space_as_read(solver: str, space: Space, defaults: Values) -> str:
    """Give a line for each kind of parameter. Those with the same domain share its mention."""
    kinds: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for dimension in space.dimensions:
        kind = _HEADINGS[dimension.kind] if dimension.distribution else "fixed"
        kinds[kind][_domain(dimension)].append(dimension.name)
    for name, value in space.base.items():
        if name not in space.named and value != defaults.get(name):
            kinds["fixed"][f"= {spelled(value)}"].append(name)
    lines = [f"Parameters of {solver}:"]
    for kind in (*_HEADINGS.values(), "fixed"):
        if parts := [f"{', '.join(names)} {domain}" for domain, names in kinds[kind].items()]:
            lines.append(f"  {kind}: {'; '.join(parts)}")
    return "\n".join(map(printable, lines))


def rules_as_read(space: Space) -> list[str]:
    """Give a line for each condition, and for each forbidden combination."""
    children: dict[str, list[str]] = defaultdict(list)
    for dimension in space.dimensions:
        if dimension.when:
            children[dimension.when.text].append(dimension.name)
    lines = [f"  {', '.join(names)} only where {when}" for when, names in children.items()]
    return [*map(printable, lines), *(printable(f"  never {rule}") for rule in space.forbidden)]


def _names_in(found: Instance) -> str:
    """Quote a cost table's names, which show up a row or a column of other data."""
    instance = found.data
    if not isinstance(instance, FacilityLocation) or not instance.facility_names:
        return ""
    return (
        f". Facilities: {_both_ends(instance.facility_names)}. "
        f"Customers: {_both_ends(instance.customer_names)}"
    )


def _both_ends(names: tuple[str, ...]) -> str:
    return ", ".join([*names[:5], "...", *names[-3:]] if len(names) > 9 else names)


def _domain(dimension: Dimension) -> str:
    if not dimension.is_number:
        values = [spelled(value) or '""' for value in dimension.values]
        return f"{{{listed(values, 6)}}}" if values[1:] else f"= {values[0]}"
    ends: list[Any] = [dimension.low, dimension.high]
    step = f" by {spelled(dimension.step)}" if isinstance(dimension, Stepped) else ""
    return " to ".join(map(spelled, ends)) + step + (" (log)" if dimension.log else "")
